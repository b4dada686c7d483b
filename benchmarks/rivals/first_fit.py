"""First fit under the SINR rule, with random restarts on all cores."""

import os
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import numpy as np

from benchmarks.rivals import cliques
from benchmarks.rivals.problem import Problem, Result, Schedule
from mhwn_dsl.jit import kernel
from mhwn_dsl.solver import Floats, Ints

NOISES = (0.02, 0.1, 0.3, 1.0)  # standard deviations of the logarithm of a priority


def solve(problem: Problem, deadline: float) -> Result:
    """Restart until the frame meets the bound, or `time.perf_counter()` passes the deadline."""
    broadcasts = _Broadcasts(problem)
    bound = cliques.bound(problem)
    found: list[Result] = []

    def shortest() -> int:
        return min((result.schedule.length for result in found), default=len(broadcasts.link) + 1)

    def restart(seed: int) -> None:
        random = np.random.default_rng(seed)
        for turn in count(seed):
            if schedule := broadcasts.fit(turn, random, shortest() - 1):
                found.append(Result(schedule, time.perf_counter(), bound))
            if shortest() <= bound or time.perf_counter() > deadline:
                return

    with ThreadPoolExecutor() as pool:
        list(pool.map(restart, range(os.cpu_count() or 1)))
    return min(found, key=lambda result: result.schedule.length)


class _Broadcasts:
    """What each node sends of each stream. The receptions of broadcast `i` are `starts[i]` to `starts[i + 1]`."""

    def __init__(self, problem: Problem) -> None:
        network = problem.network
        self.problem = problem
        self.stream, self.link = np.nonzero(problem.trees)
        firsts = np.flatnonzero(np.diff(self.stream * len(network.nodes) + network.tail[self.link], prepend=-1))
        self.starts = np.append(firsts, len(self.link))
        self.tail = network.tail[self.link]
        self.head = network.head[self.link]
        self.room = problem.room[self.link]
        self.priorities = [np.maximum.reduceat(each, firsts) for each in self._difficulties()]

    def _difficulties(self) -> list[Floats]:
        """Of each reception: the load that it conflicts with, the load that disturbs it, and its link's weakness."""
        problem = self.problem
        links = problem.links
        tail = problem.network.tail[links]
        head = problem.network.head[links]
        load = problem.trees[:, links].sum(axis=0)
        exclusive = problem.conflicts(links) | (tail[:, None] == tail)
        room = np.maximum(problem.room[links], 1e-9 * problem.network.noise)
        share = np.minimum(problem.signal[np.ix_(tail, head)] / room, 1)
        disturbing = np.where(exclusive, 1, np.maximum(share, share.T))
        place = np.searchsorted(links, self.link)
        return [each[place] for each in (exclusive @ load, disturbing @ load, 1 / room)]

    def fit(self, turn: int, random: np.random.Generator, most_slots: int) -> Schedule | None:
        """One pass, hardest first. The turns go through every priority, way of splitting and noise."""
        turn, kind = divmod(turn, len(self.priorities))
        turn, splits = divmod(turn, 2)
        priority = self.priorities[kind]
        order = np.argsort(-priority * random.lognormal(0, NOISES[turn % len(NOISES)], len(priority)))
        slot = _fit(order, self.starts, self.tail, self.head, self.room, self.problem.signal, bool(splits), most_slots)
        return Schedule(self.stream, self.link, slot) if len(slot) else None


@kernel
def _fit(
    order: Ints, starts: Ints, tail: Ints, head: Ints, room: Floats, signal: Floats, splits: bool, most_slots: int
) -> Ints:
    """The slot of each reception, or nothing if `most_slots` are too few.

    A broadcast takes the first slot in which all its children hear it. One that `splits` takes each slot in which
    some further child does.
    """
    nodes = len(signal)
    slot_of = np.full(len(tail), -1)
    busy = np.zeros((most_slots, nodes), np.bool_)
    power = np.zeros((most_slots, nodes))  # that arrives at each node
    # The receptions of a slot are a linked list.
    latest = np.full(most_slots, -1)
    earlier = np.full(len(tail), -1)
    limit = np.zeros(len(tail))  # on all the power at its listener, that of its own sender included
    for broadcast in order:
        children = range(starts[broadcast], starts[broadcast + 1])
        sender = tail[starts[broadcast]]
        waiting = len(children)
        for slot in range(most_slots):
            if busy[slot, sender]:
                continue
            hearing = 0
            for child in children:
                listener = head[child]
                hearing += slot_of[child] < 0 and not busy[slot, listener] and power[slot, listener] <= room[child]
            if hearing < (1 if splits else waiting):
                continue
            other = latest[slot]
            while other >= 0 and power[slot, head[other]] + signal[sender, head[other]] <= limit[other]:
                other = earlier[other]
            if other >= 0:
                continue
            for child in children:
                listener = head[child]
                if slot_of[child] < 0 and not busy[slot, listener] and power[slot, listener] <= room[child]:
                    slot_of[child] = slot
                    busy[slot, listener] = True
                    limit[child] = room[child] + signal[sender, listener]
                    earlier[child] = latest[slot]
                    latest[slot] = child
            busy[slot, sender] = True
            for node in range(nodes):
                power[slot, node] += signal[sender, node]
            waiting -= hearing
            if not waiting:
                break
        if waiting:
            return slot_of[:0]
    return slot_of
