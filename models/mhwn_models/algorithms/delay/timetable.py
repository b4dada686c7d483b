"""The vocabulary of delay blocks: that of a frame, its delays, and the variables of the thesis's MIP (7.2)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from mhwn_dsl import Frame, Scenario
from mhwn_models.algorithms.delay.compatible_sets import AllowedSets
from mhwn_models.algorithms.delay.hops import Hops


@dataclass(frozen=True)
class Layout:
    """What the MIP ranges over: some compatible sets, frames up to `grow` slots longer, and delays up to `horizon`."""

    allowed: AllowedSets
    grow: int
    horizon: int

    @property
    def hops(self) -> Hops:
        return self.allowed.hops

    @property
    def length(self) -> int:
        return self.hops.given.length

    @property
    def times(self) -> int:
        """Time is laid out in frames of the greatest length, whose last slots may be left out."""
        return self.horizon + (self.horizon - 1) // self.length * self.grow

    @property
    def size(self) -> int:
        """About the number of coefficients, zeros included."""
        served = len(self.allowed.sets) * (self.length + self.grow) * len(self.hops.arcs)
        return len(self.hops.table) * self.times * (8 + self.grow) + served // 4


class Timetable(Frame):
    """Totals over one frame, and when its packets arrive."""

    def __init__(self, scenario: Scenario, layout: Callable[[], Layout]) -> None:
        super().__init__(scenario)
        self._find_layout = layout

    @property
    def quantity_names(self) -> tuple[str, ...]:
        return (*super().quantity_names, "delay", "worst_delay")

    @cached_property
    def delay(self) -> linopy.Variable:
        """(stream, node): slots until a needed destination has the packets of a frame (L), and 0 at other nodes."""
        upper = self.array(np.where(self.network.destination, np.inf, 0), "stream", "node")
        return self.variable("delay", ["stream", "node"], upper=upper, integer=True)

    @cached_property
    def worst_delay(self) -> linopy.Variable:
        """The greatest delay (l)."""
        return self.variable("worst_delay", integer=True)

    @cached_property
    def in_use(self) -> linopy.Variable:
        """(slot): 1 where the slot is part of the frame."""
        return self.variable("in_use", "slot", lower=(self._labels("slot") <= self.layout.length) * 1.0, binary=True)

    @cached_property
    def holds(self) -> linopy.Variable:
        """(set, slot): 1 where the slot uses the compatible set (x)."""
        return self.variable("holds", [self._labels("cset").to_index(), "slot"], binary=True)

    @cached_property
    def reserved(self) -> linopy.Variable:
        """(branch, slot): packets that a node may broadcast down one stream's tree (Y)."""
        return self.variable("reserved", [self._labels("branch").to_index(), "slot"], integer=True)

    @cached_property
    def crosses(self) -> linopy.Variable:
        """(hop, time): 1 where a packet of the first frame crosses a link of its tree (z)."""
        time = self._labels("time")
        depth = self.of("hop", "depth")
        possible = (depth <= time) & (time <= depth * len(self.coords["slot"]))
        return self.variable("crosses", ["hop", "time"], upper=possible * 1.0, binary=True)

    @cached_property
    def crossed(self) -> linopy.Variable:
        """(hop, time): 1 where it has crossed by then (Z)."""
        return self.variable("crossed", [self._labels("hop").to_index(), "time"], upper=1.0)

    @cached_property
    def earlier(self) -> linopy.LinearExpression:
        """(hop, time): `crossed` one slot before."""
        return (1 * self.crossed).shift(time=1).fillna(0)

    @cached_property
    def forwarded(self) -> linopy.Variable:
        """(hop, time): `crossed`, for the hops that do not leave the source."""
        return self.crossed.sel(hop=self.at_hand.indexes["hop"])

    @cached_property
    def at_hand(self) -> linopy.LinearExpression:
        """(hop, time): `earlier`, for the hop that brings the packet to this one's sender."""
        before = self.of("hop", "before")
        return pick(self.earlier, hop=before[before >= 0])

    @cached_property
    def delay_at_head(self) -> linopy.LinearExpression:
        """(hop): `delay` where the hop ends, for the hops into a destination."""
        last = self.of("hop", "goal") >= 0
        return pick(self.delay, stream=self.of("hop", "stream")[last], node=self.of("hop", "head")[last])

    @cached_property
    def booked(self) -> linopy.LinearExpression:
        """(sender, slot): `reserved`, over all the branches of a node."""
        return self.reserved.groupby(self.of("branch", "tail").rename("sender")).sum()

    @cached_property
    def reserved_at_tail(self) -> linopy.LinearExpression:
        """(arc, slot): `reserved`, for the branch that holds the arc."""
        return pick(self.reserved, branch=self.of("arc", "branch"))

    @cached_property
    def on_arc(self) -> linopy.LinearExpression:
        """(arc, slot): packets that cross a link of a tree in the slot, in whichever frame."""
        slot = ((self._labels("time") - 1) % len(self.coords["slot"]) + 1).rename("slot")
        by_slot = self.crosses.groupby(self.of("hop", "arc")).sum().groupby(slot).sum()
        return by_slot.reindex(slot=self.coords["slot"]).fillna(0)

    @cached_property
    def room(self) -> xr.DataArray:
        """(set, arc): packets that the compatible set can carry over the arc."""
        return self.array(self.layout.allowed.room, "cset", "arc")

    @cached_property
    def layout(self) -> Layout:
        layout = self._find_layout()
        table = layout.hops.table
        ranges = {
            "slot": range(1, layout.length + layout.grow + 1),
            "time": range(1, layout.times + 1),
            "cset": range(len(layout.allowed.sets)),
            "hop": range(len(table)),
            "arc": range(table.arc.max() + 1),
            "branch": range(table.branch.max() + 1),
        }
        self.coords |= {name: pd.Index(list(labels), name=name) for name, labels in ranges.items()}
        return layout

    def of(self, dim: str, field: str) -> xr.DataArray:
        """Return a `field` of HOP along a `dim`, which is hop, arc or branch."""
        table = self.layout.hops.table
        if dim != "hop":
            table = table[np.unique(table[dim], return_index=True)[1]].view(np.recarray)
        return self.array(table[field].astype(int), dim).rename(field)

    def _labels(self, dim: str) -> xr.DataArray:
        index = self.layout and self.coords[dim]
        return xr.DataArray(index, coords=[index])


def pick(variable: Any, **positions: xr.DataArray) -> linopy.LinearExpression:
    """A variable's entries at these positions, labelled as the positions are."""
    (dim,) = {each.dims[0] for each in positions.values()}
    labels = next(iter(positions.values())).get_index(dim)
    picked = (1 * variable).isel({name: xr.DataArray(each.to_numpy(), dims="_at") for name, each in positions.items()})
    return picked.drop_vars([*positions, "tail", "head"], errors="ignore").rename(_at=dim).assign_coords({dim: labels})
