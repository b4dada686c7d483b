"""Square matrices of RSSI, gain, loss or delivery ratios, which are read as a table with a row for each cell."""

import re
from collections.abc import Iterator

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.importers import cells
from mhwn_dsl.io.importers.headings import FRACTION, LEVELS, PERCENT, heading
from mhwn_dsl.io.importers.levels import read_levels
from mhwn_dsl.io.importers.measurements import read_measurements
from mhwn_dsl.io.importers.ratios import UNKNOWN
from mhwn_dsl.io.importers.sheet import NUMERIC, SPACES, TOP_ROWS, Row, Sheet
from mhwn_dsl.io.importers.survey import Kind, Readings, Survey
from mhwn_dsl.io.importers.table import Table

KINDS: dict[str, Kind] = {"rssi": "rssi", "level": "level"}  # any other measure is read as a gain
MEASURE_OF_UNIT = {"dbm": "rssi", "mw": "rssi", "db": "gain", "linear": "gain"}


class _Cells(Table):
    """A matrix as a table. A line of the file holds many of its rows, so their place names the pair too."""

    def place(self, row: Row) -> str:
        pair = "" if row is self.header else f": from {row.cells[0]!r} to {row.cells[1]!r}"
        return super().place(row) + pair


def find_matrix(sheet: Sheet) -> int | None:
    """Return the number of the row of the `sheet` where a matrix starts, with or without the names of its nodes."""
    for start in range(min(TOP_ROWS, len(sheet.rows) - 1)):
        if _labels(sheet, start) or _is_bare(sheet.rows, start):
            return start
        if sum(bool(NUMERIC.fullmatch(cell)) for cell in sheet.rows[start].cells) > len(sheet.rows[start].cells) / 2:
            break  # a row of data is no title
    return None


def read_matrix(sheet: Sheet, start: int, survey: Survey) -> None:
    """Add to the `survey` the matrix that starts at row `start` of the `sheet`."""
    top = sheet.rows[start]
    if labels := _labels(sheet, start):
        body = sheet.rows[start + 1 :]
        corner = top.cells[0] if len(top.cells) > len(labels) else ""
    else:
        labels = tuple(str(number + 1) for number in range(len(sheet.rows) - start))
        corner = ""
        body = [Row(row.line, (label, *row.cells)) for label, row in zip(labels, sheet.rows[start:], strict=True)]
        survey.notes.append(f"{sheet.name} names no nodes, so they are numbered from 1.")
    with cells.located(f"{sheet.name}:{top.line}"):
        names = {label: cells.name(label) for label in labels}
    for name in names.values():
        survey.add_node(name, f"{sheet.name}:{top.line}")
    flipped = _columns_send(corner)
    rows = list(_pairs(sheet, body, names, flipped))
    texts = {row.cells[2] for row in rows}
    titles = " ".join(cell for row in sheet.rows[:start] for cell in row.cells)
    clues = [corner, titles, " ".join({text.lstrip("-\u2212 0123456789.,") for text in texts})]
    title = _ratio_heading(clues, texts)
    table = _Cells(sheet, Row(top.line, ("from", "to", title or _level_heading(clues))), rows, survey, typed=False)
    readings = read_measurements(table, survey) if title else _add_levels(table, survey)
    survey.notes.append(f"{sheet.name} is a matrix whose {'columns' if flipped else 'rows'} send.")
    # An empty cell means that nothing was heard, but half a matrix leaves the other half empty to save the typing.
    readings.swept = readings.listeners = set(names.values())
    readings.symmetric = not any((receiver, sender) in readings.heard for sender, receiver in readings.heard)


def _pairs(sheet: Sheet, body: list[Row], names: dict[str, str], flipped: bool) -> Iterator[Row]:
    """Yield a row of sender, receiver and value for each cell that is filled, apart from the diagonal."""
    for row in body:
        values = len(row.cells) - 1
        if values > len(names) or (values < len(names) and sheet.separator == SPACES):
            raise InputError(
                f"{sheet.name}:{row.line}: the row has {values} values for {len(names)} nodes; "
                "give one for each, with - where nothing was measured"
            )
        side = names[row.cells[0]]
        for name, cell in zip(names.values(), row.cells[1:], strict=False):
            if name != side and not cells.is_missing(cell):
                yield Row(row.line, (name, side, cell) if flipped else (side, name, cell))


def _add_levels(table: Table, survey: Survey) -> Readings:
    measure = table.first_of(*LEVELS, "level")
    try:
        levels = read_levels(table, measure, survey)
    except InputError as error:
        hint = ". The corner cell says what the matrix holds: rssi, gain, path loss, pdr or packet loss"
        raise InputError(f"{error}{hint * (measure == 'level')}") from None
    readings = Readings(table.name, KINDS.get(measure, "gain"))
    for (_, (sender, receiver, _)), level in zip(table.rows, levels, strict=True):
        readings.add((sender, receiver), level)
    survey.add_readings(readings, measure)
    return readings


def _ratio_heading(clues: list[str], texts: set[str]) -> str | None:
    """Return a column heading for a matrix that holds ratios, or a `loss` that may be one of packets."""
    figures = [figure for text in texts if (figure := cells.figure(text))]
    if any(number < UNKNOWN for number, _ in figures):
        return None
    words = [re.findall(r"[a-z]+|%", clue.lower()) for clue in clues]
    unit = next((word for each in words[:2] for word in each if word in (*PERCENT, *FRACTION)), "")
    for each in words:
        phrases = {" ".join(each[at : at + length]) for at in range(len(each)) for length in (1, 2, 3)}
        if len(each) > 1 + bool(unit):
            phrases.discard("per")  # as in "loss per pair"
        roles = {heading(phrase).role for phrase in phrases}
        if roles & {"rssi", "gain", "path loss"} or MEASURE_OF_UNIT.keys() & each:
            return None
        if role := next((role for role in ("pdr", "packet loss", "loss") if role in roles), None):
            return f"{role} ({unit})" if unit else role
    return None


def _level_heading(clues: list[str]) -> str:
    """Return a column heading for a matrix of levels, from the first of the `clues` that tells what they are."""
    for clue in clues:
        words = set(re.findall(r"[a-z]+", clue.lower()))
        units = words & MEASURE_OF_UNIT.keys()
        named = {"path loss" if role == "loss" else role for word in words if (role := heading(word).role) in LEVELS}
        if len(measures := named or {MEASURE_OF_UNIT[unit] for unit in units}) == 1:
            measure = str(measures.pop())
            fitting = [unit for unit in units if (MEASURE_OF_UNIT[unit] == "rssi") == (measure == "rssi")]
            return f"{measure} ({fitting[0]})" if len(fitting) == 1 else measure
    return "rssi or gain"


def _labels(sheet: Sheet, start: int) -> tuple[str, ...] | None:
    """Return the names along the top, if the rows below bear the same ones."""
    top = sheet.rows[start].cells
    size = len(sheet.rows) - start - 1
    if size < 2 or len(top) not in (size, size + 1):
        return None
    if len(top) > size and NUMERIC.fullmatch(top[0]):
        return None  # a row of data, which has no corner
    if size == 2 and all(len(row.cells) == 2 and row.cells[1].isdigit() for row in sheet.rows[start:]):
        return None  # three pairs of nodes
    side = [row.cells[0] for row in sheet.rows[start + 1 :]]
    for fold in (str, str.casefold):
        spelt = {fold(label): label for label in side}
        if len(spelt) == size and spelt.keys() == set(map(fold, top[-size:])):
            return tuple(spelt[fold(label)] for label in top[-size:])
    return None


def _is_bare(rows: list[Row], start: int) -> bool:
    """Return whether the rows are a square of negative numbers around an empty or zero diagonal."""
    size = len(rows) - start
    if size < 3 or len(rows[start].cells) != size:
        return False
    return all(
        len(row.cells) <= size and _fits_bare_matrix(cell, on_diagonal=at == number)
        for number, row in enumerate(rows[start:])
        for at, cell in enumerate(row.cells)
    )


def _fits_bare_matrix(cell: str, *, on_diagonal: bool) -> bool:
    if cells.is_missing(cell):
        return True
    if on_diagonal:
        return not cell.strip("-0.,")
    return cell[0] in "-\u2212\u2013" and bool(NUMERIC.fullmatch(cell))


def _columns_send(corner: str) -> bool:
    """Return whether the columns are the senders. A corner such as `rx/tx` names the rows first."""
    roles = [heading(word).role for word in re.findall(r"[a-z]+", corner.lower().replace("rx power", ""))]
    return [role for role in roles if role in ("from", "to")][:1] == ["to"]
