"""Follow the packets of a periodic plan through its cells."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from mhwn_dsl.errors import InputError
from mhwn_dsl.network.cells import Cell, cells_by_slot
from mhwn_dsl.network.entries import Stream
from mhwn_dsl.network.plan import Plan
from mhwn_dsl.network.timing import MOST_CELLS
from mhwn_dsl.verifier.attempts import pdr_of
from mhwn_dsl.verifier.chances import misses
from mhwn_dsl.verifier.common import Rules, option
from mhwn_dsl.verifier.slots import transmission_faults

BACKBONE = ""  # no node has this id

Hops = dict[tuple[str, str], list[int]]
"""The slots of one path's cells, by sender and receiver."""


class Delivery(NamedTuple):
    """What a plan does for one stream, on its slowest and on its least reliable path and packet."""

    latency: float
    chance: float


def malformed_cells(plan: Plan) -> Iterator[str]:
    """Yield the names and numbers of a periodic `plan` from which nothing could be computed."""
    timing = plan.scenario.timing
    streams = {stream.id: stream for stream in plan.scenario.streams}
    try:
        timing.require_periods()
    except InputError as error:
        yield str(error)
        return
    if plan.cells is None or plan.slots:
        yield "a periodic plan has cells in place of slots"
        return
    for key, names in (("left_out", plan.left_out), ("releases", plan.releases or ())):
        yield from (f"{key} names {name!r}, which is not a stream of the scenario" for name in {*names} - {*streams})
    carried = {name: stream for name, stream in streams.items() if name not in plan.left_out}
    for name, stream in carried.items():
        if stream.after is None and not 0 <= (plan.releases or {}).get(name, -1) < timing.period[name]:
            yield f"stream {name!r} has no release in its first period"
        if stream.after in plan.left_out:
            yield f"stream {name!r} comes after {stream.after!r}, which is left out"
    cycle = timing.cycle
    by_packet = option(plan, "repeat") == "cycle"
    known = set(streams)
    repetitions = 0
    for number, cell in enumerate(plan.cells):
        faults = list(transmission_faults(cell.transmission(), plan.scenario.network, known))
        if not faults:
            packets = cycle // timing.period[cell.stream]
            repetitions += 1 if by_packet else packets
            faults += _cell_faults(cell, carried.get(cell.stream), range(packets) if by_packet else None)
        yield from (f"cells[{number}]: {fault}" for fault in faults)
    if repetitions > MOST_CELLS:
        yield f"one cycle has {repetitions:,} cells, which is more than the limit of {MOST_CELLS:,}"


def _cell_faults(cell: Cell, stream: Stream | None, packets: range | None) -> Iterator[str]:
    if stream is None:
        yield f"stream {cell.stream!r} is left out, so it can have no cell"
    elif not 0 <= cell.path < stream.paths:
        yield f"stream {cell.stream!r} has no path {cell.path}; paths count from 0, and it has {stream.paths}"
    if cell.slot < 0:
        yield f"its slot is {cell.slot}, but slots count from 0"
    if packets is None and cell.packet is not None:
        yield "it names a packet, but the plan's cells repeat with their periods"
    if packets is not None and cell.packet not in packets:
        yield f"under repeat: cycle it needs a packet from 0 to {len(packets) - 1}"


def reserved_faults(plan: Plan, without: Rules) -> Iterator[str]:
    """Yield a fault for each cell of a `plan` that ever falls in a reserved slot, `without` some rules."""
    timing = plan.scenario.timing
    if not timing.reserved or "reserved_slots" in without:
        return
    first: dict[Cell, int] = {}
    for slot, cells in cells_by_slot(timing, plan.cells or ()).items():
        for cell in cells if timing.is_reserved(slot) else ():
            first.setdefault(cell, slot)
    for cell, slot in first.items():
        yield f"slot {slot}: it is reserved, but {cell.node!r} sends stream {cell.stream!r}"


def follow_packets(plan: Plan, without: Rules) -> tuple[list[str], dict[str, Delivery]]:
    """Return the faults in the routes and times of a well-formed `plan`, `without` some rules, and each delivery."""
    packets = Packets(plan, without)
    timing = plan.scenario.timing
    found = {}
    for stream in plan.scenario.streams:
        if stream.id in plan.left_out:
            continue
        count = timing.cycle // timing.period[stream.id] if option(plan, "repeat") == "cycle" else 1
        each = [packets.delivery(stream, packet) for packet in range(count)]
        found[stream.id] = Delivery(max(one.latency for one in each), min(one.chance for one in each))
        packets.faults |= dict.fromkeys(_missed(plan, stream, found[stream.id], without))
    if plan.left_out and option(plan, "objective") != "streams" and "every_stream" not in without:
        packets.faults[f"stream {plan.left_out[0]!r} is left out, which only the objective streams allows"] = None
    return list(packets.faults), found


def _missed(plan: Plan, stream: Stream, delivery: Delivery, without: Rules) -> Iterator[str]:
    timing = plan.scenario.timing
    name = stream.id
    given = timing.release.get(name)
    if given is not None and (chosen := (plan.releases or {})[name]) != given and "releases" not in without:
        yield f"stream {name!r} is released in slot {chosen}, but the scenario says slot {given}"
    if delivery.chance == 0:
        yield f"stream {name!r} does not reach the {stream.reach} of its destinations that it needs, on each path"
    elif misses(stream, delivery.chance) and "reliability" not in without:
        yield f"stream {name!r} arrives with a probability of {delivery.chance:.10g}, below its {stream.reliability}"
    elif timing.deadline[name] < delivery.latency < math.inf and "deadlines" not in without:
        taken, allowed = map(timing.in_words, (delivery.latency, timing.deadline[name]))
        yield f"stream {name!r} takes {taken}, but its deadline is {allowed}"


class Packets:
    """Follows the packets of a `plan`, and collects the `faults` that it finds on the way, `without` some rules."""

    def __init__(self, plan: Plan, without: Rules) -> None:
        self.plan = plan
        self.without = without
        self.faults: dict[str, None] = {}
        self._streams = {stream.id: stream for stream in plan.scenario.streams}
        self._wired = dict.fromkeys(plan.scenario.backbone, BACKBONE)
        self._known: dict[tuple[str, int], Delivery] = {}
        self._hops: dict[tuple[str, int, int], Hops] = defaultdict(lambda: defaultdict(list))
        for cell in plan.cells or ():
            for receiver in cell.receivers:
                self._hops[cell.stream, cell.packet or 0, cell.path][cell.node, receiver].append(cell.slot)

    def delivery(self, stream: Stream, packet: int) -> Delivery:
        """Return the latency and the probability of one `packet` of a `stream`."""
        if (stream.id, packet) not in self._known:
            timing = self.plan.scenario.timing
            release = (self.plan.releases or {})[timing.first[stream.id]] + packet * timing.period[stream.id]
            made = release + (self.delivery(self._streams[stream.after], packet).latency if stream.after else 0)
            paths = [self._hops[stream.id, packet, path] for path in range(stream.paths)]
            self.faults |= dict.fromkeys(self._route_faults(stream, paths))
            ends = [self._arrival(stream, hops, made) for hops in paths]
            latency = max(slot for slot, _ in ends) - release + 1
            self._known[stream.id, packet] = Delivery(latency, min(chance for _, chance in ends))
        return self._known[stream.id, packet]

    def _place(self, node: str) -> str:
        return self._wired.get(node, node)

    def _route_faults(self, stream: Stream, paths: list[Hops]) -> Iterator[str]:
        if "disjoint_paths" not in self.without:
            links = Counter(link for hops in paths for link in hops)
            relays = Counter(node for hops in paths for node in dict.fromkeys(self._place(tail) for tail, _ in hops))
            common = (stream.source, BACKBONE)
            shared = [f"the relay {node!r}" for node in relays if relays[node] > 1 and node not in common]
            shared += [f"the link {tail!r} -> {head!r}" for (tail, head), count in links.items() if count > 1]
            yield from (f"two paths of stream {stream.id!r} share {what}" for what in shared)
        given = {"fixed": [stream.tree] if stream.tree else [], "trees": stream.candidates}
        trees = () if "given_trees" in self.without else given.get(option(self.plan, "routing"), ())
        if trees and not all(any(hops.keys() <= set(tree) for tree in trees) for hops in paths):
            yield f"stream {stream.id!r} leaves the trees that the scenario gives it"

    def _arrival(self, stream: Stream, hops: Hops, made: float) -> tuple[float, float]:
        """Return the slot in which one path has served enough destinations, and the probability that it does."""
        network = self.plan.scenario.network
        leaving = defaultdict(list)
        for tail, head in hops:
            leaving[self._place(tail)].append((tail, head))
        reached = {self._place(stream.source): (made - 1, 1.0)}
        waiting = list(reached)
        for place in waiting:
            arrived, chance = reached[place]
            for tail, head in leaving.pop(place, ()):
                slots = hops[tail, head]
                if min(slots) <= arrived < math.inf:
                    self._fault(stream, f"is sent by {tail!r} in slot {min(slots)}, before that node has the packet")
                if place != waiting[0] and not network.relay[network.index[tail]]:
                    self._fault(stream, f"is forwarded by {tail!r}, which has relay: false")
                if self._place(head) in reached:
                    self._fault(stream, f"enters {head!r}{', on the backbone,' * (head in self._wired)} a second time")
                    continue
                loss = 1 - pdr_of(network, (tail, head))
                reached[self._place(head)] = max(slots), chance * (1 - loss ** len(slots))
                waiting.append(self._place(head))
        for (tail, _), *_ in leaving.values():
            self._fault(stream, f"is sent by {tail!r}, which never gets it")
        ends = [reached.get(self._place(name), (math.inf, 0.0)) for name in stream.destinations]
        missing = [] if "reliability" in self.without else [end for end in ends if misses(stream, end[1])]
        served = sorted(ends, key=lambda end: (1, -end[1]) if end in missing else (0, end[0]))[: stream.reach]
        return max(slot for slot, _ in served), min(chance for _, chance in served)

    def _fault(self, stream: Stream, text: str) -> None:
        self.faults[f"stream {stream.id!r} {text}"] = None
