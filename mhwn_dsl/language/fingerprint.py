"""Tell whether two blocks state the same rows, whatever the names, the order, the sign and the scale.

Rows and a block's own variables are coloured by colour refinement, starting from the variables that both programs
have. If that tells all own variables apart, equal colours match them one to one.
"""

from __future__ import annotations

import zlib
from collections.abc import Collection, Hashable
from dataclasses import replace
from typing import Any

import numpy as np
from pandas.util import hash_array
from scipy import sparse

from mhwn_dsl.solver.program import Program, upper_limits
from mhwn_dsl.solver.propagation import implied_bounds
from mhwn_dsl.solver.protocol import Bools, Floats

BITS = 30  # of a coefficient that are compared; scaling a row changes the last few


def common_variables(first: Program, second: Program) -> list[str]:
    """Return the variables that the `first` and the `second` program both have, with the same labels and bounds."""

    def declared(program: Program, name: str) -> list[Any]:
        cells = program.variables[name]
        matrices = program.matrices
        limits = [each[program.columns(name)] for each in (matrices.lower, matrices.upper, matrices.integer)]
        return [cells.dims, *limits, *map(cells.get_index, cells.dims)]

    names = [name for name in first.variables if name in second.variables]
    pairs = {name: zip(declared(first, name), declared(second, name), strict=False) for name in names}
    return [name for name in names if all(np.array_equal(*pair) for pair in pairs[name])]


def fingerprint(program: Program, block: str, common: Collection[str]) -> Hashable | None:
    """Return a value that is equal for blocks that allow the same, and have the same objective.

    Args:
        program: Compiled blocks.
        block: The name of one of them.
        common: The variables that are known by name. Any other must be the block's own.

    Returns:
        None if the block cannot be compared: other blocks use its own variables, or those cannot be told apart.
    """
    matrices = program.matrices
    colour = _hashed(_hashed(_rounded(matrices.lower)) + _hashed(_rounded(matrices.upper)) * 3 + matrices.integer)
    own = np.ones(len(colour), bool)
    for name in common:
        columns = program.columns(name).ravel()
        own[columns] = False
        colour[columns] = _hashed((zlib.crc32(name.encode()) << 31) + np.arange(len(columns)))
    matrix, limit, objective = _stated(program, block, own)
    used = own & (np.bincount(matrix.indices, minlength=len(own)) > 0)
    others = program.without([block]).matrices.matrix.indices
    if used[others].any() or (program.objective_block != block and matrices.cost[used].any()):
        return None
    rows = _refine(matrix, limit, colour, used)
    if len(np.unique(colour[used])) < used.sum():
        return None
    return np.unique(rows).tobytes(), objective


def _stated(program: Program, block: str, own: Bools) -> tuple[sparse.csr_array, Floats, Hashable]:
    """Return a block's rows as upper limits, without fixed variables and idle rows. Its objective is one more row."""
    matrices = program.matrices
    rows = program.rows([block])
    low, high = matrices.row_lower[rows], matrices.row_upper[rows]
    part = replace(matrices, matrix=matrices.matrix[rows], row_lower=low, row_upper=high)
    lower, upper = implied_bounds(part)
    fixed = (matrices.lower == matrices.upper) | (own & matrices.integer & (lower == upper))
    constant = np.where(fixed, np.where(matrices.integer, lower, matrices.lower), 0)
    matrix, limit, _ = upper_limits(part)
    limit = limit - matrix @ constant
    matrix = sparse.csr_array(matrix.multiply(~fixed))
    matrix.eliminate_zeros()
    entries = matrix.tocoo()
    worst = np.where(entries.data > 0, matrices.upper[entries.col], matrices.lower[entries.col])
    binding = np.bincount(entries.row, entries.data * worst, len(limit)) > limit + 1e-12 * abs(limit)
    if program.objective_block != block:
        return matrix[binding], limit[binding], None
    cost = sparse.csr_array((matrices.cost * ~fixed)[None, :])
    objective = program.unit * abs(cost).max(), program.objective(constant), program.fairness
    return sparse.vstack([matrix[binding], cost], format="csr"), np.append(limit[binding], -np.inf), objective


def _refine(matrix: sparse.csr_array, limit: Floats, colour: np.ndarray, own: Bools) -> np.ndarray:
    """Refine the `colour` of the `own` columns in place until no class splits, and return the colours of the rows."""
    entries = matrix.tocoo()
    scale = np.zeros(len(limit))
    np.maximum.at(scale, entries.row, abs(entries.data))
    scale[scale == 0] = 1
    coefficient = _hashed(_rounded(entries.data / scale[entries.row]))
    side = _hashed(_rounded(limit / scale))
    classes = -1
    while True:
        rows = side.copy()
        np.add.at(rows, entries.row, _hashed(coefficient + colour[entries.col]))
        before = classes
        classes = len(np.unique(colour[own]))
        if classes == before or not classes:
            return rows
        refined = _hashed(colour)
        np.add.at(refined, entries.col, _hashed(coefficient + _hashed(rows)[entries.row]))
        colour[own] = refined[own]


def _rounded(numbers: Floats) -> Floats:
    fraction, exponent = np.frexp(numbers)
    return np.ldexp(np.round(fraction * 2**BITS), exponent - BITS) + 0.0


def _hashed(numbers: np.ndarray) -> np.ndarray:
    return hash_array(numbers) + np.uint64(1)  # pandas hashes 0 to 0, which would vanish from a sum
