"""The keys of a scenario, each checked on its own."""

import re
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, TypeAdapter, ValidationInfo, model_validator

from mhwn_dsl.network.radio import Flag, Gain, Metres, Probability, Radio, SomeGain, SomePower
from mhwn_dsl.network.section import (
    POSITIVE,
    SALVAGE,
    Link,
    Name,
    NotNegative,
    Positive,
    Salvageable,
    Whole,
    at_least_one,
    between,
    format_name,
    one_of,
    refuse,
)
from mhwn_dsl.network.units import Quantity, to_time
from mhwn_dsl.network.values import DASHES, Attributes, shown, to_attribute, to_whole

SCENARIO_FORMAT = "mhwn-scenario/1"

# Gains are a dense matrix, which takes 200 MB at this size.
MOST_NODES = 5000
MOST_STREAMS = 20_000
MOST_PATHS = 16
# Beyond these, solvers can no longer tell one data unit from rounding.
LEAST_VOLUME = 1e-3
MOST_VOLUME = 1e6

EUI_64 = re.compile("(?:0x)?[0-9a-f]{2}(?:[-:. ]?[0-9a-f]{2}){7}")
_ATTRIBUTES = TypeAdapter(dict[Name, Annotated[Any, PlainValidator(to_attribute)]])
UserData = Annotated[Attributes, PlainValidator(lambda value: Attributes(_ATTRIBUTES.validate_python(value)))]


def _at_most(most: int) -> BeforeValidator:
    def check(entries: Any) -> Any:
        if isinstance(entries, list | tuple) and len(entries) > most:
            raise ValueError(f"{len(entries)} entries are more than the limit of {most}; split the scenario")
        return entries

    return BeforeValidator(check)


def to_address(value: object) -> str:
    """Read a `value` as an EUI-64, whose bytes may be parted by colons, dashes, dots or spaces, or not at all."""
    text = value.translate(DASHES).strip().lower() if isinstance(value, str) else ""
    if not EUI_64.fullmatch(text):
        raise ValueError(f"{shown(value)} is no EUI-64; write its 8 bytes as text, like 00:12:4b:00:01:02:03:04")
    return bytes.fromhex(re.sub("^0x|[-:. ]", "", text)).hex(":")


def _to_pan_id(value: object) -> int:
    text = str(value).strip().lower()
    try:
        number = int(text, 16) if text.startswith("0x") else to_whole(value)
    except ValueError:
        raise ValueError(f"expected a PAN id but found {shown(value)}; write it like 0xabcd or 43981") from None
    if not 0 <= number < 0xFFFF:
        raise ValueError(f"{text} is out of range; give a PAN id from 0 to 0xfffe, since 0xffff means every network")
    return number


Coordinate = Annotated[
    Metres, refuse(lambda metres: abs(metres) > 1e12, "{:g} m is too far; write the position in metres")
]
Volume = Annotated[
    Positive,
    refuse(
        lambda volume: volume < LEAST_VOLUME,
        f"{{:g}} is less than the limit of {LEAST_VOLUME:g}; use smaller units for volumes and rates",
    ),
    refuse(
        lambda volume: volume > MOST_VOLUME,
        f"{{:.12g}} is more than the limit of {MOST_VOLUME:,.0f}; use larger units for volumes and rates",
    ),
]
Reliability = Annotated[
    Probability,
    refuse(lambda value: value == 0, "0 asks for nothing; write a chance above 0, such as 0.999, or remove the key"),
]
Time = Annotated[int | Quantity, PlainValidator(to_time)]
SomeTime = Annotated[
    Time, refuse(lambda time: getattr(time, "number", time) == 0, "{} is zero; write a number above 0")
]


class Node(Salvageable):
    """A radio at a position in metres. One that is no `relay` sends only its own streams.

    `radios` overrides the option of that name for this node, and `power` is one fixed power in place of the radio's.
    `address` is its EUI-64, in the form 00:12:4b:00:01:02:03:04. `battery` is its store of energy, in the unit of
    the scenario's `energy`.
    """

    id: Name
    address: Annotated[str, PlainValidator(to_address)] | None = None
    x: Coordinate | None = None
    y: Coordinate | None = None
    z: Coordinate = 0.0
    relay: Flag = True
    radios: Annotated[Whole, POSITIVE] | None = None
    power: SomePower | None = None
    battery: Positive | None = None
    attributes: UserData = Attributes()


class Stream(Salvageable):
    """`volume` data units a frame, from `source` to at least `reach` of the `destinations`.

    `deadline` is the longest that they may take. `weight` is the stream's importance in the models `fair` and
    `periodic`. `reliability` is the least probability that a packet arrives.

    A periodic stream makes one packet in each `period`, at its `release` or `after` another stream has arrived. Copies
    of it travel on so many disjoint `paths`. Times are as the file has them, and `Scenario.timing` has them in slots.
    """

    id: Name
    source: Name
    destinations: Annotated[tuple[Name, ...], at_least_one("destination")]
    volume: Volume = 1.0
    reach: Annotated[Whole, POSITIVE] = 0
    period: SomeTime | None = None
    release: Time | None = None
    after: Name | None = None
    deadline: SomeTime | None = None
    paths: Annotated[Whole, between(1, MOST_PATHS)] = 1
    weight: Positive = 1.0
    reliability: Reliability | None = None
    tree: tuple[Link, ...] | None = None
    candidates: tuple[tuple[Link, ...], ...] = ()
    attributes: UserData = Attributes()

    @model_validator(mode="after")
    def _reach_all_by_default(self) -> Self:
        if self.reach == 0:
            vars(self)["reach"] = len(self.destinations or ())
        return self

    def given_trees(self) -> Iterator[tuple[tuple[str | int, ...], tuple[tuple[str, str], ...]]]:
        """`tree` and each of the `candidates`, with its place in the stream."""
        if self.tree is not None:
            yield ("tree",), self.tree
        yield from ((("candidates", number), tree) for number, tree in enumerate(self.candidates or ()))

    def to_dict(self) -> dict[str, Any]:
        data = super().to_dict()
        if self.reach == len(self.destinations):
            del data["reach"]
        return data


class MeasuredGain(Salvageable):
    """What is known of one directed pair. The radio's path loss and `pdr` stand for what is left out.

    `weakest` and `strongest` are the limits between which the gain varies with the channel and the time.
    """

    sender: Name = Field(alias="from")
    receiver: Name = Field(alias="to")
    gain: Gain | None = None
    weakest: SomeGain | None = None
    strongest: Gain | None = None
    pdr: Probability | None = None
    attributes: UserData = Attributes()

    @model_validator(mode="after")
    def _is_consistent(self, info: ValidationInfo) -> Self:
        if info.context == SALVAGE:
            return self
        if self.gain is None:
            if self.pdr is None and not self.attributes:
                raise ValueError("the key 'gain' is missing; add it, or give pdr or attributes")
            if self.varies:
                raise ValueError("the key 'gain' is missing; add it, since weakest and strongest are its limits")
            return self
        if self.weakest and self.weakest.linear > self.gain.linear:
            raise ValueError(f"weakest ({self.weakest}) is above gain ({self.gain}); lower it")
        if self.strongest and self.strongest.linear < self.gain.linear:
            raise ValueError(f"strongest ({self.strongest}) is below gain ({self.gain}); raise it")
        return self

    @property
    def varies(self) -> bool:
        """Whether the entry states a weakest or a strongest gain."""
        return self.weakest is not None or self.strongest is not None


class Energy(Salvageable):
    """What it costs to send, and to receive, one data unit; and to be on the air for a slot, flat and for each mW."""

    transmit: NotNegative
    receive: NotNegative
    airtime: NotNegative = 0.0
    radiated: NotNegative = 0.0


class Reserved(Salvageable):
    """A slot that no stream may use. It comes `at` the same time in each `period`."""

    period: SomeTime
    at: Time


class Entries(Salvageable):
    """A scenario before its keys are checked against each other."""

    format: Annotated[str, format_name(SCENARIO_FORMAT)] = SCENARIO_FORMAT
    traffic: Annotated[Literal["packets", "fluid"], one_of("packets", "fluid")] = "packets"
    radio: Radio
    energy: Energy | None = None
    nodes: Annotated[tuple[Node, ...], _at_most(MOST_NODES), at_least_one("node")]
    backbone: tuple[Name, ...] = ()
    pan_id: Annotated[int, PlainValidator(_to_pan_id)] | None = None
    reserved: tuple[Reserved, ...] = ()
    gains: tuple[MeasuredGain, ...] = ()
    streams: Annotated[tuple[Stream, ...], _at_most(MOST_STREAMS), at_least_one("stream")]
