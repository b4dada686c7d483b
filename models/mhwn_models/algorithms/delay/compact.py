"""Solve the blocks as one MIP: over the frame's compatible sets, or if any slot is allowed, over all of them."""

from __future__ import annotations

import logging
import math
from dataclasses import dataclass, replace

import numpy as np

from mhwn_dsl import InfeasibleError, InputError, Program, Run
from mhwn_dsl.solver import Draft, Floats, Search, Status
from mhwn_models.algorithms.delay.compatible_sets import Family, every, of_frame
from mhwn_models.algorithms.delay.hops import Hops, Schedule
from mhwn_models.algorithms.delay.playing import MOST_COEFFICIENTS, compile_on, keeps_routes, submit, sums_delays
from mhwn_models.algorithms.delay.start import Ordering, begin
from mhwn_models.algorithms.delay.timetable import Layout
from mhwn_models.algorithms.delay.walks import retries_broadcasts
from mhwn_models.structure import Structure

SMALL = 60_000  # the size and effort up to which the default method tries for a proof
NODES = 500


@dataclass(frozen=True)
class OrderByMip(Ordering):
    """Put a frame in order by one MIP."""

    def order(self, run: Run, hops: Hops) -> None:
        _solve(run, _full_layout(run, hops, improving=True), None)


def model(run: Run) -> Draft:
    return Draft.of(_compiled(run, _full_layout(run, begin(run), improving=False)))


def prove_if_small(run: Run, frame: Family) -> None:
    layout = Layout(frame, run.problem.options["grow"], _horizon(run, frame.hops, improving=True))
    if layout.size <= SMALL and (layout := replace(layout, family=_family(run, frame))).size <= SMALL:
        _solve(run, layout, NODES)


def _full_layout(run: Run, hops: Hops, improving: bool) -> Layout:
    layout = Layout(
        _family(run, of_frame(run.problem, hops)), run.problem.options["grow"], _horizon(run, hops, improving)
    )
    if layout.size > MOST_COEFFICIENTS:
        raise InputError("The delay MIP is too large for this network. Use --method auto.")
    if run.problem.options["free"] == "all" and not layout.family.complete:
        run.log(
            "The MIP cannot hold every allowed compatible set here, so it proves no bound. See --free.", logging.WARNING
        )
    return layout


def _family(run: Run, frame: Family) -> Family:
    return (every(run.problem, frame) if run.problem.options["free"] == "all" else None) or frame


def _covers_all(run: Run, family: Family) -> bool:
    """Whether the MIP relaxes every schedule that the options allow.

    It puts a packet's cell after its retry cells. That excludes some schedules if a broadcast is the last cell for only
    some listeners, and under `order`, where the two cannot trade places.
    """
    if retries_broadcasts(family):
        return False
    if run.problem.options["free"] == "all":
        return keeps_routes(run.problem) and family.complete
    return not (run.problem.options["free"] == "order" and family.hops.has_retries)


def _horizon(run: Run, hops: Hops, improving: bool) -> int:
    """No packet waits longer than a frame at each hop, and no delay in a better schedule exceeds the best so far."""
    longest = int(hops.table.depth.max()) * (hops.given.length + run.problem.options["grow"])
    if run.tracker.best is None or Structure.of(run.problem).has_own_objective:
        return longest
    others = len(hops.goals) - 1 if sums_delays(run.problem) else 0
    return max(1, min(longest, int(run.tracker.objective) - improving - others))


def _compiled(run: Run, layout: Layout) -> Program:
    """The schedule comes last, to tie down the totals that the other blocks have asked for."""
    last = Structure.of(run.problem).verified_blocks
    blocks = sorted(run.problem.formulation.frame_blocks, key=lambda block: block in last)
    return compile_on(run.problem, blocks, lambda: layout)


def _solve(run: Run, layout: Layout, nodes: int | None) -> None:
    tracker = run.tracker
    program = _compiled(run, layout)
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
    found = run.problem.engine.solve(matrices, run.clock, Search(None, nodes, tracker.bound - program.offset + 1e-6))
    if found.values is not None and submit(run, layout.family.hops, _schedule(layout, program, found.values)) is None:
        run.log(f"The MIP's schedule was turned down: {run.refusal}.")
    tracker.tick()
    if _covers_all(run, layout.family):
        if found.status is Status.INFEASIBLE and tracker.best is None:
            raise InfeasibleError(
                f"No schedule meets every deadline and block, among {run.notes['bound_covers']}. "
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
