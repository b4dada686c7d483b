"""Call a method on a run, and turn its incumbent into the plan."""

from __future__ import annotations

import logging
import math
from contextlib import nullcontext
from dataclasses import replace
from importlib.metadata import version
from typing import Any

from mhwn_dsl.colgen.shares import SHARES
from mhwn_dsl.compiling import giving_up_compiling
from mhwn_dsl.errors import INTERRUPTED, BlockError, InfeasibleError, MhwnError, NoPlanError, SolverError
from mhwn_dsl.io.disk import FilePath
from mhwn_dsl.io.plan_wording import listed, solver_trouble
from mhwn_dsl.language.max_min import distinct
from mhwn_dsl.network import Plan
from mhwn_dsl.network.ignored_keys import ignored_keys
from mhwn_dsl.solving.algorithm import Restarting, Within
from mhwn_dsl.solving.checkpointing import Checkpointing
from mhwn_dsl.solving.decisions import decisions
from mhwn_dsl.solving.diagnosis import warn_of_idle_blocks, with_blame
from mhwn_dsl.solving.horizon import WithSafeBigM, loose_blocks
from mhwn_dsl.solving.interruption import after_interrupt
from mhwn_dsl.solving.later_stages import RaiseLaterOutcomes, Shorten
from mhwn_dsl.solving.problem import Problem
from mhwn_dsl.solving.recognition import recognised
from mhwn_dsl.solving.results import LaterResults, SolvedPlan
from mhwn_dsl.solving.run import Method, Run
from mhwn_dsl.solving.snapshot import Snapshot
from mhwn_dsl.verifier import verify

TRACE_POINTS = 200


def solve(run: Run, method: Method, checkpoint: FilePath | None = None) -> SolvedPlan:
    """Search for a plan.

    Args:
        run: The problem, with the settings of the search.
        method: The search.
        checkpoint: Where the search is saved, and from where it resumes.
    """
    clock = run.clock
    declared = run.problem
    with clock.catching_interrupts():
        if type(run) is Run:  # a method of an earlier release may look for its blocks by identity
            run.problem = recognised(declared)
        saving = nullcontext() if checkpoint is None else Checkpointing(run, checkpoint).running()
        if run.problem.checked().objective_block is None:
            raise BlockError("No block states an objective. Add one that returns `mhwn.minimize(...)`.")
        _warn_of_ignored_keys(run)
        warn_of_idle_blocks(run)
        with saving, giving_up_compiling(lambda: clock.interrupted and run.tracker.best is not None):
            _search(run, method)
        plan = _plan(run)
        _check_and_warn(run, plan)
    if plan.run["stopped"] == "interrupt":
        after_interrupt()
    later = LaterResults(plan, run, Snapshot(declared, run.notes["solver"]))
    return SolvedPlan.of(plan, later.values, later.relaxation)


def _search(run: Run, method: Method) -> None:
    try:
        for stage in stages(run.problem, method):
            run.attempt(stage)
            if run.tracker.best is None:
                raise _no_plan(run)
    except InfeasibleError as error:
        raise with_blame(run, method, error) from None


def _warn_of_ignored_keys(run: Run) -> None:
    formulation = run.problem.formulation
    if not (formulation.added_blocks or formulation.changed_rules):  # a user's block may read any key
        for caution in ignored_keys(run.problem.given or run.problem.scenario, formulation.kind, run.problem.options):
            run.log(caution, logging.WARNING)


def stages(problem: Problem, method: Method) -> list[Method]:
    """Return the searches that solve a `problem`: the `method`, and what follows it under some objectives."""
    program = problem.checked()
    restarts = problem.formulation.restarts and method is problem.formulation.methods.get("auto")
    method = WithSafeBigM(method) if loose_blocks(problem) else method
    searches: list[Method] = [method, RaiseLaterOutcomes(method)] if program.fairness else [method]
    if restarts:
        searches = [Restarting(tuple(searches))]
    counts_length = "length" in program.variables and program.matrices.cost[program.columns("length")]
    if counts_length or not problem.formulation.shortens:
        return searches
    return [*(Within(SHARES.main_stage, search) for search in searches), Shorten(method)]


def _no_plan(run: Run) -> MhwnError:
    if run.tracker.bound == math.inf:
        return InfeasibleError("There is no solution: the blocks cannot all be met. Relax one of them.")
    if run.clock.interrupted:
        error = NoPlanError("Interrupted before any plan was found.")
        error.exit_code = INTERRUPTED
        return error
    if "failure" in run.problem.shared:
        return SolverError(run.problem.shared["failure"])
    if limits := listed(sorted(run.problem.engine.limits)):
        return NoPlanError(f"No plan was found before the solver stopped at {limits}. Raise that limit.")
    if run.clock.ran_out:
        return NoPlanError("No plan was found in the time given. Raise the time limit, or give a plan to start from.")
    last = f" The last one tried was turned down: {run.refusal}." if run.refusal else ""
    return NoPlanError(f"No plan was found, nor a proof that there is none.{last} Try another seed or method.")


def _plan(run: Run) -> Plan:
    """Return the incumbent of a `run` with its status, its bound, its record and the values of the user's variables."""
    tracker = run.tracker
    formulation = run.problem.formulation
    objective = _tidy(tracker.best.plan.objective)
    plan = replace(
        tracker.best.plan,
        status="optimal" if _is_optimal(run) else "feasible",
        objective=objective,
        bound=objective if tracker.optimal else tracker.progress.bound and _tidy(tracker.progress.bound),
        added_blocks=formulation.added_blocks,
        run=_record(run),
    )
    if "objective-block" in plan.options:
        plan = replace(plan, sense="maximize" if tracker.program.unit < 0 else "minimize")
    plan = formulation.finish(plan) if formulation.finish else plan
    return replace(plan, run={**plan.run, "decisions": own}) if (own := decisions(run, plan)) else plan


def _record(run: Run) -> dict[str, Any]:
    """Return what a plan says of the `run` that found it."""
    tracker = run.tracker
    engine = run.problem.engine
    shared = run.problem.shared
    every = 1 + len(tracker.trace) // TRACE_POINTS
    record = run.notes | {
        "stopped": _why_stopped(run),
        "seconds": round(run.clock.elapsed, 3),
        "time": _time(run),
        "rounds": tracker.round,
        "columns": engine.counts["columns"],
        "steps": list(shared.get("steps", ())),
        "trace": [[round(at.seconds, 3), at.objective, at.bound] for at in tracker.trace[::-every][::-1]],
        "versions": {"mhwn-dsl": version("mhwn-dsl"), run.notes["solver"]: engine.backend.version()},
    }
    record |= {name: shared[name] for name in ("failure", "solvers") if name in shared}
    if tracker.relaxation is not None:
        record["relaxation"] = float(f"{tracker.program.unit * tracker.relaxation:.9g}")
    if tracker.refuted:
        record["false_bound"] = tracker.refuted
    if engine.limits and not _is_optimal(run):
        record["limit"] = listed(sorted(engine.limits))
    if tracker.program.fairness:
        record["levels"] = distinct(tracker.ranked(tracker.best)[: run.proven])
    return record


def _time(run: Run) -> dict[str, float]:
    """Divide the seconds of a `run` among its activities. The solver's are a part of those."""
    stopwatch = run.problem.engine.stopwatch
    seconds = {name: stopwatch.seconds[name] for name in ("declaring", "master", "pricing")}
    seconds |= {"rest": max(0.0, run.clock.elapsed - sum(seconds.values())), "in_solver": stopwatch.in_solver}
    return {name: round(each, 3) for name, each in seconds.items()}


def _check_and_warn(run: Run, plan: Plan) -> None:
    verdict = verify(plan, without=plan.changed_rules)
    if verdict.faults:
        raise MhwnError(f"The plan failed its last check, which is a fault of this program: {verdict.faults[0]}")
    for caution in filter(None, [*verdict.cautions, solver_trouble(plan)]):
        run.log(caution, logging.WARNING)


def _is_optimal(run: Run) -> bool:
    tracker = run.tracker
    return tracker.optimal and (not run.problem.checked().fairness or run.proven == len(tracker.ranked(tracker.best)))


def _why_stopped(run: Run) -> str:
    clock = run.clock
    gap = run.tracker.progress.gap
    fairness = run.problem.checked().fairness
    reasons = {
        "callback": run.tracker.cancelled,
        "interrupt": clock.interrupted,
        "optimal": _is_optimal(run),
        "gap": gap is not None and gap <= run.gap and run.gap > 0,
        "solver": "failure" in run.problem.shared,
        "limit": bool(run.problem.engine.limits),
        "time": clock.ran_out and clock.expired,
        "share": clock.ran_out,
        "levels": bool(fairness and fairness.levels and run.proven),
    }
    return next((reason for reason, holds in reasons.items() if holds), "stalled")


def _tidy(number: float) -> float:
    return int(number) if float(number).is_integer() else number
