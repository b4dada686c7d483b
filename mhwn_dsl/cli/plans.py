"""The commands that read a plan: `mhwn verify`, `report`, `simulate` and `export`."""

import sys
import warnings
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Exit, Option

import mhwn_dsl as mhwn
from mhwn_dsl.cli.options import AsJson, JsonFile
from mhwn_dsl.cli.outputs import aligned, require_json_output, require_outputs, rest, warn, write_json
from mhwn_dsl.errors import InputError

MOST_ROWS = 10
FRAMES = 10_000
PAGES = (".html", ".htm")
PICTURES = (".png", ".svg", ".pdf")

PlanFile = Annotated[str, Argument(metavar="PLAN", help="A plan file.")]
Trace = Annotated[str | None, Option(metavar="FILE", help="A K7 trace to take the losses from, not the scenario.")]
Since = Annotated[str | None, Option(metavar="TIME", help="Play the trace from this timestamp, or a share like 50%.")]
Until = Annotated[str | None, Option(metavar="TIME", help="Play the trace up to this timestamp or share.")]


def verify(
    path: PlanFile,
    delays: Annotated[bool, Option("--delays", help="List the delay or the latency of each stream.")] = False,
    model: Annotated[
        str | None,
        Option("--model", metavar="VARIANT.py", help="Run this file, and hold the plan against its model."),
    ] = None,
    chances: Annotated[bool, Option("--chances", help="List the chance that each stream arrives.")] = False,
) -> None:
    """Check a plan against the physics, without a solver. Exits 1 if it has faults."""
    from mhwn_dsl.cli.summary import achievement, delay_lines, losses, margin, weak_points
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
        raise Exit(1)
    warn(*verdict.cautions)
    if chances and verdict.chances is None:
        print("There are no chances to list: no link loses packets, or slots are not attempts at single packets.")
    timed = delays or plan.kind in ("delay", "periodic")
    for line in [*(delay_lines(plan, each=delays) if timed else ()), *weak_points(plan)]:
        print(line)


def report(
    source: PlanFile,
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
    site: Annotated[str | None, Option(metavar="NAME", help="The site's name, for the top of the page.")] = None,
) -> None:
    """Show a plan as one page that works offline, or draw one of its figures."""
    from mhwn_dsl.io.files import as_plan
    from mhwn_dsl.io.plan_wording import model_changes

    plan = as_plan(source, output)
    suffix = Path(output).suffix.lower()
    if suffix not in (*PAGES, *PICTURES):
        raise InputError(f"{output}: end the name in .html for the page, or in .png, .svg or .pdf for one figure")
    simulate = simulate or (trace, since, until, frames) != (None, None, None, None)
    heading = f"{site} \u00b7 {Path(source).name}" if site else Path(source).name
    if suffix in PICTURES:
        if simulate or site:
            shown = "a simulation" if simulate else "the site's name"
            raise InputError(f"{output}: {shown} is shown on the page, not in a figure; end the name in .html")
        mhwn.figure(plan, figure or ("map" if slot is None else "slot"), output, stream=stream, slot=slot)
    elif (figure, stream, slot) != (None, None, None):
        raise InputError("--figure, --stream and --slot choose a picture; end the name in .png, .svg or .pdf")
    elif simulate:
        require_outputs([output], inputs=[trace])
        played = mhwn.simulate(plan, frames=FRAMES if frames is None else frames, trace=trace, since=since, until=until)
        mhwn.write_report(plan, output, simulation=played, site=heading)
    else:
        mhwn.write_report(plan, output, site=heading)
    if not (verdict := mhwn.verify(plan, without=plan.changed_rules)).ok:
        warn(f"the plan is not valid: {verdict.faults[0]}; see mhwn verify {source}")
    elif changes := model_changes(plan):
        warn(f"the plan's model {changes}, which the report cannot check; use mhwn verify {source} --model VARIANT.py")
    print(f"Wrote {output}.")


def simulate(
    plan: PlanFile,
    trace: Trace = None,
    since: Since = None,
    until: Until = None,
    hopping: Annotated[
        str | None, Option(metavar="CHANNELS", help="The trace's channels to hop over, such as 11-14,20.")
    ] = None,
    frames: Annotated[int, Option(metavar="N", help="In how many frames, or cycles, packets are made.")] = FRAMES,
    fail: Annotated[
        list[str] | None, Option(metavar="NODE", help="This node neither sends nor listens. May be repeated.")
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="Of the random numbers.")] = 0,
    every: Annotated[bool, Option("--all", help=f"List all streams and nodes, not {MOST_ROWS} of each.")] = False,
    as_json: AsJson = False,
    output: JsonFile = None,
) -> None:
    """Play a plan packet by packet: delivery, latency, queues and time on the air."""
    from mhwn_dsl.simulation.summary import UNITS, node_table, sentences, stream_table

    require_json_output(output, "a simulation", inputs=[plan, trace])
    result = mhwn.simulate(
        plan, frames=frames, trace=trace, since=since, until=until, seed=seed, fail=fail or (), hopping=hopping
    )
    write_json(result.to_dict(), output, as_json)
    warn(*result.cautions)
    if as_json:
        return
    print(*sentences(result), "", sep="\n")
    for headings, rows in (stream_table(result), node_table(result)):
        shown = rows if every else rows[:MOST_ROWS]
        print(*aligned([headings, *shown], str.rjust), *rest(len(rows) - len(shown)), "", sep="\n")
    print(UNITS)


def export(
    plan: PlanFile,
    to: Annotated[
        Literal["csv", "graphml", "contiki", "contiki-app"],
        Option(help="Cells, routes, C source of a TSCH schedule, or a whole application."),
    ],
    output: Annotated[
        str | None,
        Option(
            "--output", "-o", metavar="PATH", help="A file, or for contiki-app a folder. Without it, print the text."
        ),
    ] = None,
    target: Annotated[
        str | None, Option(metavar="RADIO", help="Check the plan against cc2420, cc2538, cc26x0 or nrf52840.")
    ] = None,
    hopping: Annotated[
        str | None, Option(metavar="CHANNELS", help="The channels to hop over, such as 11-14,20. By default all 16.")
    ] = None,
) -> None:
    """Check a plan, and write it for a spreadsheet, a graph tool or Contiki-NG."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        text = mhwn.export(plan, to, output, target=target, hopping=hopping)
    warn(*(warning.message for warning in caught))
    sys.stdout.write(f"Wrote {output}.\n" if output else text)
