"""`mhwn estimate`."""

from __future__ import annotations

import textwrap
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

import mhwn_dsl as mhwn
from mhwn_dsl.cli.options import JsonFile
from mhwn_dsl.cli.outputs import aligned, require_json_output, rest, write_json
from mhwn_dsl.cli.progress import showing_progress

if TYPE_CHECKING:
    from mhwn_dsl.estimates import Estimate

MOST_STREAMS_SHOWN = 50


def estimate(
    source: Annotated[str, Argument(metavar="INPUT", help="A scenario whose streams have one destination each.")],
    method: Annotated[
        Literal["elba", "nlba"], Option(help="Links take turns in cliques (elba) or in collision domains (nlba).")
    ] = "elba",
    buffer: Annotated[float, Option(metavar="DB", help="What each link's MCS leaves for interference.")] = 0.0,
    as_json: Annotated[bool, Option("--json", help="Print JSON, with the MCS of each link.")] = False,
    output: JsonFile = None,
) -> None:
    """Estimate max-min fair flows quickly, without a schedule. `mhwn solve fair` finds one."""
    require_json_output(output, "an estimate", inputs=[source])
    with showing_progress(quiet=True):
        result = mhwn.estimate(source, method, buffer)
    write_json(result.to_dict(), output, as_json)
    if not as_json:
        print(*_summary(result), sep="\n")


def _summary(result: Estimate) -> Iterator[str]:
    """Yield the lines that describe a `result`. The streams are listed from the smallest flow up."""
    from mhwn_dsl.io.wording import count

    flows = result.flows
    yield (
        f"{result.method.upper()} estimate with a buffer of {result.buffer_db:g} dB: "
        f"smallest flow {min(flows.values()):.6g}, total {sum(flows.values()):.6g}."
    )
    streams = sorted(result.scenario.streams, key=lambda stream: flows[stream.id])
    rows = [(f"  {one.id}: {one.source} -> {one.destinations[0]}", f"{flows[one.id]:.6g}") for one in streams]
    yield from aligned(rows[:MOST_STREAMS_SHOWN])
    yield from rest(len(rows) - MOST_STREAMS_SHOWN, "--json", before="  ")
    used = Counter(result.mcs.values())
    yield f"Links by MCS: {', '.join(f'{used[name]} at {name}' for name in result.scenario.network.mcs if used[name])}."
    if result.short_of_buffer:
        yield f"Too weak for the buffer, so at the most robust MCS: {count(len(result.short_of_buffer), 'link')}."
    yield textwrap.fill(result.caveat, 110)
