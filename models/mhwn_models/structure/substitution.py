"""The slot's rows in terms of modes and receptions, which are its elements.

An element switches on a few of the slot's variables, and some of the blocks' own variables follow from those. A
variable that does not follow is given whichever bound suits a row best. That relaxes the row, so bounds stay valid.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from mhwn_dsl import Program
from mhwn_dsl.network import Network
from mhwn_dsl.solver import Bools, Floats, Ints, upper_limits
from mhwn_models.arrays import entries_at, incidence, owners, part_of
from mhwn_models.structure.modes import Modes

TINY = 1e-12


class Substitution:
    """The rows `loads @ elements + switch_loads @ switches <= capacity`. The modes come first, then the receptions.

    A switch is a variable that is on while any of several elements is present.

    Attributes:
        image: What each element adds to each variable; `spread` is what it adds more at the top of a range of power.
        determined: The variables whose value that gives.
        least_image: What each element adds at the least to any variable, beyond its value in a `silent` slot.
        group: Of each element: its node, or for a reception the number of nodes plus its link. At most one element of
            a group is present.
        switched: For each switch, the elements that turn it on.
        origin: The program's row of each row, or -1 for a variable's bound.
        relaxed: The rows that allow more than the program's do.
    """

    def __init__(
        self, program: Program, network: Network, modes: Modes, link: Ints, mode: Ints, own_variables: Collection[str]
    ) -> None:
        self.program = program
        self.network = network
        self.modes = modes
        self.group = np.concatenate([modes.node, len(network.nodes) + link])
        self._tail = np.concatenate([np.arange(len(network.nodes)), network.tail])  # of each group
        self._mode = mode
        self._set_known(link, mode, own_variables)
        self._follow_equations()
        self.declared, self.declared_capacity, self.origin = self._as_upper_limits()
        self.capacity = self.declared_capacity - self.declared @ self.constant
        self._substitute(self.declared)

    def _set_known(self, link: Ints, mode: Ints, own_variables: Collection[str]) -> None:
        program = self.program
        modes = self.modes
        each_mode = np.arange(len(modes.node))
        each_reception = len(each_mode) + np.arange(len(link))
        full_power = self.network.full_power
        throttle = program.columns("throttle")[modes.node]
        parts: dict[str, tuple[Any, Any, Any]] = {
            "sending": (program.columns("sending")[modes.node], each_mode, 1.0),
            "scheme": (program.columns("scheme")[modes.node, modes.mcs], each_mode, 1.0),
            "throttle": (throttle, each_mode, modes.low / full_power),
            "hearing": (program.columns("hearing")[link], each_reception, 1.0),
        }
        if "carrying" in program.variables:
            parts["carrying"] = program.columns("carrying")[modes.stream, modes.node], each_mode, modes.stream >= 0
        if "on_link" in own_variables:
            parts["on_link"] = program.columns("on_link")[link, modes.mcs[mode]], each_reception, 1.0
        if "at_level" in own_variables:
            level = np.abs(modes.low[:, None] - program.variables["at_level"]["level"].to_numpy()).argmin(axis=1)
            column = program.columns("at_level")[modes.node, level]
            parts["at_level"] = column, each_mode, program.matrices.upper[column]
        shape = len(program.matrices.cost), len(self.group)
        entries = [np.broadcast_arrays(*part) for part in parts.values()]
        rows, columns, amounts = map(np.concatenate, zip(*entries, strict=True))
        self.image = sparse.csr_array((amounts.astype(float), (rows, columns)), shape)
        self.spread = sparse.csr_array(((modes.high - modes.low) / full_power, (throttle, each_mode)), shape)
        self.spread.eliminate_zeros()
        self.constant = np.zeros(shape[0])
        self.determined = np.zeros(shape[0], bool)
        for name in parts:
            self.determined[program.columns(name)] = True

    def _follow_equations(self) -> None:
        """An equation with one unknown variable determines it."""
        matrices = self.program.matrices
        equations = np.flatnonzero(matrices.row_lower == matrices.row_upper)
        matrix = matrices.matrix[equations]
        while True:
            row, column, coefficient = _sole_entries(matrix, ~self.determined)
            column, first = np.unique(column, return_index=True)
            if not len(column):
                return
            row = row[first]
            shape = len(self.constant), len(row)
            solve = sparse.csr_array((1 / coefficient[first], (column, np.arange(len(row)))), shape)
            self.image = self.image - solve @ (matrix[row] @ self.image)
            self.spread = self.spread - solve @ (matrix[row] @ self.spread)
            self.constant += solve @ (matrices.row_upper[equations[row]] - matrix[row] @ self.constant)
            self.determined[column] = True

    def _as_upper_limits(self) -> tuple[sparse.csr_array, Floats, Ints]:
        """Every finite side of a row, and the bounds of the determined variables."""
        matrices = self.program.matrices
        bounds = sparse.eye_array(len(self.constant), format="csr")[np.flatnonzero(self.determined)]
        matrix = sparse.vstack([matrices.matrix, bounds], format="csr")
        origin = np.append(np.arange(len(matrices.row_lower)), np.full(bounds.shape[0], -1))
        lower = np.append(matrices.row_lower, matrices.lower[self.determined])
        upper = np.append(matrices.row_upper, matrices.upper[self.determined])
        rows, limit, row = upper_limits(replace(matrices, matrix=matrix, row_lower=lower, row_upper=upper))
        return rows, limit, origin[row]

    def _substitute(self, rows: sparse.csr_array) -> None:
        matrices = self.program.matrices
        loads = rows @ self.image
        at_top = rows @ self.spread
        loads = _cleaned(loads + part_of(at_top, at_top.data < 0))
        unknown = part_of(rows, ~self.determined[rows.indices])
        least, added, self.switched, level, defines = self._least_values(unknown, loads)
        rising = part_of(unknown, unknown.data > 0)
        falling = part_of(unknown, unknown.data < 0)
        self.loads = _cleaned(loads + rising @ added) if added.nnz else loads
        self.least_image = self.image + added
        self.silent = self.constant + least
        self.switch_loads = sparse.csr_array(rising @ level)
        self.capacity = self.capacity - rising @ least - falling @ matrices.upper
        self.relaxed = (np.diff(falling.indptr) > 0) & ~defines
        self.widening = np.asarray(abs(at_top).sum(axis=1)).ravel()  # what a range of power may add to each row
        of_power = np.append(self.program.columns("throttle"), self.program.columns("sending"))
        own = part_of(rows, np.isin(rows.indices, of_power) & (np.diff(rows.indptr) <= 2)[owners(rows.indptr)])
        is_local = self._is_local(abs(own) @ (self.image + abs(self.spread)))
        self.bounds_power = (np.diff(own.indptr) == np.diff(rows.indptr)) & is_local
        fractional = (self.constant % 1 != 0) | (np.diff(part_of(self.image, self.image.data % 1 != 0).indptr) > 0)
        self.relaxed |= abs(rows) @ (matrices.integer & fractional) > 0  # the search cannot keep those whole

    def _least_values(
        self, unknown: sparse.csr_array, loads: sparse.csr_array
    ) -> tuple[Floats, sparse.csr_array, sparse.csr_array, sparse.csr_array, Bools]:
        """From the rows that push a single unknown variable up.

        Returns each variable's least value in a silent slot, and what each element adds to it if only one at a time
        can. For the other variables, which are switches, returns the elements that turn each on and by how much it
        then rises. Last come the rows that this accounts for exactly.
        """
        matrices = self.program.matrices
        row, column, coefficient = _sole_entries(unknown, ~self.determined)
        pushes = (coefficient < 0) & (np.diff(part_of(loads, loads.data < 0).indptr)[row] == 0)
        row, column, coefficient = (each[pushes] for each in (row, column, coefficient))
        least = np.where(self.determined, 0.0, matrices.lower)
        np.maximum.at(least, column, self._whole(column, self.capacity[row] / coefficient))

        count = len(self.modes.node)
        receptions = count + np.arange(len(self._mode))
        shape = (len(self.group),) * 2
        with_mode = incidence(self._mode, receptions, shape)
        alone = (loads[row] @ (with_mode + sparse.eye_array(shape[0], format="csr"))).tocoo()
        variable = column[alone.row]
        needed = self._whole(variable, (self.capacity[row[alone.row]] - alone.data) / coefficient[alone.row])
        rise = _greatest(variable, alone.col, needed - least[variable], (len(least), shape[0]))
        added = _cleaned(rise - rise @ with_mode)

        is_switch = ~self._is_local(added)
        level = np.zeros(len(least))
        np.maximum.at(level, owners(rise.indptr), rise.data)
        reaches = entries_at(rise, owners(added.indptr), added.indices) >= level[owners(added.indptr)] * (1 - TINY)
        switches = np.flatnonzero(is_switch)
        switched = part_of(added, reaches)[switches]
        uneven = np.bincount(owners(added.indptr), ~reaches, len(least)) * is_switch
        defines = np.zeros(len(self.capacity), bool)
        defines[row] = self._is_local(loads[row]) & (uneven[column] == 0)
        by_switch = sparse.csr_array(
            (level[switches], (switches, np.arange(len(switches)))), (len(least), len(switches))
        )
        return least, part_of(added, ~is_switch[owners(added.indptr)]), switched, by_switch, defines

    def _whole(self, variables: Ints, values: Floats) -> Floats:
        return np.where(self.program.matrices.integer[variables], np.ceil(values - 1e-9), values)

    def _is_local(self, matrix: sparse.csr_array) -> Bools:
        """For each row, whether its elements are of one node and at most one of its links."""
        row = owners(matrix.indptr)
        group = self.group[matrix.indices]
        is_link = group >= len(self.network.nodes)
        one_node = _is_constant(row, self._tail[group], matrix.shape[0])
        return one_node & _is_constant(row[is_link], group[is_link], matrix.shape[0])


def _is_constant(row: Ints, values: Ints, count: int) -> Bools:
    """For each of the ascending rows, whether its values are all the same."""
    changes = (np.diff(row) == 0) & (np.diff(values) != 0)
    return np.bincount(row[1:], changes, count) == 0


def _sole_entries(matrix: sparse.csr_array, among: Bools) -> tuple[Ints, Ints, Floats]:
    """The row, column and coefficient of each entry that is its row's only one among these columns."""
    entries = part_of(matrix, among[matrix.indices])
    rows = np.flatnonzero(np.diff(entries.indptr) == 1)
    return rows, entries.indices[entries.indptr[rows]], entries.data[entries.indptr[rows]]


def _greatest(rows: Ints, columns: Ints, values: Floats, shape: tuple[int, int]) -> sparse.csr_array:
    """A matrix of the greatest positive value for each pair."""
    order = np.argsort(-values, kind="stable")[: np.count_nonzero(values > TINY)]
    first = order[np.unique(rows[order].astype(np.int64) * shape[1] + columns[order], return_index=True)[1]]
    return sparse.csr_array((values[first], (rows[first], columns[first])), shape)


def _cleaned(matrix: sparse.sparray) -> sparse.csr_array:
    """Sorted, and without what rounding leaves where terms cancel."""
    matrix = sparse.csr_array(matrix)
    matrix.sort_indices()
    return part_of(matrix, np.abs(matrix.data) > 1e-15)
