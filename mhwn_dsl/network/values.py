"""Ids, numbers and flags, from Python values or from the text of a file, and back."""

import math
import re
import reprlib
import unicodedata
from collections.abc import Iterator, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

DECIMAL = re.compile(r"[-+]?(?:[0-9]+(?:[.,][0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
JSON_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]{0,300})(?P<real>(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?)")
# Numbers as people type them, though JSON has no such form: 1,5 and .5 and 5. and +5 and 2_400.
UNDERSCORED = re.compile(r"[-+]?[1-9][0-9]{0,2}(?:_[0-9]{3})+(?:\.[0-9_]*)?(?:[eE][-+]?[0-9]+)?")
LOOSE_NUMBER = re.compile(
    rf"[-+]?[0-9]+,[0-9]+|(?:[-+]?\.[0-9]+|[-+]?[0-9]+\.|\+[0-9]+(?:\.[0-9]+)?)(?:[eE][-+]?[0-9]+)?|{UNDERSCORED.pattern}"
)
NOT_FINITE = re.compile(r"[-+]?\.?(?:nan|inf|infinity)", re.IGNORECASE)
UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
DASHES = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212\uff0d", "-"))
FLAGS = {"true": True, "yes": True, "false": False, "no": False}
# Elsewhere these stay text, since solvers take options such as `presolve: off`.
SWITCHES = {"on": True, "off": False}
NULLS = ("null", "Null", "NULL", "~")


class Unquoted(str):
    """A word or number as typed in a file. Its key decides what it is, so the id 1.10 never becomes 1.1."""

    __slots__ = ()


class Attributes(Mapping[str, float | bool | str]):
    """A read-only mapping that, unlike MappingProxyType, can be hashed and pickled."""

    def __init__(self, items: Mapping[str, float | bool | str] | None = None) -> None:
        self._items = dict(items or {})

    def __getitem__(self, name: str) -> float | bool | str:
        return self._items[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __eq__(self, other: object) -> bool:
        """As Mapping's, which would copy both sides for each entry of a survey."""
        return self._items == (other._items if type(other) is Attributes else other)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)


def shown(value: object) -> str:
    """Describe a wrong `value` briefly enough for a message."""
    if value is None:
        return "an empty value"
    if isinstance(value, Mapping):
        return "a mapping"
    if isinstance(value, list | tuple):
        return "a list"
    return reprlib.repr(str(value) if isinstance(value, str) else value)


def is_null(value: object) -> bool:
    return value is None or (isinstance(value, Unquoted) and value in NULLS)


def to_name(value: object) -> str:
    """Read a `value` as an id. Like the other readers here, it raises ValueError."""
    if isinstance(value, bool) or not isinstance(value, str | Integral):
        raise ValueError(f"expected a name but found {shown(value)}; write it as text, in quotes")
    name = str(value)
    if not name.strip():
        raise ValueError("the name is empty; write at least one character")
    if UNPRINTABLE.search(name):
        raise ValueError(f"{shown(name)} holds a control character; remove it")
    # An accent may be stored with its letter or after it; both look alike and must name the same node.
    return unicodedata.normalize("NFC", name)


def to_number(value: object) -> float:
    if isinstance(value, str):
        number = _parse(value.translate(DASHES).strip())
    elif isinstance(value, Real) and not isinstance(value, bool):
        number = float(value) if abs(value) < 10**308 else math.inf  # type: ignore[operator]
    else:
        raise ValueError(f"expected a number but found {shown(value)}")
    if not math.isfinite(number):
        raise ValueError(f"{shown(value)} is not finite; write an ordinary number")
    return number


def _parse(text: str) -> float:
    if THOUSANDS.fullmatch(text):
        raise ValueError(f"{text!r} could mean {text.replace(',', '.')} or {text.replace(',', '')}; write one of them")
    if DECIMAL.fullmatch(text) or UNDERSCORED.fullmatch(text):
        return float(text.replace(",", ".").replace("_", ""))
    if NOT_FINITE.fullmatch(text):
        return math.nan
    raise ValueError(f"expected a number but found {shown(text)}; write it like 12, -0.5 or 1e-8")


def to_whole(value: object) -> int:
    number = to_number(value)
    if not number.is_integer():
        raise ValueError(f"{number:g} is not a whole number; round it")
    return int(number)


def to_flag(value: object) -> bool:
    words = FLAGS | SWITCHES | {"1": True, "0": False}
    if (word := str(value).strip().lower()) not in words:
        raise ValueError(f"expected true or false but found {shown(value)}")
    return words[word]


def to_attribute(value: object) -> float | bool | str:
    if isinstance(value, Unquoted) and value.lower() in SWITCHES:
        return SWITCHES[value.lower()]
    attribute = resolve(value.item() if isinstance(value, np.generic) else value)
    if isinstance(attribute, float) or (isinstance(value, Unquoted) and LOOSE_NUMBER.fullmatch(str(attribute))):
        return to_number(attribute)
    if not isinstance(attribute, int | str):
        raise ValueError(f"expected a number, true, false or text but found {shown(attribute)}")
    return attribute


def resolve(value: Any) -> Any:
    """Give the unquoted words in a `value` their evident type, for the parts of a file that have no schema."""
    if isinstance(value, Mapping):
        return {key: resolve(item) for key, item in value.items()}
    if isinstance(value, list):
        return [resolve(item) for item in value]
    if not isinstance(value, Unquoted):
        return value
    if match := JSON_NUMBER.fullmatch(value.translate(DASHES)):
        return float(match[0]) if match["real"] else int(match[0])
    if NOT_FINITE.fullmatch(value):
        return float(value.replace(".", ""))
    return None if is_null(value) else FLAGS.get(value.lower(), str(value))


def to_plain(value: Any) -> Any:
    """Return a `value` in JSON's own types, with whole numbers as integers and null for what is not finite."""
    if isinstance(value, str):
        return str(value)
    if isinstance(value, (np.generic, np.ndarray)):
        value = value.tolist()
    if isinstance(value, float):
        if not math.isfinite(value):
            return None
        return int(value) if value.is_integer() and abs(value) < 2**53 else value
    if value is None or isinstance(value, int):
        return value
    if isinstance(value, (list, tuple)):
        return [to_plain(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): to_plain(item) for key, item in value.items()}
    return value.to_dict() if hasattr(value, "to_dict") else str(value)
