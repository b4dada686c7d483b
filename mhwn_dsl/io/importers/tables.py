"""Which kind of table a sheet holds."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import dropwhile

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.importers.bare_columns import is_data, read_bare_columns
from mhwn_dsl.io.importers.headings import table_kind
from mhwn_dsl.io.importers.k7 import is_k7_header, read_k7_table
from mhwn_dsl.io.importers.matrix import find_matrix, read_matrix
from mhwn_dsl.io.importers.measurements import read_measurements
from mhwn_dsl.io.importers.nodes import read_nodes, tells_duties
from mhwn_dsl.io.importers.positions import read_positions
from mhwn_dsl.io.importers.sheet import SPACES, TOP_ROWS, Row, Sheet
from mhwn_dsl.io.importers.streams import read_streams
from mhwn_dsl.io.importers.survey import Survey
from mhwn_dsl.io.importers.table import Table

READERS: dict[str, Callable[[Table, Survey], object]] = {
    "positions": read_positions,
    "measurements": read_measurements,
    "streams": read_streams,
    "nodes": read_nodes,
}
# What may come before the headings in a comment: its mark, and a word such as `columns:`.
LEAD_IN = re.compile(r"[#%;/!*]+(?:\w*:)?|\w+:")


def read_sheet(sheet: Sheet, survey: Survey) -> None:
    """Add the table or the matrix of a sheet to the survey.

    Raises:
        UnknownTableError: If it holds neither.
    """
    sheet = _without_margin(sheet)
    headers = {number: _as_header(row, sheet) for number, row in enumerate(sheet.rows[:TOP_ROWS])}
    kinds = {number: kind for number, header in headers.items() if (kind := table_kind(header.cells))}
    # Words such as name, type and relay also stand in titles, and name the nodes of a matrix.
    number = next((number for number, kind in kinds.items() if kind != "nodes"), None)
    if number is None and (start := find_matrix(sheet)) is not None:
        return read_matrix(sheet, start, survey)
    if number is None:
        number = next((number for number in kinds if tells_duties(headers[number], sheet.rows[number + 1 :])), None)
    if number is None:
        return read_bare_columns(sheet, survey)
    header = headers[number]
    _require_only_titles(sheet, sheet.rows[:number], len(header.cells))
    table = Table(sheet, header, sheet.rows[number + 1 :], survey)
    if is_k7_header(header):
        return read_k7_table(table, sheet.rows[:number], survey)
    READERS[kinds[number]](table, survey)
    return None


def _as_header(row: Row, sheet: Sheet) -> Row:
    if sheet.separator != SPACES:
        return row
    return Row(row.line, tuple(dropwhile(LEAD_IN.fullmatch, row.cells)))


def _without_margin(sheet: Sheet) -> Sheet:
    """A table need not start in the first column."""
    margin = min((next(at for at, cell in enumerate(row.cells) if cell) for row in sheet.rows), default=0)
    if not margin:
        return sheet
    return replace(sheet, rows=[Row(row.line, row.cells[margin:]) for row in sheet.rows])


def _require_only_titles(sheet: Sheet, above: list[Row], width: int) -> None:
    for row in above:
        if len(row.cells) == width and is_data(row):
            raise InputError(f"{sheet.name}:{row.line}: this row of data stands above the header; move the header up")
