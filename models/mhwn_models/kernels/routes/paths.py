"""Single paths: the cheapest one of a stream, and those into which a flow decomposes."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from mhwn_dsl import InputError
from mhwn_dsl.network import Network
from mhwn_dsl.solver import Bools, Floats

EPSILON = 1e-9


def shortest_path(network: Network, stream: int, cost: Floats, usable: Bools) -> list[int]:
    """Return the links of the cheapest path to the last destination that a stream needs, if it takes the nearest.

    Args:
        network: The network.
        stream: The number of the stream.
        cost: That of each link, which is positive.
        usable: Marks the links that the path may have.
    """
    graph = sparse.csr_array((cost[usable], (network.tail[usable], network.head[usable])), network.gain.shape)
    distance, before = dijkstra(graph, indices=network.source[stream], return_predecessors=True)
    goals = np.flatnonzero(network.destination[stream])
    node = int(goals[np.argsort(distance[goals])[network.reach[stream] - 1]])
    links = []
    while (tail := int(before[node])) >= 0:
        links.append(network.link[tail, node])
        node = tail
    return links[::-1]


def paths_of(network: Network, stream: int, carried: Floats) -> Iterator[tuple[list[int], float]]:
    """Yield the paths of nodes and the amounts in a `stream`'s flow `carried`, shortest first. Cycles are left out."""
    graph = nx.DiGraph()
    for link in np.flatnonzero(carried > EPSILON):
        graph.add_edge(int(network.tail[link]), int(network.head[link]), left=float(carried[link]))
    count = len(network.nodes)
    surplus = np.bincount(network.head, carried, count) - np.bincount(network.tail, carried, count)
    source = int(network.source[stream])
    goal = int(np.argmax(np.where(network.destination[stream], surplus, -np.inf)))
    while source in graph and goal in graph and nx.has_path(graph, source, goal):
        nodes = nx.shortest_path(graph, source, goal)
        amount = min(graph.edges[step]["left"] for step in pairwise(nodes))
        for step in pairwise(nodes):
            graph.edges[step]["left"] -= amount
        graph.remove_edges_from([step for step in pairwise(nodes) if graph.edges[step]["left"] <= EPSILON])
        yield nodes, amount


def without_circles(network: Network, carried: Floats) -> Floats:
    """Return the flows `carried`, by stream and link, without what only runs in cycles."""
    lean = np.zeros_like(carried)
    for stream, flow in enumerate(carried):
        for nodes, amount in paths_of(network, stream, flow):
            lean[stream, [network.link[step] for step in pairwise(nodes)]] += amount
    return lean


def listed_paths(network: Network, carried: Floats) -> dict[str, list[dict[str, Any]]]:
    """Return the paths of the flows `carried` by the name of their stream, as a plan holds them."""
    return {
        name: [
            {"nodes": [network.nodes[node] for node in nodes], "amount": float(f"{amount:.12g}")}
            for nodes, amount in paths_of(network, stream, carried[stream])
        ]
        for stream, name in enumerate(network.streams)
    }


def require_unicast(network: Network) -> None:
    """Raise an InputError if a stream of the `network` must reach several destinations."""
    if len(several := np.flatnonzero(network.reach > 1)):
        raise InputError(
            f"Stream {network.streams[several[0]]!r} must reach several destinations, which this model cannot do. "
            "Use the model multicast, or give the stream `reach: 1` if any one of them will do."
        )
