"""`mhwn verify`."""

import sys
from typing import Annotated

import typer

import mhwn_dsl as mhwn


def verify(
    path: Annotated[str, typer.Argument(metavar="PLAN", help="A plan file.")],
    delays: Annotated[
        bool, typer.Option("--delays", help="List the delay of each stream to each destination.")
    ] = False,
    model: Annotated[
        str | None,
        typer.Option("--model", metavar="VARIANT.py", help="Run this file, and hold the plan against its model."),
    ] = None,
    chances: Annotated[bool, typer.Option("--chances", help="List the chance that each stream arrives.")] = False,
) -> None:
    """Check a plan against the physics, without a solver. Exits 1 if it has faults."""
    from mhwn_dsl.cli.summary import achievement, delay_lines, losses, margin
    from mhwn_dsl.io import load_plan
    from mhwn_dsl.io.plan_wording import model_changes, scope_of_bound, troubles
    from mhwn_dsl.io.wording import count

    plan = load_plan(path)
    formulation = mhwn.find_model(model) if model else None
    if formulation is not None:
        known = {block.name for block in formulation.blocks}
        if missing := [name for name in plan.added_blocks if name not in known]:
            print(f"Not checked, since {model} has no such block: {', '.join(missing)}.")
    verdict = mhwn.verify(plan, formulation)
    under = f" under the rules of {model}" if model else ""
    if not model and (changes := model_changes(plan)):
        under = " under the built-in rules"
        print(
            f"This plan was made under other rules: its model {changes}. Those are not checked here. "
            f"To hold it against them: mhwn verify {path} --model VARIANT.py"
        )
    if verdict.ok:
        unchecked = model and verdict.margin_db is None
        remarks = ["" if unchecked else margin(verdict), scope_of_bound(plan), troubles(plan)]
        print(f"Valid{under}: {achievement(plan, verdict)}.", *filter(None, remarks))
    else:
        print(f"Not valid{under}: {count(len(verdict.faults), 'fault')}.", *verdict.faults, sep="\n  ")
        if verdict.margin_db is not None:
            print(margin(verdict))
    for line in losses(plan, verdict, plan.changed_rules if model else (), each=chances):
        print(line)
    if not verdict.ok:
        raise typer.Exit(1)
    for caution in verdict.cautions:
        print(f"warning: {caution}", file=sys.stderr)
    if chances and verdict.chances is None:
        print("There are no chances to list: no link loses packets, or slots are not attempts at single packets.")
    if delays or plan.kind == "delay":
        print(*delay_lines(plan, each=delays), sep="\n")
