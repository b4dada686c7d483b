"""`mhwn verify`."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from mhwn_dsl.network import Plan, Verdict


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
    from mhwn_dsl.cli.summary import losses, margin
    from mhwn_dsl.io import load_plan
    from mhwn_dsl.io.plan_wording import model_changes, scope_of_bound, troubles
    from mhwn_dsl.io.wording import count

    plan = load_plan(path)
    verdict = _verdict(plan, model)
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
        print(f"Valid{under}: {_what(plan, verdict)}.", *filter(None, remarks))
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
        _print_delays(plan, each=delays)


def _verdict(plan: Plan, model: str | None) -> Verdict:
    from mhwn_dsl.network import verify as check

    if not model:
        return check(plan)
    from mhwn_dsl.catalogue import find_model  # slow to import, and the built-in rules need none of it

    formulation = find_model(model)
    if missing := [name for name in plan.added_blocks if name not in {block.name for block in formulation.blocks}]:
        print(f"Not checked, since {model} has no such block: {', '.join(missing)}.")
    return check(plan, formulation)


def _what(plan: Plan, verdict: Verdict) -> str:
    from mhwn_dsl.io.wording import count

    if plan.kind == "fair":
        return f"a cycle in {count(len(plan.slots), 'share')} that delivers every flow"
    return f"a frame of {count(plan.length, 'slot')} that {'carries' if verdict.chances else 'delivers'} every stream"


def _print_delays(plan: Plan, each: bool) -> None:
    from mhwn_dsl.network.verifier.delivery import delivers
    from mhwn_dsl.network.verifier.playback import delays, needed

    if not delivers(plan):
        print("Delays cannot be played, since under these rules the loads are not the streams' own packets.")
        return
    found = delays(plan)
    times = [time for stream in needed(plan, found).values() for time in stream]
    print(f"Delay in slots: worst {max(times)}, total {sum(times)}.")
    for stream, arrivals in found.items() if each else ():
        print(f"  {stream}: {', '.join(f'{time} to {name}' for name, time in arrivals.items())}")
