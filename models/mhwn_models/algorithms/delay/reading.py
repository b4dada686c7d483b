"""Take a frame apart into hops."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from mhwn_dsl import InputError, Plan, Problem
from mhwn_dsl.network import Journey, delays, journeys
from mhwn_dsl.solver import Ints
from mhwn_models.algorithms.delay.hops import HOP, Hops, Mode, Schedule
from mhwn_models.algorithms.delay.retries import Crossing, retry_times
from mhwn_models.schedules.unrolling import slot_by_slot
from mhwn_models.structure import Structure

NO_DEADLINE = 2**30
MOST_HOPS = 1_000_000


def hops_of(problem: Problem, frame: Plan) -> Hops:
    """Return the hops of a `frame` that bring each stream of a `problem` to the first `reach` of its destinations."""
    plan = slot_by_slot(frame)
    network = plan.scenario.network
    index = network.index
    needed, trees = _trees(plan)
    retries = retry_times(plan, (crossing for _, packets in trees for packet in packets for crossing in packet))
    goals = [(stream, index[name]) for stream, names in enumerate(needed.values()) for name in names]
    goal = {pair: number for number, pair in enumerate(goals)}
    streams = {name: number for number, name in enumerate(network.streams)}
    branches: dict[tuple[int, int, bool], int] = {}
    arcs: dict[tuple[int, int], int] = {}
    rows: list[dict[str, int]] = []
    for tree, (part, packets) in enumerate(trees):
        for packet in packets:
            stream = streams[packet[0].stream]
            of_packet = {"stream": stream, "part": part, "packet": len(rows), "due": NO_DEADLINE}
            into: dict[int, int] = {}  # the last hop into each node
            for crossing in packet:
                tail, head = index[crossing.tail], index[crossing.head]
                of_link = of_packet | {"tail": tail, "head": head, "link": network.link[tail, head]}
                into[head] = into.get(tail, -1)
                times = [*retries.get(crossing, ()), crossing.time]
                for retry, time in zip(reversed(range(len(times))), times, strict=True):
                    row = of_link | {"retry": retry, "time": time, "before": into[head]}
                    row["branch"] = branches.setdefault((tree, tail, retry > 0), len(branches))
                    row["arc"] = arcs.setdefault((row["branch"], head), len(arcs))
                    row["goal"] = -1 if retry else goal.get((stream, head), -1)
                    into[head] = len(rows)
                    rows.append(row)
    table = _table(rows)
    if Structure.of(problem).meets_deadlines:
        given = plan.scenario.timing.given_deadline
        deadlines = [min(given.get(name, NO_DEADLINE), NO_DEADLINE) for name in network.streams]
        table["due"] = np.array(deadlines)[table.stream]
    return Hops(plan, table, goals, _given(plan, table, np.array([row["time"] for row in rows])))


def _trees(plan: Plan) -> tuple[dict[str, list[str]], list[tuple[int, list[list[Crossing]]]]]:
    """Return the needed destinations of each stream, and for each tree its part and the crossings of its packets."""
    streams = plan.scenario.streams
    found = delays(plan)
    needed = {each.id: sorted(found[each.id], key=found[each.id].__getitem__)[: each.reach] for each in streams}
    travels = list(journeys(plan))
    names = [journey.stream.id for journey in travels]
    counts = Counter(names)
    trees = []
    size = 0
    for number, (name, journey) in enumerate(zip(names, travels, strict=True)):
        if not set(needed[name]) <= set(journey.goals):
            raise InputError(
                f"Stream {name!r} is split over several paths to several destinations, and its loads do not say which "
                "packets go where. Find the frame with `multicast --routing split`."
            )
        links = list(_links(journey, needed[name]))
        at = journey.arrival
        packets = range(len(at[journey.stream.source]))
        if (size := size + len(links) * len(packets)) > MOST_HOPS:
            raise InputError(f"The frame has over {MOST_HOPS:,} packet hops to order. Count volumes in larger units.")
        crossings = [[Crossing(name, a, b, int(at[a][each]), int(at[b][each])) for a, b in links] for each in packets]
        trees.append((names[:number].count(name) if counts[name] > 1 else -1, crossings))
    return needed, trees


def _links(journey: Journey, goals: list[str]) -> Iterator[tuple[str, str]]:
    """Yield the links that lead to the goals, depth first."""
    children: dict[str, dict[str, None]] = defaultdict(dict)
    for node in goals:
        while node in journey.parent and node not in children[journey.parent[node]]:
            children[journey.parent[node]][node] = None
            node = journey.parent[node]
    waiting = list(children[journey.stream.source])
    while waiting:
        node = waiting.pop()
        yield journey.parent[node], node
        waiting += children[node]


def _table(rows: list[dict[str, int]]) -> np.recarray:
    """Fill in what follows from the order of the hops."""
    for row in rows:
        row["depth"] = 1 if row["before"] < 0 else rows[row["before"]]["depth"] + 1
    return np.array([tuple(row[name] for name in HOP.names or ()) for row in rows], HOP).view(np.recarray)


def _given(plan: Plan, table: np.recarray, times: Ints) -> Schedule:
    network = plan.scenario.network
    slot = (times - 1) % len(plan.slots)
    modes = {
        (number, sent.node, load.stream, name): Mode(
            network.index[sent.node], sent.power_mw, network.mcs.index(sent.mcs), sent.channel
        )
        for number, each in enumerate(plan.slots)
        for sent in each.transmissions
        for load in sent.loads
        for name in load.receivers
    }
    on_link = {(number, tail, head): mode for (number, tail, _, head), mode in modes.items()}  # for shared retry cells
    nodes = network.nodes
    hops = zip(slot.tolist(), table[["tail", "stream", "head"]].tolist(), strict=True)
    mode = [
        modes.get((at, nodes[tail], network.streams[stream], nodes[head])) or on_link[at, nodes[tail], nodes[head]]
        for at, (tail, stream, head) in hops
    ]
    return Schedule(len(plan.slots), slot, mode)
