"""Minimum cuts in a network of broadcasts, each of which is one arc from a sender to all its listeners."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from mhwn_dsl.solver import Bools, Floats, Ints

UNITS = 10**6  # into which the largest supply is divided, since `maximum_flow` takes whole numbers
LEAST_SHORTFALL = 0.005  # of the supply


class Broadcasts(NamedTuple):
    sender: Ints
    listeners: sparse.csr_array  # (broadcast, node)
    capacity: Floats


def short_cuts(broadcasts: Broadcasts, goals: Ints, supplies: Floats) -> Bools:
    """Mark, by cut and node, the nearest minimum cut around each of the `goals` that cannot get its `supplies`."""
    count, nodes = broadcasts.listeners.shape
    scale = UNITS / supplies.sum(axis=1).max()
    origin = nodes + count
    broadcast, listener = broadcasts.listeners.nonzero()
    tail = np.concatenate([broadcasts.sender, nodes + broadcast, np.full(nodes, origin)]).astype(np.int32)
    head = np.concatenate([nodes + np.arange(count), listener, np.arange(nodes)]).astype(np.int32)
    room = np.append((broadcasts.capacity * scale).clip(max=UNITS), np.full(len(listener), UNITS))
    cuts = np.zeros((len(goals), nodes), bool)
    for cut, goal, supply in zip(cuts, goals.tolist(), supplies * scale, strict=True):
        graph = sparse.csr_array((np.append(room, supply).astype(np.int32), (tail, head)), (origin + 1, origin + 1))
        most = maximum_flow(graph, origin, goal)
        if most.flow_value < (1 - LEAST_SHORTFALL) * supply.sum():
            inside = breadth_first_order((graph - most.flow > 0).T, goal, return_predecessors=False)
            cut[inside[inside < nodes]] = True
    return np.unique(cuts[cuts.any(axis=1)], axis=0)
