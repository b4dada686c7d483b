"""What is to be packed: single-channel entries, sorted into kinds whose slots can stand in for each other."""

from __future__ import annotations

from collections import Counter, defaultdict, deque
from collections.abc import Hashable, Iterable
from dataclasses import replace

import numpy as np

from mhwn_dsl import Problem
from mhwn_dsl.network import Slot, Transmission
from mhwn_dsl.solver import Floats, Ints
from mhwn_models.schedules.unrolling import by_channel, cut, listeners
from mhwn_models.traffic.radios import channel_count, radios_by_node

Group = tuple[tuple[int, int], ...]
"""What shares one slot of the multi-channel frame: pairs of a kind and its channel."""
Runs = list[tuple[Group, int]]
"""A frame: groups, each for a number of slots in a row."""


class SlotTypes:
    """Some `entries` by kind, with the channels and radios of a `problem`. Each entry needs a channel to itself.

    Attributes:
        count: The number of slots of each kind.
        active: By kind and node, 1 where the node sends or listens. This is the paper's A.
        load: For each node, the slots that its radios need.
    """

    def __init__(self, problem: Problem, entries: Iterable[Slot]) -> None:
        self.problem = problem
        kinds = defaultdict(list)
        for entry in entries:
            kinds[self.keys(entry)[0]].append(entry)
        self.kinds = list(kinds.values())
        self._numbers = {key: kind for kind, key in enumerate(kinds)}
        self._nodes = [{problem.network.index[name] for name in _active_nodes(kind[0])} for kind in self.kinds]
        self.count = np.array([sum(entry.length for entry in kind) for kind in self.kinds], np.int64)
        self.active = np.zeros((len(kinds), len(problem.network.nodes)), np.int64)
        for row, nodes in zip(self.active, self._nodes, strict=True):
            row[list(nodes)] = 1
        self.static = problem.options.get("assignment") == "static"
        self.channels = min(channel_count(problem), int(self.count.sum()) or 1)
        self.radios = radios_by_node(problem.scenario, problem.options.get("radios", 1), self.channels)
        self.load = self.count @ self.active / self.radios

    def keys(self, entry: Slot) -> list[Hashable]:
        """Return what decides the kind of each part of an `entry`. Here the entry is not taken apart."""
        return [_active_nodes(entry)]

    def may_join(self, kinds: list[int], newcomer: int) -> bool:
        """Whether the kind `newcomer` may go on a channel that holds these `kinds`."""
        return not kinds

    def group_of(self, slot: Slot) -> Group:
        """Return the kinds that a multi-channel `slot` holds, without whatever is of no kind."""
        found = ((key, channel) for channel, entry in by_channel(slot).items() for key in self.keys(entry))
        return tuple((self._numbers[key], channel) for key, channel in found if key in self._numbers)

    def fill(self, worth: Floats, most: Ints, kept: Group = ()) -> Group:
        """Add to the group `kept` the kinds of most `worth` first, each as often as it fits, up to `most` times.

        A node needs one radio for a channel, however many of the entries on that channel it takes part in.
        """
        on: list[list[int]] = [[] for _ in range(self.channels)]
        tuned: list[set[int]] = [set() for _ in on]
        free = self.radios.tolist()
        left = most.tolist()

        def place(kind: int, channel: int) -> None:
            on[channel].append(kind)
            left[kind] -= 1
            for node in self._nodes[kind] - tuned[channel]:
                free[node] -= 1
            tuned[channel] |= self._nodes[kind]

        for kind, channel in kept:
            place(kind, channel)
        for kind in np.argsort(-worth, kind="stable").tolist():
            for channel, kinds in enumerate(on):
                if left[kind] <= 0:
                    break
                if all(free[node] for node in self._nodes[kind] - tuned[channel]) and self.may_join(kinds, kind):
                    place(kind, channel)
        return canonical((kind, channel) for channel, kinds in enumerate(on) for kind in kinds)

    def runs(self, placed: Ints) -> Runs:
        """Return the frame with so many copies `placed`: by kind and slot or, if static, by kind and channel."""
        if not self.static:
            return [(on_own_channels(copies), 1) for copies in placed.T if copies.any()]
        left = placed.copy()
        runs = []
        while left.any():
            channels = np.flatnonzero(left.any(axis=0))
            kinds = (left[:, channels] > 0).argmax(axis=0)
            length = int(left[kinds, channels].min())
            left[kinds, channels] -= length
            runs.append((tuple(zip(kinds.tolist(), channels.tolist(), strict=True)), length))
        return runs

    def lay_out(self, runs: Runs) -> list[Slot] | None:
        """Deal the entries out to the `runs`, which may have room to spare. Return None if they have too little."""
        queues = [deque(kind) for kind in self.kinds]
        slots = []
        for group, length in runs:
            while length and (copies := Counter(kind for kind, _ in group if queues[kind])):
                # A new entry begins wherever one of those on the air ends.
                step = min(length, *(max(1, int(queues[kind][0].length) // n) for kind, n in copies.items()))
                on_air = [each for kind, channel in group for each in self._take(queues[kind], step, channel)]
                slots.append(Slot(step, tuple(on_air)))
                length -= step
        return None if any(queues) else slots

    def _take(self, queue: deque[Slot], length: int, channel: int) -> list[Transmission]:
        if not queue:
            return []
        first, rest = cut(self.problem.scenario, queue.popleft(), length)
        if rest.length:
            queue.appendleft(rest)
        return [replace(sent, channel=channel) for sent in first.transmissions]


def canonical(group: Iterable[tuple[int, int]]) -> Group:
    """Return a `group` with its channels in a standard order. Channels are alike, so one order stands for all."""
    on = defaultdict(list)
    for kind, channel in sorted(group):
        on[channel].append(kind)
    return tuple((kind, channel) for channel, kinds in enumerate(sorted(on.values())) for kind in kinds)


def on_own_channels(copies: Ints) -> Group:
    """Return the group that has so many `copies` of each kind, each on a channel of its own."""
    return tuple((kind, channel) for channel, kind in enumerate(np.repeat(np.arange(len(copies)), copies).tolist()))


def _active_nodes(entry: Slot) -> frozenset[str]:
    return frozenset(name for sent in entry.transmissions for name in (sent.node, *listeners(sent)))
