"""The text of a cell as a name or a number. A ValueError gives the cause and the fix, and the caller the place."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.decoding import UNDECODED
from mhwn_dsl.io.importers.headings import DEGREES, METRES
from mhwn_dsl.network.units import MOST_DECIBELS
from mhwn_dsl.network.values import DASHES, shown, to_name

MISSING = {"", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none", "-inf"}
NUMBER = re.compile(r"([-+]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:e[-+]?[0-9]+)?)\s*([^0-9.,+-]*)")
GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}(?P<mark>[.,' ])[0-9]{3}(?:(?P=mark)[0-9]{3})*(?:[.,][0-9]+)?")
THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
COUNTS = ("", "packets", "packets/frame", "packets per frame", "units", "slots", "slot")
MARKS = {"point": ".", "comma": ","}


def is_missing(cell: str) -> bool:
    """Return whether the `cell` is empty, or holds a word such as n/a."""
    return _plain(cell) in MISSING


def figure(cell: str) -> tuple[float, str] | None:
    """Return the number and the unit in a `cell`, if any. This tells what a column is, but is too lax to read it."""
    match = NUMBER.fullmatch(_plain(cell))
    return (float(match[1].replace(",", ".")), match[2]) if match else None


def is_number(cell: str) -> bool:
    """Return whether the `cell` holds a number, which may have a unit or thousands separators."""
    return bool(NUMBER.fullmatch(text := _plain(cell)) or GROUPED.fullmatch(text))


def name(cell: str) -> str:
    """Return the `cell` as the name of a node or a stream."""
    return to_name(_decoded(cell))


@contextmanager
def located(place: str) -> Iterator[None]:
    """Turn a ValueError into an InputError that starts with the `place`."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None


class Numbers:
    """Reads the numbers of one table, in the unit of the cell or else that of its heading.

    `mark` is the decimal mark, if it is known. Under a point, 1,234 is refused as ambiguous, unless the user has
    `chosen` that mark.
    """

    def __init__(self, mark: str | None, *, chosen: bool = False) -> None:
        self._mark = mark
        self._chosen = chosen

    def plain(self, cell: str, unit: str = "") -> float:
        number, own = self.split(cell)
        if own not in COUNTS or unit not in COUNTS:
            raise ValueError(f"expected a count of packets, nodes or slots, not of {own or unit!r}; convert it")
        return number

    def metres(self, cell: str, unit: str) -> float:
        number, own = self.split(cell)
        if wrong := [each for each in (own, unit) if each not in METRES]:
            raise ValueError(f"{wrong[0]!r} is no unit of length; use m, km, cm, mm or ft")
        return number * METRES[own or unit]

    def degrees(self, cell: str, unit: str, *, sides: str, most: float) -> float:
        number, own = self.split(cell)
        side = (own or _decoded(unit)).removeprefix("\u00b0").strip()
        if side not in (*DEGREES, *sides) or (side in tuple(sides) and number < 0):
            raise ValueError(f"{shown(cell)} {unit} is not in decimal degrees; write it like 52.2297 or -0.1276")
        if abs(number) > most:
            raise ValueError(f"{number:g} is beyond {most:g} degrees; check that the columns are not swapped")
        return -number if side == sides[1] else number

    def decibels(self, cell: str, unit: str, *, units: tuple[str, str]) -> float:
        """Return the `cell` in the first of the `units`, which is logarithmic and the default. The second is linear."""
        number, own = self.split(cell)
        if (unit := own or unit or units[0]) not in units:
            raise ValueError(f"the unit is {unit!r}, but this must be in {' or '.join(units)}; correct the heading")
        if unit == units[1]:
            if number <= 0:
                raise ValueError(f"{number:g} {unit} is no signal; leave the cell empty")
            number = 10 * math.log10(number)
        if abs(number) > MOST_DECIBELS:
            raise ValueError(f"{shown(cell)} is beyond any radio; if nothing was heard, leave the cell empty")
        return number

    def split(self, cell: str) -> tuple[float, str]:
        """Return the number in the `cell`, and the text after it in lower case."""
        text = _plain(_decoded(cell))
        if grouped := GROUPED.match(text):
            text = self._ungrouped(grouped) + text[grouped.end() :]
        if not (match := NUMBER.fullmatch(text)):
            found = shown(cell or None)
            raise ValueError(f"expected a number but found {found}; write it like 12, -0.5 or 1e-8, or remove the row")
        if not math.isfinite(number := float(match[1].replace(",", "."))):
            raise ValueError(f"{shown(cell)} is not finite; write an ordinary number")
        return number, match[2]

    def _ungrouped(self, match: re.Match[str]) -> str:
        """Remove the thousands separators from a number, where it is certain that they are such."""
        text = match[0]
        mark = match["mark"]
        if match.string[match.end() :][:1].isdigit():
            return text
        if THOUSANDS.fullmatch(text):
            if mark == self._mark:
                return text
            if not self._chosen:
                raise ValueError(
                    f"{text!r} could mean {text.replace(',', '.')} or {text.replace(mark, '')}; "
                    "name the decimal mark with --decimal comma or --decimal point"
                )
        elif mark in ".," and not re.fullmatch(rf"[^.,]+(?:\{mark}[0-9]{{3}})+(?:[^0-9{mark}][0-9]+)?", text):
            return text
        return text.replace(mark, "")


def numbers_of(cells: Iterable[str], separator: str | None, decimal: str | None) -> Numbers:
    """Return a reader for the `cells` of a sheet with this `separator`. Their own decimal mark outranks `decimal`."""
    numbers = (match[1] for cell in cells if (match := NUMBER.fullmatch(_plain(cell))))
    # The decimal mark is beyond doubt in 1,5 but not in 1,234.
    evident = {mark for number in numbers if not THOUSANDS.fullmatch(number) for mark in ".," if mark in number}
    chosen = MARKS.get(decimal or "")
    if separator is None and chosen == ",":
        chosen = None  # numbers that are stored as such always come with a point
    if len(evident) == 1:
        return Numbers(*evident, chosen=chosen in evident)
    usual = None if evident or separator == ";" else "."
    return Numbers(chosen or usual, chosen=chosen is not None)


def _plain(cell: str) -> str:
    if cell.isascii():
        return cell.lower()
    return unicodedata.normalize("NFKC", cell).translate(DASHES).replace("\u2019", "'").lower()


def _decoded(text: str) -> str:
    if UNDECODED.search(text):
        raise ValueError("the file is not UTF-8; save it as UTF-8, or name its code page, as in --encoding cp1252")
    return text
