"""From the kernel's counts to figures for streams and nodes."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping

import numpy as np
from scipy.special import betaincinv

from mhwn_dsl.io.exporters.forwarding import Forwarding
from mhwn_dsl.network import Plan
from mhwn_dsl.network.entries import Stream
from mhwn_dsl.simulation.kernel import NONE
from mhwn_dsl.simulation.periodic import holders
from mhwn_dsl.simulation.playing import Counts
from mhwn_dsl.simulation.result import CONFIDENCE, PERCENTILES, NodeResult, StreamResult

Latencies = Counter[int]
"""How many packets arrived with each latency."""


def stream_results(
    plan: Plan, forwarding: Forwarding, counts: Counts, frames: int, chances: Mapping[str, float]
) -> dict[str, StreamResult]:
    """Return each stream's result from the `counts` of so many `frames`. `chances` come from the verifier."""
    # Packets that may each have their own destinations are judged apart, and all others together.
    apart = plan.cells is not None and plan.options.get("repeat") == "cycle"
    arrivals: dict[str, dict[int, dict[str, Latencies]]] = defaultdict(dict)  # by stream, group of packets and node
    made = Counter[str]()
    for flow, queue_at in zip(forwarding.flows, forwarding.queue_at, strict=True):
        stream = flow.stream
        made[stream.id] += int(counts.arrived[queue_at[stream.source]])
        group = arrivals[stream.id].setdefault(flow.release if apart else 0, {})
        for name in stream.destinations:
            group.setdefault(name, Counter()).update(counts.latencies.get(queue_at.get(name, NONE)))
    results = {}
    for stream in plan.scenario.streams:
        groups = list(arrivals[stream.id].values()) or [
            {name: Counter() for name in stream.destinations}
        ]  # if left out
        results[stream.id] = _stream_result(plan, stream, groups, frames, made[stream.id], chances.get(stream.id))
    return results


def _stream_result(
    plan: Plan, stream: Stream, groups: list[dict[str, Latencies]], frames: int, made: int, chance: float | None
) -> StreamResult:
    """Sum up the arrivals of a `stream` at each destination, for some `groups` of the packets that it has `made`."""
    timing = plan.scenario.timing
    if plan.cells is None:
        # A frame is one trial, since its packets compete for the same cells.
        deadline, due, trials = timing.given_deadline.get(stream.id), made, frames
    else:
        deadline, due, trials = timing.deadline[stream.id], frames * timing.cycle // timing.period[stream.id], made
    needed: list[Latencies] = [Counter() for _ in range(stream.reach)]  # from the best served destination down
    worst_served = []
    on_time = 0
    for group in groups:
        ranked = sorted(group.items(), key=lambda entry: (-entry[1].total(), _mean(entry[1])))
        for total, (_, latencies) in zip(needed, ranked, strict=False):
            total.update(latencies)
        worst_served.append(ranked[stream.reach - 1])
        on_time += sorted(_within(latencies, deadline or 0) for latencies in group.values())[-stream.reach]
    reached = [latencies for latencies in needed if latencies]
    delivery = needed[-1].total() / made if made else 0.0
    candidates = max(1, sum(map(bool, groups[0].values())))
    percentiles = np.max([_percentiles(latencies) for latencies in reached], axis=0).tolist() if reached else ()
    return StreamResult(
        delivery=delivery,
        interval=_interval(delivery, trials, (1 - CONFIDENCE) / candidates) if made else (0.0, 1.0),
        destination=min(worst_served, key=lambda entry: entry[1].total())[0],
        chance=chance,
        reliability=stream.reliability or None,
        mean_latency=max(map(_mean, reached), default=None),
        worst_latency=max(map(max, reached), default=None),
        deadline=deadline,
        on_time=None if deadline is None else on_time / due,
        percentiles=dict(zip(PERCENTILES, percentiles, strict=False)),
        packets=due,
    )


def _mean(latencies: Latencies) -> float:
    return sum(latency * packets for latency, packets in latencies.items()) / max(1, latencies.total())


def _within(latencies: Latencies, deadline: int) -> int:
    return sum(packets for latency, packets in latencies.items() if latency <= deadline)


def _percentiles(latencies: Latencies) -> list[int]:
    """Return, for each of the PERCENTILES, the least latency that this share of the packets does not exceed."""
    values = sorted(latencies)
    hundredfold = 100 * np.cumsum([latencies[value] for value in values])
    return [values[hundredfold.searchsorted(percent * latencies.total())] for percent in PERCENTILES]


def _interval(share: float, trials: int, risk: float) -> tuple[float, float]:
    """Return the Clopper-Pearson interval of a `share` of some `trials`, which misses the truth with this `risk`."""
    hits = share * trials
    low = betaincinv(hits, trials - hits + 1, risk / 2) if share > 0 else 0
    high = betaincinv(hits + 1, trials - hits, 1 - risk / 2) if share < 1 else 1
    return float(low), float(high)


def node_results(
    plan: Plan, forwarding: Forwarding, counts: Counts, frames: int, failed: Collection[str]
) -> dict[str, NodeResult]:
    """Return each node's result from the `counts` of so many `frames`. Those that have `failed` do nothing."""
    index = plan.scenario.network.index
    cells = {(name, sending.cell.slot) for sending in forwarding.sendings for name in sending.listeners}
    listening = Counter(name for name, _ in cells)
    results = {}
    for name, holder in holders(plan).items():
        sending = float(counts.sent[index[name]] / frames)
        on_air = min(1.0, (sending + listening[name]) / plan.length)
        results[name] = NodeResult(int(counts.peak[index[holder]]), sending, listening[name], on_air)
    return results | dict.fromkeys(failed, NodeResult(0, 0.0, 0, 0.0))
