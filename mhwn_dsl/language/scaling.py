"""Scale rows and the objective. Solvers' tolerances are absolute, so a rule in joules could pass for no rule."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from mhwn_dsl.errors import BlockError
from mhwn_dsl.language.big_m import Tightened
from mhwn_dsl.solver.program import Program

LARGEST = 1e7  # coefficient that scaling may produce
TINY = 1e-5
LARGE = 1024  # a row or an objective in larger units than this is scaled down


def scaled(program: Program, big_m: Tightened) -> Program:
    """Return the `program` with rows and objective of the order of 1. The rows of `big_m` go by their other terms."""
    matrices = program.matrices
    largest = _of_rows(np.maximum, matrices.matrix)
    smallest = _of_rows(np.minimum, matrices.matrix)
    side = np.abs(np.where(np.isfinite(matrices.row_lower), matrices.row_lower, matrices.row_upper))
    size = np.where(
        largest > 0, np.minimum(largest, np.where(side > 0, np.maximum(side, largest / LARGEST), np.inf)), side
    )
    size[big_m.rows] = big_m.size
    size = np.select([smallest > LARGE, (size > 0) & (size < 0.1)], [smallest, size], 1.0)
    scale = np.exp2(-np.floor(np.log2(size)))  # powers of 2 lose no digits
    unit = float(np.abs(matrices.cost).max(initial=0)) or 1.0
    if not program.fairness and (unit <= LARGE or program.step):
        unit = min(1.0, unit)
    matrix = matrices.matrix.copy()
    matrix.data *= np.repeat(scale, np.diff(matrix.indptr))
    rows = {"matrix": matrix, "row_lower": matrices.row_lower * scale, "row_upper": matrices.row_upper * scale}
    matrices = replace(matrices, cost=matrices.cost / unit, **rows)
    return replace(program, matrices=matrices, row_scale=scale, unit=program.unit * unit, offset=program.offset / unit)


def require_fitting_units(program: Program, magnitude: float) -> None:
    """Refuse a continuous variable that some row holds to tiny values. No scaling of rows can mend that.

    Args:
        program: The compiled blocks.
        magnitude: How large the other variables of a row may be.
    """
    matrices = program.matrices
    entries = matrices.matrix.tocoo()
    sizes = np.abs(entries.data)
    largest = _of_rows(np.maximum, matrices.matrix)
    count = np.diff(matrices.matrix.indptr)
    others = np.bincount(entries.row, sizes * (sizes < TINY * largest[entries.row]), len(count))
    notable = np.bincount(entries.row, sizes >= TINY * largest[entries.row], len(count))
    side = np.abs(np.where(np.isfinite(matrices.row_lower), matrices.row_lower, matrices.row_upper))
    lopsided = (notable == 1) & (others > 0) & (side < TINY * largest)
    if magnitude > 1:
        lopsided &= others * magnitude < TINY * largest
    found = np.flatnonzero(lopsided[entries.row] & (sizes == largest[entries.row]) & ~matrices.integer[entries.col])
    if len(found):
        row = entries.row[found[0]]
        column = entries.col[found[0]]
        raise BlockError(
            f"{program.describe(np.array([row]))[0]}: {program.column_names()[column]} would be of the order of "
            f"{others[row] / largest[row]:.0e}, which solvers take for zero. Count it in smaller units."
        )


def _of_rows(extreme: np.ufunc, matrix: sparse.csr_array) -> np.ndarray:
    """Return the largest or the smallest size of a coefficient in each row, or 0 for an empty row."""
    sizes = np.zeros(matrix.shape[0])
    filled = np.flatnonzero(np.diff(matrix.indptr))
    sizes[filled] = extreme.reduceat(np.abs(matrix.data), matrix.indptr[filled])
    return sizes
