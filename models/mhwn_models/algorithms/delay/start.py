"""What every method begins with: the frame, its hops, the first plans and the bound."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace

from mhwn_dsl import Algorithm, BlockError, Clock, InputError, Method, Problem, Run
from mhwn_models.algorithms.delay.bounds import least_delay_bound, require_deadlines_in_reach, soonest
from mhwn_models.algorithms.delay.effort import OVERTIME, has_time, require_time, seconds_a_pass
from mhwn_models.algorithms.delay.frame import FIND_FRAME, blocks_on_totals, first_frame, least_length, of_frames
from mhwn_models.algorithms.delay.hops import Hops
from mhwn_models.algorithms.delay.playing import keeps_routes, submit, sums_delays
from mhwn_models.algorithms.delay.reading import hops_of
from mhwn_models.algorithms.delay.retries import link_by_link
from mhwn_models.schedules.order import in_flow_order
from mhwn_models.structure import Structure
from mhwn_models.traffic.radios import channel_count


@dataclass(frozen=True)
class FindFrame(Algorithm):
    """Find the shortest frame, unless one is given, and bound its delay.

    Attributes:
        head_start: Whether the hops then come in flow order, where that is allowed and better.
        has_channels: Whether the steps that follow can order several channels.
    """

    head_start: bool = True
    has_channels: bool = False

    def search(self, run: Run) -> None:
        if channel_count(run.problem) > 1 and not self.has_channels:
            raise InputError("option channels: this method orders one channel. Use --method auto.")
        run.pool["frame"] = _begin(run, self.head_start)

    def parts(self, problem: Problem) -> Iterator[tuple[Method, Problem]]:
        _check_blocks(problem)
        if problem.given is None:
            yield FIND_FRAME, of_frames(problem, blocks_on_totals(problem))
        if keeps_routes(problem) and (problem.given or Structure.of(problem).chooses_routes):
            yield FIND_FRAME, of_frames(problem, ()).changed(routing="fixed")


def frame_of(run: Run) -> Hops:
    """Return the frame that a `run` is to put in order. It is found first if no step has done that."""
    if "frame" not in run.pool:
        FindFrame()(run)
    return run.pool["frame"]


def _begin(run: Run, head_start: bool) -> Hops:
    """Give a run its frame, its first plans and its bound, and return the hops."""
    problem = run.problem
    scenario = problem.scenario
    structure = Structure.of(problem)
    _check_blocks(problem)
    if channel_count(problem) > 1 and problem.options["free"] != "all":
        raise InputError(f"option channels: --free {problem.options['free']} orders one channel. Use --free all.")
    _check_growth(problem.options["grow"], problem.options["free"])
    blocks = blocks_on_totals(problem)
    if structure.meets_deadlines and scenario.traffic == "packets" and any(each.deadline for each in scenario.streams):
        require_deadlines_in_reach(scenario, soonest(problem, None), None)
    frame, length = first_frame(run, blocks)
    require_time(run.clock, frame)
    hops = hops_of(problem, frame)
    routes = hops if keeps_routes(problem) else None
    least = soonest(problem, routes)
    if structure.meets_deadlines and routes is not None:
        require_deadlines_in_reach(scenario, least, routes)
    run.notes["bound_covers"] = _covered(run, hops)
    if run.clock.interrupted:
        require_time(run.clock, frame)
    _offer_as_it_is(run, hops)
    # The last schedule of a search is still to be checked and written.
    run.clock = Clock(max(0, run.clock.left - max(0, seconds_a_pass(frame) - OVERTIME)), whole=run.clock.whole)
    if head_start and problem.options["free"] != "order" and has_time(run.clock, frame, passes=2):
        hops = _flowing(run, hops)
    for schedule in link_by_link(hops) if head_start else ():
        if has_time(run.clock, frame):
            submit(run, hops, schedule)

    def prove(length: float) -> None:
        run.tracker.prove(least_delay_bound(problem, least, length, sums_delays(problem), routes))

    if not structure.has_own_objective:
        # A user's block may lengthen the frame with slots that no packet waits for.
        prove(0 if blocks else length)
        known = not (problem.given or blocks or structure.chooses_routes)
        if keeps_routes(problem) and not (known or run.tracker.converged):
            prove(least_length(run, hops))
    return hops


def _offer_as_it_is(run: Run, hops: Hops) -> None:
    plan = hops.plan
    as_it_is = submit(run, hops, hops.given) if hops.has_retries else None
    if as_it_is is None:
        as_it_is = run.offer(plan.slots, hops.uses)
    if as_it_is is None and run.problem.given and not all(map(run.allows, plan.slots)):
        run.log(
            "Some slots of the plan break a slot block. Give the scenario to find a frame that fits.", logging.WARNING
        )


def _flowing(run: Run, hops: Hops) -> Hops:
    before = run.tracker.objective
    ordered = in_flow_order(replace(hops.plan, slots=tuple(hops.slots(hops.given))))
    if hops.has_retries:
        reordered = hops_of(run.problem, ordered)
        submit(run, reordered, reordered.given)
    else:
        run.offer(ordered.slots, hops.uses)
    return hops_of(run.problem, ordered) if run.tracker.objective < before else hops


def _check_growth(grow: int, free: str) -> None:
    if grow < 0:
        raise InputError(f"option grow: {grow} is negative. Give a number of slots from 0 up.")
    if grow and free in ("order", "packets"):
        raise InputError(f"option grow: --free {free} keeps the frame's composition. Add --free composition or all.")


def _check_blocks(problem: Problem) -> None:
    counting = {block.name for block in problem.formulation.verified if block.kind == "frame"}
    if changed := sorted(counting.intersection(problem.formulation.changed_rules)):
        raise BlockError(
            f"The block {changed[0]} says how delay is counted, and cannot be changed. Keep it, and add a block on "
            "`frame.delay`, or replace a slot block."
        )


def _covered(run: Run, hops: Hops) -> str:
    length = hops.given.length
    grow = run.problem.options["grow"]
    frames = f"frames of {length}{f' to {length + grow}' * bool(grow)} slots"
    covered = {
        "all": f"all {frames} on {'these routes' if keeps_routes(run.problem) else 'any routes'}",
        "composition": f"all {frames} made of this frame's compatible sets",
        "packets": "every order of this frame's compatible sets, whichever streams they carry",
        "order": "every order of this frame's slots",
    }[run.problem.options["free"]]
    loads = [(sent.node, load) for slot in hops.plan.slots for sent in slot.transmissions for load in sent.loads]
    carried = {(load.stream, tail, head) for tail, load in loads if load.amount for head in load.receivers}
    if keeps_routes(run.problem) and len(carried) > hops.uses.sum():
        covered += ", without the links that no needed destination waits for"
    return covered + ", with this frame's retry cells" * (hops.has_retries and keeps_routes(run.problem))
