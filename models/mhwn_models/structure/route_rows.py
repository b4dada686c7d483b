"""What added rows ask of the routes, such as a hop limit. A mix of trees may meet that where no one tree does."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from mhwn_dsl import Problem
from mhwn_dsl.solver import TOLERANCE, Bools, Floats
from mhwn_models.kernels.routes.trees import Tree, trees_of
from mhwn_models.structure.facts import Structure


class RouteRows:
    """The added rows of a `problem`, as far as more links or more data can only violate them further.

    Attributes:
        names: The quantities of a route that the rows mention.
    """

    def __init__(self, problem: Problem) -> None:
        self.network = problem.network
        self.program = program = Structure.of(problem).added
        self.names = [name for name in ("uses", "carried", "sent") if program.mentions(name)]
        self._other = np.ones(len(program.matrices.cost), bool)
        for name in self.names:
            self._other[program.columns(name)] = False

    @property
    def has_linking_variables(self) -> bool:
        """Whether the rows tie the routes to whole-number variables of their own, such as relay sites."""
        program = self.program
        whole = self._other & program.involved & program.matrices.integer
        return bool(self.names) and bool((whole & (program.matrices.cost == 0)).any())

    def admits(self, trees: Iterable[Tree]) -> bool:
        """Return False if these `trees` break a row, whatever the other streams' trees and the other variables are."""
        if not self.names:
            return True
        matrices = self.program.matrices
        point = self._least_point(trees)
        broken = self.program.broken(point)
        rows = matrices.matrix[broken]
        excess = np.where(rows @ point > matrices.row_upper[broken], 1.0, -1.0)
        return bool(((rows * excess[:, None] < 0) @ (point < matrices.upper - TOLERANCE)).all())

    def links_within(self, uses: Bools) -> Bools:
        """Mark, by stream and link, what stays open with the linking variables as the routes `uses` need them."""
        program = self.program
        matrices = program.matrices
        point = self._least_point(trees_of(uses))
        activity = matrices.matrix @ (point * self._other)
        closed = np.zeros(len(point), bool)
        for sign, limit in ((1, matrices.row_upper), (-1, matrices.row_lower)):
            entries = (sign * matrices.matrix).tocoo()
            closed[entries.col[entries.data > (sign * (limit - activity))[entries.row] + TOLERANCE]] = True
        links = np.ones(uses.shape, bool)
        for name in self.names:
            links &= ~closed[program.columns(name)[:, self.network.tail] if name == "sent" else program.columns(name)]
        return links | uses

    def _least_point(self, trees: Iterable[Tree]) -> Floats:
        network = self.network
        point = np.zeros(len(self._other))
        for stream, links in trees:
            for name in self.names:
                cells = network.tail[list(links)] if name == "sent" else list(links)
                point[self.program.columns(name)[stream, cells]] = 1 if name == "uses" else network.volume[stream]
        return self.program.least_completion(point, self._other)
