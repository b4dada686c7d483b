"""Records with named values, as in graphs and JSON files, read as the rows of a table."""

from collections.abc import Mapping, Sequence
from typing import Any

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.importers.headings import heading, holds_measurements
from mhwn_dsl.io.importers.measurements import read_measurements
from mhwn_dsl.io.importers.sheet import Row, Sheet
from mhwn_dsl.io.importers.survey import Pair, Readings, Survey
from mhwn_dsl.io.importers.table import Table
from mhwn_dsl.io.wording import count
from mhwn_dsl.network.values import shown

MOST_ATTRIBUTES = 200

# What the format itself says of a thing, such as its id, and the attributes that the user gave it.
Record = tuple[tuple[Any, ...], Mapping[Any, Any]]


def to_table(name: str, own: tuple[str, ...], records: Sequence[Record], survey: Survey) -> Table:
    """Return the `records` as the table `name`, whose first columns are headed `own`. No attribute overrides them."""
    taken = {"id", "from", "to", *(heading(title).role for title in own)} | ({"x", "y"} if "latitude" in own else set())
    attributes = list({key: None for _, data in records for key in data})
    survey.options.columns.note_use(titles := list(map(str, attributes)))
    meant = zip(attributes, survey.options.columns.renamed(titles), strict=True)
    keys = {key: title for key, title in meant if heading(title).role not in taken}
    if len(keys) > MOST_ATTRIBUTES:
        raise InputError(f"{name}: there are more attributes than the limit of {MOST_ATTRIBUTES}; remove some")
    rows = [
        Row(number, tuple(map(_text, (*values, *map(data.get, keys)))))
        for number, (values, data) in enumerate(records, 1)
    ]
    return Table(Sheet(name, rows), Row(0, (*own, *keys.values())), rows, survey, typed=False)


def read_edges(table: Table, survey: Survey, unmeasured: list[Readings]) -> Readings:
    """Add a `table` of edges to the `survey`, or to the list `unmeasured` if they have no levels or ratios."""
    if holds_measurements(table):
        return read_measurements(table, survey)
    pairs = zip(table.names("from"), table.names("to"), strict=True)
    heard: dict[Pair, list[float]] = {pair: [] for pair in pairs if pair[0] != pair[1]}
    ends = {name for pair in heard for name in pair}
    survey.notes.append(f"Read {table.name}: {count(len(heard), 'directed pair')} without gains.{table.ignored()}")
    unmeasured.append(Readings(table.name, "gain", heard, swept=ends, listeners=ends))
    return unmeasured[-1]


def objects(holder: Mapping[str, Any], key: str, place: str) -> list[dict[str, Any]]:
    """Return the list of JSON objects under an optional `key` of the `holder`. An error names the `place`."""
    items = holder.get(key) or []
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise InputError(f"{place}: {key} must be a list of objects; write it as [{{...}}, {{...}}]")
    return items


def members(holder: Mapping[str, Any], key: str, place: str) -> dict[str, Any]:
    """Return the JSON object under an optional `key` of the `holder`. An error names the `place`."""
    item = holder.get(key) or {}
    if not isinstance(item, dict):
        raise InputError(f"{place}: {key} must be an object but is {shown(item)}; write it as {{...}}")
    return item


def _text(value: object) -> str:
    return "" if value is None else str(value)
