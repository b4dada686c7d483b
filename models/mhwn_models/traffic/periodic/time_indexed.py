"""The variables of the time-indexed model of periodic traffic. They are declared only when a block asks for them."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from mhwn_dsl import InputError, Problem, Time
from mhwn_dsl.solver import Floats, Ints
from mhwn_models.structure.periodic import PeriodicStream, PeriodicTraffic

MOST_TERMS = 20_000_000
NEGLIGIBLE = 1e-7  # of the budget, for the loss of a hop
CELL = ("packet", "path", "link", "offset", "channel")


class Packets:
    """The packets of some `traffic` that have cells of their own, if no stream takes longer than its `horizon`.

    An offset counts the slots from a packet's `origin`, which is the first slot in which it may be released.
    """

    def __init__(self, traffic: PeriodicTraffic, horizon: Floats | None = None) -> None:
        self.traffic = traffic
        streams = traffic.streams
        self.horizon = np.minimum([stream.deadline for stream in streams], np.inf if horizon is None else horizon)
        self.listed = [(stream, count) for stream in streams for count in range(traffic.packets(stream))]
        self.stream = np.array([stream.number for stream, _ in self.listed])
        self.origin = np.array([(stream.release or 0) + count * stream.period for stream, count in self.listed])
        self.every = np.array([traffic.cycle if traffic.by_packet else stream.period for stream, _ in self.listed])
        self.leeway = np.array([(stream.period - 1) * (stream.release is None) for stream in streams])
        self.offsets = int((self.leeway + self.horizon).max(initial=1))
        self.goals = max(np.count_nonzero(stream.goals) for stream in streams)
        self.paths = max(stream.paths for stream in streams)

    @property
    def terms(self) -> int:
        """About the number of terms that the blocks declare, zeros included."""
        traffic = self.traffic
        by_packet = len(self.listed) * self.paths * max(self.offsets, traffic.cycle)
        return len(traffic.tail) * traffic.channels * (10 * by_packet + traffic.cycle * len(traffic.place))


class IndexedTime(Time):
    """The time of a `problem`, with a variable for each cell. `packets` are those of its traffic by default."""

    def __init__(self, problem: Problem, packets: Packets | None = None) -> None:
        super().__init__(problem.scenario)
        self._problem = problem
        self._given = packets

    @cached_property
    def packets(self) -> Packets:
        """The packets, whose dimensions this adds to the scope."""
        packets = self._given or Packets(PeriodicTraffic.of(self._problem))
        if packets.terms > MOST_TERMS:
            raise InputError(
                "The time-indexed model of this network is too large to build. Use --method auto, and time blocks "
                "that read only `release`, `latency`, `carried`, `busy` and `new_cells`."
            )
        traffic = packets.traffic
        labels = {
            "packet": [f"{stream.name}#{count}" for stream, count in packets.listed],
            "path": range(packets.paths),
            "offset": range(packets.offsets),
            "channel": range(traffic.channels),
            "channel_slot": [f"{slot}/{channel}" for slot, channel in np.ndindex(traffic.cycle, traffic.channels)],
            "goal": range(packets.goals),
        }
        self.coords |= {name: pd.Index(list(own), name=name) for name, own in labels.items()}
        return packets

    @property
    def traffic(self) -> PeriodicTraffic:
        """The streams."""
        return self.packets.traffic

    # The variables

    @cached_property
    def heard(self) -> linopy.Variable:
        """(packet, path, link, offset, channel): 1 where the link's head listens to a cell of the packet."""
        return self.variable("heard", CELL, upper=self._may_be_heard, binary=True)

    @cached_property
    def sending(self) -> linopy.Variable:
        """(packet, path, node, offset, channel): 1 where the node has a cell of the packet."""
        upper = self.leaving(self._may_be_heard).clip(max=1)
        return self.variable("sending", ["packet", "path", "node", "offset", "channel"], upper=upper, binary=True)

    @cached_property
    def crossed(self) -> linopy.Variable:
        """(packet, path, link, offset): 1 once the packet has had its last attempt on the link."""
        upper = self._may_be_heard.cumsum("offset").clip(max=1)
        return self.variable("crossed", CELL[:-1], upper=upper, binary=True)

    @cached_property
    def released(self) -> linopy.Variable:
        """(packet, offset): 1 once the first packet of the chain is made."""
        return self.variable("released", self._dims("packet", "offset"), binary=True)

    @cached_property
    def arrived(self) -> linopy.Variable:
        """(packet, offset): 1 once the packet has arrived on every path."""
        return self.variable("arrived", self._dims("packet", "offset"), binary=True)

    @cached_property
    def attempts(self) -> linopy.Variable:
        """(packet, path, link, choice): 1 where the link has this choice of attempts."""
        upper = (self.attempt_count > 0) * self._may_be_heard.max("offset")
        return self.variable("attempts", [*CELL[:3], "choice"], upper=upper, binary=True)

    @cached_property
    def served(self) -> linopy.Variable:
        """(packet, path, goal): 1 where the path counts this destination among those that it needs."""
        upper = self.is_goal.sum("node") * self.has_path
        return self.variable("served", ["packet", "path", "goal"], upper=upper, binary=True)

    @cached_property
    def flow(self) -> linopy.Variable:
        """(packet, path, goal, link, choice): 1 where the way to the destination has this link and choice."""
        upper = self.attempts.upper * self.is_goal.sum("node")
        return self.variable("flow", ["packet", "path", "goal", "link", "choice"], upper=upper)

    @cached_property
    def in_use(self) -> linopy.Variable:
        """(channel_slot): 1 where a channel has any cell in a slot of the cycle. The slot blocks hold there."""
        return self.variable("in_use", self._dims("channel_slot"), binary=True)

    @cached_property
    def tuned(self) -> linopy.Variable:
        """(channel_slot, node): 1 where one of the node's radios is on the channel."""
        return self.variable("tuned", self._dims("channel_slot", "node"), upper=1)

    @property
    def tells_streams_apart(self) -> bool:
        """Whether a slot block reads which stream a sender carries."""
        return "carrying" in self._problem.slot().variables

    def slot(self, name: str) -> linopy.Variable:
        """Return the slot blocks' variable of this `name`, for each channel in each slot of the cycle."""
        if f"slot_{name}" not in self.model.variables:
            self.variables_like(self._problem.slot(), name, f"slot_{name}", self.in_use.indexes["channel_slot"])
        return self.model.variables[f"slot_{name}"]

    # Sums of them

    @cached_property
    def uses(self) -> linopy.LinearExpression:
        """(packet, path, link): 1 where the link is on the path."""
        return self.in_the_end(self.crossed)

    @cached_property
    def travels(self) -> linopy.LinearExpression:
        """(packet, path): 1 where the stream is carried and has this path."""
        return self.has_path * self.of_stream(self.carried)

    @cached_property
    def made(self) -> linopy.LinearExpression:
        """(packet, offset): 1 once the packet is made, at the release or after the one before it has arrived."""
        is_first = self.by_packet(lambda stream: stream.parent is None)
        before = self.of_chain(self.earlier(self.arrived), lambda stream: stream.parent or 0)
        return is_first * self.released + (1 - is_first) * before

    @cached_property
    def holds(self) -> linopy.LinearExpression:
        """(packet, path, node, offset): 1 where the node, or the backbone, has the packet when the slot begins."""
        return self.into_place(self.earlier(self.crossed)) + self.is_source * self.made

    @cached_property
    def chain_carried(self) -> linopy.LinearExpression:
        """(packet): 1 where the first stream of the chain is carried."""
        return self.of_chain(self.of_stream(self.carried), lambda stream: stream.first)

    @cached_property
    def release_offset(self) -> linopy.LinearExpression:
        """(packet): the offset of the release, or 0 if the chain is left out."""
        return (self.chain_carried - self.released).sum("offset")

    # Data

    @cached_property
    def offset(self) -> xr.DataArray:
        """(offset): the slots since the packet's origin."""
        return self.array(np.arange(self.packets.offsets), "offset")

    @cached_property
    def has_path(self) -> xr.DataArray:
        """(packet, path): 1 where the stream has this path."""
        return self.by_packet(lambda stream: np.arange(self.packets.paths) < stream.paths, "path")

    @cached_property
    def is_source(self) -> xr.DataArray:
        """(packet, node): 1 at the place of the stream's source."""
        return self.by_packet(lambda stream: np.arange(len(stream.goals)) == stream.source, "node")

    @cached_property
    def is_goal(self) -> xr.DataArray:
        """(packet, goal, node): 1 at the place of the stream's first, second, ... destination."""
        ranks = np.arange(1, self.packets.goals + 1)[:, None]
        return self.by_packet(lambda stream: np.cumsum(stream.goals > 0) * (stream.goals > 0) == ranks, "goal", "node")

    @cached_property
    def keeps_broadcast(self) -> xr.DataArray:
        """(packet): true where an old cell has several listeners, and so may keep one that is no longer needed."""
        return self.by_packet(lambda stream: bool(self.traffic.kept_broadcasts(stream))) > 0

    @cached_property
    def is_path(self) -> xr.DataArray:
        """(packet): true where a route is a single path."""
        return (self.by_packet(lambda stream: stream.needed) == 1) & ~self.keeps_broadcast

    @cached_property
    def attempt_count(self) -> xr.DataArray:
        """(packet, link, choice): the attempts of each choice, or 0 if the link has no such choice."""
        return self._choices[0]

    @cached_property
    def loss(self) -> xr.DataArray:
        """(packet, link, choice): the loss of each choice, as a share of what the stream's reliability allows."""
        return self._choices[1]

    def by_packet(self, value: Callable[[PeriodicStream], Any], *dims: str) -> xr.DataArray:
        """Return the `value` of each packet's stream, which has these `dims`."""
        values = np.array([value(stream) for stream in self.traffic.streams], float)
        return self.array(values[self.packets.stream], "packet", *dims)

    # Ways to combine them

    def earlier(self, by_offset: Any) -> linopy.LinearExpression:
        """Return `by_offset` one slot before, and 0 at the first offset."""
        return (1 * by_offset).shift(offset=1).fillna(0)

    def in_the_end(self, by_offset: Any) -> linopy.LinearExpression:
        """Return `by_offset` at the last offset."""
        return (1 * by_offset).isel(offset=-1).drop_vars("offset")

    def of_stream(self, by_stream: Any) -> linopy.LinearExpression:
        """Return, for each packet, the entry of its stream in `by_stream`."""
        return self.picked(by_stream, stream=self.array(self.packets.stream, "packet"))

    def of_chain(self, by_packet: Any, other: Callable[[PeriodicStream], int]) -> linopy.LinearExpression:
        """Return, for each packet, the entry in `by_packet` of the same packet of an `other` stream of its chain."""
        first = np.searchsorted(self.packets.stream, np.arange(len(self.traffic.streams)))
        places = [
            min(first[other(stream)] + count, len(self.packets.listed) - 1) for stream, count in self.packets.listed
        ]
        return self.picked(by_packet, packet=self.array(places, "packet"))

    def into_place(self, by_link: Any) -> Any:
        """Sum `by_link` over the links that enter each place, which is a node or the backbone's first node for all."""
        return self._sum_by(self._places(self.traffic.head), by_link)

    def out_of_place(self, by_link: Any) -> Any:
        """Sum `by_link` over the links that leave each place."""
        return self._sum_by(self._places(self.traffic.tail), by_link)

    def at_sender(self, by_place: Any) -> Any:
        """Return, for each link, the entry in `by_place` of the place that it leaves."""
        return self._at(by_place, self._places(self.traffic.tail))

    def in_slots(self, by_cell: linopy.Variable) -> linopy.LinearExpression:
        """Sum `by_cell` over the paths and offsets that fall on each channel in each slot of the cycle."""
        packets = self.packets
        slot, channel = np.divmod(np.arange(self.traffic.cycle * self.traffic.channels), self.traffic.channels)
        laps = np.arange(-(-packets.offsets // packets.every.min()))
        first = (slot - packets.origin[:, None]) % packets.every[:, None]
        offset = first[..., None] + laps * packets.every[:, None, None]
        offset = xr.DataArray(offset, [self.coords["packet"], self.coords["channel_slot"], pd.Index(laps, name="lap")])
        packet = self.array(np.arange(len(packets.listed)), "packet")
        positions = {"packet": packet, "offset": offset, "channel": self.array(channel, "channel_slot")}
        return self.picked(by_cell, **positions).sum(["path", "lap"])

    def picked(self, expression: Any, **positions: xr.DataArray) -> linopy.LinearExpression:
        """Return the entries of an `expression` at some `positions`. A position outside its dimension gives 0."""
        data = (1 * expression).data.drop_vars(list(positions))
        at = {dim: each.variable.clip(0, data.sizes[dim] - 1) for dim, each in positions.items()}
        is_inside: Any = True
        for dim, each in positions.items():
            is_inside = is_inside & (each.variable == at[dim])
        data = data.isel(at).assign_coords({dim: each.indexes[dim] for each in positions.values() for dim in each.dims})
        data = data.assign(vars=data["vars"].where(is_inside, -1), const=data["const"].where(is_inside, 0))
        return linopy.LinearExpression(data, self.model)

    def _dims(self, *names: str) -> list[str]:
        """Return the `names` of dimensions, once those of the packets are declared."""
        _ = self.packets
        return list(names)

    def _places(self, places: Ints) -> xr.DataArray:
        return self.array(np.array(self.network.nodes, object)[places], "link")

    @cached_property
    def _may_be_heard(self) -> xr.DataArray:
        """(packet, path, link, offset): 1 where an attempt leaves time for the hops before it and after it."""
        packets = self.packets
        traffic = self.traffic
        offset = np.arange(packets.offsets)

        def window(stream: PeriodicStream) -> Any:
            reach = traffic.reach(stream)
            is_kept = np.isin(np.arange(len(reach.after)), traffic.kept_broadcasts(stream)) & traffic.allowed(stream)
            first = traffic.made(stream) + reach.before
            end = packets.horizon[stream.number] - np.where(is_kept, 0, reach.after)
            fits = (first + reach.on_link <= end) | is_kept
            return fits[:, None] & (first[:, None] <= offset) & (offset < end[:, None] + packets.leeway[stream.number])

        return (self.by_packet(window, "link", "offset") * self.has_path).transpose(*CELL[:-1])

    @cached_property
    def _choices(self) -> tuple[xr.DataArray, xr.DataArray]:
        traffic = self.traffic
        choices = {stream.budget: traffic.choices(stream, NEGLIGIBLE) for stream in traffic.streams}
        most = max(np.bincount(each.link, minlength=1).max() for each in choices.values())
        self.coords["choice"] = pd.Index(range(max(most, 1)), name="choice")

        count, loss = np.zeros((2, len(traffic.streams), len(traffic.tail), max(most, 1)))
        for stream in traffic.streams:
            own = choices[stream.budget]
            at = stream.number, own.link, np.arange(len(own.link)) - np.searchsorted(own.link, own.link)
            count[at] = own.attempts
            loss[at] = own.loss * ~own.is_most
        dims = "packet", "link", "choice"
        return self.array(count[self.packets.stream], *dims), self.array(loss[self.packets.stream], *dims)
