"""Judge a plan from its scenario and the physics alone, with no solver and no model.

Names and numbers are checked first, and the frame is played for its delays last. The smallest margin includes
acknowledgements and the capture margin. A stream is delivered if links that each carry its whole volume lead to enough
destinations. For split routes, `unicast` and `channels`, the maximum flow to those destinations must be the volume, and
each numbered part must carry its own share. Under static assignment, a node's radios limit its channels over the whole
frame. A reliability must hold to within 1e-9.

In a plan of `fair`, the lengths add up to at most 1, and with N slots they are multiples of 1/N. The maximum flow of
each stream must reach its entry in `flows`. A transmission has one receiver, or with node split one for each load.
Pairwise interference changes only the rule `sinr`. A plan of an unknown kind gets a fault which says that it cannot be
judged.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Protocol

from mhwn_dsl.errors import InputError
from mhwn_dsl.network.ignored_keys import is_lossy
from mhwn_dsl.network.plan import KINDS, Plan
from mhwn_dsl.verifier.attempts import Journey
from mhwn_dsl.verifier.chances import check_chances
from mhwn_dsl.verifier.claims import claim_faults, option_faults, restriction_faults
from mhwn_dsl.verifier.common import Rules, option
from mhwn_dsl.verifier.delivery import delivery_faults
from mhwn_dsl.verifier.paths import route_faults
from mhwn_dsl.verifier.periodic import follow_packets, malformed_cells, reserved_faults
from mhwn_dsl.verifier.playback import delays, journeys
from mhwn_dsl.verifier.sinr import check_sinr, decoding_rule, link_faults, lock_on_faults
from mhwn_dsl.verifier.slots import malformed, malformed_flows, share_faults, slot_faults
from mhwn_dsl.verifier.timing import deadline_cautions, loss_cautions, timing_faults

__all__ = ["Journey", "Verdict", "delays", "journeys", "latencies", "verify"]


@dataclass(frozen=True)
class Verdict:
    """What is wrong with a plan, and its smallest SINR margin with the link and slot that have it.

    `holds_under_full_interference` is None unless the plan was made for pairwise interference. `chances` has each
    stream's chance to arrive, or is None where no link loses packets or slots are not attempts at single packets.
    `changed_rules` repeats the plan's. `cautions` are warnings about a valid plan, such as deadlines that it misses.
    """

    faults: tuple[str, ...]
    margin_db: float | None = None
    tightest: str | None = None
    holds_under_full_interference: bool | None = None
    chances: Mapping[str, float] | None = field(default=None, hash=False)
    changed_rules: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        return not self.faults

    def __bool__(self) -> bool:
        return self.ok


class _Model(Protocol):
    def verify(self, plan: Plan) -> Verdict: ...


def verify(plan: Plan, model: _Model | None = None, *, without: Iterable[str] = ()) -> Verdict:
    """Check that a plan can be run, delivers every stream and is as good as it says.

    Args:
        plan: The plan. It is held against every built-in rule, even if it was made under others.
        model: A model to hold the plan against instead: its blocks, and the built-in rules that it keeps.
        without: Rules to leave unchecked, when no model is given: `sinr`, `beams`, `cancellation`, `half_duplex`,
            `power`, `acks`, `lock_on`, `capture_margin`, `one_listener`, `links`, `coverage`, `flow_trees`, `flows`,
            `given_trees`, `candidate_trees`, `capacity`, `one_cycle`, `static_mcs`, `energy_budget`, `reliability`,
            `deadlines`, `shared_radios`, `reserved_slots`, `releases`, `disjoint_paths`, `every_stream`. Any other name
            leaves nothing out. Each name is that of the block which states the rule. Without `coverage`, the `routes`
            must still lead to the destinations. If the loads then do not carry each stream whole, as under
            aggregation, the delays are not checked and the verdict has no probabilities.

    Returns:
        The verdict, which is true if it has no faults.

    Raises:
        InputError: If `model` is not a model.
    """
    if model is not None:
        if not hasattr(model, "verify"):
            raise InputError(f"a {type(model).__name__} is not a model; load one with mhwn.find_model")
        return model.verify(plan)
    left_out = frozenset([without] if isinstance(without, str) else without)
    is_periodic = plan.kind == "periodic"
    if plan.cells is not None and not is_periodic:
        return Verdict((f"the plan has cells, but the model {plan.kind!r} has slots",))
    # Nothing can be computed from unknown names or from numbers that are not numbers.
    form_faults = malformed_cells(plan) if is_periodic else [*malformed(plan), *malformed_flows(plan)]
    if faults := [*option_faults(plan), *form_faults]:
        return Verdict(tuple(faults), changed_rules=plan.changed_rules)
    pairwise = plan.kind == "fair" and option(plan, "interference") == "pairwise"
    faults, margin_db, tightest = check_sinr(plan, left_out, pairwise)
    faults += [*lock_on_faults(plan, left_out), *link_faults(plan, left_out)]
    holds = None
    if pairwise and decoding_rule(plan.scenario.network) not in left_out:
        holds = not check_sinr(plan, left_out)[0]
    of_radio = Verdict(tuple(faults), margin_db, tightest, holds, changed_rules=plan.changed_rules)
    return _verify_cells(plan, left_out, of_radio) if is_periodic else _verify_frame(plan, left_out, of_radio)


def _verify_frame(plan: Plan, without: Rules, of_radio: Verdict) -> Verdict:
    faults = list(of_radio.faults)
    if plan.kind in KINDS:
        for check in (share_faults, slot_faults, delivery_faults, route_faults, restriction_faults):
            faults += check(plan, without)
        faults += claim_faults(plan)
        faults = faults or list(timing_faults(plan, without))  # only a valid frame can be played
    else:
        faults.append(f"the verifier cannot judge a plan of the model {plan.kind!r}; it knows {', '.join(KINDS)}")
    cautions = () if faults else (*deadline_cautions(plan, without), *loss_cautions(plan))
    missed, chances = check_chances(plan, without)
    return replace(of_radio, faults=(*faults, *missed), chances=chances, cautions=cautions)


def _verify_cells(plan: Plan, without: Rules, of_radio: Verdict) -> Verdict:
    faults = [*of_radio.faults, *slot_faults(plan, without), *reserved_faults(plan, without)]
    late, deliveries = follow_packets(plan, without)
    faults += late or claim_faults(plan, {name: each.latency for name, each in deliveries.items()})
    chances = {name: each.chance for name, each in deliveries.items()} if is_lossy(plan.scenario) else None
    return replace(of_radio, faults=tuple(faults), chances=chances)


def latencies(plan: Plan, without: Iterable[str] = ()) -> dict[str, float]:
    """Return the latency of each stream that a periodic plan carries.

    Args:
        plan: A plan with cells.
        without: Rules that do not count, as for `verify`.

    Returns:
        The slots from the release to the arrival, by the id of the stream. They are infinite if it never arrives.
    """
    return {name: each.latency for name, each in follow_packets(plan, frozenset(without))[1].items()}
