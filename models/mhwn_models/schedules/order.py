"""A cheap order for the slots of any frame, in which nodes tend to get a packet before their turn to forward it."""

from __future__ import annotations

import heapq
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import replace

import numpy as np

from mhwn_dsl.network import Load, Plan, Slot, Transmission
from mhwn_models.schedules.unrolling import slot_by_slot

SHORT_FRAME = 300

Holder = tuple[str, int | None, str]
"""A stream, a part of it, and a node."""

Hop = tuple[str, str, str | None]
"""A sender, a listener, and the stream whose cells these are, unless `acks` pool them."""


def in_sensible_order(plan: Plan) -> Plan:
    """Return a `plan` in flow order, and without the options of channels if it has only one.

    A short frame has its entries taken apart into single slots first, which orders them far better.
    """
    if plan.options.get("channels") == 1:
        options = {name: value for name, value in plan.options.items() if name not in ("channels", "radios")}
        plan = replace(plan, options=options)
    whole = plan.scenario.traffic == "packets" and not (plan.scenario.network.rate % 1).any()
    return in_flow_order(slot_by_slot(plan) if whole and plan.length <= SHORT_FRAME else plan)


def in_flow_order(plan: Plan) -> Plan:
    """Return a `plan` with its entries in the order in which data flows. A fluid plan is returned as it is.

    A sender's loads of equal amount and receivers may also trade places, which changes no slot's physics and no total.
    """
    if plan.scenario.traffic != "packets" or len(plan.slots) < 2:
        return plan
    queues = _Queues(plan)
    return replace(plan, slots=tuple(queues.next_slot() for _ in plan.slots))


def _kind(sent: Transmission, load: Load) -> Hashable:
    """Return the kind of a load. Loads of one kind can stand in for each other."""
    return sent.node, sent.channel, load.amount, frozenset(load.receivers)


def _loads(plan: Plan) -> Iterator[tuple[int, Transmission, Load]]:
    for at, slot in enumerate(plan.slots):
        yield from ((at, sent, load) for sent in slot.transmissions for load in sent.loads)


def _progress(plan: Plan) -> tuple[list[Holder], dict[Holder, float]]:
    """Return the sources, and for each node how far along a stream's route it is, from 0 to 1."""
    onward: dict[Holder, list[Holder]] = defaultdict(list)
    for _, sent, load in _loads(plan):
        onward[load.stream, load.part, sent.node] += [(load.stream, load.part, name) for name in load.receivers]
    source = {stream.id: stream.source for stream in plan.scenario.streams}
    sources = [holder for holder in onward if holder[2] == source[holder[0]]]
    depth = dict.fromkeys(sources, 0)
    reached = list(sources)
    for holder in reached:
        for child in onward[holder]:
            if child not in depth:
                depth[child] = depth[holder] + 1
                reached.append(child)
    deepest = dict(depth)
    for holder in reversed(reached):
        deepest[holder] = max(
            (deepest[child] for child in onward[holder] if depth[child] > depth[holder]), default=depth[holder]
        )
    return sources, {holder: depth[holder] / max(deepest[holder], 1) for holder in reached}


class _Queues:
    """The loads not yet placed, by kind: `ready` once their sender has the data, and `early` until then.

    A retry is ready after the packets of its hop, and the listener has the data after the retries.
    """

    def __init__(self, plan: Plan) -> None:
        self.slots = plan.slots
        sources, progress = _progress(plan)
        self.ready: dict[Hashable, list[tuple[float, int, Load]]] = defaultdict(list)
        self.early: dict[Hashable, dict[int, Load]] = defaultdict(dict)
        self.acks = plan.scenario.network.acks
        self.packets_left: Counter[Hop] = Counter()
        self.retries_left: Counter[Hop] = Counter()
        self.listening: dict[Hop, list[Holder]] = defaultdict(list)
        self.awaiting: dict[Holder | Hop, list[tuple[Hashable, float, int]]] = defaultdict(list)
        self.places: dict[Hashable, list[int]] = defaultdict(list)
        # For each entry: its places that no ready load could fill, and the progress of its loads, to break ties.
        self.unready, self.lateness = np.zeros((2, len(plan.slots)))
        for number, (at, sent, load) in enumerate(_loads(plan)):
            kind = _kind(sent, load)
            holder = (load.stream, load.part, sent.node)
            self.early[kind][number] = load
            hops = self._hops(sent, load)
            (self.packets_left if load.amount else self.retries_left).update(hops)
            self.awaiting[holder if load.amount or not hops else hops[0]].append(
                (kind, progress.get(holder, 1.0), number)
            )
            self.places[kind].append(at)
            self.unready[at] += 1
            self.lateness[at] += progress.get(holder, 1.0) / 10
        self.size = np.maximum(self.unready, 1)
        for holder in sources:
            self._release(holder)

    def next_slot(self) -> Slot:
        """Place and return the remaining entry that has the least share of loads that come too early."""
        at = int(np.argmin((self.unready + self.lateness) / self.size))
        self.unready[at] = np.inf
        filled = tuple(
            replace(sent, loads=tuple(self._take(_kind(sent, load)) for load in sent.loads))
            for sent in self.slots[at].transmissions
        )
        for sent in filled:
            for load in sent.loads:
                for hop in self._hops(sent, load):
                    self._placed(load, hop)
        return replace(self.slots[at], transmissions=filled)

    def _hops(self, sent: Transmission, load: Load) -> list[Hop]:
        return [(sent.node, name, None if self.acks else load.stream) for name in load.receivers]

    def _placed(self, load: Load, hop: Hop) -> None:
        (self.packets_left if load.amount else self.retries_left)[hop] -= 1
        if load.amount:
            self.listening[hop].append((load.stream, load.part, hop[1]))
        if not self.packets_left[hop]:
            self._release(hop)
        if not self.retries_left[hop]:
            for holder in self.listening.pop(hop, ()):
                self._release(holder)

    def _take(self, kind: Hashable) -> Load:
        if not self.ready[kind]:
            return self.early[kind].popitem()[1]
        if len(self.ready[kind]) == 1:
            np.add.at(self.unready, self.places[kind], 1)
        return heapq.heappop(self.ready[kind])[-1]

    def _release(self, awaited: Holder | Hop) -> None:
        for kind, progress, number in self.awaiting.pop(awaited, ()):
            if (load := self.early[kind].pop(number, None)) is not None:
                if not self.ready[kind]:
                    np.add.at(self.unready, self.places[kind], -1)
                heapq.heappush(self.ready[kind], (progress, number, load))
