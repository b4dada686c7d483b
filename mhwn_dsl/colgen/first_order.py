"""Linear programs solved roughly, but in milliseconds, by the method of multipliers with coordinate descent.

The simplex method takes seconds a round on a master of thousands of rows, and its duals jump from vertex to vertex.
Here they move a little at a time, so few rounds of pricing are needed. Neither values nor duals are exact. That does
no harm: a solution is built and checked apart, and the Lagrangian bound holds at any duals.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mhwn_dsl.clock import Clock
from mhwn_dsl.colgen.descent import Columns, borrowed_curvature, descend, row_statistics, within_rows
from mhwn_dsl.solver.live import LiveModel, spread
from mhwn_dsl.solver.protocol import Floats, Ints, Matrices, Search, Solution, Status


@dataclass(frozen=True)
class FirstOrder:
    """The parameters of the method, and the backend that runs it.

    Attributes:
        penalty: The weight of a row's squared violation, counted in columns, relative to the cost of a column.
            With more, the duals move faster and less smoothly.
        sweeps: Passes over the columns in one call of `solve`.
        frozen: Whether the multipliers stay, so that the duals come to rest where no reduced cost is negative.
    """

    penalty: float = 0.05
    sweeps: int = 40
    frozen: bool = False

    def version(self) -> str:
        return "first-order method"

    def load(self, matrices: Matrices, *, seed: int = 0, threads: int = 1) -> FirstOrderSolver:
        return FirstOrderSolver(matrices, self)


class Iterate(NamedTuple):
    """The state of the method. It is held by label, so that it stays valid when columns and rows change."""

    values: Floats
    multipliers: Floats


class FirstOrderSolver:
    """Each call of `solve` takes one more step. Of a row with two different limits, only the lower is enforced."""

    def __init__(self, matrices: Matrices, parameters: FirstOrder) -> None:
        self.parameters = parameters
        self.cost = matrices.cost.copy()
        self.lower = matrices.lower.copy()
        self.upper = matrices.upper.copy()
        self.row_lower = matrices.row_lower.copy()
        self.row_upper = matrices.row_upper.copy()
        self.by_column = sparse.csr_array(matrices.matrix.T, dtype=float)
        self.values = np.zeros(len(self.cost))
        self.multipliers = np.zeros(len(self.row_lower))
        self._steps = 0

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, entries: sparse.csc_array) -> None:
        self.cost = np.append(self.cost, cost)
        self.lower = np.append(self.lower, lower)
        self.upper = np.append(self.upper, upper)
        self.values = np.append(self.values, lower)
        self.by_column = sparse.vstack([self.by_column, entries.T], format="csr")

    def add_rows(self, lower: Floats, upper: Floats, entries: sparse.csr_array) -> None:
        self.row_lower = np.append(self.row_lower, lower)
        self.row_upper = np.append(self.row_upper, upper)
        self.multipliers = np.append(self.multipliers, np.zeros(len(lower)))
        self.by_column = sparse.hstack([self.by_column, entries.T.tocsr()], format="csr")

    def delete_columns(self, columns: Ints) -> None:
        kept = np.delete(np.arange(len(self.cost)), columns)
        self.cost = self.cost[kept]
        self.lower = self.lower[kept]
        self.upper = self.upper[kept]
        self.values = self.values[kept]
        self.by_column = self.by_column[kept]

    def delete_rows(self, rows: Ints) -> None:
        kept = np.delete(np.arange(len(self.row_lower)), rows)
        self.row_lower = self.row_lower[kept]
        self.row_upper = self.row_upper[kept]
        self.multipliers = self.multipliers[kept]
        self.by_column = self.by_column[:, kept]

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self.lower[columns] = lower
        self.upper[columns] = upper

    def set_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        self.multipliers[rows] *= lower != 0  # a need that has been met
        self.row_lower[rows] = lower
        self.row_upper[rows] = upper

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        self.cost[columns] = cost

    def saved(self, lp: LiveModel) -> Iterate:
        """Return the present state, by the labels of the `lp`."""
        values = spread(self.values, lp.columns, len(lp.cost))
        return Iterate(values, spread(self.multipliers, lp.rows, len(lp.row_lower)))

    def restore(self, saved: Iterate, lp: LiveModel) -> None:
        """Go back to a `saved` state. The columns and rows that the `lp` has gained since then start at 0."""
        self.values = np.pad(saved.values, (0, len(lp.cost) - len(saved.values)))[lp.columns]
        self.multipliers = np.pad(saved.multipliers, (0, len(lp.row_lower) - len(saved.multipliers)))[lp.rows]

    def solve(self, clock: Clock, search: Search | None = None) -> Solution:
        """Minimise the augmented Lagrangian. Every other call also moves the multipliers to the duals."""
        matrix = self.by_column
        self.values = self.values.clip(self.lower, self.upper)
        columns = Columns(matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data)
        sign = np.where(np.isfinite(self.row_lower), 1.0, -1.0)  # so that every row reads `activity >= limit`
        limit = np.where(sign > 0, self.row_lower, -self.row_upper)
        equality = self.row_lower == self.row_upper
        unit, costed_unit, gain, loss, can_fall = row_statistics(columns, sign, self.cost, self.lower, self.values)
        # A row keeps its multiplier after its columns have gone, or they would at once be generated again.
        can_bind = np.isfinite(limit) & (equality | can_fall | (limit > 0) | (self.multipliers != 0))
        limit = np.where(can_bind, limit, 0.0)
        slack = gain - loss - limit
        # Rows of both signs may be dense, and so are left out while they are far from binding.
        active = can_bind & (equality | (self.multipliers != 0) | (slack <= loss) | (loss == 0))
        columns = within_rows(columns, sign * active)
        penalty = self._penalties(columns, unit, costed_unit, limit) * active
        floor = np.where(equality, -np.inf, 0.0)
        dual = (sign * self.multipliers - penalty * slack) * active
        descend(columns, self.cost, self.lower, self.upper, penalty, floor, self.values, dual, self.parameters.sweeps)
        duals = sign * np.maximum(dual, floor)
        violation = np.divide(dual - sign * self.multipliers, penalty, out=np.zeros(len(dual)), where=penalty > 0)
        # The Lagrangian, which is nearer to the optimum than the cost of values that violate rows.
        objective = float(self.cost @ self.values + (sign * duals) @ violation)
        self._steps += 1
        if self._steps % 2 == 0 and not self.parameters.frozen:
            self.multipliers = duals.copy()
        return Solution(Status.STOPPED, objective, values=self.values.copy(), duals=duals, approximate=True)

    def _penalties(self, columns: Columns, unit: Floats, costed_unit: Floats, limit: Floats) -> Floats:
        """Return each row's penalty. A row with no costed column is as stiff as its columns' other rows together."""
        costed = costed_unit > 0
        ratio = (unit / np.where(costed, costed_unit, np.inf))[costed & (unit > costed_unit)]
        drawn = np.median(ratio) if len(ratio) else 1.0  # by a free column, counted in costed ones
        unit = np.where(costed, costed_unit, np.where(unit > 0, unit, 1.0))
        scale = self.parameters.penalty * (np.abs(self.cost).max(initial=0) or 1.0)
        penalty = scale / unit**2 / np.sqrt(np.maximum(np.abs(limit) / unit, np.where(limit == 0, drawn, 1)))
        if costed.all():
            return penalty
        return np.maximum(penalty, borrowed_curvature(columns, self.cost, penalty, costed) / unit**2)
