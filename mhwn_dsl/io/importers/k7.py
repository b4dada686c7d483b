"""K7 connectivity traces, as bursts: one node sends on a channel at some time, and all others listen."""

import json
import re
from collections import defaultdict
from dataclasses import dataclass

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.decoding import read_text
from mhwn_dsl.io.disk import FilePath
from mhwn_dsl.io.importers import cells, measurements
from mhwn_dsl.io.importers.headings import heading, table_kind
from mhwn_dsl.io.importers.measurements import Measurement
from mhwn_dsl.io.importers.options import Options
from mhwn_dsl.io.importers.sheet import Row, split_text
from mhwn_dsl.io.importers.span import Moment, in_span
from mhwn_dsl.io.importers.survey import Channels, Delivery, Survey
from mhwn_dsl.io.importers.table import Table
from mhwn_dsl.io.wording import count
from mhwn_dsl.network.units import decibels, to_power

K7 = re.compile(r"\s*\{[^\n]*\}[^\n]*\n\s*[^\n{:]*\b(?:src|source|from|sender)\b(?!\":)", re.IGNORECASE)
# These headings mark a trace even after a spreadsheet has mangled or dropped its first line.
K7_HEADINGS = {"datetime", "src", "dst", "meanrssi", "pdr"}
TX_POWER = re.compile(r"tx_?power\"*\s*:[\s\"]*(-?[0-9.]+(?: ?(?:dBm|mW))?)", re.IGNORECASE)
# A column of whole numbers with an empty cell comes out of pandas as 7.0.
FLOAT_ID = re.compile(r"[0-9]+\.0")
# The listeners of one burst report it some seconds apart.
BURST_GAP_SECONDS = 45


@dataclass(frozen=True)
class Burst:
    """The packets that one node sent on one channel at one time.

    Attributes:
        sender: The node that sent them.
        channels: Usually one. Several if the trace pools them, and none if it does not say.
        time: In seconds of Unix time, or None if the trace has no readable times.
        heard: Each listener's row, with its `level` in dBm, its delivery `ratio` and the sender's `power` in dBm, any
            of which may be None. In a sweep of the channels, a node without a row heard nothing.
    """

    sender: str
    channels: Channels
    time: float | None
    heard: dict[str, Measurement]


@dataclass(frozen=True)
class Trace:
    """The `bursts` of a span of time, earliest first, and the `nodes` of the whole trace."""

    nodes: tuple[str, ...]
    bursts: tuple[Burst, ...]


def read_trace(path: FilePath, *, since: Moment | None = None, until: Moment | None = None) -> Trace:
    """Read a K7 trace, which may be in gzip.

    Args:
        path: The file.
        since: Keep the bursts from this time on: a timestamp, or a share of the trace's duration such as "50%".
        until: Keep the bursts before this time, given in the same way.

    Returns:
        The nodes, and the bursts that began in the span.

    Raises:
        InputError: If the file is no K7 trace, has a wrong cell, or holds nothing in the span.
    """
    name = str(path)
    text = read_text(path)
    if not K7.match(text):
        raise InputError(f"{name}: this is no K7 trace, which starts with a line of JSON and a header with src and dst")
    survey = Survey(Options(since=since, until=until))
    bursts = _read_bursts(*split_k7(text, name, survey), survey)
    return Trace(tuple(survey.nodes), tuple(bursts))


def is_k7_header(header: Row) -> bool:
    """Return whether a table with this `header` is a K7 trace."""
    return {heading(cell).word for cell in header.cells} >= K7_HEADINGS


def power_above(rows: list[Row], name: str) -> float | None:
    """Return the transmit power in dBm, if the `rows` above the header in the file `name` still state it."""
    stated = TX_POWER.search(" ".join(cell for row in rows for cell in row.cells))
    return _stated_power(stated[1], name) if stated else None


def read_k7(table: Table, power: float | None, survey: Survey) -> None:
    """Add the `table` of a trace, sent at this `power`, to the `survey`. A listener without a row has a ratio of 0."""
    name = table.name
    bursts = _read_bursts(table, power, survey)
    rows = measurements.on_chosen_channel([row for burst in bursts for row in burst.heard.values()], name, survey)
    readings = measurements.add_measurements(rows, table, survey)
    if not readings.deliveries:
        return
    # A running network's statistics list only the neighbours in use. They name no channel, and their counts vary.
    equally_long = len({row.packets for row in rows if not row.channels}) == 1
    channels = {row.channels for row in rows if row.channels or (equally_long and row.packets)}
    listeners = defaultdict(list)
    for (sender, listener), deliveries in readings.deliveries.items():
        listeners[sender].append((listener, deliveries))
    missed = 0
    for burst in (each for each in bursts if each.channels in channels):
        readings.swept.add(burst.sender)
        lost = Delivery(0, next(iter(burst.heard.values())).packets, burst.channels)
        for listener, deliveries in listeners[burst.sender]:
            if listener not in burst.heard:
                deliveries.append(lost)
                missed += 1
    readings.listeners = {*table.texts("from"), *table.texts("to")} & survey.nodes.keys()
    if missed:
        survey.notes.append(
            f"{name}: counted a ratio of 0 for {count(missed, 'burst')} that a listener has no row for."
        )


def split_k7(text: str, name: str, survey: Survey) -> tuple[Table, float | None]:
    """Return the table in the `text` of the file `name`, and the transmit power in dBm if its first line states it."""
    start = text.index("{")
    end = text.index("\n", start)
    line = text[start : text.rindex("}", start, end) + 1]
    try:
        metadata = json.loads(re.sub(r"\[[0-9.; ]+\]", lambda match: match[0].replace(";", ","), line))
    except (ValueError, RecursionError):
        raise InputError(f"{name}:1: the first line of a K7 trace must be JSON; correct it, or write {{}}") from None
    # Some traces have a list of channels with commas in an unquoted cell.
    body = re.sub(r"\[[0-9., ]+\]", lambda match: match[0].replace(",", ";"), text[end:])
    sheet = split_text("\n" * text.count("\n", 0, start) + body, name)
    header = survey.options.columns.renamed(sheet.rows[0].cells if sheet.rows else ())
    if table_kind(header) != "measurements":
        raise InputError(f"{name}:2: a K7 trace needs the columns src, dst and mean_rssi; check its second line")
    survey.options.columns.note_use(sheet.rows[0].cells)
    power = next((str(value) for key, value in metadata.items() if heading(key).role == "tx power"), "")
    return Table(sheet, Row(sheet.rows[0].line, header), sheet.rows[1:], survey), _stated_power(power, name)


def _read_bursts(table: Table, power: float | None, survey: Survey) -> list[Burst]:
    for role in ("from", "to"):
        whole = {text: text[:-2] for text in set(table.texts(role)) if FLOAT_ID.fullmatch(text)}
        table[role].cells = tuple(whole.get(text, text) for text in table.texts(role))
    rows = measurements.to_measurements(table, _times(table, survey), survey)
    if power is not None:
        rows = [row._replace(power=power) if row.power is None else row for row in rows]
    bursts = _to_bursts(rows)
    if not survey.options.has_span:
        return bursts
    last = max(row.time or 0 for row in rows)
    return in_span(bursts, [burst.time or 0 for burst in bursts], last, table.name, survey)


def _times(table: Table, survey: Survey) -> list[float] | None:
    """Return the time of each row, or None if the times are missing or unreadable and no span needs them."""
    if "time" not in table:
        if survey.options.has_span:
            raise InputError(f"{table.name}: it has no column datetime, so omit --since and --until")
        return None
    try:
        return measurements.read_times(table)
    except InputError as error:
        if survey.options.has_span:
            raise
        survey.warnings.append(f"{error}. The bursts were told apart by the order of the rows")
        return None


def _to_bursts(rows: list[Measurement]) -> list[Burst]:
    """Group the rows into bursts. A sender's burst on a channel ends with a pause, or when a listener repeats."""
    bursts = []
    latest: dict[tuple[str, Channels], tuple[Burst, float]] = {}
    for row in sorted(rows, key=lambda row: row.time or 0):
        key = row.sender, row.channels
        burst, last = latest.get(key, (None, 0))
        earlier = burst.heard.get(row.receiver) if burst else None
        if earlier and row.time is not None and earlier == row._replace(line=earlier.line):
            continue  # a row that was logged twice
        if burst is None or earlier or (row.time or 0) - last > BURST_GAP_SECONDS:
            bursts.append(burst := Burst(row.sender, row.channels, row.time, {}))
        burst.heard[row.receiver] = row
        latest[key] = burst, row.time or 0
    return bursts


def _stated_power(stated: str, name: str) -> float | None:
    if cells.is_missing(stated):
        return None
    with cells.located(f"{name}:1: txpower"):
        # A bare number is in dBm, as the trace's RSSI is.
        return round(decibels(to_power(f"{stated} dBm" if stated[-1].isdigit() else stated).linear), 6)
