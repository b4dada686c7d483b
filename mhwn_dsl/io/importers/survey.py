"""What the imported files say, before anything is assumed."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, Literal

from mhwn_dsl.errors import InputError
from mhwn_dsl.network.entries import MOST_NODES

MOST_PAIRS = 1_000_000

Pair = tuple[str, str]
Point = tuple[float, float, float]
# "level" is either of the others: the file does not say which.
Kind = Literal["gain", "rssi", "level"]


@dataclass(frozen=True)
class Choices:
    """The user's answers to what a file may leave open."""

    channel: int | None = None
    encoding: str | None = None
    decimal: str | None = None
    symmetric: bool = False


@dataclass
class Readings:
    """The measurements of one table: every sample of each directed pair, in dB or dBm."""

    place: str
    kind: Kind
    samples: dict[Pair, list[float]] = field(default_factory=lambda: defaultdict(list))


@dataclass
class Survey:
    """Each reader adds to it. `nodes` has the place that first names each node."""

    choices: Choices = field(default_factory=Choices)
    nodes: dict[str, str] = field(default_factory=dict)
    metres: dict[str, Point] = field(default_factory=dict)
    degrees: dict[str, Point] = field(default_factory=dict)  # latitude, longitude, height
    leaves: set[str] = field(default_factory=set)  # the nodes that do not relay
    sinks: list[str] = field(default_factory=list)
    readings: list[Readings] = field(default_factory=list)
    edges: list[Pair] = field(default_factory=list)  # links without a measurement
    streams: list[tuple[str, dict[str, Any]]] = field(default_factory=list)  # each with its place
    noise_dbm: list[float] = field(default_factory=list)
    range_m: float | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add_node(self, name: str, place: str) -> None:
        self.nodes.setdefault(name, place)
        if len(self.nodes) > MOST_NODES:
            raise InputError(f"{place}: there are more nodes than the limit of {MOST_NODES:,}; split the network")

    def add_position(self, name: str, point: Point, place: str, *, in_degrees: bool = False) -> None:
        if name in self.metres or name in self.degrees:
            raise InputError(f"{place}: node {name!r} already has a position ({self.nodes[name]}); keep one of them")
        self.add_node(name, place)
        self.nodes[name] = place
        (self.degrees if in_degrees else self.metres)[name] = point

    def add_sample(self, readings: Readings, pair: Pair, value: float, line: int) -> None:
        if pair not in readings.samples:
            for name in pair:
                if name not in self.nodes:
                    self.add_node(name, f"{readings.place}:{line}")
            if len(readings.samples) >= MOST_PAIRS:
                raise InputError(
                    f"{readings.place}:{line}: there are more measured pairs than the limit of {MOST_PAIRS:,}; "
                    "leave out the weakest"
                )
        readings.samples[pair].append(value)
