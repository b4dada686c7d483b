"""Solve the blocks as one MIP: over the frame's compatible sets, or if any slot is allowed, over all of them."""

from __future__ import annotations

import logging
import math
from dataclasses import replace

import numpy as np

from mhwn_dsl import InfeasibleError, InputError, Program
from mhwn_dsl.solver import Draft, Floats, Search, Status
from mhwn_models.problems.delay.blocks import SCHEDULE, least_delay
from mhwn_models.problems.delay.compatible_sets import Family, every, of_frame
from mhwn_models.problems.delay.effort import has_time
from mhwn_models.problems.delay.hops import Hops, Schedule
from mhwn_models.problems.delay.job import MOST_COEFFICIENTS, DelayJob
from mhwn_models.problems.delay.start import begin
from mhwn_models.problems.delay.timetable import Layout
from mhwn_models.problems.delay.walks import retries_broadcasts

SMALL = 60_000  # the size and effort up to which the default method tries for a proof
NODES = 500


def solve(job: DelayJob) -> None:
    hops = begin(job)
    if not job.tracker.converged and has_time(job.clock, hops.plan):
        _solve(job, _full_layout(job, hops, improving=True), None)


def model(job: DelayJob) -> Draft:
    return Draft.of(_compiled(job, _full_layout(job, begin(job), improving=False)))


def prove_if_small(job: DelayJob, frame: Family) -> None:
    layout = Layout(frame, job.grow, _horizon(job, frame.hops, improving=True))
    if layout.size <= SMALL and (layout := replace(layout, family=_family(job, frame))).size <= SMALL:
        _solve(job, layout, NODES)


def _full_layout(job: DelayJob, hops: Hops, improving: bool) -> Layout:
    layout = Layout(_family(job, of_frame(job, hops)), job.grow, _horizon(job, hops, improving))
    if layout.size > MOST_COEFFICIENTS:
        raise InputError("The delay MIP is too large for this network. Use --method auto.")
    if job.free == "all" and not layout.family.complete:
        job.log(
            "The MIP cannot hold every allowed compatible set here, so it proves no bound. See --free.", logging.WARNING
        )
    return layout


def _family(job: DelayJob, frame: Family) -> Family:
    return (every(job, frame) if job.free == "all" else None) or frame


def _covers_all(job: DelayJob, family: Family) -> bool:
    """Whether the MIP relaxes every schedule that the options allow.

    It puts a packet's cell after its retry cells. That excludes some schedules if a broadcast is the last cell for only
    some listeners, and under `order`, where the two cannot trade places.
    """
    if retries_broadcasts(family):
        return False
    if job.free == "all":
        return job.keeps_routes and family.complete
    return not (job.free == "order" and family.hops.has_retries)


def _horizon(job: DelayJob, hops: Hops, improving: bool) -> int:
    """No packet waits longer than a frame at each hop, and no delay in a better schedule exceeds the best so far."""
    longest = int(hops.table.depth.max()) * (hops.given.length + job.grow)
    if job.tracker.best is None or not job.aims_at(least_delay):
        return longest
    others = len(hops.goals) - 1 if job.total else 0
    return max(1, min(longest, int(job.tracker.objective) - improving - others))


def _compiled(job: DelayJob, layout: Layout) -> Program:
    """The schedule comes last, to tie down the totals that the other blocks have asked for."""
    blocks = sorted(job.formulation.frame_blocks, key=lambda block: block in SCHEDULE)
    return job.compile(blocks, lambda: layout)


def _solve(job: DelayJob, layout: Layout, nodes: int | None) -> None:
    tracker = job.tracker
    program = _compiled(job, layout)
    incumbent = tracker.objective
    matrices = program.matrices
    if tracker.best is not None:
        better = Draft.of(program)
        better.row(
            "better",
            dict(zip(np.flatnonzero(matrices.cost), matrices.cost[matrices.cost != 0], strict=True)),
            upper=tracker.cutoff - program.offset,
        )
        matrices = better.matrices()
    found = job.engine.solve(matrices, job.clock, Search(None, nodes, tracker.bound - program.offset + 1e-6))
    if found.values is not None and job.submit(layout.family.hops, _schedule(layout, program, found.values)) is None:
        job.log(f"The MIP's schedule was turned down: {job.refusal}.")
    tracker.tick()
    if _covers_all(job, layout.family):
        if found.status is Status.INFEASIBLE and tracker.best is None:
            raise InfeasibleError(
                f"No schedule meets every deadline and block, among {job.notes['bound_covers']}. "
                "Raise a deadline, or allow more with --grow or --free."
            )
        within = math.inf if found.status is Status.INFEASIBLE else found.bound + program.offset
        tracker.prove(min(incumbent, within))  # the MIP holds only the schedules that beat the earlier incumbent


def _schedule(layout: Layout, program: Program, values: Floats) -> Schedule:
    length = round(values[program.columns("in_use")].sum())
    csets = values[program.columns("holds")].argmax(axis=0)[:length]
    return layout.family.schedule(
        csets, values[program.columns("crosses")].argmax(axis=1) % (layout.length + layout.grow)
    )
