"""What the imported files say, before anything is assumed."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.importers.cells import located
from mhwn_dsl.io.importers.columns import option
from mhwn_dsl.io.importers.options import Options
from mhwn_dsl.io.wording import count
from mhwn_dsl.network.entries import MOST_NODES, to_address
from mhwn_dsl.network.problems import first_few, nearest
from mhwn_dsl.network.units import Quantity
from mhwn_dsl.network.values import to_name

MOST_PAIRS = 1_000_000

Pair = tuple[str, str]
Point = tuple[float, float, float]
Channels = frozenset[int]  # empty for any channel
# "level" is either of the others: the file does not say which.
Kind = Literal["gain", "rssi", "level"]


class Delivery(NamedTuple):
    """The share of packets that arrived in one measurement, and how many were sent, if that is known."""

    ratio: float
    packets: float | None = None
    channels: Channels = frozenset()


@dataclass
class Readings:
    """The measurements of one table, by directed pair. Levels are in dB or dBm."""

    place: str
    kind: Kind
    heard: dict[Pair, list[float]] = field(default_factory=dict)  # the levels, if any, at which packets arrived
    unheard: dict[Pair, list[float]] = field(default_factory=dict)  # and those at which none did
    deliveries: dict[Pair, list[Delivery]] = field(default_factory=lambda: defaultdict(list))
    # Every listener was listening for these senders, so one that is not listed did not hear them.
    swept: set[str] = field(default_factory=set)
    listeners: set[str] = field(default_factory=set)
    symmetric: bool = False  # each pair is listed one way, and stands for both
    simulated: bool = False  # the figures are exact, and an unlisted pair is silent

    def add(self, pair: Pair, level: float | None, delivery: Delivery | None = None) -> None:
        """Add a measurement. With neither a level nor a ratio, nothing was heard."""
        arrived = level is not None if delivery is None else delivery.ratio > 0
        levels = (self.heard if arrived else self.unheard).setdefault(pair, [])
        if level is not None:
            levels.append(level)
        if delivery is not None:
            self.deliveries[pair].append(delivery)
        require_few_pairs(len(self.heard), self.place)

    def would_list(self, pair: Pair) -> bool:
        """Return whether the file would list this `pair` if it were a link."""
        return self.simulated or (pair[0] in self.swept and pair[1] in self.listeners and not self.symmetric)

    def rename(self, names: Mapping[str, str]) -> None:
        """Call some nodes by other `names`. Pairs that become the same are pooled."""
        tables: list[dict[Pair, list[Any]]] = [self.heard, self.unheard, self.deliveries]
        for table in tables:
            entries = list(table.items())
            table.clear()
            for ends, values in entries:
                sender, receiver = (names.get(end, end) for end in ends)
                if sender != receiver:
                    table.setdefault((sender, receiver), []).extend(values)
        self.swept = {names.get(name, name) for name in self.swept}
        self.listeners = {names.get(name, name) for name in self.listeners}


@dataclass(frozen=True)
class Medium:
    """A simulator's radio medium. If it is a rule `from_positions`, a given radio or measurements take its place."""

    place: str
    title: str
    # Each pair with its gain in dB and its delivery ratio. At a ratio of 0 the pair only interferes.
    pairs: Iterable[tuple[Pair, float, float]] = ()  # usually a generator, so a replaced medium is never computed
    refusal: str = ""  # why the medium cannot be imported
    from_positions: bool = True
    tx_dbm: float = 0.0
    noise_dbm: float | None = None  # None if the delivery ratios alone decide what is a link
    sinr_db: float | None = None


@dataclass
class Survey:
    """What the readers have found in all files. `nodes` has the place that first names each node."""

    options: Options
    nodes: dict[str, str] = field(default_factory=dict)
    aliases: dict[str, str] = field(default_factory=dict)  # other names by which an option may call a node
    addresses: dict[str, str] = field(default_factory=dict)  # the EUI-64 of each node that has one
    listed: set[str] = field(default_factory=set)  # the nodes that have a row in a table of nodes
    # The other columns of the tables of nodes, by their place and heading. One may hold the ids of another file.
    labels: dict[tuple[str, str], set[str]] = field(default_factory=dict)
    metres: dict[str, Point] = field(default_factory=dict)  # a missing height is NaN until the nodes are settled
    degrees: dict[str, Point] = field(default_factory=dict)  # latitude, longitude, height
    powers: dict[str, float] = field(default_factory=dict)  # in dBm, of the nodes that have their own
    leaves: set[str] = field(default_factory=set)  # the nodes that do not relay
    sinks: list[str] = field(default_factory=list)
    access_points: set[str] = field(default_factory=set)  # the sinks, if there are no others
    backbone: list[str] = field(default_factory=list)
    demands: dict[str, dict[str, Any]] = field(default_factory=dict)  # the keys of each node's stream to the sinks
    demand_places: dict[str, str] = field(default_factory=dict)
    slot: Quantity | None = None  # of the option, else of the given radio, else of a simulation
    # Neither of these is certain to matter until all files are read.
    unitless: list[InputError] = field(default_factory=list)  # about times that were taken for slots
    doubts: list[str] = field(default_factory=list)  # about unknown headings that look like those of periodic traffic
    sources: list[str] = field(default_factory=list)  # those that send to the sinks, if not all do
    readings: list[Readings] = field(default_factory=list)
    streams: list[tuple[str, dict[str, Any]]] = field(default_factory=list)  # each with its place
    noise_dbm: list[float] = field(default_factory=list)
    medium: Medium | None = None
    drawn: list[Readings] = field(default_factory=list)  # edges of a graph, which count if nothing else gives links
    used_span: bool = False
    used_channel: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def has_ratios(self) -> bool:
        """Return whether some file holds delivery ratios that were measured, and not simulated."""
        return any(readings.deliveries and not readings.simulated for readings in self.readings)

    @property
    def asks_reliability(self) -> bool:
        return bool(self.stream_values("reliability"))

    def stream_values(self, key: str) -> list[Any]:
        """Return each value that the options, the nodes and the tables of streams give to this `key` of a stream."""
        streams = [self.options.defaults, *self.demands.values(), *(stream for _, stream in self.streams)]
        return [stream[key] for stream in streams if stream.get(key) is not None]

    def chosen_channel(self) -> int | None:
        """Return the channel that the user chose, to a reader whose file tells channels apart."""
        self.used_channel = True
        return self.options.channel

    def add_node(self, name: str, place: str) -> None:
        """Add the node `name`, which stands at this `place` of a file, unless it is known."""
        self.nodes.setdefault(name, place)
        if len(self.nodes) > MOST_NODES:
            raise InputError(f"{place}: there are more nodes than the limit of {MOST_NODES:,}; split the network")

    def add_position(self, name: str, point: Point, place: str, *, in_degrees: bool = False) -> None:
        """Add the node `name` at a `point` in metres or `in_degrees`, which this `place` of a file gives."""
        if name in self.metres or name in self.degrees:
            raise InputError(f"{place}: node {name!r} already has a position ({self.nodes[name]}); keep one of them")
        self.add_node(name, place)
        self.nodes[name] = place
        (self.degrees if in_degrees else self.metres)[name] = point

    def node(self, name: object, place: str) -> str:
        """Return the node that has this `name` as its id, alias or address. An error names the `place`."""
        with located(place):
            node = to_name(name)
        if node not in self.nodes:
            node = self.aliases.get(node) or self.owners([node]).get(node, node)
        if node not in self.nodes:
            self.require_same_ids([node], place)
            match = nearest(node, self.nodes)
            fix = f"did you mean {match!r}?" if match else f"the nodes are {first_few(self.nodes)}"
            raise InputError(f"{place}: there is no node {node!r}; {fix}")
        return node

    def owners(self, names: Iterable[str]) -> dict[str, str]:
        """Return the node for each of the `names` that is its address, in any spelling."""
        by_address = {address: node for node, address in self.addresses.items()}
        found = {}
        for name in names:
            with suppress(ValueError, KeyError):
                found[name] = by_address[to_address(name)]
        return found

    def require_same_ids(self, names: Collection[str], place: str) -> None:
        """Raise InputError if another column of a table of nodes holds more of the `names` than its ids do.

        Args:
            names: What a file or an option calls some nodes.
            place: That file or option.
        """
        known = len(self.listed.intersection(names))
        for (header, title), labels in self.labels.items():
            if len(found := labels.intersection(names)) > known:
                raise InputError(
                    f"{header}: the column {title!r} was not taken for the ids, but it holds names that {place} "
                    f"gives to nodes, such as {min(found)!r}; head that column id, and no other, "
                    f"or add {option(title, 'id')}"
                )

    def set_medium(self, medium: Medium) -> None:
        """Record a simulator's `medium`. There can be only one."""
        if self.medium is not None:
            raise InputError(f"{medium.place}: {self.medium.place} is a simulation too; import one at a time")
        self.medium = medium

    def add_readings(self, readings: Readings, measure: str, remark: str = "") -> None:
        """Add the `readings` of a file, with a note on their `measure` that ends in the `remark`."""
        if not readings.heard and not readings.unheard:
            raise InputError(f"{readings.place}: it holds no measurement between two nodes; is it the right file?")
        amounts = {
            f"{measure.replace('rssi', 'RSSI')} value": sum(map(len, readings.heard.values())),
            "delivery ratio": sum(map(len, readings.deliveries.values())),
        }
        held = " and ".join(count(number, thing) for thing, number in amounts.items() if number) or "no values"
        pairs = count(len(readings.heard.keys() | readings.unheard.keys()), "directed pair")
        self.notes.append(f"Read {readings.place}: {held} for {pairs}.{remark}")
        self.readings.append(readings)


def require_few_pairs(pairs: int, place: str) -> None:
    """Raise InputError if the number of `pairs` in the file `place` is beyond the limit."""
    if pairs > MOST_PAIRS:
        raise InputError(f"{place}: it has more pairs than the limit of {MOST_PAIRS:,}; import a part of the network")
