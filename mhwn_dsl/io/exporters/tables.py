"""A frame or a periodic plan as the table of each node."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import count

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.exporters.addresses import addresses
from mhwn_dsl.io.exporters.forwarding import FRAMES_AHEAD, forwarding
from mhwn_dsl.io.exporters.node_table import (
    NONE,
    Action,
    CellRow,
    HopRow,
    NodeTable,
    QueueRow,
    Role,
    Timekeeper,
    stream_key,
)
from mhwn_dsl.io.exporters.packets import Packet, packets
from mhwn_dsl.io.exporters.tsch import TschSchedule
from mhwn_dsl.io.exporters.validity import require_one_listener
from mhwn_dsl.network import Plan
from mhwn_dsl.network.entries import Stream
from mhwn_dsl.network.units import decibels

Tables = dict[str, NodeTable]
"""By the id of the node."""


def node_tables(plan: Plan, tsch: TschSchedule, pan_id: int) -> Tables:
    """Return the tables of a valid `plan` with this `tsch` schedule, for a network with this `pan_id`."""
    address = addresses(plan.scenario)
    tables = {}
    for node, name in enumerate(tsch.links):
        power_dbm = round(decibels(tsch.time.power[node]))
        tables[name] = NodeTable(address[node], pan_id, power_dbm, _timekeeper(tsch, node, address))
        tables[name].cells[tsch.beacon] = CellRow(Action.BEACON)
    _require_distinct_flows(plan)
    require_one_listener(plan, tsch.cells)
    if plan.cells is None:
        _add_frame(tables, plan, tsch)
        return tables
    for name, own in sorted(packets(plan).items()):  # the order of the scenario's streams must not change a table
        ahead = max(packet.start - packet.release for packet in own) // plan.scenario.timing.period[name] + 1
        for packet in own:
            _add_packet(tables, plan, packet, ahead)
    return tables


def _timekeeper(tsch: TschSchedule, node: int, address: list[bytes]) -> Timekeeper:
    time = tsch.time
    role = Role.FOLLOWER
    if node in time.roots:
        role = Role.ROOT if len(time.roots) == 1 else Role.WIRED_ROOT
    # A node that has no use for the number of turns does not hold it, so that its table stays when that changes.
    turns = time.period if node in time.turn or node in time.second else 1
    return Timekeeper(role, [address[source] for source in time.sources(node)], time.turn.get(node, NONE), turns)


def _flow_key(stream: str, number: int) -> int:
    """Return what stands on the air for one of a stream's flows. It is the same in every plan."""
    return (stream_key(stream) + number) % 2**32


def _require_distinct_flows(plan: Plan) -> None:
    flows = {(cell.stream, cell.packet or 0) for cell in plan.cells or ()}
    flows |= {(stream.id, number) for stream in plan.scenario.streams for number in range(round(stream.volume))}
    owner: dict[int, str] = {}
    for name, number in sorted(flows):
        if (other := owner.setdefault(_flow_key(name, number), name)) != name:
            raise InputError(f"the streams {other!r} and {name!r} would have the same number on the air; rename one")


def _peer(tables: Tables, plan: Plan, listener: str) -> bytes | None:
    """Return the address of a `listener`. Without `acks` it is None, since TSCH acknowledges all but broadcasts."""
    return tables[listener].address if plan.scenario.network.acks else None


def _add_frame(tables: Tables, plan: Plan, tsch: TschSchedule) -> None:
    """Add the queues and cells by which the simulation forwards a frame."""
    found = forwarding(plan, tsch.cells)
    period = tsch.timeslots
    numbers: dict[str, Iterator[int]] = defaultdict(count)
    keys = [_flow_key(flow.stream.id, next(numbers[flow.stream.id])) for flow in found.flows]
    own_number: dict[int | None, int] = {None: NONE}
    for queue in found.queues:
        stream = found.flows[queue.flow].stream
        row = QueueRow(
            keys[queue.flow],
            stream_key(stream.id),
            period,
            start=1,
            lead=0,
            size=queue.size,
            ahead=FRAMES_AHEAD * round(stream.volume) * (queue.node == stream.source),
            delivers=queue.node in stream.destinations,
            wired=False,
        )
        hops = [
            HopRow((hop.lag + 1) * period - 1, hop.attempts, _peer(tables, plan, found.queues[hop.targets[0]].node))
            for hop in (found.hops[number] for number in queue.hops)
        ]
        own_number.update(zip(queue.hops, tables[queue.node].add_queue(row, hops), strict=True))
    action = Action.SEND_ANY if plan.scenario.network.acks else Action.SEND
    for cell, listeners, own, *_ in found.sendings:
        place = period, cell.slot + 1
        peer = _peer(tables, plan, listeners[0])
        tables[cell.node].cells[place] = CellRow(action, cell.channel, peer, own_number[own])
        for name in listeners:
            tables[name].cells[place] = CellRow(Action.LISTEN, cell.channel)


def recipients(plan: Plan, stream: Stream) -> list[str]:
    """List the nodes of a periodic `plan` whose application is handed the packets of a `stream`.

    They are its destinations. If it ends on the backbone, so are the nodes there that send a stream after it.
    """
    backbone = set(plan.scenario.backbone)
    if backbone.isdisjoint(stream.destinations):
        return list(stream.destinations)
    following = (each.source for each in plan.scenario.streams if each.after == stream.id)
    return [*stream.destinations, *sorted(backbone.intersection(following))]


def _add_packet(tables: Tables, plan: Plan, packet: Packet, ahead: int) -> None:
    """Add the queues and cells of a `packet`. Its source may hold so many of the stream's packets `ahead` of time.

    The copies on all paths share a node's queue, so the node hands on and delivers whichever copy comes first.
    """
    stream, _, period, release, _ = packet
    cells = sorted(packet.cells, key=lambda cell: cell.slot)
    start = packet.start
    delivering = recipients(plan, stream)
    last = dict.fromkeys((stream.source, *delivering), start)
    last |= {name: cell.slot for cell in cells for name in (cell.node, *cell.receivers)}
    wired = [name for name in last if name in plan.scenario.backbone]
    for name in last:
        # The backbone is one node, so what any part of it has or waits for, all parts do.
        together = wired if name in wired else [name]
        onward = defaultdict(list)
        for cell in cells:
            if cell.node == name:
                onward[tuple(sorted(cell.receivers))].append(cell)
        row = QueueRow(
            _flow_key(stream.id, packet.number),
            stream_key(stream.id),
            period,
            start=start % period,
            lead=start - release if name == stream.source and stream.after is None else NONE,
            size=(max(last[each] for each in together) - start) // period + 1 + ahead * (stream.source in together),
            ahead=ahead * (name == stream.source),
            delivers=name in delivering,
            wired=len(together) > 1,
        )
        peers = [_peer(tables, plan, receivers[0]) for receivers in onward]
        hops = [HopRow(own[-1].slot - start, len(own), peer) for own, peer in zip(onward.values(), peers, strict=True)]
        for number, own, peer in zip(tables[name].add_queue(row, hops), onward.values(), peers, strict=True):
            for cell in own:
                tables[name].cells[period, cell.slot % period] = CellRow(Action.SEND, cell.channel, peer, number)
                for listener in cell.receivers:
                    tables[listener].cells[period, cell.slot % period] = CellRow(Action.LISTEN, cell.channel)
    # A node knows the time only when it wakes. The source must know when to ask for a packet, and when it is too late.
    for slot in (start,) if stream.after else (release - 1, start):
        tables[stream.source].cells.setdefault((period, slot % period), CellRow(Action.WAKE))
