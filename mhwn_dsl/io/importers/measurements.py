"""Tables with a row for each measurement of a level or a delivery ratio."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.importers import cells
from mhwn_dsl.io.importers.columns import option
from mhwn_dsl.io.importers.headings import LEVELS, heading
from mhwn_dsl.io.importers.levels import read_levels, read_powers
from mhwn_dsl.io.importers.ratios import read_ratios, settle_loss
from mhwn_dsl.io.importers.span import in_span, to_seconds
from mhwn_dsl.io.importers.survey import Channels, Delivery, Readings, Survey
from mhwn_dsl.io.importers.table import Table
from mhwn_dsl.io.wording import count
from mhwn_dsl.network.problems import first_few
from mhwn_dsl.network.values import shown

CHANNELS = re.compile(r"[\[(]?\s*(?:[0-9]{1,6}(?:\.0)?(?:[;,\s]+|(?=[\])])|$))*[\])]?")
ANY_CHANNEL = ("-1", "all")


class Measurement(NamedTuple):
    """One row. What its table does not say is None."""

    line: int
    sender: str
    receiver: str
    channels: Channels
    time: float | None  # in seconds
    level: float | None  # an RSSI in dBm, or a gain in dB
    power: float | None  # of the sender, in dBm
    ratio: float | None
    packets: float | None


def read_measurements(table: Table, survey: Survey) -> Readings:
    """Add the rows of the `table` that lie in the chosen channel and span of time to the `survey`."""
    timed = survey.options.has_span and table.first_of("time", "date")
    rows = to_measurements(table, read_times(table) if timed else None, survey)
    if timed:
        times = [row.time or 0 for row in rows]
        rows = in_span(rows, times, max(times), table.name, survey)
    return add_measurements(on_chosen_channel(rows, table.name, survey), table, survey)


def to_measurements(table: Table, times: Sequence[float] | None, survey: Survey) -> list[Measurement]:
    """Return the `table`'s rows that name two nodes, with their `times`, and add those nodes to the `survey`."""
    settle_loss(table, survey)
    measure = _measure(table)
    if not measure:
        _require_no_unknown_level(table)
    nothing = [None] * len(table.rows)
    levels = read_levels(table, measure, survey) if measure else nothing
    senders, receivers = (table.read(role, lambda text, _: text and cells.name(text)) for role in ("from", "to"))
    columns = (
        [row.line for row in table.rows],
        senders,
        receivers,
        [channels or frozenset() for channels in table.optional("channel", _to_channels)],
        times or nothing,
        levels,
        read_powers(table),
        *read_ratios(table, levels, survey),
    )
    rows = [row for row in map(Measurement, *columns) if row.sender and row.receiver and row.sender != row.receiver]
    if not rows:
        raise InputError(f"{table.name}: it holds no measurement between two nodes; is it the right file?")
    if skipped := len(table.rows) - len(rows):
        survey.warnings.append(f"{table.name}: skipped {count(skipped, 'row')} without two different nodes")
    for row in rows:
        if row.sender not in survey.nodes or row.receiver not in survey.nodes:
            survey.add_node(row.sender, f"{table.name}:{row.line}")
            survey.add_node(row.receiver, f"{table.name}:{row.line}")
    return rows


def read_times(table: Table) -> list[float]:
    """Return the time of each row of the `table` in seconds. The date may have a column of its own."""
    if "time" in table and "date" in table and not any(map(re.compile(r"\d{4}").match, table.texts("time"))):
        days = table.read("date", lambda text, _: to_seconds(text))
        clock = table.read("time", lambda text, _: to_seconds(f"1970-01-01 {text}"))
        return [day + seconds for day, seconds in zip(days, clock, strict=True)]
    return table.read(table.first_of("time", "date"), lambda text, _: to_seconds(text))


def on_chosen_channel(rows: list[Measurement], name: str, survey: Survey) -> list[Measurement]:
    """Return the `rows` of the file `name` that hold for the channel which the `survey`'s user chose."""
    wanted = survey.chosen_channel()
    present = sorted(frozenset[int]().union(*{row.channels for row in rows}))
    listed = ", ".join(map(str, present))
    if wanted is None:
        if len(present) > 1:
            survey.notes.append(f"{name}: pooled channels {listed}; --channel picks one.")
        return rows
    if wanted not in present:
        fix = f"choose one of {listed}" if present else "its rows name no channel, so omit --channel"
        raise InputError(f"{name}: nothing was measured on channel {wanted}; {fix}")
    survey.notes.append(f"{name}: kept channel {wanted}, and any rows that name no channel.")
    return [row for row in rows if not row.channels or wanted in row.channels]


def add_measurements(rows: list[Measurement], table: Table, survey: Survey) -> Readings:
    """Add these `rows` of the `table` to the `survey`. An RSSI whose transmit power is stated becomes a gain."""
    measure = _measure(table)
    stated = {row.power for row in rows if row.level is not None} if measure == "rssi" else set()
    if None in stated and len(stated) > 1:
        line = next(row.line for row in rows if row.level is not None and row.power is None)
        raise InputError(f"{table.name}:{line}: this row has no transmit power, though others have; add it")
    relative = bool(stated - {None})
    readings = Readings(table.name, "rssi" if measure == "rssi" and not relative else "gain")
    for row in rows:
        level = row.level - (row.power or 0) if relative and row.level is not None else row.level
        delivery = None if row.ratio is None else Delivery(row.ratio, row.packets, row.channels)
        readings.add((row.sender, row.receiver), level, delivery)
    survey.add_readings(readings, measure, table.ignored())
    if relative:
        power = f"{stated.pop():g} dBm" if len(stated) == 1 else "that of each row"
        survey.notes.append(f"{table.name} states its transmit power: {power}.")
    _keep_powers(rows, survey)
    return readings


def _measure(table: Table) -> str:
    """Return the role of the column of levels, if any. Beside RSSI, gains without a minus sign are the antennas'."""
    if "gain" in table and "rssi" in table and table.unit("gain") != "linear":
        figures = filter(None, table.figures("gain"))
        if all(number >= 0 and not own for number, own in figures):
            return table.first_of(*LEVELS[1:])
    return table.first_of(*LEVELS)


def _require_no_unknown_level(table: Table) -> None:
    """Refuse a column in dBm that may be the level, since gains would be assumed where they were measured."""
    for title in table.header.cells:
        role, unit, word = heading(title)
        if unit == "dbm" and not role and "noise" not in word:
            raise InputError(
                f"{table.place(table.header)}: the column {title!r} is not known, but may be the level. The headings "
                f"are {first_few(table.header.cells, 20)}. Add {option(title, 'rssi')}, or {option(title, 'ignore')}"
            )


def _keep_powers(rows: Iterable[Measurement], survey: Survey) -> None:
    """Give each sender its own power, if each used only one and they are not all the same."""
    used = {(row.sender, row.power) for row in rows if row.power is not None}
    powers = dict(used)
    if len(powers) == len(used) and len(set(powers.values())) > 1:
        survey.powers = powers | survey.powers


def _to_channels(cell: str, unit: str) -> Channels:
    if cell.lower() in ANY_CHANNEL:
        return frozenset()
    if not CHANNELS.fullmatch(cell):
        raise ValueError(f"expected a channel but found {shown(cell)}; write it like 11 or [11;12]")
    return frozenset(int(float(number)) for number in re.findall(r"[0-9.]+", cell))
