"""Bound propagation: what the rows of a model say about the range of each column."""

import numpy as np

from mhwn_dsl.solver.program import upper_limits
from mhwn_dsl.solver.protocol import Floats, Matrices

PASSES = 6


def implied_bounds(matrices: Matrices) -> tuple[Floats, Floats]:
    """Return lower and upper bounds on the columns of some `matrices` that every solution of the rows meets."""
    matrix, limit, _ = upper_limits(matrices)
    entries = matrix.tocoo()
    row, column, coefficient = entries.row, entries.col, entries.data
    rising = coefficient > 0
    lower = matrices.lower.copy()
    upper = matrices.upper.copy()
    for _ in range(PASSES):
        least = coefficient * np.where(rising, lower[column], upper[column])
        unbounded = np.isinf(least)
        least[unbounded] = 0
        rounding = 1e-14 * (np.abs(limit) + np.bincount(row, np.abs(least), len(limit)))
        room = (limit + rounding - np.bincount(row, least, len(limit)))[row] + least
        room[np.bincount(row, unbounded, len(limit))[row] > unbounded] = np.inf
        bound = room / coefficient
        whole = np.where(rising, np.floor(bound + 1e-6), np.ceil(bound - 1e-6))
        bound = np.where(matrices.integer[column], whole, bound)
        before = np.append(lower, upper)
        np.minimum.at(upper, column[rising], bound[rising])
        np.maximum.at(lower, column[~rising], bound[~rising])
        if np.array_equal(before, np.append(lower, upper)):
            break
    return lower, upper
