"""The cheapest tree to many destinations, exactly, by branching on cuts with bounds from dual ascent.

Here every cost is that of a set of links, and a link is open once all its sets are paid for. A tree must enter every
set of nodes that holds a destination but not the source. Taking the cheapest way in off the costs of all ways in keeps
a valid bound.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mhwn_dsl.jit import kernel, private_inner_kernel
from mhwn_dsl.solver import Bools, Floats, Ints

FREE = 1e-10


class SetCostGraph(NamedTuple):
    """The links that a stream may use, in order of head."""

    first_into: Ints  # of each node
    tail: Ints
    first_set: Ints  # of each link, in `link_set`
    link_set: Ints


@kernel
def cheapest_cover(
    graph: SetCostGraph, price: Floats, source: int, goals: Ints, ceiling: float, effort: int
) -> tuple[Bools, float, float]:
    """Return the open links of the cheapest solution under `ceiling`, its cost, and a lower bound on that cost."""
    links = len(graph.tail)
    depths = len(price) + 2
    unpaid = np.empty((depths, len(price)))
    spent = np.zeros(depths)
    ways = np.empty((depths, links), np.int64)
    bounds = np.empty((depths, links))
    count = np.zeros(depths, np.int64)
    cursor = np.zeros(depths, np.int64)
    barred = np.zeros(links, np.bool_)
    best = np.zeros(links, np.bool_)
    for link_set in range(len(price)):
        unpaid[0, link_set] = price[link_set]
    depth = 0
    fresh = True
    floor = 0.0
    while depth >= 0:
        if fresh:
            effort = effort - 1
            fresh = False
            cursor[depth] = 0
            room = ceiling - spent[depth] - 1e-9
            count[depth], bound = _ascend(graph, unpaid[depth], barred, source, goals, room, ways[depth], bounds[depth])
            floor = floor if depth else bound
            if count[depth] < 0 and room > 0:
                ceiling = spent[depth]
                for link in range(links):
                    best[link] = _cost(graph, unpaid[depth], link) <= FREE
            if effort < 0:
                return best, ceiling, min(floor, ceiling)
        if cursor[depth]:
            barred[ways[depth, cursor[depth] - 1]] = True
        if cursor[depth] >= count[depth] or spent[depth] + bounds[depth, cursor[depth]] >= ceiling - 1e-9:
            for way in range(cursor[depth]):
                barred[ways[depth, way]] = False
            depth -= 1
            continue
        link = ways[depth, cursor[depth]]
        cursor[depth] += 1
        spent[depth + 1] = spent[depth] + _cost(graph, unpaid[depth], link)
        for link_set in range(len(price)):
            unpaid[depth + 1, link_set] = unpaid[depth, link_set]
        for member in range(graph.first_set[link], graph.first_set[link + 1]):
            unpaid[depth + 1, graph.link_set[member]] = 0.0
        depth = depth + 1
        fresh = True
    return best, ceiling, ceiling - 1e-9


@kernel
def _ascend(
    graph: SetCostGraph,
    unpaid: Floats,
    barred: Bools,
    source: int,
    goals: Ints,
    room: float,
    ways: Ints,
    bounds: Floats,
) -> tuple[int, float]:
    """A bound on what is left to pay, and how many `ways` there are to branch on: 0 if it passes `room`, -1 if done.

    The ways are those into the most expensive cut, in order of their `bounds`.
    """
    residual = unpaid.copy()
    bound = 0.0
    count = -1
    inside = np.zeros(len(graph.first_into), np.bool_)
    queue = np.empty(len(graph.first_into), np.int64)
    cut = np.empty(len(graph.tail), np.int64)
    urgency = np.zeros(len(goals))
    for goal in range(len(goals)):
        size, step = _cut(graph, unpaid, barred, source, goals[goal], inside, queue, cut)
        if step == np.inf:
            return 0, np.inf
        urgency[goal] = step / size if size > 0 else 0.0
        if size > 0 and urgency[goal] >= urgency.max():
            count = size
            for way in range(size):
                ways[way] = cut[way]
    while urgency.max() > 0:
        goal = int(urgency.argmax())
        size, step = _cut(graph, residual, barred, source, goals[goal], inside, queue, cut)
        if size < 0 or step / size < urgency[goal] * 0.999:
            urgency[goal] = step / size if size > 0 else 0.0
            continue
        bound += step
        if bound >= room:
            return 0, bound
        _take_off(graph, residual, cut, size, step)
    for way in range(count):  # insertion sort
        link = ways[way]
        place = way
        least = bound + _cost(graph, residual, link)
        while place and bounds[place - 1] > least:
            ways[place] = ways[place - 1]
            bounds[place] = bounds[place - 1]
            place = place - 1
        ways[place] = link
        bounds[place] = least
    return count, bound


@private_inner_kernel
def _cut(
    graph: SetCostGraph, price: Floats, barred: Bools, source: int, goal: int, inside: Bools, queue: Ints, cut: Ints
) -> tuple[int, float]:
    """The links into the nodes that reach the goal for free, and the least cost among them; -1 if the source does."""
    queue[0] = goal
    inside[goal] = True
    queued = 1
    done = 0
    size = 0
    while done < queued and not inside[source]:
        for link in range(graph.first_into[queue[done]], graph.first_into[queue[done] + 1]):
            if not barred[link] and not inside[graph.tail[link]]:
                if _cost(graph, price, link) <= FREE:
                    queue[queued] = graph.tail[link]
                    inside[graph.tail[link]] = True
                    queued = queued + 1
                else:
                    cut[size] = link
                    size = size + 1
        done += 1
    kept = 0
    least = np.inf
    for way in range(0 if inside[source] else size):
        if not inside[graph.tail[cut[way]]]:
            least = min(least, _cost(graph, price, cut[way]))
            cut[kept] = cut[way]
            kept += 1
    reached = inside[source]
    for position in range(queued):
        inside[queue[position]] = False
    return (-1, 0.0) if reached else (kept, least)


@kernel
def _take_off(graph: SetCostGraph, residual: Floats, cut: Ints, size: int, step: float) -> None:
    """Lower the set costs so that each link of the cut loses at least `step`. Sets that many links share come first."""
    taken = np.zeros(len(residual))
    for way in range(size):
        members = range(graph.first_set[cut[way]], graph.first_set[cut[way] + 1])
        missing = step
        for member in members:
            missing -= taken[graph.link_set[member]]
        for member in members:
            link_set = graph.link_set[member]
            part = min(max(missing, 0.0), residual[link_set])
            residual[link_set] = residual[link_set] - part
            taken[link_set] = taken[link_set] + part
            missing = missing - part


@private_inner_kernel
def _cost(graph: SetCostGraph, price: Floats, link: int) -> float:
    cost = 0.0
    for member in range(graph.first_set[link], graph.first_set[link + 1]):
        cost += price[graph.link_set[member]]
    return cost
