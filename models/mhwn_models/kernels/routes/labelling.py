"""The cheapest path that fits some knapsacks, by label setting."""

from __future__ import annotations

import heapq

import numpy as np

from mhwn_dsl.jit import kernel
from mhwn_dsl.solver import Bools, Floats, Ints


@kernel
def cheapest_path(
    first_arc: Ints, head: Ints, cost: Floats, weights: Floats, source: int, goals: Bools, most_labels: int
) -> tuple[Ints, float]:
    """Find the cheapest path from a source to any goal.

    Args:
        first_arc: Where the arcs of each node begin, and where the last end. Arcs may be parallel.
        head: The node that each arc enters.
        cost: That of each arc, which is not negative.
        weights: By arc and knapsack. Each knapsack has a capacity of 1.
        source: The first node.
        goals: The nodes at which the path may end.
        most_labels: When to give up.

    Returns:
        The arcs and their cost. If the search finds no path, it returns no arcs and a lower bound on the cost.
    """
    load = np.zeros((most_labels, weights.shape[1]))
    parent, arc_in, older = np.full((3, most_labels), -1)
    newest = np.full(len(goals), -1)  # of the labels that are settled at each node
    queue = [(0.0, 0, source)]
    count = 1
    while queue:
        reached, label, node = heapq.heappop(queue)
        if _is_dominated(load, label, newest[node], older):
            continue
        if goals[node]:
            arcs = []
            while label:
                arcs.append(arc_in[label])
                label = parent[label]
            return np.array(arcs), reached
        older[label] = newest[node]
        newest[node] = label
        for arc in range(first_arc[node], first_arc[node + 1]):
            if count == most_labels:
                return np.zeros(0, np.int64), reached
            fits = True
            for row in range(weights.shape[1]):
                load[count, row] = load[label, row] + weights[arc, row]
                fits = fits and load[count, row] <= 1 + 1e-9
            if fits and not _is_dominated(load, count, newest[head[arc]], older):
                parent[count] = label
                arc_in[count] = arc
                heapq.heappush(queue, (reached + cost[arc], count, head[arc]))
                count += 1
    return np.zeros(0, np.int64), np.inf


@kernel
def _is_dominated(load: Floats, label: int, settled: int, older: Ints) -> bool:
    """Whether a settled label, which costs no more, also loads no knapsack more."""
    while settled >= 0:
        lighter = True
        for row in range(load.shape[1]):
            lighter = lighter and load[settled, row] <= load[label, row] + 1e-12
        if lighter:
            return True
        settled = older[settled]
    return False
