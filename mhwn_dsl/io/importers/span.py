"""Times, and the span of time that is taken from a trace."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import TypeVar

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.importers import cells
from mhwn_dsl.io.importers.survey import Survey
from mhwn_dsl.network.values import shown

Moment = str | datetime
Item = TypeVar("Item")

YEAR_FIRST = re.compile(r"(\d{4})[./](\d\d)[./](\d\d)(?:[ T_-](\d\d)[.:](\d\d)(?:[.:](\d\d))?)?")
# As a Unix time in seconds, anything larger would lie beyond the year 5000.
MOST_SECONDS = 1e11


def to_seconds(text: str) -> float:
    """Return the Unix time of a `text`: a number of seconds, or a timestamp, in UTC unless it names its zone."""
    if (figure := cells.figure(text)) and not figure[1] and math.isfinite(seconds := figure[0]):
        while abs(seconds) > MOST_SECONDS:
            seconds /= 1000
        return seconds
    match = YEAR_FIRST.fullmatch(text)
    try:
        moment = datetime.fromisoformat("{}-{}-{} {}:{}:{}".format(*match.groups("00")) if match else text)
    except ValueError:
        raise ValueError(f"expected a time but found {shown(text or None)}; write it like 2024-05-01 13:30") from None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def in_span(items: Sequence[Item], times: Sequence[float], last: float, name: str, survey: Survey) -> list[Item]:
    """Return the `items` whose `times` lie in the `survey`'s span, of the file `name` whose `last` time is given."""
    first = min(times)
    options = survey.options
    start = -math.inf if options.since is None else _limit("--since", options.since, first, last)
    end = math.inf if options.until is None else _limit("--until", options.until, first, last)
    if not (kept := [time for time in times if start <= time < end]):
        raise InputError(
            f"{name}: nothing was measured in that span; it runs from {written(first)} to {written(last)}, "
            "so choose --since and --until within that, in this order and further apart"
        )
    survey.used_span = True
    survey.notes.append(f"{name}: kept what was measured from {written(min(kept))} to {written(max(kept))}.")
    return [item for item, time in zip(items, times, strict=True) if start <= time < end]


def written(seconds: float) -> str:
    """Write `seconds` as a timestamp. A small number counts from the start of an experiment, and stays a number."""
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d %H:%M:%S}" if seconds > 1e8 else f"{seconds:g}"


def _limit(option: str, moment: Moment, first: float, last: float) -> float:
    text = str(moment).strip()
    number, unit = cells.figure(text) or (math.nan, "")
    if unit == "%":
        if not 0 <= number <= 100:
            raise InputError(f"{option}: {text} is no share of a trace; write one from 0% to 100%")
        return math.inf if number == 100 else first + (last - first) * number / 100
    if 0 < number <= 100 and first > 1e8:
        raise InputError(f"{option}: {text} is no time in this trace; write a share like 50%, or a timestamp")
    try:
        return to_seconds(text)
    except ValueError as error:
        raise InputError(f"{option}: {error}, or as a share like 50%") from None
