"""What a solver must offer. Rows and columns are positions here; `LiveModel` adds labels."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from enum import Enum
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from mhwn_dsl.clock import Clock

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


@dataclass(frozen=True)
class Matrices:
    """Minimise `cost @ x` with `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`."""

    cost: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats

    def with_rows(self, *parts: tuple[sparse.sparray, ArrayLike, ArrayLike]) -> Matrices:
        """Return a model with further rows. Each of the `parts` has their entries, lower limits and upper limits."""
        entries, lower, upper = zip((self.matrix, self.row_lower, self.row_upper), *parts, strict=True)
        matrix = sparse.vstack(entries, format="csr")
        return replace(self, matrix=matrix, row_lower=np.concatenate(lower), row_upper=np.concatenate(upper))

    def with_columns(
        self, cost: Floats, upper: Floats, integer: Bools, entries: sparse.sparray | None = None
    ) -> Matrices:
        """Return a model with further non-negative columns: their `cost`, `upper` bound, `integer` and `entries`.

        Without `entries` they are in no row.
        """
        if entries is None:
            entries = sparse.csr_array((len(self.row_lower), len(cost)))
        return replace(
            self,
            cost=np.append(self.cost, cost),
            lower=np.append(self.lower, np.zeros(len(cost))),
            upper=np.append(self.upper, upper),
            integer=np.append(self.integer, integer),
            matrix=sparse.hstack([self.matrix, entries], format="csr"),
        )


def side_by_side(models: Sequence[Matrices]) -> Matrices:
    """Return one model that holds the columns and rows of all these `models`, which share none of them."""
    vectors = [each.name for each in fields(Matrices) if each.name != "matrix"]
    joined = {name: np.concatenate([getattr(model, name) for model in models]) for name in vectors}
    return Matrices(matrix=sparse.block_diag([model.matrix for model in models], format="csr"), **joined)


class Status(Enum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    STOPPED = "stopped"  # by the clock, the node limit, the target or a limit of the solver's own


@dataclass(frozen=True)
class Solution:
    """A solver's answer. It has `values` if they are feasible, and `duals` if a linear program is optimal.

    A dual is the rise of the objective for a unit rise of the row's binding side. `bound` is a proven lower bound.
    An `approximate` answer has values and duals that are neither feasible nor optimal, but near to both.
    `limit` names the solver's own limit that stopped it, such as one on memory, if that was not the clock or `Search`.
    """

    status: Status
    objective: float = math.inf
    bound: float = -math.inf
    values: Floats | None = None
    duals: Floats | None = None
    approximate: bool = False
    limit: str = ""


@dataclass(frozen=True)
class Search:
    """How to search a model that has integer columns. It runs to a gap of zero unless stopped."""

    start: Floats | None = None
    nodes: int | None = None  # a limit on effort that, unlike time, repeats
    target: float = -math.inf  # stop at a solution this good


class Solver(Protocol):
    """One model inside a solver, changed in place. It prints nothing."""

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, entries: sparse.csc_array) -> None:
        """Append continuous columns; `entries` has a row for each row of the model."""

    def add_rows(self, lower: Floats, upper: Floats, entries: sparse.csr_array) -> None:
        """Append rows; `entries` has a column for each column of the model."""

    def delete_columns(self, columns: Ints) -> None:
        """Remove columns, given in ascending order; the rest move up."""

    def delete_rows(self, rows: Ints) -> None:
        """Remove rows, given in ascending order; the rest move up."""

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None: ...

    def set_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None: ...

    def set_costs(self, columns: Ints, cost: Floats) -> None: ...

    def solve(self, clock: Clock, search: Search | None = None) -> Solution:
        """Solve from the last state, and return soon after the clock expires or is interrupted."""


class Backend(Protocol):
    """A solver product. Give it to `solve` as the `solver`, or register it in the entry point group `mhwn.backends`.

    Three more members are optional. `name` is what plans call it. `note()` returns a remark for `mhwn solvers`.
    `configured(options, log)` returns a backend with the user's options, which adds its log to that file unless it
    is None. It raises InputError for an option that is unknown, or that could make a bound false.
    """

    def version(self) -> str:
        """The solver's version. Raises SolverError, saying what to install, if it cannot be used."""

    def load(self, matrices: Matrices, *, seed: int = 0, threads: int = 1) -> Solver:
        """A live model: a linear program unless some column is integer."""
