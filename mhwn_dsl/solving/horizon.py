"""Solve blocks whose big-M switches off a quantity without an upper bound, such as a node's airtime.

A limit on the frame's length, the horizon, bounds those quantities, so that M can be lowered. The lowered rows allow
every frame within the horizon, but perhaps no longer one. A bound from them therefore holds only up to the horizon.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from logging import WARNING

import numpy as np

from mhwn_dsl.colgen.shares import SHARES
from mhwn_dsl.language.big_m import TOO_LARGE
from mhwn_dsl.solving.algorithm import Algorithm
from mhwn_dsl.solving.problem import Problem
from mhwn_dsl.solving.reformulation import Kind, Reformulation
from mhwn_dsl.solving.run import Method, Run


class _Outgrown(Exception):
    """The best plan is longer than the horizon."""


@dataclass(frozen=True)
class WithSafeBigM(Algorithm):
    """Search within growing limits on the frame's length, for which each big-M can be small enough for a solver.

    Attributes:
        method: Searches within each limit and, if those do not settle the problem, without one.
        shortest: The fewest slots in the first horizon.
        growth: The factor on a horizon within which no plan was found.
        attempts: The most horizons.
    """

    method: Method
    shortest: int = 100
    growth: int = 30
    attempts: int = 3

    def search(self, run: Run) -> None:
        if not (loose_blocks(run.problem) and self._within_horizons(run)):
            self._with_warning(run)

    def _with_warning(self, run: Run) -> None:
        for block in loose_blocks(run.problem):
            advice = "A limit such as `frame.length <= 500` bounds the frame's totals."
            run.log(f"block {block}: {TOO_LARGE} {advice}", WARNING)
        self.method(run)

    def _within_horizons(self, run: Run) -> bool:
        """Return whether the result is as good as the time allowed."""
        tracker = run.tracker
        horizon = max(self.shortest, 2 * np.ceil(run.network.volume / run.network.rate.min()).sum())
        for _ in range(self.attempts):
            if tracker.best is not None:
                if run.clock.expired:
                    return True
                horizon = max(horizon, tracker.best.plan.length)
            other = within_length(run.problem, horizon)
            if _lowered(other.problem) <= _lowered(run.problem):
                return False
            beyond = other.bound_here(math.inf)

            def watch(side: Run, beyond: float = beyond) -> None:
                side.tracker.tolerance = tracker.tolerance
                if side.tracker.best is not None and tracker.objective > beyond > -math.inf:
                    raise _Outgrown

            with suppress(_Outgrown):
                run.solve(other, self._with_warning, 1.0 if beyond > -math.inf else SHARES.main_stage, watch)
                if tracker.best is not None:
                    return run.clock.expired or tracker.objective <= beyond
                horizon *= self.growth
        return False


def loose_blocks(problem: Problem) -> list[str]:
    """Return the names of the user's blocks whose big-M is too large for a solver, in a `problem`."""
    formulation = problem.formulation
    theirs = {*formulation.added_blocks, *formulation.changed_rules}
    return [name for name in problem.checked().loose_blocks if name in theirs]


def within_length(problem: Problem, horizon: float) -> Reformulation:
    """Return the `problem` with each big-M lowered to what frames of up to `horizon` slots need."""
    within = problem.replaced(horizon=horizon * (problem.options.get("channels") or 1))
    program = problem.checked()
    cost = program.matrices.cost
    if "length" not in program.variables or np.count_nonzero(cost) != 1 or cost[program.columns("length")] <= 0:
        return Reformulation(within, Kind.RESTRICTION, takes_start=True)
    beyond = float(cost[program.columns("length")] * horizon + program.offset)  # which no longer frame beats
    return Reformulation(within, Kind.RELAXATION, partial(min, beyond), takes_start=True)


def _lowered(problem: Problem) -> float:
    lowered = problem.checked().lowered
    return 0.0 if lowered is None else float(abs(lowered).sum())
