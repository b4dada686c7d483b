"""The frame's totals of slot variables, in a finished schedule."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mhwn_dsl.clock import Clock
from mhwn_dsl.colgen.reduction import reduce
from mhwn_dsl.language.frame import TOTAL
from mhwn_dsl.language.slot import slot_quantities
from mhwn_dsl.network import Slot, Transmission
from mhwn_dsl.solver.program import Program
from mhwn_dsl.solver.protocol import Floats, Matrices, side_by_side
from mhwn_dsl.solving.checking import SECONDS, complete, partial_point
from mhwn_dsl.solving.declared_slot import DeclaredSlot

MOST_COPIES = 400  # in a longer frame, the slots of one entry all get the same values


class Copy(NamedTuple):
    """Slots of one `entry` of a schedule that have the same values, on one channel. `weight` is their number."""

    entry: int
    weight: float
    transmissions: tuple[Transmission, ...]


class Totals:
    """The totals that a `frame` program asks of the `slot` blocks.

    Where a slot leaves a variable a choice, it is usually as large as can be if the frame rewards it, and else as
    small. If that may not be the best choice, one MIP chooses for all slots together.
    """

    def __init__(self, frame: Program, slot: DeclaredSlot) -> None:
        self.frame = frame
        self.slot = slot
        self.names = [name.removeprefix(TOTAL) for name in frame.variables if name.startswith(TOTAL)]
        self._known: dict[tuple[Transmission, ...], Floats | None] = {}
        if self.names:
            program = slot.whole(slot.everything)
            cost = np.zeros(len(program.matrices.cost))
            for name in self.names:
                cost[program.columns(name)] = np.where(frame.helps[frame.columns(TOTAL + name)], -1, 1)
            self.program = replace(program, matrices=replace(program.matrices, cost=cost))

    @property
    def determined(self) -> bool:
        """Whether all the totals are of built-in quantities, which leave a slot no choice."""
        return set(self.names) <= {"sending", "hearing", "listening", "scheme", "throttle", "carrying"}

    def in_slot(self, transmissions: tuple[Transmission, ...]) -> dict[str, Floats] | None:
        """Return what the `transmissions` of a channel usually add to each total, or None if they break a block."""
        return None if (point := self._usual(transmissions)) is None else self._totals_at(point)

    def in_frame(self, slots: Any, quantities: Mapping[str, Any]) -> dict[str, Floats]:
        """Return the best totals over a schedule's `slots`, given its other `quantities`.

        The result is empty if a slot breaks a slot block.
        """
        return self._summed(self.values(slots, quantities)) if self.names else {}

    def values(self, slots: Sequence[Slot], quantities: Mapping[str, Any]) -> list[tuple[Copy, Floats]]:
        """Return the slot variables that give the totals of `in_frame`, as points of `program`."""
        copies = copies_of(slots, quantities["length"])
        usual = [(copy, point) for copy in copies if (point := self._usual(copy.transmissions)) is not None]
        if len(usual) < len(copies):
            return []
        if self.determined or self._is_best({**quantities, **self._summed(usual)}, quantities):
            return usual
        return self._chosen(_one_by_one(copies), quantities) or usual

    def _usual(self, transmissions: tuple[Transmission, ...]) -> Floats | None:
        if transmissions not in self._known:
            known = slot_quantities(self.slot.problem.network, self.program, transmissions)
            point: Floats | None = partial_point(self.program, known)[0]
            if not known.keys() >= set(self.names):
                point = complete(self.program, self.slot.problem.engine, known)
            self._known[transmissions] = point
        return self._known[transmissions]

    def _totals_at(self, point: Floats) -> dict[str, Floats]:
        return {TOTAL + name: point[self.program.columns(name)] for name in self.names}

    def _summed(self, values: Sequence[tuple[Copy, Floats]]) -> dict[str, Floats]:
        return self._totals_at(np.sum([copy.weight * point for copy, point in values], axis=0)) if values else {}

    def _is_best(self, known: Mapping[str, Any], quantities: Mapping[str, Any]) -> bool:
        """Whether the `known` values meet the frame blocks, and the `quantities` alone decide the objective."""
        undecided = partial_point(self.frame, quantities)[1] & (self.frame.matrices.cost != 0)
        return not undecided.any() and complete(self.frame, self.slot.problem.engine, known) is not None

    def _chosen(self, copies: Sequence[Copy], quantities: Mapping[str, Any]) -> list[tuple[Copy, Floats]]:
        """Solve the MIP in which each of the `copies` has slot variables of its own, which add up to the totals."""
        network = self.slot.problem.network
        program = replace(self.program, matrices=replace(self.program.matrices, cost=0 * self.program.matrices.cost))
        groups = {copy.transmissions for copy in copies}
        posed = {group: reduce(program, {}, slot_quantities(network, program, group)) for group in groups}
        parts = [reduce(self.frame, {}, quantities), *(posed[copy.transmissions] for copy in copies)]
        total = _selection(self.frame, [TOTAL + name for name in self.names])
        own = _selection(program, self.names)
        factors = [-total, *(copy.weight * own for copy in copies)]
        sums = sparse.hstack([factor[:, part.columns] for factor, part in zip(factors, parts, strict=True)])
        fixed = -np.sum([factor @ part.constants for factor, part in zip(factors, parts, strict=True)], axis=0)
        mip: Matrices = side_by_side([part.static for part in parts]).with_rows((sums, fixed, fixed))
        engine = self.slot.problem.engine.for_checks
        if (found := engine.solve(mip, Clock(SECONDS)).values) is None:
            return []
        pieces = np.split(engine.polish(mip, found), np.cumsum([len(part.columns) for part in parts]))
        points = [part.constants.copy() for part in parts]
        for point, part, piece in zip(points, parts, pieces, strict=False):
            point[part.columns] = piece
        return list(zip(copies, points[1:], strict=True))


def _selection(program: Program, variables: Sequence[str]) -> sparse.csc_array:
    """Return the matrix that picks the cells of some `variables` out of a point of a `program`."""
    columns = np.concatenate([program.columns(name).ravel() for name in variables])
    return sparse.eye_array(len(program.matrices.cost), format="csr")[columns].tocsc()


def copies_of(slots: Sequence[Slot], length: float) -> list[Copy]:
    """Return a copy for each entry and channel of some `slots`, whose `length` is as the blocks count it."""
    scale = length / (sum(slot.length for slot in slots) or 1)
    return [Copy(entry, scale * slot.length, group) for entry, slot in enumerate(slots) for group in by_channel(slot)]


def _one_by_one(copies: Sequence[Copy]) -> Sequence[Copy]:
    """Cut the `copies` into single slots, if they are whole slots and not too many."""
    weights = np.array([copy.weight for copy in copies])
    if weights.sum() > MOST_COPIES or not np.allclose(weights, weights.round()):
        return copies
    return [copy._replace(weight=1.0) for copy in copies for _ in range(round(copy.weight))]


def by_channel(slot: Slot) -> list[tuple[Transmission, ...]]:
    """Group the transmissions of a `slot` by their channel. A silent slot has one group, which is empty."""
    channels = sorted({each.channel for each in slot.transmissions}) or [0]
    return [tuple(each for each in slot.transmissions if each.channel == channel) for channel in channels]
