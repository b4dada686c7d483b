"""Solve blocks whose big-M switches off a quantity without an upper bound, such as a node's airtime.

A limit on the frame's length, the horizon, bounds those quantities, so that M can be lowered. The lowered rows allow
every frame within the horizon, but perhaps no longer one. A bound from them therefore holds only up to the horizon.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import wraps
from logging import WARNING

import numpy as np

from mhwn_dsl.colgen.shares import SHARES
from mhwn_dsl.errors import InfeasibleError
from mhwn_dsl.language.big_m import TOO_LARGE
from mhwn_dsl.language.frame import assumed_length
from mhwn_dsl.language.job import Job

SHORTEST = 100  # slots in the first horizon
GROWTH = 30  # of a horizon within which no plan was found
ATTEMPTS = 3

Method = Callable[[Job], None]


class _Outgrown(Exception):
    """The best plan is longer than the horizon."""


def with_safe_big_m(method: Method) -> Method:
    """Wrap a `method`, so that it first runs within a horizon if a block's big-M is too large for a solver."""

    @wraps(method)
    def solve(job: Job) -> None:
        if not (_loose_blocks(job) and _solved_within_horizons(job, method)):
            _warn(job)
            method(job)

    return solve


def _loose_blocks(job: Job) -> list[str]:
    formulation = job.formulation
    built_in = formulation.verified | formulation.rules
    return [name for name in job.checked().loose_blocks if formulation.block(name) not in built_in]


def _warn(job: Job) -> None:
    for block in _loose_blocks(job):
        job.log(f"block {block}: {TOO_LARGE} A limit such as `frame.length <= 500` bounds the frame's totals.", WARNING)


def _solved_within_horizons(job: Job, method: Method) -> bool:
    """Search within growing horizons, and return whether the result is as good as the time allowed."""
    horizon = max(SHORTEST, 2 * np.ceil(job.network.volume / job.network.rate.min()).sum())
    for _ in range(ATTEMPTS):
        if job.tracker.best is not None:
            if job.clock.expired:
                return True
            horizon = max(horizon, job.tracker.best.plan.length)
        token = assumed_length.set(horizon * (job.options.get("channels") or 1))
        try:
            if not _search_within(job, method, horizon):
                return False
        except _Outgrown:
            continue
        finally:
            assumed_length.reset(token)
        if job.tracker.best is not None:
            return job.clock.expired or job.tracker.objective <= _least_beyond(job, horizon)
        horizon *= GROWTH
    return False


def _search_within(job: Job, method: Method, horizon: float) -> bool:
    """Run the method on the lowered rows, and pass on its plans and bounds. Return False if the horizon is no help."""
    beyond = _least_beyond(job, horizon)
    clock = job.clock if beyond > -math.inf else job.clock.part(SHARES.main_stage)
    side = replace(job, clock=clock, _programs={})
    if _lowered(side) <= _lowered(job):
        return False
    _warn(side)
    passed_on = None

    def pass_on(_: object) -> None:
        nonlocal passed_on
        if (best := side.tracker.best) is not passed_on:
            passed_on = best
            job.offer(best.plan.slots, best.uses)
        if side.tracker.refuted:
            job.tracker.refute(side.tracker.refuted)
        job.tracker.prove(min(side.tracker.bound, beyond))
        job.tracker.tick()
        if best is not None and beyond > -math.inf and job.tracker.objective > beyond:
            raise _Outgrown

    side.callback = pass_on
    side.tracker.tolerance = job.tracker.tolerance
    if job.tracker.best is not None:
        side.offer(job.tracker.best.plan.slots, job.tracker.best.uses)
    with suppress(InfeasibleError):
        side.run(method)
    return True


def _lowered(job: Job) -> float:
    lowered = job.checked().lowered
    return 0.0 if lowered is None else float(abs(lowered).sum())


def _least_beyond(job: Job, horizon: float) -> float:
    """Return an objective that no frame longer than the horizon can beat. It is finite if length is all that costs."""
    program = job.checked()
    cost = program.matrices.cost
    if "length" not in program.variables or np.count_nonzero(cost) != 1 or cost[program.columns("length")] <= 0:
        return -math.inf
    return float(cost[program.columns("length")] * horizon + program.offset)
