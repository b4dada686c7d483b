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

    parts = []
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
            height = copies.shape[0]
            entries = sparse.csr_array((copies.data, (copies.row, columns)), (height, len(outer.cost)))
            parts.append((entries, np.full(height, -np.inf), np.zeros(height)))
            position = np.full((switches.size, *rows.shape), -1)
            position[:, live] = count + np.arange(height).reshape(switches.size, -1)
            dims = (*switches.dims, *rows.dims)
            count += height
            constraints[prefix + name + side] = xr.DataArray(position, {**switches.coords, **rows.coords}, dims)
            owners[prefix + name + side] = one.owners.get(name, name)
    joined = outer.with_rows(*parts)
    joined.matrix.eliminate_zeros()
    return replace(host, matrices=joined, constraints=constraints, owners=owners, row_scale=1.0, lowered=None), cells
