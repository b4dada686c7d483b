"""The command `mhwn diff`."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import mhwn_dsl as mhwn
from mhwn_dsl.cli.options import AsJson, JsonFile
from mhwn_dsl.cli.outputs import aligned, require_json_output, rest, write_json

if TYPE_CHECKING:
    from mhwn_dsl.io.difference import Difference, PlannedCell

MOST_SHOWN = 20
HEADINGS = ("Cell", "Sender", "Listeners", "Stream", "Slot", "Channel", "Period", "Changes")
SETTINGS = ("period", "power_mw", "mcs", "amount", "share")


def diff(
    old: Annotated[str, Argument(metavar="OLD", help="The earlier plan.")],
    new: Annotated[str, Argument(metavar="NEW", help="The later plan, of the same site.")],
    every: Annotated[bool, Option("--all", help=f"List all cells and names, not {MOST_SHOWN} of each.")] = False,
    as_json: AsJson = False,
    output: JsonFile = None,
) -> None:
    """List the cells and nodes that change from one plan to another."""
    require_json_output(output, "a difference", inputs=[old, new])
    difference = mhwn.diff(old, new)
    write_json(difference.to_dict(), output, as_json)
    if as_json:
        return
    if difference:
        most = sys.maxsize if every else MOST_SHOWN
        print(*_sentences(difference, most), *_table(difference, most), sep="\n")
    else:
        print("The two plans have the same cells, nodes and streams.")


def _sentences(difference: Difference, most: int) -> Iterator[str]:
    counts = (len(difference.added), len(difference.removed), len(difference.changed), difference.same)
    yield "Cells: {:,} added, {:,} removed, {:,} changed, {:,} the same.".format(*counts)
    lists: dict[str, Sequence[str]] = {
        "Nodes whose cells change": difference.nodes,
        "Nodes added": difference.added_nodes,
        "Nodes removed": difference.removed_nodes,
        "Streams added": difference.added_streams,
        "Streams removed": difference.removed_streams,
        "Releases moved": [f"{name} from slot {old} to {new}" for name, (old, new) in difference.releases.items()],
    }
    for title, names in lists.items():
        if names:
            shown = " ".join([", ".join(names[:most]), *rest(len(names) - most)])
            yield f"{title} ({len(names):,}): {shown}."
    old, new = ("not given" if slot_ms is None else f"{slot_ms:g} ms" for slot_ms in difference.slot_ms)
    if old != new:
        yield f"The duration of a slot was {old}, and is now {new}."


def _table(difference: Difference, most: int) -> list[str]:
    old_ms, new_ms = difference.slot_ms
    rows = [
        *(_row("added", cell, new_ms) for cell in difference.added),
        *(_row("removed", cell, old_ms) for cell in difference.removed),
        *(_row("changed", new, new_ms, _changes(old, new)) for old, new in difference.changed),
    ]
    if not rows:
        return []
    columns = len(HEADINGS) if difference.changed else -1
    lines = aligned([row[:columns] for row in (HEADINGS, *rows[:most])])
    return ["", *lines, *rest(len(rows) - most)]


def _row(change: str, cell: PlannedCell, slot_ms: float | None, changes: str = "") -> tuple[str, ...]:
    period = f"{cell.period:,}" if cell.period else "-"
    if cell.period and slot_ms:
        period += f" ({cell.period * slot_ms:,.10g} ms)"
    return change, cell.node, ", ".join(cell.receivers), cell.stream, str(cell.slot), str(cell.channel), period, changes


def _changes(old: PlannedCell, new: PlannedCell) -> str:
    pairs = {name: (getattr(old, name), getattr(new, name)) for name in SETTINGS}
    return ", ".join(f"{name} {_shown(was)} to {_shown(now)}" for name, (was, now) in pairs.items() if was != now)


def _shown(value: float | str | None) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str("none" if value is None else value)
