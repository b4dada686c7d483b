"""Take a frame apart into hops."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mhwn_dsl import InputError, Plan
from mhwn_dsl.network import Journey, Network, delays, journeys
from mhwn_dsl.solver import Ints
from mhwn_models.algorithms.delay.hops import Hops, Mode, Schedule
from mhwn_models.algorithms.delay.retries import Crossing, retry_times
from mhwn_models.kernels.time.moves import HOP

NO_DEADLINE = 2**30
MOST_HOPS = 1_000_000


def take_apart(plan: Plan, *, deadlines: bool = True) -> Hops:
    """The hops that bring each stream to the first `reach` of its destinations. The plan lists every slot."""
    found = delays(plan)
    travels = list(journeys(plan))
    trees = Counter(each.stream.id for each in travels)
    routes = []
    for number, journey in enumerate(travels):
        name = journey.stream.id
        first = sorted(found[name], key=found[name].__getitem__)[: journey.stream.reach]
        if not set(first) <= set(journey.goals):
            raise InputError(
                f"Stream {name!r} is split over several paths to several destinations, and its loads do not say which "
                "packets go where. Find the frame with `multicast --routing split`."
            )
        part = sum(each.stream.id == name for each in travels[:number]) if trees[name] > 1 else None
        routes.append(_Route(journey, first, list(_links(journey, first)), part))
    if sum(len(route.links) * route.packets for route in routes) > MOST_HOPS:
        raise InputError(f"The frame has over {MOST_HOPS:,} packet hops to order. Count volumes in larger units.")
    numbering = _Numbering(plan.scenario.network, deadlines)
    retries = retry_times(plan, (crossing for route in routes for crossing in route.crossings()))
    for route in routes:
        numbering.add(route, retries)
    table = _table(numbering.rows)
    return Hops(plan, table, list(numbering.goals), numbering.parts, _given(plan, table, np.array(numbering.times)))


class _Route(NamedTuple):
    """A journey, as far as it leads to the goals."""

    journey: Journey
    goals: list[str]
    links: list[tuple[str, str]]
    part: int | None

    @property
    def packets(self) -> int:
        return len(self.journey.arrival[self.journey.stream.source])

    def crossing(self, packet: int, tail: str, head: str) -> Crossing:
        arrival = self.journey.arrival
        return Crossing(self.journey.stream.id, tail, head, int(arrival[tail][packet]), int(arrival[head][packet]))

    def crossings(self) -> Iterator[Crossing]:
        return (self.crossing(packet, *link) for packet in range(self.packets) for link in self.links)


class _Numbering:
    """The fields of each hop, as routes are added."""

    def __init__(self, network: Network, deadlines: bool) -> None:
        self.network = network
        self.deadlines = deadlines
        self.streams = {name: number for number, name in enumerate(network.streams)}
        self.rows: list[dict[str, int]] = []
        self.times: list[int] = []
        self.goals: dict[tuple[int, int], int] = {}
        self.parts: list[int | None] = []
        self._branches: dict[tuple[int, str, bool], int] = {}
        self._arcs: dict[tuple[int, str], int] = {}

    def add(self, route: _Route, retries: dict[Crossing, list[int]]) -> None:
        index = self.network.index
        stream = route.journey.stream
        number = self.streams[stream.id]
        goal = {name: self.goals.setdefault((number, index[name]), len(self.goals)) for name in route.goals}
        due = min(stream.deadline, NO_DEADLINE) if stream.deadline and self.deadlines else NO_DEADLINE
        tree = len(self.rows)
        for packet in range(route.packets):
            into = {stream.source: -1}
            first = len(self.rows)
            for tail, head in route.links:
                crossing = route.crossing(packet, tail, head)
                times = [*retries.get(crossing, ()), crossing.time]
                into[head] = into[tail]
                for retry in reversed(range(len(times))):
                    row = self._arc(tree, tail, head, retry > 0, route.part)
                    row |= {"stream": number, "packet": first, "retry": retry, "before": into[head], "due": due}
                    into[head] = len(self.rows)
                    self.rows.append(row | {"goal": -1 if retry else goal.get(head, -1)})
                self.times += times

    def _arc(self, tree: int, tail: str, head: str, is_retry: bool, part: int | None) -> dict[str, int]:
        """The fields that all packets of a tree share on a link."""
        index = self.network.index
        branch = self._branches.setdefault((tree, tail, is_retry), len(self._branches))
        if branch == len(self.parts):
            self.parts.append(part)
        return {
            "tail": index[tail],
            "head": index[head],
            "link": self.network.link[index[tail], index[head]],
            "branch": branch,
            "arc": self._arcs.setdefault((branch, head), len(self._arcs)),
        }


def _links(journey: Journey, goals: list[str]) -> Iterator[tuple[str, str]]:
    """The links that lead to the goals, depth first."""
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
    for hop in reversed(range(len(rows))):
        end = rows[hop].setdefault("end", hop + 1)
        if rows[hop]["before"] >= 0:
            rows[rows[hop]["before"]].setdefault("end", end)
    return np.array([tuple(row[name] for name in HOP.names or ()) for row in rows], HOP).view(np.recarray)


def _given(plan: Plan, table: np.recarray, times: Ints) -> Schedule:
    network = plan.scenario.network
    slot = (times - 1) % len(plan.slots)
    modes = {
        (number, network.index[sent.node]): Mode(network.index[sent.node], sent.power_mw, network.mcs.index(sent.mcs))
        for number, each in enumerate(plan.slots)
        for sent in each.transmissions
    }
    return Schedule(len(plan.slots), slot, [modes[at] for at in zip(slot.tolist(), table.tail.tolist(), strict=True)])
