"""The tables by which nodes forward packets. The simulation and the Contiki-NG application run the same ones.

A packet is due at each hop in a fixed frame, by which it has had all its cells on the hops before. It may go sooner,
but never has more attempts than the hop has cells in a frame, and is dropped when that frame ends. So whatever is
lost elsewhere, each packet gets the cells that its chance was computed from.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import networkx as nx

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.exporters.cells import Cell
from mhwn_dsl.io.exporters.flows import Flow, Turn, flows, turns
from mhwn_dsl.network import Plan
from mhwn_dsl.verifier.attempts import Arc

# The frames for which a source accepts packets in advance.
FRAMES_AHEAD = 2


@dataclass
class Queue:
    """A node's packets of one flow. That of frame f is at place f modulo `size`, so the queue cannot overflow."""

    node: str
    flow: int
    size: int
    hops: list[int] = field(default_factory=list)


class Hop(NamedTuple):
    """A way onward from a queue. With `acks` it is a link, and without them one cell."""

    queue: int
    targets: tuple[int, ...]  # the listeners' queues
    lag: int  # the packet of frame f is due in frame f + lag
    attempts: int
    pool: int | None  # with `acks`, the number of its link, whose cells it shares with the link's other hops


class Sending(NamedTuple):
    """A turn goes to its `own` hop if that has a packet, and else to the most urgent packet of its `pool`."""

    cell: Cell
    listeners: tuple[str, ...]
    own: int | None
    pool: int | None


@dataclass(frozen=True)
class Forwarding:
    flows: list[Flow]
    queues: list[Queue]
    hops: list[Hop]  # those of one queue are adjacent
    sendings: list[Sending]  # in order of time

    def originates(self, queue: Queue) -> bool:
        return queue.node == self.flows[queue.flow].stream.source


class _Way(NamedTuple):
    listeners: tuple[str, ...]
    turns: list[int]  # all in which the packet may be sent, in order of time
    own: list[int]  # those in which it goes before other packets
    pool: int | None = None


def forwarding(plan: Plan, schedule: list[Cell]) -> Forwarding:
    """Build the tables of a valid `plan` from its cells in `schedule`. Raise InputError if that is not possible."""
    acks = plan.scenario.network.acks
    if crowded := next((cell for cell in schedule if acks and len(cell.peers) > 1), None):
        raise InputError(
            f"slot {crowded.slot}: several listeners would answer {crowded.node!r} at once, so it could not tell "
            "which got the packet; solve it with one listener a transmission, or without acks"
        )
    tables = Forwarding(flows(plan), [], [], [])
    every = turns(schedule, tables.flows)
    ways = _links(every, tables.flows) if acks else _cells(every)
    own: dict[int, int] = {}
    pools = {}
    for number in range(len(tables.flows)):
        for hop, way in _add_flow(tables, number, ways, every):
            own |= dict.fromkeys(way.own, hop)
            pools[every[way.turns[0]].cell.node, way.listeners] = way.pool
    for number, turn in enumerate(every):
        pool = pools.get((turn.cell.node, turn.listeners))
        if number in own or pool is not None:
            tables.sendings.append(Sending(turn.cell, turn.listeners, own.get(number), pool))
    return tables


def _cells(every: list[Turn]) -> dict[tuple[int, str], list[_Way]]:
    """Return the ways by flow and node without acknowledgements: a cell sends each packet of its flow once."""
    ways = defaultdict(list)
    for number, turn in enumerate(every):
        if turn.flow is not None:
            ways[turn.flow, turn.cell.node].append(_Way(turn.listeners, [number], [number]))
    return ways


def _links(every: list[Turn], found: list[Flow]) -> dict[tuple[int, str], list[_Way]]:
    """Return the ways by flow and node with acknowledgements: all cells of a link serve all its packets."""
    on_link: dict[Arc, list[int]] = defaultdict(list)
    own = defaultdict(list)
    for number, turn in enumerate(every):
        on_link[turn.cell.node, turn.listeners[0]].append(number)
        if not turn.retry:
            own[turn.flow, turn.cell.node, turn.listeners[0]].append(number)
    ways = defaultdict(list)
    pools: dict[Arc, int] = {}
    for number, flow in enumerate(found):
        for tail, head in flow.route.edges:
            pool = pools.setdefault((tail, head), len(pools))
            ways[number, tail].append(_Way((head,), on_link[tail, head], own[number, tail, head], pool))
    return ways


def _add_flow(
    tables: Forwarding, number: int, ways: dict[tuple[int, str], list[_Way]], every: list[Turn]
) -> list[tuple[int, _Way]]:
    """Add a flow's queues and hops. Returns each hop with the way that it stands for."""
    flow = tables.flows[number]
    nodes = list(nx.topological_sort(flow.route))
    place = {node: len(tables.queues) + offset for offset, node in enumerate(nodes)}
    # The frame and slot after which the packet of frame 0 can no longer arrive.
    latest = dict.fromkeys(nodes, (0, -1))
    added = []
    for node in nodes:
        frame, slot = latest[node]
        queue = Queue(node, number, frame + 1)
        for way in ways.get((number, node), ()):
            lag = frame + (every[way.turns[0]].cell.slot <= slot)
            for name in way.listeners:
                latest[name] = max(latest[name], (lag, every[way.turns[-1]].cell.slot))
            queue.size = max(queue.size, lag + 1)
            queue.hops.append(len(tables.hops))
            added.append((len(tables.hops), way))
            targets = tuple(place[name] for name in way.listeners)
            tables.hops.append(Hop(place[node], targets, lag, len(way.turns), way.pool))
        queue.size += FRAMES_AHEAD * (node == flow.stream.source)
        tables.queues.append(queue)
    return added
