"""`mhwn report`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import mhwn_dsl as mhwn
from mhwn_dsl.cli.simulate import FRAMES, Since, Trace, Until
from mhwn_dsl.errors import InputError

PAGES = (".html", ".htm")
PICTURES = (".png", ".svg", ".pdf")


def report(
    source: Annotated[str, Argument(metavar="PLAN", help="A plan file.")],
    output: Annotated[
        str, Option("--output", "-o", metavar="FILE", help="A .html page, or one figure as .png, .svg or .pdf.")
    ],
    figure: Annotated[
        str | None,
        Option(metavar="NAME", help="map (default), slot, schedule, bottleneck, convergence, delay, energy or flows."),
    ] = None,
    stream: Annotated[str | None, Option(metavar="ID", help="Show only this stream on the map.")] = None,
    slot: Annotated[int | None, Option(metavar="N", help="Which slot to draw, from 0.")] = None,
    simulate: Annotated[
        bool, Option("--simulate", help="Include a simulation. --trace and --frames imply this.")
    ] = False,
    trace: Trace = None,
    since: Since = None,
    until: Until = None,
    frames: Annotated[int | None, Option(metavar="N", help=f"How many to simulate; by default {FRAMES:,}.")] = None,
) -> None:
    """Show a plan as one page that works offline, or draw one of its figures."""
    from mhwn_dsl.cli.outputs import require_outputs
    from mhwn_dsl.io.files import as_plan
    from mhwn_dsl.io.plan_wording import model_changes

    plan = as_plan(source, output)
    suffix = Path(output).suffix.lower()
    if suffix not in (*PAGES, *PICTURES):
        raise InputError(f"{output}: end the name in .html for the page, or in .png, .svg or .pdf for one figure")
    simulate = simulate or (trace, since, until, frames) != (None, None, None, None)
    if suffix in PICTURES:
        if simulate:
            raise InputError(f"{output}: a simulation is shown on the page, not in a figure; end the name in .html")
        mhwn.figure(plan, figure or ("map" if slot is None else "slot"), output, stream=stream, slot=slot)
    elif (figure, stream, slot) != (None, None, None):
        raise InputError("--figure, --stream and --slot choose a picture; end the name in .png, .svg or .pdf")
    elif simulate:
        require_outputs([output], inputs=[trace])
        played = mhwn.simulate(plan, frames=FRAMES if frames is None else frames, trace=trace, since=since, until=until)
        mhwn.write_report(plan, output, simulation=played)
    else:
        mhwn.write_report(plan, output)
    if not (verdict := mhwn.verify(plan, without=plan.changed_rules)).ok:
        print(f"warning: the plan is not valid: {verdict.faults[0]}; see mhwn verify {source}", file=sys.stderr)
    elif changes := model_changes(plan):
        print(
            f"warning: the plan's model {changes}, which the report cannot check; "
            f"use mhwn verify {source} --model VARIANT.py",
            file=sys.stderr,
        )
    print(f"Wrote {output}.")
