"""The cheapest route of one stream, under the rows of its subproblem.

The kernels solve relaxations of the subproblem, and their routes are checked against all its rows. The stream's MIP
has the last word.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from mhwn_dsl import Clock
from mhwn_dsl.solver import TOLERANCE, Floats
from mhwn_models.arrays import owners
from mhwn_models.kernels.routes.labelling import cheapest_path
from mhwn_models.kernels.routes.steiner import Costs
from mhwn_models.kernels.routes.trees import Tree
from mhwn_models.kernels.slots.compatible_set import Links
from mhwn_models.pricing.route_subproblem import RouteCosts, RouteSubproblem
from mhwn_models.pricing.tree_search import CLOSED, Cheapest

LEAST_GAIN = 1e-7


class RouteSearch(RouteSubproblem):
    """The searches for the route of a `stream` in a `run`, with the kernels of a `search`.

    Attributes:
        efforts: The nodes that each level of the search for a tree to many destinations may visit.
        mip_nodes: The nodes that the MIP may visit at each level but the last.
        most_knapsacks: The most rows that the search for a path holds.
        most_labels: The size of that search.
    """

    efforts = (2_000, 20_000, 50_000)
    mip_nodes = (0, 50, 500)
    most_knapsacks = 4
    most_labels = 20_000

    def cheapest(
        self, costs: RouteCosts, fast: Cheapest | None, budget: float, level: int, brief: bool, clock: Clock
    ) -> tuple[list[Tree], float, bool]:
        """Run searches of rising effort, until one is exact.

        Args:
            costs: What a route pays.
            fast: The cheapest tree at `costs.tree`, or None to use the MIP alone.
            budget: A route must cost less than this to be of use.
            level: How far to go, from 0.
            brief: Whether to give up early.
            clock: When to stop.

        Returns:
            The routes found within the budget, a lower bound on the cost of any route, and whether that is exact.
        """
        least = floor = self.least_beyond_tree(costs)
        found: dict[Tree, float] = {}
        is_last = level >= len(self.efforts)
        is_plain = self.rows is None and self.structure.has_even_demands and not costs.reward.any()

        def record(route: Tree | None, cost: float, bound: float) -> bool:
            """Keep what a search has found, and return whether that settles the matter."""
            nonlocal floor
            floor = max(floor, bound)
            if route is not None and cost < budget - LEAST_GAIN:
                found[route] = cost
            return floor >= min([budget, *found.values()]) - TOLERANCE * max(1.0, abs(floor))

        if least >= budget:
            return [], least, True
        effort = min((0, *self.efforts)[level], 1 if brief else self.efforts[-1])
        for tree in self._relaxations(costs, fast, budget - least, effort, clock):
            route = self.column(tree.links, costs.variables) if tree.links else None
            cost = tree.cost if is_plain or route is None else self.cost(costs, route)
            if record(route, cost, least + tree.floor * self.structure.connects_destinations):
                return list(found), floor, True
        exact = False
        if is_last or not (is_plain or (found and not level)):
            nodes = None if is_last else self.mip_nodes[0 if brief else level]
            exact = record(*self.by_mip(costs, clock, nodes, budget))
        return list(found), floor, exact

    def _relaxations(
        self, costs: RouteCosts, fast: Cheapest | None, ceiling: float, effort: int, clock: Clock
    ) -> Iterator[Cheapest]:
        """Yield what the kernels find. Each leaves some rows out, so its floor holds where routes must connect."""
        if candidates := self.structure.candidates[self.stream]:
            yield self._within(costs, candidates, clock)
        elif fast is not None:
            yield fast
            if self.network.reach[self.stream] == 1:
                yield self._path(costs.tree)
            elif effort and not (fast.exact or clock.expired):
                yield self.search.by_branching(costs.tree, self.stream, ceiling, effort)

    def _within(self, costs: RouteCosts, candidates: list[Links], clock: Clock) -> Cheapest:
        def by_mip(confined: Costs) -> Cheapest:
            route, cost, floor = self.by_mip(costs._replace(tree=confined), clock)
            return Cheapest(route and route.links, cost, max(floor, 0.0))

        return self.search.within(costs.tree, self.stream, candidates, by_mip)

    def path_costs(self, costs: Costs) -> Floats:
        """Return what each link adds to a path under some `costs`. A sender on a path pays for one link alone."""
        tail = self.network.tail
        price = costs.node[tail] + np.bincount(owners(costs.first_member), costs.link_set[costs.member], len(tail))
        return costs.link + self.scale * price + CLOSED * ~self.network.may_send[self.stream, tail]

    def _path(self, costs: Costs) -> Cheapest:
        """Find the cheapest path within the densest knapsacks."""
        cost = self.path_costs(costs)
        weights = self.rows.knapsacks if self.rows else np.zeros((0, len(cost)))
        weights = weights[np.argsort(-np.count_nonzero(weights, axis=1), kind="stable")[: self.most_knapsacks]]
        graph = self.search.graph
        links, floor = cheapest_path(graph.first_link, graph.head, cost, weights.T.copy(), *self.ends, self.most_labels)
        return Cheapest(frozenset(links.tolist()), floor, min(floor, CLOSED))
