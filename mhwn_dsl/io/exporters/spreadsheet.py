"""The cells of a plan as CSV."""

import csv
import io
from collections.abc import Iterable, Iterator

from mhwn_dsl.io.exporters.cells import NodeCell, cells, node_cells, slots_in_frame
from mhwn_dsl.network import Plan

COLUMNS = ("node", "slot", "channel", "action", "peer", "stream", "amount", "power_mw", "mcs")
PERIODIC_COLUMNS = (*COLUMNS, "period", "first_slot", "path", "packet")
FORMULA_STARTS = ("=", "+", "-", "@", "'")


def to_csv(plan: Plan) -> str:
    """Return a table with a row for each cell of the `plan`. Only unequal slots have the column `share`."""
    columns: tuple[str, ...]
    if plan.cells is None:
        columns = COLUMNS if slots_in_frame(plan) else (*COLUMNS, "share")
        rows = ((*_row(cell), cell.share)[: len(columns)] for cell in cells(plan))
        return csv_text(rows, header=",".join(columns) + "\r\n")
    columns = PERIODIC_COLUMNS + ("start_ms", "period_ms") * (plan.scenario.timing.slot_ms is not None)
    return csv_text(_periodic_rows(plan), header=",".join(columns) + "\r\n")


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


def _row(cell: NodeCell) -> tuple[object, ...]:
    action = "send" if cell.sends else "listen"
    peers = " | ".join(map(as_text, cell.peers))
    load = as_text(cell.stream), _tidy(cell.amount)
    radio = cell.sent.power_mw, as_text(cell.sent.mcs)
    return as_text(cell.node), cell.slot, cell.channel, action, peers, *load, *radio


def _periodic_rows(plan: Plan) -> Iterator[tuple[object, ...]]:
    """Yield a row for each node of each cell, by node and slot. A cell stands once, at its slot within its period."""
    timing = plan.scenario.timing
    index = plan.scenario.network.index
    found = []
    for cell in plan.cells or ():
        period = cell.period(timing)
        slot = cell.slot % period
        times = [] if timing.slot_ms is None else [_tidy(slot * timing.slot_ms), _tidy(period * timing.slot_ms)]
        rest = period, cell.slot, cell.path, cell.packet, *times
        found += [(own, rest) for own in node_cells(cell, slot)]
    for own, rest in sorted(found, key=lambda entry: (index[entry[0].node], entry[0].slot, entry[0].channel)):
        yield *_row(own), *rest


def _tidy(amount: float) -> float:
    rounded = float(f"{amount:.10g}")
    return int(rounded) if rounded.is_integer() else rounded
