"""Take a frame apart into single transmissions, and group them anew wherever the slot blocks and the radios allow."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from mhwn_dsl import Problem
from mhwn_dsl.colgen import Rules
from mhwn_dsl.network import Slot, Transmission
from mhwn_models.algorithms.channels.groups import Filler, canonical, generate
from mhwn_models.algorithms.channels.packer import Packer
from mhwn_models.kernels.slots.compatible_set import CompatibleSet, links_in
from mhwn_models.radio.power import is_fixed
from mhwn_models.schedules.reading import entry_of
from mhwn_models.structure.slot_rules import rules_over
from mhwn_models.traffic.cutting import listeners, rate, total
from mhwn_models.traffic.slot_types import Group, SlotTypes, by_channel

# The greedy pricer is the only one, so nothing is proven.
REGROUPING = Rules(proves=False, cheap=True, stall=15, tail=1e-4, rounds=200, dives=2, nodes=20)
Signal = tuple[str, str, tuple[str, ...], frozenset[str]]
"""A sender, its MCS, its listeners and, if a slot block speaks of streams, those that it carries."""


def signal(problem: Problem, sent: Transmission) -> Signal:
    by_stream = bool(problem.foreign_slot_blocks) and rules_over(problem).by_stream
    return (
        sent.node,
        sent.mcs,
        listeners(sent),
        frozenset(load.stream for load in sent.loads if by_stream and load.amount),
    )


def transmissions_of(problem: Problem, slots: Iterable[Slot]) -> SlotTypes:
    """Take the `slots` of a `problem` apart into one kind for each signal.

    A kind gets as few slots as hold its loads, unless the spare slots are retry cells.
    """
    entries = [Slot(slot.length, (replace(sent, channel=0),)) for slot in slots for sent in slot.transmissions]
    if not problem.network.reliability.any():
        alike = defaultdict(list)
        for sent in (entry.transmissions[0] for entry in entries if total(entry.transmissions[0])):
            alike[signal(problem, sent)].append(sent)
        merged = (
            replace(each[0], loads=tuple(load for sent in each for load in sent.loads)) for each in alike.values()
        )
        entries = [Slot(_slots_for(problem, sent), (sent,)) for sent in merged]
    return SlotTypes(problem.scenario, entries, key=lambda entry: signal(problem, entry.transmissions[0]))


def regroup(packer: Packer, known: Sequence[Slot]) -> None:
    """Pack the kinds of transmissions, starting from the slots of a known frame. Their powers are yet to be set."""
    kinds = {key: kind for kind, key in enumerate(packer.types.keys)}

    def group(slot: Slot) -> Group:
        on = ([signal(packer.run.problem, sent) for sent in entry.transmissions] for entry in by_channel(slot).values())
        return canonical([kinds[each] for each in signals if each in kinds] for signals in on)

    sharing = _Sharing(packer)
    if sharing.busiest_takes_turns():
        packer.tracker.prove(packer.by_radios)
    generate(packer, sharing, REGROUPING, map(group, known))


def with_powers(problem: Problem, slot: Slot) -> Slot:
    """Return a `slot` with the least powers on each channel that the slot blocks of a `problem` allow."""
    if is_fixed(problem.network):
        return slot

    def powered(channel: int, entry: Slot) -> Iterator[Transmission]:
        members = entry_of(problem, entry).members
        members = rules_over(problem, links_in([members])).at_some_powers(members) or members
        power = {problem.network.nodes[each.node]: each.power for each in members}
        for sent in entry.transmissions:
            yield replace(sent, channel=channel, power_mw=power[sent.node])

    return Slot(slot.length, tuple(sent for pair in by_channel(slot).items() for sent in powered(*pair)))


class _Sharing(Filler):
    def __init__(self, packer: Packer) -> None:
        super().__init__(packer.types, packer.channels, packer.radios)
        self._broadcasts = [entry_of(packer.run.problem, kind[0]).members[0] for kind in packer.types.kinds]
        self._links = np.array(sorted(links_in([tuple(self._broadcasts)])), np.int64)
        self._rules = rules_over(packer.run.problem, self._links)
        self._fixed_power = is_fixed(packer.run.problem.network)
        self._known: dict[frozenset[int], bool] = {}

    def busiest_takes_turns(self) -> bool:
        """Whether the node whose radios are in most demand has one role at a time on a channel."""
        network = self._rules.network
        node = np.argmax(self.types.count @ self.types.active / self.radios)
        links = self._links
        return self._rules.take_turns(links[(network.tail[links] == node) | (network.head[links] == node)])

    def share(self, kinds: list[int], newcomer: int) -> bool:
        if not kinds:
            return True
        # Most sets fail on a pair, and pairs are soon all known.
        pairs = (kind != newcomer and self._hold(frozenset((kind, newcomer))) for kind in kinds)
        return all(pairs) and self._hold(frozenset((*kinds, newcomer)))

    def _hold(self, kinds: frozenset[int]) -> bool:
        if kinds not in self._known:
            self._known[kinds] = self._fits(tuple(sorted(self._broadcasts[kind] for kind in kinds)))
        return self._known[kinds]

    def _fits(self, members: CompatibleSet) -> bool:
        if len({each.node for each in members}) < len(members):
            return False
        return self._rules.admits(members) if self._fixed_power else self._rules.at_some_powers(members) is not None


def _slots_for(problem: Problem, sent: Transmission) -> int:
    """If it can, each slot holds whole packets, so that the slots can part."""
    room = rate(problem.scenario, sent)
    room = math.floor(room) if problem.scenario.traffic == "packets" and room >= 1 else room
    return max(1, math.ceil(total(sent) / room - 1e-7))
