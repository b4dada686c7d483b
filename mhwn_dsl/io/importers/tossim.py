"""TOSSIM gain files."""

import re
from functools import cache, partial

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.importers import cells
from mhwn_dsl.io.importers.levels import to_level
from mhwn_dsl.io.importers.sheet import SPACES, split_text
from mhwn_dsl.io.importers.survey import Readings, Survey
from mhwn_dsl.network.values import shown

# A matrix of gains has such a line too, but only one, whose numbers are all names of nodes.
GAIN_LINE = re.compile(
    r'^[ \t]*"?gain"?(?P<separator>[ \t,;])(?:[ \t]*"?[0-9][0-9.,e+]{0,30}"?[ \t,;]){2}'
    r'[ \t]*"?(?P<minus>[-\u2212\u2013])?',
    re.IGNORECASE | re.MULTILINE,
)


def is_tossim(top: str) -> bool:
    """Return whether the `top` of a text is that of a TOSSIM gain file."""
    lines = list(GAIN_LINE.finditer(top))
    return len(lines) > 1 or any(line["minus"] for line in lines)


def read_tossim(text: str, name: str, survey: Survey) -> None:
    """Add the lines `gain SRC DST DB` and `noise NODE FLOOR SPREAD` in the `text` of `name` to the `survey`."""
    sample = GAIN_LINE.search(text)
    sheet = split_text(text, name, sample["separator"] if sample and sample["separator"] in ",;" else SPACES)
    numbers = cells.numbers_of({row.cells[-1] for row in sheet.rows}, sheet.separator, survey.options.decimal)
    readings = Readings(name, "gain")
    line = 0

    # A file repeats its few nodes and levels many times over.
    @cache
    def node(word: str) -> str:
        if not (word.isascii() and word.isdigit()):
            number, unit = cells.figure(word) or (-1.0, "")
            if unit or number < 0 or not number.is_integer():
                raise ValueError(f"{shown(word)} is no node's number; correct it")
            word = str(int(number))  # NumPy writes 7 as 7.000e+00
        survey.add_node(word, f"{name}:{line}")
        return word

    level = cache(partial(to_level, numbers, unit=""))
    for line, words in sheet.rows:
        try:
            match words:
                case [key, sender, receiver, gain] if key.lower() == "gain":
                    if node(sender) != node(receiver):
                        readings.add((node(sender), node(receiver)), level("gain", gain))
                case [key, listener, floor, _] if key.lower() == "noise":
                    node(listener)
                    survey.noise_dbm.append(level("rssi", floor))
                case [first, *_] if not first.startswith(("#", "//")):
                    raise ValueError("expected 'gain SRC DST DB' or 'noise NODE FLOOR SPREAD'; correct or remove it")
        except ValueError as error:
            raise InputError(f"{name}:{line}: {error}") from None
    survey.add_readings(readings, "gain")
