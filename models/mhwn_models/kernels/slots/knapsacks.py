"""The one structure that says whether a set fits: knapsacks over modes and receptions. It knows no physics.

Sets that fit are closed under taking subsets, which is all that the searches need.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mhwn_dsl.jit import kernel, private_inner_kernel
from mhwn_dsl.solver import Bools, Floats, Ints

TOLERANCE = 1e-10  # relative, by which a load may exceed its limit; a tenth of the verifier's


class Knapsacks(NamedTuple):
    """Each element puts a load on each resource. Each reception has checks: a resource and the limit of its total.

    A switch is on while its counter, which is a resource, has any load. It then adds loads of its own.
    """

    link: Ints  # of each reception, ascending
    mode: Ints
    first_check: Ints
    resource: Ints
    limit: Floats
    load: Floats  # its first row is all zeros
    mode_row: Ints
    reception_row: Ints
    counter: Ints
    switch_load: Floats


@private_inner_kernel
def _load_on(knapsacks: Knapsacks, receptions: Ints, count: int, resource: int) -> float:
    total = 0.0
    for place in range(count):
        mode = knapsacks.mode[receptions[place]]
        total += knapsacks.load[knapsacks.reception_row[receptions[place]], resource]
        if place == 0 or mode != knapsacks.mode[receptions[place - 1]]:
            total += knapsacks.load[knapsacks.mode_row[mode], resource]
    return total


@private_inner_kernel
def _passes(knapsacks: Knapsacks, reception: int, receptions: Ints, count: int) -> bool:
    for check in range(knapsacks.first_check[reception], knapsacks.first_check[reception + 1]):
        resource = knapsacks.resource[check]
        total = _load_on(knapsacks, receptions, count, resource)
        for switch in range(len(knapsacks.counter)):
            extra = knapsacks.switch_load[switch, resource]
            if extra > 0 and _load_on(knapsacks, receptions, count, knapsacks.counter[switch]) > 0:
                total += extra
        if total > knapsacks.limit[check]:
            return False
    return True


@private_inner_kernel
def fits(knapsacks: Knapsacks, receptions: Ints, count: int) -> bool:
    """Whether the first `count` receptions fit together. They are distinct, and those of one mode are adjacent."""
    for place in range(count):  # noqa: SIM110 (numba has no generators)
        if not _passes(knapsacks, receptions[place], receptions, count):
            return False
    return True


@private_inner_kernel
def clash(knapsacks: Knapsacks, first: int, second: int) -> bool:
    """Return whether the receptions `first` and `second`, of different senders, fail to fit as a pair."""
    return _drowns(knapsacks, first, second) or _drowns(knapsacks, second, first)


@private_inner_kernel
def _drowns(knapsacks: Knapsacks, rival: int, reception: int) -> bool:
    load = knapsacks.load
    for check in range(knapsacks.first_check[reception], knapsacks.first_check[reception + 1]):
        resource = knapsacks.resource[check]
        total = load[knapsacks.mode_row[knapsacks.mode[rival]], resource]
        total += load[knapsacks.reception_row[rival], resource]
        total += load[knapsacks.mode_row[knapsacks.mode[reception]], resource]
        if total + load[knapsacks.reception_row[reception], resource] > knapsacks.limit[check]:
            return True
    return False


@kernel
def clashes(knapsacks: Knapsacks, receptions: Ints, node: Ints) -> Bools:
    """For each two of the receptions, whether they `clash` or have the same sender, which `node` gives."""
    found = np.ones((len(receptions), len(receptions)), np.bool_)
    for first in range(len(receptions)):
        for second in range(first):
            if node[first] != node[second] and not clash(knapsacks, receptions[first], receptions[second]):
                found[first, second] = found[second, first] = False
    return found


@kernel
def failing(knapsacks: Knapsacks, receptions: Ints) -> Bools:
    """Return whether a check fails for each of a set's `receptions`, which are ordered as for `fits`."""
    found = np.zeros(len(receptions), np.bool_)
    for place in range(len(receptions)):
        found[place] = not _passes(knapsacks, receptions[place], receptions, len(receptions))
    return found


@kernel
def with_free_listeners(
    knapsacks: Knapsacks, first: Ints, receptions: Ints, first_free: Ints, free: Ints
) -> tuple[Ints, Ints]:
    """Add to each set of receptions the further ones that fit and cost nothing.

    Each mode has a run of `free` receptions, which put no load on anything. A set is a run of `receptions`.
    """
    most = len(receptions)
    for reception in receptions:
        most += first_free[knapsacks.mode[reception] + 1] - first_free[knapsacks.mode[reception]]
    found = np.empty(most, np.int64)
    ends = np.zeros(len(first), np.int64)
    count = 0
    for each in range(len(first) - 1):
        members = receptions[first[each] : first[each + 1]]
        for place in range(len(members)):
            found[count] = members[place]
            count += 1
            mode = knapsacks.mode[members[place]]
            if place == 0 or mode != knapsacks.mode[members[place - 1]]:
                for other in free[first_free[mode] : first_free[mode + 1]]:
                    if _passes(knapsacks, other, members, len(members)):
                        found[count] = other
                        count += 1
        ends[each + 1] = count
    return ends, found[:count]
