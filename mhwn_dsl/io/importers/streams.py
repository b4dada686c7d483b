"""Tables with a row for each stream."""

from typing import Any

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.importers import cells
from mhwn_dsl.io.importers.columns import advice
from mhwn_dsl.io.importers.headings import holds_measurements
from mhwn_dsl.io.importers.periodic import read_demands
from mhwn_dsl.io.importers.survey import Survey
from mhwn_dsl.io.importers.table import Table
from mhwn_dsl.io.wording import count
from mhwn_dsl.network.entries import MOST_STREAMS
from mhwn_dsl.network.problems import first_few

ONLY_OF_STREAMS = ("stream", "volume", "reach", "deadline", "period", "after", "paths")


def read_streams(table: Table, survey: Survey) -> None:
    """Add a `table` of streams to the `survey`. Cells of destinations are split later, when the nodes are known."""
    _require_streams(table)
    are_tagged = len(set(table.texts("tag")) - {""}) == len(table.rows)
    role = table.first_of("stream", "id") or ("tag" if are_tagged else "")
    first = len(survey.streams) + 1
    columns: dict[str, list[Any]] = {
        "id": table.names(role) if role else [f"s{first + number}" for number in range(len(table.rows))],
        "source": table.names("from"),
        "destinations": table.names("to"),
        "after": table.optional("after", lambda text, _: cells.name(text)),
        **{key: table.optional(key, table.numbers.plain) for key in ("volume", "reach")},
    }
    demands = read_demands(table, survey)
    if "period" in table and set(columns["volume"]) - {None, 1}:
        survey.warnings.append(f"{table.name}: the periods were not used, since a periodic stream has a volume of 1")
        demands = [demand | {"period": None} for demand in demands]
    for row, demand, *values in zip(table.rows, demands, *columns.values(), strict=True):
        survey.streams.append((table.place(row), dict(zip(columns, values, strict=True)) | demand))
    if "volume" in table and (lacking := columns["volume"].count(None)):
        place = table.place(table.rows[columns["volume"].index(None)])
        survey.warnings.append(f"{place}: no volume for {count(lacking, 'stream')}; took 1")
    survey.notes.append(f"Read {table.name}: {count(len(table.rows), 'stream')}.{table.ignored()}")


def _require_streams(table: Table) -> None:
    place = table.place(table.header)
    if holds_measurements(table) and not table.first_of("stream", "reach", "deadline"):
        raise InputError(
            f"{place}: these could be measurements or streams, since they have both a volume and a delivery ratio; "
            "head the count sent for measurements, or the ratio reliability for streams"
        )
    names_sinks = table["to"].word in ("destinations", "sinks", "sink")
    others = [column.title for column in table.columns if column.role not in ("id", "from", "to", "ignored")]
    if others and not names_sinks and not table.first_of(*ONLY_OF_STREAMS):
        raise InputError(
            f"{place}: these could be measurements or streams, since {first_few(others)} means neither; "
            "head a column rssi, gain, path loss or pdr for measurements, or volume or period for streams. "
            f"The headings are {first_few(table.header.cells, 20)}. {advice(others, 'rssi')}"
        )
    if len(table.rows) > MOST_STREAMS:
        raise InputError(f"{place}: there are more streams than the limit of {MOST_STREAMS:,}; merge some")
