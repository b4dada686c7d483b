"""One step of the Russian-doll search over candidates, and the groups that it needs."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from mhwn_dsl.jit import lean_kernel, private_inner_kernel
from mhwn_dsl.solver import Floats, Ints
from mhwn_models.kernels.slots.candidates import SOMETHING, Candidates, Memory, add_load, empty_memory, value_of
from mhwn_models.kernels.slots.russian_doll import GAVE_UP, Explore, RussianDoll, Task, store

GROUPS = (16, 8, 4, 2)  # at each level below the whole
UNGROUPED = 24  # senders


class _Stack(NamedTuple):
    """At each depth: the candidate chosen, the total load before it, and the candidates that could take its place."""

    chosen: Ints
    total: Floats
    held: Floats  # the value of each member, at the present depth
    candidate: Ints
    own: Floats
    joint: Floats  # the value of the set with that candidate
    further: Floats  # what the candidates after it could add at most
    size: Ints
    cursor: Ints
    parts: Floats  # for each group, what its smaller groups can add
    bound: Floats  # and what it can add itself


def doll_over(candidates: Candidates, potential: Floats, stop: Ints) -> RussianDoll:
    """Set up the search over `candidates`, which `stop` ends. They go by falling `potential`, which prunes soonest."""
    order = np.argsort(-potential, kind="stable")
    group = _groups(candidates, order)
    largest = len(np.unique(candidates.node))
    count, resources = candidates.load.shape

    def new_search() -> Explore:
        stack = _empty_stack(largest + 2, count, resources, group)
        return partial(_explore, candidates, group, empty_memory(candidates, 256), stack)

    return RussianDoll(new_search, order, group, potential, largest, stop)


def _empty_stack(depths: int, count: int, resources: int, group: Ints) -> _Stack:
    by_depth = np.zeros((3, depths), np.int64)
    by_group = np.zeros((2, group.max(initial=0) + 1))
    own, joint, further = np.empty((3, depths, count))
    candidate = np.empty((depths, count), np.int64)
    total = np.zeros((depths, resources))
    return _Stack(by_depth[0], total, np.zeros(depths), candidate, own, joint, further, *by_depth[1:], *by_group)


def _groups(candidates: Candidates, order: Ints) -> Ints:
    """Return each candidate's group at each level. Senders that load each other share one; the last level has all."""
    _, first, node = np.unique(candidates.node[order], return_index=True, return_inverse=True)
    node = node[np.argsort(order)]
    levels = [node] if len(order) > 2 * len(first) else []
    if len(first) > UNGROUPED:
        from scipy.cluster.hierarchy import fcluster, linkage  # slow to import, and small networks do without
        from scipy.spatial.distance import squareform

        example = order[first]
        strain = candidates.load[example][:, candidates.resource] / candidates.room.clip(min=1e-30)
        strain = np.add.reduceat(strain.clip(max=2), candidates.first_check[:-1], axis=1)
        strain = (strain / np.diff(candidates.first_check))[:, example]
        tree = linkage(squareform((strain + strain.T).clip(min=1e-9) ** -0.25, checks=False), "ward")
        levels += [fcluster(tree, count, "maxclust")[node] - 1 for count in GROUPS if count < len(first) // 2]
    offsets = np.cumsum([0, *(level.max() + 1 for level in levels)])
    return np.column_stack([*levels, np.zeros(len(order), np.int64)]) + offsets


@lean_kernel
def _explore(candidates: Candidates, group: Ints, memory: Memory, stack: _Stack, task: Task) -> float:
    """Search the task's sets of candidates depth first, and return the new record or GAVE_UP."""
    record = task.record
    least = 0.0 if task.listing else SOMETHING
    for position in range(len(task.members)):
        stack.candidate[0, position] = task.members[position]
    stack.size[0] = len(task.members)
    stack.cursor[0] = 0
    stack.joint[0, 0] = value_of(candidates, memory, task.members[0], stack.total[0], candidates.room, -1)
    stack.further[0, 0] = np.inf
    depth = 0 if stack.joint[0, 0] >= least else -1
    while depth >= 0:
        position = stack.cursor[depth]
        if position == (stack.size[depth] if depth else 1):
            depth -= 1
            continue
        stack.cursor[depth] += 1
        value = stack.joint[depth, position]
        if value + stack.further[depth, position] <= record or (depth == 1 and position % task.pieces != task.piece):
            continue
        task.effort[0] -= stack.size[depth] - position
        if task.effort[0] < 0 or task.stop[0]:
            return GAVE_UP
        stack.chosen[depth] = stack.candidate[depth, position]
        add_load(candidates, stack.chosen[depth], 1.0, stack.total[depth], stack.total[depth + 1])
        if len(candidates.counter):  # the candidate was valued without the switches that it turns on
            value = _value_members(candidates, memory, stack, depth + 1, least)
        if value > record:
            if not store(task, stack.chosen, stack.held, depth + 1):
                return GAVE_UP
            record = record if task.listing else value
        depth += 1
        _keep_survivors(candidates, memory, stack, depth, least)
        most = _bound(group, task, stack, depth)
        if value + most > record:
            _admit(candidates, memory, stack, depth, record - most, least)
            _bound(group, task, stack, depth)
        else:
            stack.size[depth] = 0
    return max(record, 0.0)


@private_inner_kernel
def _value_members(candidates: Candidates, memory: Memory, stack: _Stack, depth: int, least: float) -> float:
    total = 0.0
    for place in range(depth):
        stack.held[place] = value_of(candidates, memory, stack.chosen[place], stack.total[depth], candidates.limit, -1)
        total += stack.held[place] if stack.held[place] >= least else -np.inf
    return total


@private_inner_kernel
def _keep_survivors(candidates: Candidates, memory: Memory, stack: _Stack, depth: int, least: float) -> None:
    """Of the candidates after the newest member, keep those that still have a value."""
    newest = candidates.node[stack.chosen[depth - 1]]
    total = stack.total[depth]
    size = 0
    for position in range(stack.cursor[depth - 1], stack.size[depth - 1]):
        other = stack.candidate[depth - 1, position]
        own = value_of(candidates, memory, other, total, candidates.room, -1)
        if own >= least and candidates.node[other] != newest:
            stack.candidate[depth, size] = other
            stack.own[depth, size] = own
            size += 1
    stack.size[depth] = size
    stack.cursor[depth] = 0


@private_inner_kernel
def _bound(group: Ints, task: Task, stack: _Stack, depth: int) -> float:
    """Return the most that the candidates can add. A group adds at most what its parts do, and at most its optimum."""
    for each in range(len(stack.bound)):
        stack.parts[each] = 0.0
        stack.bound[each] = 0.0
    later = 0.0
    for position in range(stack.size[depth] - 1, -1, -1):
        stack.further[depth, position] = later
        candidate = stack.candidate[depth, position]
        own = stack.own[depth, position]
        rise = own
        for level in range(task.level + 1):
            each = group[candidate, level]
            stack.parts[each] += rise
            later = min(stack.parts[each], stack.bound[each] + own, task.suffix[candidate, level])
            rise = later - stack.bound[each]
            stack.bound[each] = later
    return later


@private_inner_kernel
def _admit(candidates: Candidates, memory: Memory, stack: _Stack, depth: int, needed: float, least: float) -> None:
    """Of the survivors, keep those that leave the members more value than is needed."""
    value = _value_members(candidates, memory, stack, depth, least)
    total = stack.total[depth]
    size = 0
    for position in range(stack.size[depth]):
        other = stack.candidate[depth, position]
        left = value
        for place in range(depth - 1, -1, -1):
            if left <= needed:
                break
            kept = value_of(candidates, memory, stack.chosen[place], total, candidates.limit, other)
            left += kept - stack.held[place] if kept >= least else -np.inf
        if left > needed:
            stack.candidate[depth, size] = other
            stack.own[depth, size] = stack.own[depth, position]
            stack.joint[depth, size] = left + stack.own[depth, position]
            size += 1
    stack.size[depth] = size
