"""The conditions of a measured trace, as a plan meets them when it hops over the trace's channels."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import cache

import networkx as nx
import numpy as np

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.exporters.cells import HOPPING_SEQUENCE, NodeCell, coprime_from, delivery_ratios, power_in
from mhwn_dsl.io.exporters.forwarding import Forwarding
from mhwn_dsl.io.exporters.timekeeping import timekeeping
from mhwn_dsl.io.exporters.tsch import unsupported
from mhwn_dsl.io.importers.k7 import Burst, Trace
from mhwn_dsl.io.wording import count
from mhwn_dsl.network import Plan
from mhwn_dsl.network.arrays import CAPTURE_MARGIN, Capture, Flags, Floats, capture_margin, meets
from mhwn_dsl.network.problems import first_few
from mhwn_dsl.simulation.conditions import Conditions, receptions

# How many moments of the trace are played, evenly spaced.
MOST_MOMENTS = 64


class Measurements:
    """What each pair heard on each channel, in the burst that is nearest to each of some moments."""

    def __init__(self, trace: Trace, plan: Plan, frames: int, channels: Sequence[int]) -> None:
        self.channels = channels
        self.phases = max(1, len(self.channels))
        self.moments = max(1, min(MOST_MOMENTS, frames // self.phases))
        times = [number if burst.time is None else burst.time for number, burst in enumerate(trace.bursts)]
        self._times = times[0] + (times[-1] - times[0]) * (np.arange(self.moments) + 0.5) / self.moments
        self._bursts: dict[str, list[tuple[float, Burst]]] = defaultdict(list)
        for time, burst in zip(times, trace.bursts, strict=True):
            self._bursts[burst.sender].append((time, burst))
        self._network = network = plan.scenario.network
        self._capture = Capture(CAPTURE_MARGIN, network.gain, network.gain)
        if network.capture:  # the trace has the real fading, so the fade margin does not count
            self._capture = network.capture._replace(margin=capture_margin(plan.scenario.radio))
        self.drowned: set[tuple[str, str]] = set()  # the pairs for which `success` has found a collision
        self._pdr = delivery_ratios(plan.scenario)
        self.of = cache(self._of)

    def _of(self, sender: str, listener: str) -> Floats:
        """Return the delivery ratio and the weakest and strongest gain, by moment and channel. Silence gives 0."""
        found = np.zeros((3, self.moments, self.phases))
        if not self.channels and not any(listener in burst.heard for _, burst in self._bursts[sender]):
            # A running network's statistics list a link from one end, and count its acknowledgements too.
            sender, listener = listener, sender
        samples = defaultdict(list)
        for time, burst in self._bursts[sender]:
            # Rows without a channel are a running network's statistics, in which a missing row means nothing.
            if burst.channels or listener in burst.heard:
                sample = (time, *self._heard(burst, listener))
                for phase in range(self.phases):
                    if not burst.channels or self.channels[phase] in burst.channels:
                        samples[phase].append(sample)
        for phase, rows in samples.items():
            times, *values = np.array(rows).T
            nearest = np.searchsorted((times[1:] + times[:-1]) / 2, self._times)
            found[:, :, phase] = np.array(values)[:, nearest]
        return found

    def _heard(self, burst: Burst, listener: str) -> tuple[float, float, float]:
        """Return those three values for one burst. What its row leaves out is taken from the scenario."""
        if (row := burst.heard.get(listener)) is None or row.ratio == 0:
            return 0, 0, 0
        pair = self._network.index[burst.sender], self._network.index[listener]
        ratio = self._pdr[pair] if row.ratio is None else row.ratio
        if row.level is None:
            return ratio, self._capture.weakest[pair], self._capture.strongest[pair]
        power = self._network.peak_power[pair[0]] if row.power is None else 10 ** (row.power / 10)
        gain = 10 ** (row.level / 10) / power
        return ratio, gain, gain

    def success(self, sender: str, listener: str, on_air: dict[str, float]) -> Floats:
        """Return the success probability of an attempt, by moment and channel, while all of `on_air` send."""
        ratio, gain, _ = self.of(sender, listener)
        stray = sum(power * self.of(other, listener)[2] for other, power in on_air.items() if other != sender)
        captured = meets(on_air[sender] * gain, self._capture.margin * stray)
        if on_air[sender] and ratio[~captured].any():
            self.drowned.add((sender, listener))
        return ratio * captured


def trace_conditions(
    trace: Trace,
    name: str,
    plan: Plan,
    schedule: list[NodeCell],
    forwarding: Forwarding,
    frames: int,
    failed: Collection[str],
    hopping: Sequence[int] | None,
) -> tuple[Conditions, list[str]]:
    """Return the conditions of a plan on a trace, and cautions. Raise InputError if the trace does not cover the plan.

    Args:
        trace: The measurements.
        name: What messages call the trace.
        plan: A valid plan.
        schedule: Its cells.
        forwarding: Its tables.
        frames: Over how many frames the trace is spread.
        failed: The nodes that are silent, and so disturb nobody.
        hopping: The channels that cells hop over, or None for all those of the trace.
    """
    network = plan.scenario.network
    channels = _hopping_sequence(trace, name, schedule, hopping)
    _require_covered(trace, name, plan, schedule)
    measured = Measurements(trace, plan, frames, channels)
    senders: dict[tuple[int, int], dict[str, float]] = defaultdict(dict)
    acknowledging: dict[tuple[int, int], dict[str, float]] = defaultdict(dict)
    for cell in schedule:
        on_air = senders if cell.sends else acknowledging
        on_air[cell.slot, cell.channel][cell.node] = 0 if cell.node in failed else power_in(cell, network)

    joined = _joined(plan, schedule, measured)
    columns = receptions(forwarding)
    forth, back = np.zeros((2, measured.moments * measured.phases, len(columns)))
    if plan.cells is None:  # the slotframe begins with a timeslot for beacons, and is padded to visit every channel
        starts = 1 + np.arange(measured.phases) * coprime_from(int(plan.length) + 1, measured.phases)
    else:
        starts = np.arange(measured.phases) * int(plan.length)
    for column, (cell, listener) in enumerate(columns):
        channel = (starts + cell.slot + cell.channel) % measured.phases
        place = cell.slot, cell.channel
        both = joined[network.index[cell.node]] & joined[network.index[listener]]
        forth[:, column] = (measured.success(cell.node, listener, senders[place])[:, channel] * both[:, None]).ravel()
        if network.acks:
            back[:, column] = measured.success(listener, cell.node, acknowledging[place])[:, channel].ravel()
    return Conditions(forth, back, measured.phases), list(_cautions(trace, plan, columns, measured, joined))


def _joined(plan: Plan, schedule: list[NodeCell], measured: Measurements) -> Flags:
    """Say by node and moment whether the node is in the network: a time source must be in it, and be heard."""
    names = plan.scenario.network.nodes
    joined = np.ones((len(names), measured.moments), bool)
    time = timekeeping(plan, schedule)
    beacons = nx.DiGraph((source, node) for node in time.source for source in time.sources(node))
    for node in nx.topological_sort(beacons):
        if heard := [joined[each] & measured.of(names[each], names[node])[0].any(1) for each in time.sources(node)]:
            joined[node] = np.any(heard, axis=0)
    return joined


def _hopping_sequence(trace: Trace, name: str, schedule: list[NodeCell], chosen: Sequence[int] | None) -> Sequence[int]:
    """Return the `chosen` channels, or else those of the `trace` in the standard's order. It may name none."""
    present = {channel for burst in trace.bursts for channel in burst.channels}
    if missing := [str(channel) for channel in chosen or () if channel not in present]:
        raise InputError(f"--hopping: {name} has nothing on channel {', '.join(missing)}; name only measured channels")
    channels = chosen or [each for each in HOPPING_SEQUENCE if each in present] + sorted(present - {*HOPPING_SEQUENCE})
    if channels and (needed := 1 + max(cell.channel for cell in schedule)) > len(channels):
        raise InputError(
            f"{'--hopping' if chosen else name}: it covers {count(len(channels), 'channel')}, but the plan uses "
            f"{needed}; solve it with fewer --channels"
        )
    return channels


def _require_covered(trace: Trace, name: str, plan: Plan, schedule: list[NodeCell]) -> None:
    if reason := unsupported(plan, schedule):
        cause, fix = reason
        raise InputError(f"{name}: a trace of TSCH radios cannot test this plan: {cause}; {fix}, or omit the trace")
    if missing := sorted({cell.node for cell in schedule} - set(trace.nodes)):
        raise InputError(f"{name}: it has no node {first_few(missing)}; give a trace of the site that the plan is for")


def _cautions(
    trace: Trace, plan: Plan, columns: list[tuple[NodeCell, str]], measured: Measurements, joined: Flags
) -> Iterator[str]:
    network = plan.scenario.network
    links = {(cell.node, listener): None for cell, listener in columns}
    if silent := [f"{tail} -> {head}" for tail, head in links if not measured.of(tail, head)[0].any()]:
        yield f"nothing was heard in this trace on {first_few(silent)}, so every packet is lost there"
    busy = {name: None for link in links for name in link}
    if absent := [name for name in busy if not joined[network.index[name]].all()]:
        yield f"for some of the time, no beacon gets to {first_few(absent)}; a node is then out of the network"
    if not measured.channels:
        yield "the trace names no channels, so its rows count on all of them, and both ways where only one is listed"
    periods = {cell.period(plan.scenario.timing) for cell in plan.cells or ()}
    if (shared := max((math.gcd(period, measured.phases) for period in periods), default=1)) > 1:
        yield (
            f"some cells visit only {measured.phases // shared} of the {measured.phases} channels; to visit them all, "
            "give --hopping a number of channels that has no factor in common with the periods"
        )
    measured_at = dict(zip(network.nodes, network.peak_power, strict=True))
    rows = (row for burst in trace.bursts for row in burst.heard.values())
    measured_at |= {row.sender: 10 ** (row.power / 10) for row in rows if row.power is not None}
    quieter = sorted({cell.node for cell, _ in columns if cell.sent.power_mw < 0.99 * measured_at[cell.node]})
    if quieter:
        yield f"the trace was measured at more power than the plan gives {first_few(quieter)}, so it flatters them"
    if drowned := [f"{tail} -> {head}" for tail, head in sorted(measured.drowned)]:
        yield (
            f"on some channels or at some times, other senders drown {first_few(drowned)}; "
            "import this trace and plan again, so that slots hold at its weakest and strongest levels"
        )
