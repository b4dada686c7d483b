"""Take a frame apart into single transmissions, which can share a channel wherever the slot blocks allow."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import replace
from functools import cache

import numpy as np

from mhwn_dsl import Problem
from mhwn_dsl.network import Slot, Transmission
from mhwn_models.algorithms.channels.slot_types import SlotTypes
from mhwn_models.kernels.slots.compatible_set import links_in
from mhwn_models.radio.power import is_fixed
from mhwn_models.schedules.reading import entry_of
from mhwn_models.schedules.unrolling import by_channel, listeners, rate, room, total
from mhwn_models.structure.slot_rules import rules_over


class Transmissions(SlotTypes):
    """The single transmissions in some `slots` of a `problem`. Their powers are set last, by `with_powers`.

    A kind gets as few slots as hold its loads, unless the spare slots are retry cells.
    """

    def __init__(self, problem: Problem, slots: Iterable[Slot]) -> None:
        self._by_stream = bool(problem.foreign_slot_blocks) and rules_over(problem).by_stream
        entries = [Slot(slot.length, (replace(sent, channel=0),)) for slot in slots for sent in slot.transmissions]
        if not problem.network.reliability.any():
            alike: dict[Hashable, list[Transmission]] = defaultdict(list)
            for entry in entries:
                if total(entry.transmissions[0]):
                    alike[self.keys(entry)[0]] += entry.transmissions
            entries = [_merged(problem, each) for each in alike.values()]
        super().__init__(problem, entries)
        self._broadcasts = [entry_of(problem, kind[0]).members[0] for kind in self.kinds]
        self._links = np.array(sorted(links_in([tuple(self._broadcasts)])), np.int64)
        self._rules = rules_over(problem, self._links)
        self._fixed_power = is_fixed(problem.network)
        self._compatible = cache(self._check)

    def keys(self, entry: Slot) -> list[Hashable]:
        """Return each sender of an `entry` with its MCS, its listeners and, if a slot block reads them, its streams."""
        return [
            (sent.node, sent.mcs, listeners(sent), self._by_stream and _streams(sent)) for sent in entry.transmissions
        ]

    def may_join(self, kinds: list[int], newcomer: int) -> bool:
        if not kinds:
            return True
        # Most sets fail on a pair, and pairs are soon all known.
        pairs = (kind != newcomer and self._compatible(frozenset((kind, newcomer))) for kind in kinds)
        return all(pairs) and self._compatible(frozenset((*kinds, newcomer)))

    def least_length(self) -> float:
        """Return the slots that the busiest node needs, or 0 if that node can have several roles on a channel."""
        network = self.problem.network
        node = np.argmax(self.load)
        links = self._links[(network.tail[self._links] == node) | (network.head[self._links] == node)]
        return float(self.load[node]) if self._rules.take_turns(links) else 0.0

    def with_powers(self, slot: Slot) -> Slot:
        """Return a `slot` with the least powers on each channel that the slot blocks allow."""
        if self._fixed_power:
            return slot
        powered = []
        for channel, entry in by_channel(slot).items():
            members = entry_of(self.problem, entry).members
            members = rules_over(self.problem, links_in([members])).at_some_powers(members) or members
            power = {self.problem.network.nodes[each.node]: each.power for each in members}
            powered += [replace(sent, channel=channel, power_mw=power[sent.node]) for sent in entry.transmissions]
        return Slot(slot.length, tuple(powered))

    def _check(self, kinds: frozenset[int]) -> bool:
        members = tuple(sorted(self._broadcasts[kind] for kind in kinds))
        if len({each.node for each in members}) < len(members):
            return False
        return self._rules.admits(members) if self._fixed_power else self._rules.at_some_powers(members) is not None


def _streams(sent: Transmission) -> frozenset[str]:
    return frozenset(load.stream for load in sent.loads if load.amount)


def _merged(problem: Problem, alike: list[Transmission]) -> Slot:
    """Return one entry with all these loads. Its slots hold whole packets if they can, so that it can be cut."""
    sent = replace(alike[0], loads=tuple(load for each in alike for load in each.loads))
    in_a_slot = room(problem.scenario, sent, 1) or rate(problem.scenario, sent)
    return Slot(max(1, math.ceil(total(sent) / in_a_slot - 1e-7)), (sent,))
