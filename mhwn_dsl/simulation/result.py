"""What a simulation found."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from mhwn_dsl.io.plan_wording import percent

CONFIDENCE = 0.95
PERCENTILES = (50, 95, 99)


@dataclass(frozen=True)
class StreamResult:
    """How a stream fared at the worst served of the destinations that it needs.

    Attributes:
        delivery: The share of its packets that arrived there. A stream that comes `after` another makes a packet only
            when the other's has arrived.
        interval: The 95% confidence interval of that share.
        destination: Which destination that is.
        chance: What the verifier computes from the scenario, or None if it computes nothing.
        reliability: What the stream asks for, or None.
        mean_latency: In slots from the start of the packet's frame, or in a periodic plan from its release, at the
            slowest needed destination. None if nothing arrived.
        worst_latency: The same for the slowest packet.
        deadline: The latency that the stream allows, or None.
        on_time: The share of its packets that arrived by that deadline, at the needed destination where that share
            is lowest. None without a deadline. A packet that was not made, since the one before it was lost, is late.
        percentiles: The latency within which 50, 95 and 99 percent of the arriving packets came, by that number.
        packets: How many packets were due.
    """

    delivery: float
    interval: tuple[float, float]
    destination: str
    chance: float | None
    reliability: float | None
    mean_latency: float | None
    worst_latency: int | None
    deadline: int | None = None
    on_time: float | None = None
    percentiles: Mapping[int, int] = field(default_factory=dict, hash=False)
    packets: int = 0

    @property
    def falls_short(self) -> bool:
        """Whether the whole interval lies under the stream's `reliability`."""
        return self.reliability is not None and self.interval[1] < self.reliability


@dataclass(frozen=True)
class NodeResult:
    """A node's load.

    Attributes:
        peak_queue: The most packets that waited there at once.
        sending: The mean number of slots a frame in which it sent a packet.
        listening: The slots a frame in which it listens, and with `acks` answers.
        on_air: Those two as a share of the frame.
    """

    peak_queue: int
    sending: float
    listening: int
    on_air: float


@dataclass(frozen=True, repr=False)
class Simulation:
    """The outcome of `mhwn.simulate`.

    Attributes:
        frames: In how many frames packets were made. The frame of a periodic plan is its cycle.
        seed: Of the random numbers.
        trace: The trace's name and the span of it that was played, or None for the scenario's own chances.
        delivery: The mean of the streams' deliveries, weighted by their packets.
        streams: By id.
        nodes: By id.
        cautions: What limits the meaning of these figures.
        failed: The nodes that neither sent nor listened.
        slot_ms: The duration of a slot in milliseconds, if the scenario gives one.
        cycle: The slots in the cycle of a periodic plan, and else None.
    """

    frames: int
    seed: int
    trace: str | None
    delivery: float
    streams: Mapping[str, StreamResult]
    nodes: Mapping[str, NodeResult]
    cautions: tuple[str, ...] = ()
    failed: tuple[str, ...] = ()
    slot_ms: float | None = None
    cycle: int | None = None

    def to_dict(self) -> dict[str, Any]:
        """The same as plain data, as `mhwn simulate --json` prints it."""
        return {"format": "mhwn-simulation/1"} | asdict(self)

    def __repr__(self) -> str:
        return f"<Simulation: {percent(self.delivery)} of packets arrive in {self.frames:,} frames>"
