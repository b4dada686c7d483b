"""The rows that say which stream each broadcast carries: (3.4) and (3.14) of the thesis, with shared capacities.

They take the frame blocks as they stand. There is one capacity row for each distinct sender and set of listeners.
Compatible sets supply it, and a load variable for each stream draws on it. One set therefore serves every labelling.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from mhwn_dsl import Block, InputError, Problem, Program, Run
from mhwn_dsl.colgen import Column, Master, Prices, Row, Supply
from mhwn_dsl.solver import Bools, Floats
from mhwn_models.arrays import incidence
from mhwn_models.columns.set_rows import SetRows
from mhwn_models.columns.sets import Pricing
from mhwn_models.kernels.slots.compatible_set import ANY_STREAM, Broadcast, CompatibleSet, Links, is_compatible_set
from mhwn_models.kernels.slots.dual_values import DualValues, by_stream
from mhwn_models.schedules.entries import Entry, StreamLoad, cuts_packets, take
from mhwn_models.schedules.retries import submit_with_retries
from mhwn_models.schedules.submitting import submit
from mhwn_models.structure import Structure
from mhwn_models.traffic.candidates import own_broadcasts

LOADS = {"sent": Supply.EXACT, "carried": Supply.AT_MOST, "cells": Supply.AT_MOST}


class Capacity(NamedTuple):
    """The key of a capacity row. `only` is the one set that supplies it, where rows are not shared."""

    node: int
    links: Links
    stream: int
    only: CompatibleSet | None


class Load(NamedTuple):
    """The key of a load variable, the thesis's h. For a retry, the number of streams is added to `stream`."""

    stream: int
    capacity: Capacity


def declared_program(problem: Problem, more: Sequence[Block] = ()) -> Program:
    """Compile all the frame blocks of a `problem`, and some `more`."""
    structure = Structure.of(problem)
    if structure.splits_streams:
        raise InputError(
            "Split routing exists only over generated trees. It needs the method auto, and the blocks coverage and "
            "flow_trees as they are built in."
        )
    if structure.pays_for_each_candidate:
        more = [own_broadcasts(structure.candidates), *more]
    return problem.frame(whole=True, more=more)


class LoadRows(SetRows):
    """Capacity rows and loads, each added with the first set that needs it. With retries, loads also supply cells.

    With `shared`, sets that have the same broadcast supply the same row. The other arguments are those of `SetRows`.
    """

    def __init__(
        self, run: Run, needed: Bools | None = None, pricing: Pricing = Pricing(), *, shared: bool = True
    ) -> None:
        super().__init__(run, needed, pricing)
        self.whole = run.problem.scenario.traffic == "packets"
        self.shared = shared and not cuts_packets(run.problem.scenario)
        self.retries = Structure.of(run.problem).plans_retries

    def over(self, program: Program, sets: Sequence[CompatibleSet], uses: Bools | None = None) -> Self:
        """Build the master of a `program`, from some first `sets`, and on the fixed routes `uses` if given."""
        self.open(program, LOADS, fixed=None if uses is None else {"uses": uses})
        self.sets.needed = np.asarray((self._wants("carried") | self._wants_cells()).any(axis=0))
        self.master.add(self.sets, sets)
        return self

    def accept(self, master: Master, values: Floats) -> None:
        """Submit the whole-number solution of the `master` that has these `values`, if it is the best so far."""
        if (objective := master.objective(values)) < self.run.tracker.objective:
            uses, carried = routes_at(self.problem, master.program, master.point(values))
            if self.retries:
                submit_with_retries(self.run, self.entries(values), uses, objective)
            else:
                submit(self.run, self.entries(values), uses, carried, objective)

    def dual_values(self, prices: Prices) -> DualValues:
        network = self.network
        if not self.retries:
            return by_stream(network, prices)
        none = np.zeros((len(network.streams), len(network.tail)))
        cells = prices.get("link_cells", none).clip(min=0) + prices.get("cells", none).clip(min=0)
        carried = prices.get("carried", none).clip(min=0)
        sent = prices.get("sent", np.zeros(network.may_send.shape))
        leaves = incidence(np.arange(len(network.tail)), network.tail, (len(network.tail), len(network.nodes)))
        gains = (carried @ leaves > 0) | (sent > 0)  # elsewhere a packet is no better than a retry
        retries = cells * self._retried[:, network.tail]
        both = {"carried": np.vstack([(carried + cells) * gains[:, network.tail], retries])}
        both["sent"] = np.vstack([sent, 0 * sent])
        both |= {name: prices[name] for name in ("mcs_airtime", "radiated") if name in prices.program.variables}
        return by_stream(network, both)

    def columns(self, keys: Sequence[CompatibleSet]) -> Iterator[Column]:
        labels = self.master.row_labels
        wanted = dict.fromkeys(self._capacity(members, each) for members in keys for each in members)
        new = [capacity for capacity in wanted if capacity not in labels]
        self.master.add_rows([Row(capacity, lasting=True) for capacity in new])
        for members in keys:
            rows = {labels[self._capacity(members, each)]: self.network.rate[each.mcs] for each in members}
            yield Column(members, self.supplies(members), rows)
        yield from self.loads(new)
        yield from self._retries(new) if self.retries else ()

    def loads(self, capacities: Sequence[Capacity]) -> Iterator[Column]:
        """Build a load on each of these `capacities` for each stream that can profit from it."""
        carried = self._wants("carried")
        sent = self.master.wants("sent", self.network.may_send.shape)
        for capacity in capacities:
            row = {self.master.row_labels[capacity]: -1.0}
            profits = carried[:, list(capacity.links)].any(axis=1) | sent[:, capacity.node]
            for stream in np.flatnonzero(profits).tolist():
                if capacity.stream in (ANY_STREAM, stream):
                    supplies = self.load_supplies(stream, capacity.node, capacity.links)
                    yield Column(Load(stream, capacity), supplies, row, integer=self.whole, lasting=True)

    def load_supplies(self, stream: int, node: int, links: Links) -> dict[str, dict[int, float]]:
        """Return what one unit of a `stream` supplies when a `node` sends it on these `links`."""
        carried = {stream * len(self.network.tail) + link: 1.0 for link in links}
        supplies = {"sent": {stream * len(self.network.nodes) + node: 1.0}, "carried": carried}
        return supplies | self._cells(stream, links) if self.retries else supplies

    def entries(self, values: Floats) -> list[Entry]:
        """Deal the loads of the whole-number solution with these `values` out to the slots that can carry them."""
        chosen = self.master.chosen(self.sets, values)
        waiting: dict[Capacity, list[StreamLoad]] = defaultdict(list)
        for key, amount in chosen.items():
            if isinstance(key, Load):
                waiting[key.capacity].append((key.stream, round(amount) if self.whole else amount, key.capacity.links))
        rate = self.network.rate
        entries = []
        for members in filter(is_compatible_set, chosen):
            if length := round(chosen[members]):
                loads = [take(waiting[self._capacity(members, each)], rate[each.mcs] * length) for each in members]
                entries.append(Entry(length, members, loads))
        return entries

    def name(self, key: Any) -> str:
        nodes = self.network.nodes
        if isinstance(key, Load):
            is_retry, stream = divmod(key.stream, len(self.network.streams))
            capacity = self.name(key.capacity).removeprefix("capacity[")
            return f"{'retries' if is_retry else 'load'}[{self.network.streams[stream]},{capacity}"
        if isinstance(key, Capacity):
            listeners = ",".join(nodes[self.network.head[link]] for link in sorted(key.links))
            return f"capacity[{nodes[key.node]},to,{listeners}]"
        return f"slots[{','.join(nodes[each.node] for each in key)}]"

    def _capacity(self, members: CompatibleSet, broadcast: Broadcast) -> Capacity:
        return Capacity(broadcast.node, broadcast.links, broadcast.stream, None if self.shared else members)

    def _retries(self, capacities: Sequence[Capacity]) -> Iterator[Column]:
        wanted = self._wants_cells()
        for capacity in capacities:
            row = {self.master.row_labels[capacity]: -1.0}
            useful = wanted[:, list(capacity.links)].any(axis=1) & self._retried[:, capacity.node]
            for stream in np.flatnonzero(useful).tolist():
                key = Load(len(self.network.streams) + stream, capacity)
                yield Column(key, self._cells(stream, capacity.links), row, lasting=True)

    def _cells(self, stream: int, links: Links) -> dict[str, dict[int, float]]:
        first = stream * len(self.network.tail)
        return {"link_cells": dict.fromkeys(links, 1.0), "cells": {first + link: 1.0 for link in links}}

    def _wants(self, quantity: str) -> Bools:
        return self.master.wants(quantity, (len(self.network.streams), len(self.network.tail)))

    def _wants_cells(self) -> Bools:
        return self._wants("cells") | self.master.wants("link_cells", self.network.tail.shape)

    @cached_property
    def _retried(self) -> Bools:
        """(stream, node): which retries exist. Where cells are pooled, those of one stream stand for all."""
        may_send = self.network.may_send
        if not self.network.acks or self.problem.checked().mentions("cells"):
            return may_send
        return may_send & (may_send.cumsum(axis=0) == 1)


def routes_at(problem: Problem, program: Program, point: Floats) -> tuple[Bools, Floats]:
    """Return `uses` and `carried` at a `point` of a `program` of the `problem`. A missing variable counts as zero."""
    shape = len(problem.network.streams), len(problem.network.tail)
    uses, carried = (
        point[program.columns(name)] if name in program.variables else np.zeros(shape) for name in ("uses", "carried")
    )
    return uses > 0.5, carried
