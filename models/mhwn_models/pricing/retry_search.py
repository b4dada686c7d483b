"""The cheapest path of a stream whose hops share its loss budget, as a knapsack.

A hop that is to lose less than the whole budget needs spare cells. So each link has an arc for each number of them.
"""

from __future__ import annotations

import numpy as np

from mhwn_dsl import Clock, Run
from mhwn_dsl.solver import TOLERANCE, Floats, Ints
from mhwn_models.arrays import starts
from mhwn_models.kernels.routes.labelling import cheapest_path
from mhwn_models.kernels.routes.losses import SpareCells, loss_budget
from mhwn_models.kernels.routes.trees import Tree
from mhwn_models.kernels.slots.compatible_set import Links
from mhwn_models.pricing.route_search import LEAST_GAIN, RouteCosts, RouteSearch
from mhwn_models.pricing.tree_search import CLOSED, Cheapest, TreeSearch

SPARE = "spare_cells"  # the name of a route's values, whose cells are its links
TIE = 1e-12  # the price of a spare cell that has none


class RetrySearch(RouteSearch):
    """A `RouteSearch` whose routes also choose among the `spare` cells. `RouteCosts.variables` has their prices."""

    def __init__(self, run: Run, search: TreeSearch, stream: int, spare: SpareCells) -> None:
        super().__init__(run, search, stream)
        self.spare = spare
        self.budget = loss_budget(run.network.reliability)[stream]

    def column(self, links: Links, variables: Floats | None = None) -> Tree | None:
        free = np.zeros(len(self.scale))
        return self._within_budget(np.array(sorted(links), np.int64), free, free)[0]

    def cheapest(
        self, costs: RouteCosts, fast: Cheapest | None, budget: float, level: int, brief: bool, clock: Clock
    ) -> tuple[list[Tree], float, bool]:
        if fast is not None and fast.floor >= budget:
            return [], fast.floor, True
        for_link = self.path_costs(costs.tree)
        if fast is not None and fast.links:
            route, cost = self._within_budget(np.array(sorted(fast.links)), for_link, costs.variables)
            if route is not None and cost <= fast.floor + TOLERANCE:
                return [route] * bool(cost < budget - LEAST_GAIN), fast.floor, True
        route, cost = self._within_budget(np.arange(len(for_link)), for_link, costs.variables)
        found = [route] if route is not None and cost < budget - LEAST_GAIN else []
        return found, min(cost, CLOSED), True

    def _within_budget(self, links: Ints, for_link: Floats, for_spare: Floats) -> tuple[Tree | None, float]:
        """Return the cheapest path on some links, or None, and a lower bound on its cost."""
        network = self.network
        cells = self.spare.cells[links]
        link = np.repeat(links, cells.shape[1])
        cost = for_link[link] + np.maximum(for_spare[link], TIE) * cells.ravel()
        loss = self.spare.loss[links].reshape(-1, 1) / self.budget
        first = starts(network.tail[link], len(network.nodes))
        arcs, least = cheapest_path(first, network.head[link], cost, loss, *self.ends, self.most_labels)
        if not len(arcs):
            return None, least
        values = sorted((SPARE, link.item(arc), cells.item(arc)) for arc in arcs.tolist() if cells.item(arc))
        return Tree(self.stream, frozenset(link[arcs].tolist()), tuple(values)), least - TIE * cells.max() * len(first)
