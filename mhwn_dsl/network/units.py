"""Powers, ratios, distances, angles, frequencies and times, written with their units."""

import math
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from mhwn_dsl.network.values import DASHES, DECIMAL, NOT_FINITE, shown, to_number, to_plain, to_whole

# Each spelling, in lower case, with the power of ten that takes it to our own unit.
MILLIWATTS = {"mw": 0, "milliwatt": 0, "milliwatts": 0, "w": 3, "watt": 3, "watts": 3}
MILLIWATTS |= {"kw": 6, "uw": -3, "\u03bcw": -3, "nw": -6, "pw": -9, "fw": -12}
METRES = {"": 0, "m": 0, "metre": 0, "metres": 0, "meter": 0, "meters": 0, "km": 3, "cm": -2, "mm": -3}
HERTZ = {"hz": 0, "khz": 3, "mhz": 6, "ghz": 9}
MILLISECONDS = {"us": Fraction(1, 1000), "ms": Fraction(1), "s": Fraction(1000), "min": Fraction(60_000)}
MILLISECONDS["h"] = Fraction(3_600_000)
TIME_SPELLINGS = {"\u03bcs": "us", "msec": "ms", "sec": "s", "second": "s", "seconds": "s", "minutes": "min"}
DBM_OFFSET = {"dbm": 0, "dbmw": 0, "db(mw)": 0, "dbw": 30}
DEGREES = ("deg", "degree", "degrees", "\u00b0")
RADIANS = ("rad", "radian", "radians")
LINEAR = ("linear", "lin", "x", "\u00d7", "times")

# Within this range, products of a power, a gain and a threshold neither overflow nor vanish.
MOST_DECIBELS = 500


@dataclass(frozen=True)
class Quantity:
    """A power, ratio, angle or duration. It keeps its number and unit, so that it is written back without rounding."""

    number: float
    unit: str

    @property
    def linear(self) -> float:
        """In mW for a power; as a plain factor for a ratio."""
        return 10 ** (self.number / 10) if self.unit in ("dB", "dBm") else self.number

    def __str__(self) -> str:
        return f"{to_plain(self.number)} {self.unit}"


def decibels(ratio: float) -> float:
    """Return a linear `ratio` in dB."""
    return 10 * math.log10(ratio) if ratio > 0 else -math.inf


def to_power(value: object) -> Quantity:
    """Read a `value` such as `100 mW` or `20 dBm`. Like the other readers here, it raises ValueError."""
    number, unit = _split(value, example="100 mW")
    if unit in MILLIWATTS:
        return _in_range(Quantity(_scaled(number, MILLIWATTS[unit]), "mW"))
    if unit in DBM_OFFSET:
        return _in_range(Quantity(number + DBM_OFFSET[unit], "dBm"))
    raise _wrong_unit(value, number, unit, "a power", ("mW", "dBm"))


def to_ratio(value: object) -> Quantity:
    number, unit = _split(value, example="8 dB")
    if unit == "db":
        return _in_range(Quantity(number, "dB"))
    if unit in LINEAR:
        return _in_range(Quantity(number, "linear"))
    raise _wrong_unit(value, number, unit, "a ratio", ("dB", "linear"))


def to_hertz(value: object) -> float:
    number, unit = _split(value, example="2.4 GHz")
    if unit not in HERTZ:
        raise _wrong_unit(value, number, unit, "a frequency", ("GHz", "MHz"))
    return _scaled(number, HERTZ[unit])


def to_metres(value: object) -> float:
    number, unit = _split(value, example="12.5")
    if unit not in METRES:
        raise ValueError(f"{shown(value)} is not a distance; write a number of metres, such as 12.5")
    return _scaled(number, METRES[unit])


def to_angle(value: object) -> Quantity:
    number, unit = _split(value, example="60 deg")
    if unit not in DEGREES + RADIANS:
        raise _wrong_unit(value, number, unit, "an angle", ("deg", "rad"))
    return Quantity(number if unit in DEGREES else math.degrees(number), "deg")


def to_duration(value: object) -> Quantity:
    """Read a `value` such as `10 ms` or `1.5 s`."""
    number, unit = _split(value, example="10 ms")
    if (unit := TIME_SPELLINGS.get(unit, unit)) not in MILLISECONDS:
        raise _wrong_unit(value, number, unit, "a duration", ("ms", "s"))
    return Quantity(number, unit)


def to_time(value: object) -> int | Quantity:
    """Read a `value` that is a duration with its unit, or else a whole number of slots."""
    number, unit = _split(value, example="100 or 1 s")
    if number < 0:
        raise ValueError(f"{shown(value)} is negative; write a number above 0")
    return to_whole(number) if unit in ("", "slot", "slots") else to_duration(value)


def milliseconds(duration: Quantity) -> Fraction:
    """Return a `duration` in milliseconds, exactly as its decimals say."""
    return Fraction(repr(duration.number)) * MILLISECONDS[duration.unit]


def to_probability(value: object) -> float:
    """Read a `value` that is a fraction, or a percentage with its sign."""
    number, unit = _split(value, example="0.95")
    if unit not in ("", "%"):
        raise ValueError(f"{shown(value)} is not a chance; write a number from 0 to 1, such as 0.95")
    chance = _scaled(number, -2 if unit else 0)
    if not 0 <= chance <= 1:
        fix = f"for {number:g}% write {number / 100:g}" if 1 < number <= 100 else "write a chance, such as 0.95"
        raise ValueError(f"{number:g}{unit} is not between 0 and {'100%' if unit else 1}; {fix}")
    return chance


def _split(value: object, example: str) -> tuple[float, str]:
    """Return the number of a value, and its unit in lower case."""
    if isinstance(value, str | Quantity):
        text = unicodedata.normalize("NFKC", str(value)).translate(DASHES).strip()
        if match := DECIMAL.match(text) or NOT_FINITE.match(text):
            return to_number(match[0]), text[match.end() :].strip().lower()
    elif not isinstance(value, dict | list | tuple | None):
        return to_number(value), ""
    raise ValueError(f"expected a value such as {example} but found {shown(value)}")


def _scaled(number: float, exponent: int) -> float:
    # In decimal, so that 0.07 W is 70 mW and not 70.00000000000001 mW.
    return to_number(float(Decimal(repr(number)).scaleb(exponent))) if exponent else number


def _in_range(quantity: Quantity) -> Quantity:
    logarithmic = quantity.unit in ("dB", "dBm")
    if not logarithmic and quantity.number < 0:
        other = "dBm" if quantity.unit == "mW" else "dB"
        raise ValueError(f"{quantity} is negative; drop the sign, or write {Quantity(quantity.number, other)}")
    level = quantity.number if logarithmic else decibels(quantity.number or 1)
    if abs(level) > MOST_DECIBELS:
        raise ValueError(f"{quantity} is beyond any radio; check the number and its unit")
    return quantity


def _wrong_unit(value: object, number: float, unit: str, kind: str, units: tuple[str, str]) -> ValueError:
    one, other = (Quantity(number, each) for each in units)
    if not unit:
        return ValueError(f"{to_plain(number)} has no unit, so it could mean '{one}' or '{other}'; write one of them")
    return ValueError(f"{shown(value)} is not {kind}; write it in {units[0]} or {units[1]}")
