"""Matrices declared again as a linopy model."""

from __future__ import annotations

from collections.abc import Mapping

import linopy
import numpy as np
import xarray
from scipy import sparse

from mhwn_backends.stored import column_bounds
from mhwn_dsl.solver.protocol import Bools, Floats, Ints, Matrices


class Redeclared:
    """The linopy model, and the way back from its labels to positions.

    Empty rows and idle columns are left out, since file readers differ over them. A column fixed at zero, with a cost
    and a row of its own, keeps the objective and the constraints from being empty.
    """

    def __init__(self, matrices: Matrices) -> None:
        self.model = linopy.Model()
        self._matrices = matrices
        self._labels = np.full(len(matrices.cost), -1)
        self._rows: list[tuple[Ints, Ints]] = []
        anchor = self.model.add_variables(0, 0, name="anchor")
        self.model.add_constraints(anchor >= 0)
        used = (matrices.cost != 0) | (abs(matrices.matrix).sum(axis=0) > 0)
        self._declare_columns(used & matrices.integer, integer=True)
        self._declare_columns(used & ~matrices.integer, integer=False)
        equal = matrices.row_lower == matrices.row_upper
        self._declare_rows(equal, "=", matrices.row_lower)
        self._declare_rows(~equal, ">=", matrices.row_lower)
        self._declare_rows(~equal, "<=", matrices.row_upper)
        cost = sparse.csr_array(matrices.cost[None, :])
        self.model.add_objective(self._expression(cost).sum() + anchor if cost.nnz else 1 * anchor)

    def values(self, by_label: Mapping[int, float]) -> Floats:
        """Return the value of each column, from the solver's values `by_label`. It is NaN if none is given."""
        given = np.array([by_label.get(label, np.nan) for label in self._labels.tolist()])
        return np.where(self._labels < 0, np.clip(0, *column_bounds(self._matrices)), given)

    def duals(self, by_label: Mapping[int, float]) -> Floats:
        """Return the dual of each row, from the solver's duals `by_label`. A ranged row has the sum of two."""
        duals = np.zeros(len(self._matrices.row_lower))
        for rows, labels in self._rows:
            duals[rows] += [by_label.get(label, np.nan) for label in labels.tolist()]
        return duals

    def _declare_columns(self, chosen: Bools, *, integer: bool) -> None:
        if chosen.any():
            lower, upper = (_along("column", bounds[chosen]) for bounds in column_bounds(self._matrices))
            self._labels[chosen] = self.model.add_variables(lower, upper, integer=integer).labels.values

    def _declare_rows(self, chosen: Bools, sign: str, sides: Floats) -> None:
        rows = np.flatnonzero(chosen & np.isfinite(sides) & ~empty_rows(self._matrices))
        if len(rows):
            terms = self._expression(self._matrices.matrix[rows])
            self._rows.append((rows, self.model.add_constraints(terms, sign, _along("row", sides[rows])).labels.values))

    def _expression(self, entries: sparse.csr_array) -> linopy.LinearExpression:
        entries.eliminate_zeros()
        lengths = np.diff(entries.indptr)
        filled = np.arange(lengths.max()) < lengths[:, None]
        coefficients = np.zeros(filled.shape)
        labels = np.full(filled.shape, -1)
        coefficients[filled] = entries.data
        labels[filled] = self._labels[entries.indices]
        terms = {"coeffs": (("row", "_term"), coefficients), "vars": (("row", "_term"), labels)}
        return linopy.LinearExpression(xarray.Dataset(terms, coords={"row": np.arange(len(lengths))}), self.model)


def empty_rows(matrices: Matrices) -> Bools:
    return abs(matrices.matrix).sum(axis=1) == 0


def _along(dimension: str, values: Floats) -> xarray.DataArray:
    return xarray.DataArray(values, coords={dimension: np.arange(len(values))})
