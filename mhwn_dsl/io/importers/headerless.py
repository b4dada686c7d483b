"""Tables without a header, which are read only if their columns can mean nothing else."""

import re
from collections.abc import Collection

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.importers import cells
from mhwn_dsl.io.importers.columns import advice
from mhwn_dsl.io.importers.levels import NO_READING
from mhwn_dsl.io.importers.measurements import read_measurements
from mhwn_dsl.io.importers.nodes import read_nodes
from mhwn_dsl.io.importers.sheet import NUMERIC, SPACES, TOP_ROWS, Row, Sheet
from mhwn_dsl.io.importers.survey import Survey
from mhwn_dsl.io.importers.table import Table, without_comments
from mhwn_dsl.network.problems import first_few

HEADERS = "id,x,y or id,latitude,longitude or from,to,rssi or source,destinations,volume"
WHOLE = re.compile(r"[0-9]{1,18}(?:\.0+)?")
# No two radios are close enough for a higher gain.
HIGHEST_GAIN_DB = -10


class UnknownTableError(InputError):
    """A sheet is none of the tables that can be imported."""


def read_headerless(sheet: Sheet, survey: Survey) -> None:
    """Add a `sheet` of positions or of levels to the `survey`, or raise UnknownTableError if it is neither."""
    start = next((number for number, row in enumerate(sheet.rows[:TOP_ROWS]) if is_data(row) or _is_link(row)), None)
    if start is None or len(sheet.rows[start].cells) > 4:
        raise _unknown(sheet, max(sheet.rows[:TOP_ROWS], key=lambda row: len(row.cells), default=Row(1, ())))
    first = sheet.rows[start]
    width = len(first.cells)
    for row in sheet.rows[:start]:
        if not _is_title(row, width, sheet.separator):
            raise _unknown(sheet, row)
    rows = without_comments(sheet.rows[start:], sheet.name, survey)
    if width == 3 and _are_links(rows):
        are_gains = survey.options.tx_power is None and not first.cells[-1].lower().endswith("dbm")
        titles: tuple[str, ...] = ("from", "to", "gain" if are_gains else "rssi")
    else:
        titles = _position_titles(rows, width, sheet.name)
        _require_no_pairs(rows, width, sheet.name, survey)
    skipped = f", from line {first.line} on" if start else ""
    survey.notes.append(f"{sheet.name} has no header; its columns were taken as {', '.join(titles)}{skipped}.")
    read = read_measurements if "from" in titles else read_nodes
    read(Table(sheet, Row(first.line, titles), rows, survey), survey)


def is_data(row: Row) -> bool:
    """Return whether a `row` holds two numbers or more, and nothing else but a name before them."""
    numbers = [bool(NUMERIC.fullmatch(cell)) for cell in row.cells]
    return sum(numbers) >= 2 and all(numbers[1:]) and row.cells[0] != "#"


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


def _position_titles(rows: list[Row], width: int, name: str) -> tuple[str, ...]:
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
