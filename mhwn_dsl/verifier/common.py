"""What the checks share. Slots are numbered from 0, as in `Plan.on_air`."""

import math
from collections.abc import Iterator
from numbers import Real
from typing import Any

from mhwn_dsl.network.entries import Stream
from mhwn_dsl.network.plan import Plan
from mhwn_dsl.network.slots import Transmission

# Relative, for the SINR and the powers that it rests on.
PHYSICAL_SLACK = 1e-9
# For amounts and objectives, which come from a solver with tolerances of its own.
SLACK = 1e-6

Rules = frozenset[str]
"""Names of rules, as `verify` lists them."""


def any_route(without: Rules) -> bool:
    """Return whether, `without` these rules, a stream may leave the trees that the scenario gives it."""
    return bool(without & {"given_trees", "candidate_trees"})


def no_delivery(without: Rules) -> bool:
    """Return whether `without` names the rule that streams arrive."""
    return bool(without & {"flow_trees", "flows"})


def option(plan: Plan, name: str, default: Any = None) -> Any:
    value = plan.options.get(name)
    return default if value is None else value


def transmissions(plan: Plan) -> Iterator[Transmission]:
    return (sent for slot in plan.slots for sent in slot.transmissions)


def listeners(sent: Transmission) -> list[str]:
    """Return each node that listens to any load of the transmission `sent`, once."""
    return list({name: None for load in sent.loads for name in load.receivers})


def demand(plan: Plan, stream: Stream) -> float:
    """Return what a `plan` must deliver of a `stream`: its volume, or for `fair` the flow that the plan claims."""
    return (plan.flows or {})[stream.id] if plan.kind == "fair" else stream.volume


def radios(plan: Plan) -> dict[str, int]:
    """Return how many radios each node has in a `plan`."""
    return {node.id: node.radios or option(plan, "radios", 1) for node in plan.scenario.nodes}


def is_finite(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def differ(one: float, other: float) -> bool:
    return not math.isclose(one, other, rel_tol=SLACK, abs_tol=SLACK)


def slack(amount: float) -> float:
    """Return by how much a total may miss this `amount`. A plan stores amounts with 11 digits."""
    return SLACK * min(1, abs(amount)) + 1e-10 * abs(amount)


def above(value: float, limit: float) -> bool:
    return value > limit + slack(limit)
