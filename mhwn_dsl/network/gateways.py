"""The fixed paths of a gateway mesh, grown over the fastest links (Pióro et al. 2014, 7.1)."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache

import numpy as np

from mhwn_dsl.errors import InputError
from mhwn_dsl.network.arrays import Flags, Network
from mhwn_dsl.network.problems import first_few
from mhwn_dsl.network.routes import require_linked_tree, require_reachable
from mhwn_dsl.network.scenario import Scenario


def gateway_paths(scenario: Scenario) -> Flags:
    """Whether each stream uses each link on the one path to its one destination.

    The path lies in the stream's `tree`, or else in a tree grown from its source over the fastest links: the
    strongest link from the tree to a node outside joins the tree, until the destination is in it. A tie goes to the
    first node of the scenario. Streams of one source share a tree.

    Args:
        scenario: The network and its streams.

    Returns:
        A boolean array over (stream, link).

    Raises:
        InputError: If a stream has several destinations.
        InfeasibleError: If a stream cannot reach its destination.
    """
    if several := [stream.id for stream in scenario.streams if len(stream.destinations) > 1]:
        raise InputError(
            f"streams: a fair flow has one destination, but there are several in {first_few(several)}; "
            "write one stream for each destination, or use the model `multicast`"
        )
    network = scenario.network
    index = network.index
    grow_forest = forest_grower(network)

    @lru_cache(maxsize=64)
    def grown_from(source: int) -> dict[int, int]:
        return grow_forest([source], network.destination[network.source == source].any(axis=0))

    uses = np.zeros((len(network.streams), len(network.link)), dtype=bool)
    for number, stream in enumerate(scenario.streams):
        destination = index[stream.destinations[0]]
        if stream.tree is not None:
            require_linked_tree(network, stream)
            parent = {index[head]: index[tail] for tail, head in stream.tree}
        else:
            parent = grown_from(index[stream.source])
        if destination not in parent:
            require_reachable(scenario)
        uses[number, [network.link[link] for link in path_to(destination, parent)]] = True
    return uses


def forest_grower(network: Network) -> Callable[[Sequence[int], Flags], dict[int, int]]:
    """Return a function that grows trees over the strongest links of a `network`, which are also the fastest.

    The function takes the roots and a flag for each node that must be reached. It returns the parent of each node.
    """
    first_link = network.tail.searchsorted(np.arange(len(network.nodes) + 1))
    signal = (network.peak_power / network.full_power)[network.tail] * network.gain[network.tail, network.head]

    def grow_forest(roots: Sequence[int], goals: Flags) -> dict[int, int]:
        from mhwn_dsl.network.growth import grow  # numba is slow to import, and reading a scenario does without it

        nodes, parents = grow(first_link, network.head, signal, network.relay, np.array(roots, int), goals)
        return dict(zip(nodes.tolist(), parents.tolist(), strict=True))

    return grow_forest


def path_to(node: int, parent: Mapping[int, int]) -> list[tuple[int, int]]:
    """Return the links from the root of a tree down to a `node`, given the `parent` of each node."""
    links = []
    while node in parent:
        links.append((parent[node], node))
        node = parent[node]
    return links[::-1]
