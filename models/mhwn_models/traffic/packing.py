"""Channel assignment as Capone et al. (2010) state it in section 4. A configuration is one single-channel slot."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Annotated, Any, Literal

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from mhwn_dsl import Frame, InputError, frame_block, minimize
from mhwn_dsl.network import Slot
from mhwn_dsl.solver import Floats, Ints
from mhwn_models.traffic.radios import Channels, Radios, radios_by_node
from mhwn_models.traffic.slot_types import SlotTypes, active_nodes, by_channel

Assignment = Annotated[
    Literal["dynamic", "static"], "dynamic: a radio may retune from slot to slot. static: it keeps one channel."
]
MOST_PLACEMENTS = 1_000_000


class Packing(Frame):
    """A frame of at most `horizon` slots. With `merged`, one configuration stands for all the slots of a kind."""

    def __init__(self, types: SlotTypes, horizon: int, channels: int, static: bool, *, merged: bool = False) -> None:
        super().__init__(types.scenario)
        self._types = types
        self._merged = merged
        rows = len(types.kinds) if merged else int(types.count.sum())
        self._sizes = {"configuration": rows, "slot": horizon} | ({"channel": channels} if static else {})
        self.coords |= {name: pd.RangeIndex(size, name=name) for name, size in self._sizes.items()}

    @cached_property
    def kinds(self) -> Ints:
        """The kind of each configuration."""
        return np.repeat(np.arange(len(self._types.kinds)), 1 if self._merged else self._types.count)

    @cached_property
    def copies(self) -> xr.DataArray:
        """(configuration): how many identical slots it stands for; 1 in the paper."""
        return self.array(self._types.count if self._merged else np.ones(len(self.kinds)), "configuration")

    @cached_property
    def active(self) -> xr.DataArray:
        """(configuration, node): 1 where the node sends or listens (A)."""
        return self.array(self._types.active[self.kinds], "configuration", "node")

    @cached_property
    def placed(self) -> linopy.Variable:
        """(configuration, slot): 1 where it runs in the slot; under static assignment, for each channel (y)."""
        if self._is_too_large:
            raise InputError("This plan has too many slots for the paper's model. Use --method auto.")
        return self.variable("placed", list(self._sizes), upper=self.copies, integer=True)

    @cached_property
    def used(self) -> linopy.Variable:
        """(slot): 1 where the slot is part of the frame (t)."""
        return self.variable("used", "slot", binary=True)

    @cached_property
    def tuned(self) -> linopy.Variable:
        """(node, channel): 1 where one of the node's radios is on the channel (r)."""
        return self.variable("tuned", ["node", "channel"], binary=True)

    @property
    def _is_too_large(self) -> bool:
        return bool(np.prod(list(self._sizes.values()), dtype=float) > MOST_PLACEMENTS)

    def values_in(self, slots: Sequence[Slot]) -> dict[str, Floats]:
        """`placed`, `used` and `tuned` in a packing of the configurations, unless it is too long for them."""
        length = sum(slot.length for slot in slots)
        if self._is_too_large or length > self._sizes["slot"]:
            return {}
        static = "channel" in self._sizes
        placed = np.zeros((len(self.kinds), self._sizes["slot"], self._sizes.get("channel", 1)))
        waiting = {key: iter(np.flatnonzero(self.kinds == kind)) for kind, key in enumerate(self._types.keys)}
        for number, slot in enumerate(each for each in slots for _ in range(int(each.length))):
            for channel, entry in by_channel(slot).items():
                if (configuration := next(waiting.get(active_nodes(entry), iter(())), None)) is None:
                    return {}
                placed[configuration, number, channel * static] = 1
        used = (np.arange(self._sizes["slot"]) < length).astype(float)
        if not static:
            return {"placed": placed[:, :, 0], "used": used}
        return {"placed": placed, "used": used, "tuned": (self.active.to_numpy().T @ placed.sum(axis=1)).clip(max=1)}


@frame_block(name="objective", equation="(40), (47)")
def frame_length(frame: Packing) -> Any:
    """The frame has as few slots as possible."""
    return minimize(frame.length)


@frame_block(equation="(44), (53)")
def slots_in_use(frame: Packing) -> Iterator[Any]:
    """A slot that holds a configuration counts."""
    yield "held", frame.placed <= frame.copies * frame.used
    yield "counted", frame.length == frame.used.sum("slot")


@frame_block(equation="(41), (48)")
def placed_once(frame: Packing, assignment: Assignment = "dynamic") -> Iterator[Any]:
    """Every configuration gets one slot, and one channel."""
    if assignment == "dynamic":
        yield frame.placed.sum("slot") == frame.copies
    else:
        yield frame.placed.sum("slot").sum("channel") == frame.copies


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
        yield "tuned", frame.active * frame.placed.sum("slot") <= frame.copies * frame.tuned
        yield "few", frame.tuned.sum("channel") <= interfaces


PACKING = (slots_in_use, placed_once, channel_limit, radio_limit)
