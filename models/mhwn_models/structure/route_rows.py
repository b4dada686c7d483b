"""What the rows that link streams ask of the routes. A mix of trees may meet that where no one tree does."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from mhwn_dsl import Problem
from mhwn_dsl.solver import TOLERANCE, Bools, Floats
from mhwn_models.kernels.routes.trees import Tree, trees_of
from mhwn_models.structure.facts import Structure

ROUTE_QUANTITIES = ("uses", "carried", "sent")


class RouteRows:
    """The linking rows of a `problem`, as far as more links or more data can only violate them further.

    Attributes:
        names: The quantities of a route that the rows mention.
    """

    def __init__(self, problem: Problem) -> None:
        self.network = problem.network
        self.program = program = Structure.of(problem).linking
        self._demand = Structure.of(problem).least_demand
        self.names = [name for name in ROUTE_QUANTITIES if program.mentions(name)]
        subproblems = Structure.of(problem).subproblems
        self._of_routes = subproblems.variables if subproblems else []
        self._other = np.ones(len(program.matrices.cost), bool)
        for name in self.names:
            self._other[program.columns(name)] = False

    @cached_property
    def linking_variables(self) -> list[str]:
        """The whole-number variables that the rows tie the routes to, such as relay sites."""
        program = self.program
        whole = self._other & program.involved & program.matrices.integer & (program.matrices.cost == 0)
        names = (name for name in program.variables if name not in self._of_routes)
        return [name for name in names if self.names and whole[program.columns(name)].any()]

    def admits(self, trees: Iterable[Tree]) -> bool:
        """Return False if these `trees` break a row, whatever the other streams' trees and the other variables are."""
        if not self.names:
            return True
        matrices = self.program.matrices
        point = self.least_point(trees)
        broken = self.program.broken(point)
        rows = matrices.matrix[broken]
        excess = np.where(rows @ point > matrices.row_upper[broken], 1.0, -1.0)
        return bool(((rows * excess[:, None] < 0) @ (point < matrices.upper - TOLERANCE)).all())

    def links_within(self, uses: Bools) -> Bools:
        """Mark, by stream and link, what stays open with the linking variables as the routes `uses` need them."""
        program = self.program
        matrices = program.matrices
        point = self.least_point(trees_of(uses))
        activity = matrices.matrix @ (point * self._other)
        closed = np.zeros(len(point), bool)
        for sign, limit in ((1, matrices.row_upper), (-1, matrices.row_lower)):
            entries = (sign * matrices.matrix).tocoo()
            closed[entries.col[entries.data > (sign * (limit - activity))[entries.row] + TOLERANCE]] = True
        links = np.ones(uses.shape, bool)
        for name in self.names:
            links &= ~closed[program.columns(name)[:, self.network.tail] if name == "sent" else program.columns(name)]
        return links | uses

    def least_point(self, trees: Iterable[Tree]) -> Floats:
        """Return the point of the `program` that has these `trees`, and the least values that they need elsewhere."""
        network = self.network
        point = np.zeros(len(self._other))
        for stream, links, _ in trees:
            for name in self.names:
                cells = network.tail[list(links)] if name == "sent" else list(links)
                point[self.program.columns(name)[stream, cells]] = 1 if name == "uses" else self._demand[stream]
        return self.program.least_completion(point, self._other)
