"""Tell which kind of table a sheet holds: by its header, or else by columns that can mean nothing else."""

import re
from collections.abc import Callable, Collection
from dataclasses import replace
from itertools import dropwhile

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.importers import cells
from mhwn_dsl.io.importers.columns import advice
from mhwn_dsl.io.importers.headings import table_kind
from mhwn_dsl.io.importers.k7 import is_k7_header, power_above, read_k7
from mhwn_dsl.io.importers.levels import NO_READING
from mhwn_dsl.io.importers.matrix import find_matrix, read_matrix
from mhwn_dsl.io.importers.measurements import read_measurements
from mhwn_dsl.io.importers.nodes import read_nodes, tells_duties
from mhwn_dsl.io.importers.sheet import NUMERIC, SPACES, TOP_ROWS, Row, Sheet
from mhwn_dsl.io.importers.streams import read_streams
from mhwn_dsl.io.importers.survey import Survey
from mhwn_dsl.io.importers.table import Table, without_comments
from mhwn_dsl.network.problems import first_few

READERS: dict[str, Callable[[Table, Survey], object]] = {
    "positions": read_nodes,
    "measurements": read_measurements,
    "streams": read_streams,
    "nodes": read_nodes,
}
# What may come before the headings in a comment: its mark, and a word such as `columns:`.
LEAD_IN = re.compile(r"[#%;/!*]+(?:\w*:)?|\w+:")
HEADERS = "id,x,y or id,latitude,longitude or from,to,rssi or source,destinations,volume"
WHOLE = re.compile(r"[0-9]{1,18}(?:\.0+)?")
# No two radios are close enough for a higher gain.
HIGHEST_GAIN_DB = -10


class UnknownTableError(InputError):
    """A sheet is none of the tables that can be imported."""


def read_sheet(sheet: Sheet, survey: Survey) -> None:
    """Add the table or the matrix of a `sheet` to the `survey`.

    Raises:
        UnknownTableError: If it holds neither.
    """
    sheet = _without_margin(sheet)
    columns = survey.choices.columns
    typed = [_as_header(row, sheet) for row in sheet.rows[:TOP_ROWS]]
    headers = {number: Row(row.line, columns.renamed(row.cells)) for number, row in enumerate(typed)}
    kinds = {number: kind for number, header in headers.items() if (kind := table_kind(header.cells))}
    # Words such as name, type and relay also stand in titles, and name the nodes of a matrix.
    number = next((number for number, kind in kinds.items() if kind != "nodes"), None)
    if number is None and (start := find_matrix(sheet)) is not None:
        return read_matrix(sheet, start, survey)
    if number is None:
        number = next((number for number in kinds if tells_duties(headers[number], sheet.rows[number + 1 :])), None)
    if number is None:
        return _read_bare_columns(sheet, survey)
    header = headers[number]
    for row in sheet.rows[:number]:
        if len(row.cells) == len(header.cells) and _is_data(row):
            raise InputError(f"{sheet.name}:{row.line}: this row of data stands above the header; move the header up")
    columns.note_use(typed[number].cells)
    table = Table(sheet, header, [row for row in sheet.rows[number + 1 :] if row.cells != typed[number].cells], survey)
    if is_k7_header(header):
        return read_k7(table, power_above(sheet.rows[:number], sheet.name), survey)
    READERS[kinds[number]](table, survey)
    return None


def _as_header(row: Row, sheet: Sheet) -> Row:
    if sheet.separator != SPACES:
        return row
    return Row(row.line, tuple(dropwhile(LEAD_IN.fullmatch, row.cells)))


def _without_margin(sheet: Sheet) -> Sheet:
    """Remove the empty columns to the left of the table."""
    margin = min((next(at for at, cell in enumerate(row.cells) if cell) for row in sheet.rows), default=0)
    if not margin:
        return sheet
    return replace(sheet, rows=[Row(row.line, row.cells[margin:]) for row in sheet.rows])


def _is_data(row: Row) -> bool:
    numbers = [bool(NUMERIC.fullmatch(cell)) for cell in row.cells]
    return sum(numbers) >= 2 and all(numbers[1:]) and row.cells[0] != "#"


def _read_bare_columns(sheet: Sheet, survey: Survey) -> None:
    """Add positions, or the gains of senders at receivers."""
    start = next((number for number, row in enumerate(sheet.rows[:TOP_ROWS]) if _is_data(row) or _is_link(row)), None)
    if start is None or len(sheet.rows[start].cells) > 4:
        raise _unknown(sheet, max(sheet.rows[:TOP_ROWS], key=lambda row: len(row.cells), default=Row(1, ())))
    first = sheet.rows[start]
    width = len(first.cells)
    for row in sheet.rows[:start]:
        if not _is_title(row, width, sheet.separator):
            raise _unknown(sheet, row)
    rows = without_comments(sheet.rows[start:], sheet.name, survey)
    if width == 3 and _are_links(rows):
        are_gains = survey.choices.tx_dbm is None and not first.cells[-1].lower().endswith("dbm")
        titles: tuple[str, ...] = ("from", "to", "gain" if are_gains else "rssi")
    else:
        titles = _bare_titles(rows, width, sheet.name)
        _require_no_pairs(rows, width, sheet.name, survey)
    skipped = f", from line {first.line} on" if start else ""
    survey.notes.append(f"{sheet.name} has no header; its columns were taken as {', '.join(titles)}{skipped}.")
    read = read_measurements if "from" in titles else read_nodes
    read(Table(sheet, Row(first.line, titles), rows, survey), survey)


def _is_link(row: Row) -> bool:
    """Return whether a row ends in what could be a gain."""
    figure = cells.figure(row.at(2)) if len(row.cells) == 3 and row.cells[0] != "#" else None
    return figure is not None and figure[0] <= HIGHEST_GAIN_DB and figure[1] in ("", "db", "dbm")


def _are_links(rows: list[Row]) -> bool:
    """Return whether the rows hold a sender, a receiver and a gain, as opposed to an id, an x and a y below zero."""
    pairs = {(row.at(0), row.at(1)) for row in rows if row.at(0) != row.at(1)}
    others = {row.at(2) for row in rows if not _is_link(row) and row.at(0) != row.at(1)}
    if not all(cells.is_missing(cell) or (cells.figure(cell) or (1,))[0] in NO_READING for cell in others):
        return False
    senders, receivers = ({pair[end] for pair in pairs} for end in (0, 1))
    if any(NUMERIC.fullmatch(name) and not name.isdigit() for name in senders | receivers):
        return False
    if not any(map(NUMERIC.fullmatch, receivers)):
        return bool(pairs)
    has_way_back = any((receiver, sender) in pairs for sender, receiver in pairs)
    names = senders | receivers
    repeats = len(senders) < len(pairs) and all(map(WHOLE.fullmatch, names)) and _count_up(names, gaps=False)
    return has_way_back or repeats


def _is_title(row: Row, width: int, separator: str | None) -> bool:
    """Return whether a row is a title, as opposed to a header in unknown words or a row of data with a mistake."""
    if row.cells[0].startswith("#"):
        return True
    if separator != SPACES:
        return len(row.cells) == 1
    numbers = sum(bool(NUMERIC.fullmatch(cell)) for cell in row.cells)
    return len(row.cells) not in (width, width - 1) and 2 * numbers < len(row.cells)


def _bare_titles(rows: list[Row], width: int, name: str) -> tuple[str, ...]:
    firsts = [row.cells[0] for row in rows]
    are_numbers = all(map(NUMERIC.fullmatch, firsts))
    are_whole = all(map(WHOLE.fullmatch, firsts))
    are_ids = len(set(firsts)) == len(firsts) and not are_numbers
    are_ids |= are_whole and all(map(str.isdigit, firsts)) and _count_up(firsts, gaps=width == 4)
    are_links = all(WHOLE.fullmatch(row.at(1)) and row.at(2).startswith(("-", "\u2212")) for row in rows)
    if width > 2 and are_ids and not are_links:
        return ("id", "x", "y", "z")[:width]
    if are_numbers and not are_ids and (width == 2 or (width == 3 and not are_whole)):
        return ("x", "y", "z")[:width]
    raise InputError(
        f"{name}:{rows[0].line}: there is no header, and the first column could be ids, senders or x; "
        "add a header row, such as id,x,y or x,y,z or from,to,rssi"
    )


def _require_no_pairs(rows: list[Row], width: int, name: str, survey: Survey) -> None:
    """Refuse rows that may start with a source and a destination, and warn where two columns only might be such."""
    pairs = [(row.at(0), row.at(1)) for row in rows]
    loops = {one for one, other in pairs if one == other}
    if "0" in loops or (loops and width > 2):
        return
    firsts, seconds = map(set, zip(*pairs, strict=True))
    ends = firsts | seconds
    if not all(end.isdigit() and WHOLE.fullmatch(end) for end in ends):
        return
    doubt = f"{name}:{rows[0].line}: there is no header, and these could be positions or pairs of nodes"
    fix = "add a header row, such as x,y or id,x,y or source,destinations or from,to,pdr"
    if width > 2:
        # A pair's volume, weight or ratio is never 0, but a y often is.
        are_pairs = _count_up(ends, gaps=False) and all(row.at(2).strip("0.,") for row in rows)
    else:
        shared = not loops and 2 * len(firsts & seconds) >= min(len(firsts), len(seconds))
        one_sink = not loops and len(seconds) == 1 and seconds != {"0"}
        are_pairs = shared or one_sink or _count_up(ends, gaps=False) or ends <= survey.nodes.keys()
    if are_pairs:
        raise InputError(f"{doubt}; {fix}")
    if width == 2 and not loops:
        survey.warnings.append(f"{doubt}; took them for positions. To be sure, {fix}")


def _count_up(words: Collection[str], *, gaps: bool) -> bool:
    """Return whether whole numbers look like ids: distinct, and close together unless `gaps` are allowed."""
    numbers = {int(cell) for cell in words}
    return len(numbers) == len(words) and (gaps or max(numbers) - min(numbers) < 2 * len(numbers))


def _unknown(sheet: Sheet, row: Row) -> UnknownTableError:
    found = first_few((cell[:60] for cell in row.cells), 20) or "nothing"
    return UnknownTableError(
        f"{sheet.name}:{row.line}: this is no format that can be imported: found {found}. "
        f"A table needs a header row such as {HEADERS}; a matrix needs the same nodes along both sides. "
        + advice(row.cells, "id")
    )
