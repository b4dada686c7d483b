"""The least delay as a MIP. Equation numbers are those of Ostrowski's thesis (2022)."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from mhwn_dsl import frame_block, minimize
from mhwn_models.algorithms.delay.timetable import Timetable, pick
from mhwn_models.traffic.radios import Channels, Radios

Measure = Annotated[
    Literal["worst", "total"], "worst: the greatest delay. total: the sum over all streams and their destinations."
]
Routing = Annotated[
    Literal["optimize", "fixed", "trees", "split"],
    "How to route when the input is a scenario, as for multicast. A plan keeps its routes.",
]
Freedom = Annotated[
    Literal["all", "composition", "packets", "order"],
    "What may change. order: that of the slots. packets: also which stream a sender carries in which compatible set. "
    "composition: also how often each compatible set is used. all: any slot that the slot blocks allow.",
]
Growth = Annotated[int, "How many slots the frame may grow by. Needs --free all or composition."]


@frame_block(name="objective", equation="(7.2a), section 7.1.2")
def least_delay(frame: Timetable, objective: Measure = "worst") -> Any:
    """Packets arrive as early as possible."""
    if objective == "worst":
        return minimize(frame.worst_delay)
    return minimize(frame.delay.sum())


@frame_block(equation="section 7.1.2")
def deadlines(frame: Timetable) -> Any:
    """A stream that has a deadline meets it."""
    given = frame.scenario.timing.given_deadline
    deadline = frame.array([given.get(name, np.nan) for name in frame.network.streams], "stream").dropna("stream")
    if deadline.size:
        return frame.delay.sel(stream=deadline.get_index("stream")) <= deadline
    return None


@frame_block(equation="(7.2c), (7.2d), (7.3)")
def pattern(frame: Timetable, free: Freedom = "all", grow: Growth = 0) -> Iterator[Any]:
    """Each slot holds one compatible set. Unless the composition is free, each is used as often as before."""
    yield "one_each", frame.holds.sum("cset") == frame.in_use
    yield "length", frame.length == frame.in_use.sum("slot")
    if grow:
        yield "no_gaps", frame.in_use.diff("slot").isel(slot=slice(1, None)) <= 0
    if free in ("order", "packets"):
        count = frame.array(np.bincount(frame.layout.allowed.in_frame), "cset")
        yield "composition", frame.holds.sum("slot") == count


@frame_block(equation="(7.2f), (7.2g), (7.2h)")
def reservations(frame: Timetable, free: Freedom = "all") -> Iterator[Any]:
    """A node reserves no more than it can send. If only the order is free, streams keep their compatible sets (h)."""
    rate = frame.room.groupby(frame.of("arc", "tail").rename("sender")).max()
    yield "rate", frame.booked <= (rate * frame.holds).sum("cset")
    if free == "order":
        assigned = _assigned(frame)
        yield "assigned", frame.reserved <= (assigned * frame.holds).sum("cset")
        yield "count", frame.reserved.sum("slot") <= assigned.sum("cset")


@frame_block(equation="(7.2j), (7.2k), (7.2l)")
def routes(frame: Timetable, routing: Routing = "optimize") -> Iterator[Any]:
    """Each packet crosses each link of its tree once, and only after the link before. The trees are the frame's."""
    yield "once", frame.crosses.sum("time") == 1
    yield "so_far", frame.crossed == frame.earlier + frame.crosses
    if (frame.of("hop", "before") >= 0).any():
        yield "in_turn", frame.forwarded <= frame.at_hand


@frame_block(equation="(7.2e), (7.2i), (7.2m), (7.2n)")
def crossings(frame: Timetable) -> Iterator[Any]:
    """Packets cross an arc only in slots that are reserved for them, and whose compatible set serves the arc."""
    yield "reserved", frame.on_arc <= frame.reserved_at_tail
    yield "served", frame.on_arc <= (frame.room * frame.holds).sum("cset")


@frame_block(equation="(7.2b)")
def arrivals(frame: Timetable) -> Iterator[Any]:
    """A destination's delay is when the last packet crosses into it, in a frame of any length that is in use."""
    arrival, leeway = _arrival(frame)
    yield "each", frame.delay_at_head >= arrival - leeway
    yield "worst", frame.worst_delay >= frame.delay_at_head


@frame_block
def shared_radios(frame: Timetable, channels: Channels = 1, radios: Radios = 1) -> None:
    """A node is on no more channels than it has radios. The MIP has one channel, so this states no row."""


@frame_block
def totals(frame: Timetable) -> Iterator[Any]:
    """The totals that other blocks speak of are at least what the packets need."""
    table = frame.layout.hops.table
    asked = frame.model.variables
    if "sent" in asked:
        sent = pick(frame.sent, stream=frame.of("branch", "stream"), node=frame.of("branch", "tail"))
        yield "sent", sent >= (frame.of("branch", "retry") == 0) * frame.reserved.sum("slot")
    if "carried" in asked:
        needed = np.zeros(frame.carried.shape)
        np.add.at(needed, (table.stream, table.link), table.retry == 0)
        yield "carried", frame.carried >= frame.array(needed, "stream", "link")
    if "uses" in asked:
        yield "uses", frame.uses >= frame.array(frame.layout.hops.uses * 1.0, "stream", "link")


def _assigned(frame: Timetable) -> xr.DataArray:
    """(branch, set): the packets that the given frame broadcasts down the branch in slots of the compatible set."""
    hops = frame.layout.hops
    on_arc = np.zeros((len(hops.arcs), hops.given.length))
    np.add.at(on_arc, (hops.table.arc, hops.given.slot), 1)
    by_slot = frame.array(on_arc, "arc", "slot").groupby(frame.of("arc", "branch")).max()
    return by_slot.groupby(frame.array(frame.layout.allowed.in_frame, "slot").rename("cset")).sum()


def _arrival(frame: Timetable) -> tuple[Any, Any]:
    """(hop, ends): the arrival if the frame ends at that slot, and by how much that is waived if it ends sooner."""
    shortest = frame.layout.length
    longest = frame.layout.length + frame.layout.grow
    laps, into = (frame.array(each, "time") for each in np.divmod(np.arange(frame.layout.times), longest))
    index = pd.Index(range(shortest, longest + 1), name="ends")
    ends = xr.DataArray(index, coords=[index])
    crosses = frame.crosses.sel(hop=frame.delay_at_head.indexes["hop"])
    leeway = (1 - pick(frame.in_use, slot=ends - 1)) * ((ends - shortest) * int(laps.max()))
    return (crosses * (laps * ends + into + 1)).sum("time"), leeway


SCHEDULE = (pattern, reservations, routes, crossings, arrivals, shared_radios, totals)
