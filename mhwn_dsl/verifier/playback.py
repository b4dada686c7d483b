"""Play the repeating frame packet by packet. Times count slots from 1, and go on counting in the frames that follow."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from mhwn_dsl.errors import InputError
from mhwn_dsl.network.arrays import Ints
from mhwn_dsl.network.entries import Stream
from mhwn_dsl.network.plan import Plan
from mhwn_dsl.verifier.attempts import Attempts, Journey
from mhwn_dsl.verifier.common import SLACK
from mhwn_dsl.verifier.delivery import Carried, best_paths, max_flow

Turns = dict[tuple[str, str], Ints]
"""For each link, the slot of each packet that it can carry in one frame, in ascending order."""
Delays = dict[str, dict[str, int]]

FLUID = "fluid traffic has no packets whose delay could be counted; set `traffic: packets` in the scenario"


def delays(plan: Plan) -> Delays:
    """Return when the last packet of a frame gets to each destination.

    On links that lose packets, this is the latest slot in which it can arrive, whichever attempts fail. But if the plan
    has no retry cells, no reliability and no deadline, it is the slot in which the packet arrives when none is lost.

    Args:
        plan: A valid plan.

    Returns:
        The slot, counted from 1, by stream and by each destination that it reaches.

    Raises:
        InputError: If the plan has fluid traffic, or is of the model `fair`.
    """
    travels = list(journeys(plan))
    attempts = Attempts(plan)
    if attempts.retried or any(stream.reliability or stream.deadline for stream in plan.scenario.streams):
        return _last_arrivals(plan, travels, attempts.latest)
    return _last_arrivals(plan, travels, lambda journey: journey.arrival)


def latest_delays(plan: Plan) -> Delays:
    """Return the latest slot in which each stream of a valid `plan` can reach each destination, if attempts fail."""
    return _last_arrivals(plan, list(journeys(plan)), Attempts(plan).latest)


def _last_arrivals(plan: Plan, travels: list[Journey], times: Callable[[Journey], dict[str, Ints]]) -> Delays:
    found: Delays = {stream.id: {} for stream in plan.scenario.streams}
    for journey in travels:
        known = found[journey.stream.id]
        arrival = times(journey)
        for name in journey.goals:
            known[name] = max(known.get(name, 0), int(arrival[name].max()))
    return found


def needed(plan: Plan, found: Delays) -> dict[str, list[int]]:
    """Return the delays `found` for each stream of a `plan` to the first `reach` destinations, in ascending order."""
    return {stream.id: sorted(found[stream.id].values())[: stream.reach] for stream in plan.scenario.streams}


def journeys(plan: Plan) -> Iterator[Journey]:
    """Follow the packets of one frame from node to node, when none is lost.

    Args:
        plan: A valid plan.

    Returns:
        One journey for each stream, or if it is split, for each numbered part or else each path of its flow.

    Raises:
        InputError: If the plan has fluid traffic, or is of the model `fair`.
    """
    if plan.kind == "fair":
        raise InputError("This plan has no delay: `fair` shares out time, and has no packets or order of slots.")
    if plan.scenario.traffic != "packets":
        raise InputError(f"This plan has no delay: {FLUID}.")
    turns = _turns(plan)
    frame = int(plan.length)
    for stream in plan.scenario.streams:
        parts = turns[stream.id]
        if numbered := [links for part, links in sorted(parts.items()) if part >= 0]:
            yield from _by_parts(stream, numbered, frame)
            continue
        whole = _travel(stream, round(stream.volume), parts.get(-1, {}), frame)
        if len(whole.goals) >= stream.reach:
            yield whole
        else:
            for name in stream.destinations:
                yield from _by_paths(stream, name, parts.get(-1, {}), frame)


def _turns(plan: Plan) -> dict[str, dict[int, Turns]]:
    """Return the turns by stream and part, which is -1 if there is none. A sender sends its loads in order."""
    network = plan.scenario.network
    start = 0
    rate = dict(zip(network.mcs, network.rate.tolist(), strict=True))
    listed: dict[tuple[str, int, str, str], list[int]] = defaultdict(list)
    for slot in plan.slots:
        for sent in slot.transmissions:
            done = 0
            for load in sent.loads:
                packets = range(done + 1, (done := done + round(load.amount)) + 1)
                turns_taken = (max(1, math.ceil(packet / rate[sent.mcs] - SLACK)) for packet in packets)
                times = [start + min(turn, int(slot.length)) for turn in turns_taken]
                for name in load.receivers if times else ():
                    listed[load.stream, -1 if load.part is None else load.part, sent.node, name] += times
        start += int(slot.length)
    turns: dict[str, dict[int, Turns]] = defaultdict(dict)
    for (stream, part, tail, head), times in listed.items():
        turns[stream].setdefault(part, {})[tail, head] = np.array(sorted(times), np.int64)
    return turns


def _travel(stream: Stream, packets: int, links: Turns, frame: int, goals: tuple[str, ...] | None = None) -> Journey:
    """Send packets over the links with room for all of them. A node takes them from the earliest neighbour."""
    onward = defaultdict(list)
    for (tail, head), turns in links.items():
        if len(turns) >= packets:
            onward[tail].append((head, turns))
    parent = {}
    arrival = {stream.source: np.zeros(packets, np.int64)}
    waiting = [(0, stream.source)]
    while waiting:
        time, tail = heapq.heappop(waiting)
        for head, turns in onward[tail] if time == arrival[tail][-1] else ():
            times = _forward(arrival[tail], turns, frame)
            if head not in arrival or times[-1] < arrival[head][-1]:
                parent[head] = tail
                arrival[head] = times
                heapq.heappush(waiting, (int(times[-1]), head))
    return Journey(stream, tuple(name for name in goals or stream.destinations if name in parent), parent, arrival)


def _forward(ready: Ints, turns: Ints, frame: int) -> Ints:
    """Return when each packet crosses a link: first come, first served, behind the packets of the frame before."""
    laps, into = np.divmod(ready, frame)
    first = laps * len(turns) + turns.searchsorted(into, "right")
    if len(ready) > 1:
        place = np.arange(2 * len(ready))
        first = (np.maximum.accumulate(np.append(first - len(turns), first) - place) + place)[len(ready) :]
    laps, turn = np.divmod(first, len(turns))
    return laps * frame + turns[turn]


def _by_parts(stream: Stream, parts: list[Turns], frame: int) -> Iterator[Journey]:
    left = round(stream.volume)
    widths = [best_paths(_room(links), stream.source) for links in parts]
    served = tuple(name for name in stream.destinations if sum(width[name] for width in widths) >= left)
    for links, width in zip(parts, widths, strict=True):
        if served and (packets := min(left, *(int(width[name]) for name in served))):
            left -= packets
            yield _travel(stream, packets, links, frame, served)


def _by_paths(stream: Stream, goal: str, links: Turns, frame: int) -> Iterator[Journey]:
    """Cut the flow into paths, shortest first. Each keeps its own turns on the links that it shares."""
    import networkx as nx  # slow to import, and most plans do not split their flows

    left = round(stream.volume)
    free = dict(links)
    most, flow = max_flow(_room(links), stream.source, goal)
    graph = nx.DiGraph(list(links))
    while most >= stream.volume and left:
        nodes = nx.shortest_path(nx.subgraph_view(graph, filter_edge=lambda a, b: flow[a][b] > 0), stream.source, goal)
        path = list(nx.utils.pairwise(nodes))
        packets = min(left, *(flow[tail][head] for tail, head in path))
        yield _travel(stream, packets, {link: free[link][:packets] for link in path}, frame, (goal,))
        left -= packets
        for tail, head in path:
            flow[tail][head] -= packets
            free[tail, head] = free[tail, head][packets:]


def _room(links: Turns) -> Carried:
    return {link: len(turns) for link, turns in links.items()}
