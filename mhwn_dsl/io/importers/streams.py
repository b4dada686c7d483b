"""Tables with a row for each stream."""

from typing import Any

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.importers.headings import heading, holds_measurements
from mhwn_dsl.io.importers.ratios import read_shares
from mhwn_dsl.io.importers.survey import Survey
from mhwn_dsl.io.importers.table import Table
from mhwn_dsl.io.wording import count
from mhwn_dsl.network.entries import MOST_STREAMS
from mhwn_dsl.network.problems import first_few

AMOUNTS = ("volume", "reach", "deadline")
# No TSCH slotframe is longer. A deadline beyond it is a time, such as the nanoseconds of TSN benchmarks.
MOST_DEADLINE_SLOTS = 65_535
USUAL_DEADLINE_SLOTS = 1_000


def read_streams(table: Table, survey: Survey) -> None:
    """Add a `table` of streams to the `survey`. Cells of destinations are split later, when the nodes are known."""
    _require_streams(table)
    role = table.first_of("stream", "id")
    first = len(survey.streams) + 1
    columns: dict[str, list[Any]] = {
        "id": table.names(role) if role else [f"s{first + number}" for number in range(len(table.rows))],
        "source": table.names("from"),
        "destinations": table.names("to"),
        **{key: table.optional(key, table.numbers.plain) for key in AMOUNTS},
        "reliability": read_shares(table, "reliability"),
    }
    for row, values in zip(table.rows, zip(*columns.values(), strict=True), strict=True):
        survey.streams.append((table.place(row), dict(zip(columns, values, strict=True))))
    if "volume" in table and (lacking := columns["volume"].count(None)):
        place = table.place(table.rows[columns["volume"].index(None)])
        survey.warnings.append(f"{place}: no volume for {count(lacking, 'stream')}; took 1")
    _check_deadlines(table, columns["deadline"], survey)
    if "period" in table:
        survey.warnings.append(f"{table.name}: the periods were not used; each stream sends its volume once a frame")
    survey.notes.append(f"Read {table.name}: {count(len(table.rows), 'stream')}.{table.ignored()}")


def _check_deadlines(table: Table, deadlines: list[float | None], survey: Survey) -> None:
    """Take deadlines without a unit for slots, but object if their size or a period suggests that they are times."""
    longest = max(filter(None, deadlines), default=0)
    if not longest or table.unit("deadline") or any("slot" in text.lower() for text in table.texts("deadline")):
        return
    fix = "divide the times by the length of a slot, and head the column deadline (slots)"
    if longest > MOST_DEADLINE_SLOTS:
        raise table.error("deadline", f"{longest:,.0f} has no unit, and looks like a time, such as nanoseconds; {fix}")
    if longest >= USUAL_DEADLINE_SLOTS or "period" in table:
        survey.warnings.append(
            f"{table.name}: took the deadlines, which have no unit, for slots; if they are not, {fix}"
        )
    else:
        survey.notes.append(f"{table.name}: took the deadlines for slots.")


def _require_streams(table: Table) -> None:
    place = table.place(table.header)
    if holds_measurements(table) and not table.first_of("stream", "reach", "deadline"):
        raise InputError(
            f"{place}: these could be measurements or streams, since they have both a volume and a delivery ratio; "
            "head the count sent for measurements, or the ratio reliability for streams"
        )
    names_sinks = heading(table.title("to")).word in ("destinations", "sinks", "sink")
    others = [title for title in table.header.cells if heading(title).role not in ("id", "from", "to")]
    if others and not names_sinks and not table.first_of("stream", *AMOUNTS):
        raise InputError(
            f"{place}: these could be measurements or streams, since {first_few(others)} means neither; "
            "head a column rssi, gain, path loss or pdr for measurements, or volume for streams"
        )
    if len(table.rows) > MOST_STREAMS:
        raise InputError(f"{place}: there are more streams than the limit of {MOST_STREAMS:,}; merge some")
