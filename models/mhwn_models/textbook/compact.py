"""The compact model: a copy of the slot blocks for each slot of the frame, in one MIP with the frame blocks."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mhwn_dsl import Block, Clock, Frame, InputError, Program, Run, colgen, frame_block, repeat_program
from mhwn_dsl.colgen import Master
from mhwn_dsl.solver import Floats, Ints, Search, Status
from mhwn_models.kernels.slots.compatible_set import CompatibleSet
from mhwn_models.pricing.mip import RECHECKS, PricingMip
from mhwn_models.structure import Structure

MOST_VARIABLES = 3_000_000


class Compact(ABC):
    """A subclass says how the slots add up to the frame's quantities, and submits solutions."""

    def __init__(self, run: Run, horizon: int) -> None:
        self.run = run
        self.horizon = horizon
        self.pricing = PricingMip(run.problem)
        network = run.network
        if horizon * (len(network.streams) + len(network.nodes)) * len(network.tail) > MOST_VARIABLES:
            raise InputError(f"The compact model of {horizon} slots is too large for this network. Use --method auto.")

        @frame_block
        def slots(frame: Frame) -> Iterator[Any]:
            one = self.pricing.program
            slot = pd.Index(range(1, max(horizon, 1) + 1), name="slot")
            used = frame.variable("used", [slot], binary=True)
            each = {name: frame.variables_like(one, name, f"slot_{name}", slot) for name in one.variables}
            yield "in_order", used.diff("slot").isel(slot=slice(1, None)) <= 0
            yield "in_use", each["sending"] <= used
            yield "length", frame.model.variables["length"] == used.sum("slot")
            yield "radiated", frame.radiated == (network.full_power * each["throttle"]).sum("slot")
            for name in run.problem.totals.names:
                yield f"total_{name}", frame.total(name) == each[name].sum("slot")
            yield from self.totals(frame, each, slot)

        self.program, self.cells = repeat_program(self.pricing.program, self.frame([counted, slots]), "slot_", "used")
        self.master = Master(self.program, run.problem.engine, [], {})

    def frame(self, more: Sequence[Block]) -> Program:
        return self.run.problem.frame(whole=True, more=more)

    @abstractmethod
    def totals(self, frame: Any, each: Mapping[str, Any], slot: pd.Index) -> Iterator[Any]:
        """`each` holds the variables of the slot blocks, along `slot`."""

    @abstractmethod
    def submit(self, point: Floats, sets: Mapping[int, CompatibleSet]) -> None: ...

    def search(self, clock: Clock) -> float:
        """Solve, and return a bound on all frames that fit."""
        for _ in range(RECHECKS):
            refuted = len(self.master.row_labels)
            found = colgen.restricted_mip(self.master, self.run.tracker, self._accept, clock, Search())
            if len(self.master.row_labels) == refuted:
                break
        return math.inf if found.status is Status.INFEASIBLE else found.bound + self.master.offset

    def _accept(self, master: Master, values: Floats) -> None:
        point = master.point(values)
        sets = {}
        for slot in np.flatnonzero(point[self.program.columns("used")] > 0.5).tolist():
            claimed = self.pricing.read(point[self.cells[slot]])
            if (members := self.pricing.realise(claimed)) is None:
                if self.pricing.can_refute(claimed):
                    self._refute(self.cells[:, self.pricing.cells(claimed)])
                return
            sets[slot] = members
        self.submit(point, sets)

    def _refute(self, cells: Ints) -> None:
        labels = self.master.declared_columns(cells).tolist()
        self.master.add_rows(
            [colgen.Row(tuple(row), dict.fromkeys(row, 1.0), -math.inf, len(row) - 1) for row in labels]
        )


@frame_block
def counted(frame: Frame) -> None:
    """Declares the length, should no other block have asked for it."""
    assert frame.length is not None


def longest_needed(run: Run) -> int:
    """Return the best length of a `run` if that is its objective, or else enough for all nodes to send alone."""
    network = run.network
    if run.tracker.best is not None and Structure.of(run.problem).minimises_length:
        return int(run.tracker.best.plan.length)
    return int(np.ceil(network.volume / network.rate.min()) @ network.may_send.sum(axis=1))
