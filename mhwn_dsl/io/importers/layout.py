"""Find the header or the matrix in a sheet, and hand the sheet to its reader."""

import re
from dataclasses import replace
from itertools import dropwhile

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.importers.headerless import is_data, read_headerless
from mhwn_dsl.io.importers.headings import table_kind
from mhwn_dsl.io.importers.k7 import is_k7_header, power_above, read_k7
from mhwn_dsl.io.importers.matrix import find_matrix, read_matrix
from mhwn_dsl.io.importers.measurements import read_measurements
from mhwn_dsl.io.importers.nodes import describes_radios, read_nodes
from mhwn_dsl.io.importers.sheet import SPACES, TOP_ROWS, Row, Sheet
from mhwn_dsl.io.importers.streams import read_streams
from mhwn_dsl.io.importers.survey import Survey
from mhwn_dsl.io.importers.table import Table

# What may come before the headings in a comment: its mark, and a word such as `columns:`.
LEAD_IN = re.compile(r"[#%;/!*]+(?:\w*:)?|\w+:")


def read_sheet(sheet: Sheet, survey: Survey) -> None:
    """Add the table or the matrix of a `sheet` to the `survey`.

    Raises:
        UnknownTableError: If it holds neither.
    """
    sheet = _without_margin(sheet)
    columns = survey.options.columns
    typed = [_as_header(row, sheet) for row in sheet.rows[:TOP_ROWS]]
    headers = {number: Row(row.line, columns.renamed(row.cells)) for number, row in enumerate(typed)}
    kinds = {number: kind for number, header in headers.items() if (kind := table_kind(header.cells))}
    # Words such as name, type and relay also stand in titles, and name the nodes of a matrix.
    number = next((number for number, kind in kinds.items() if kind != "nodes"), None)
    if number is None and (start := find_matrix(sheet)) is not None:
        return read_matrix(sheet, start, survey)
    if number is None:
        number = next((number for number in kinds if describes_radios(headers[number], sheet.rows[number + 1 :])), None)
    if number is None:
        return read_headerless(sheet, survey)
    header = headers[number]
    for row in sheet.rows[:number]:
        if len(row.cells) == len(header.cells) and is_data(row):
            raise InputError(f"{sheet.name}:{row.line}: this row of data stands above the header; move the header up")
    columns.note_use(typed[number].cells)
    table = Table(sheet, header, [row for row in sheet.rows[number + 1 :] if row.cells != typed[number].cells], survey)
    if is_k7_header(header):
        read_k7(table, power_above(sheet.rows[:number], sheet.name), survey)
    elif kinds[number] == "measurements":
        read_measurements(table, survey)
    elif kinds[number] == "streams":
        read_streams(table, survey)
    else:
        read_nodes(table, survey)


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
