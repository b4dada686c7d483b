"""The frame to put in order: the one given, or else the shortest that can be found."""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mhwn_dsl import Block, Clock, Formulation, Frame, InfeasibleError, InputError, Job, NoPlanError, Plan, frame_block
from mhwn_models.problems.delay.blocks import deadlines, least_delay
from mhwn_models.problems.delay.bounds import busiest_node
from mhwn_models.problems.delay.hops import Hops
from mhwn_models.problems.multicast import on_one_channel
from mhwn_models.problems.multicast.blocks import frame_length
from mhwn_models.schedules.given import require_valid
from mhwn_models.schedules.inherited import warn_of_dropped_blocks

MOST_SLOTS = 100_000
Resumed = tuple[Plan | None, float | None]
"""A checkpoint's plan and bound."""


def first_frame(job: Job, clock: Clock, blocks: Sequence[Block], resumed: Resumed) -> tuple[Plan, float]:
    """The frame, and if it was searched for, a bound on the length of any other that meets these frame blocks."""
    if job.scenario.traffic != "packets":
        raise InputError("There is no delay to minimise: fluid traffic has no packets to time. Use `traffic: packets`.")
    plan, bound = (_checked(job, job.given), 0.0) if job.given else _shortest(job, clock, blocks, *resumed)
    if plan.length + job.options.get("grow", 0) > MOST_SLOTS:
        raise InputError(f"A frame of over {MOST_SLOTS:,} slots is too long to order. Count volumes in larger units.")
    return plan, bound


def blocks_on_totals(job: Job) -> list[Block]:
    """Return the user's frame blocks, for the search for a frame, unless all their rows are about delay.

    A first block declares the delays as free variables, so that rows about them do not restrict that search.
    """
    program = job.frame()
    declared = {name: program.variables[name].dims for name in ("delay", "worst_delay") if name in program.variables}
    timing = np.zeros(len(program.matrices.cost))
    for name in declared:
        timing[program.columns(name)] = 1
    timed = abs(program.matrices.matrix) @ timing > 0
    skipped = {*job.formulation.verified, least_delay, deadlines}
    theirs = [block for block in job.formulation.frame_blocks if block not in skipped]
    if timed[program.rows([block.name for block in theirs])].all():
        return []

    @frame_block
    def _free_delays(frame: Frame) -> None:
        for name, dims in declared.items():
            frame.variable(name, list(dims))

    return [_free_delays, *theirs]


def least_length(job: Job, hops: Hops, clock: Clock) -> float:
    """A bound on the length of any frame on these trees. It is proven afresh, whatever the given plan claims."""
    if hops.has_retries or job.formulation.links or any(part is not None for part in hops.parts):
        return busiest_node(job, hops)
    network = job.network
    streams = job.scenario.to_dict()["streams"]
    for stream, links in zip(streams, map(np.flatnonzero, hops.uses), strict=True):
        stream["tree"] = [[network.nodes[network.tail[link]], network.nodes[network.head[link]]] for link in links]
    side = job.variant(_multicast(job, ()), clock, routing="fixed")
    side.scenario = job.scenario.model_copy(update={"streams": streams})
    side.pool = {}
    side.run(on_one_channel.methods["auto"])
    return side.tracker.bound


def _multicast(job: Job, blocks: Sequence[Block]) -> Formulation:
    """With the job's slot blocks and links in place of its own. Its objective comes last, to replace the user's."""
    frames = replace(on_one_channel, blocks=on_one_channel.frame_blocks, links=job.formulation.links)
    if blocks:
        own = {block.name for block in frames.blocks}
        added = [replace(block, name=f"own_{block.name}") if block.name in own else block for block in blocks]
        frames = frames.without_blocks(frame_length).with_blocks(*added, frame_length)
    return frames.with_blocks(*job.formulation.slot_blocks)


def _shortest(
    job: Job, clock: Clock, blocks: Sequence[Block], resumed: Plan | None, proven: float | None
) -> tuple[Plan, float]:
    side = job.variant(_multicast(job, blocks), clock)

    def keep_draft(_: object) -> None:
        if (best := side.tracker.best) and not (resumed and resumed.length <= best.plan.length):
            job.column_pool.draft = best.plan
        job.tracker.tick()

    side.start = resumed or job.start
    side.callback = keep_draft
    side.run(on_one_channel.methods["auto"])
    if side.tracker.best is not None:
        plan = side.tracker.best.plan
        if resumed and resumed.length == plan.length:  # then its order is kept too
            plan = replace(plan, slots=resumed.slots, routes=resumed.routes)
            job.tracker.prove(-math.inf if proven is None or job.options.get("grow") else proven / job.checked().unit)
        return plan, side.tracker.bound
    if side.tracker.bound == math.inf:
        raise InfeasibleError("There is no frame: the blocks cannot all be met. Relax one of them.")
    error = NoPlanError("No frame was found to put in order. Raise the time limit, or give a plan as the input.")
    error.exit_code = 130 if clock.interrupted else error.exit_code
    raise error


def _checked(job: Job, plan: Plan) -> Plan:
    if job.start is not None:
        raise InputError("The input is a plan, so the search already starts from it. Leave out --start.")
    # What the plan claims of its delays, and whether it meets the deadlines yet, is of no account here.
    model = "multicast" if plan.model == "delay" else plan.model
    options = {**plan.options, "objective-block": "any"}
    untimed = replace(plan, model=model, options=options, delays=None)
    require_valid(job, untimed, "Mend it, or give its scenario to find a new frame.")
    warn_of_dropped_blocks(job, plan)
    if any(sent.channel for slot in plan.slots for sent in slot.transmissions):
        raise InputError("The plan uses several channels, and delay orders only one. Give the plan it was made from.")
    routing = job.formulation.parameters.get("routing")
    if routing and job.options["routing"] not in (routing.default, plan.options.get("routing")):
        job.log("The input is a plan, so its routes are kept and --routing has no effect.", logging.WARNING)
    return plan
