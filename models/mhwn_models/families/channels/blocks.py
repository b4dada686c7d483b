"""Channel assignment as Capone et al. (2010) state it in section 4. A configuration is one single-channel slot."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated, Any, Literal

from mhwn_dsl import frame_block, minimize
from mhwn_models.families.channels.frame import Packing
from mhwn_models.traffic.radios import Channels, Radios, radios_by_node

Assignment = Annotated[
    Literal["dynamic", "static"], "dynamic: a radio may retune from slot to slot. static: it keeps one channel."
]


@frame_block(name="objective", equation="(40), (47)")
def frame_length(frame: Packing) -> Any:
    """The frame has as few slots as possible."""
    return minimize(frame.length)


@frame_block(equation="(44), (53)")
def slots_in_use(frame: Packing) -> Iterator[Any]:
    """A slot that holds a configuration counts."""
    yield "held", frame.placed <= frame.used
    yield "counted", frame.length == frame.used.sum("slot")


@frame_block(equation="(41), (48)")
def placed_once(frame: Packing, assignment: Assignment = "dynamic") -> Iterator[Any]:
    """Every configuration gets one slot, and one channel."""
    if assignment == "dynamic":
        yield frame.placed.sum("slot") == 1
    else:
        yield frame.placed.sum("slot").sum("channel") == 1


@frame_block(equation="(42), (49), (50)")
def channel_limit(frame: Packing, channels: Channels = 1, assignment: Assignment = "dynamic") -> Iterator[Any]:
    """In a slot, each configuration has a channel to itself."""
    if assignment == "dynamic":
        yield frame.placed.sum("configuration") <= channels
    else:
        yield frame.placed.sum("configuration") <= 1  # which implies (50)


@frame_block(equation="(43), (51), (52)")
def radio_limit(
    frame: Packing, channels: Channels = 1, radios: Radios = 1, assignment: Assignment = "dynamic"
) -> Iterator[Any]:
    """A node is on no more channels than it has radios: in each slot, or if static, over the whole frame."""
    interfaces = frame.array(radios_by_node(frame.scenario, radios, channels), "node")
    if assignment == "dynamic":
        yield (frame.active * frame.placed).sum("configuration") <= interfaces
    else:
        yield "tuned", frame.active * frame.placed.sum("slot") <= frame.tuned
        yield "few", frame.tuned.sum("channel") <= interfaces


PACKING = (slots_in_use, placed_once, channel_limit, radio_limit)
