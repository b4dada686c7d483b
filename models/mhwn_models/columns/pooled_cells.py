"""Rows on demand for links whose cells are pooled, as they are under `acks`.

The cells that a link needs are a concave function of its packets, and so a submodular one of its streams. Put the
streams in any order, and charge each what it adds to those before it: no set of streams is then charged more than it
needs (Edmonds 1970). The order that a fractional solution violates most is that of the streams' shares of the link.
A row also charges the spare cells of one stream, its leader, whose path must keep within its loss budget.

The sets supply these rows. But where another row limits `link_cells`, as a radio does, the master has that variable,
and the rows are stated on it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mhwn_dsl.colgen import Master, Prices, Row, RowFamily
from mhwn_dsl.network import Network
from mhwn_dsl.solver import Bools, Floats
from mhwn_models.kernels.routes.losses import concave_cells, link_chances, loss_budget, spare_cells
from mhwn_models.kernels.routes.steiner import Costs
from mhwn_models.kernels.routes.trees import Tree
from mhwn_models.kernels.slots.compatible_set import CompatibleSet, Links, links_in
from mhwn_models.kernels.slots.dual_values import by_single_links
from mhwn_models.pricing.tree_search import costs_of

LEAST_VIOLATION = 0.02  # cells


class Charges(NamedTuple):
    """The key of a row: its link, its leader, and the bytes of what each stream is charged there."""

    link: int
    leader: int
    packed: bytes

    @property
    def by_stream(self) -> Floats:
        return np.frombuffer(self.packed)

    def of(self, tree: Tree) -> float:
        """Return the cells that a `tree` over this link is charged."""
        spare = sum(cells for _, link, cells in tree.values if link == self.link) if tree.stream == self.leader else 0
        return self.by_stream[tree.stream] + spare


class PooledCells(RowFamily):
    """It takes the place of `ReceiverSets`, and has its methods. Every stream must ask for a reliability."""

    every = 4

    def __init__(self, network: Network, longest: float) -> None:
        """No link is charged more than the `longest` frame that is of interest, which would only harm the scaling."""
        self.network = network
        self.packets = network.volume.astype(np.int64)
        budget = loss_budget(network.reliability).max()
        self.cells = concave_cells(self.packets.sum(), link_chances(network), budget).clip(max=longest)
        self.spare = spare_cells(np.arange(1, self.cells.shape[1]), self.cells[:, 1:], link_chances(network))

    def spare_prices(self, master: Master, prices: Prices) -> Floats:
        """(stream, link): the price of a spare cell in a `master` at these `prices`."""
        price = np.zeros((len(self.packets), len(self.network.tail)))
        for key, dual in _with_duals(master, prices):
            price[key.leader, key.link] += dual
        return price

    def of_sets(self, master: Master, sets: Sequence[CompatibleSet]) -> list[dict[int, float]]:
        rows = _by_link(master, master.static_labels("link_cells") < 0)
        return [{label: 1.0 for link in links_in([members]) for label, _ in rows[link]} for members in sets]

    def of_trees(self, master: Master, trees: Sequence[Tree]) -> list[dict[int, float]]:
        rows = _by_link(master)
        return [{label: -key.of(tree) for link in tree.links for label, key in rows[link]} for tree in trees]

    def priced(self, master: Master, prices: Prices) -> list[tuple[int, Links, float]]:
        cell = np.zeros(len(self.network.tail))
        for key, dual in _with_duals(master, prices):
            cell[key.link] += dual
        return by_single_links(self.network, cell * (master.static_labels("link_cells") < 0))

    def tree_costs(self, master: Master, prices: Prices) -> tuple[Costs, Floats]:
        network = self.network
        charged = np.zeros((len(network.tail), len(network.streams)))
        for key, dual in _with_duals(master, prices):
            charged[key.link] += dual * key.by_stream
        return costs_of(len(network.nodes), len(network.tail), []), (charged / network.volume).T

    def separate(self, master: Master, values: Floats) -> list[Row]:
        sets, trees = master.families
        own = master.static_labels("link_cells")
        supplied = master.point(values)[master.program.columns("link_cells")]
        shares, spare = np.zeros((2, len(supplied), len(self.packets)))
        for tree, share in master.chosen(trees, values).items():
            shares[list(tree.links), tree.stream] += share
            for _, link, cells in tree.values:
                spare[link, tree.stream] += share * cells
        is_source = self.network.tail[:, None] == self.network.source
        order = np.argsort(-shares.round(3) - 1e-4 * is_source, axis=1, kind="stable")
        needed = np.take_along_axis(self.cells, self.packets[order].cumsum(axis=1), axis=1)
        charges = np.empty(shares.shape)
        np.put_along_axis(charges, order, np.diff(needed, prepend=0), axis=1)
        short = np.flatnonzero((charges * shares).sum(axis=1) + spare.max(axis=1) > supplied + LEAST_VIOLATION).tolist()
        keys = {link: Charges(link, int(spare[link].argmax()), charges[link].tobytes()) for link in short}
        lines: dict[int, dict[int, float]] = {link: {own.item(link): 1.0} if own[link] >= 0 else {} for link in short}
        by_sets = {link for link in short if own[link] < 0}
        for members, label in master.labels[sets].items():
            for link in by_sets & links_in([members]):
                lines[link][label] = 1.0
        for tree, label in master.labels[trees].items():
            for link in lines.keys() & tree.links:
                lines[link][label] = -keys[link].of(tree)
        return [Row(keys[link], line, place=link) for link, line in lines.items()]


def _by_link(master: Master, links: Bools | None = None) -> dict[int, list[tuple[int, Charges]]]:
    """Return the label and the key of each row by its link, for all links or for these `links`."""
    rows = defaultdict(list)
    for key, label in master.row_labels.items():
        if links is None or links[key.link]:
            rows[key.link].append((label, key))
    return rows


def _with_duals(master: Master, prices: Prices) -> list[tuple[Charges, float]]:
    duals = prices.duals
    return [(key, duals[label]) for key, label in master.row_labels.items() if label < len(duals) and duals[label] > 0]
