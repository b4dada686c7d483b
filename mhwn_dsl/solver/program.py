"""Compiled blocks: matrices, and the labels of their rows and columns."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product

import numpy as np
import xarray as xr
from scipy import sparse

from mhwn_dsl.solver.protocol import Bools, Floats, Ints, Matrices

TOLERANCE = 1e-6
ROUNDING = 1e-15  # of floating-point sums, relative to their terms


@dataclass(frozen=True)
class Fairness:
    """The names of the `outcome` variable of a `max_min` objective, and of the `rows` that keep the level under it."""

    outcome: str
    rows: str
    levels: int | None


@dataclass(frozen=True)
class Program:
    """Compiled blocks, always as a minimisation. The declared objective is `unit * (cost @ x + offset)`.

    `variables` and `constraints` hold, for each cell, its column or row. A masked constraint has row -1.
    """

    matrices: Matrices
    variables: Mapping[str, xr.DataArray]
    constraints: Mapping[str, xr.DataArray]
    owners: Mapping[str, str]  # the block of each constraint
    objective_block: str | None = None
    unit: float = 1.0
    offset: float = 0.0
    fairness: Fairness | None = None
    row_scale: Floats | float = 1.0  # by which the declared rows were multiplied
    terms: Mapping[str, int] = field(default_factory=dict)  # that each block declared, zeros included
    lowered: sparse.csr_array | None = None  # by how much each declared coefficient was lowered, as a big-M
    loose_blocks: tuple[str, ...] = ()  # those with a big-M that is still too large for a solver
    own_variables: tuple[str, ...] = ()  # those that the user's own code has declared
    aiming_blocks: tuple[str, ...] = ()  # those that have stated an objective, of which the last counts

    def columns(self, variable: str) -> Ints:
        """The column of each cell of a `variable`, in the variable's shape."""
        return self._columns[variable]

    @cached_property
    def _columns(self) -> dict[str, Ints]:
        return {name: cells.to_numpy().astype(np.int64) for name, cells in self.variables.items()}

    def rows(self, blocks: Iterable[str]) -> Ints:
        """Every row that these `blocks` declared."""
        wanted = set(blocks)
        parts = [cells.to_numpy().ravel() for name, cells in self.constraints.items() if self.owners[name] in wanted]
        rows = np.concatenate([np.zeros(0, np.int64), *parts])
        return rows[rows >= 0]

    def blocks_of(self, rows: Ints) -> tuple[str, ...]:
        """The blocks that declared any of these `rows`."""
        names = (name for name, cells in self.constraints.items() if np.isin(cells.to_numpy(), rows).any())
        return tuple(dict.fromkeys(self.owners[name] for name in names))

    def objective(self, point: Floats) -> float:
        """The objective at a `point`, as declared, to twelve digits."""
        return float(f"{self.unit * (self.matrices.cost @ point + self.offset):.12g}") + 0.0

    def without(self, blocks: Iterable[str]) -> Program:
        """Return the program in which the rows of these `blocks` have no entries and no limits."""
        return self.without_rows(self.rows(blocks))

    def without_rows(self, rows: Ints) -> Program:
        """Return the program in which these `rows` have no entries and no limits."""
        if not len(rows):
            return self
        matrices = self.matrices
        gone = np.zeros(len(matrices.row_lower), bool)
        gone[rows] = True
        matrix = matrices.matrix.copy()
        matrix.data[np.repeat(gone, np.diff(matrix.indptr))] = 0
        matrix.eliminate_zeros()
        lower = np.where(gone, -np.inf, matrices.row_lower)
        upper = np.where(gone, np.inf, matrices.row_upper)
        return replace(self, matrices=replace(matrices, matrix=matrix, row_lower=lower, row_upper=upper))

    def mentions(self, variable: str) -> bool:
        """Whether any constraint or the objective involves the `variable`."""
        return variable in self.variables and bool(self.involved[self.columns(variable)].any())

    def rewards(self, variable: str) -> bool:
        """Whether more of the `variable` could ever help to meet a constraint or to lower the objective."""
        return variable in self.variables and bool(self.helps[self.columns(variable)].any())

    @cached_property
    def helps(self) -> Bools:
        """For each column, whether more of it could ever help to meet a constraint or to lower the objective."""
        matrices = self.matrices
        return directions(matrices.matrix, matrices.cost, matrices.row_lower, matrices.row_upper)[0]

    @cached_property
    def involved(self) -> Bools:
        """For each column, whether it has a cost or a coefficient."""
        involved = self.matrices.cost != 0
        involved[self.matrices.matrix.indices] = True
        return involved

    @cached_property
    def step(self) -> int:
        """A number that divides `cost @ x` in every whole-number solution, or 0 if none is known."""
        has_cost = self.matrices.cost != 0
        costs = self.matrices.cost[has_cost]
        whole = self.matrices.integer[has_cost].all() and (costs == np.round(costs)).all()
        return math.gcd(*map(int, np.unique(costs))) if whole else 0

    def broken(self, point: Floats, tolerance: float = TOLERANCE) -> Ints:
        """The rows that a `point` violates, once its whole numbers are rounded.

        The `tolerance` is relative to a row's terms whose values are not whole. So a big-M does not widen it.
        """
        matrices = self.matrices
        nearest = np.round(point)
        point = np.where(matrices.integer & (np.abs(point - nearest) <= TOLERANCE), nearest, point)
        activity = self._activity(point)
        excess = np.maximum(matrices.row_lower - activity, activity - matrices.row_upper)
        rows = np.flatnonzero(excess > tolerance)
        is_broken = excess[rows] > tolerance * np.abs(activity[rows])
        if not is_broken.all():
            sizes = abs(matrices.matrix[rows])
            inexact = sizes @ np.where(point == nearest, 0, np.abs(point))
            is_broken |= excess[rows] > tolerance * inexact + ROUNDING * (sizes @ np.abs(point))
        return rows[is_broken]

    def left_sides(self, point: Floats) -> Floats:
        """The left-hand side of each row at a `point`, with the coefficients that were declared."""
        sides = self.matrices.matrix @ point / self.row_scale
        return sides if self.lowered is None else sides + self.lowered @ point

    def within_bounds(self, point: Floats) -> bool:
        """Whether a `point` has the bounds and the integrality of the variables that are involved."""
        matrices = self.matrices
        outside = (point < matrices.lower - TOLERANCE) | (point > matrices.upper + TOLERANCE)
        fractional = matrices.integer & (np.abs(point - np.round(point)) > TOLERANCE)
        return not ((outside | fractional) & self.involved).any()

    def least_completion(self, point: Floats, unknown: Bools) -> Floats:
        """Raise the `unknown` columns of a `point` until no violated row can be mended by just one of them.

        Where variables only follow from others this gives a solution, without a solver.
        """
        matrices = self.matrices
        columns = np.flatnonzero(unknown)
        entries = self._by_column[:, columns].tocoo()
        point = np.where(unknown & np.isfinite(matrices.lower), matrices.lower, point)
        for _ in range(len(self.variables)):
            activity = self._activity(point)
            limit = np.where(entries.data > 0, matrices.row_lower[entries.row], matrices.row_upper[entries.row])
            rise = (limit - activity[entries.row]) / entries.data
            mends = rise > 1e-12
            mends &= np.bincount(entries.row[mends], minlength=len(activity))[entries.row] == 1
            if not mends.any():
                break
            step = np.zeros(len(point))
            np.maximum.at(step, columns[entries.col[mends]], rise[mends])
            point = np.where(matrices.integer & unknown, np.ceil(point + step - 1e-9), point + step)
        return point

    def _activity(self, point: Floats) -> Floats:
        if self.matrices.matrix.nnz < 50_000 or 4 * len(used := np.flatnonzero(point)) > len(point):
            return self.matrices.matrix @ point
        return self._by_column[:, used] @ point[used]

    @cached_property
    def _by_column(self) -> sparse.csc_array:
        return self.matrices.matrix.tocsc()

    def by_variable(self, point: Floats) -> dict[str, xr.DataArray]:
        """A `point` as a labeled array for each variable."""
        return {name: _labeled(name, cells, point) for name, cells in self.variables.items()}

    def by_constraint(self, per_row: Floats) -> dict[str, xr.DataArray]:
        """A number `per_row` as a labeled array for each constraint."""
        return {name: _labeled(name, cells, per_row) for name, cells in self.constraints.items()}

    def column_names(self) -> list[str]:
        """Return the name of each column, such as `sent[s1,a]`."""
        return _names(self.variables, len(self.matrices.cost))

    def row_names(self) -> list[str]:
        """Return the name of each row, such as `coverage[s1,a->b]`."""
        return _names(self.constraints, len(self.matrices.row_lower))

    def describe(self, rows: Ints, most: int = 6) -> list[str]:
        """One line for each constraint that has some of these `rows`, with the labels of the first `most`."""
        lines = []
        for name, cells in self.constraints.items():
            found = np.argwhere(np.isin(cells.to_numpy(), rows))
            labels = [_cell_label(cells, at) for at in found[:most]]
            more = f" and {len(found) - most} more" if len(found) > most else ""
            if labels:
                lines.append(f"{name}: {', '.join(labels)}{more}" if cells.ndim else name)
        return lines


def upper_limits(matrices: Matrices) -> tuple[sparse.csr_array, Floats, Ints]:
    """Write each finite side of the rows of some `matrices` as `matrix @ x <= limit`. Also return the row of each."""
    above = np.flatnonzero(np.isfinite(matrices.row_upper))
    below = np.flatnonzero(np.isfinite(matrices.row_lower))
    matrix = sparse.vstack([matrices.matrix[above], -matrices.matrix[below]], format="csr")
    return matrix, np.append(matrices.row_upper[above], -matrices.row_lower[below]), np.append(above, below)


def directions(matrix: sparse.csr_array, cost: Floats, row_lower: Floats, row_upper: Floats) -> tuple[Bools, Bools]:
    """Return for each column whether raising it can ever help, and whether it can ever hurt.

    `matrix`, `cost`, `row_lower` and `row_upper` are as in `Matrices`.
    """
    rising = (matrix > 0).T
    falling = (matrix < 0).T
    floor = np.isfinite(row_lower)
    ceiling = np.isfinite(row_upper)
    return (cost < 0) | rising @ floor | falling @ ceiling, (cost > 0) | rising @ ceiling | falling @ floor


def _labeled(name: str, cells: xr.DataArray, numbers: Floats) -> xr.DataArray:
    return cells.copy(data=np.append(numbers + 0.0, np.nan)[cells.to_numpy()]).rename(name)


def _cell_label(cells: xr.DataArray, at: Ints) -> str:
    return " ".join(f"{dim}={cells.get_index(dim)[i]}" for dim, i in zip(cells.dims, at, strict=True))


def _names(arrays: Mapping[str, xr.DataArray], count: int) -> list[str]:
    names = [""] * count
    for name, cells in arrays.items():
        cell_labels = product(*(map(str, cells.get_index(dim)) for dim in cells.dims))
        for labels, position in zip(map(",".join, cell_labels), cells.to_numpy().flat, strict=True):
            if position >= 0:
                names[position] = f"{name}[{labels}]" if labels else name
    return names
