"""A compact model on OR-Tools CP-SAT, started from first fit. It cannot share a process with highspy."""

import math
import os
import time
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from benchmarks.rivals import cliques, first_fit
from benchmarks.rivals.problem import Problem, Result, Schedule

FIRST_FIT_SHARE = 0.03  # of the time
SCALE = 2**24  # a link's room for interference, as a whole number
MOST_RECEPTIONS = 1_000_000  # variables; a larger model takes gigabytes, and is not presolved within minutes

Literal = Any


def solve(problem: Problem, deadline: float) -> Result:
    """Search until the frame is proven, or `time.perf_counter()` passes the deadline."""
    now = time.perf_counter()
    start = first_fit.solve(problem, now + FIRST_FIT_SHARE * (deadline - now))
    if start.optimal:
        return replace(start, remark="first fit met its bound")
    return improve(problem, start, deadline)


def improve(problem: Problem, start: Result, deadline: float) -> Result:
    """The better frame and bound of the `start` and of CP-SAT."""
    frame = _Frame(problem, start)
    if start.schedule.length * sum(len(each.links) for each in frame.broadcasts) > MOST_RECEPTIONS:
        return replace(start, remark="too large to build")
    for slot in range(start.schedule.length):
        if time.perf_counter() > deadline:
            return replace(start, remark="not built in time")
        frame.add_slot(slot)
    frame.add_demands()
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = max(deadline - time.perf_counter(), 0)
    solver.parameters.num_workers = os.cpu_count() or 1
    incumbent = _Incumbent(frame, start)
    status = solver.solve(frame.model, incumbent)
    if status in (cp_model.INFEASIBLE, cp_model.MODEL_INVALID):
        raise RuntimeError(f"CP-SAT calls a model with a known solution {solver.status_name(status)}")
    return replace(incumbent.best, bound=max(start.bound, math.ceil(solver.best_objective_bound - 1e-6)))


@dataclass(frozen=True)
class _Broadcast:
    """A node's sending of any of some interchangeable streams, and the links that may hear it."""

    sender: int
    links: tuple[int, ...]
    streams: tuple[int, ...]


def _broadcasts(problem: Problem) -> list[_Broadcast]:
    network = problem.network
    fixed = problem.routing == "fixed"
    allowed = problem.trees if fixed else network.may_send[:, network.tail] & (network.head != network.source[:, None])
    links = defaultdict(list)
    for stream, link in np.argwhere(allowed).tolist():
        links[stream, int(network.tail[link])].append(link)
    streams = defaultdict(list)
    for (stream, sender), heard in links.items():
        # With three children, each could hear enough slots although no stream reaches them all.
        merges = fixed and len(heard) <= 2
        streams[sender, tuple(heard), None if merges else stream].append(stream)
    return [_Broadcast(sender, heard, tuple(each)) for (sender, heard, _), each in streams.items()]


class _Frame:
    """The model, over as many slots as the start has. Every variable has the start's value as its hint.

    As in the product, a node may repeat a packet for different children, so the bound is for the same problem.
    """

    def __init__(self, problem: Problem, start: Result) -> None:
        network = problem.network
        self.problem = problem
        self.model = cp_model.CpModel()
        self.bound = start.bound
        self.tail: list[int] = network.tail.tolist()
        self.head: list[int] = network.head.tolist()
        self.broadcasts = _broadcasts(problem)
        self.links = sorted({link for each in self.broadcasts for link in each.links})
        self.senders = sorted({each.sender for each in self.broadcasts})
        self.pinned = cliques.largest_clique(problem)
        self.start = self._with_pinned_first(start.schedule)
        self.cliques = self._link_cliques()
        self.interferers = {link: self._interferers(link) for link in self.links}
        self.used: list[Literal] = []
        self.receptions: dict[tuple[_Broadcast, int], list[Literal]] = defaultdict(list)  # by link, then slot

    def add_slot(self, slot: int) -> None:
        model = self.model
        used = self._flag(True)
        if self.used:
            model.add_implication(used, self.used[-1])
        self.used.append(used)
        sending, hearing = self._add_broadcasts(slot)
        at_node = defaultdict(list, {node: [sends] for node, sends in sending.items()})
        for link, hears in hearing.items():
            at_node[self.head[link]].append(hears)
        for literals in [*at_node.values(), *([hearing[link] for link in clique] for clique in self.cliques)]:
            model.add_at_most_one([*literals, ~used])
        for link, (drowning, disturbing, shares) in self.interferers.items():
            model.add_bool_and([~sending[node] for node in drowning]).only_enforce_if(hearing[link])
            if sum(shares) > SCALE:
                interference = cp_model.LinearExpr.weighted_sum([sending[node] for node in disturbing], shares)
                model.add(interference <= SCALE).only_enforce_if(hearing[link])

    def add_demands(self) -> None:
        """Every link of a tree hears its stream once, in a frame that is as short as can be."""
        model = self.model
        routes = None if self.problem.routing == "fixed" else self._add_routes()
        arriving = defaultdict(list)
        for (broadcast, link), slots in self.receptions.items():
            demand = len(broadcast.streams) if routes is None else routes[broadcast.streams[0], link]
            model.add(cp_model.LinearExpr.sum(slots) == demand)
            for stream in broadcast.streams:
                arriving[stream, self.head[link]].append(slots)
        # Slots are interchangeable, so the receptions of a clique may as well take the first ones.
        for slot, reception in enumerate(self.pinned):
            model.add_exactly_one(slots[slot] for slots in arriving[reception])
        model.add_bool_and(self.used[: self.bound])
        model.minimize(cp_model.LinearExpr.sum(self.used))

    def schedule(self, values: list[int]) -> Schedule:
        """The schedule of a solution, from the value of each variable."""
        found = []
        for (broadcast, link), slots in self.receptions.items():
            heard = [slot for slot, hears in enumerate(slots) if values[hears.index]]
            # Slots that both children hear go first, so that they count for the same stream at each.
            shared = [self.receptions[broadcast, other] for other in broadcast.links]
            heard.sort(key=lambda slot: not all(values[each[slot].index] for each in shared))
            found += [(stream, link, slot) for stream, slot in zip(broadcast.streams, heard, strict=False)]
        streams, links, numbers = np.array(found).T
        return Schedule(streams, links, np.unique(numbers, return_inverse=True)[1])

    def _add_broadcasts(self, slot: int) -> tuple[dict[int, Literal], dict[int, Literal]]:
        """Whether each node sends in the slot, and whether each link is heard."""
        here = self.start.slot == slot
        hinted = set(zip(self.start.stream[here].tolist(), self.start.link[here].tolist(), strict=True))
        by_sender = defaultdict(list)
        by_link = defaultdict(list)
        for broadcast in self.broadcasts:
            hints = [any((stream, link) in hinted for stream in broadcast.streams) for link in broadcast.links]
            hears = [self._flag(hint) for hint in hints]
            sends = hears[0]
            if len(hears) > 1:
                sends = self._flag(any(hints))
                self.model.add_bool_and([~each for each in hears]).only_enforce_if(~sends)
                self.model.add_bool_or([*hears, ~sends])
            by_sender[broadcast.sender].append(sends)
            for link, each in zip(broadcast.links, hears, strict=True):
                by_link[link].append(each)
                self.receptions[broadcast, link].append(each)
        links = {link for _, link in hinted}
        senders = {self.tail[link] for link in links}
        sending = {node: self._one_of(each, node in senders) for node, each in by_sender.items()}
        hearing = {link: self._one_of(each, link in links) for link, each in by_link.items()}
        return sending, hearing

    def _add_routes(self) -> dict[tuple[int, int], Literal]:
        """Whether each stream uses each link. A node has one parent at most, which is nearer to the source."""
        model = self.model
        network = self.problem.network
        routes = {
            (each.streams[0], link): self._flag(self.problem.trees[each.streams[0], link])
            for each in self.broadcasts
            for link in each.links
        }
        for stream, source in enumerate(network.source):
            links = [link for link in self.links if (stream, link) in routes]
            hops = self._hops(stream)
            depth = [model.new_int_var(0, len(network.nodes), "") for _ in network.nodes]
            reached = [self._flag(node in hops) for node in range(len(network.nodes))]
            for node, wanted in enumerate(network.destination[stream]):
                model.add_hint(depth[node], hops.get(node, 0))
                if node != source:
                    parents = [routes[stream, link] for link in links if self.head[link] == node]
                    model.add_exactly_one([*parents, ~reached[node]])
                if wanted or node == source:
                    model.add_bool_and(reached[node])
                else:
                    children = [routes[stream, link] for link in links if self.tail[link] == node]
                    model.add_bool_or([*children, ~reached[node]])
            for link in links:
                model.add_implication(routes[stream, link], reached[self.tail[link]])
                model.add(depth[self.head[link]] > depth[self.tail[link]]).only_enforce_if(routes[stream, link])
        return routes

    def _hops(self, stream: int) -> dict[int, int]:
        """From the source to each node of the start's tree."""
        links = np.flatnonzero(self.problem.trees[stream])
        hops = {int(self.problem.network.source[stream]): 0}
        while len(hops) <= len(links):
            hops |= {self.head[link]: hops[self.tail[link]] + 1 for link in links if self.tail[link] in hops}
        return hops

    def _with_pinned_first(self, schedule: Schedule) -> Schedule:
        listeners = self.problem.network.head[schedule.link]
        slot_of = dict(zip(zip(schedule.stream, listeners, strict=True), schedule.slot, strict=True))
        order = list(dict.fromkeys([*(slot_of[reception] for reception in self.pinned), *range(schedule.length)]))
        return replace(schedule, slot=np.argsort(order)[schedule.slot])

    def _link_cliques(self) -> set[tuple[int, ...]]:
        """Links of which a slot has one at most. Of those from one sender, the busiest stands for all."""
        links = np.array(self.links)
        load = self.problem.trees.sum(axis=0)
        grown = (
            sorted(links[row].tolist(), key=load.__getitem__) for row in cliques.greedy_cliques(self.problem, links)
        )
        return {tuple(sorted({self.tail[link]: link for link in clique}.values())) for clique in grown}

    def _interferers(self, link: int) -> tuple[list[int], list[int], list[int]]:
        """The senders that drown a link alone, the others, and the share of its room that each of those takes.

        Shares are rounded down, so no schedule is cut off and the bound holds. The verifier judges the other side.
        """
        others = np.setdiff1d(self.senders, [self.tail[link], self.head[link]])
        power = self.problem.signal[others, self.head[link]]
        drowns = power >= self.problem.room[link] * (1 + 1 / SCALE)
        shares = np.floor(SCALE * power[~drowns] / self.problem.room[link]).astype(int)
        return others[drowns].tolist(), others[~drowns].tolist(), shares.tolist()

    def _flag(self, hint: bool) -> Literal:
        flag = self.model.new_bool_var("")
        self.model.add_hint(flag, bool(hint))
        return flag

    def _one_of(self, literals: list[Literal], hint: bool) -> Literal:
        """The sum of literals of which one at most is true."""
        if len(literals) == 1:
            return literals[0]
        total = self._flag(hint)
        self.model.add_exactly_one([*literals, ~total])
        return total


class _Incumbent(cp_model.CpSolverSolutionCallback):
    def __init__(self, frame: _Frame, start: Result) -> None:
        super().__init__()
        self.frame = frame
        self.best = start

    def on_solution_callback(self) -> None:
        if self.objective_value < self.best.schedule.length:
            schedule = self.frame.schedule(list(self.response_proto.solution))
            self.best = Result(schedule, time.perf_counter(), self.best.bound)
