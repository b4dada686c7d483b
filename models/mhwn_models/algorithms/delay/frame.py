"""The frame to put in order: the one given, or else the shortest that can be found."""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mhwn_dsl import (
    Block,
    Frame,
    InfeasibleError,
    InputError,
    Kind,
    NoPlanError,
    Plan,
    Problem,
    Reformulation,
    Run,
    frame_block,
)
from mhwn_dsl.colgen import SHARES
from mhwn_models.algorithms.channels.joint import ByChannels
from mhwn_models.algorithms.choice import Auto, Prepared
from mhwn_models.algorithms.delay.bounds import busiest_node
from mhwn_models.algorithms.delay.hops import Hops
from mhwn_models.reformulate.trees import only_infeasibility
from mhwn_models.schedules.given import require_valid
from mhwn_models.structure import Structure
from mhwn_models.traffic import TREES
from mhwn_models.traffic.radios import channel_count, shared_radios
from mhwn_models.traffic.trees import frame_length

MOST_SLOTS = 100_000
FIND_FRAME = ByChannels(Prepared(Auto()), Prepared(Auto()))


def first_frame(run: Run, blocks: Sequence[Block]) -> tuple[Plan, float]:
    """Return the frame of a `run` and, if it was searched for, a bound on the length of any that meets the `blocks`."""
    if run.problem.scenario.traffic != "packets":
        raise InputError("There is no delay to minimise: fluid traffic has no packets to time. Use `traffic: packets`.")
    plan, bound = (_checked(run, run.problem.given), 0.0) if run.problem.given else _shortest(run, blocks)
    if plan.length + run.problem.options.get("grow", 0) > MOST_SLOTS:
        raise InputError(f"A frame of over {MOST_SLOTS:,} slots is too long to order. Count volumes in larger units.")
    return plan, bound


def blocks_on_totals(problem: Problem) -> list[Block]:
    """Return the user's frame blocks, for the search for a frame, unless all their rows are about delay.

    A first block declares the delays as free variables, so that rows about them do not restrict that search.
    """
    program = problem.checked()
    declared = {name: program.variables[name].dims for name in ("delay", "worst_delay") if name in program.variables}
    timing = np.zeros(len(program.matrices.cost))
    for name in declared:
        timing[program.columns(name)] = 1
    timed = abs(program.matrices.matrix) @ timing > 0
    theirs = Structure.of(problem).added_blocks
    if timed[program.rows([block.name for block in theirs])].all():
        return []

    @frame_block
    def _free_delays(frame: Frame) -> None:
        for name, dims in declared.items():
            frame.variable(name, list(dims))

    return [_free_delays, *theirs]


def least_length(run: Run, hops: Hops) -> float:
    """Return a bound on the length of any frame on the trees of these `hops`, whatever the plan of the `run` claims."""
    if hops.has_retries or run.problem.formulation.links or (hops.table.part >= 0).any():
        return busiest_node(run.problem, hops)
    network = run.network
    streams = run.problem.scenario.to_dict()["streams"]
    for stream, links in zip(streams, map(np.flatnonzero, hops.uses), strict=True):
        stream["tree"] = [[network.nodes[network.tail[link]], network.nodes[network.head[link]]] for link in links]
    scenario = run.problem.scenario.model_copy(update={"streams": streams})
    on_trees = of_frames(run.problem, ()).changed(routing="fixed").replaced(scenario=scenario)
    other = Reformulation(on_trees, Kind.RESTRICTION, slots=None, returns_plans=False)
    return run.solve(other, FIND_FRAME, SHARES.side_step).tracker.bound


def of_frames(problem: Problem, blocks: Sequence[Block]) -> Problem:
    """Return the problem of the shortest frame under the slot blocks of a `problem`, and these frame `blocks`."""
    frames = replace(TREES, blocks=TREES.frame_blocks, links=problem.formulation.links)
    if channel_count(problem) > 1:
        frames = replace(frames.with_blocks(shared_radios), verified=frames.verified | {shared_radios})
    if blocks:
        own = {block.name for block in frames.blocks}
        added = [replace(block, name=f"own_{block.name}") if block.name in own else block for block in blocks]
        frames = frames.without_blocks(frame_length).with_blocks(*added, frame_length)  # the last objective counts
    return problem.changed(frames.with_blocks(*problem.formulation.slot_blocks))


def _shortest(run: Run, blocks: Sequence[Block]) -> tuple[Plan, float]:
    resumed, proven = run.resumed

    def from_start(side: Run) -> None:
        side.start = resumed or run.start
        FIND_FRAME(side)

    def keep_draft(side: Run) -> None:
        if (best := side.tracker.best) and not (resumed and resumed.length <= best.plan.length):
            run.column_pool.draft = best.plan

    other = Reformulation(of_frames(run.problem, blocks), Kind.RELAXATION, only_infeasibility, None, False)
    side = run.solve(other, from_start, SHARES.main_stage, keep_draft)
    if side.tracker.best is not None:
        plan = side.tracker.best.plan
        if resumed and resumed.length == plan.length:  # then its order is kept too
            plan = replace(plan, slots=resumed.slots, routes=resumed.routes)
            run.tracker.prove(
                -math.inf if proven is None or run.problem.options.get("grow") else proven / run.problem.checked().unit
            )
        return plan, side.tracker.bound
    if side.tracker.bound == math.inf:
        raise InfeasibleError("There is no frame: the blocks cannot all be met. Relax one of them.")
    error = NoPlanError("No frame was found to put in order. Raise the time limit, or give a plan as the input.")
    error.exit_code = 130 if run.clock.interrupted else error.exit_code
    raise error


def _checked(run: Run, plan: Plan) -> Plan:
    if run.start is not None:
        raise InputError("The input is a plan, so the search already starts from it. Leave out --start.")
    # What the plan claims of its delays, and whether it meets the deadlines yet, is of no account here.
    model = "multicast" if plan.kind == "delay" else plan.kind
    options = {**plan.options, "objective-block": "any"}
    untimed = replace(plan, model=model, options=options, delays=None)
    require_valid(run, untimed, "Mend it, or give its scenario to find a new frame.")
    in_use = 1 + max((sent.channel for slot in plan.slots for sent in slot.transmissions), default=0)
    radios = plan.options.get("radios", 1) if in_use > 1 else 1
    if in_use > channel_count(run.problem) or radios > run.problem.options.get("radios", 1):
        raise InputError(
            "The plan uses several channels. To order it, give its options: "
            f"--channels {plan.options['channels']}{f' --radios {radios}' * (radios > 1)}."
        )
    routing = run.problem.formulation.parameters.get("routing")
    if routing and run.problem.options["routing"] not in (routing.default, plan.options.get("routing")):
        run.log("The input is a plan, so its routes are kept and --routing has no effect.", logging.WARNING)
    return plan
