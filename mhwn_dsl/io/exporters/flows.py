"""Divide streams into flows of one packet a frame, and give each cell of a frame to one flow."""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import networkx as nx

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.exporters.cells import NodeCell, has_packets
from mhwn_dsl.network import Plan
from mhwn_dsl.network.entries import Stream
from mhwn_dsl.verifier.attempts import Arc, Journey, acyclic
from mhwn_dsl.verifier.common import SLACK
from mhwn_dsl.verifier.delivery import links_in_use
from mhwn_dsl.verifier.playback import journeys

MOST_FLOWS = 20_000


class Flow(NamedTuple):
    """One of the packets that a stream makes in each frame, and its route, which has no cycle."""

    stream: Stream
    route: nx.DiGraph
    slot: dict[Arc, int]  # in which it crosses a link when nothing is lost, where that is known
    release: int = 0  # the slot of the frame from which its latency counts
    made: int = 0  # the first slot in which it may be sent
    after: int | None = None  # the flow that must have arrived by then, or it is not made


class Turn(NamedTuple):
    """An opportunity to send one packet. A cell has as many as its rate allows."""

    cell: NodeCell
    flow: int | None  # None if the cell names a stream that the link does not carry
    listeners: tuple[str, ...]


class _Candidate(NamedTuple):
    """A flow that a cell could carry. The least candidate is the best."""

    rank: tuple[int, float]
    minus_on_time: int
    flow: int


def require_few_flows(plan: Plan) -> None:
    """Raise InputError if a frame of the `plan` makes too many packets to follow each one."""
    if has_packets(plan) and (total := round(plan.scenario.network.volume.sum())) > MOST_FLOWS:
        raise InputError(f"a frame makes {total:,} packets, above the limit of {MOST_FLOWS:,}; lower the volumes")


def flows(plan: Plan) -> list[Flow]:
    """List the flows of a `plan` in the order of its streams. Raise InputError if packets cannot be followed."""
    by_stream = defaultdict(list)
    for journey in journeys(plan):
        by_stream[journey.stream.id].append(journey)
    amounts = links_in_use(plan)
    return [
        flow
        for stream in plan.scenario.streams
        for flow in _stream_flows(stream, by_stream[stream.id], amounts[stream.id], int(plan.length))
    ]


def _stream_flows(stream: Stream, found: list[Journey], amounts: dict[Arc, float], length: int) -> Iterator[Flow]:
    volume = round(stream.volume)
    slots: list[dict[Arc, int]] = [{} for _ in range(volume)]
    served = dict.fromkeys(stream.destinations, 0)
    for journey in found:
        followed = set()
        for goal in journey.goals:
            for tail, head in journey.path(goal):
                if (head, served[goal]) in followed:  # the rest of the path is shared with an earlier goal
                    break
                followed.add((head, served[goal]))
                for own, time in zip(slots[served[goal] :], journey.arrival[head].tolist(), strict=False):
                    own[tail, head] = (time - 1) % length
            served[goal] += len(journey.arrival[goal])
    if sum(packets >= volume for packets in served.values()) < stream.reach:
        raise InputError(
            f"the packets of stream {stream.id!r} cannot be followed to its destinations, as when relays merge or code "
            "them; solve it with the built-in rules of delivery"
        )
    # A link that has room for the whole stream carries it, even if the packets also come a quicker way.
    whole = [arc for arc, amount in amounts.items() if amount >= volume - SLACK]
    split = any(len(journey.arrival[stream.source]) < volume for journey in found)
    route = cache(lambda *arcs: acyclic(stream.source, list(arcs)))
    for own in slots:
        yield Flow(stream, route(*own) if split else route(*own, *whole), own)


def turns(schedule: list[NodeCell], found: list[Flow]) -> list[Turn]:
    """List the turns of the cells in `schedule` in order of time, each given to one of the flows `found`."""
    routed: dict[tuple[str, str], dict[str, dict[int, int | None]]] = defaultdict(lambda: defaultdict(dict))
    for number, flow in enumerate(found):
        for tail, head in flow.route.edges:
            routed[tail, flow.stream.id][head][number] = flow.slot.get((tail, head))
    sending = defaultdict(list)
    for cell in schedule:
        if cell.sends and cell.peers:
            sending[cell.node, cell.stream].append(cell)
    every = (turn for key, own in sending.items() for turn in _share_out(own, routed[key]))
    return sorted(every, key=lambda turn: turn.cell.slot)


def _share_out(own: list[NodeCell], routed: dict[str, dict[int, int | None]]) -> Iterator[Turn]:
    """Give one node's cells of one stream to its flows: each to the flow that most of the listeners lack.

    `routed` has, for each listener, the flows that go to it and the slots planned for them. Ties go to the flow that
    was sent least often, and then to the one that is planned for the cell's slot.
    """
    planned = defaultdict(list)
    for head, slots in routed.items():
        for flow, slot in slots.items():
            planned[head, slot].append(flow)
    sent: Counter[tuple[str, int]] = Counter()

    def rank(flow: int, peers: tuple[str, ...]) -> tuple[int, float]:
        counts = [sent[head, flow] for head in peers if flow in routed[head]]
        return -counts.count(0), -sum(1 / (1 + count) for count in counts)

    @cache
    def heap(peers: tuple[str, ...], slot: int | None) -> list[_Candidate]:
        """Return the flows that are planned for the slot, or without a slot, all that go to any of the peers."""
        if slot is None:
            on_time = {flow: 0 for head in peers for flow in routed[head]}
        else:
            on_time = Counter(flow for head in peers for flow in planned.get((head, slot), ()))
        return sorted(_Candidate(rank(flow, peers), -count, flow) for flow, count in on_time.items())

    def top(waiting: list[_Candidate], peers: tuple[str, ...]) -> _Candidate:
        # A rank only gets worse, so it is enough to bring it up to date when it comes to the top.
        while (current := rank(waiting[0].flow, peers)) != waiting[0].rank:
            heapq.heapreplace(waiting, waiting[0]._replace(rank=current))
        return waiting[0]

    def order(cell: NodeCell) -> tuple[bool, int, bool]:
        """Spare cells come after the planned ones, or they would take a flow away from its planned cell."""
        spare = not any((head, cell.slot) in planned for head in cell.peers)
        return not cell.amount, -len(cell.peers), spare

    for cell in sorted(_one_a_packet(own), key=order):
        heaps = [waiting for slot in (None, cell.slot) if (waiting := heap(cell.peers, slot))]
        if not heaps:
            yield Turn(cell, None, cell.peers)
            continue
        best = min(top(waiting, cell.peers) for waiting in heaps).flow
        listeners = tuple(head for head in cell.peers if best in routed[head])
        sent.update((head, best) for head in listeners)
        yield Turn(cell, best, listeners)
    if missed := [head for head, slots in routed.items() if not all(sent[head, flow] for flow in slots)]:
        raise InputError(
            f"the broadcasts of stream {own[0].stream!r} by {own[0].node!r} have listeners that overlap, and no way "
            f"was found to bring each packet to {min(missed)!r} without coding; give the stream a volume of 1, or "
            "split it"
        )


def _one_a_packet(own: list[NodeCell]) -> Iterator[NodeCell]:
    """Yield each cell once for each packet that ends in it, and a retry cell once."""
    total = 0.0
    for cell in own:
        ended = math.floor(total + cell.amount + SLACK) - math.floor(total + SLACK)
        total += cell.amount
        yield from [cell] * (ended if cell.amount else 1)
