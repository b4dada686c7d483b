"""A frame or a periodic plan as the table of each node."""

from collections import Counter, defaultdict
from typing import NamedTuple

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.exporters.addresses import addresses
from mhwn_dsl.io.exporters.forwarding import FRAMES_AHEAD, forwarding, require_one_listener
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
from mhwn_dsl.io.exporters.tsch import TschSchedule
from mhwn_dsl.network import Plan
from mhwn_dsl.network.cells import Cell
from mhwn_dsl.network.entries import Stream
from mhwn_dsl.network.units import decibels

Tables = dict[str, NodeTable]
"""By the id of the node."""


class _Flow(NamedTuple):
    """One packet of a periodic stream, which repeats with its cells. Those are in order of time."""

    stream: Stream
    packet: int
    period: int
    release: int  # of the first stream of its chain
    cells: list[Cell]

    @property
    def start(self) -> int:
        """The slot in which it sets out. A packet that stays on the backbone has no cell."""
        return self.cells[0].slot if self.cells else self.release


def node_tables(plan: Plan, tsch: TschSchedule, pan_id: int) -> Tables:
    """Return the tables of a valid `plan` with this `tsch` schedule, for a network with this `pan_id`."""
    address = addresses(plan.scenario)
    tables = {}
    for node, name in enumerate(tsch.links):
        power_dbm = round(decibels(tsch.time.power[node]))
        tables[name] = NodeTable(address[node], pan_id, power_dbm, _timekeeper(tsch, node, address))
        tables[name].cells[tsch.beacon] = CellRow(Action.BEACON)
    _require_distinct_flows(plan)
    if plan.cells is None:
        _add_frame(tables, plan, tsch)
    else:
        require_one_listener(plan, tsch.cells)
        _add_periodic(tables, plan)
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
    packets = {(cell.stream, cell.packet or 0) for cell in plan.cells or ()}
    packets |= {(stream.id, number) for stream in plan.scenario.streams for number in range(round(stream.volume))}
    owner: dict[int, str] = {}
    for name, number in sorted(packets):
        if (other := owner.setdefault(_flow_key(name, number), name)) != name:
            raise InputError(f"the streams {other!r} and {name!r} would have the same number on the air; rename one")


def _add_frame(tables: Tables, plan: Plan, tsch: TschSchedule) -> None:
    """Add the queues and cells by which the simulation forwards a frame."""
    found = forwarding(plan, tsch.cells)
    period = tsch.timeslots
    acks = plan.scenario.network.acks

    def peer(name: str) -> bytes | None:
        """Without acknowledgements a cell is a broadcast, since TSCH would acknowledge anything else."""
        return tables[name].address if acks else None

    seen: Counter[str] = Counter()
    keys = []
    for flow in found.flows:
        keys.append(_flow_key(flow.stream.id, seen[flow.stream.id]))
        seen[flow.stream.id] += 1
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
            HopRow((hop.lag + 1) * period - 1, hop.attempts, peer(found.queues[hop.targets[0]].node))
            for hop in (found.hops[number] for number in queue.hops)
        ]
        own_number.update(zip(queue.hops, tables[queue.node].add_queue(row, hops), strict=True))
    action = Action.SEND_ANY if acks else Action.SEND
    for sending in found.sendings:
        cell = sending.cell
        place = period, cell.slot + 1
        tables[cell.node].cells[place] = CellRow(
            action, cell.channel, peer(sending.listeners[0]), own_number[sending.own]
        )
        for name in sending.listeners:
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


def _add_periodic(tables: Tables, plan: Plan) -> None:
    """Add a flow for each stream, or under `repeat: cycle` for each packet of the cycle."""
    timing = plan.scenario.timing
    by_packet = plan.options.get("repeat") == "cycle"
    flows = defaultdict(list)
    for cell in sorted(plan.cells or (), key=lambda cell: cell.slot):
        if cell.receivers:
            flows[cell.stream, cell.packet or 0].append(cell)
    # The order of the scenario's streams must not change a table.
    for stream in sorted(plan.scenario.streams, key=lambda stream: stream.id):
        if stream.id in plan.left_out:
            continue
        every = timing.period[stream.id]
        period = timing.cycle if by_packet else every
        first = (plan.releases or {})[timing.first[stream.id]]
        own = [
            _Flow(stream, packet, period, release, flows[stream.id, packet])
            for packet, release in enumerate(range(first, first + period, every))
        ]
        ahead = max(flow.start - flow.release for flow in own) // every + 1
        for flow in own:
            _add_flow(tables, plan, flow, ahead)


def _add_flow(tables: Tables, plan: Plan, flow: _Flow, ahead: int) -> None:
    """Add the queues and cells of a `flow`, whose source may hold so many packets of the stream `ahead` of their cells.

    The copies on all paths share a node's queue, so the node hands on and delivers whichever copy comes first.
    """
    stream, packet, period, release, cells = flow
    start = flow.start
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
            _flow_key(stream.id, packet),
            stream_key(stream.id),
            period,
            start=start % period,
            lead=start - release if name == stream.source and stream.after is None else NONE,
            size=(max(last[each] for each in together) - start) // period + 1 + ahead * (stream.source in together),
            ahead=ahead * (name == stream.source),
            delivers=name in delivering,
            wired=len(together) > 1,
        )
        peers = [tables[receivers[0]].address if plan.scenario.network.acks else None for receivers in onward]
        hops = [HopRow(own[-1].slot - start, len(own), peer) for own, peer in zip(onward.values(), peers, strict=True)]
        for number, own, peer in zip(tables[name].add_queue(row, hops), onward.values(), peers, strict=True):
            for cell in own:
                tables[name].cells[period, cell.slot % period] = CellRow(Action.SEND, cell.channel, peer, number)
                for listener in cell.receivers:
                    tables[listener].cells[period, cell.slot % period] = CellRow(Action.LISTEN, cell.channel)
    # A node knows the time only when it wakes. The source must know when to ask for a packet, and when it is too late.
    for slot in (start,) if stream.after else (release - 1, start):
        tables[stream.source].cells.setdefault((period, slot % period), CellRow(Action.WAKE))
