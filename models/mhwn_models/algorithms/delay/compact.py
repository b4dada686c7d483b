"""Solve the blocks as one MIP: over the frame's compatible sets, or if any slot is allowed, over all of them."""

from __future__ import annotations

import logging
import math
from dataclasses import dataclass, replace

import numpy as np

from mhwn_dsl import Algorithm, InfeasibleError, InputError, Program, Run
from mhwn_dsl.solver import Draft, Floats, Search, Status
from mhwn_models.algorithms.delay.compatible_sets import AllowedSets, every, of_frame
from mhwn_models.algorithms.delay.effort import has_time
from mhwn_models.algorithms.delay.hops import Schedule
from mhwn_models.algorithms.delay.playing import MOST_COEFFICIENTS, compile_on, keeps_routes, submit, sums_delays
from mhwn_models.algorithms.delay.start import frame_of
from mhwn_models.algorithms.delay.timetable import Layout
from mhwn_models.structure import Structure
from mhwn_models.traffic.radios import channel_count


@dataclass(frozen=True)
class OrderByMip(Algorithm):
    """Put the frame in order by one MIP."""

    def search(self, run: Run) -> None:
        if has_time(run.clock, frame_of(run).plan):
            _solve(run, _full_layout(run, improving=True), None)


@dataclass(frozen=True)
class ProveIfSmall(Algorithm):
    """Search the MIP briefly, if it is small.

    Attributes:
        most_coefficients: Its greatest size, both over the frame's own compatible sets and over all allowed ones.
        nodes: The most nodes of its search tree.
    """

    most_coefficients: int = 60_000
    nodes: int = 500

    def search(self, run: Run) -> None:
        hops = frame_of(run)
        if len(hops.table) > self.most_coefficients:
            return
        layout = _layout(run, of_frame(run.problem, hops), improving=True)
        if layout.size <= self.most_coefficients:
            layout = _with_every_set(run, layout)
        if layout.size <= self.most_coefficients:
            _solve(run, layout, self.nodes)


def model(run: Run) -> Draft:
    """Return the MIP of a `run`, for writing to a file."""
    return Draft.of(_compiled(run, _full_layout(run, improving=False)))


def _full_layout(run: Run, improving: bool) -> Layout:
    if channel_count(run.problem) > 1:
        raise InputError("option channels: the delay MIP orders one channel. Use --method auto.")
    layout = _with_every_set(run, _layout(run, of_frame(run.problem, frame_of(run)), improving))
    if layout.size > MOST_COEFFICIENTS:
        raise InputError("The delay MIP is too large for this network. Use --method auto.")
    if run.problem.options["free"] == "all" and not layout.allowed.complete:
        run.log(
            "The MIP cannot hold every allowed compatible set here, so it proves no bound. See --free.", logging.WARNING
        )
    return layout


def _layout(run: Run, frame: AllowedSets, improving: bool) -> Layout:
    """No packet waits longer than a frame at each hop, and no delay in a better schedule exceeds the best so far."""
    hops = frame.hops
    grow = run.problem.options["grow"]
    horizon = int(hops.table.depth.max()) * (hops.given.length + grow)
    if run.tracker.best is not None and not Structure.of(run.problem).has_own_objective:
        others = len(hops.goals) - 1 if sums_delays(run.problem) else 0
        horizon = max(1, min(horizon, int(run.tracker.objective) - improving - others))
    return Layout(frame, grow, horizon)


def _with_every_set(run: Run, layout: Layout) -> Layout:
    """Return the layout over all compatible sets, if the options allow them and they can be listed."""
    if run.problem.options["free"] == "all" and (allowed := every(run.problem, layout.allowed)):
        return replace(layout, allowed=allowed)
    return layout


def _covers_all(run: Run, allowed: AllowedSets) -> bool:
    """Whether the MIP relaxes every schedule that the options allow.

    It puts a packet's cell after its retry cells. That excludes some schedules if a broadcast is the last cell for only
    some listeners, and under `order`, where the two cannot trade places.
    """
    if allowed.retries_broadcasts:
        return False
    if run.problem.options["free"] == "all":
        return keeps_routes(run.problem) and allowed.complete
    return not (run.problem.options["free"] == "order" and allowed.hops.has_retries)


def _compiled(run: Run, layout: Layout) -> Program:
    """The schedule comes last, to tie down the totals that the other blocks have asked for."""
    last = {block.name for block in Structure.of(run.problem).verified_blocks}
    blocks = sorted(run.problem.formulation.frame_blocks, key=lambda block: block.name in last)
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
    if found.values is not None and submit(run, layout.hops, _schedule(layout, program, found.values)) is None:
        run.log(f"The MIP's schedule was turned down: {run.refusal}.")
    tracker.tick()
    if _covers_all(run, layout.allowed):
        if found.status is Status.INFEASIBLE and tracker.best is None:
            raise InfeasibleError(
                f"No schedule meets every deadline and block, among {run.notes['bound_covers']}. "
                "Raise a deadline, or allow more with --grow or --free."
            )
        within = math.inf if found.status is Status.INFEASIBLE else found.bound + program.offset
        tracker.prove(min(incumbent, within))  # the MIP holds only the schedules that beat the earlier incumbent


def _schedule(layout: Layout, program: Program, values: Floats) -> Schedule:
    length = round(values[program.columns("in_use")].sum())
    holds = values[program.columns("holds")].argmax(axis=0)[:length]
    slot = values[program.columns("crosses")].argmax(axis=1) % (layout.length + layout.grow)
    return layout.allowed.schedule(holds, slot)
