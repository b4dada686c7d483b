"""The best schedule so far."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mhwn_dsl.colgen.tracker import Tracker
from mhwn_dsl.language.max_min import fairer
from mhwn_dsl.network import Plan, new_cells
from mhwn_dsl.solver.protocol import Bools, Floats


@dataclass(frozen=True)
class Accepted:
    """A schedule that passed the verifier and the blocks.

    Attributes:
        plan: The schedule, not yet with its bound.
        uses: Its routes, by stream and link.
        point: The variables of `Problem.checked()`.
        margin_db: Its smallest SINR margin, where the verifier has one.
    """

    plan: Plan
    uses: Bools
    point: Floats
    margin_db: float | None = None


class Incumbent(Tracker):
    """A tracker of accepted schedules.

    Of two with the same objective, the fairer wins under `max_min`. Otherwise, if they have one length, the one with
    fewer new cells does, then the one with fewer transmissions, and then the one with more margin.
    """

    def submit(self, accepted: Accepted) -> float:
        """Keep a schedule if it is the best so far, and return its objective as the tracker counts it."""
        objective = accepted.plan.objective / self.program.unit
        tied = not self.offer(objective, accepted) and objective <= self.objective + 1e-7
        if tied and self._is_preferred(accepted):
            self.best = accepted
        return objective

    def _is_preferred(self, accepted: Accepted) -> bool:
        if self.program.fairness:
            return fairer(self.ranked(accepted), self.ranked(self.best))
        return accepted.plan.length == self.best.plan.length and _burden(accepted) < _burden(self.best)

    def ranked(self, accepted: Accepted) -> Floats:
        assert self.program.fairness is not None
        return np.sort(accepted.point[self.program.columns(self.program.fairness.outcome)], axis=None)


def _burden(accepted: Accepted) -> tuple[float, ...]:
    plan = accepted.plan
    cells = plan.cells or ()
    changes = len(new_cells(plan.scenario.timing, cells, plan.previous)) if plan.previous else 0
    sent = len(cells) + sum(slot.length * len(slot.transmissions) for slot in plan.slots)
    return changes, sent, -(accepted.margin_db or 0.0)
