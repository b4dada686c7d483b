"""A sheet whose columns have headings."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import chain, repeat, zip_longest
from typing import TypeVar

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.importers import cells
from mhwn_dsl.io.importers.headings import AXES, MEASURES, RANK, heading
from mhwn_dsl.io.importers.sheet import MOST_CELLS, NUMERIC, SPACES, TOO_LARGE, Row, Sheet
from mhwn_dsl.io.importers.survey import Survey
from mhwn_dsl.network.problems import first_few
from mhwn_dsl.network.values import shown

Value = TypeVar("Value")

NUMBER_ROLES = (*AXES, *MEASURES, "level", "tx power", "power", "volume", "reliability", "period", "deadline")
NAME_ROLES = ("id", "tag", "role", "type", "from", "to")
# Several columns may have one of these roles, and the most usual heading wins.
RANKED_ROLES = ("id", "tag", "type", "time", "success", "status", "sequence", "address")


@dataclass
class Column:
    """A column's heading as it is written, the meaning of that heading, and the cells below it.

    A reader may change the `role` where the heading alone does not settle it.
    """

    title: str
    role: str | None
    unit: str
    word: str
    cells: tuple[str, ...] = ()
    used: bool = False


class Table:
    """Columns by their role, as in `table["x"]`. Those that nothing has read can be reported afterwards."""

    def __init__(self, sheet: Sheet, header: Row, rows: list[Row], survey: Survey, *, typed: bool = True) -> None:
        """Only a table that somebody `typed` may hold comments, a row of units or its header again."""
        self.name = sheet.name
        self.header = header
        self._uncalculated = sheet.uncalculated
        self.columns = [Column(title, *heading(title)) for title in header.cells]
        if typed:
            rows = self._without_units([row for row in rows if row.cells != header.cells])
            rows = without_comments(rows, sheet.name, survey)
        self.rows = rows
        self._require_shape(sheet.separator)
        filled = zip_longest(*(row.cells for row in rows), fillvalue="")
        empty = ("",) * len(rows)
        for column in self.columns:
            column.cells = next(filled, empty)
        numeric = {cell for column in self.columns if column.role in NUMBER_ROLES for cell in column.cells}
        self.numbers = cells.numbers_of(numeric, sheet.separator, survey.options.decimal)

    def __contains__(self, role: object) -> bool:
        return any(column.role == role for column in self.columns)

    def __getitem__(self, role: str) -> Column:
        found = [column for column in self.columns if column.role == role]
        if len(found) > 1 and (role not in RANKED_ROLES or len({column.word for column in found}) < len(found)):
            both = first_few(column.title for column in found)
            raise InputError(f"{self.place(self.header)}: the columns {both} all mean {role}; keep one of them")
        return min(found, key=lambda column: RANK.get(column.word, 0))

    def first_of(self, *roles: str) -> str:
        """Return the first of the `roles` that some column has, or the empty text."""
        return next((role for role in roles if role in self), "")

    def place(self, row: Row) -> str:
        return f"{self.name}:{row.line}"

    def unit(self, role: str) -> str:
        return self[role].unit if role in self else ""

    def texts(self, role: str) -> tuple[str, ...]:
        """Return the column with this `role` as it is written, if there is one, without marking it as read."""
        return self[role].cells if role in self else ()

    def figures(self, role: str) -> list[tuple[float, str] | None]:
        """Return the number and unit in each cell of the column with this `role`, or None where it has no number."""
        return list(map(cache(cells.figure), self.texts(role)))

    def error(self, role: str, text: str) -> InputError:
        """Return an error with this `text` about the whole column with this `role`."""
        return InputError(f"{self.place(self.header)}: column {self[role].title!r}: {text}")

    def unread(self) -> dict[str, tuple[str, ...]]:
        """Return the cells of each column that nothing has read, by its heading."""
        return {column.title: column.cells for column in self.columns if column.title and not column.used}

    def read(self, role: str, convert: Callable[[str, str], Value]) -> list[Value]:
        """Return the column with this `role`. `convert` gets each distinct cell once, with the column's unit."""
        column = self[role]
        column.used = True
        known: dict[str, Value] = {}
        for text in dict.fromkeys(column.cells):
            try:
                if text in self._uncalculated:
                    fix = "open the workbook in a spreadsheet program, recalculate it and save it"
                    raise ValueError(f"the formula {shown(text)} was never calculated; {fix}")
                known[text] = convert(text, column.unit)
            except ValueError as error:
                place = self.place(self.rows[column.cells.index(text)])
                raise InputError(f"{place}: column {column.title!r}: {error}") from None
        return [known[text] for text in column.cells]

    def optional(self, role: str, convert: Callable[[str, str], Value]) -> list[Value | None]:
        """Return a column as `read` does, but with None for an empty cell or a missing column."""
        if role not in self:
            return [None] * len(self.rows)
        return self.read(role, lambda text, unit: None if cells.is_missing(text) else convert(text, unit))

    def names(self, role: str) -> list[str]:
        return self.read(role, lambda text, _: cells.name(text))

    def ignored(self) -> str:
        """Return a sentence about the columns that nothing has read, if there are any."""
        if unused := self.unread():
            return f" Columns not used: {first_few(unused)}."
        return ""

    def _without_units(self, rows: list[Row]) -> list[Row]:
        """Take the units from the first row if it holds nothing else, and return the remaining rows."""
        below = zip(rows[0].cells if rows else (), chain(self.header.cells, repeat("")), strict=False)
        # A heading that is merged over both rows stands in each.
        units = ["" if cell == title else cell.strip("()[]-").lower() for cell, title in below]
        if not rows or any(unit and each.role in NAME_ROLES for each, unit in zip(self.columns, units, strict=False)):
            return rows
        if any(map(str.isdigit, "".join(units))) or any(map(cells.is_missing, filter(None, units))):
            return rows
        for column, unit in zip(self.columns, units, strict=False):
            column.unit = column.unit or unit
        return rows[1:]

    def _require_shape(self, separator: str | None) -> None:
        if not self.rows:
            raise InputError(f"{self.place(self.header)}: no rows follow the header; is the file complete?")
        width = len(self.header.cells)
        if width * len(self.rows) > MOST_CELLS:
            raise InputError(f"{self.name}: {TOO_LARGE}")
        for row in self.rows:
            if len(row.cells) > width or (len(row.cells) < width and separator == SPACES):
                fix = {
                    ",": "give each column a heading, and quote any cell with a comma, a decimal comma too",
                    SPACES: "fill every column, and quote names that hold a space",
                }.get(separator or "", "give each column a heading")
                raise InputError(f"{self.place(row)}: the row has {len(row.cells)} cells, the header {width}; {fix}")


def without_comments(rows: list[Row], name: str, survey: Survey) -> list[Row]:
    """Drop the `rows` of `name` that start with #, with a note in the `survey`. If all do, those are node names."""
    marked = [row for row in rows if row.cells[0].startswith("#")]
    if len(marked) in (0, len(rows)):
        return rows
    for row in marked:
        if row.cells[0][1:2].strip() and any(NUMERIC.fullmatch(cell) for cell in row.cells[1:]):
            raise InputError(
                f"{name}:{row.line}: {row.cells[0]!r} could be a node or the start of a comment; "
                "rename the node, or put a space after the #"
            )
    survey.notes.append(f"{name}: skipped the rows that start with #, from line {marked[0].line} on, as comments.")
    return [row for row in rows if not row.cells[0].startswith("#")]
