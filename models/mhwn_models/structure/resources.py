"""Few and dense resources for the checks of the receptions.

A kernel keeps one load for each resource, so the fewer the better. Rows that are multiples of each other become one
resource, as the SINR rows of all links into a node do. Rows that only forbid pairs are joined, and folded into those.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mhwn_dsl.network import Network
from mhwn_dsl.solver import Bools, Floats, Ints
from mhwn_models.arrays import entries_at, incidence, owners, part_of, runs, starts
from mhwn_models.kernels.slots.knapsacks import TOLERANCE, Knapsacks
from mhwn_models.radio.interference import Interference
from mhwn_models.structure.checks import ROUNDING, Checks
from mhwn_models.structure.modes import Modes
from mhwn_models.structure.substitution import Substitution


class _Resources(NamedTuple):
    """`load` is by resource and element. Each check has a reception, a resource and its room for the others."""

    load: sparse.csr_array
    reception: Ints
    resource: Ints
    room: Floats


def bearable(form: Interference, network: Network, modes: Modes, link: Ints, mode: Ints) -> Floats:
    """Return the interference in mW that each reception, given by `link` and `mode`, bears under a fast `form`."""
    signal = modes.high[mode] * form.gain[network.tail[link], network.head[link]]
    return signal * (1 + TOLERANCE) / form.threshold[modes.mcs[mode]] - form.noise


class KnapsackBuilder:
    """Turns the `checks` of some `rows` into knapsacks over the receptions that `link` and `mode` give."""

    def __init__(self, rows: Substitution, link: Ints, mode: Ints, checks: Checks) -> None:
        self.rows = rows
        self.network = rows.network
        self.modes = rows.modes
        self.link = link
        self.mode = mode
        self.checks = checks
        self.count = len(rows.modes.node)  # where the receptions begin among the elements
        self.element_node = rows.modes.node[np.append(np.arange(self.count), mode)]
        self.element_link = np.append(np.full(self.count, -1), link)

    def build(self, forms: Sequence[Interference], switched: sparse.csr_array) -> tuple[Knapsacks, Bools, bool]:
        """Return the knapsacks with the fast `forms` added, and the `single` and `pairwise` of `Presolved`."""
        is_pairwise = self._is_pairwise()
        merged, switch_load = self._merged(~is_pairwise)
        shared = _joined([merged, *map(self._of_form, forms)])
        conflicts, single = self._without_siblings(self._conflicts(is_pairwise))
        conflicts = self._without_implied(conflicts, shared)
        resources = self._with_conflicts(shared, conflicts)
        return self._packed(resources, switched, switch_load), single, not len(shared.room)

    def _is_pairwise(self) -> Bools:
        """For each check, whether it fails only if a single other element makes it fail."""
        checks = self.checks
        least = np.full(checks.loads.shape[0], np.inf)
        filled = np.flatnonzero(np.diff(checks.loads.indptr))
        least[filled] = np.minimum.reduceat(checks.loads.data, checks.loads.indptr[filled])
        switches = np.diff(self.rows.switch_loads.indptr)[checks.row] > 0
        return ((least[checks.row] > checks.room) | (checks.rivals[checks.row] <= 1)) & ~switches

    def _conflicts(self, chosen: Bools) -> sparse.csr_array:
        """Mark, by reception and element, the pairs that the `chosen` checks keep apart."""
        checks = self.checks
        place, entry = runs(checks.loads.indptr, checks.row[chosen])
        reception = checks.reception[chosen][place]
        element = checks.loads.indices[entry]
        other_node = self.element_node[element] != self.element_node[self.count + reception]
        sibling = np.append(np.full(self.count, -1), self.mode)[element] == self.mode[reception]
        counts = (checks.loads.data[entry] > checks.room[chosen][place]) & (other_node | sibling)
        counts &= element != self.count + reception
        return incidence(reception[counts], element[counts], (len(self.link), len(self.element_node)))

    def _without_siblings(self, conflicts: sparse.csr_array) -> tuple[sparse.csr_array, Bools]:
        """Drop the conflicts among a node's listeners where all exclude each other. Also return those nodes."""
        reception = owners(conflicts.indptr)
        node = self.element_node[self.count :]
        sibling = self.element_node[conflicts.indices] == node[reception]
        excluded = np.bincount(reception, sibling, len(node))
        single = np.ones(len(self.network.nodes), bool)
        single[node[excluded < np.bincount(self.mode, minlength=self.count)[self.mode] - 1]] = False
        return part_of(conflicts, ~(sibling & single[node[reception]])), single

    def _without_implied(self, conflicts: sparse.csr_array, shared: _Resources) -> sparse.csr_array:
        """Drop a conflict of two receptions where the sender of one already rules the other out.

        So it is for two signals at one listener, above 0 dB. Who decodes then follows from who sends.
        """
        by_mode = part_of(conflicts, conflicts.indices < self.count)
        load = shared.load[:, : self.count].toarray()
        order = np.argsort(shared.reception, kind="stable")
        first = starts(shared.reception[order], len(self.link))

        def rules_out(sender: Ints, reception: Ints) -> Bools:
            place, check = runs(first, reception)
            fails = load[shared.resource[order[check]], sender[place]] > shared.room[order[check]]
            return (np.bincount(place, fails, len(reception)) > 0) | (entries_at(by_mode, reception, sender) > 0)

        reception = owners(conflicts.indptr)
        rival = conflicts.indices - self.count
        other_node = self.element_node[conflicts.indices] != self.element_node[self.count + reception]
        pairs = np.flatnonzero((rival >= 0) & other_node)
        implied = np.zeros(conflicts.nnz, bool)
        implied[pairs] = rules_out(self.mode[rival[pairs]], reception[pairs])
        pairs = pairs[~implied[pairs]]
        implied[pairs] = rules_out(self.mode[reception[pairs]], rival[pairs])
        return part_of(conflicts, ~implied)

    def _merged(self, chosen: Bools) -> tuple[_Resources, sparse.csr_array]:
        """Return the `chosen` checks, with one resource for a constraint's parallel rows, and the switches' loads."""
        checks = self.checks
        used, row = np.unique(checks.row[chosen], return_inverse=True)
        loads = checks.loads[used]
        columns = np.flatnonzero(np.bincount(loads.indices, minlength=loads.shape[1]))
        room = np.zeros(len(used))
        np.maximum.at(room, row, checks.room[chosen])
        link = checks.sole_link[used]
        constraint = self._constraints()[self.rows.origin[used]]
        unmerged = (link >= 0) & (np.diff(self.rows.switch_loads.indptr)[used] == 0)
        resource = np.full(len(used), -1)
        scale = np.ones(len(used))
        merged: list[Floats] = []
        for ends in (self.network.head, self.network.tail):
            rows = np.flatnonzero(unmerged & (resource < 0))
            key = constraint[rows] * len(self.network.nodes) + ends[link[rows]]
            order = np.argsort(key, kind="stable")
            for group in np.split(rows[order], np.flatnonzero(np.diff(key[order])) + 1):
                if len(group) > 1:
                    of_tail = self.element_node[columns] == self.network.tail[link[group], None]
                    own = (self.element_link[columns] == link[group, None]) | (columns < self.count) & of_tail
                    common, factor, agrees = _common_row(loads[group].toarray()[:, columns], room[group], own)
                    if agrees.sum() > 1:
                        resource[group[agrees]] = len(merged)
                        scale[group[agrees]] = factor[agrees]
                        merged.append(common)
        rest = np.flatnonzero(resource < 0)
        resource[rest] = len(merged) + np.arange(len(rest))
        narrow = sparse.csr_array(np.reshape(merged, (len(merged), len(columns))))
        shape = len(merged), loads.shape[1]
        common_rows = sparse.csr_array((narrow.data, columns[narrow.indices], narrow.indptr), shape)
        load = sparse.vstack([common_rows, loads[rest]], format="csr")
        switch_load = incidence(resource, used, (load.shape[0], checks.loads.shape[0])) @ self.rows.switch_loads
        return _Resources(load, checks.reception[chosen], resource[row], checks.room[chosen] * scale[row]), switch_load

    def _constraints(self) -> Ints:
        """The number of each row's constraint in the program, and last that of the variables' bounds."""
        program = self.rows.program
        number = np.zeros(len(program.matrices.row_lower) + 1, np.int64)
        for count, cells in enumerate(program.constraints.values(), start=1):
            number[cells.to_numpy()] = count
        number[-1] = 0
        return number

    def _of_form(self, form: Interference) -> _Resources:
        """Return the checks of a fast form, with a resource for each listener."""
        heads, resource = np.unique(self.network.head[self.link], return_inverse=True)
        load = sparse.csr_array(form.gain[:, heads].T[:, self.modes.node] * self.modes.low)
        load.resize(len(heads), len(self.element_node))
        room = bearable(form, self.network, self.modes, self.link, self.mode)
        return _Resources(load, np.arange(len(self.link)), resource, room)

    def _with_conflicts(self, shared: _Resources, conflicts: sparse.csr_array) -> _Resources:
        """Fold each kind of conflict into the resources whose receptions all have it, or give it one of its own."""
        conflicts.data[:] = 1
        conflicts.sort_indices()
        fingerprint = conflicts @ np.random.default_rng(0).random(conflicts.shape[1])
        _, example, kind = np.unique(fingerprint, return_index=True, return_inverse=True)
        kinds = conflicts[example]
        count = shared.load.shape[0]
        lowest = np.full(count, len(example))
        highest = np.full(count, -1)
        np.minimum.at(lowest, shared.resource, kind[shared.reception])
        np.maximum.at(highest, shared.resource, kind[shared.reception])
        folds = np.flatnonzero(lowest == highest)
        drowning = np.zeros(count)
        np.maximum.at(drowning, shared.resource, 2 * shared.room + 1e-30)
        folded = sparse.csr_array((drowning[folds], (folds, lowest[folds])), (count, len(example))) @ kinds
        load = sparse.csr_array(shared.load + folded)
        load.data = np.minimum(load.data, drowning[owners(load.indptr)])  # more would only cost precision

        covered = np.zeros(len(self.link), bool)
        covered[shared.reception[(lowest == highest)[shared.resource]]] = True
        left = np.flatnonzero(~covered)  # so that every reception has a check
        needed, resource = np.unique(kind[left], return_inverse=True)
        return _joined([shared._replace(load=load), _Resources(kinds[needed], left, resource, np.zeros(len(left)))])

    def _packed(self, resources: _Resources, switched: sparse.csr_array, switch_load: sparse.csr_array) -> Knapsacks:
        by_element = sparse.csr_array(sparse.vstack([resources.load, switched > 0], dtype=float).T)
        # Modes that differ in nothing but their MCS share a row.
        fingerprint = by_element @ (np.random.default_rng(0).random(by_element.shape[1]) / _largest(by_element))
        _, example, row = np.unique(np.append(0, fingerprint), return_index=True, return_inverse=True)
        load = np.vstack([np.zeros(by_element.shape[1]), by_element[example[1:] - 1].toarray()])
        mode_row = row[1 : self.count + 1]
        reception_row = row[self.count + 1 :]
        order = np.argsort(resources.reception, kind="stable")
        reception = resources.reception[order]
        resource = resources.resource[order].astype(np.int64)
        own = load[mode_row[self.mode[reception]], resource] + load[reception_row[reception], resource]
        by_switch = np.zeros((switched.shape[0], load.shape[1]))
        by_switch[:, : switch_load.shape[0]] = switch_load.T.toarray()
        return Knapsacks(
            self.link,
            self.mode,
            starts(reception, len(self.link)),
            resource,
            resources.room[order] + own * (1 + ROUNDING),
            load,
            mode_row,
            reception_row,
            resources.load.shape[0] + np.arange(switched.shape[0]),
            by_switch,
        )


def _common_row(loads: Floats, room: Floats, own: Bools) -> tuple[Floats, Floats, Bools]:
    """A row of which these may be multiples, the factor of each, and which of them are.

    A row's own entries do not count, and any two loads beyond its room are as good as equal.
    """
    comparable = np.flatnonzero(((loads > 0) & ~own).all(axis=0))
    if not len(comparable):
        return loads[0], room, np.zeros(len(room), bool)
    factor = 1 / loads[:, comparable[loads[0, comparable].argmin()]]
    scaled = loads * factor[:, None]
    common = scaled.max(axis=0)
    same = own | (loads > room[:, None]) | (scaled >= common * (1 - 100 * ROUNDING))
    return common, factor, same.all(axis=1)


def _largest(matrix: sparse.csr_array) -> Floats:
    """Return the largest entry of each column, or 1 if it is empty."""
    largest = matrix.max(axis=0).toarray().ravel() if min(matrix.shape) else np.ones(matrix.shape[1])
    return np.where(largest > 0, largest, 1.0)


def _joined(parts: Sequence[_Resources]) -> _Resources:
    offsets = np.cumsum([0, *(each.load.shape[0] for each in parts)])
    return _Resources(
        sparse.vstack([each.load for each in parts], format="csr"),
        np.concatenate([each.reception for each in parts]),
        np.concatenate([offset + each.resource for offset, each in zip(offsets, parts, strict=False)]),
        np.concatenate([each.room for each in parts]),
    )
