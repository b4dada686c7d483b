"""A dive's rule for retry cells on given routes: first how many each hop gets, then the slots."""

from __future__ import annotations

import numpy as np

from mhwn_dsl import Clock, Job, colgen
from mhwn_dsl.colgen import Accept, Master, RoundUp, Rules
from mhwn_dsl.solver import TOLERANCE, Floats

RELAXING = Rules(proves=False, cheap=True, stall=4, tail=5e-4)
SHARE = 0.3  # of the hops whose cells are fractional, which one step rounds up


def dive_on_cells(master: Master, job: Job, accept: Accept, clock: Clock) -> None:
    if job.tracker.improves(colgen.relax(master, job.tracker, clock, RELAXING).value):
        colgen.dive(master, job.tracker, accept, clock, rounding=_CellRounding(master))


class _CellRounding(RoundUp):
    rules = Rules(proves=False, cheap=True, stall=1, tail=1e-3, smoothing=0.0, patience=10**6)

    def fix(self, values: Floats) -> bool:
        """What a hop gains by rounding up, the others on its paths may lose."""
        if "extra_cells" not in self.master.program.variables:  # the cells are asked for by another block
            return super().fix(values)
        lp = self.master.lp
        labels = self.master.static_labels("extra_cells")
        labels = labels[labels >= 0]
        fraction = values[labels] - np.floor(values[labels] + TOLERANCE)
        if not (count := np.count_nonzero(fraction > TOLERANCE)):
            return super().fix(values)
        chosen = labels[np.argsort(-fraction, kind="stable")[: 1 + int(SHARE * count)]]
        lp.set_bounds(chosen, np.ceil(values[chosen]), np.ceil(values[chosen]))
        return True
