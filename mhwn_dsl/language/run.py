"""Run a method on a job, and turn its incumbent into the plan."""

from __future__ import annotations

import gc
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from importlib.metadata import version
from typing import Any

from mhwn_dsl.clock import Clock
from mhwn_dsl.colgen.shares import SHARES
from mhwn_dsl.compiling import not_waiting_beyond
from mhwn_dsl.errors import BlockError, InfeasibleError, MhwnError, NoPlanError
from mhwn_dsl.jit import compiling_seconds
from mhwn_dsl.language.block import frame_block
from mhwn_dsl.language.checking import complete
from mhwn_dsl.language.checkpointing import Checkpointing
from mhwn_dsl.language.frame import Frame
from mhwn_dsl.language.job import Job
from mhwn_dsl.language.later_stages import raise_later_entries, shorten
from mhwn_dsl.language.max_min import distinct
from mhwn_dsl.language.results import Arrays, Relaxed, SolvedPlan, values_at
from mhwn_dsl.network import Plan, verify
from mhwn_dsl.network.verifier.claims import JUDGED_MODELS

TRACE_POINTS = 200


def run(
    job: Job, method: Callable[[Job], None], relax: Callable[[], Relaxed], checkpoint: Checkpointing | None = None
) -> SolvedPlan:
    """`relax` is called if the plan is asked for its duals."""
    clock = job.clock
    compiled_before = compiling_seconds()
    with clock.catching_interrupts(), _collecting_seldom():
        if job.formulation.name not in JUDGED_MODELS:
            raise BlockError(
                f"The verifier knows no model {job.formulation.name!r}, so no plan of it could be checked. "
                f"Keep the name of the model that yours is nearest to: {', '.join(JUDGED_MODELS)}."
            )
        if job.checked().objective_block is None:
            raise BlockError("No block states an objective. Add one that returns `mhwn.minimize(...)`.")
        saving = checkpoint.running() if checkpoint else nullcontext()
        with saving, not_waiting_beyond(clock, lambda: job.tracker.best is not None):
            _search(job, method, lambda: compiling_seconds() - compiled_before)
    plan = _plan(job, _why_stopped(job, clock, compiling_seconds() - compiled_before))
    return SolvedPlan.of(plan, lambda: _values(job), relax)


@contextmanager
def _collecting_seldom() -> Iterator[None]:
    """Columns are many small objects, and collecting garbage after every few hundred takes a tenth of the time."""
    before = gc.get_threshold()
    gc.set_threshold(before[0] and max(before[0], 50_000), *before[1:])
    try:
        yield
    finally:
        gc.set_threshold(*before)


def _search(job: Job, method: Callable[[Job], None], compiling: Callable[[], float]) -> None:
    clock = job.clock
    program = job.checked()
    counts_length = "length" in program.variables and program.matrices.cost[program.columns("length")]
    shortens = job.formulation.shortens and not counts_length
    job.clock = clock.part(SHARES.main_stage) if shortens else clock
    job.run(method)
    if job.tracker.best is None:
        raise _no_plan(job, clock, compiling())
    if program.fairness and not job.all_levels:
        job.run(lambda job: raise_later_entries(job, method, clock.part(SHARES.main_stage) if shortens else clock))
    if shortens and not clock.expired:
        job.run(lambda job: shorten(job, method, clock))


def _no_plan(job: Job, clock: Clock, compiling: float) -> MhwnError:
    if job.tracker.bound == math.inf:
        return InfeasibleError("There is no solution: the blocks cannot all be met. Relax one of them.")
    if clock.interrupted:
        error = NoPlanError("Interrupted before any plan was found.")
        error.exit_code = 130
        return error
    if _went_on_compiling(clock, compiling):
        return NoPlanError("Compiling the search kernels, which happens once, used up the time limit. Run it again.")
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
    if job.checked().fairness:
        record["levels"] = distinct(job.ranked(best)[: job.proven])
    objective = _tidy(best.plan.objective)
    bound = objective if tracker.optimal else tracker.progress.bound and _tidy(tracker.progress.bound)
    status = "optimal" if _is_optimal(job) else "feasible"
    plan = replace(best.plan, status=status, objective=objective, bound=bound, run=record)
    plan = replace(plan, added_blocks=job.formulation.added_blocks)
    plan = job.formulation.finish(plan) if job.formulation.finish else plan
    if faults := verify(plan, without=plan.changed_rules).faults:
        raise MhwnError(f"The plan failed its last check, which is a fault of this program: {faults[0]}")
    return plan


def _values(job: Job) -> Arrays:
    """Every quantity, and the blocks. Those that the verifier stands in for are compiled only if a name is missing."""
    job.programs.clock = job.declared_slot.clock = Clock()  # the run is over
    best = job.tracker.best
    known = job.checked().by_variable(best.point) | job.quantities(best.plan.slots, best.uses)

    def evaluate(whole: bool) -> dict[str, Any]:
        program = job.frame(whole=whole, more=[_quantities])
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
    return job.tracker.optimal and (not job.checked().fairness or job.proven == len(job.ranked(job.tracker.best)))


def _why_stopped(job: Job, clock: Clock, compiling: float) -> str:
    gap = job.tracker.progress.gap
    fairness = job.checked().fairness
    reasons = {
        "callback": job.tracker.cancelled,
        "interrupt": clock.interrupted,
        "optimal": _is_optimal(job),
        "gap": gap is not None and gap <= job.gap and job.gap > 0,
        "solver": "failure" in job.shared,
        "compiling": _went_on_compiling(clock, compiling),
        "time": clock.ran_out and clock.expired,
        "share": clock.ran_out,
        "levels": bool(fairness and fairness.levels and job.proven),
    }
    return next((reason for reason, holds in reasons.items() if holds), "stalled")


def _went_on_compiling(clock: Clock, compiling: float) -> bool:
    """Whether compiling took most of a time limit that has run out."""
    return clock.expired and clock.limit > 0 and compiling > clock.limit / 2


def _tidy(number: float) -> float:
    return int(number) if float(number).is_integer() else number
