"""Searches that follow the first: for the later entries of a `max_min` objective, and for a short frame."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mhwn_dsl.clock import Clock
from mhwn_dsl.colgen.shares import SHARES
from mhwn_dsl.language.block import Block, frame_block, maximize, minimize
from mhwn_dsl.language.frame import Frame
from mhwn_dsl.language.incumbent import Accepted
from mhwn_dsl.language.job import Job
from mhwn_dsl.language.max_min import PRECISION, distinct
from mhwn_dsl.language.results import values_at
from mhwn_dsl.language.scope import Scope, declaring
from mhwn_dsl.solver.protocol import Floats

HELD = 1e-8  # by how much, relatively, a value that is held may give way; exact equality fails on tolerances alone


def raise_later_entries(job: Job, method: Callable[[Job], None], clock: Clock) -> None:
    """Conditional means (Pióro et al. 2014, Algorithm 1): hold the sums of the smallest so far, and raise the next.

    It needs no convexity. Once an entry cannot be proven, one last search raises all the further sums together.
    """
    fairness = job.checked().fairness
    assert fairness is not None
    job.proven = max(job.proven, int(job.tracker.optimal))
    held = max(job.proven, 1)
    while held < len(ranked := job.tracker.ranked(job.tracker.best)) and not clock.expired:
        exact = job.proven == held
        if fairness.levels and distinct(ranked[:held]) >= fairness.levels < distinct(ranked[: held + 1]):
            return
        raising = _raising(fairness.outcome, ranked[:held], held + 1 if exact else len(ranked))
        stage = job.variant(job.formulation.with_blocks(raising), clock.part(SHARES.main_stage) if exact else clock)
        stage.tracker.tolerance = PRECISION
        stage.offer(job.tracker.best.plan.slots, job.tracker.best.uses)
        stage.run(method)
        if stage.tracker.best is not None:
            job.offer(stage.tracker.best.plan.slots, stage.tracker.best.uses)
        if not exact:
            return
        held += 1
        total = job.tracker.ranked(job.tracker.best)[:held].sum()
        job.proven += stage.tracker.optimal and np.isclose(total, -stage.tracker.objective, rtol=10 * PRECISION)


def _raising(name: str, held: Floats, last: int) -> Block:
    @frame_block(equation="Pióro et al. (2014), (15), (16)")
    def _later_entries(scope: Scope) -> Iterator[Any]:
        outcome = getattr(scope, name)
        rank = pd.Index(range(1, last + 1), name="rank")
        mark = scope.variable("_mark", [rank], lower=-np.inf)
        short = scope.variable("_short", [rank, *(outcome.indexes[dim] for dim in outcome.dims)])
        smallest = xr.DataArray(rank, coords=[rank]) * mark - short.sum(list(outcome.dims))
        sums = xr.DataArray(np.cumsum(held), coords=[rank[: len(held)]])
        yield short >= mark - outcome
        yield smallest.isel(rank=slice(len(held))) >= sums - HELD * abs(sums)
        yield maximize(smallest.isel(rank=slice(len(held), None)).sum())

    return _later_entries


def shorten(job: Job, method: Callable[[Job], None], clock: Clock) -> None:
    """Where the objective does not care how long the frame is, look for a short one that is as good."""
    best: Accepted = job.tracker.best
    reached = job.tracker.objective * abs(job.checked().unit)

    @frame_block
    def _shortest_of_the_best(frame: Frame) -> Iterator[Any]:
        stated = declaring.get().objective[1]
        yield stated.sign * stated.expression <= reached + HELD * abs(reached)
        if stated.fairness:
            outcomes = values_at(job.checked(), best.point)[stated.fairness.outcome]
            yield getattr(frame, stated.fairness.outcome) >= outcomes - HELD * abs(outcomes)
        yield minimize(frame.length)

    second = job.variant(job.formulation.with_blocks(_shortest_of_the_best), clock)
    second.offer(best.plan.slots, best.uses)
    second.run(method)
    if shorter := second.tracker.best and job.check(second.tracker.best.plan.slots, second.tracker.best.uses):
        job.tracker.submit(shorter)
        job.tracker.best = shorter
        job.notes["length_bound"] = second.tracker.progress.bound
