"""Senders in the form that makes sets of many of them quick to value.

A candidate is a node with one load. Its receivers are the priced ways to hear it, each with its checks. Its value
depends only on which receivers survive, so a signature of those is computed, and the value of each signature is
remembered.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mhwn_dsl.jit import kernel, private_inner_kernel, private_kernel
from mhwn_dsl.solver import Bools, Floats, Ints

UNHEARD = -1.0
SOMETHING = 1e-12


class Candidates(NamedTuple):
    """A candidate has runs of checks and options. An option has a run of terms, and a term one of receivers."""

    node: Ints
    load: Floats  # (candidate, resource)
    first_check: Ints
    resource: Ints
    room: Floats  # for the total of a set that lacks the candidate
    limit: Floats  # and of one that has it
    receiver: Ints
    key: Ints  # a receiver's part of the signature at its last check, and 0 at the others
    first_option: Ints
    constant: Floats
    first_term: Ints
    weight: Floats
    first_entry: Ints
    entry: Ints
    counter: Ints
    switch_load: Floats


class Memory(NamedTuple):
    """A cache of signatures and their values, by candidate and place. `alive` is space to mark receivers."""

    signature: Ints
    value: Floats
    alive: Bools


def empty_memory(candidates: Candidates, places: int) -> Memory:
    """Allocate a cache with this number of `places`, a power of two, for each of the `candidates`."""
    shape = len(candidates.node), places
    return Memory(np.zeros(shape, np.int64), np.full(shape, UNHEARD), np.zeros(len(candidates.receiver), np.bool_))


@private_inner_kernel
def signature_of(candidates: Candidates, candidate: int, total: Floats, bearable: Floats, rival: int) -> int:
    """Hash the `candidate`'s receivers that bear the `total` load and a `rival`'s (or -1). Return 0 if none do."""
    signature = 0
    holds = True
    for check in range(candidates.first_check[candidate], candidates.first_check[candidate + 1]):
        load = total[candidates.resource[check]]
        if rival >= 0:
            load += candidates.load[rival, candidates.resource[check]]
        holds &= load <= bearable[check]
        signature += candidates.key[check] * holds
        holds |= candidates.key[check] != 0
    return signature


@private_inner_kernel
def value_of(
    candidates: Candidates, memory: Memory, candidate: int, total: Floats, bearable: Floats, rival: int
) -> float:
    """Return a candidate's value, which is at least 0, or UNHEARD. The arguments are as for `signature_of`."""
    signature = signature_of(candidates, candidate, total, bearable, rival)
    if signature == 0:
        return UNHEARD
    place = (signature * 0x1E3779B97F4A7C15 >> 50) & (memory.signature.shape[1] - 1)
    if memory.signature[candidate, place] != signature:
        memory.signature[candidate, place] = signature
        value, _ = _best_option(candidates, memory.alive, candidate, total, bearable, rival)
        memory.value[candidate, place] = max(value, 0.0)
    return memory.value[candidate, place]


@private_kernel
def _best_option(
    candidates: Candidates, alive: Bools, candidate: int, total: Floats, bearable: Floats, rival: int
) -> tuple[float, int]:
    """Return the value and number of the best option with a surviving receiver. Survivors stay marked in `alive`."""
    checks = range(candidates.first_check[candidate], candidates.first_check[candidate + 1])
    for check in checks:
        alive[candidates.receiver[check]] = True
    for check in checks:
        load = total[candidates.resource[check]]
        if rival >= 0:
            load += candidates.load[rival, candidates.resource[check]]
        alive[candidates.receiver[check]] &= load <= bearable[check]
    best = -np.inf
    chosen = -1
    for option in range(candidates.first_option[candidate], candidates.first_option[candidate + 1]):
        value = candidates.constant[option]
        heard = False
        for term in range(candidates.first_term[option], candidates.first_term[option + 1]):
            for entry in range(candidates.first_entry[term], candidates.first_entry[term + 1]):
                if alive[candidates.entry[entry]]:
                    value += candidates.weight[term]
                    heard = True
                    break
        if heard and value > best:
            best = value
            chosen = option
    return best, chosen


@private_inner_kernel
def add_load(candidates: Candidates, candidate: int, sign: float, before: Floats, after: Floats) -> None:
    """Write to `after` the total `before` plus a `candidate`'s load times `sign`. The two may be one array."""
    for resource in range(len(after)):
        after[resource] = before[resource] + sign * candidates.load[candidate, resource]
    for switch in range(len(candidates.counter)):
        count = candidates.load[candidate, candidates.counter[switch]]
        if count > 0 and after[candidates.counter[switch]] == (count if sign > 0 else 0):
            for resource in range(len(after)):
                after[resource] += sign * candidates.switch_load[switch, resource]


@kernel
def signatures(candidates: Candidates, first: Ints, members: Ints) -> Ints:
    """Return the signature of each of the `members` within its set. The sets are runs that start at `first`."""
    found = np.empty(len(members), np.int64)
    total = np.empty(candidates.load.shape[1])
    for each in range(len(first) - 1):
        total[:] = 0.0
        for place in range(first[each], first[each + 1]):
            add_load(candidates, members[place], 1.0, total, total)
        for place in range(first[each], first[each + 1]):
            found[place] = signature_of(candidates, members[place], total, candidates.limit, -1)
    return found


@kernel
def best_uses(candidates: Candidates, memory: Memory, first: Ints, members: Ints) -> tuple[Floats, Ints, Ints]:
    """Return the value of each run of `members` from `first`, and runs of the receivers that its best options use."""
    values = np.zeros(len(first) - 1)
    ends = np.zeros(len(first), np.int64)
    most = 0
    for candidate in members:
        most += candidates.first_check[candidate + 1] - candidates.first_check[candidate]
    used = np.empty(most, np.int64)
    total = np.empty(candidates.load.shape[1])
    count = 0
    for each in range(len(values)):
        total[:] = 0.0
        for candidate in members[first[each] : first[each + 1]]:
            add_load(candidates, candidate, 1.0, total, total)
        for candidate in members[first[each] : first[each + 1]]:
            value, option = _best_option(candidates, memory.alive, candidate, total, candidates.limit, -1)
            if option >= 0:
                values[each] += value
                start = candidates.first_entry[candidates.first_term[option]]
                for receiver in candidates.entry[start : candidates.first_entry[candidates.first_term[option + 1]]]:
                    if memory.alive[receiver]:
                        memory.alive[receiver] = False
                        used[count] = receiver
                        count += 1
        ends[each + 1] = count
    return values, ends, used[:count]
