"""The kernel that grows trees over the strongest links, as Prim's algorithm does."""

import heapq

import numpy as np

from mhwn_dsl.jit import kernel
from mhwn_dsl.network.arrays import Flags, Floats, Ints


@kernel
def grow(first_link: Ints, head: Ints, signal: Floats, relay: Flags, roots: Ints, goals: Flags) -> tuple[Ints, Ints]:
    """Add the strongest link from a tree to a node outside, again and again, until the trees hold every goal.

    A tie goes to the first node of the scenario, from the sender that joined first.

    Args:
        first_link: Where the links of each node begin, and where the last ones end.
        head: The receiver of each link.
        signal: The strength of each link.
        relay: Whether each node forwards.
        roots: The nodes that the trees grow from.
        goals: Whether each node must be reached.

    Returns:
        The nodes in the order in which they joined, and the parent of each.
    """
    outside = np.ones(len(relay), np.bool_)
    outside[roots] = False
    missing = np.count_nonzero(goals & outside)
    best = np.full(len(relay), -np.inf)
    parent = np.zeros(len(relay), np.int64)
    joined = np.zeros(len(relay), np.int64)
    count = 0
    frontier = [(0.0, 0)][:0]
    senders = roots
    while missing:
        for sender in senders:
            for link in range(first_link[sender], first_link[sender + 1]):
                if outside[head[link]] and signal[link] > best[head[link]]:
                    best[head[link]] = signal[link]
                    parent[head[link]] = sender
                    heapq.heappush(frontier, (-signal[link], head[link]))
        while frontier and not outside[frontier[0][1]]:
            heapq.heappop(frontier)
        if not frontier:
            break
        node = frontier[0][1]
        outside[node] = False
        missing -= goals[node]
        joined[count] = node
        senders = joined[count : count + relay[node]]
        count += 1
    return joined[:count], parent[joined[:count]]
