"""`mhwn pareto`."""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Exit, Option

import mhwn_dsl as mhwn
from mhwn_dsl.cli.options import Quiet, Solver
from mhwn_dsl.cli.outputs import require_outputs
from mhwn_dsl.cli.progress import showing_progress
from mhwn_dsl.clock import Clock
from mhwn_dsl.errors import INTERRUPTED, InputError


def pareto(
    source: Annotated[str, Argument(metavar="INPUT", help="A scenario.")],
    output: Annotated[str | None, Option("--output", "-o", metavar="FILE", help="Write the table as CSV.")] = None,
    plot: Annotated[str | None, Option(metavar="FILE", help="Draw the curve as .png, .svg or .pdf.")] = None,
    plans: Annotated[Path | None, Option(metavar="FOLDER", help="Keep each point's plan here.")] = None,
    points: Annotated[int, Option(metavar="N", help="The most lengths or values to try.")] = 20,
    routing: Annotated[Literal["optimize", "fixed", "trees", "split"], Option(help="As in `solve`.")] = "optimize",
    mcs: Annotated[Literal["dynamic", "static"], Option(help="As in `solve`.")] = "dynamic",
    solver: Solver = None,
    time_limit: Annotated[float | None, Option(metavar="SECONDS", min=0, help="For the whole curve.")] = None,
    gap: Annotated[float, Option(metavar="FRACTION", help="For each point.")] = 0.0,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same curve.")] = 0,
    quiet: Quiet = False,
    against: Annotated[
        Literal["energy", "reliability", "margin"], Option(help="What to trade the frame's length against.")
    ] = "energy",
    max_slots: Annotated[int | None, Option(metavar="N", help="Find only the best plan within N slots.")] = None,
    channels: Annotated[int | None, Option(metavar="N", help="As in `solve`; not against energy.")] = None,
) -> None:
    """Trade the length of the frame against energy, reliability or the fade margin."""
    from mhwn_dsl.io import load_scenario, write_atomically
    from mhwn_dsl.io.disk import make_folder
    from mhwn_dsl.report.saving import picture_format

    scenario = load_scenario(source)
    if plot:
        picture_format(plot)
    if plans:
        _require_apart(plans, others=[source, output, plot])
        make_folder(plans)
    require_outputs([output, plot], inputs=[source])
    with showing_progress(quiet) as show:
        settings: dict[str, Any] = {"routing": routing, "mcs": mcs, "solver": solver, "gap": gap, "seed": seed}
        settings |= {"callback": show} | ({} if channels is None else {"channels": channels})
        curve = mhwn.pareto(
            scenario, against=against, max_slots=max_slots, points=points, time_limit=time_limit, **settings
        )
    table = curve.to_pandas()
    print(table.to_string(index=False, formatters={"reliability": "{:.9g}".format}))
    if curve.frame_bound is not None:
        print(f"No frame is shorter than {curve.frame_bound:g} slots.")
    if max_slots is not None and against != "energy":
        print(_limit_of(against, max_slots, curve.out_of_reach))
    if curve.conditions:
        print(f"All of this holds given {curve.conditions}.")
    with Clock().catching_interrupts():
        if output:
            write_atomically(output, table.to_csv(index=False))
        if plot:
            curve.plot(plot)
        if plans:
            for plan in curve.plans:
                plan.save(plans / f"slots-{plan.length}.json")
    if curve.interrupted:
        raise Exit(INTERRUPTED)


def _require_apart(plans: Path, others: list[str | None]) -> None:
    """Raise InputError if the folder of `plans`, or a plan in it, would take the place of one of the `others`."""
    folder = plans.resolve()
    for name in filter(None, others):
        file = Path(name).resolve()
        if file == folder or (file.parent == folder and file.match("slots-*.json")):
            raise InputError(f"{name}: --plans {plans} may write there too. Choose another name or folder.")


def _limit_of(against: str, max_slots: int, out_of_reach: float | None) -> str:
    if out_of_reach is None:
        return f"No higher {against} was ruled out for that length."
    unit = " dB" if against == "margin" else ""
    return f"No frame of length {max_slots} or less gives a {against} of {out_of_reach:.9g}{unit}."
