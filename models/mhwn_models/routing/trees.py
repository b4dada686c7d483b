"""Multicast trees as sets of links."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mhwn_dsl.network import Network, Scenario
from mhwn_dsl.solver import Bools
from mhwn_models.pricing.compatible_set import Links, children


class Tree(NamedTuple):
    stream: int
    links: Links


def trees_of(uses: Bools) -> list[Tree]:
    return [Tree(stream, frozenset(np.flatnonzero(links).tolist())) for stream, links in enumerate(uses)]


def tree_links(network: Network, stream: int, links: Iterable[int]) -> Links:
    """Among these links, the tree of fewest hops to the nearest destinations that the stream needs."""
    leaving = children(network, links)
    source = int(network.source[stream])
    into = {source: -1}
    queue = [source]
    for node in queue:
        for link in sorted(leaving.get(node, ())) if network.may_send[stream, node] else ():
            if (head := int(network.head[link])) not in into:
                into[head] = link
                queue.append(head)
    tree = set()
    for node in [node for node in queue if network.destination[stream, node]][: network.reach[stream]]:
        while node != source and into[node] not in tree:
            tree.add(into[node])
            node = int(network.tail[into[node]])
    return frozenset(tree)


def tree_within(network: Network, stream: int, links: Bools) -> Bools:
    """`tree_links`, for a mask."""
    return mask(network, tree_links(network, stream, np.flatnonzero(links).tolist()))


def candidate_trees(scenario: Scenario) -> list[list[Links]]:
    """Each stream's candidates, less the branches that it does not need."""
    network = scenario.network
    index = scenario.network.index
    return [
        [
            tree_links(network, number, [network.link[index[tail], index[head]] for tail, head in tree])
            for tree in stream.candidates
        ]
        for number, stream in enumerate(scenario.streams)
    ]


def mask(network: Network, links: Links) -> Bools:
    marked = np.zeros(len(network.tail), bool)
    marked[list(links)] = True
    return marked


def certain_destinations(network: Network) -> Bools:
    """(stream, node): those that every route reaches, since their stream may leave none out."""
    return network.destination & (network.reach == network.destination.sum(axis=1))[:, None]
