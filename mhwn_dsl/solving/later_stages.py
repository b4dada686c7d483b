"""Searches that follow the first: for the later outcomes of a `max_min` objective, and for a short frame."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mhwn_dsl.colgen.shares import SHARES
from mhwn_dsl.language.block import frame_block, maximize, minimize
from mhwn_dsl.language.cautions import declaring
from mhwn_dsl.language.frame import Frame
from mhwn_dsl.language.max_min import PRECISION, distinct
from mhwn_dsl.language.scope import Scope
from mhwn_dsl.solver.protocol import Floats
from mhwn_dsl.solving.algorithm import Algorithm
from mhwn_dsl.solving.problem import Problem
from mhwn_dsl.solving.reformulation import Kind, Reformulation
from mhwn_dsl.solving.run import Method, Run

HELD = 1e-8  # by how much, relatively, a value that is held may give way; exact equality fails on tolerances alone


@dataclass(frozen=True)
class RaiseLaterOutcomes(Algorithm):
    """Hold the smallest outcomes and raise the next, unless the search has done so itself.

    This is the method of conditional means (Pióro et al. 2014, Algorithm 1), which needs no convexity. Once an outcome
    cannot be proven, one last search raises all the further sums together.

    Attributes:
        method: Searches the problem of each outcome.
    """

    method: Method

    def search(self, run: Run) -> None:
        tracker = run.tracker
        levels = getattr(run.problem.checked().fairness, "levels", None)
        if run.all_levels:
            return
        run.proven = max(run.proven, int(tracker.optimal))
        held = max(run.proven, 1)
        while held < len(ranked := tracker.ranked(tracker.best)) and not run.clock.expired:
            if levels and distinct(ranked[:held]) >= levels < distinct(ranked[: held + 1]):
                return
            if run.proven < held:
                run.solve(raising(run.problem, ranked[:held], len(ranked)), self._less_exactly)
                return
            stage = run.solve(raising(run.problem, ranked[:held], held + 1), self._less_exactly, SHARES.main_stage)
            held += 1
            total = tracker.ranked(tracker.best)[:held].sum()
            run.proven += stage.tracker.optimal and np.isclose(total, -stage.tracker.objective, rtol=10 * PRECISION)

    def _less_exactly(self, stage: Run) -> None:
        stage.tracker.tolerance = PRECISION
        self.method(stage)


def raising(problem: Problem, held: Floats, last: int) -> Reformulation:
    """Return the `problem` with its smallest outcomes `held`, and the aim to raise the next ones, up to rank `last`."""
    fairness = problem.checked().fairness
    assert fairness is not None

    @frame_block(equation="Pióro et al. (2014), (15), (16)")
    def _later_entries(scope: Scope) -> Iterator[Any]:
        outcome = getattr(scope, fairness.outcome)
        rank = pd.Index(range(1, last + 1), name="rank")
        mark = scope.variable("_mark", [rank], lower=-np.inf)
        short = scope.variable("_short", [rank, *(outcome.indexes[dim] for dim in outcome.dims)])
        smallest = xr.DataArray(rank, coords=[rank]) * mark - short.sum(list(outcome.dims))
        sums = xr.DataArray(np.cumsum(held), coords=[rank[: len(held)]])
        yield short >= mark - outcome
        yield smallest.isel(rank=slice(len(held))) >= sums - HELD * abs(sums)
        yield maximize(smallest.isel(rank=slice(len(held), None)).sum())

    return Reformulation(problem.changed(problem.formulation.with_blocks(_later_entries)), Kind.RESTRICTION)


@dataclass(frozen=True)
class Shorten(Algorithm):
    """Among the plans that are as good as the best one, look for a short frame.

    Attributes:
        method: Searches that problem.
    """

    method: Method

    def search(self, run: Run) -> None:
        if run.clock.expired:
            return
        side = run.solve(shortening(run.problem, run.tracker.best.point), self.method)
        if side.tracker.best and (shorter := run.check(side.tracker.best.plan.slots, side.tracker.best.uses)):
            run.tracker.submit(shorter)
            run.tracker.best = shorter
            run.notes["length_bound"] = side.tracker.progress.bound

    def parts(self, problem: Problem) -> Iterator[tuple[Method, Problem]]:
        yield self.method, shortening(problem, np.ones(len(problem.checked().matrices.cost))).problem


def shortening(problem: Problem, point: Floats) -> Reformulation:
    """Return the problem of the shortest frame that is as good, in a `problem`, as the solution at a `point`."""
    program = problem.checked()
    reached = np.sign(program.unit) * program.objective(point)

    @frame_block
    def _shortest_of_the_best(frame: Frame) -> Iterator[Any]:
        stated = declaring.get().objective[1]
        yield stated.sign * stated.expression <= reached + HELD * abs(reached)
        if stated.fairness:
            outcomes = program.by_variable(point)[stated.fairness.outcome]
            yield getattr(frame, stated.fairness.outcome) >= outcomes - HELD * abs(outcomes)
        yield minimize(frame.length)

    shortest = problem.changed(problem.formulation.with_blocks(_shortest_of_the_best))
    return Reformulation(shortest, Kind.RESTRICTION, returns_plans=False)
