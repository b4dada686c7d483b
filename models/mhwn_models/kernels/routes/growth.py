"""Cheap multicast trees for any number of destinations, grown one cheapest path at a time."""

from __future__ import annotations

import heapq

import numpy as np

from mhwn_dsl.jit import kernel, private_inner_kernel
from mhwn_dsl.solver import Bools, Floats, Ints
from mhwn_models.kernels.routes.steiner import Costs, Graph

AFRESH_EVERY = 8  # attempts


@kernel
def grow_tree(graph: Graph, costs: Costs, source: int, wanted: Bools, reach: int, biases: Floats, start: Ints) -> Ints:
    """Return the link into each node of the cheapest tree found, or -1. The search begins with the tree `start`.

    Each row of `biases` is one attempt. It scales the distance of each destination, and so the order in which they
    join. Most attempts keep the best tree's paths to the destinations that their row favours.
    """
    alone = costs.link + costs.node[graph.tail]
    for link in range(len(alone)):
        alone[link] += costs.link_set[costs.member[costs.first_member[link] : costs.first_member[link + 1]]].sum()
    best = start.copy()
    best_cost = _complete(graph, costs, alone, source, wanted, reach, np.ones(len(wanted)), best)
    for attempt in range(len(biases)):
        bias = biases[attempt]
        into = np.full(len(wanted), -1)
        if attempt % AFRESH_EVERY:
            for goal in range(len(wanted)):
                node = goal if wanted[goal] and bias[goal] < bias[source] else source
                while best[node] >= 0:
                    into[node] = best[node]
                    node = graph.tail[best[node]]
        cost = _complete(graph, costs, alone, source, wanted, reach, bias, into)
        if cost < best_cost:
            best = into
            best_cost = cost
    return best


@kernel
def _complete(
    graph: Graph, costs: Costs, alone: Floats, source: int, wanted: Bools, reach: int, bias: Floats, into: Ints
) -> float:
    """Join destinations to the tree `into` until it has `reach` of them, and return its cost."""
    link_set = costs.link_set.copy()
    sending = costs.node.copy()
    distance = np.full(len(into), np.inf)
    last = np.full(len(into), -1)
    changed = [source]  # the nodes of the tree whose links have become cheaper
    cost = 0.0
    for node in range(len(into)):
        if into[node] >= 0:
            cost += _pay(graph, costs, link_set, sending, into[node])
            reach -= wanted[node]
            changed.append(node)
    while reach > 0:
        _shorten_paths(graph, costs, alone, link_set, sending, source, changed, distance, last)
        node = -1
        nearest = np.inf
        for goal in range(len(into)):
            if wanted[goal] and into[goal] < 0 and distance[goal] * bias[goal] < nearest:
                node = goal
                nearest = distance[goal] * bias[goal]
        if node < 0:
            return np.inf
        changed = [node]
        while node != source and into[node] < 0:
            into[node] = last[node]
            cost += _pay(graph, costs, link_set, sending, last[node])
            reach -= wanted[node]
            node = graph.tail[last[node]]
            changed.append(node)
    return cost


@private_inner_kernel
def _pay(graph: Graph, costs: Costs, link_set: Floats, sending: Floats, link: int) -> float:
    cost = costs.link[link] + sending[graph.tail[link]]
    sending[graph.tail[link]] = 0.0
    for member in range(costs.first_member[link], costs.first_member[link + 1]):
        cost = cost + link_set[costs.member[member]]
        link_set[costs.member[member]] = 0.0
    return cost


@kernel
def _shorten_paths(
    graph: Graph,
    costs: Costs,
    alone: Floats,
    link_set: Floats,
    sending: Floats,
    source: int,
    changed: list[int],
    distance: Floats,
    last: Ints,
) -> None:
    """Update the `distance` from the tree by Dijkstra's algorithm, starting from its `changed` nodes."""
    queue = [(0.0, node) for node in changed]
    heapq.heapify(queue)
    for node in changed:
        distance[node] = 0.0
    while queue:
        far, node = heapq.heappop(queue)
        if far > distance[node] or not (graph.relay[node] or node == source):
            continue
        for link in range(graph.first_link[node], graph.first_link[node + 1]):
            further = far + alone[link]
            if far == 0:  # only a node of the tree can have paid for anything
                further = sending[node] + costs.link[link]
                for member in range(costs.first_member[link], costs.first_member[link + 1]):
                    further += link_set[costs.member[member]]
            if further < distance[graph.head[link]]:
                distance[graph.head[link]] = further
                last[graph.head[link]] = link
                heapq.heappush(queue, (further, graph.head[link]))
