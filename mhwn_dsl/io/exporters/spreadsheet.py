"""The cells of a plan as CSV."""

import csv
import io

from mhwn_dsl.io.exporters.cells import cells, slots_in_frame
from mhwn_dsl.network import Plan

COLUMNS = ("node", "slot", "channel", "action", "peer", "stream", "amount", "power_mw", "mcs")
FORMULA_STARTS = ("=", "+", "-", "@", "'")


def to_csv(plan: Plan) -> str:
    columns = COLUMNS if slots_in_frame(plan) else (*COLUMNS, "share")
    # All text is quoted, so that a spreadsheet which splits at semicolons finds no formula inside a name.
    writer = csv.DictWriter(text := io.StringIO(), columns, extrasaction="ignore", quoting=csv.QUOTE_NONNUMERIC)
    text.write(",".join(columns) + "\r\n")
    writer.writerows(
        {
            "node": _as_text(cell.node),
            "slot": cell.slot,
            "channel": cell.channel,
            "action": "send" if cell.sends else "listen",
            "peer": " | ".join(map(_as_text, cell.peers)),
            "stream": _as_text(cell.stream),
            "amount": _tidy(cell.amount),
            "power_mw": cell.sent.power_mw,
            "mcs": _as_text(cell.sent.mcs),
            "share": cell.share,
        }
        for cell in cells(plan)
    )
    # Without a byte-order mark, Excel takes UTF-8 for a legacy code page.
    return text.getvalue() if text.getvalue().isascii() else "\ufeff" + text.getvalue()


def _as_text(name: str) -> str:
    return f"'{name}" if name.lstrip().startswith(FORMULA_STARTS) else name


def _tidy(amount: float) -> float:
    rounded = float(f"{amount:.10g}")
    return int(rounded) if rounded.is_integer() else rounded
