"""A model as an LP or MPS file, in the part of each format that all common solvers read alike.

The solvers of all backends read these files to the same value. `carried[s1,a->b]` is written as
`carried(s1,a_to_b)`. Other illegal characters become `_`, and names that then clash get `_2`, `_3` and so on. A
constant in the objective is the cost of a column `constant`, which is fixed at 1. A row with two sides becomes the rows
`NAME_lower` and `NAME_upper`, and a row with no side is left out. In an MPS file a maximisation becomes the
minimisation of the negated objective, and a comment says so.
"""

from __future__ import annotations

import math
import re
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Literal, NamedTuple

import numpy as np

from mhwn_dsl.errors import InputError
from mhwn_dsl.solver.protocol import Matrices

_LONGEST = 90  # CBC allows 100 characters, and a suffix may follow
_SPELLINGS = {"->": "_to_", "[": "(", "]": ")"}
_KEYWORDS = (
    r"min|max|minimi[sz]e|maximi[sz]e|minimum|maximum|subject|such|to|that|st\.?|s\.t\.?|bounds?|free|end|sos[12]?|"
    r"bin|binary|binaries|gen|generals?|int|integers?|semis?|lazy|user|pwlobj|"
    r"name|objsense|objname|rows|columns|rhs|ranges|endata|marker|sets|indicators|[qc]section|qc?matrix|quadobj"
)
# What a reader would take for a keyword, or for the start of a number.
_MISREAD = re.compile(rf"(?:{_KEYWORDS})$|[^a-z_]|inf|nan|e(?![a-z_])", re.IGNORECASE)


class _Column(NamedTuple):
    name: str
    cost: float
    lower: float
    upper: float
    integer: bool


class _Row(NamedTuple):
    name: str
    sign: str
    side: float
    terms: list[tuple[float, str]]


def model_text(
    matrices: Matrices,
    column_names: Sequence[str],
    row_names: Sequence[str],
    format: Literal["lp", "mps"],
    *,
    offset: float = 0.0,
    maximize: bool = False,
) -> str:
    """The file that minimises `cost @ x + offset`, or with `maximize` maximises the negative of that.

    Names may be any text. A ranged row becomes two rows, and a free row none. MPS has no way to say "maximise" that
    all solvers read, so such a file still minimises, and a comment says so.
    """
    if format not in ("lp", "mps"):
        raise InputError(f"Cannot write a model as '{format}'. The formats are lp and mps.")
    columns = _columns(matrices, column_names, offset)
    rows = _rows(matrices, row_names, columns)
    if not offset and all(name != columns[-1].name for row in rows for _, name in row.terms) and len(columns) > 1:
        columns.pop()
    return "\n".join((_lp if format == "lp" else _mps)(columns, rows, maximize)) + "\n"


def _claim(text: str, uses: dict[str, int]) -> str:
    """Return a legal name for the text that is not yet in `uses`, and record it there."""
    name = stem = _legal(text)
    while name in uses:
        uses[stem] += 1
        name = f"{stem}_{uses[stem]}"
    uses[name] = 1
    return name


def _legal(text: str) -> str:
    """`carried[s1,a->b]` becomes `carried(s1,a_to_b)`, and a letter with no ASCII form its code point."""
    for written, spelled in _SPELLINGS.items():
        text = text.replace(written, spelled)
    letters = (letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    text = "".join(f"u{ord(letter):04x}" if letter.isalnum() and not letter.isascii() else letter for letter in letters)
    text = re.sub(r"[^\w(),.]+", "_", text, flags=re.ASCII)[:_LONGEST] or "unnamed"
    return f"_{text}" if _MISREAD.match(text) else text


def _columns(model: Matrices, texts: Sequence[str], offset: float) -> list[_Column]:
    """Return the columns, and a last one fixed at 1 for the offset, since readers differ over a constant objective."""
    uses: dict[str, int] = {}
    # GLPK refuses an integer column with a fractional bound.
    lower = np.where(model.integer, np.ceil(model.lower - 1e-9), model.lower)
    upper = np.where(model.integer, np.floor(model.upper + 1e-9), model.upper)
    facts = zip(texts, model.cost, lower, upper, model.integer, strict=True)
    columns = [_Column(_claim(text, uses), *rest) for text, *rest in facts]
    return [*columns, _Column(_claim("constant", uses), offset, 1.0, 1.0, False)]


def _rows(model: Matrices, texts: Sequence[str], columns: list[_Column]) -> list[_Row]:
    """Return the rows. Neither a row nor the list of rows may be empty, so the constant column fills them."""
    uses = {"objective": 1}
    constant = columns[-1].name
    rows = []
    matrix = model.matrix.copy().tolil()  # which sums duplicate entries
    lines = zip(texts, model.row_lower, model.row_upper, matrix.rows, matrix.data, strict=True)
    for text, lower, upper, positions, values in lines:
        terms = [(value, columns[position].name) for position, value in zip(positions, values, strict=True) if value]
        for suffix, sign, side in _senses(lower, upper):
            rows.append(_Row(_claim(text + suffix, uses), sign, side, terms or [(0.0, constant)]))
    return rows or [_Row("constant_is_one", "=", 1.0, [(1.0, constant)])]


def _senses(lower: float, upper: float) -> list[tuple[str, str, float]]:
    if lower == upper:
        return [("", "=", lower)]
    if math.isfinite(lower) and math.isfinite(upper):
        return [("_lower", ">=", lower), ("_upper", "<=", upper)]
    return [("", sign, side) for sign, side in ((">=", lower), ("<=", upper)) if math.isfinite(side)]


def _number(value: float) -> str:
    return "+inf" if value == math.inf else repr(float(value) + 0.0).removesuffix(".0")


def _lp(columns: list[_Column], rows: list[_Row], maximize: bool) -> Iterator[str]:
    yield "Maximize" if maximize else "Minimize"
    # Every column is listed, which declares it and fixes the order.
    yield _lp_sum("objective", [(-column.cost if maximize else column.cost, column.name) for column in columns])
    yield "Subject To"
    for row in rows:
        yield f"{_lp_sum(row.name, row.terms)} {row.sign} {_number(row.side)}"
    yield "Bounds"
    for column in columns:
        if (column.lower, column.upper) != (0, math.inf):
            yield f" {_number(column.lower)} <= {column.name} <= {_number(column.upper)}"
    if integers := [f" {column.name}" for column in columns if column.integer]:
        yield from ("General", *integers)
    yield "End"


def _lp_sum(name: str, terms: list[tuple[float, str]]) -> str:
    """Return a sum that is wrapped only between terms. A null character holds each term together until then."""
    text = " ".join(f"{'-' if value < 0 else '+'}\0{_number(abs(value))}\0{column}" for value, column in terms)
    lines = textwrap.wrap(
        f" {name}: {text}", 120, subsequent_indent="   ", break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(lines).replace("\0", " ")


def _mps(columns: list[_Column], rows: list[_Row], maximize: bool) -> Iterator[str]:
    if maximize:
        yield "* The model is a maximisation. Not every solver reads OBJSENSE, so this file minimises the"
        yield "* negated objective: the maximum is minus the value that a solver reports."
    yield from ("NAME model FREE", "ROWS", " N objective")
    kinds = {"=": "E", ">=": "G", "<=": "L"}
    yield from (f" {kinds[row.sign]} {row.name}" for row in rows)
    yield "COLUMNS"
    yield from _mps_columns(columns, rows)
    yield "RHS"
    yield from (f" RHS {row.name} {_number(row.side)}" for row in rows if row.side)
    yield "BOUNDS"
    for column in columns:
        yield from _mps_bounds(column)
    yield "ENDATA"


def _mps_columns(columns: list[_Column], rows: list[_Row]) -> Iterator[str]:
    entries = {column.name: [("objective", column.cost)] for column in columns}
    for row in rows:
        for value, name in row.terms:
            entries[name].append((row.name, value))
    for integer, run in groupby(columns, key=lambda column: column.integer):
        lines = [f" {column.name} {row} {_number(value)}" for column in run for row, value in entries[column.name]]
        yield from (" MARKER 'MARKER' 'INTORG'", *lines, " MARKER 'MARKER' 'INTEND'") if integer else lines


def _mps_bounds(column: _Column) -> list[str]:
    """Write both bounds or neither: readers differ over the defaults for an integer, and after a negative bound."""
    name, _, lower, upper, integer = column
    if (lower, upper) == (0, math.inf) and not integer:
        return []
    if (lower, upper) == (-math.inf, math.inf):
        return [f" FR BOUND {name}"]
    return [
        f" MI BOUND {name}" if lower == -math.inf else f" LO BOUND {name} {_number(lower)}",
        f" PL BOUND {name}" if upper == math.inf else f" UP BOUND {name} {_number(upper)}",
    ]
