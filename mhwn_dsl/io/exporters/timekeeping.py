"""Choose each node's time sources, and the turn in which each source sends its beacon."""

from collections import defaultdict
from dataclasses import dataclass, field

import networkx as nx
import numpy as np
from scipy.sparse import csgraph, csr_array

from mhwn_dsl.io.exporters.cells import HOPPING_SEQUENCE, NodeCell, coprime_from, delivery_ratios, power_in
from mhwn_dsl.network import Network, Plan
from mhwn_dsl.network.arrays import Flags, Floats, Ints, meets

# Beside the cost of a link's losses. A source that is no neighbour on a route is one more thing that can fail,
# and a node without cells may never be switched on.
OFF_ROUTE_COST = 10
IDLE_SOURCE_COST = 1000
# For each relay on which both time sources of a node depend.
SHARED_RELAY_COST = 20
# In place of all those, for a time source that the node has already.
KEPT_SOURCE_COST = 1e-3


@dataclass(frozen=True)
class TimeSources:
    """The time sources, by node number. A source sends its beacon in the beacon cells `turn` modulo `period`."""

    roots: list[int] = field(default_factory=list)  # the backbone, or else one coordinator
    source: dict[int, int] = field(default_factory=dict)
    second: dict[int, int] = field(default_factory=dict)  # for when the first is silent; together they form no loop
    turn: dict[int, int] = field(default_factory=dict)
    period: int = 1

    def sources(self, node: int) -> list[int]:
        """List the time sources of a `node`, beginning with the first."""
        return [sources[node] for sources in (self.source, self.second) if node in sources]


@dataclass(frozen=True, kw_only=True)
class Timekeeping(TimeSources):
    """The time sources that were chosen for a plan. In `source`, each node comes after its own source."""

    power: Floats  # of each node, in mW
    unreached: list[str]  # nodes that have cells, and no path for beacons from a root


def timekeeping(
    plan: Plan, schedule: list[NodeCell], channels: int = len(HOPPING_SEQUENCE), earlier: TimeSources = TimeSources()
) -> Timekeeping:
    """Choose the time sources of a plan. A node sends beacons at its planned power, or else at full power.

    Args:
        plan: A valid plan.
        schedule: Its cells.
        channels: The length of the hopping sequence. The beacons of each source come to all of its channels.
        earlier: The sources in the network that the plan is to change. They are kept where possible.
    """
    network = plan.scenario.network
    power = network.peak_power.copy()
    for cell in schedule:
        if cell.sends or network.acks:
            power[network.index[cell.node]] = power_in(cell, network)
    roots = [network.index[name] for name in plan.scenario.backbone]
    busy = np.zeros(len(network.nodes), bool)
    busy[[*roots, *(network.index[cell.node] for cell in schedule)]] = True
    graph = _beacon_links(plan, schedule, busy, power)
    roots = roots or [node for node in earlier.roots if busy[node]][:1] or [_coordinator(network, graph, busy)]
    cost, parent, _ = csgraph.dijkstra(
        _preferring(earlier.source, graph, busy), indices=roots, return_predecessors=True, min_only=True
    )
    source = {node: int(parent[node]) for node in np.argsort(cost, kind="stable").tolist() if parent[node] >= 0}
    second = _second_sources(plan, _preferring(earlier.second, graph, busy), roots, source)
    turn = _turns(network, [*source.items(), *second.items()], power, earlier.turn)
    period = coprime_from(max(1 + max(turn.values(), default=0), earlier.period), channels)
    unreached = [network.nodes[node] for node in np.flatnonzero(busy & np.isinf(cost))]
    return Timekeeping(roots, source, second, turn, period, power=power, unreached=unreached)


def single_failures(plan: Plan, time: Timekeeping) -> dict[str, str]:
    """Name, for each stream of a `plan` that has one, a node whose loss takes the `time` from all its paths."""
    network = plan.scenario.network
    # The nodes without which each node has no time, itself included.
    needs: dict[int, set[int]] = {root: set() for root in time.roots}
    for node in nx.topological_sort(nx.DiGraph([*time.source.items(), *time.second.items()]).reverse()):
        if node not in needs:
            needs[node] = {node} | set.intersection(*(needs[source] for source in time.sources(node)))
    streams = {stream.id: stream for stream in plan.scenario.streams}
    found = {}
    for (name, _), paths in _paths(plan).items():
        ends = {network.index[end] for end in (streams[name].source, *streams[name].destinations)}
        each = [{other for node in path for other in needs.get(node, ())} for path in paths]
        if len(paths) > 1 and (shared := set.intersection(*each) - ends):
            found[name] = network.nodes[min(shared)]
    return found


def _paths(plan: Plan) -> dict[tuple[str, int | None], list[set[int]]]:
    """Return the nodes on each path of a periodic `plan`, by stream and packet."""
    index = plan.scenario.network.index
    nodes: dict[tuple[str, int | None], dict[int, set[int]]] = defaultdict(lambda: defaultdict(set))
    for cell in plan.cells or ():
        nodes[cell.stream, cell.packet][cell.path].update(index[name] for name in (cell.node, *cell.receivers))
    return {key: list(paths.values()) for key, paths in nodes.items()}


def _preferring(kept: dict[int, int], graph: csr_array, busy: Flags) -> csr_array:
    """Return the `graph` with almost no cost on the link from each node's `kept` source, if that is still `busy`."""
    graph = graph.copy()
    for node, source in kept.items():
        if busy[source] and graph[source, node]:
            graph[source, node] = KEPT_SOURCE_COST
    return graph


def _needing_second_source(plan: Plan, relays: dict[int, set[int]]) -> list[int]:
    """List the nodes of a `plan` that should have a second source, the most urgent first, given their time `relays`."""
    shared: set[int] = set()  # by all paths of a stream
    spare: set[int] = set()  # on one of several
    exposed: set[int] = set()  # to the loss of a node that their stream does not need
    for paths in _paths(plan).values():
        if len(paths) > 1:
            shared |= set.intersection(*paths)
            spare |= {relay for path in paths for node in path for relay in relays.get(node, ())}
        exposed |= {relay for node in paths[0] if relays.get(node, set()) - paths[0] for relay in relays[node]}
    # A root does not fail, so a node that follows one comes last, and only if it has two paths of its own.
    ranked = [node for group in (shared, spare, exposed) for node in relays if node in group and len(relays[node]) > 1]
    return [*dict.fromkeys(ranked), *(node for node in relays if node in shared and len(relays[node]) == 1)]


def _second_sources(plan: Plan, graph: csr_array, roots: list[int], source: dict[int, int]) -> dict[int, int]:
    """Choose second sources in the `graph` that do not depend on the node's first `source`, and close no loop."""
    relays: dict[int, set[int]] = {root: set() for root in roots}  # between a root and the node, itself included
    for node, first in source.items():
        relays[node] = relays[first] | {node}
    follows = nx.DiGraph(list(source.items()))
    heard = graph.T.tocsr()
    second = {}
    for node in _needing_second_source(plan, relays):
        excluded = nx.ancestors(follows, node) | {node, source[node]}
        row = slice(heard.indptr[node], heard.indptr[node + 1])
        costs = {
            other: cost + SHARED_RELAY_COST * len(relays[other] & relays[node])
            for other, cost in zip(heard.indices[row].tolist(), heard.data[row].tolist(), strict=True)
            if other in relays and other not in excluded and source[node] not in relays[other]
        }
        if costs:
            second[node] = min(costs, key=costs.__getitem__)
            follows.add_edge(node, second[node])
    return second


def _beacon_links(plan: Plan, schedule: list[NodeCell], busy: Flags, power: Floats) -> csr_array:
    """Return the cost of each link on which a beacon can be heard, by sender and listener."""
    network = plan.scenario.network
    pdr = delivery_ratios(plan.scenario)
    audible = meets(power[:, None] * network.gain, network.noise * network.threshold.min()) & (pdr > 0)
    on_route = np.zeros_like(audible)
    for node, peer, sends in {(cell.node, peer, cell.sends) for cell in schedule for peer in cell.peers}:
        link = network.index[peer], network.index[node]
        on_route[link] = True
        # Under changed rules, the plan may use a link that the built-in ones do not have.
        audible[link] |= network.acks or not sends
    tail, head = np.nonzero(audible)
    extra = OFF_ROUTE_COST * ~on_route[tail, head] + IDLE_SOURCE_COST * ~busy[tail]
    return csr_array((np.maximum(pdr[tail, head], 1e-3) ** -2 + extra, (tail, head)), shape=audible.shape)


def _coordinator(network: Network, graph: csr_array, busy: Flags) -> int:
    """Choose, among the nodes whose beacons spread furthest, the one at which most streams begin or end."""
    ends = network.destination.sum(0) + np.bincount(network.source, minlength=len(network.nodes))
    candidates: list[int] = np.flatnonzero(busy).tolist()
    _, component = csgraph.connected_components(graph, connection="strong")
    members = {component[node]: node for node in candidates}
    reach = {part: busy[csgraph.breadth_first_order(graph, node)[0]].sum() for part, node in members.items()}
    return max(candidates, key=lambda node: (reach[component[node]], ends[node]))


def _turns(network: Network, pairs: list[tuple[int, int]], power: Floats, kept: dict[int, int]) -> dict[int, int]:
    """Give each source its `kept` turn, or else the first, in which all `pairs` of a node and its source still hear."""
    child, parent = np.array(pairs, np.int64).reshape(-1, 2).T
    # A receiver may lock on to any beacon that it can decode, also where the plan does not allow for that.
    lock_on = min(network.lock_on, network.noise * network.threshold.min())
    # For each child, how much interference it can still take in its source's turn.
    room = power[parent] * network.gain[parent, child] / network.threshold.min() - network.noise

    def stray(senders: Ints, listeners: Ints) -> Floats:
        """Return the interference, which is infinite where a listener would lock on, or is itself the sender."""
        level = power[senders] * network.strongest[senders, listeners]
        return np.where((level >= lock_on) | (senders == listeners), np.inf, level)

    turn = np.full(len(network.nodes), -1)
    for sender in sorted(np.unique(parent), key=lambda sender: sender not in kept):
        wanted = kept.get(sender, 0)
        own = parent == sender
        served = turn[parent] >= 0
        others = np.flatnonzero(turn >= 0)
        # What the sender's children hear in each turn, including a new one that nobody has yet.
        heard = np.zeros((max(turn.max(), wanted) + 2, own.sum()))
        np.add.at(heard, turn[others], stray(others[:, None], child[own]))
        caused = stray(sender, child)
        fits = (heard <= room[own]).all(1)
        fits[turn[parent[served & (caused > room)]]] = False
        fits[-1] = True
        turn[sender] = wanted if fits[wanted] else fits.argmax()
        sharing = turn[parent] == turn[sender]
        room[sharing & ~own] -= caused[sharing & ~own]
        room[own] -= heard[turn[sender]]
    return {int(sender): int(turn[sender]) for sender in np.unique(parent)}
