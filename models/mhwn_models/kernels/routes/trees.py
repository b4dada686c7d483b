"""Multicast trees as sets of links."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mhwn_dsl.network import Network, Scenario, fixed_trees
from mhwn_dsl.solver import Bools, Floats
from mhwn_models.kernels.slots.compatible_set import Links, children


class Tree(NamedTuple):
    """A stream's route, which is a tree unless its rows ask for more. `values` has (name, cell, value) of variables."""

    stream: int
    links: Links
    values: tuple[tuple[str, int, float], ...] = ()


def trees_of(uses: Bools) -> list[Tree]:
    """Return the tree of each stream, given the links that each `uses`."""
    return [Tree(stream, frozenset(np.flatnonzero(links).tolist())) for stream, links in enumerate(uses)]


def tree_links(network: Network, stream: int, links: Iterable[int], *, spare: bool = False) -> Links:
    """Return the tree of fewest hops, among some links, to the nearest destinations that a stream needs.

    Args:
        network: The network.
        stream: The number of the stream.
        links: The links that the tree may use.
        spare: Whether to keep the branches to further destinations too.
    """
    leaving = children(network, links)
    source = int(network.source[stream])
    into = {source: -1}
    queue = [source]
    for node in queue:
        for link in sorted(leaving.get(node, ())) if network.may_send[stream, node] else ():
            if (head := int(network.head[link])) not in into:
                into[head] = link
                queue.append(head)
    reached = [node for node in queue if network.destination[stream, node]]
    tree = set()
    for node in reached if spare else reached[: network.reach[stream]]:
        while node != source and into[node] not in tree:
            tree.add(into[node])
            node = int(network.tail[into[node]])
    return frozenset(tree)


def trees_within(network: Network, uses: Bools) -> Bools:
    """Cut each stream's route in `uses` down to the tree of fewest hops on a `network`."""
    return routes_of(network, [Tree(stream, tree_links(network, stream, links)) for stream, links, _ in trees_of(uses)])


def routes_of(network: Network, trees: Iterable[Tree]) -> Bools:
    """Return the links of some `trees` as an array over those trees and the links of a `network`."""
    return np.array([mask(network, tree.links) for tree in trees])


def broadcasts_on(network: Network, links: Iterable[int], demand: Floats) -> Iterator[tuple[float, Links]]:
    """Yield the amounts and listeners by which the senders on a route's `links` meet each link's `demand`.

    A sender's links share data as far as their demands allow. The links are those of the `network`.
    """
    for own in children(network, links).values():
        amounts = {link: demand.item(link) for link in own}
        for below, upto in pairwise(sorted({0.0, *amounts.values()})):
            yield upto - below, frozenset(link for link in own if amounts[link] >= upto) if below else own


def candidate_trees(scenario: Scenario, routing: str | None = "trees") -> list[list[Links]]:
    """List, for each stream, the trees that its route must lie within. An empty list leaves the route free.

    Args:
        scenario: The network and its streams.
        routing: The model's option. Under `fixed`, each stream has one tree.

    Returns:
        The trees, less the branches that lead to no destination.
    """
    network = scenario.network

    def pruned(stream: int, tree: Iterable[tuple[str, str]]) -> Links:
        links = [network.link[network.index[tail], network.index[head]] for tail, head in tree]
        return tree_links(network, stream, links, spare=True)

    if routing == "fixed":
        pairs = zip(scenario.streams, trees_of(fixed_trees(scenario)), strict=True)
        return [[pruned(tree.stream, stream.tree) if stream.tree else tree.links] for stream, tree in pairs]
    return [
        [pruned(number, tree) for tree in stream.candidates if routing == "trees"]
        for number, stream in enumerate(scenario.streams)
    ]


def fixed_links(scenario: Scenario) -> Bools:
    """Mark, by stream and link, what fixed routing lets the streams of a `scenario` use."""
    return np.array([mask(scenario.network, tree) for (tree,) in candidate_trees(scenario, "fixed")])


def has_spare_destinations(network: Network, stream: int, links: Links) -> bool:
    """Whether the tree with these `links` reaches more destinations than the `stream` needs."""
    return bool(network.destination[stream, network.head[list(links)]].sum() > network.reach[stream])


def routing_on(scenario: Scenario, routing: str | None) -> str | None:
    """Return the `routing`, or `trees` if it is `fixed` but a given tree leaves a choice of destinations."""
    for stream in scenario.streams if routing == "fixed" else ():
        if len({head for _, head in stream.tree or ()} & set(stream.destinations)) > stream.reach:
            return "trees"
    return routing


def mask(network: Network, links: Links) -> Bools:
    """Return an array over the links of a `network` that is true at these `links`."""
    marked = np.zeros(len(network.tail), bool)
    marked[list(links)] = True
    return marked


def certain_destinations(network: Network) -> Bools:
    """Mark, by stream and node, the destinations of the streams that must reach all of theirs."""
    return network.destination & (network.reach == network.destination.sum(axis=1))[:, None]
