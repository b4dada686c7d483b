"""The tables by which nodes forward packets. The simulation and the Contiki-NG application run the same ones.

A packet is due at each hop in a fixed frame, by which it has had all its cells on the hops before. It may go sooner,
but never has more attempts than the hop has cells in a frame, and is dropped when that frame ends. So whatever is
lost elsewhere, each packet gets the cells that its delivery probability was computed from.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import networkx as nx

from mhwn_dsl.io.exporters.cells import NodeCell
from mhwn_dsl.io.exporters.flows import Flow, Turn, flows, turns
from mhwn_dsl.network import Plan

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

    cell: NodeCell
    listeners: tuple[str, ...]
    own: int | None
    pool: int | None
    lag: int | None = None  # if given, the turn is only for the packet that was made so many frames earlier


@dataclass(frozen=True)
class Forwarding:
    flows: list[Flow]
    queue_at: list[dict[str, int]] = field(default_factory=list)  # for each flow, the queue that each node uses
    queues: list[Queue] = field(default_factory=list)
    hops: list[Hop] = field(default_factory=list)  # those of one queue are adjacent
    sendings: list[Sending] = field(default_factory=list)  # in order of time


@dataclass
class _Way:
    """The turns in which a hop may send: with `acks` all those of one link, and without them a single one."""

    turns: list[Turn] = field(default_factory=list)
    pool: int | None = None
    hops: dict[int | None, int] = field(default_factory=dict)  # of each flow that goes this way


def forwarding(plan: Plan, schedule: list[NodeCell]) -> Forwarding:
    """Build the tables of a valid `plan` from its cells in `schedule`. Raise InputError if that is not possible."""
    acks = plan.scenario.network.acks
    tables = Forwarding(flows(plan))
    every = turns(schedule, tables.flows)
    links = dict.fromkeys(link for flow in tables.flows for link in flow.route.edges if acks)
    pooled = {link: _Way(pool=number) for number, link in enumerate(links)}
    ways = [pooled.get((turn.cell.node, turn.listeners[0])) or _Way() for turn in every]
    onward: dict[int | None, dict[str, list[_Way]]] = defaultdict(lambda: defaultdict(list))  # by flow and node
    for turn, way in zip(every, ways, strict=True):
        way.turns.append(turn)
        if not acks:
            onward[turn.flow][turn.cell.node].append(way)
    for number, flow in enumerate(tables.flows):
        for tail, head in flow.route.edges if acks else ():
            onward[number][tail].append(pooled[tail, head])
        _add_flow(tables, number, onward[number])
    for (cell, carried, listeners), way in zip(every, ways, strict=True):
        is_for_any = acks and not cell.amount  # a retry cell, which goes to whichever packet was lost
        if way.hops:
            tables.sendings.append(Sending(cell, listeners, None if is_for_any else way.hops.get(carried), way.pool))
    return tables


def _add_flow(tables: Forwarding, number: int, onward: dict[str, list[_Way]]) -> None:
    """Add a flow's queues, and a hop for each way `onward` from each of its nodes."""
    flow = tables.flows[number]
    nodes = list(nx.topological_sort(flow.route))
    place = {node: len(tables.queues) + offset for offset, node in enumerate(nodes)}
    tables.queue_at.append(place)
    # The frame and slot after which the packet of frame 0 can no longer arrive.
    latest = dict.fromkeys(nodes, (0, -1))
    for node in nodes:
        frame, slot = latest[node]
        queue = Queue(node, number, frame + 1)
        for way in onward[node]:
            listeners = way.turns[0].listeners
            lag = frame + (way.turns[0].cell.slot <= slot)
            for name in listeners:
                latest[name] = max(latest[name], (lag, way.turns[-1].cell.slot))
            queue.size = max(queue.size, lag + 1)
            way.hops[number] = len(tables.hops)
            queue.hops.append(len(tables.hops))
            targets = tuple(place[name] for name in listeners)
            tables.hops.append(Hop(place[node], targets, lag, len(way.turns), way.pool))
        queue.size += FRAMES_AHEAD * (node == flow.stream.source)
        tables.queues.append(queue)
