"""A model put together a row at a time, with names, for what is added to compiled blocks."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np
from scipy import sparse

from mhwn_dsl.solver.program import Program
from mhwn_dsl.solver.protocol import Matrices

Names = Callable[[], tuple[list[str], list[str]]]


class Draft:
    """Some matrices and further columns and rows. `cost` is that of the first columns, and may be changed.

    `names` gives the names of those columns and rows, when they are wanted.
    """

    def __init__(self, base: Matrices, names: Names, *, offset: float = 0.0, unit: float = 1.0) -> None:
        self.base = base
        self.cost = base.cost.copy()
        self.offset = offset
        self.unit = unit
        self._names = names
        self._columns: list[tuple[str, float, float, bool]] = []
        self._rows: list[tuple[str, Mapping[int, float], float, float]] = []

    @classmethod
    def of(cls, program: Program) -> Draft:
        def names() -> tuple[list[str], list[str]]:
            return program.column_names(), program.row_names()

        return cls(program.matrices, names, offset=program.offset, unit=program.unit)

    def column(self, name: str, cost: float = 0.0, *, upper: float = np.inf, integer: bool = False) -> int:
        """Add a non-negative column, and return its position."""
        self._columns.append((name, cost, upper, integer))
        return len(self.cost) + len(self._columns) - 1

    def row(self, name: str, entries: Mapping[int, float], *, lower: float = -np.inf, upper: float = np.inf) -> None:
        self._rows.append((name, entries, lower, upper))

    def names(self) -> tuple[list[str], list[str]]:
        columns, rows = self._names()
        return columns + [name for name, *_ in self._columns], rows + [name for name, *_ in self._rows]

    def matrices(self) -> Matrices:
        cost, upper, integer = np.array([column[1:] for column in self._columns], float).reshape(-1, 3).T
        row_lower, row_upper = np.array([row[2:] for row in self._rows], float).reshape(-1, 2).T
        widened = replace(self.base, cost=self.cost).with_columns(cost, upper, integer > 0)
        return widened.with_rows((from_lines([row[1] for row in self._rows], len(widened.cost)), row_lower, row_upper))


def from_lines(lines: Sequence[Mapping[int, float]], width: int) -> sparse.csr_array:
    """Return a matrix of some `width` with a row for each of the `lines`, which map columns to coefficients."""
    starts = np.cumsum([0, *map(len, lines)])
    columns = np.fromiter(chain.from_iterable(lines), np.int64, starts[-1])
    numbers = np.fromiter(chain.from_iterable(line.values() for line in lines), float, starts[-1])
    return sparse.csr_array((numbers, columns, starts), (len(lines), width))
