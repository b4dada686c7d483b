"""The fixed paths of a gateway mesh, grown over the fastest links (Pióro et al. 2014, 7.1)."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from mhwn_dsl.errors import InputError
from mhwn_dsl.network.arrays import Flags, Network
from mhwn_dsl.network.problems import first_few
from mhwn_dsl.network.routes import require_linked_tree, require_reachable
from mhwn_dsl.network.scenario import Scenario


def gateway_paths(scenario: Scenario) -> Flags:
    """Whether each stream uses each link on the one path to its one destination.

    The path lies in the stream's `tree`, or else in a tree grown from its source over the fastest links.

    Args:
        scenario: The network and its streams.

    Returns:
        A boolean array over (stream, link).

    Raises:
        InputError: If a stream has several destinations.
        InfeasibleError: If a stream cannot reach its destination.
    """
    _require_one_destination(scenario)
    network = scenario.network
    index = scenario.network.index

    grower = _Grower(network)

    @lru_cache(maxsize=64)
    def grown_from(source: int) -> dict[int, int]:
        return grower.parents([source], network.destination[network.source == source].any(axis=0))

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


def fastest_forest(network: Network, roots: Sequence[int]) -> dict[int, int]:
    """The parent of every node that trees grown together from the roots take in."""
    return _Grower(network).parents(roots, np.ones(len(network.nodes), bool))


def path_to(node: int, parent: Mapping[int, int]) -> list[tuple[int, int]]:
    """The links from the root of its tree down to a node."""
    links = []
    while node in parent:
        links.append((parent[node], node))
        node = parent[node]
    return links[::-1]


def _require_one_destination(scenario: Scenario) -> None:
    if several := [stream.id for stream in scenario.streams if len(stream.destinations) > 1]:
        raise InputError(
            f"streams: a fair flow has one destination, but there are several in {first_few(several)}; "
            "write one stream for each destination, or use the model `multicast`"
        )


class _Grower:
    """Grows trees over the strongest links, which no other links beat in rate."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.first_link = network.tail.searchsorted(np.arange(len(network.nodes) + 1))
        self.signal = (network.peak_power / network.full_power)[network.tail] * network.gain[network.tail, network.head]

    def parents(self, roots: Sequence[int], goals: Flags) -> dict[int, int]:
        from mhwn_dsl.network.growth import grow  # numba is slow to import, and reading a scenario does without it

        network = self.network
        nodes, parents = grow(self.first_link, network.head, self.signal, network.relay, np.array(roots, int), goals)
        return dict(zip(nodes.tolist(), parents.tolist(), strict=True))
