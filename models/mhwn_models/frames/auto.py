"""The default method: column generation with the fast pricers."""

from __future__ import annotations

from mhwn_dsl import Job, NoPlanError, colgen
from mhwn_dsl.colgen import Accept, Master, Relaxation, Rules
from mhwn_dsl.network import fixed_trees
from mhwn_dsl.solver import Draft
from mhwn_models.frames.blocks import coverage, flow_trees
from mhwn_models.frames.bottleneck import note_bottleneck
from mhwn_models.frames.loads import LoadedPatterns, declared_program, loads_master, on_given_trees
from mhwn_models.frames.routing import Router
from mhwn_models.frames.start import begin

TO_THE_END = Rules(early=False)


def solve(job: Job) -> None:
    if job.options.get("routing") != "fixed" and job.has(flow_trees) and job.has(coverage):
        router = Router(job, begin(job))
        note_bottleneck(job, router.master, router.solve())
    else:
        master, accept = _declared_master(job)
        note_bottleneck(job, master, colgen.solve(master, job.tracker, accept))


def relaxation(job: Job) -> tuple[Master, Relaxation]:
    master, _ = _declared_master(job)
    return master, colgen.relax(master, job.tracker, rules=TO_THE_END)


def master_model(job: Job) -> Draft:
    """The master over the columns that solve its relaxation, with its integrality."""
    return relaxation(job)[0].draft()


def pricing_model(job: Job) -> Draft:
    """The pricing MIP at the prices that solve the relaxation."""
    master, root = relaxation(job)
    if root.infeasible:
        raise colgen.linear_conflict(master, root)
    if root.duals is None:
        raise NoPlanError("There were no prices yet when time ran out. Raise the time limit.")
    family = LoadedPatterns(job)
    model = family.declared.model(family.valuation(master.prices(root.duals)))
    model.sign = -1
    return model


def _declared_master(job: Job) -> tuple[Master, Accept]:
    patterns = begin(job)
    family = LoadedPatterns(job, fixed_trees(job.scenario).any(axis=0) if on_given_trees(job) else None)
    return loads_master(job, declared_program(job), family, patterns)
