"""`mhwn verify`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from mhwn_dsl.network import Plan


def verify(
    path: Annotated[str, typer.Argument(metavar="PLAN", help="A plan file.")],
    delays: Annotated[
        bool, typer.Option("--delays", help="List the delay of each stream to each destination.")
    ] = False,
) -> None:
    """Check a plan against the physics, without a solver. Exits 1 if it has faults."""
    from mhwn_dsl.cli.summary import margin
    from mhwn_dsl.io import load_plan
    from mhwn_dsl.io.wording import count
    from mhwn_dsl.network import verify as check

    plan = load_plan(path)
    verdict = check(plan)
    if verdict.ok:
        frame = f"a frame of {count(plan.length, 'slot')} that delivers every stream"
        cycle = f"a cycle in {count(len(plan.slots), 'share')} that delivers every flow"
        print(f"Valid: {cycle if plan.model == 'fair' else frame}. {margin(verdict)}")
        if delays or plan.model == "delay":
            _print_delays(plan, each=delays)
        return
    print(f"Not valid: {count(len(verdict.faults), 'fault')}.", *verdict.faults, sep="\n  ")
    if verdict.margin_db is not None:
        print(margin(verdict))
    raise typer.Exit(1)


def _print_delays(plan: Plan, each: bool) -> None:
    from mhwn_dsl.network.verifier.playback import delays, needed

    found = delays(plan)
    times = [time for stream in needed(plan, found).values() for time in stream]
    print(f"Delay in slots: worst {max(times)}, total {sum(times)}.")
    for stream, arrivals in found.items() if each else ():
        print(f"  {stream}: {', '.join(f'{time} to {name}' for name, time in arrivals.items())}")
