"""Guided ejection search (Nagata and Bräysy 2009): fit given broadcasts into a given number of slots.

A broadcast that fits nowhere takes the slot where it displaces the least, and those wait for their turn. Each time, its
own weight grows, so that the ones that are hard to place come to stay.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mhwn_dsl.jit import lean_kernel, private_inner_kernel, private_kernel
from mhwn_dsl.solver import Floats, Ints
from mhwn_models.kernels.slots.candidates import Candidates, add_load

WAITING = -1
RELOCATIONS = 2  # tried at random in each step, which keeps the slots changing


class _Slots(NamedTuple):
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
    """Return the slot of each item, of these `slots`, or None if some items still wait after these `steps`.

    Each item is a `candidate`, and begins in its `slot` if it fits there. The candidates must have no switches.
    """
    count, resources = candidates.load.shape
    members = np.empty((slots, len(np.unique(candidates.node))), np.int64)
    empty = np.zeros(slots, np.int64), np.zeros((slots, resources))
    state = _Slots(candidate, slot.copy(), members, *empty, np.ones(count), np.empty(len(slot), np.int64))
    return None if _search(candidates, state, steps, int(random.integers(1, 2**31))) else state.slot


@lean_kernel
def _search(candidates: Candidates, state: _Slots, steps: int, seed: int) -> int:
    """Place the items, and return how many are left waiting."""
    np.random.seed(seed)
    slots = len(state.size)
    waiting = 0
    for item in range(len(state.slot)):
        slot = state.slot[item]
        state.slot[item] = WAITING
        if not _move(candidates, state, item, slot):
            state.waiting[waiting] = item
            waiting += 1
    while waiting and steps:
        steps -= 1
        item = state.waiting[waiting - 1]
        best = WAITING
        least = np.inf
        offset = int(np.random.random() * slots)
        for turn in range(slots):
            weight = _ejection(candidates, state, item, (offset + turn) % slots, least)[0]
            if weight < least:
                best = (offset + turn) % slots
                least = weight
            if least == 0:
                break
        if best == WAITING:
            break
        waiting -= 1
        staying = _ejection(candidates, state, item, best, np.inf)[1]
        while state.size[best] > staying:
            state.waiting[waiting] = state.members[best, state.size[best] - 1]
            _leave(candidates, state, state.waiting[waiting])
            waiting += 1
        _enter(candidates, state, item, best)
        state.weight[state.candidate[item]] += least > 0
        for _ in range(RELOCATIONS):
            other = int(np.random.random() * len(state.slot))
            if state.slot[other] != WAITING:
                _move(candidates, state, other, int(np.random.random() * slots))
    return waiting


@private_kernel
def _ejection(candidates: Candidates, state: _Slots, item: int, slot: int, most: float) -> tuple[float, int]:
    """Return the weight that must leave a slot for an item, and how many members stay. Give up at `most`."""
    new = state.candidate[item]
    members = state.members[slot]
    staying = state.size[slot]
    weight = 0.0
    for place in range(staying):
        rival = state.candidate[members[place]]
        if candidates.node[rival] == candidates.node[new]:
            if rival == new:
                return np.inf, 0
            weight = state.weight[rival]
            staying -= 1
            members[place], members[staying] = members[staying], members[place]
            break
    place = -1  # the item's own checks come first
    while place < staying and weight < most:
        owner = new if place < 0 else state.candidate[members[place]]
        resource, excess = _violation(candidates, state, slot, staying, new, owner)
        if excess <= 0:
            place += 1
            continue
        leaving = place
        relief = 0.0 if place < 0 else excess / state.weight[owner]
        for other in range(staying):
            rival = state.candidate[members[other]]
            if min(candidates.load[rival, resource], excess) > relief * state.weight[rival]:
                leaving = other
                relief = min(candidates.load[rival, resource], excess) / state.weight[rival]
        if leaving < 0:
            return np.inf, 0
        weight += state.weight[state.candidate[members[leaving]]]
        staying -= 1
        members[leaving], members[staying] = members[staying], members[leaving]
        place = min(place, leaving)
    return weight, staying


@private_inner_kernel
def _violation(
    candidates: Candidates, state: _Slots, slot: int, staying: int, new: int, owner: int
) -> tuple[int, float]:
    """Return the resource and excess load of the owner's first check that fails once the new candidate is in."""
    for check in range(candidates.first_check[owner], candidates.first_check[owner + 1]):
        resource = candidates.resource[check]
        excess = state.total[slot, resource] + candidates.load[new, resource] - candidates.limit[check]
        for place in range(staying, state.size[slot]):
            excess -= candidates.load[state.candidate[state.members[slot, place]], resource]
        if excess > 0:
            return resource, excess
    return 0, 0.0


@private_kernel
def _move(candidates: Candidates, state: _Slots, item: int, slot: int) -> bool:
    """Move an item to a slot if nothing has to leave for it, and return whether it moved."""
    if slot == WAITING or _ejection(candidates, state, item, slot, 1.0)[0] > 0:
        return False
    if state.slot[item] != WAITING:
        _leave(candidates, state, item)
    _enter(candidates, state, item, slot)
    return True


@private_inner_kernel
def _enter(candidates: Candidates, state: _Slots, item: int, slot: int) -> None:
    state.members[slot, state.size[slot]] = item
    state.size[slot] += 1
    state.slot[item] = slot
    add_load(candidates, state.candidate[item], 1.0, state.total[slot], state.total[slot])


@private_inner_kernel
def _leave(candidates: Candidates, state: _Slots, item: int) -> None:
    slot = state.slot[item]
    state.size[slot] -= 1
    for place in range(state.size[slot]):
        if state.members[slot, place] == item:
            state.members[slot, place] = state.members[slot, state.size[slot]]
    state.slot[item] = WAITING
    add_load(candidates, state.candidate[item], -1.0, state.total[slot], state.total[slot])
