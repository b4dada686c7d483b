"""The cells of a plan as CSV."""

import csv
import io
from collections.abc import Iterable

from mhwn_dsl.io.exporters.cells import Cell, cells, slots_in_frame
from mhwn_dsl.network import Plan

COLUMNS = ("node", "slot", "channel", "action", "peer", "stream", "amount", "power_mw", "mcs")
FORMULA_STARTS = ("=", "+", "-", "@", "'")


def to_csv(plan: Plan) -> str:
    """Return a table with a row for each cell of the `plan`. Only unequal slots have the column `share`."""
    columns = COLUMNS if slots_in_frame(plan) else (*COLUMNS, "share")
    return csv_text((_row(cell)[: len(columns)] for cell in cells(plan)), header=",".join(columns) + "\r\n")


def csv_text(rows: Iterable[Iterable[object]], header: str = "") -> str:
    """Return the `rows` as CSV that spreadsheets read correctly, after the text `header`."""
    # All text is quoted, so that a spreadsheet which splits at semicolons finds no formula inside a name.
    csv.writer(buffer := io.StringIO(), quoting=csv.QUOTE_NONNUMERIC).writerows(rows)
    text = header + buffer.getvalue()
    # Without a byte-order mark, Excel takes UTF-8 for a legacy code page.
    return text if text.isascii() else "\ufeff" + text


def as_text(name: str) -> str:
    """Put an apostrophe before a `name` that a spreadsheet would take for a formula."""
    return f"'{name}" if name.lstrip().startswith(FORMULA_STARTS) else name


def _row(cell: Cell) -> tuple[object, ...]:
    action = "send" if cell.sends else "listen"
    peers = " | ".join(map(as_text, cell.peers))
    load = as_text(cell.stream), _tidy(cell.amount)
    radio = cell.sent.power_mw, as_text(cell.sent.mcs)
    return as_text(cell.node), cell.slot, cell.channel, action, peers, *load, *radio, cell.share


def _tidy(amount: float) -> float:
    rounded = float(f"{amount:.10g}")
    return int(rounded) if rounded.is_integer() else rounded
