"""The commands that take a model and its options: `mhwn solve` and `explain`."""

import sys
import time
from typing import Annotated, Any, Literal

from typer import Argument, Exit, Option

import mhwn_dsl as mhwn
from mhwn_dsl.cli.model_options import ChosenModel
from mhwn_dsl.cli.options import Quiet, Solver, SolverLog, SolverOptions, by_name
from mhwn_dsl.cli.outputs import require_outputs
from mhwn_dsl.cli.progress import showing_progress
from mhwn_dsl.clock import Clock
from mhwn_dsl.errors import INTERRUPTED, InputError

Model = Annotated[str, Argument(metavar="MODEL", help="A name from `mhwn models`, or a .py file that sets `model`.")]


def solve(
    model: Model,
    source: Annotated[str, Argument(metavar="INPUT", help="A scenario in YAML or JSON, or example:campus.")],
    *,
    choice: ChosenModel,
    output: Annotated[str | None, Option("--output", "-o", metavar="PLAN", help="Write the plan here.")] = None,
    json: Annotated[bool, Option("--json", help="Print the plan instead of a summary.")] = False,
    solver: Solver = None,
    solver_option: SolverOptions = None,
    solver_log: SolverLog = None,
    method: Annotated[str, Option(metavar="NAME", help="auto, textbook (the paper's) or compact (one MIP).")] = "auto",
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", min=0, help="Stop with the best plan so far.")
    ] = None,
    gap: Annotated[float, Option(metavar="FRACTION", help="Stop this close to the bound, as in 0.05.")] = 0.0,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same plan.")] = 0,
    threads: Annotated[int, Option(metavar="N", help="For the solver.")] = 1,
    start: Annotated[str | None, Option(metavar="PLAN", help="Start from this plan.")] = None,
    checkpoint: Annotated[
        str | None, Option(metavar="FILE", help="Save the search here as it runs, and resume from it.")
    ] = None,
    write: Annotated[
        str | None, Option(metavar="FILE", help="Also save the master, or the compact model, as .lp or .mps.")
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Find a plan, verify it, and say how good it is.

    `mhwn solve MODEL --help` adds that model's options. Ctrl-C stops with the best plan so far.
    """
    from mhwn_dsl.cli.summary import summary

    clock = Clock(None if time_limit is None else time_limit - (time.monotonic() - choice.began))
    scenario = mhwn.load(source)
    require_outputs([output, write, checkpoint, solver_log], inputs=[model, source])
    plans = [choice.options[name] for name, each in choice.formulation.parameters.items() if each.kind is mhwn.Plan]
    require_outputs([write, solver_log], inputs=[start, *plans])  # the plan may replace one that it starts from
    settings: dict[str, Any] = {"solver": solver, "method": method, "gap": gap, "seed": seed, "threads": threads}
    settings |= {"start": start, "checkpoint": checkpoint}
    settings |= {"solver_options": by_name(solver_option), "solver_log": solver_log}
    with showing_progress(quiet) as show:
        if write:
            part = "compact" if method == "compact" else "master"
            choice.formulation.write(
                scenario, write, part, solver=solver, time_limit=clock.left, seed=seed, **choice.options
            )
        plan = choice.formulation.solve(scenario, time_limit=clock.left, callback=show, **settings | choice.options)
    try:
        if output:
            with clock.catching_interrupts():
                plan.save(output)
    except InputError:
        print(plan.to_json())  # the work is not lost
        raise
    print(plan.to_json().rstrip() if json else summary(plan, output))
    if plan.run["stopped"] == "interrupt":
        raise Exit(INTERRUPTED)


def explain(
    model: Model,
    source: Annotated[str | None, Argument(metavar="[INPUT]", help="A scenario, for the sizes of the blocks.")] = None,
    *,
    choice: ChosenModel,
    method: Annotated[str, Option(metavar="NAME", help="The method whose steps are listed for INPUT.")] = "auto",
    only_block: Annotated[str | None, Option(metavar="NAME", help="Show only this block.")] = None,
    format: Annotated[Literal["text", "markdown", "latex"], Option(help="How to set the maths.")] = "text",
    output: Annotated[str | None, Option("--output", "-o", metavar="FILE", help="Write the explanation here.")] = None,
    write: Annotated[str | None, Option(metavar="FILE", help="Save a model as .lp or .mps instead.")] = None,
    part: Annotated[Literal["master", "pricing", "compact"], Option(help="Which model to save.")] = "master",
    solver: Annotated[str | None, Option(metavar="NAME", help="For generating the master's columns.")] = None,
    time_limit: Annotated[float | None, Option(metavar="SECONDS", help="For generating the master's columns.")] = None,
) -> None:
    """Show a model's blocks, their maths and how each is solved, or save the model for another solver."""
    from mhwn_dsl.io import write_atomically

    require_outputs([output, write], inputs=[model, source])
    if write:
        if source is None:
            raise InputError(f"--write needs a scenario. Give one: mhwn explain {model} INPUT --write {write}")
        with showing_progress(quiet=False):
            choice.formulation.write(source, write, part, solver=solver, time_limit=time_limit, **choice.options)
        print(f"The {part} model is in {write}.")
        if not output:
            return
    explanation = mhwn.explain(choice.formulation, source, method=method, **choice.options)
    explanation = explanation.only(only_block) if only_block else explanation
    text = {"text": explanation.__str__, "markdown": explanation.markdown, "latex": explanation.latex}[format]()
    if output:
        write_atomically(output, text)
    else:
        sys.stdout.write(text)
