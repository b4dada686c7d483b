"""What every method begins with: the frame, its hops, the first plans and the bound."""

from __future__ import annotations

import logging
import math
from dataclasses import replace

from mhwn_dsl import BlockError, Clock, InputError
from mhwn_dsl.colgen import SHARES
from mhwn_models.problems.delay.blocks import SCHEDULE, deadlines, least_delay
from mhwn_models.problems.delay.bounds import least_delay_bound, require_deadlines_in_reach, soonest
from mhwn_models.problems.delay.effort import OVERTIME, has_time, require_time, seconds_a_pass
from mhwn_models.problems.delay.frame import blocks_on_totals, first_frame, least_length
from mhwn_models.problems.delay.hops import Hops
from mhwn_models.problems.delay.job import DelayJob
from mhwn_models.problems.delay.retries import link_by_link
from mhwn_models.schedules.order import in_flow_order


def begin(job: DelayJob, *, head_start: bool = True) -> Hops:
    """With `head_start`, and if all is free, the hops come in flow order where that is better."""
    _check_growth(job)
    _check_blocks(job)
    blocks = blocks_on_totals(job)
    if job.has(deadlines) and job.scenario.traffic == "packets" and any(each.deadline for each in job.scenario.streams):
        require_deadlines_in_reach(job.scenario, soonest(job.scenario, None), None)
    frame, length = first_frame(job, job.clock.part(SHARES.main_stage), blocks, job.resumed)
    require_time(job.clock, frame)
    hops = job.hops_of(frame)
    routes = hops if job.keeps_routes else None
    least = soonest(job.scenario, routes)
    if job.has(deadlines) and routes is not None:
        require_deadlines_in_reach(job.scenario, least, routes)
    job.notes["bound_covers"] = _covered(job, hops)
    if job.clock.interrupted:
        require_time(job.clock, frame)
    _offer_as_it_is(job, hops)
    # The last schedule of a search is still to be checked and written.
    job.clock = Clock(max(0, job.clock.left - max(0, seconds_a_pass(frame) - OVERTIME)), whole=job.clock.whole)
    if head_start and job.free == "all" and has_time(job.clock, frame, passes=2):
        hops = _flowing(job, hops)
    for schedule in link_by_link(hops) if head_start else ():
        if has_time(job.clock, frame):
            job.submit(hops, schedule)

    def prove(length: float) -> None:
        job.tracker.prove(least_delay_bound(job, least, length, job.total, routes))

    if job.aims_at(least_delay):
        # A user's block may lengthen the frame with slots that no packet waits for.
        prove(0 if blocks else length)
        known = not (job.given or blocks) and job.has_fixed_routes
        if job.keeps_routes and not (known or job.tracker.converged):
            prove(least_length(job, hops, job.clock.part(SHARES.side_step)))
    return hops


def floor(job: DelayJob) -> int:
    """The delay at which a search may stop."""
    bound = job.tracker.bound
    return math.floor(bound / (1 - min(job.gap, 0.99))) if job.aims_at(least_delay) and math.isfinite(bound) else 0


def _offer_as_it_is(job: DelayJob, hops: Hops) -> None:
    plan = hops.plan
    as_it_is = job.submit(hops, hops.given) if hops.has_retries else None
    if as_it_is is None:
        as_it_is = job.offer(plan.slots, hops.uses)
    if as_it_is is None and job.given and not all(map(job.allows, plan.slots)):
        job.log(
            "Some slots of the plan break a slot block. Give the scenario to find a frame that fits.", logging.WARNING
        )


def _flowing(job: DelayJob, hops: Hops) -> Hops:
    before = job.tracker.objective
    ordered = in_flow_order(replace(hops.plan, slots=tuple(hops.slots(hops.given))))
    if hops.has_retries:
        reordered = job.hops_of(ordered)
        job.submit(reordered, reordered.given)
    else:
        job.offer(ordered.slots, hops.uses)
    return job.hops_of(ordered) if job.tracker.objective < before else hops


def _check_growth(job: DelayJob) -> None:
    if job.grow < 0:
        raise InputError(f"option grow: {job.grow} is negative. Give a number of slots from 0 up.")
    if job.grow and job.free in ("order", "packets"):
        raise InputError(
            f"option grow: --free {job.free} keeps the frame's composition. Add --free composition or all."
        )


def _check_blocks(job: DelayJob) -> None:
    if changed := [block.name for block in SCHEDULE if not job.has(block)]:
        raise BlockError(
            f"The block {changed[0]} says how delay is counted, and cannot be changed. Keep it, and add a block on "
            "`frame.delay`, or replace a slot block."
        )


def _covered(job: DelayJob, hops: Hops) -> str:
    length = hops.given.length
    frames = f"frames of {length}{f' to {length + job.grow}' * bool(job.grow)} slots"
    covered = {
        "all": f"all {frames} on {'these routes' if job.keeps_routes else 'any routes'}",
        "composition": f"all {frames} made of this frame's compatible sets",
        "packets": "every order of this frame's compatible sets, whichever streams they carry",
        "order": "every order of this frame's slots",
    }[job.free]
    loads = [(sent.node, load) for slot in hops.plan.slots for sent in slot.transmissions for load in sent.loads]
    carried = {(load.stream, tail, head) for tail, load in loads if load.amount for head in load.receivers}
    if job.keeps_routes and len(carried) > hops.uses.sum():
        covered += ", without the links that no needed destination waits for"
    return covered + ", with this frame's retry cells" * (hops.has_retries and job.keeps_routes)
