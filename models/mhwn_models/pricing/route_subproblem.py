"""The subproblem of one stream: which routes its rows allow, what they cost, and the MIP for the cheapest."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mhwn_dsl import Clock, Frame, Run, compile_blocks
from mhwn_dsl.solver import Bools, Floats, LiveModel, Matrices, Search, Status
from mhwn_models.arrays import incidence
from mhwn_models.kernels.routes.steiner import Costs
from mhwn_models.kernels.routes.trees import Tree, mask, tree_links
from mhwn_models.kernels.slots.compatible_set import Links
from mhwn_models.pricing.tree_search import CLOSED, TreeSearch, cost_of, sender_sets
from mhwn_models.structure import Structure
from mhwn_models.structure.subproblems import Subproblems
from mhwn_models.traffic.trees import flow_trees


class RouteCosts(NamedTuple):
    """What a stream pays for a route, for each unit of its least demand.

    Attributes:
        tree: The costs that are not negative. A sender or set is paid for at the greatest demand on its links.
        reward: By link, the negative costs.
        variables: The cost of each further variable that the subproblem shares with the master.
    """

    tree: Costs
    reward: Floats
    variables: Floats


class RouteSubproblem:
    """The rows on the route of a `stream` in a `run`, whose graph is that of a tree `search`.

    Attributes:
        most_flows: The most flow variables in the MIP.
    """

    most_flows = 100_000

    def __init__(self, run: Run, search: TreeSearch, stream: int) -> None:
        self.run = run
        self.network = run.network
        self.search = search
        self.stream = stream
        self.ends = int(run.network.source[stream]), run.network.destination[stream].copy()
        self.structure = structure = Structure.of(run.problem)
        self.rows = structure.subproblems.of(stream) if structure.subproblems else None
        self.shared = self.rows.shared if self.rows else []
        self.scale = np.ones(len(run.network.tail))  # each link's demand, relative to the least
        if not structure.has_even_demands:
            self.scale = (np.asarray(structure.demand)[stream] / structure.least_demand[stream]).clip(min=1)
        self._admitted: dict[Links, Tree | None] = {}
        self._matrices: Matrices | None = None

    def column(self, links: Links, variables: Floats | None = None) -> Tree | None:
        """Return the route with these `links` if the subproblem allows it, at the least cost of its `variables`."""
        if self.rows is None:
            return Tree(self.stream, links)
        if links not in self._admitted or (self.shared and variables is not None and self._admitted[links]):
            self._admitted[links] = self._completed(self.rows.matrices, links, variables)
        return self._admitted[links]

    def by_mip(
        self, costs: RouteCosts, clock: Clock, nodes: int | None = None, budget: float = np.inf
    ) -> tuple[Tree | None, float, float]:
        """Solve the subproblem as a MIP, which is the thesis's (8.10) for trees.

        Args:
            costs: What a route pays.
            clock: When to stop.
            nodes: The most nodes to visit. With 0, the search keeps to the links that the relaxation uses.
            budget: No route is sought if the relaxation costs this much.

        Returns:
            A route if one was found, its cost, and a lower bound on the cost of any route.
        """
        if clock.expired or (rows := self._whole_subproblem()) is None:
            return None, np.inf, -np.inf
        links = len(self.scale)
        mip = self._priced(rows, costs)
        engine = self.run.problem.engine.for_pricing
        found = engine.solve(replace(mip, integer=np.zeros_like(mip.integer)), clock)
        floor = found.objective if found.status is Status.OPTIMAL else -np.inf
        if found.values is None:
            return None, np.inf, CLOSED if found.status is Status.INFEASIBLE else floor
        if floor >= budget:
            return None, np.inf, floor
        is_fractional = (abs(found.values - found.values.round())[mip.integer] > 1e-6).any()
        if is_fractional and nodes == 0:
            upper = np.append(mip.upper[:links] * (found.values[:links] > 1e-6), mip.upper[links:])
            found = engine.solve(replace(mip, upper=upper), clock, Search(nodes=1))
        elif is_fractional:
            found = engine.solve(mip, clock, Search(nodes=nodes))
            floor = CLOSED if found.status is Status.INFEASIBLE else max(floor, found.bound)
        if found.values is None:
            return None, np.inf, floor
        used = frozenset(np.flatnonzero(found.values[:links] > 0.5).tolist())
        routes = [self._route(used, found.values)]
        if (lean := tree_links(self.network, self.stream, used)) not in (used, frozenset()):  # some links cost nothing
            routes[:0] = filter(None, [self.column(lean, costs.variables)])
        best = min(routes, key=lambda route: round(self.cost(costs, route), 9))
        return best, self.cost(costs, best), floor

    def _priced(self, rows: Matrices, costs: RouteCosts) -> Matrices:
        """Give the rows their costs, with a variable for each sender or set of which a route may use several links."""
        member, price = sender_sets(self.network, costs.tree)
        shared = (price > 0) & (member.T @ self._may_branch[self.network.tail] > 0)
        cost = np.append(rows.cost, price[shared])
        cost[: len(self.scale)] = costs.tree.link + costs.reward + self.scale * (member @ (price * ~shared))
        cost[[column for *_, column in self.shared]] = costs.variables
        member = member[:, shared].tocoo()
        entry = np.arange(member.nnz)
        shape = member.nnz, len(cost)
        paying = sparse.csr_array((self.scale[member.row], (entry, member.row)), shape)
        paying -= incidence(entry, len(rows.cost) + member.col, shape)
        count = shared.sum()
        wider = rows.with_columns(price[shared], np.full(count, np.inf), np.zeros(count, bool))
        mip = wider.with_rows((paying, np.full(member.nnz, -np.inf), np.zeros(member.nnz)))
        return replace(mip, cost=cost)

    @cached_property
    def _may_branch(self) -> Bools:
        """(node): false where the rows on `uses` keep a sender to one link, even in their linear relaxation."""
        network = self.network
        branches = np.ones(len(network.nodes), bool)
        if self.rows and len(self.rows.matrices.cost) == len(network.tail):
            lp = LiveModel(self.run.problem.engine.for_checks, self.rows.matrices)
            for node in range(len(branches)):
                lp.set_costs(lp.columns, -1.0 * (network.tail == node))
                found = lp.solve(Clock())
                branches[node] = found.status is not Status.OPTIMAL or found.objective < -1.99
        return branches

    def cost(self, costs: RouteCosts, route: Tree) -> float:
        """Return what a `route` pays under some `costs`."""
        values = {(name, cell): value for name, cell, value in route.values}
        own = costs.variables @ [values.get((name, cell), 0.0) for name, cell, _ in self.shared]
        return cost_of(self.network, costs.tree, route.links, self.scale) + costs.reward[list(route.links)].sum() + own

    def least_beyond_tree(self, costs: RouteCosts) -> float:
        """Return the least that the rewards and further variables of some `costs` can add to the cost of a route."""
        if self.rows is None:
            return float(costs.reward.sum())
        columns = [column for *_, column in self.shared]
        bounds = np.array([self.rows.matrices.lower[columns], self.rows.matrices.upper[columns]])
        return float(costs.reward.sum() + (bounds * costs.variables).min(axis=0).sum())

    def _completed(self, rows: Matrices, links: Links, variables: Floats | None) -> Tree | None:
        uses = mask(self.network, links) * 1.0
        if self.structure.flow_block and not self.search.connects(self.stream, links):
            return None
        if len(rows.cost) == len(uses):
            activity = rows.matrix @ uses
            holds = (rows.row_lower - 1e-6 <= activity) & (activity <= rows.row_upper + 1e-6)
            return Tree(self.stream, links) if holds.all() and (uses <= rows.upper).all() else None
        cost = rows.cost.copy()
        cost[[column for *_, column in self.shared]] = 0 if variables is None else variables
        bounds = {side: np.append(uses, getattr(rows, side)[len(uses) :]) for side in ("lower", "upper")}
        found = self.run.problem.engine.for_checks.solve(replace(rows, cost=cost, **bounds), Clock())
        return None if found.values is None else self._route(links, found.values)

    def _route(self, links: Links, point: Floats) -> Tree:
        values = ((name, cell, round(point.item(column), 9)) for name, cell, column in self.shared)
        return Tree(self.stream, links, tuple(each for each in values if each[2]))

    def _whole_subproblem(self) -> Matrices | None:
        """Return the subproblem's rows, with those of `flow_trees` if they are in force and are not implied."""
        network = self.network
        structure = self.structure
        if self.rows and (not structure.flow_block or structure.rows_connect[self.stream]):
            return self.rows.matrices
        if self._matrices is None and network.destination[self.stream].sum() * len(self.scale) <= self.most_flows:
            self._matrices = flows = self._flows()
            if self.rows:
                own = self.rows.matrices
                links = len(self.scale)
                place = np.append(np.arange(links), len(own.cost) + np.arange(len(flows.cost) - links))
                matrix = flows.matrix @ incidence(np.arange(len(place)), place, (len(place), place[-1] + 1))
                wider = own.with_columns(flows.cost[links:] * 0, flows.upper[links:], flows.integer[links:])
                self._matrices = wider.with_rows((matrix, flows.row_lower, flows.row_upper))
        return self._matrices

    def _flows(self) -> Matrices:
        """Compile `flow_trees` for this stream alone."""
        scenario = self.run.problem.scenario
        data = scenario.to_dict()
        only = {key: value for key, value in data["streams"][self.stream].items() if key not in ("tree", "candidates")}
        alone = type(scenario).from_dict(data | {"streams": [only]}).with_links(self.network.linked)
        subproblem = Subproblems(compile_blocks(Frame(alone), [flow_trees]), alone.network).of(0)
        assert subproblem is not None
        return subproblem.matrices
