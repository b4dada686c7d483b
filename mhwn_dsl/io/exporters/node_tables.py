"""The forwarding tables as each node holds them, in the structures of app/mhwn-plan.h."""

from dataclasses import dataclass, field

from mhwn_dsl.io.exporters.c_source import c_struct
from mhwn_dsl.io.exporters.forwarding import Forwarding
from mhwn_dsl.network import Network

NONE = 0xFFFF


@dataclass
class NodeTables:
    """The rows of one node, as C initialisers of `mhwn_queue`, `mhwn_hop` and `mhwn_cell`, and the room they need."""

    queues: list[str] = field(default_factory=list)
    hops: list[str] = field(default_factory=list)
    cells: list[str] = field(default_factory=list)
    packets: int = 0  # the places that hold data, which come first
    places: int = 0
    counters: int = 0


def node_tables(forwarding: Forwarding, network: Network) -> list[NodeTables]:
    """Split the `forwarding` tables among the nodes of the `network`, in the order of the nodes."""
    tables = {name: NodeTables() for name in network.nodes}
    stream_number = {name: number for number, name in enumerate(network.streams)}

    def peer(name: str) -> int:
        """Without acknowledgements a cell is a broadcast, since TSCH would acknowledge anything else."""
        return network.index[name] if network.acks else NONE

    local_hop: dict[int | None, int] = {None: NONE}
    for queue in sorted(forwarding.queues, key=lambda queue: not queue.hops):
        own = tables[queue.node]
        stream = stream_number[forwarding.flows[queue.flow].stream.id]
        delivers = int(network.destination[stream, network.index[queue.node]])
        own.queues.append(
            c_struct(queue.flow, stream, own.places, queue.size, len(own.hops), len(queue.hops), delivers)
        )
        own.places += queue.size
        own.packets += queue.size * bool(queue.hops)
        for number in queue.hops:
            hop = forwarding.hops[number]
            listener = forwarding.queues[hop.targets[0]].node
            local_hop[number] = len(own.hops)
            own.hops.append(c_struct(len(own.queues) - 1, own.counters, hop.lag, hop.attempts, peer(listener)))
            own.counters += queue.size
    for cell, listeners, own_hop, _ in forwarding.sendings:
        tables[cell.node].cells.append(c_struct(cell.slot + 1, cell.channel, 1, peer(listeners[0]), local_hop[own_hop]))
        for name in listeners:
            tables[name].cells.append(c_struct(cell.slot + 1, cell.channel, 0, NONE, NONE))
    return list(tables.values())
