"""`mhwn verify`."""

from typing import Annotated

import typer


def verify(path: Annotated[str, typer.Argument(metavar="PLAN", help="A plan file.")]) -> None:
    """Check a plan against the physics, without a solver. Exits 1 if it has faults."""
    from mhwn_dsl.cli.summary import count, margin
    from mhwn_dsl.io import load_plan
    from mhwn_dsl.network import verify as check

    plan = load_plan(path)
    verdict = check(plan)
    if verdict.ok:
        print(f"Valid: a frame of {count(plan.length, 'slot')} that delivers every stream. {margin(verdict)}")
        return
    print(f"Not valid: {count(len(verdict.faults), 'fault')}.", *verdict.faults, sep="\n  ")
    if verdict.margin_db is not None:
        print(margin(verdict))
    raise typer.Exit(1)
