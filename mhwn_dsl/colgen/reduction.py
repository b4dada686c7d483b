"""Split a program into the part that goes to the solver and the quantities that generated columns supply."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from mhwn_dsl.solver.program import Program, directions
from mhwn_dsl.solver.propagation import implied_bounds
from mhwn_dsl.solver.protocol import Bools, Floats, Ints, Matrices


class Supply(Enum):
    """How a declared quantity relates to the total that the columns supply. The columns must respect its bounds."""

    EXACT = "equal to it"
    AT_MOST = "at most that: a surplus may be thrown away"
    AT_LEAST = "at least that: more may be added for nothing"


@dataclass(frozen=True)
class Reduction:
    """`static` has the program's rows `rows`, then one row tying each kept supplied cell to its supply.

    A unit of program column j, supplied by a generated column, adds `effect[:, j]` to the rows and costs `cost[j]`.
    """

    static: Matrices
    rows: Ints
    columns: Ints  # the program column of each static column
    tied: Ints
    effect: sparse.csc_array
    cost: Floats
    substituted: Bools
    wanted: Bools  # where a greater value can help
    constants: Floats  # the value of each fixed program column


def reduce(program: Program, supplies: Mapping[str, Supply], fixed: Mapping[str, ArrayLike]) -> Reduction:
    """Substitute supplied quantities and fixed variables, and drop the rows that can no longer bind."""
    whole = program.matrices
    mode = {kind: np.zeros(len(whole.cost), bool) for kind in Supply}
    for name in supplies.keys() & program.variables.keys():
        mode[supplies[name]][program.columns(name)] = True
    supplied = np.logical_or.reduce(list(mode.values()))
    lower, upper = _pinned(program, fixed, supplied)
    free = lower != upper
    constants = np.where(free, 0.0, lower)
    matrix = sparse.csr_array(whole.matrix.multiply(free))
    matrix.eliminate_zeros()
    shift = whole.matrix @ constants
    rows = _binding(matrix, lower, upper, whole.row_lower - shift, whole.row_upper - shift)
    matrix = matrix[rows]
    row_lower = (whole.row_lower - shift)[rows]
    row_upper = (whole.row_upper - shift)[rows]

    # Where slack in the tie could never pay, the quantity is simply its supply.
    helps, hurts = directions(matrix, whole.cost, row_lower, row_upper)
    kept = free & (mode[Supply.AT_MOST] & hurts | mode[Supply.AT_LEAST] & helps)
    substituted = free & supplied & ~kept
    columns = np.flatnonzero(free & ~substituted)
    tied = np.flatnonzero(kept)
    ties = sparse.csr_array((np.ones(len(tied)), (np.arange(len(tied)), tied)), (len(tied), len(free)))
    static = Matrices(
        whole.cost[columns],
        lower[columns],
        upper[columns],
        whole.integer[columns],
        sparse.vstack([matrix, -ties], format="csr")[:, columns],
        np.append(row_lower, np.where(mode[Supply.AT_LEAST][tied], -np.inf, 0)),
        np.append(row_upper, np.where(mode[Supply.AT_MOST][tied], np.inf, 0)),
    )
    effect = sparse.vstack([sparse.csr_array(matrix.multiply(substituted)), ties]).tocsc()
    effect.eliminate_zeros()
    return Reduction(
        static, rows, columns, tied, effect, whole.cost * substituted, substituted, free & helps, constants
    )


def within_implied_bounds(reduction: Reduction, program: Program) -> Matrices | None:
    """Return the static part of a `program`'s `reduction` with finite bounds, or None if its rows imply none."""
    static = reduction.static
    bounds = np.array([static.lower, static.upper])
    if np.isinf(bounds).any():
        bounds = np.where(np.isinf(bounds), np.array(implied_bounds(program.matrices))[:, reduction.columns], bounds)
    return replace(static, lower=bounds[0], upper=bounds[1]) if np.isfinite(bounds).all() else None


def _pinned(program: Program, fixed: Mapping[str, ArrayLike], supplied: Bools) -> tuple[Floats, Floats]:
    """Return the lower and upper bounds, which are equal where the caller or a row `x == value` fixes a variable."""
    whole = program.matrices
    lower = whole.lower.copy()
    upper = whole.upper.copy()
    for name in fixed.keys() & program.variables.keys():
        cells, value = np.broadcast_arrays(program.columns(name), np.asarray(fixed[name], float))
        lower[cells[~np.isnan(value)]] = upper[cells[~np.isnan(value)]] = value[~np.isnan(value)]
    rows = np.flatnonzero((np.diff(whole.matrix.indptr) == 1) & (whole.row_lower == whole.row_upper))
    entry = whole.matrix.indptr[rows]
    column = whole.matrix.indices[entry]
    value = whole.row_lower[rows] / whole.matrix.data[entry]
    allowed = (lower[column] <= value) & (value <= upper[column]) & ~(whole.integer[column] & (value % 1 != 0))
    pin = allowed & ~supplied[column]
    lower[column[pin]] = upper[column[pin]] = value[pin]
    return lower, upper


def _binding(matrix: sparse.csr_array, lower: Floats, upper: Floats, row_lower: Floats, row_upper: Floats) -> Ints:
    """The rows that some point within the bounds violates. The matrix stores no zero, which would make NaN of inf."""
    rising = matrix.maximum(0)
    falling = matrix.minimum(0)
    least = rising @ lower + falling @ upper
    most = rising @ upper + falling @ lower
    return np.flatnonzero((least < row_lower - 1e-9) | (most > row_upper + 1e-9))
