"""The forwarding tables of a periodic plan. A frame is one cycle, and each packet of the cycle is a flow."""

from collections import defaultdict
from collections.abc import Iterator

import networkx as nx

from mhwn_dsl.io.exporters.cells import Cell as RadioCell
from mhwn_dsl.io.exporters.flows import Flow
from mhwn_dsl.io.exporters.forwarding import Forwarding, Hop, Queue, Sending
from mhwn_dsl.network import Plan
from mhwn_dsl.network.cells import Cell
from mhwn_dsl.verifier.periodic import Packets

Attempts = list[tuple[int, Cell]]
"""The cells of one packet, each after its slot from the start of the cycle."""


def holders(plan: Plan) -> dict[str, str]:
    """Return whose queues hold the packets of each node. The backbone of a periodic `plan` uses its first node's."""
    wired = () if plan.cells is None else plan.scenario.backbone
    return {node.id: wired[0] if node.id in wired else node.id for node in plan.scenario.nodes}


def periodic_forwarding(plan: Plan) -> Forwarding:
    """Build the tables of a valid periodic `plan`. Each cell serves only the packet that it was planned for."""
    holder = holders(plan)
    packets = list(_packets(plan))
    cycle = plan.scenario.timing.cycle
    # Every packet keeps its places until the last cell of its cycle is over.
    lag = max(max([flow.made, *(slot for slot, _ in attempts)]) for flow, attempts in packets) // cycle
    tables = Forwarding([flow for flow, _ in packets], [], [], [])
    for number, (flow, attempts) in enumerate(packets):
        onward: dict[str, dict[object, Attempts]] = defaultdict(lambda: defaultdict(list))
        for slot, cell in attempts:
            onward[holder[cell.node]][cell.node, cell.receivers, cell.path].append((slot, cell))
        nodes = dict.fromkeys(holder[name] for name in flow.route)
        place = {node: len(tables.queues) + offset for offset, node in enumerate(nodes)}
        for node in nodes:
            queue = Queue(node, number, lag + 1)
            tables.queues.append(queue)
            for own in onward[node].values():
                hop = len(tables.hops)
                targets = tuple(place[holder[name]] for name in own[0][1].receivers)
                queue.hops.append(hop)
                tables.hops.append(Hop(place[node], targets, lag, len(own), None))
                tables.sendings.extend(_sending(cell, hop, *divmod(slot, cycle)) for slot, cell in own)
    tables.sendings.sort(key=lambda sending: sending.cell.slot)
    return tables


def _packets(plan: Plan) -> Iterator[tuple[Flow, Attempts]]:
    """Yield the flow and the attempts of each packet of a cycle. A packet follows the one that it waits for."""
    timing = plan.scenario.timing
    cells = defaultdict(list)
    for cell in plan.cells or ():
        if cell.receivers:
            cells[cell.stream, cell.packet].append(cell)
    streams = {stream.id: stream for stream in plan.scenario.streams if stream.id not in plan.left_out}
    chains = nx.DiGraph((stream.after, name) for name, stream in streams.items() if stream.after)
    chains.add_nodes_from(streams)
    planned = Packets(plan, frozenset(plan.changed_rules))
    by_packet = plan.options.get("repeat") == "cycle"
    numbers: dict[tuple[str | None, int], int] = {}
    for name in nx.topological_sort(chains):
        stream = streams[name]
        for packet, start in enumerate(range(0, timing.cycle, timing.period[name])):
            if by_packet:
                attempts = [(cell.slot, cell) for cell in cells[name, packet]]
            else:
                attempts = [(cell.slot + start, cell) for cell in cells[name, None]]
            route = nx.DiGraph((cell.node, head) for _, cell in attempts for head in cell.receivers)
            route.add_node(stream.source)
            release = made = (plan.releases or {})[timing.first[name]] + start
            if stream.after:
                made += int(planned.delivery(streams[stream.after], packet if by_packet else 0).latency)
            numbers[name, packet] = len(numbers)
            yield Flow(stream, route, {}, release, made, numbers.get((stream.after, packet))), attempts


def _sending(cell: Cell, hop: int, lag: int, slot: int) -> Sending:
    sender = RadioCell(cell.node, slot, cell.channel, True, cell.receivers, cell.stream, 1, cell.transmission(), None)
    return Sending(sender, cell.receivers, hop, None, lag)
