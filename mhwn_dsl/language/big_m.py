"""Lower each big-M to what the bounds of its row need.

A solver takes 1e-6 for a whole number, so a coefficient of a million on a binary variable can switch a row off.
Coefficient tightening (Savelsbergh 1994) removes that, and keeps every whole-number solution.

An M of more than 50,000 times the other coefficients is lowered. The result is exact if the other terms of the row have
bounds, declared or implied: `frame.length <= 500` bounds every total of the frame. It is also exact if those terms are
totals of the frame, and the objective is the frame's length. In any other case a warning names the block. The plan then
meets the block, but the bound may be weak or wrong. Relaxations, duals and saved LP files have the lowered M where the
row has bounds.

A float holds about 16 digits, so `1 / 3 + 1e12` loses a part of the constant, which gives a warning. A row whose
constant is lost completely is refused.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mhwn_dsl.solver.propagation import implied_bounds
from mhwn_dsl.solver.protocol import Bools, Floats, Ints, Matrices

BIG = 5e4  # times the other coefficients of a row; from here a tolerance of 1e-5 is worth half a unit
APART = 100  # coefficients within this factor of each other are of one order
TOO_LARGE = (
    "its big-M is too large for a solver, and the bounds of its variables do not allow a small one. A plan meets the "
    "block, but it may not be the best, and the bound may be wrong. Use a smaller M, or give your variables bounds."
)

Bounds = Callable[[Matrices], tuple[Floats, Floats]]


class Tightened(NamedTuple):
    """The result of `tighten`.

    Attributes:
        matrices: With the same whole-number solutions as before.
        rows: The rows whose M was lowered, or is too large.
        size: For each of those, the order of its other coefficients.
        loose: For each, whether its M is still too large for a solver.
        error: For each, how much of its constant the sum with M may have lost.
    """

    matrices: Matrices
    rows: Ints
    size: Floats
    loose: Bools
    error: Floats


def tighten(matrices: Matrices, bounds: Bounds = implied_bounds) -> Tightened:
    """Lower the big-M of each inequality to the most by which the row could be violated.

    Args:
        matrices: The model.
        bounds: Gives bounds on the columns that every solution meets. It is called only if there is a big-M.
    """
    rows, size = _rows_with_big_m(matrices)
    if not len(rows):
        return Tightened(matrices, rows, size, np.zeros(0, bool), np.zeros(0))
    lower, upper = bounds(matrices)
    sign, limit, entries = _as_upper_limits(matrices, rows)
    row, column, coefficient = entries.row, entries.col, entries.data
    is_big = matrices.integer[column] & (np.abs(coefficient) > APART * size[row])
    worst = _worst_value(matrices, entries)
    is_big &= np.isfinite(worst)
    worst[~is_big] = 0

    # The row is in force where each big term has its worst value. It then limits the other terms to `room`.
    lifted = np.bincount(row, coefficient * worst, len(rows))
    room, error = _recovered(limit - lifted, np.where(lifted == 0, 0, np.spacing(np.abs(limit))), size)
    most = np.where(is_big, 0, coefficient * np.where(coefficient > 0, upper[column], lower[column]))
    needed = np.maximum(np.bincount(row, most, len(rows)) - room + error, size)
    needed = np.exp2(np.ceil(np.log2(needed)))  # rounded up, so that a row that is tight stays as it is
    is_fixed = lower[column] == upper[column]
    kept = np.where(is_fixed & (lower[column] == worst), size[row], needed[row])  # such a term never lifts its row
    lowered = np.where(is_big, coefficient.clip(-kept, kept), coefficient)
    limit = room + np.bincount(row, lowered * worst, len(rows))

    # An M that is only as large as the sum of very many other terms is no risk.
    many = np.where(np.isfinite(needed), APART * np.bincount(row, np.abs(coefficient) * ~is_big, len(rows)), 0)
    remains = is_big & (np.abs(lowered) > np.maximum(BIG * size, many)[row]) & ~is_fixed
    loose = np.bincount(row, remains, len(rows)) > 0
    error += loose * np.abs(limit - np.bincount(row, lowered * worst, len(rows)) - room)
    found = loose | (np.bincount(row, lowered != coefficient, len(rows)) > 0)

    matrix = matrices.matrix.copy()
    matrix.data[matrix.indptr[rows][row] + np.arange(len(row)) - np.searchsorted(row, row)] = sign[row] * lowered
    row_lower = matrices.row_lower.copy()
    row_upper = matrices.row_upper.copy()
    row_lower[rows[found & (sign < 0)]] = -limit[found & (sign < 0)]
    row_upper[rows[found & (sign > 0)]] = limit[found & (sign > 0)]
    matrices = replace(matrices, matrix=matrix, row_lower=row_lower, row_upper=row_upper)
    return Tightened(matrices, rows[found], size[found], loose[found], error[found])


def _rows_with_big_m(matrices: Matrices) -> tuple[Ints, Floats]:
    """Find the inequalities that a very large coefficient switches on and off, and the order of their other terms."""
    matrix = matrices.matrix
    rows = np.flatnonzero(np.diff(matrix.indptr))
    starts = matrix.indptr[rows]
    sizes = np.abs(matrix.data)
    is_whole = matrices.integer[matrix.indices]

    def largest_below(top: Floats) -> Floats:
        is_big = is_whole & (sizes * APART > np.repeat(top, np.diff(matrix.indptr)[rows]))
        return np.maximum.reduceat(np.where(is_big, 0, sizes), starts)

    largest = np.maximum.reduceat(sizes, starts)
    other = largest_below(largest)
    third = largest_below(other)
    other = np.where((third > 0) & (other > BIG * third), third, other)  # a row may have two big-Ms of different orders
    size = np.maximum(np.minimum.reduceat(sizes, starts), other / APART)
    size[other == 0] = 1
    one_sided = np.isfinite(matrices.row_lower[rows]) != np.isfinite(matrices.row_upper[rows])
    found = one_sided & (largest > APART * other) & (largest > BIG * size)
    rows, size, largest = rows[found], size[found], largest[found]

    # A row such as `carried >= 1e6 * uses` demands much, which is no big-M.
    _, limit, entries = _as_upper_limits(matrices, rows)
    is_big = matrices.integer[entries.col] & (np.abs(entries.data) * APART > largest[entries.row])
    lifted = np.bincount(entries.row, np.where(is_big, entries.data * _worst_value(matrices, entries), 0), len(rows))
    found = np.abs(limit - lifted) * 10 < largest
    return rows[found], size[found]


def _as_upper_limits(matrices: Matrices, rows: Ints) -> tuple[Floats, Floats, sparse.coo_array]:
    """Return the sign that turns each of these inequalities into `<=`, and its limit and entries in that form."""
    sign = np.where(np.isfinite(matrices.row_upper[rows]), 1.0, -1.0)
    entries = matrices.matrix[rows].tocoo()
    entries.data = entries.data * sign[entries.row]
    return sign, np.minimum(matrices.row_upper[rows], -matrices.row_lower[rows]), entries


def _worst_value(matrices: Matrices, entries: sparse.coo_array) -> Floats:
    """For each entry of an upper limit, return the whole value of its column that loads the row most."""
    return np.where(entries.data > 0, np.floor(matrices.upper[entries.col]), np.ceil(matrices.lower[entries.col]))


def _recovered(constant: Floats, spacing: Floats, size: Floats) -> tuple[Floats, Floats]:
    """Undo the rounding in a sum such as `0.3 + 1e12`, whose floats are `spacing` apart.

    Returns the constants, and the error that remains. It is 0 where a short decimal explains the sum.
    """
    scale = 10.0 ** np.floor(-np.log10(np.maximum(10 * spacing, 1e-300)))
    with np.errstate(over="ignore"):
        short = np.round(constant * scale) / scale
    is_short = (np.abs(short - constant) <= spacing) & (10 * spacing < size)
    return np.where(is_short & (spacing > 0), short, constant), np.where(is_short, 0, spacing)
