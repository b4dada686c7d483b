"""Shortest paths to the destinations of a network, over the nodes that relay."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csgraph, csr_array

from mhwn_dsl.network.arrays import Floats, Network


def distances_to(
    network: Network, targets: Sequence[int], lengths: Floats | None = None, wired: Sequence[int] = ()
) -> Floats:
    """Return the shortest distance from each node of the `network` to the `targets`, as (target, node).

    Paths pass only nodes that relay. The links' `lengths` are above 0; without them, the distances count hops.
    The `wired` nodes have no distance between them.
    """
    if lengths is None:
        lengths = np.ones(len(network.tail))
    size = len(network.nodes)
    # Links from a node that does not relay start at a copy of it, which no link enters.
    tail = np.where(network.relay[network.tail], network.tail, network.tail + size)
    # Wires lead to and from one more node. Dijkstra's search takes a stored 0 for a link.
    ends = np.array(wired, dtype=int)
    hub = np.full(len(ends), 2 * size)
    links = (np.concatenate([network.head, ends, hub]), np.concatenate([tail, hub, ends]))
    backwards = csr_array((np.pad(lengths, (0, 2 * len(ends))), links), shape=(2 * size + 1, 2 * size + 1))
    distances = csgraph.dijkstra(backwards, indices=targets)
    distances = np.minimum(distances[:, :size], distances[:, size:-1])
    # What starts on the wires may leave through any of their nodes, also one that does not relay.
    distances[:, ends] = distances[:, ends].min(axis=1, keepdims=True, initial=np.inf)
    return distances


def destinations(network: Network) -> list[int]:
    """Return the nodes at which some stream of the `network` ends."""
    return np.flatnonzero(network.destination.any(axis=0)).tolist()


def stream_costs(network: Network, costs: Floats) -> Floats:
    """Return each stream's cost to the last destination that it needs, from `costs` as (destination, node)."""
    streams = zip(network.source, network.destination[:, destinations(network)], network.reach, strict=True)
    return np.array([np.sort(costs[wanted, source])[reach - 1] for source, wanted, reach in streams])
