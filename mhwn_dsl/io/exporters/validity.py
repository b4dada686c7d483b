"""The checks that a plan passes before it is exported or simulated."""

import math
from collections.abc import Callable, Iterable
from itertools import chain

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.exporters.cells import NodeCell
from mhwn_dsl.io.wording import count
from mhwn_dsl.network import Plan
from mhwn_dsl.network.problems import first_few
from mhwn_dsl.verifier import Verdict, verify
from mhwn_dsl.verifier.claims import option_faults
from mhwn_dsl.verifier.periodic import malformed_cells
from mhwn_dsl.verifier.slots import malformed


def first_malformed(plan: Plan) -> str | None:
    """Return the first wrong option, name or number in a `plan`. Its cells can be listed only if there is none."""
    return next(chain(option_faults(plan), malformed(plan) if plan.cells is None else malformed_cells(plan)), None)


def require_valid(plan: Plan, purpose: str, limits: Iterable[Callable[[Plan], object]]) -> Verdict:
    """Return the verdict under the rules that the plan's model kept, or raise InputError if it has faults.

    Args:
        plan: The plan to verify.
        purpose: The end of the sentence "the plan is not valid, so it is not ...".
        limits: Quick checks that raise InputError. They come first, since verifying a huge plan takes long.
    """
    if not first_malformed(plan) and math.isfinite(plan.length):
        for check in limits:
            check(plan)
    verdict = verify(plan, without=plan.changed_rules)
    if not verdict.ok:
        raise InputError(
            f"the plan is not valid, so it is not {purpose}. It has {count(len(verdict.faults), 'fault')}, the first: "
            f"{verdict.faults[0]}. Solve it again; mhwn verify lists them all"
        )
    return verdict


def require_one_listener(plan: Plan, schedule: list[NodeCell]) -> None:
    """Raise InputError if several listeners would acknowledge one cell of the `plan`'s `schedule`."""
    acks = plan.scenario.network.acks
    if crowded := next((cell for cell in schedule if acks and len(cell.peers) > 1), None):
        raise InputError(
            f"slot {crowded.slot}: several listeners would answer {crowded.node!r} at once, so it could not tell "
            "which got the packet; solve it with one listener a transmission, or without acks"
        )


def unchecked(plan: Plan, verdict: Verdict) -> list[str]:
    """List what the valid `plan` was not checked for, and the cautions of its `verdict`, such as missed deadlines."""
    cautions = list(verdict.cautions)
    if plan.changed_rules:
        cautions.append(
            f"the plan was made under other rules, and is not checked here for {', '.join(plan.changed_rules)}; "
            "check it with mhwn verify PLAN --model VARIANT.py, and that your radios follow those rules"
        )
    if verdict.holds_under_full_interference is False:
        cautions.append(
            "the plan counts interference only in pairs, and with all senders together some receptions fail; "
            "solve with --interference full before you deploy it"
        )
    return cautions


def blind_repeats(plan: Plan, schedule: list[NodeCell]) -> list[str]:
    """Warn if the `plan` has no `acks`, but counts on a retry cell of its `schedule` to repeat the lost packet."""
    repeated = {cell.stream for cell in schedule if not cell.amount}
    names = [stream.id for stream in plan.scenario.streams if stream.volume > 1 and stream.id in repeated]
    if plan.scenario.network.acks or not names:
        return []
    return [
        f"without acks a sender cannot tell which packet was lost, so it repeats those of {first_few(names)} in turn, "
        "and fewer arrive than the plan's chance says; set acks: true under radio, or give each packet its own stream"
    ]
