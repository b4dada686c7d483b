"""The latest time at which a packet can arrive when links lose packets.

The rules are those by which the exported application and the simulation forward packets. Times count slots from 1, and
go on counting in the frames that follow.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mhwn_dsl.network.arrays import Ints, Network
from mhwn_dsl.network.entries import Stream
from mhwn_dsl.network.plan import Plan
from mhwn_dsl.verifier.common import SLACK
from mhwn_dsl.verifier.delivery import carried_by_stream

if TYPE_CHECKING:
    import networkx as nx

Arc = tuple[str, str]
Pool = tuple[str, str, str | None]
"""The sender, listener and stream of cells that serve the same packets. With acks they serve all streams: None."""


@dataclass(frozen=True)
class Journey:
    """Some of a stream's packets of one frame, on one tree to the `goals`. `arrival` has each one's time at a node."""

    stream: Stream
    goals: tuple[str, ...]
    parent: dict[str, str]
    arrival: dict[str, Ints]

    def path(self, node: str) -> Iterator[tuple[str, str]]:
        """Yield the links from the source to a `node`, the last one first."""
        while node in self.parent:
            yield self.parent[node], node
            node = self.parent[node]


class Attempts:
    """The cells in which each packet of a valid plan may be sent."""

    def __init__(self, plan: Plan) -> None:
        self.network = plan.scenario.network
        self.frame = int(plan.length)
        self.carried = carried_by_stream(plan)
        self.lossy = {arc for arcs in self.carried.values() for arc in arcs if pdr_of(self.network, arc) < 1}
        self.packets = Counter[Pool]()
        for stream, arcs in self.carried.items():
            for arc, amount in arcs.items():
                self.packets[pool_of(self.network, arc, stream)] += round(amount)
        self.retried: set[Pool] = set()
        spans = defaultdict(list)
        for pool, first, last, has_retries in cell_spans(plan) if self.lossy else ():
            spans[pool].append((min(first, last), last))
            if has_retries:
                self.retried.add(pool)
        self.spans = {pool: np.maximum.accumulate(sorted(each)).T for pool, each in spans.items()}

    def latest(self, journey: Journey) -> dict[str, Ints]:
        """Return, by node, the latest time at which each packet of a `journey` can arrive there."""
        if not self.lossy:
            return journey.arrival
        import networkx as nx  # slow to import, and lossless plans do not need it

        stream = journey.stream
        route = self._route(journey)
        latest = {stream.source: journey.arrival[stream.source]}
        due = {stream.source: 0}
        for tail in nx.topological_sort(route):
            for head in route[tail]:
                pool = pool_of(self.network, (tail, head), stream.id)
                last_cell = self._end_of_due_frame(pool, due[tail])
                due[head] = max(due.get(head, 0), last_cell)
                loses = (tail, head) in self.lossy
                spare = pool in self.retried or self.packets[pool] > stream.volume
                if loses and self.network.acks and self.packets[pool] > 1:
                    # Other packets may take the link's cells until this one is dropped.
                    times = np.full_like(latest[tail], last_cell)
                elif (loses and spare) or journey.parent.get(head) != tail:
                    times = self._after_every_cell(pool, latest[tail])
                else:
                    own = journey.arrival[head]
                    times = np.maximum(own, latest[tail] + 1 + (own - latest[tail] - 1) % self.frame)
                latest[head] = np.maximum(latest.get(head, 0), times)
        return latest

    def _route(self, journey: Journey) -> nx.DiGraph:
        """Return the links that the packets take. A stream that is not split takes every link with room for it."""
        stream = journey.stream
        arcs = [arc for goal in journey.goals for arc in journey.path(goal)]
        if len(journey.arrival[stream.source]) == round(stream.volume):
            arcs += [arc for arc, amount in self.carried[stream.id].items() if amount >= stream.volume - SLACK]
        return acyclic(stream.source, arcs)

    def _after_every_cell(self, pool: Pool, ready: Ints) -> Ints:
        """Return the time by which each cell of the pool has come once after `ready`."""
        firsts, lasts = self.spans[pool]
        laps, into = np.divmod(ready, self.frame)
        passed = firsts.searchsorted(into, "right")
        return laps * self.frame + np.where(passed, self.frame + np.minimum(lasts[passed - 1], into), lasts[-1])

    def _end_of_due_frame(self, pool: Pool, ready: int) -> int:
        """Return the time of the pool's last cell, in the first frame in which all its cells come after `ready`."""
        firsts, lasts = self.spans[pool]
        laps, into = divmod(ready, self.frame)
        return (laps + int(firsts[0] <= into)) * self.frame + int(lasts[-1])


def pdr_of(network: Network, arc: Arc) -> float:
    """Return the probability that one attempt on an `arc` of the `network` succeeds."""
    return float(network.chance[network.index[arc[0]], network.index[arc[1]]])


def pool_of(network: Network, arc: Arc, stream: str) -> Pool:
    """Return the pool of the cells that carry a `stream` over an `arc` of the `network`."""
    return (*arc, None if network.acks else stream)


def cell_spans(plan: Plan) -> Iterator[tuple[Pool, int, int, bool]]:
    """Yield the pool and the first and last slot of each load in a `plan`, and whether the load has retry cells.

    At a rate of 1, the slots that a transmission leaves over are retry cells of its last load. The span of a load that
    finds no room is empty: its first slot follows its last.
    """
    network = plan.scenario.network
    rates = dict(zip(network.mcs, network.rate.tolist(), strict=True))
    start = 0
    for slot in plan.slots:
        end = start + int(slot.length)
        for sent in slot.transmissions:
            rate = rates[sent.mcs]
            filled = 0.0  # slots
            for place, load in enumerate(sent.loads, start=1):
                first = start + math.floor(filled + SLACK) + 1
                filled = min(filled + load.amount / rate, end - start)
                last = start + math.ceil(filled - SLACK)
                has_retries = rate == 1 and place == len(sent.loads) and last < end
                for name in load.receivers if load.amount or has_retries else ():
                    pool = pool_of(network, (sent.node, name), load.stream)
                    yield pool, first, end if has_retries else last, has_retries
        start = end


def acyclic(source: str, arcs: list[Arc]) -> nx.DiGraph:
    """Return the graph of the `arcs` that the `source` reaches, without those that close a cycle with earlier ones."""
    import networkx as nx

    route = nx.DiGraph(arcs)
    if not nx.is_directed_acyclic_graph(route):
        route = nx.create_empty_copy(route)
        for tail, head in arcs:
            if not nx.has_path(route, head, tail):
                route.add_edge(tail, head)
    route.add_node(source)
    route.remove_nodes_from(set(route) - {source} - nx.descendants(route, source))
    return route
