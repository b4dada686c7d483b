"""The times of a scenario, counted in slots, and the checks on them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from mhwn_dsl.errors import InputError
from mhwn_dsl.network.entries import Entries, Stream
from mhwn_dsl.network.problems import Fault, first_few, nearest
from mhwn_dsl.network.units import Quantity, milliseconds

MOST_CYCLE = 100_000  # slots
MOST_CELLS = 1_000_000  # in one cycle, with every repetition counted


@dataclass(frozen=True)
class Timing:
    """The times of a scenario in slots. The mappings are by the id of a stream.

    Attributes:
        slot_ms: The duration of a slot in milliseconds, if the scenario gives one.
        first: The first stream of each stream's chain, which is the stream itself if it has no `after`.
        period: The period of each stream that has one, or that follows one with a period.
        given_deadline: The deadline of each stream for which the scenario gives one.
        release: The release of each stream for which the scenario gives one.
        reserved: The period and the slot of each reserved entry.
    """

    slot_ms: float | None
    first: Mapping[str, str]
    period: Mapping[str, int]
    given_deadline: Mapping[str, int]
    release: Mapping[str, int]
    reserved: tuple[tuple[int, int], ...]

    @cached_property
    def deadline(self) -> Mapping[str, int]:
        """The deadline of each periodic stream, which is its period by default."""
        return {name: self.given_deadline.get(name, period) for name, period in self.period.items()}

    @cached_property
    def cycle(self) -> int:
        """The least common multiple of all periods, those of the reserved slots included."""
        return math.lcm(*self.period.values(), *(period for period, _ in self.reserved))

    def is_reserved(self, slot: int) -> bool:
        """Return whether no stream may use this `slot`."""
        return any(slot % period == at for period, at in self.reserved)

    def in_words(self, slots: float) -> str:
        """Write a number of `slots` as a duration: in milliseconds if a slot has a duration, and else in slots."""
        if self.slot_ms is None:
            return f"{slots:,.10g} slot{'' if slots == 1 else 's'}"
        return f"{slots * self.slot_ms:,.10g} ms"

    def require_periods(self) -> None:
        """Raise InputError unless every stream has a period, and the cycle and the deadlines are within their limit."""
        if missing := [name for name in self.first if name not in self.period]:
            raise InputError(
                f"Periodic traffic needs a period for every stream, but these have none: {first_few(missing)}. "
                "Add a key such as `period: 100`, or solve `multicast` for a single frame."
            )
        if late := [name for name, slots in self.given_deadline.items() if slots > MOST_CYCLE]:
            raise InputError(f"The deadline of {first_few(late)} is over the limit of {MOST_CYCLE:,} slots. Lower it.")
        if self.cycle > MOST_CYCLE:
            periods = sorted({*self.period.values(), *(period for period, _ in self.reserved)})
            raise InputError(
                f"The periods of {', '.join(map(str, periods))} slots repeat only after {self.cycle:,} slots, and the "
                f"limit of a cycle is {MOST_CYCLE:,}. Choose periods that divide each other, such as 50, 100 and 400."
            )


def timing_of(scenario: Entries) -> Timing:
    """Return the times of a valid `scenario` in slots."""
    slot = scenario.radio.slot
    streams = {stream.id: stream for stream in scenario.streams}
    first = {name: _chain(stream, streams)[-1] for name, stream in streams.items()}

    def counted(key: str) -> dict[str, int]:
        given = {name: getattr(stream, key) for name, stream in streams.items()}
        return {name: math.floor(_in_slots(time, slot)) for name, time in given.items() if time is not None}

    own = counted("period")
    period = {name: own[first[name]] for name in streams if first[name] in own}
    reserved = tuple((int(_in_slots(each.period, slot)), int(_in_slots(each.at, slot))) for each in scenario.reserved)
    slot_ms = None if slot is None else float(milliseconds(slot))
    return Timing(slot_ms, first, period, counted("deadline"), counted("release"), reserved)


def timing_problems(scenario: Entries) -> Iterator[Fault]:
    """Yield what is wrong with the times of a `scenario`, whose radio, streams and reserved slots are valid."""
    slot = scenario.radio.slot
    streams = {stream.id: stream for stream in scenario.streams}
    keys_of = {"streams": ("period", "release", "deadline"), "reserved": ("period", "at")}
    wrong = [
        Fault((section, number, key), text)
        for section, keys in keys_of.items()
        for number, entry in enumerate(getattr(scenario, section))
        for key in keys
        if (text := _uncountable(getattr(entry, key), key, slot))
    ]
    yield from wrong[:1] if slot is None else wrong
    if wrong:
        return
    for number, stream in enumerate(scenario.streams):
        yield from (Fault(("streams", number, key), text) for key, text in _stream_problems(stream, streams, slot))
    for number, each in enumerate(scenario.reserved):
        if _in_slots(each.at, slot) >= _in_slots(each.period, slot):
            yield Fault(("reserved", number, "at"), f"{each.at} is not less than the period, {each.period}; lower it")


def _in_slots(time: int | Quantity, slot: Quantity | None) -> Fraction:
    if isinstance(time, int):
        return Fraction(time)
    assert slot is not None
    return milliseconds(time) / milliseconds(slot)


def _uncountable(time: int | Quantity | None, key: str, slot: Quantity | None) -> str:
    """Say why a `time` with a unit is no number of slots. The text is empty if it is one."""
    if not isinstance(time, Quantity):
        return ""
    if slot is None:
        return f"{time} needs the duration of a slot; add a key such as `slot: 10 ms` to the radio, or count in slots"
    slots = _in_slots(time, slot)
    if key == "deadline":
        return f"{time} is shorter than one slot of {slot}; raise it" * (slots < 1)
    return f"{time} is not a whole number of slots of {slot}; round it" * (slots.denominator != 1)


def _chain(stream: Stream, streams: Mapping[str, Stream]) -> list[str]:
    """List a `stream` and those before it, as far as they exist and do not repeat."""
    chain = {stream.id: None}
    while stream.after is not None and stream.after in streams and stream.after not in chain:
        stream = streams[stream.after]
        chain[stream.id] = None
    return list(chain)


def _stream_problems(stream: Stream, streams: Mapping[str, Stream], slot: Quantity | None) -> Iterator[tuple[str, str]]:
    """Yield the key and the text of each fault in the times of a `stream`."""
    first = streams[_chain(stream, streams)[-1]]
    if stream.after is not None:
        if stream.after not in streams:
            match = nearest(stream.after, streams)
            fix = f"did you mean {match!r}?" if match else "add it"
            yield "after", f"there is no stream {stream.after!r}; {fix}"
        elif first.after == stream.id:
            yield "after", f"{stream.id!r} would have to wait for itself; remove one `after` from that circle"
        elif first.period is None and first.after is None:
            yield "after", f"the chain begins with {first.id!r}, which has no period; give that stream one"
        elif stream.period and first.period and _in_slots(stream.period, slot) != _in_slots(first.period, slot):
            yield "period", f"{stream.period} differs from the {first.period} of {first.id!r}; remove it"
        if stream.release is not None:
            yield "release", f"the packet is made when {stream.after!r} has arrived; remove this key or `after`"
    elif stream.release is not None:
        if stream.period is None:
            yield "release", "a release is a slot of the period; add a period, or remove this key"
        elif _in_slots(stream.release, slot) >= _in_slots(stream.period, slot):
            yield "release", f"{stream.release} is not less than the period, {stream.period}; lower it"
    if first.period is not None and stream.volume != 1:
        yield "volume", "a periodic stream makes one packet in each period; remove this key, or shorten the period"
