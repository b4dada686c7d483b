"""A scenario as numpy arrays, for everything that computes with it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mhwn_dsl.errors import InputError
from mhwn_dsl.network.entries import Entries, Stream
from mhwn_dsl.network.radio import PowerRange, Radio
from mhwn_dsl.network.units import MOST_DECIBELS

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

MOST_LINKS = 2_000_000
# For path loss, in metres: how far apart two nodes at one point are taken to be.
SAME_MAST = 0.1
# An 802.15.4 receiver keeps a frame that is 3 dB above all others together.
CAPTURE_MARGIN = 10**0.3
# A value this far under its limit, relatively, meets it: a sum of decibels is not exact once it is made linear.
ROUNDING = 1e-12


class Antenna(NamedTuple):
    """A steered beam: its width in degrees, and its linear gain inside and outside that width."""

    beamwidth: float
    main: float
    side: float


class Capture(NamedTuple):
    """A signal at its weakest gain must be `margin` times the sum of the others at their strongest.

    The gains are by sender and receiver, as `Network.gain` is.
    """

    margin: float  # fade margin included
    weakest: Floats
    strongest: Floats


_not_given = partial(np.empty, 0)


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """Read-only arrays over the nodes, MCS, links and streams. Powers are in mW and ratios are linear."""

    nodes: tuple[str, ...]
    index: dict[str, int]
    position: Floats | None  # (node, xyz) in metres, if every node has one
    gain: Floats  # (sender, receiver), without antennas; zero on the diagonal
    noise: float
    relay: Flags

    mcs: tuple[str, ...]
    threshold: Floats  # fade margin included
    rate: Floats
    levels: Floats | None  # of `radio.power`, as are the next two; ascending, or None for a continuous range
    min_power: float
    max_power: float

    tail: Ints  # links are sorted by tail, then head
    head: Ints
    link: dict[tuple[int, int], int]

    streams: tuple[str, ...]
    source: Ints
    destination: Flags  # (stream, node)
    volume: Floats
    reach: Ints
    may_send: Flags  # (stream, node): a relay, or the stream's source

    reliability: Floats = field(default_factory=_not_given)  # (stream), 0 where none is asked
    node_power: Floats = field(default_factory=_not_given)  # (node), NaN where the radio's power applies
    chance: Floats = field(default_factory=_not_given)  # (sender, receiver) that an attempt, and any ack, succeeds
    acks: bool = False
    lock_on: float = math.inf
    self_interference: float | None = None  # None for half duplex
    cancellation: bool = False
    antenna: Antenna | None = None
    capture: Capture | None = None  # None unless a gain varies, or the radio has a `capture_margin`

    def __post_init__(self) -> None:
        defaults = {
            "reliability": np.zeros(len(self.streams)),
            "node_power": np.full(len(self.nodes), np.nan),
            "chance": np.broadcast_to(1.0, self.gain.shape),
        }
        vars(self).update({name: value for name, value in defaults.items() if not getattr(self, name).size})
        for value in (*vars(self).values(), *(self.capture or ())):
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    @property
    def peak_power(self) -> Floats:
        """The greatest power of each node."""
        return np.where(np.isnan(self.node_power), self.max_power, self.node_power)

    @property
    def full_power(self) -> float:
        """The greatest power of any node."""
        return float(self.peak_power.max())

    @property
    def strongest(self) -> Floats:
        """The greatest gain that each sender has to each receiver, on any channel and at any time."""
        return self.capture.strongest if self.capture else self.gain

    @property
    def linked(self) -> Flags:
        """A new matrix that says whether each sender has a link to each receiver."""
        linked = np.zeros(self.gain.shape, dtype=bool)
        linked[self.tail, self.head] = True
        return linked

    def __repr__(self) -> str:
        return f"<Network: {len(self.nodes)} nodes, {len(self.link)} links, {len(self.streams)} streams>"


def unlinked_network(scenario: Entries, streams: Sequence[Stream]) -> Network:
    """Return the arrays of a `scenario` with the given `streams`, and without any links yet."""
    radio = scenario.radio
    index = {node.id: number for number, node in enumerate(scenario.nodes)}
    position = None
    if all(node.x is not None for node in scenario.nodes):
        position = np.array([(node.x, node.y, node.z) for node in scenario.nodes], dtype=float)
    relay = np.array([node.relay for node in scenario.nodes])
    source = np.array([index[stream.source] for stream in streams], dtype=np.int64)
    destination = np.zeros((len(streams), len(index)), dtype=bool)
    for row, stream in zip(destination, streams, strict=True):
        row[[index[name] for name in stream.destinations]] = True
    antenna = radio.antenna
    gain = _gains(scenario, position, index)
    return Network(
        nodes=tuple(index),
        index=index,
        position=position,
        gain=gain,
        noise=radio.noise.linear,
        relay=relay,
        mcs=tuple(scheme.name for scheme in radio.mcs),
        threshold=radio.thresholds,
        rate=np.array([scheme.rate for scheme in radio.mcs]),
        levels=None if isinstance(radio.power, PowerRange) else np.array(radio.powers),
        min_power=radio.powers[0],
        max_power=radio.powers[-1],
        tail=np.empty(0, dtype=np.int64),
        head=np.empty(0, dtype=np.int64),
        link={},
        streams=tuple(stream.id for stream in streams),
        source=source,
        destination=destination,
        volume=np.array([stream.volume for stream in streams]),
        reach=np.array([stream.reach for stream in streams], dtype=np.int64),
        may_send=relay | (source[:, None] == np.arange(len(index))),
        reliability=np.array([stream.reliability or 0.0 for stream in streams]),
        node_power=np.array([node.power.linear if node.power else np.nan for node in scenario.nodes]),
        chance=_chances(scenario, index),
        acks=radio.acks,
        lock_on=radio.lock_on.linear if radio.lock_on else math.inf,
        self_interference=radio.self_interference.linear if radio.self_interference else None,
        cancellation=radio.cancellation,
        antenna=Antenna(antenna.beamwidth.number, antenna.main.linear, antenna.side.linear) if antenna else None,
        capture=_capture(scenario, gain, index),
    )


def relinked(network: Network, linked: Flags) -> Network:
    """Return the `network` with a link for each (sender, receiver) that is true in `linked`, and no other."""
    if (count := np.count_nonzero(linked)) > MOST_LINKS:
        raise InputError(f"The nodes have {count:,} links, more than the limit of {MOST_LINKS:,}; lower the power")
    tail, head = np.array(np.nonzero(linked), dtype=np.int64)
    link = {pair: number for number, pair in enumerate(zip(tail.tolist(), head.tolist(), strict=True))}
    return replace(network, tail=tail, head=head, link=link)


def capture_margin(radio: Radio) -> float:
    """Return the capture margin of a `radio`. The default is 3 dB, or the lowest `sinr` if that is less."""
    if radio.capture_margin:
        return radio.capture_margin.linear
    return min(CAPTURE_MARGIN, *(scheme.sinr.linear for scheme in radio.mcs))


def distances(position: Floats) -> Floats:
    """Return the distance between each two nodes, given the `position` of each."""
    return np.sqrt(sum(np.subtract.outer(axis, axis) ** 2 for axis in position.T))


def meets(value: Any, limit: Any) -> Any:
    """Return whether a `value` is at least its `limit`, but for rounding. Both may be arrays."""
    return value >= limit * (1 - ROUNDING)


def _gains(scenario: Entries, position: Floats | None, index: dict[str, int]) -> Floats:
    loss = scenario.radio.path_loss
    unmeasured = scenario.radio.unmeasured_gain
    if loss is not None and position is not None:
        distance = distances(position)
        distance[distance == 0] = SAME_MAST
        with np.errstate(over="ignore"):
            gain = np.minimum(loss.at_1m * distance**-loss.exponent, 10 ** (MOST_DECIBELS / 10))
    else:
        gain = np.full((len(index), len(index)), unmeasured.linear if unmeasured else 0.0)
    _overlay(gain, scenario, "gain", index)
    np.fill_diagonal(gain, 0)
    return gain


def _capture(scenario: Entries, gain: Floats, index: dict[str, int]) -> Capture | None:
    radio = scenario.radio
    if radio.capture_margin is None and not any(entry.varies for entry in scenario.gains):
        return None
    weakest = _overlay(gain.copy(), scenario, "weakest", index)
    strongest = _overlay(gain.copy(), scenario, "strongest", index)
    return Capture(capture_margin(radio) * radio.fade_margin.linear, weakest, strongest)


def _chances(scenario: Entries, index: dict[str, int]) -> Floats:
    radio = scenario.radio
    shape = (len(index), len(index))
    if all(entry.pdr is None for entry in scenario.gains):  # one number stands for the matrix, and takes no memory
        return np.broadcast_to(radio.pdr * radio.pdr if radio.acks else radio.pdr, shape)
    pdr = _overlay(np.full(shape, radio.pdr), scenario, "pdr", index)
    return pdr * pdr.T if radio.acks else pdr


def _overlay(matrix: Floats, scenario: Entries, key: str, index: dict[str, int]) -> Floats:
    """Write each measured value of a `key` into a `matrix` over (sender, receiver), and return the matrix."""
    for entry in scenario.gains:
        if (value := getattr(entry, key)) is not None:
            matrix[index[entry.sender], index[entry.receiver]] = value if key == "pdr" else value.linear
    return matrix
