"""Column generation on the frame blocks as they are declared, for streams on trees."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mhwn_dsl import Algorithm, Clock, Run, colgen
from mhwn_dsl.colgen import Improvement, RoundUp, Rules
from mhwn_dsl.solver import TOLERANCE, Bools, Floats
from mhwn_models.algorithms.first_plan import quick_schedule
from mhwn_models.columns.blocks import whole_airtime
from mhwn_models.columns.loads import LoadRows, declared_program
from mhwn_models.kernels.slots.compatible_set import CompatibleSet
from mhwn_models.schedules.reading import known_sets
from mhwn_models.structure import Structure


@dataclass(frozen=True)
class SolveDeclared(Algorithm):
    """Generate columns for the blocks as they stand, dive, and close the gap by enumeration or by branching.

    Attributes:
        rules: For the column generation and the first dives.
        improvement: For what follows while there is a gap.
    """

    rules: Rules = Rules()
    improvement: Improvement = Improvement()

    def search(self, run: Run) -> None:
        rows = LoadRows(run).over(declared_program(run.problem), known_sets(run))
        rows.note_costs(colgen.solve(rows.master, run.tracker, rows.accept, run.clock, self.rules))
        if not run.tracker.converged:
            rows = LoadRows(run).over(declared_program(run.problem, [whole_airtime]), rows.known_sets())
            colgen.improve(rows.master, run.tracker, rows.accept, run.clock, parameters=self.improvement)


@dataclass(frozen=True)
class ScheduleRoutes(Algorithm):
    """Schedule the incumbent's routes as if they were fixed, which finds a good plan much sooner.

    Attributes:
        rules: For the column generation and its dives. They must prove nothing.
    """

    rules: Rules = Rules(proves=False, cheap=True, stall=6, dives=1, nodes=20)

    def search(self, run: Run) -> None:
        if run.tracker.best is not None:
            self.schedule(run, run.tracker.best.uses, known_sets(run), run.clock)

    def schedule(self, run: Run, uses: Bools, sets: Sequence[CompatibleSet], clock: Clock) -> None:
        """Submit to a `run` a schedule of the routes `uses`, starting from some `sets`, before the `clock` expires."""
        if run.tracker.best is None:
            quick_schedule(run, uses)
        program = Structure.of(run.problem).program(without=["flow_trees"], whole=True)
        rows = LoadRows(run).over(program, sets, uses)
        colgen.solve(rows.master, run.tracker, rows.accept, clock, self.rules)


@dataclass(frozen=True)
class DiveOnCells(Algorithm):
    """Dive on given routes with retry cells: first for the number of cells on each hop, and then for the slots.

    Attributes:
        relaxing: For the column generation before the dive.
        diving: For that between two steps.
        share: The part of the hops with fractional cells that one step rounds up.
    """

    relaxing: Rules = Rules(proves=False, cheap=True, stall=4, tail=5e-4)
    diving: Rules = Rules(proves=False, cheap=True, stall=1, tail=1e-3, smoothing=0.0, patience=10**6)
    share: float = 0.3

    def search(self, run: Run) -> None:
        self.dive(LoadRows(run).over(declared_program(run.problem), known_sets(run)), run.clock)

    def dive(self, rows: LoadRows, clock: Clock) -> None:
        """Dive in the master of these `rows`, unless it cannot beat the incumbent, until the `clock` expires."""
        tracker = rows.run.tracker
        if tracker.improves(colgen.relax(rows.master, tracker, clock, self.relaxing).value):
            colgen.dive(rows.master, tracker, rows.accept, clock, rounding=_CellRounding(rows, self))


class _CellRounding(RoundUp):
    def __init__(self, rows: LoadRows, parameters: DiveOnCells) -> None:
        super().__init__(rows.master)
        self.rules = parameters.diving
        self.share = parameters.share
        labels = np.zeros(0, np.int64)
        if "extra_cells" in rows.master.program.variables:  # or else the cells are asked for by a user's block
            labels = rows.master.static_labels("extra_cells")
        self.labels = labels[labels >= 0]

    def fix(self, values: Floats) -> bool:
        """Round some hops up. What such a hop gains, the others on its paths may lose."""
        fraction = values[self.labels] - np.floor(values[self.labels] + TOLERANCE)
        if not (count := np.count_nonzero(fraction > TOLERANCE)):
            return super().fix(values)
        chosen = self.labels[np.argsort(-fraction, kind="stable")[: 1 + int(self.share * count)]]
        self.master.lp.set_bounds(chosen, np.ceil(values[chosen]), np.ceil(values[chosen]))
        return True
