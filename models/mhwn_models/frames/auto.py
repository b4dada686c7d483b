"""The default method: column generation with the fast pricers."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from mhwn_dsl import Block, Job, NoPlanError, colgen
from mhwn_dsl.colgen import Accept, Master, Relaxation, Rules
from mhwn_dsl.network import fixed_trees
from mhwn_dsl.solver import Draft, Search
from mhwn_models.frames.blocks import coverage, flow_trees, on_given_trees
from mhwn_models.frames.bottleneck import note_bottleneck
from mhwn_models.frames.loads import LoadedPatterns, declared_program, loads_master
from mhwn_models.frames.routing import FRUITLESS_TURNS, ROUNDS_A_TURN, SCHEDULING, Router
from mhwn_models.frames.split import Splitter
from mhwn_models.frames.start import begin
from mhwn_models.frames.tightening import whole_airtime
from mhwn_models.slots.pattern import Pattern, is_pattern

TO_THE_END = Rules(early=False)


def solve(job: Job) -> None:
    if over_trees(job):
        router = (Splitter if job.options.get("routing") == "split" else Router)(job, begin(job))
        note_bottleneck(job, *router.solve())
        return
    master, accept = _declared_master(job)
    note_bottleneck(job, master, colgen.solve(master, job.tracker, accept))
    if not job.tracker.settled:
        _branch(job, [key for key in master.labels[master.families[0]] if is_pattern(key)])


def over_trees(job: Job) -> bool:
    """Whether routes are free and stated by the built-in blocks, for which tree columns can stand in."""
    return job.options.get("routing", "optimize") != "fixed" and job.has(flow_trees) and job.has(coverage)


def relaxation(job: Job) -> tuple[Master, Relaxation]:
    if job.options.get("routing") != "split" or not over_trees(job):
        return _relaxed(job)
    master = Router(job, begin(job)).master
    return master, colgen.relax(master, job.tracker, rules=TO_THE_END)


def _relaxed(job: Job) -> tuple[Master, Relaxation]:
    master, _ = _declared_master(job)
    return master, colgen.relax(master, job.tracker, rules=TO_THE_END)


def _branch(job: Job, patterns: list[Pattern]) -> None:
    """Branch and price on the declared variables and the nodes' airtimes, for as long as it pays."""
    tracker = job.tracker
    master, accept = _declared_master(job, patterns, [whole_airtime])
    branching = colgen.Branching(master, tracker, partial(colgen.solve, master, tracker, accept, rules=SCHEDULING))
    fruitless = 0
    while not (tracker.settled or branching.finished or fruitless == FRUITLESS_TURNS):
        before = tracker.objective, tracker.bound
        branching.run(ROUNDS_A_TURN, job.clock)
        start = colgen.dive(master, tracker, accept, job.clock, job.random)
        if not tracker.settled:
            colgen.restricted_mip(master, tracker, accept, job.clock, Search(start, nodes=50))
        fruitless = fruitless + 1 if (tracker.objective, tracker.bound) == before else 0


def master_model(job: Job) -> Draft:
    """The master over the columns that solve its relaxation, with its integrality."""
    return _relaxed(job)[0].draft()


def pricing_model(job: Job) -> Draft:
    """The pricing MIP at the prices that solve the relaxation."""
    master, root = _relaxed(job)
    if root.infeasible:
        raise colgen.linear_conflict(master, root)
    if root.duals is None:
        raise NoPlanError("There were no prices yet when time ran out. Raise the time limit.")
    family = LoadedPatterns(job)
    model = family.declared.model(family.valuation(master.prices(root.duals)))
    model.sign = -1
    return model


def _declared_master(job: Job, patterns: Sequence[Pattern] = (), more: Sequence[Block] = ()) -> tuple[Master, Accept]:
    family = LoadedPatterns(job, fixed_trees(job.scenario).max(axis=0) if on_given_trees(job) else None)
    return loads_master(job, declared_program(job, more), family, patterns or begin(job))
