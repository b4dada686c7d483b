"""From the kernel's counts to figures for streams and nodes."""

from collections import Counter, defaultdict
from collections.abc import Mapping

from scipy.special import betaincinv

from mhwn_dsl.io.exporters.forwarding import Forwarding
from mhwn_dsl.network import Plan
from mhwn_dsl.simulation.kernel import State
from mhwn_dsl.simulation.result import CONFIDENCE, NodeResult, StreamResult


def stream_results(
    plan: Plan, forwarding: Forwarding, state: State, frames: int, chances: Mapping[str, float]
) -> dict[str, StreamResult]:
    """Return each stream's result from the `state` after so many `frames`. `chances` come from the verifier."""
    queues = defaultdict(list)
    for number, queue in enumerate(forwarding.queues):
        queues[forwarding.flows[queue.flow].stream.id, queue.node].append(number)
    results = {}
    for stream in plan.scenario.streams:
        at = {name: queues[stream.id, name] for name in stream.destinations}
        arrived = {name: int(state.arrived[own].sum()) for name, own in at.items()}
        mean = {
            name: float(state.total_latency[own].sum() / arrived[name]) for name, own in at.items() if arrived[name]
        }
        needed = sorted(at, key=lambda name: (-arrived[name], mean.get(name, 0)))[: stream.reach]
        reached = [name for name in needed if arrived[name]]
        packets = frames * round(stream.volume)
        delivery = arrived[needed[-1]] / packets
        on_time = sorted(int(state.on_time[own].sum()) for own in at.values())[-stream.reach] / packets
        results[stream.id] = StreamResult(
            delivery=delivery,
            interval=_interval(delivery, frames, (1 - CONFIDENCE) / sum(map(bool, at.values()))),
            destination=needed[-1],
            chance=chances.get(stream.id),
            reliability=stream.reliability or None,
            mean_latency=max((mean[name] for name in reached), default=None),
            worst_latency=max((int(state.worst_latency[at[name]].max()) for name in reached), default=None),
            deadline=(deadline := plan.scenario.timing.given_deadline.get(stream.id)),
            on_time=None if deadline is None else on_time,
        )
    return results


def _interval(share: float, trials: int, risk: float) -> tuple[float, float]:
    """Return the Clopper-Pearson interval. A frame is one trial, since its packets compete for the same cells."""
    hits = share * trials
    low = betaincinv(hits, trials - hits + 1, risk / 2) if share > 0 else 0
    high = betaincinv(hits + 1, trials - hits, 1 - risk / 2) if share < 1 else 1
    return float(low), float(high)


def node_results(plan: Plan, forwarding: Forwarding, state: State, frames: int) -> dict[str, NodeResult]:
    """Return each node's result from the `state` after so many `frames`."""
    cells = {(name, sending.cell.slot) for sending in forwarding.sendings for name in sending.listeners}
    listening = Counter(name for name, _ in cells)
    results = {}
    for number, name in enumerate(plan.scenario.network.nodes):
        sending = float(state.sent[number] / frames)
        on_air = min(1.0, (sending + listening[name]) / plan.length)
        results[name] = NodeResult(int(state.peak[number]), sending, listening[name], on_air)
    return results
