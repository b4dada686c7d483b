"""What the checks share. Slots are numbered from 0, as in the plan's list."""

from collections.abc import Iterator
from typing import Any

from mhwn_dsl.network.plan import Plan, Transmission

# Relative, for the SINR and the powers that it rests on.
PHYSICAL_SLACK = 1e-9
# For amounts and objectives, which come from a solver with tolerances of its own.
SLACK = 1e-6


def option(plan: Plan, name: str, default: Any = None) -> Any:
    value = plan.options.get(name)
    return default if value is None else value


def transmissions(plan: Plan) -> Iterator[Transmission]:
    return (sent for slot in plan.slots for sent in slot.transmissions)


def listeners(sent: Transmission) -> list[str]:
    """Each node that listens to any load of a transmission, once."""
    return list({name: None for load in sent.loads for name in load.receivers})
