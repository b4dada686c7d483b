"""Find the user's blocks that are at fault: those that leave no plan, and those that state nothing."""

from __future__ import annotations

import logging
from collections.abc import Collection
from contextlib import suppress

from mhwn_dsl.clock import Clock
from mhwn_dsl.errors import InfeasibleError, MhwnError
from mhwn_dsl.io.plan_wording import named
from mhwn_dsl.solving.incumbent import Accepted
from mhwn_dsl.solving.run import Method, Run

SECONDS = (2.0, 20.0)  # the least and the most for all trials together


def warn_of_idle_blocks(run: Run) -> None:
    """Warn of each of the user's blocks in a `run` that states neither a row nor the objective."""
    problem = run.problem
    for block in problem.formulation.users_blocks:
        program = problem.checked()
        is_masked = not len(program.rows([block.name]))
        if block.kind == "slot":
            rows = problem.declared_slot.over(())
            program = rows.program
            is_masked = len(rows.links) == len(run.network.tail) and not len(program.rows([block.name]))
        is_silent = block.name not in program.owners.values()
        if (is_silent or is_masked) and block.name not in program.aiming_blocks:
            advice = "Return or yield its constraints." if is_silent else "Its `where` or its selection leaves none."
            run.log(f"block {block.name} states no row here, so it restricts nothing. {advice}", logging.WARNING)


def with_blame(run: Run, method: Method, error: InfeasibleError) -> InfeasibleError:
    """Return an `error` of a `run` in terms of the model's own blocks. The `method` tries the model without some."""
    problem = run.problem
    names = {block.name for block in problem.formulation.blocks}
    conflict = [line for line in error.conflict if _block_of(line) in names]
    suspects = [block.name for block in problem.formulation.users_blocks]
    is_clear = not problem.foreign_slot_blocks and any(_block_of(line) in suspects for line in conflict)
    if suspects and not is_clear and (culprits := _culprits(run, method, suspects)):
        lines = [line for name, plan in culprits.items() for line in _lines_on(name, plan, run, conflict)]
        cause = named("block", list(culprits)) + " together" * (len(culprits) > 1)
        if error.conflict and lines:
            return InfeasibleError.among(f"every plan is ruled out by {cause}, here in particular", lines)
        start = "There is no solution." if error.conflict else str(error)
        return InfeasibleError("\n  ".join([f"{start} Every plan is ruled out by {cause}.", *lines]))
    return InfeasibleError.among(error.reason, conflict) if conflict else error


def _block_of(line: str) -> str:
    return line.partition(":")[0].partition(".")[0]


def _lines_on(name: str, best: Accepted, run: Run, conflict: list[str]) -> list[str]:
    """Describe a block's rows in the `conflict`, or else those that the `best` plan without that block breaks."""
    if lines := [line for line in conflict if _block_of(line) == name]:
        return lines
    with suppress(MhwnError):
        if run.check(best.plan.schedule, best.uses) is None and run.refusal.startswith(f"it breaks {name}"):
            return [run.refusal.removeprefix("it breaks ")]
    return []


def _culprits(run: Run, method: Method, suspects: list[str]) -> dict[str, Accepted]:
    """Drop the `suspects` one by one while no plan exists. Return each that had to stay, with a plan without it."""
    least, most = SECONDS
    clock = Clock(min(max(run.clock.left, least), most))
    dropped: list[str] = []
    found = {}
    for number, name in enumerate(suspects):
        try:
            if best := _plan_without(run, method, [*dropped, name], clock.left / (len(suspects) - number)):
                found[name] = best
        except InfeasibleError:
            dropped.append(name)
        except MhwnError:  # another block needs this one, or the time is up
            continue
    return found


def _plan_without(run: Run, method: Method, names: Collection[str], seconds: float) -> Accepted | None:
    """Let the `method` search for some `seconds` for any plan without the blocks of these `names`."""
    formulation = run.problem.formulation.without_blocks(*names)
    replaced = [block for block in formulation.missing_rules if block.name in names]
    changed = run.problem.changed(formulation.with_blocks(*replaced))
    clock = Clock(0 if run.clock.interrupted else seconds)
    side = run.beside(changed.replaced(clock=clock, given=run.problem.given, shared={}), clock)
    side.pool = {}
    side.callback = lambda progress: progress.objective is not None
    side.attempt(method)
    if side.tracker.best is None and side.tracker.bound == float("inf"):
        raise InfeasibleError
    return side.tracker.best
