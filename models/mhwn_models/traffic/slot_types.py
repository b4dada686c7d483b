"""What is to be packed: single-channel entries, sorted into kinds whose slots can stand in for each other."""

from __future__ import annotations

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from mhwn_dsl import Scenario
from mhwn_dsl.network import Slot, Transmission
from mhwn_models.traffic.cutting import cut, fits, listeners

Group = tuple[tuple[int, int], ...]
"""What shares one slot of the multi-channel frame: pairs of a kind and its channel."""
Runs = list[tuple[Group, int]]
"""A frame: groups, each for a number of slots in a row."""


def by_channel(slot: Slot) -> dict[int, Slot]:
    """Return a single-channel entry for each channel that a `slot` uses."""
    found = defaultdict(list)
    for sent in slot.transmissions:
        found[sent.channel].append(replace(sent, channel=0))
    return {channel: Slot(slot.length, tuple(sent)) for channel, sent in sorted(found.items())}


def flattened(slots: Iterable[Slot]) -> list[Slot]:
    """Lay the channels of these `slots` end to end on one channel, and leave out the silent slots."""
    return [entry for slot in slots for entry in by_channel(slot).values()]


def active_nodes(entry: Slot) -> frozenset[str]:
    """Return the nodes that send or listen in an `entry`."""
    return frozenset(name for sent in entry.transmissions for name in (sent.node, *listeners(sent)))


class SlotTypes:
    """Entries of one `key` are one kind. They must have the same active nodes.

    Slots are counted, and runs measured, in units of `grain`.
    """

    def __init__(
        self,
        scenario: Scenario,
        entries: Iterable[Slot],
        key: Callable[[Slot], Hashable] = active_nodes,
        grain: int = 1,
    ) -> None:
        self.scenario = scenario
        self.grain = grain
        kinds = defaultdict(list)
        for entry in entries:
            kinds[key(entry)].append(entry)
        self.keys = list(kinds)
        self.kinds = list(kinds.values())
        self.count = np.array([int(sum(entry.length for entry in kind)) // grain for kind in self.kinds], np.int64)
        self.active = np.zeros((len(kinds), len(scenario.nodes)), np.int64)  # the paper's A
        for row, kind in zip(self.active, self.kinds, strict=True):
            row[[scenario.network.index[name] for name in active_nodes(kind[0])]] = 1

    def lay_out(self, runs: Runs) -> list[Slot] | None:
        """Deal the entries out to the runs, which may have room to spare. None if a cut falls inside a packet."""
        queues = [deque(kind) for kind in self.kinds]
        slots = [slot for group, length in runs for slot in self._deal(queues, group, length * self.grain)]
        return slots if not any(queues) and all(fits(self.scenario, slot) for slot in slots) else None

    def _deal(self, queues: list[deque[Slot]], group: Group, length: int) -> Iterator[Slot]:
        while length and (copies := Counter(kind for kind, _ in group if queues[kind])):
            # A new entry begins wherever one of those on the air ends.
            step = min(length, *(max(self.grain, int(queues[kind][0].length) // n) for kind, n in copies.items()))
            on_air = [
                replace(sent, channel=channel)
                for kind, channel in group
                if queues[kind]
                for sent in self._take(queues[kind], step)
            ]
            yield Slot(step, tuple(on_air))
            length -= step

    def _take(self, queue: deque[Slot], length: int) -> tuple[Transmission, ...]:
        first, rest = cut(self.scenario, queue.popleft(), length)
        if rest.length:
            queue.appendleft(rest)
        return first.transmissions
