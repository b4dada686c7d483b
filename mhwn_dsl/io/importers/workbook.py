"""Excel workbooks. A formula is never evaluated: only the value that Excel stored with it is read."""

import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from openpyxl.reader.excel import ExcelReader
from openpyxl.utils import range_boundaries

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.disk import MOST_BYTES, too_large_unpacked
from mhwn_dsl.io.importers.cells import is_number
from mhwn_dsl.io.importers.headerless import UnknownTableError
from mhwn_dsl.io.importers.headings import UNITS
from mhwn_dsl.io.importers.layout import read_sheet
from mhwn_dsl.io.importers.sheet import MOST_CELLS, MOST_ROWS, TOO_LARGE, Row, Sheet, to_row
from mhwn_dsl.io.importers.survey import Survey
from mhwn_dsl.io.importers.unsupported import zip_error

STRICT = b"purl.oclc.org/ooxml/spreadsheetml"
# Libraries that calculate nothing store 0 with each formula, and set this. openpyxl reports it as set by default.
TO_BE_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
# openpyxl gives merged cells only if it holds the whole sheet in memory.
MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+[0-9]+:[A-Z]+[0-9]+)""")
# In a number format: text in quotes, a character after a backslash, padding, and colours or conditions.
LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]')


def read_workbook(raw: bytes, name: str, survey: Survey) -> None:
    """Add each visible sheet with a known table, from the `raw` bytes of the file `name`, to the `survey`."""
    sheets = _sheets(raw, name, survey)
    unknown = []
    for sheet in sheets:
        try:
            read_sheet(sheet, survey)
        except UnknownTableError as error:
            unknown.append(error)
            survey.warnings.append(f"{sheet.name}: skipped the sheet, which holds no table that can be imported")
    if len(unknown) == len(sheets):
        raise unknown[0] if unknown else InputError(f"{name}: the workbook is empty; is it the right file?")


def _sheets(raw: bytes, name: str, survey: Survey) -> list[Sheet]:
    try:
        members = {member.filename: member.file_size for member in zipfile.ZipFile(io.BytesIO(raw)).infolist()}
        if sum(members.values()) > MOST_BYTES:
            raise too_large_unpacked(name)
        if not any(member.startswith("xl/") for member in members):
            raise zip_error(list(members), name)
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that openpyxl does not know
            return list(_visible_sheets(raw, name, survey))
    except (InputError, MemoryError):
        raise
    except Exception:  # a damaged workbook can make openpyxl raise anything
        raise InputError(f"{name}: this is not a readable .xlsx workbook; save it again as .xlsx or CSV") from None


def _visible_sheets(raw: bytes, name: str, survey: Survey) -> Iterator[Sheet]:
    values, formulas = (ExcelReader(io.BytesIO(raw), read_only=True, data_only=only) for only in (True, False))
    values.read()
    formulas.read()
    settings = values.archive.read(values.parser.workbook_part_name)
    if STRICT in settings:
        raise InputError(f"{name}: this is a Strict Open XML workbook, which cannot be read; save it as a plain .xlsx")
    parts = {sheet.name: part.target for sheet, part in values.parser.find_sheets()}
    for page in values.wb.worksheets:
        place = f"{name}[{page.title}]"
        if page.sheet_state != "visible":
            survey.warnings.append(f"{place}: skipped the sheet, which is hidden")
            continue
        sheet = _to_sheet(page, formulas.wb[page.title], place, calculated=not TO_BE_CALCULATED.search(settings))
        _fill_merged(sheet, MERGED.findall(values.archive.read(parts[page.title])))
        if sheet.rows:
            yield sheet


def _to_sheet(values: Any, formulas: Any, place: str, *, calculated: bool) -> Sheet:
    """Return the cells as text. A formula without a result stays as its own text, so that it is never taken for one.

    Unless the workbook was `calculated`, a column whose formulas all give 0 has no results.
    """
    for page in (values, formulas):
        page.reset_dimensions()  # some programs write wrong ones, which would cut the table short
    size = 0
    lines = {}
    doubtful = []
    with_results = set()
    for line, (shown, typed) in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
        if line > MOST_ROWS or (size := size + len(shown)) > MOST_CELLS:
            raise InputError(f"{place}: {TOO_LARGE}")
        lines[line] = [_text(cell) for cell in shown]
        for column, (cell, own) in enumerate(zip(shown, typed, strict=True)):
            if own.data_type != "f":
                continue
            if cell.value or cell.data_type == "str":  # the type of a result that is the empty text
                with_results.add(column)
            elif cell.value is None or not calculated:
                doubtful.append((line, column, cell.value, str(getattr(own.value, "text", own.value))))
    uncalculated = set()
    for line, column, value, formula in doubtful:
        if value is None or column not in with_results:
            lines[line][column] = formula
            uncalculated.add(formula.strip())
    rows = (to_row(line, texts) for line, texts in lines.items())
    return Sheet(place, [row for row in rows if row.cells], uncalculated=frozenset(uncalculated))


def _fill_merged(sheet: Sheet, ranges: list[bytes]) -> None:
    """Repeat a merged cell in all its rows. Only a number is repeated sideways too, where text is usually a title."""
    lines = [row.line for row in sheet.rows]
    size = 0
    for merged in ranges:
        left, top, right, bottom = (bound or 1 for bound in range_boundaries(merged.decode()))
        first = bisect_left(lines, top)
        if lines[first : first + 1] != [top] or not (text := sheet.rows[first].at(left - 1)):
            continue
        width = right - left + 1 if is_number(text) else 1
        for number in range(first, bisect_right(lines, bottom)):
            cells = list(sheet.rows[number].cells)
            cells += [""] * (left - 1 - len(cells))
            cells[left - 1 : left - 1 + width] = [text] * width
            sheet.rows[number] = Row(lines[number], tuple(cells))
            if (size := size + len(cells)) > MOST_CELLS:
                raise InputError(f"{sheet.name}: {TOO_LARGE}")


def _text(cell: Any) -> str:
    """Return a cell's value, with the unit that its number format shows."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    scaled, unit = _format_unit(cell.number_format)
    if scaled:
        return f"{100 * value:.12g}%"  # stored as a fraction, whatever its heading says
    if float(value).is_integer() and abs(value) < 1e15:
        value = int(value)
    return f"{value}{unit}"


@lru_cache(maxsize=256)
def _format_unit(number_format: str) -> tuple[bool, str]:
    """Return whether a number format multiplies by 100, as 0.0% does, and any unit that it only appends, as 0 "km"."""
    scaled = "%" in LITERAL.sub("", number_format)
    unit = "".join(map("".join, LITERAL.findall(number_format.partition(";")[0]))).strip()
    return scaled, f" {unit}" if unit.lower() in {*UNITS, "ns", "us", "ms", "s"} else ""
