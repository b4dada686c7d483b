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
from mhwn_models.algorithms.delay.compatible_sets import Family


@dataclass(frozen=True)
class Layout:
    """What the MIP ranges over: some compatible sets, frames up to `grow` slots longer, and delays up to `horizon`."""

    family: Family
    grow: int
    horizon: int

    @property
    def length(self) -> int:
        return self.family.hops.given.length

    @property
    def times(self) -> int:
        """Time is laid out in frames of the greatest length, whose last slots may be left out."""
        return self.horizon + (self.horizon - 1) // self.length * self.grow

    @property
    def size(self) -> int:
        """About the number of coefficients, zeros included."""
        table = self.family.hops.table
        slots = self.length + self.grow
        arcs = int(table.arc.max()) + 1
        return len(table) * self.times * (8 + self.grow) + len(self.family.csets) * slots * arcs // 4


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
        """(cset, slot): 1 where the slot uses the compatible set (x)."""
        return self.variable("holds", [self._labels("cset").to_index(), "slot"], binary=True)

    @cached_property
    def reserved(self) -> linopy.Variable:
        """(branch, slot): packets that a node may broadcast down one stream's tree (Y)."""
        return self.variable("reserved", [self._labels("branch").to_index(), "slot"], integer=True)

    @cached_property
    def crosses(self) -> linopy.Variable:
        """(hop, time): 1 where a packet of the first frame crosses a link of its tree (z)."""
        time = self._labels("time")
        depth = self.of_hop("depth")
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
        before = self.of_hop("before")
        return pick(self.earlier, hop=before[before >= 0])

    @cached_property
    def delay_at_head(self) -> linopy.LinearExpression:
        """(hop): `delay` where the hop ends, for the hops into a destination."""
        last = self.of_hop("goal") >= 0
        return pick(self.delay, stream=self.of_hop("stream")[last], node=self.of_hop("head")[last])

    @cached_property
    def booked(self) -> linopy.LinearExpression:
        """(sender, slot): `reserved`, over all the branches of a node."""
        return self.reserved.groupby(self.of_branch("tail").rename("sender")).sum()

    @cached_property
    def reserved_at_tail(self) -> linopy.LinearExpression:
        """(arc, slot): `reserved`, for the branch that holds the arc."""
        return pick(self.reserved, branch=self.of_arc("branch"))

    @cached_property
    def on_arc(self) -> linopy.LinearExpression:
        """(arc, slot): packets that cross a link of a tree in the slot, in whichever frame."""
        slot = ((self._labels("time") - 1) % len(self.coords["slot"]) + 1).rename("slot")
        by_slot = self.crosses.groupby(self.of_hop("arc")).sum().groupby(slot).sum()
        return by_slot.reindex(slot=self.coords["slot"]).fillna(0)

    @cached_property
    def room(self) -> xr.DataArray:
        """(cset, arc): packets that the compatible set can carry over the arc."""
        return self.array(self.layout.family.room, "cset", "arc")

    @cached_property
    def layout(self) -> Layout:
        layout = self._find_layout()
        table = layout.family.hops.table
        ranges = {
            "slot": range(1, layout.length + layout.grow + 1),
            "time": range(1, layout.times + 1),
            "cset": range(len(layout.family.csets)),
            "hop": range(len(table)),
            "arc": range(table.arc.max() + 1),
            "branch": range(table.branch.max() + 1),
        }
        self.coords |= {name: pd.Index(list(labels), name=name) for name, labels in ranges.items()}
        return layout

    def of_hop(self, field: str) -> xr.DataArray:
        return self.array(self.layout.family.hops.table[field].astype(int), "hop").rename(field)

    def of_arc(self, field: str) -> xr.DataArray:
        return self._of("arc", field)

    def of_branch(self, field: str) -> xr.DataArray:
        return self._of("branch", field)

    def _of(self, dim: str, field: str) -> xr.DataArray:
        table = self.layout.family.hops.table
        return self.array(table[field][np.unique(table[dim], return_index=True)[1]].astype(int), dim).rename(field)

    def _labels(self, dim: str) -> xr.DataArray:
        index = self.layout and self.coords[dim]
        return xr.DataArray(index, coords=[index])


def pick(variable: Any, **positions: xr.DataArray) -> linopy.LinearExpression:
    """A variable's entries at these positions, labelled as the positions are."""
    (dim,) = {each.dims[0] for each in positions.values()}
    labels = next(iter(positions.values())).get_index(dim)
    picked = (1 * variable).isel({name: xr.DataArray(each.to_numpy(), dims="_at") for name, each in positions.items()})
    return picked.drop_vars([*positions, "tail", "head"], errors="ignore").rename(_at=dim).assign_coords({dim: labels})
