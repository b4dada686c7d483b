"""Text as rows of cells, whatever separates them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.importers.headings import table_kind

MOST_ROWS = 2_000_000
MOST_CELLS = 16_000_000
TOO_LARGE = f"the table is larger than the limit of {MOST_ROWS:,} rows or {MOST_CELLS:,} cells; import a part of it"

# A header is looked for in this many rows.
TOP_ROWS = 60
SPACES = " "
SEPARATORS = ("\t", ";", "|", ",", SPACES)  # of two that fit equally well, the earlier wins
NUMERIC = re.compile(r"[-+\u2212\u2013]?(?:[0-9]+(?:[.,][0-9]+)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
# Between spaces, a unit in brackets stays with its heading. A heading may itself be in brackets, as in `# [src] [dst]`.
WORD = re.compile(r'"([^"]*)"|(\S+(?:(?<=[\w.>]) [(\[][^\s)\]]*[)\]]+|(?<=\]) \([^\s)]*\))?)')
EXCEL_HINT = re.compile(r'"?sep=(.)"?\n', re.IGNORECASE)
INVISIBLE = " \t\n\xa0\u202f\u200b\ufeff"

Renaming = Callable[[Sequence[str]], Sequence[str]]


class Row(NamedTuple):
    line: int
    cells: tuple[str, ...]  # trimmed, and without the empty ones at the end

    def at(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass
class Sheet:
    """The rows that are not empty. Cells that never were text, as in a workbook, have no `separator`.

    `uncalculated` holds the cells that are formulas without a result.
    """

    name: str
    rows: list[Row]
    separator: str | None = None
    uncalculated: frozenset[str] = frozenset()


def to_row(line: int, cells: Iterable[str]) -> Row:
    """Return the row at this `line`, with its `cells` trimmed and without the empty ones at the end."""
    trimmed = list(map(_trim, cells))
    while trimmed and not trimmed[-1]:
        trimmed.pop()
    return Row(line, tuple(trimmed))


def split_text(text: str, name: str, separator: str | None = None, renamed: Renaming = tuple) -> Sheet:
    """Split the `text` of the file `name` into cells, at the `separator` or else at the one that fits best.

    A row counts as a header if it is one once it is `renamed`.
    """
    if hint := EXCEL_HINT.match(text):
        separator = hint[1]
        text = text[hint.end() - 1 :]
    elif separator is None:
        top = "".join(islice((line for line in io.StringIO(text[:2_000_000]) if line.strip()), TOP_ROWS))
        separator = max(SEPARATORS, key=lambda each: _fit(top, each, renamed))
    if text.count("\n") > MOST_ROWS or text.count(separator) > MOST_CELLS:
        raise InputError(f"{name}: {TOO_LARGE}")
    return Sheet(name, list(_rows(text, separator, name)), separator)


@lru_cache(maxsize=2**14)
def _trim(cell: str) -> str:
    """Trim a cell. The cache keeps only one copy of the ids and levels that a long trace repeats."""
    return cell.strip(INVISIBLE)


def _rows(text: str, separator: str, name: str) -> Iterator[Row]:
    lines = (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))
    if separator == SPACES:
        rows = (to_row(number, _words(line)) for number, line in enumerate(lines, 1))
        yield from (row for row in rows if row.cells)
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and any(cell.count(separator) >= len(cells) > 1 for cell in cells[-1:]):
                raise csv.Error("a quote swallows the rows after it")
            if (row := to_row(line, cells)).cells:
                yield row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}:{line}: this row cannot be read ({error}); check its quotes") from None


def _words(line: str) -> Iterator[str]:
    return (match[2] or match[1] for match in islice(WORD.finditer(line), MOST_CELLS))


def _has_labels(rows: list[tuple[str, ...]]) -> bool:
    """Return whether some row names all the rows below it, as in a matrix."""
    sides = [cells[0].casefold() for cells in rows]
    return any({*sides[at + 1 :]} <= set(map(str.casefold, cells)) for at, cells in enumerate(rows[:-2]))


def _fit(top: str, separator: str, renamed: Renaming) -> tuple[bool, float, int]:
    """Rate how much like a table the text is: it has a header, its cells are numbers, its rows are equally long."""
    rows: list[tuple[str, ...]] = []
    with suppress(InputError):
        rows.extend(row.cells for row in _rows(top, separator, ""))
    if not (wide := [cells for cells in rows if len(cells) > 1]):
        return False, 0, 0
    if any(table_kind(renamed(cells)) for cells in wide) or _has_labels(rows):
        return True, 1, 0
    is_even = separator != SPACES and wide == rows and len(rows[0]) == max(map(len, rows))
    if is_even and not any(re.search("[0-9]", cell) for cell in rows[0]):
        return True, 0, 0  # a header whose words are not known
    numbers = sum(bool(NUMERIC.fullmatch(cell)) for cells in wide for cell in cells)
    return False, numbers / sum(bool(cell) for cells in rows for cell in cells), max(Counter(map(len, wide)).values())
