"""One step of the Russian-doll search for matchings, with the colouring bound of the searches for a heaviest clique."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mhwn_dsl.jit import kernel, private_kernel
from mhwn_dsl.solver import Bools, Floats, Ints
from mhwn_models.kernels.slots.items import Items, Radio
from mhwn_models.kernels.slots.knapsacks import Knapsacks
from mhwn_models.kernels.slots.matchings import Matching, empty_matching, join, survives, true_powers
from mhwn_models.kernels.slots.russian_doll import GAVE_UP, Explore, Task, store

STEP = 3  # the effort for one candidate, which is that of so many in the other searches
Bits = NDArray[np.uint64]


class Stack(NamedTuple):
    """At each depth, the items that could be chosen next. Also the colour classes of those at the present depth."""

    candidate: Ints
    further: Floats  # what the candidates from this one on could add at most
    size: Ints
    cursor: Ints
    value: Floats
    fitting: Bits  # for each class, the items that conflict with all of its members
    weight: Floats


def matching_searches(radio: Radio, items: Items, knapsacks: Knapsacks) -> Callable[[], Explore]:
    """Return a function that sets up a search for matchings of `items` that fit the `radio` and the `knapsacks`."""
    marks = _conflicts(radio, items, knapsacks, empty_matching(radio, items))
    marks = np.pad(marks | marks.T, ((0, 0), (0, -len(marks) % 64)))
    conflicts = np.packbits(marks, axis=1, bitorder="little").view(np.uint64)

    def new_search() -> Explore:
        growing = empty_matching(radio, items)
        return partial(_explore, radio, items, knapsacks, conflicts, growing, _empty_stack(items, growing))

    return new_search


def _empty_stack(items: Items, growing: Matching) -> Stack:
    depths = len(growing.chosen) + 1
    count = len(items.node)
    return Stack(
        candidate=np.empty((depths, count), np.int64),
        further=np.empty((depths, count)),
        size=np.zeros(depths, np.int64),
        cursor=np.zeros(depths, np.int64),
        value=np.zeros(depths),
        fitting=np.empty((count, -(-count // 64)), np.uint64),
        weight=np.empty(count),
    )


@kernel
def _conflicts(radio: Radio, items: Items, knapsacks: Knapsacks, growing: Matching) -> Bools:
    """Mark for each item the others that cannot be served beside it at any powers."""
    conflicts = items.clash.copy()
    for item in range(len(items.node)):
        if join(radio, items, knapsacks, growing, 0, item):
            growing.visit[0] += 1
            for other in range(len(items.node)):
                if not conflicts[item, other]:
                    conflicts[item, other] = not survives(radio, items, growing, 1, other)
    return conflicts


@kernel
def _explore(
    radio: Radio, items: Items, knapsacks: Knapsacks, conflicts: Bits, growing: Matching, stack: Stack, task: Task
) -> float:
    """Search the `task`'s sets of `items`, which go by falling value. Return the new record or GAVE_UP."""
    candidate, further, size, cursor, value = stack[:5]
    record = task.record
    for position in range(len(task.members)):
        candidate[0, position] = task.members[position]
    size[0] = len(task.members)
    cursor[0] = 0
    further[0, 0] = np.inf
    depth = 0
    while depth >= 0:
        position = cursor[depth]
        if position == (size[depth] if depth else 1) or value[depth] + further[depth, position] <= record:
            depth -= 1
            continue
        cursor[depth] += 1
        if depth == 1 and position % task.pieces != task.piece:
            continue
        task.effort[0] -= STEP * (size[depth] - position)
        if task.effort[0] < 0 or task.stop[0] or depth + 1 == len(growing.chosen) > 64:
            return GAVE_UP
        item = candidate[depth, position]
        if not join(radio, items, knapsacks, growing, depth, item):
            continue
        value[depth + 1] = value[depth] + items.potential[item]
        if value[depth + 1] > record:
            power = true_powers(radio, items, growing, depth + 1)
            if not len(power):
                continue
            if not store(task, growing.chosen, power, depth + 1):
                return GAVE_UP
            record = record if task.listing else value[depth + 1]
        depth += 1
        _keep_survivors(radio, items, growing, stack, task.suffix, depth, record - value[depth])
        _bound(items.potential, conflicts, stack, task.suffix, depth, record - value[depth])
    return max(record, 0.0)


@private_kernel
def _keep_survivors(
    radio: Radio, items: Items, growing: Matching, stack: Stack, suffix: Floats, depth: int, needed: float
) -> None:
    """Of the candidates after the newest member, keep those that could be served beside the members."""
    newest = growing.chosen[depth - 1]
    growing.visit[0] += 1
    size = 0
    for position in range(stack.cursor[depth - 1], stack.size[depth - 1]):
        other = stack.candidate[depth - 1, position]
        if not size and suffix[other, 0] <= needed:
            break
        if not items.clash[newest, other] and survives(radio, items, growing, depth, other):
            stack.candidate[depth, size] = other
            size += 1
    stack.size[depth] = size
    stack.cursor[depth] = 0


@private_kernel
def _bound(potential: Floats, conflicts: Bits, stack: Stack, suffix: Floats, depth: int, needed: float) -> None:
    """Bound what the candidates can add by weighted colouring: a set holds at most one member of each class."""
    classes = 0
    covered = 0.0
    for position in range(stack.size[depth] - 1, -1, -1):
        item = stack.candidate[depth, position]
        if covered > needed:
            stack.further[depth, position] = suffix[item, 0]
            continue
        word = item >> 6
        words = range(stack.candidate[depth, 0] >> 6, word + 1)  # that hold the candidates still to come
        left = potential[item]
        for each in range(classes):
            if stack.fitting[each, word] >> np.uint64(item & 63) & np.uint64(1):
                for at in words:
                    stack.fitting[each, at] &= conflicts[item, at]
                left -= stack.weight[each]
                if left <= 0:
                    break
        if left > 0:
            for at in words:
                stack.fitting[classes, at] = conflicts[item, at]
            stack.weight[classes] = left
            classes += 1
            covered += left
        stack.further[depth, position] = min(covered, suffix[item, 0])
