"""Guided ejection search (Nagata and Bräysy 2009): fit given broadcasts into a given number of slots.

A broadcast that fits nowhere takes the slot where it displaces the least, and those wait for their turn. Each time, its
own weight grows, so that the ones that are hard to place come to stay.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mhwn_dsl.jit import inner_kernel, lean_kernel
from mhwn_dsl.solver import Floats, Ints
from mhwn_models.kernels.slots.candidates import Candidates, add_load

WAITING = -1
RELOCATIONS = 2  # tried at random in each step, which keeps the slots changing


class _Frame(NamedTuple):
    """An item is one slot's use of a candidate. Those being ejected from a slot are moved to the end of its members."""

    candidate: Ints
    slot: Ints
    members: Ints  # (slot, place)
    size: Ints
    total: Floats  # (slot, resource)
    weight: Floats  # of each candidate
    waiting: Ints


def repack(
    candidates: Candidates, candidate: Ints, slot: Ints, slots: int, steps: int, random: np.random.Generator
) -> Ints | None:
    """The slot of each item, or None if some are still waiting after so many steps.

    Each item is a `candidate`, and begins in its `slot` if it fits there. The candidates must have no switches.
    """
    count, resources = candidates.load.shape
    members = np.empty((slots, len(np.unique(candidates.node))), np.int64)
    empty = np.zeros(slots, np.int64), np.zeros((slots, resources))
    frame = _Frame(candidate, slot.copy(), members, *empty, np.ones(count), np.empty(len(slot), np.int64))
    return None if _search(candidates, frame, steps, int(random.integers(1, 2**31))) else frame.slot


@lean_kernel
def _search(candidates: Candidates, frame: _Frame, steps: int, seed: int) -> int:
    """Returns how many items are left waiting."""
    np.random.seed(seed)
    slots = len(frame.size)
    waiting = 0
    for item in range(len(frame.slot)):
        slot = frame.slot[item]
        frame.slot[item] = WAITING
        if not _move(candidates, frame, item, slot):
            frame.waiting[waiting] = item
            waiting += 1
    while waiting and steps:
        steps -= 1
        item = frame.waiting[waiting - 1]
        best = WAITING
        least = np.inf
        offset = int(np.random.random() * slots)
        for turn in range(slots):
            weight = _ejection(candidates, frame, item, (offset + turn) % slots, least)[0]
            if weight < least:
                best = (offset + turn) % slots
                least = weight
            if least == 0:
                break
        if best == WAITING:
            break
        waiting -= 1
        staying = _ejection(candidates, frame, item, best, np.inf)[1]
        while frame.size[best] > staying:
            frame.waiting[waiting] = frame.members[best, frame.size[best] - 1]
            _leave(candidates, frame, frame.waiting[waiting])
            waiting += 1
        _enter(candidates, frame, item, best)
        frame.weight[frame.candidate[item]] += least > 0
        for _ in range(RELOCATIONS):
            other = int(np.random.random() * len(frame.slot))
            if frame.slot[other] != WAITING:
                _move(candidates, frame, other, int(np.random.random() * slots))
    return waiting


@lean_kernel
def _ejection(candidates: Candidates, frame: _Frame, item: int, slot: int, most: float) -> tuple[float, int]:
    """The weight of what must leave a slot for an item, and how many members stay. It gives up at `most`."""
    new = frame.candidate[item]
    members = frame.members[slot]
    staying = frame.size[slot]
    weight = 0.0
    for place in range(staying):
        rival = frame.candidate[members[place]]
        if candidates.node[rival] == candidates.node[new]:
            if rival == new:
                return np.inf, 0
            weight = frame.weight[rival]
            staying -= 1
            members[place], members[staying] = members[staying], members[place]
            break
    place = -1  # the item's own checks come first
    while place < staying and weight < most:
        owner = new if place < 0 else frame.candidate[members[place]]
        resource, excess = _violation(candidates, frame, slot, staying, new, owner)
        if excess <= 0:
            place += 1
            continue
        leaving = place
        relief = 0.0 if place < 0 else excess / frame.weight[owner]
        for other in range(staying):
            rival = frame.candidate[members[other]]
            if min(candidates.load[rival, resource], excess) > relief * frame.weight[rival]:
                leaving = other
                relief = min(candidates.load[rival, resource], excess) / frame.weight[rival]
        if leaving < 0:
            return np.inf, 0
        weight += frame.weight[frame.candidate[members[leaving]]]
        staying -= 1
        members[leaving], members[staying] = members[staying], members[leaving]
        place = min(place, leaving)
    return weight, staying


@inner_kernel
def _violation(
    candidates: Candidates, frame: _Frame, slot: int, staying: int, new: int, owner: int
) -> tuple[int, float]:
    """The first of the owner's checks that fails once the new candidate is in: its resource, and the excess load."""
    for check in range(candidates.first_check[owner], candidates.first_check[owner + 1]):
        resource = candidates.resource[check]
        excess = frame.total[slot, resource] + candidates.load[new, resource] - candidates.limit[check]
        for place in range(staying, frame.size[slot]):
            excess -= candidates.load[frame.candidate[frame.members[slot, place]], resource]
        if excess > 0:
            return resource, excess
    return 0, 0.0


@lean_kernel
def _move(candidates: Candidates, frame: _Frame, item: int, slot: int) -> bool:
    """Only if nothing has to leave."""
    if slot == WAITING or _ejection(candidates, frame, item, slot, 1.0)[0] > 0:
        return False
    if frame.slot[item] != WAITING:
        _leave(candidates, frame, item)
    _enter(candidates, frame, item, slot)
    return True


@inner_kernel
def _enter(candidates: Candidates, frame: _Frame, item: int, slot: int) -> None:
    frame.members[slot, frame.size[slot]] = item
    frame.size[slot] += 1
    frame.slot[item] = slot
    add_load(candidates, frame.candidate[item], 1.0, frame.total[slot], frame.total[slot])


@inner_kernel
def _leave(candidates: Candidates, frame: _Frame, item: int) -> None:
    slot = frame.slot[item]
    frame.size[slot] -= 1
    for place in range(frame.size[slot]):
        if frame.members[slot, place] == item:
            frame.members[slot, place] = frame.members[slot, frame.size[slot]]
    frame.slot[item] = WAITING
    add_load(candidates, frame.candidate[item], -1.0, frame.total[slot], frame.total[slot])
