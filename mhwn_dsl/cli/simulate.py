"""`mhwn simulate`."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import mhwn_dsl as mhwn
from mhwn_dsl.errors import InputError

if TYPE_CHECKING:
    from mhwn_dsl.simulation import Simulation

MOST_ROWS = 10
FRAMES = 10_000

Trace = Annotated[str | None, Option(metavar="FILE", help="A K7 trace to take the losses from, not the scenario.")]
Since = Annotated[str | None, Option(metavar="TIME", help="Play the trace from this timestamp, or a share like 50%.")]
Until = Annotated[str | None, Option(metavar="TIME", help="Play the trace up to this timestamp or share.")]


def simulate(
    plan: Annotated[str, Argument(metavar="PLAN", help="A plan file.")],
    trace: Trace = None,
    since: Since = None,
    until: Until = None,
    frames: Annotated[int, Option(metavar="N", help="In how many frames packets are made.")] = FRAMES,
    seed: Annotated[int, Option(metavar="N", help="Of the random numbers.")] = 0,
    every: Annotated[bool, Option("--all", help=f"List all streams and nodes, not {MOST_ROWS} of each.")] = False,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    output: Annotated[str | None, Option("--output", "-o", metavar="FILE", help="Write the JSON here.")] = None,
) -> None:
    """Play a plan packet by packet: delivery, latency, queues and time on the air."""
    from mhwn_dsl.cli.outputs import require_outputs
    from mhwn_dsl.io import write_atomically
    from mhwn_dsl.network.json_text import to_json

    require_outputs([output], inputs=[plan, trace])
    if output is not None and not output.lower().endswith(".json"):
        raise InputError(f"{output}: a simulation is written as JSON. End the name in .json.")
    result = mhwn.simulate(plan, frames=frames, trace=trace, since=since, until=until, seed=seed)
    document = to_json(result.to_dict())
    if output is not None:
        write_atomically(output, document)
    for caution in result.cautions:
        print(f"warning: {caution}", file=sys.stderr)
    sys.stdout.write(document if as_json else _summary(result, None if every else MOST_ROWS))


def _summary(result: Simulation, most: int | None) -> str:
    from mhwn_dsl.simulation.summary import UNITS, node_table, sentences, stream_table

    lines = sentences(result)
    for headings, rows in (stream_table(result), node_table(result)):
        shown = [headings, *rows[:most]]
        first, *widths = (max(map(len, column)) for column in zip(*shown, strict=True))
        lines += ["", *("  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in shown)]
        if hidden := len(rows) - len(rows[:most]):
            lines.append(f"and {hidden} more, which --all lists")
    return "\n".join([*lines, "", UNITS, ""])
