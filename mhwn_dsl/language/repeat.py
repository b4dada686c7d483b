"""Repeat a compiled program along a new dimension, inside another one.

Copying rows, rather than running the blocks on wider arrays, keeps a block's `.sum()` to one copy.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import xarray as xr
from scipy import sparse

from mhwn_dsl.solver.program import Program
from mhwn_dsl.solver.protocol import Ints


def repeat_program(one: Program, host: Program, prefix: str, switch: str) -> tuple[Program, Ints]:
    """Add to `host` the rows of `one` for each label of the binary variable `switch`, in force where it is 1.

    The host has declared each variable of `one` under `prefix`, by `Scope.variables_like`. Also returns the host's
    column for each copy and each column of `one`.
    """
    switches = host.variables[switch]
    inner = one.matrices
    outer = host.matrices
    cells = np.zeros((switches.size, len(inner.cost)), np.int64)
    for name in one.variables:
        cells[:, one.columns(name)] = host.columns(prefix + name)
    groups = {name: (rows, inner.matrix, inner.row_lower, inner.row_upper) for name, rows in one.constraints.items()}
    for name, columns in one.variables.items():  # bounds that an unused copy, all zeros, could not meet
        lower = np.where(inner.lower > 0, inner.lower, -np.inf)
        upper = np.where(inner.upper < 0, inner.upper, np.inf)
        groups[f"{name}_bounds"] = columns, sparse.eye_array(len(lower), format="csr"), lower, upper

    matrices = [outer.matrix]
    row_lower = [outer.row_lower]
    row_upper = [outer.row_upper]
    constraints = dict(host.constraints)
    owners = dict(host.owners)
    count = len(outer.row_lower)
    for name, (rows, matrix, lower, upper) in groups.items():
        for side, limit, sign in (("", upper, 1), ("_least", lower, -1)):
            live = (rows >= 0).to_numpy() & np.isfinite(np.append(limit, np.inf)[rows])
            if not (picked := rows.to_numpy()[live]).size:
                continue
            line = sparse.hstack([matrix[picked], sparse.csr_array(-limit[picked, None])])
            copies = sparse.kron(sparse.eye_array(switches.size), sign * line, format="coo")
            columns = np.column_stack([cells, switches]).ravel()[copies.col]
            matrices.append(sparse.csr_array((copies.data, (copies.row, columns)), (copies.shape[0], len(outer.cost))))
            row_lower.append(np.full(copies.shape[0], -np.inf))
            row_upper.append(np.zeros(copies.shape[0]))
            position = np.full((switches.size, *rows.shape), -1)
            position[:, live] = count + np.arange(copies.shape[0]).reshape(switches.size, -1)
            dims = (*switches.dims, *rows.dims)
            count = count + copies.shape[0]
            constraints[prefix + name + side] = xr.DataArray(position, {**switches.coords, **rows.coords}, dims)
            owners[prefix + name + side] = one.owners.get(name, name)
    matrix = sparse.vstack(matrices, format="csr")
    matrix.eliminate_zeros()
    joined = replace(outer, matrix=matrix, row_lower=np.concatenate(row_lower), row_upper=np.concatenate(row_upper))
    return replace(host, matrices=joined, constraints=constraints, owners=owners, row_scale=1.0, lowered=None), cells
