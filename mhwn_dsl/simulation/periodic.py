"""The forwarding tables of a periodic plan. A frame is one cycle, and each packet of the cycle is a flow."""

from collections import defaultdict
from collections.abc import Iterator

import networkx as nx

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.exporters.cells import node_cells
from mhwn_dsl.io.exporters.flows import Flow
from mhwn_dsl.io.exporters.forwarding import Forwarding, Hop, Queue, Sending
from mhwn_dsl.io.exporters.packets import packets
from mhwn_dsl.network import Cell, Plan
from mhwn_dsl.verifier.periodic import Packets

Attempts = list[tuple[int, Cell]]
"""The cells of one packet, each after its slot from the start of the cycle."""


def holders(plan: Plan) -> dict[str, str]:
    """Return whose queues hold the packets of each node. The backbone of a periodic `plan` uses its first node's."""
    wired = () if plan.cells is None else plan.scenario.backbone
    return {node.id: wired[0] if node.id in wired else node.id for node in plan.scenario.nodes}


def periodic_forwarding(plan: Plan) -> Forwarding:
    """Build the tables of a valid periodic `plan`. Each cell serves only the packet that it was planned for."""
    if not any(cell.receivers for cell in plan.cells or ()):
        raise InputError("the plan has no cells, so there is nothing to simulate; solve a scenario with radio traffic")
    holder = holders(plan)
    flows = list(_flows(plan))
    cycle = plan.scenario.timing.cycle
    # Every packet keeps its places until the last cell of its cycle is over.
    lag = max(max([flow.made, *(slot for slot, _ in attempts)]) for flow, attempts in flows) // cycle
    tables = Forwarding([flow for flow, _ in flows])
    for number, (flow, attempts) in enumerate(flows):
        onward: dict[str, dict[object, Attempts]] = defaultdict(lambda: defaultdict(list))
        for slot, cell in attempts:
            onward[holder[cell.node]][cell.node, cell.receivers, cell.path].append((slot, cell))
        nodes = dict.fromkeys(holder[name] for name in flow.route)
        place = {node: len(tables.queues) + offset for offset, node in enumerate(nodes)}
        place |= {name: place[holder[name]] for name in plan.scenario.backbone if holder[name] in place}
        tables.queue_at.append(place)
        for node in nodes:
            queue = Queue(node, number, lag + 1)
            tables.queues.append(queue)
            for own in onward[node].values():
                hop = len(tables.hops)
                targets = tuple(place[name] for name in own[0][1].receivers)
                queue.hops.append(hop)
                tables.hops.append(Hop(place[node], targets, lag, len(own), None))
                for slot, cell in own:
                    sender = next(node_cells(cell, slot % cycle))
                    tables.sendings.append(Sending(sender, cell.receivers, hop, None, slot // cycle))
    tables.sendings.sort(key=lambda sending: sending.cell.slot)
    return tables


def _flows(plan: Plan) -> Iterator[tuple[Flow, Attempts]]:
    """Yield the flow and the attempts of each packet of a cycle. A packet follows the one that it waits for."""
    by_stream = packets(plan)
    streams = {name: own[0].stream for name, own in by_stream.items()}
    chains = nx.DiGraph((stream.after, name) for name, stream in streams.items() if stream.after)
    chains.add_nodes_from(streams)
    planned = Packets(plan, frozenset(plan.changed_rules))
    numbers: dict[tuple[str | None, int], int] = {}  # of the flows, by stream and release
    for name in nx.topological_sort(chains):
        for stream, number, period, first_release, cells in by_stream[name]:
            route = nx.DiGraph((cell.node, head) for cell in cells for head in cell.receivers)
            route.add_node(stream.source)
            wait = int(planned.delivery(streams[stream.after], number).latency) if stream.after else 0
            for shift in range(0, plan.scenario.timing.cycle, period):
                release = first_release + shift
                numbers[name, release] = len(numbers)
                flow = Flow(stream, route, {}, release, release + wait, numbers.get((stream.after, release)))
                yield flow, [(cell.slot + shift, cell) for cell in cells]
