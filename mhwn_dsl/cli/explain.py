"""`mhwn explain`."""

import sys
from typing import Annotated, Literal

from typer import Argument, Option

import mhwn_dsl as mhwn
from mhwn_dsl.cli.model_options import ChosenModel, Model
from mhwn_dsl.errors import InputError


def explain(
    model: Model,
    source: Annotated[str | None, Argument(metavar="[INPUT]", help="A scenario, for the sizes of the blocks.")] = None,
    *,
    choice: ChosenModel,
    method: Annotated[str, Option(metavar="NAME", help="The method whose steps are listed for INPUT.")] = "auto",
    format: Annotated[Literal["text", "markdown", "latex"], Option(help="How to set the maths.")] = "text",
    output: Annotated[str | None, Option("--output", "-o", metavar="FILE", help="Write the explanation here.")] = None,
    write: Annotated[str | None, Option(metavar="FILE", help="Save a model as .lp or .mps instead.")] = None,
    part: Annotated[Literal["master", "pricing", "compact"], Option(help="Which model to save.")] = "master",
    solver: Annotated[str | None, Option(metavar="NAME", help="For generating the master's columns.")] = None,
    time_limit: Annotated[float | None, Option(metavar="SECONDS", help="For generating the master's columns.")] = None,
) -> None:
    """Show a model's blocks, their maths and how each is solved, or save the model for another solver."""
    from mhwn_dsl.cli.outputs import require_outputs
    from mhwn_dsl.cli.progress import showing_progress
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
    text = {"text": explanation.__str__, "markdown": explanation.markdown, "latex": explanation.latex}[format]()
    if output:
        write_atomically(output, text)
    else:
        sys.stdout.write(text)
