"""Run a method on a job, and turn its incumbent into the plan."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import replace
from importlib.metadata import version
from typing import Any

from mhwn_dsl.clock import Clock
from mhwn_dsl.colgen.shares import SHARES
from mhwn_dsl.compiling import giving_up_compiling
from mhwn_dsl.errors import BlockError, InfeasibleError, MhwnError, NoPlanError, SolverError
from mhwn_dsl.io.plan_wording import listed, solver_trouble
from mhwn_dsl.language.block import frame_block
from mhwn_dsl.language.checking import complete
from mhwn_dsl.language.checkpointing import Checkpointing
from mhwn_dsl.language.frame import Frame
from mhwn_dsl.language.job import Job
from mhwn_dsl.language.later_stages import raise_later_entries, shorten
from mhwn_dsl.language.max_min import distinct
from mhwn_dsl.language.results import Arrays, Relaxed, SolvedPlan, relaxed_by, values_at
from mhwn_dsl.language.snapshot import Snapshot
from mhwn_dsl.network import Plan, verify
from mhwn_dsl.network.ignored_keys import ignored_keys
from mhwn_dsl.network.verifier.claims import JUDGED_MODELS

TRACE_POINTS = 200
LEAST_SECONDS_FOR_DUALS = 2.0


def run(job: Job, method: Callable[[Job], None], checkpoint: Checkpointing | None = None) -> SolvedPlan:
    """Search for a plan.

    Args:
        job: The problem, with the settings of the search.
        method: The search.
        checkpoint: Where the search is saved, and from where it resumes.
    """
    clock = job.clock
    with clock.catching_interrupts():
        if job.formulation.name not in JUDGED_MODELS:
            raise BlockError(
                f"The verifier knows no model {job.formulation.name!r}, so no plan of it could be checked. "
                f"Keep the name of the model that yours is nearest to: {', '.join(JUDGED_MODELS)}."
            )
        if job.checked().objective_block is None:
            raise BlockError("No block states an objective. Add one that returns `mhwn.minimize(...)`.")
        _warn_of_ignored_keys(job)
        saving = checkpoint.running() if checkpoint else nullcontext()
        with saving, giving_up_compiling(lambda: clock.interrupted and job.tracker.best is not None):
            _search(job, method)
        plan = _plan(job, _why_stopped(job, clock))
        _check_and_warn(job, plan)
    snapshot = Snapshot(job)
    return SolvedPlan.of(plan, lambda: _values(job, snapshot), lambda: _relaxation(snapshot, clock.limit))


def _warn_of_ignored_keys(job: Job) -> None:
    formulation = job.formulation
    if not (formulation.added_blocks or formulation.changed_rules):  # a user's block may read any key
        for caution in ignored_keys(job.given or job.scenario, formulation.name, job.options):
            job.log(caution, logging.WARNING)


def _search(job: Job, method: Callable[[Job], None]) -> None:
    clock = job.clock
    program = job.checked()
    counts_length = "length" in program.variables and program.matrices.cost[program.columns("length")]
    shortens = job.formulation.shortens and not counts_length
    job.clock = clock.part(SHARES.main_stage) if shortens else clock
    job.run(method)
    if job.tracker.best is None:
        raise _no_plan(job, clock)
    if program.fairness and not job.all_levels:
        job.run(lambda job: raise_later_entries(job, method, clock.part(SHARES.main_stage) if shortens else clock))
    if shortens and not clock.expired:
        job.run(lambda job: shorten(job, method, clock))


def _no_plan(job: Job, clock: Clock) -> MhwnError:
    if job.tracker.bound == math.inf:
        return InfeasibleError("There is no solution: the blocks cannot all be met. Relax one of them.")
    if clock.interrupted:
        error = NoPlanError("Interrupted before any plan was found.")
        error.exit_code = 130
        return error
    if "failure" in job.shared:
        return SolverError(job.shared["failure"])
    if limits := listed(sorted(job.engine.limits)):
        return NoPlanError(f"No plan was found before the solver stopped at {limits}. Raise that limit.")
    if clock.ran_out:
        return NoPlanError("No plan was found in the time given. Raise the time limit, or give a plan to start from.")
    last = f" The last one tried was turned down: {job.refusal}." if job.refusal else ""
    return NoPlanError(f"No plan was found, nor a proof that there is none.{last} Try another seed or method.")


def _plan(job: Job, stopped: str) -> Plan:
    tracker = job.tracker
    best = tracker.best
    solver = job.notes["solver"]
    every = 1 + len(tracker.trace) // TRACE_POINTS
    record = job.notes | {
        "stopped": stopped,
        "seconds": round(job.clock.elapsed, 3),
        "rounds": tracker.round,
        "trace": [[round(at.seconds, 3), at.objective, at.bound] for at in tracker.trace[::-every][::-1]],
        "versions": {"mhwn-dsl": version("mhwn-dsl"), solver: job.engine.backend.version()},
    }
    record |= {name: job.shared[name] for name in ("failure", "solvers") if name in job.shared}
    if tracker.refuted:
        record["false_bound"] = tracker.refuted
    if job.engine.limits and not _is_optimal(job):
        record["limit"] = listed(sorted(job.engine.limits))
    if job.checked().fairness:
        record["levels"] = distinct(tracker.ranked(best)[: job.proven])
    objective = _tidy(best.plan.objective)
    bound = objective if tracker.optimal else tracker.progress.bound and _tidy(tracker.progress.bound)
    status = "optimal" if _is_optimal(job) else "feasible"
    plan = replace(best.plan, status=status, objective=objective, bound=bound, run=record)
    plan = replace(plan, added_blocks=job.formulation.added_blocks)
    return job.formulation.finish(plan) if job.formulation.finish else plan


def _check_and_warn(job: Job, plan: Plan) -> None:
    verdict = verify(plan, without=plan.changed_rules)
    if verdict.faults:
        raise MhwnError(f"The plan failed its last check, which is a fault of this program: {verdict.faults[0]}")
    for caution in filter(None, [*verdict.cautions, solver_trouble(plan)]):
        job.log(caution, logging.WARNING)


def _relaxation(snapshot: Snapshot, limit: float) -> Relaxed:
    """Solve the linear relaxation of the problem that was solved, within the time `limit` of that solve."""
    clock = Clock(max(limit, LEAST_SECONDS_FOR_DUALS))
    with clock.catching_interrupts():
        job = snapshot.job(clock)
        found = relaxed_by(job, "auto")
    if not found.converged:
        job.log(
            "The relaxation was stopped before its optimum, so these duals are those of its last round. "
            "For the optimal ones, call the model's `relax` with more time.",
            logging.WARNING,
        )
    return found


def _values(job: Job, snapshot: Snapshot) -> Arrays:
    """Every quantity, and the blocks. Those that the verifier stands in for are compiled only if a name is missing."""
    best = job.tracker.best
    known = job.checked().by_variable(best.point) | job.quantities(best.plan.slots, best.uses)

    def evaluate(whole: bool) -> dict[str, Any]:
        as_solved = replace(job, formulation=snapshot.job(Clock()).formulation, clock=Clock(), shared={})
        program = as_solved.frame(whole=whole, more=[_quantities])
        point = complete(program, job.engine, known)
        found = {} if point is None else values_at(program, point)
        return {name.removeprefix("_quantities."): values for name, values in found.items()}

    values = Arrays(evaluate(whole=False))
    values.more = lambda: evaluate(whole=True)
    return values


@frame_block
def _quantities(frame: Any) -> Iterator[Any]:
    for name in frame.quantity_names if isinstance(frame, Frame) else ():
        if name not in frame.model.variables:
            yield name, getattr(frame, name) >= 0


def _is_optimal(job: Job) -> bool:
    tracker = job.tracker
    return tracker.optimal and (not job.checked().fairness or job.proven == len(tracker.ranked(tracker.best)))


def _why_stopped(job: Job, clock: Clock) -> str:
    gap = job.tracker.progress.gap
    fairness = job.checked().fairness
    reasons = {
        "callback": job.tracker.cancelled,
        "interrupt": clock.interrupted,
        "optimal": _is_optimal(job),
        "gap": gap is not None and gap <= job.gap and job.gap > 0,
        "solver": "failure" in job.shared,
        "limit": bool(job.engine.limits),
        "time": clock.ran_out and clock.expired,
        "share": clock.ran_out,
        "levels": bool(fairness and fairness.levels and job.proven),
    }
    return next((reason for reason, holds in reasons.items() if holds), "stalled")


def _tidy(number: float) -> float:
    return int(number) if float(number).is_integer() else number
