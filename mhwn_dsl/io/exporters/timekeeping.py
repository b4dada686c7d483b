"""Who takes the time from whom, and when each time source has the beacon cell to itself."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph, csr_array

from mhwn_dsl.io.exporters.cells import Cell, coprime_from, delivery_ratios, power_in
from mhwn_dsl.network import Network, Plan
from mhwn_dsl.network.arrays import Flags, Floats, Ints, meets

# Beside the cost of a link's losses. A source that is no neighbour on a route is one more thing that can fail,
# and a node without cells may never be switched on.
OFF_ROUTE_COST = 10
IDLE_SOURCE_COST = 1000


@dataclass(frozen=True)
class Timekeeping:
    """A tree of time sources, by node number. A source sends its beacon in the frames `turn` modulo `period`."""

    coordinator: int
    source: dict[int, int]  # each node comes after its own source
    turn: dict[int, int]
    period: int
    power: Floats  # of each node, in mW
    unreached: list[str]  # nodes that have cells, and no path for beacons from the coordinator


def timekeeping(plan: Plan, schedule: list[Cell]) -> Timekeeping:
    """Choose time sources for a `plan` with this `schedule`. A node sends beacons at its planned or else full power."""
    network = plan.scenario.network
    power = network.peak_power.copy()
    for cell in schedule:
        if cell.sends or network.acks:
            power[network.index[cell.node]] = power_in(cell, network)
    busy = np.zeros(len(network.nodes), bool)
    busy[[network.index[cell.node] for cell in schedule]] = True
    graph = _beacon_links(plan, schedule, busy, power)
    coordinator = _coordinator(network, graph, busy)
    cost, parent = csgraph.dijkstra(graph, indices=coordinator, return_predecessors=True)
    source = {node: int(parent[node]) for node in np.argsort(cost, kind="stable").tolist() if parent[node] >= 0}
    turn = _turns(network, source, power)
    period = coprime_from(1 + max(turn.values(), default=0))
    unreached = [network.nodes[node] for node in np.flatnonzero(busy & np.isinf(cost))]
    return Timekeeping(coordinator, source, turn, period, power, unreached)


def _beacon_links(plan: Plan, schedule: list[Cell], busy: Flags, power: Floats) -> csr_array:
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


def _turns(network: Network, source: dict[int, int], power: Floats) -> dict[int, int]:
    """Give each source the first turn in which all children still hear their sources at the lowest threshold."""
    child = np.fromiter(source, np.int64)
    parent = np.fromiter(source.values(), np.int64)
    # A receiver may lock on to any beacon that it can decode, also where the plan does not allow for that.
    lock_on = min(network.lock_on, network.noise * network.threshold.min())
    # For each child, how much interference it can still take in its source's turn.
    room = power[parent] * network.gain[parent, child] / network.threshold.min() - network.noise

    def stray(senders: Ints, listeners: Ints) -> Floats:
        """Return the interference, which is infinite where a listener would lock on, or is itself the sender."""
        level = power[senders] * network.strongest[senders, listeners]
        return np.where((level >= lock_on) | (senders == listeners), np.inf, level)

    turn = np.full(len(network.nodes), -1)
    for sender in np.unique(parent):
        own = parent == sender
        served = turn[parent] >= 0
        others = np.flatnonzero(turn >= 0)
        # What the sender's children hear in each turn, including a new one that nobody has yet.
        heard = np.zeros((turn.max() + 2, own.sum()))
        np.add.at(heard, turn[others], stray(others[:, None], child[own]))
        caused = stray(sender, child)
        fits = (heard <= room[own]).all(1)
        fits[turn[parent[served & (caused > room)]]] = False
        fits[-1] = True
        turn[sender] = fits.argmax()
        sharing = turn[parent] == turn[sender]
        room[sharing & ~own] -= caused[sharing & ~own]
        room[own] -= heard[turn[sender]]
    return {int(sender): int(turn[sender]) for sender in np.unique(parent)}
