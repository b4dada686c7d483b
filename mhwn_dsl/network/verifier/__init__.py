"""Judge a plan from its scenario and the physics alone, with no solver and no model."""

from dataclasses import dataclass

from mhwn_dsl.network.plan import Plan
from mhwn_dsl.network.verifier.claims import JUDGED_MODELS, claim_faults, option_faults, restriction_faults
from mhwn_dsl.network.verifier.common import option
from mhwn_dsl.network.verifier.cycle import malformed_flows, share_faults
from mhwn_dsl.network.verifier.delivery import delivery_faults
from mhwn_dsl.network.verifier.paths import route_faults
from mhwn_dsl.network.verifier.sinr import check_sinr
from mhwn_dsl.network.verifier.slots import malformed, slot_faults
from mhwn_dsl.network.verifier.timing import timing_faults


@dataclass(frozen=True)
class Verdict:
    """What is wrong with a plan, and its smallest SINR margin with the link and slot that have it.

    `holds_under_full_interference` is None unless the plan was made for pairwise interference.
    """

    faults: tuple[str, ...]
    margin_db: float | None = None
    tightest: str | None = None
    holds_under_full_interference: bool | None = None

    @property
    def ok(self) -> bool:
        return not self.faults

    def __bool__(self) -> bool:
        return self.ok


def verify(plan: Plan) -> Verdict:
    """Check that a plan can be run, delivers every stream and is as good as it says."""
    fair = plan.model == "fair"
    # Nothing can be computed from unknown names or from numbers that are not numbers.
    if faults := [*option_faults(plan), *malformed(plan), *(malformed_flows(plan) if fair else ())]:
        return Verdict(tuple(faults))
    pairwise = fair and option(plan, "interference") == "pairwise"
    faults, margin_db, tightest = check_sinr(plan, pairwise)
    if plan.model in JUDGED_MODELS:
        faults += share_faults(plan) if fair else ()
        for check in (slot_faults, delivery_faults, route_faults, restriction_faults, claim_faults):
            faults += check(plan)
        faults = faults or list(timing_faults(plan))  # only a valid frame can be played
    else:
        known = ", ".join(JUDGED_MODELS)
        faults.append(f"the verifier cannot judge a plan of the model {plan.model!r}; it knows {known}")
    return Verdict(tuple(faults), margin_db, tightest, not check_sinr(plan)[0] if pairwise else None)
