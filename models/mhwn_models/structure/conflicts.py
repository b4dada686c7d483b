"""The conflict graph of the links, and its cliques."""

from __future__ import annotations

import numpy as np

from mhwn_dsl.solver import Bools, Floats
from mhwn_models.arrays import incidence
from mhwn_models.kernels.slots.knapsacks import clashes
from mhwn_models.structure.receptions import ReceptionTable


def link_conflicts(table: ReceptionTable) -> Bools:
    """Mark each two links that have one sender, or that cannot be heard together in any modes of a `table`."""
    each = np.arange(len(table.node))
    of_link = incidence(table.knapsacks.link, each, (len(table.network.tail), len(each))).astype(bool)
    return ~(of_link @ (of_link @ ~clashes(table.knapsacks, each, table.node)).T)


def grown_clique(conflicts: Bools, seed: int, busy: Floats) -> list[int]:
    """Grow a maximal clique of `conflicts` from a `seed`. It prefers `busy` links, and then those that keep most."""
    clique = [seed]
    others = np.flatnonzero(conflicts[seed])
    weight = busy + 0.01 * busy[seed]
    in_reach = conflicts[np.ix_(others, others)] @ weight[others]
    while len(others):
        clique.append(others.item(np.argmax(busy[others] + 1e-3 * in_reach)))
        stays = conflicts[clique[-1], others]
        in_reach = in_reach[stays] - conflicts[np.ix_(others[stays], others[~stays])] @ weight[others[~stays]]
        others = others[stays]
    return clique
