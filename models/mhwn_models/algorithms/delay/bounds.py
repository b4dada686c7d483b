"""Bounds on the delay that need no search."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from mhwn_dsl import InfeasibleError, Problem, Scenario
from mhwn_dsl.network import Network
from mhwn_dsl.solver import Floats, Ints
from mhwn_models.algorithms.delay.hops import Hops
from mhwn_models.schedules.unrolling import packets_a_slot
from mhwn_models.structure.slot_rules import rules_over
from mhwn_models.traffic.radios import channel_count, radios_by_node

Soonest = dict[tuple[int, int], int]
"""The least delay of each (stream, node) that counts."""


def soonest(problem: Problem, hops: Hops | None) -> Soonest:
    """Return the least delays in a `problem`, on the routes of `hops`, or on any routes if that is None.

    A packet takes a slot for each hop, after those ahead of it have left. Under a reliability, it may need every cell
    that serves it on a lossy link.
    """
    network = problem.network
    radios = _radios(problem).max()
    queue = np.ceil(network.volume / max(packets_a_slot(network).max() * radios, 1)) - 1
    least = _distances(network, np.zeros(len(queue))) + queue[:, None]
    if network.reliability.any() and radios == 1:
        least = np.maximum(least, _distances(network, network.reliability))
    if hops is None:
        nearest = np.argsort(np.where(network.destination, least, np.inf), axis=1, kind="stable")
        goals = [(stream, node) for stream, row in enumerate(nearest) for node in row[: network.reach[stream]].tolist()]
    else:
        goals = hops.goals
        table = hops.table
        np.maximum.at(least, (table.stream, table["head"]), _cells_up_to(hops) if radios == 1 else 0)
    return {goal: int(least[goal]) for goal in goals if np.isfinite(least[goal])}


def require_deadlines_in_reach(scenario: Scenario, least: Soonest, hops: Hops | None) -> None:
    """Raise InfeasibleError if a deadline is below the `least` delay on the routes of `hops`, or on any if None."""
    where = "on any route"
    if hops is not None:
        where = "on the route of this frame" + ", with its retry cells" * hops.has_retries
    for (number, node), slots in least.items():
        stream = scenario.streams[number]
        if slots > (deadline := scenario.timing.given_deadline.get(stream.id, slots)):
            advice = "lower the reliability" if stream.reliability else "shorten the route"
            raise InfeasibleError(
                f"Stream {stream.id!r} needs at least {slots} slots to reach {scenario.network.nodes[node]!r} {where}, "
                f"but its deadline is {deadline}. Raise the deadline, or {advice}."
            )


def least_delay_bound(problem: Problem, least: Soonest, length: float, total: bool, hops: Hops | None) -> float:
    """Bound the worst or `total` delay of a `problem` from the `least` delays, on the routes of `hops` or on any.

    `length` bounds the length of every frame. It bounds the worst delay too, or the slots up to it would be a frame.
    Where a destination gets one packet a slot, the packets also arrive one after another.
    """
    network = problem.network
    queues: dict[object, list[int]] = defaultdict(list)
    one_by_one = _one_by_one(problem, {node for _, node in least}, hops)
    for (stream, node), slots in sorted(least.items(), key=lambda item: item[1]):
        certain = hops is not None or network.reach[stream] == network.destination[stream].sum()
        queue = queues[node if node in one_by_one and certain else (stream, node)]
        queue.append(max(slots, queue[-1] + 1) if queue else slots)
    times = [time for queue in queues.values() for time in queue]
    worst = max(*times, length)
    return sum(times) + worst - max(times) if total else worst


def busiest_node(problem: Problem, hops: Hops) -> float:
    """Bound the length of any frame of a `problem` with these `hops`. Slots add up only over links that take turns."""
    network = problem.network
    table = hops.table
    links = np.unique(table.link)
    take_turns = rules_over(problem, links).take_turns
    cells = np.unique(np.column_stack([table.packet, table.retry, table["tail"]]), axis=0)[:, -1]
    packets = np.array([np.bincount(nodes, minlength=len(network.nodes)) for nodes in (cells, table["head"])])
    sending, receiving = np.ceil(packets / packets_a_slot(network).max())
    most = sending.max()
    for node in np.argsort(-(sending + receiving), kind="stable").tolist():
        entering = network.head[links] == node
        if sending[node] + receiving[node] > most and take_turns(links[entering | (network.tail[links] == node)]):
            most = sending[node] + receiving[node]
        elif receiving[node] > most and take_turns(links[entering]):
            most = receiving[node]
    return float(np.ceil(most / _radios(problem).max()))


def _one_by_one(problem: Problem, nodes: set[int], hops: Hops | None) -> set[int]:
    """Those of the nodes that cannot get two packets in one slot. Packets that share retry cells can have one delay."""
    network = problem.network
    if packets_a_slot(network).max() != 1 or (network.acks and network.reliability.any()):
        return set()
    links = np.flatnonzero(np.isin(network.head, list(nodes)) if hops is None else hops.uses.any(axis=0))
    rules = rules_over(problem, links)
    return {
        node for node in nodes if _radios(problem)[node] == 1 and rules.take_turns(links[network.head[links] == node])
    }


def _radios(problem: Problem) -> Ints:
    return radios_by_node(problem.scenario, problem.options.get("radios", 1), channel_count(problem))


def _cells_up_to(hops: Hops) -> Ints:
    """Return, for each hop, how many cells its packet may need from its source to the end of that hop."""
    table = hops.table
    network = hops.plan.scenario.network
    if not (network.acks and hops.has_retries):
        return table.depth
    lossy = network.chance[table["tail"], table["head"]] < 1
    cells = np.where(lossy, np.bincount(table.link)[table.link], 1) * (table.retry == 0)
    for hop, before in enumerate(table.before.tolist()):
        if before >= 0:
            cells[hop] += cells[before]
    return cells


def _distances(network: Network, reliability: Floats) -> Floats:
    """(stream, node): the fewest cells from the source, where each hop alone must reach the stream's `reliability`."""
    found = {}
    size = len(network.nodes)
    keys = list(zip(network.source.tolist(), reliability.tolist(), strict=True))
    for (source, asked), forwards in dict(zip(keys, network.may_send, strict=True)).items():
        tail, head = (end[forwards[network.tail]] for end in (network.tail, network.head))
        graph = sparse.csr_matrix((_fewest_cells(network.chance[tail, head], asked), (tail, head)), (size, size))
        found[source, asked] = dijkstra(graph, indices=source)
    return np.array([found[key] for key in keys])


def _fewest_cells(chance: Floats, reliability: float) -> Floats:
    """Return the attempts with which a packet crosses links of this `chance`, to within the verifier's tolerance."""
    with np.errstate(divide="ignore"):
        return np.ceil(np.log(1 - reliability + 2e-9) / np.log1p(-chance)).clip(min=1)
