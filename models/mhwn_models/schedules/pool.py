"""Compatible sets and trees as a checkpoint holds them: by the scenario's own names."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from mhwn_dsl import Run
from mhwn_dsl.network import Network
from mhwn_models.kernels.routes.trees import Tree
from mhwn_models.kernels.slots.compatible_set import Broadcast, CompatibleSet, Links, heads


def keep_sets(run: Run, sets: Iterable[CompatibleSet]) -> None:
    """Keep some `sets` for the checkpoint of a `run`, each as a list of [node, MCS, power in mW, receivers]."""
    network = run.network

    def describe(members: CompatibleSet) -> list[Any]:
        return [
            [network.nodes[each.node], network.mcs[each.mcs], float(each.power), list(heads(network, each.links))]
            for each in members
        ]

    run.column_pool.put("slots", sets, describe)


def recalled_sets(run: Run) -> Iterator[CompatibleSet]:
    network = run.network
    for slot in run.column_pool.recalled.get("slots", ()):
        with suppress(KeyError):  # the model declares other links now
            yield tuple(
                Broadcast(
                    network.index[node], network.mcs.index(mcs), power, _links(network, [(node, to) for to in heard])
                )
                for node, mcs, power, heard in slot
            )


def keep_trees(run: Run, trees: Iterable[tuple[int, Links]]) -> None:
    """Keep some `trees` for the checkpoint of a `run`, each as [stream, links], with a link as [tail, head]."""
    network = run.network

    def describe(tree: tuple[int, Links]) -> list[Any]:
        ends = [[network.nodes[network.tail[link]], network.nodes[network.head[link]]] for link in sorted(tree[1])]
        return [network.streams[tree[0]], ends]

    run.column_pool.put("trees", trees, describe)


def recalled_trees(run: Run) -> Iterator[Tree]:
    for stream, ends in run.column_pool.recalled.get("trees", ()):
        with suppress(KeyError):
            yield Tree(run.network.streams.index(stream), _links(run.network, ends))


def _links(network: Network, ends: Iterable[Iterable[str]]) -> Links:
    return frozenset(network.link[network.index[tail], network.index[head]] for tail, head in ends)
