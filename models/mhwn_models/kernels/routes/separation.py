"""Find sets of a sender's links on which more is asked than is offered."""

from __future__ import annotations

import numpy as np

from mhwn_dsl.jit import kernel, private_inner_kernel
from mhwn_dsl.solver import Bools, Floats, Ints

VIOLATION = 1e-6


@kernel
def short_sets(
    first_link: Ints, first_set: Ints, first_member: Ints, link: Ints, shortage: Floats, most: int
) -> tuple[Ints, Ints]:
    """For each node, up to `most` sets of its links that meet given sets whose shortages have a positive sum.

    Each node owns a run of given sets, and each of those a run of `link`. Returns runs of links.
    """
    found = np.empty(most * first_link[-1] + 1, np.int64)
    ends = np.zeros(most * len(first_link), np.int64)
    count = 0
    for node in range(len(first_link) - 1):
        weight = shortage[first_set[node] : first_set[node + 1]]
        if not len(weight) or weight.max() <= VIOLATION:
            continue
        member = np.zeros((len(weight), first_link[node + 1] - first_link[node]), np.bool_)
        for row in range(len(weight)):
            for entry in range(first_member[first_set[node] + row], first_member[first_set[node] + row + 1]):
                member[row, link[entry] - first_link[node]] = True
        sets, excess = _improved_starts(member, weight)
        for _ in range(most):
            best = int(excess.argmax())
            if excess[best] <= VIOLATION:
                break
            ends[count + 1] = ends[count]
            for own in range(member.shape[1]):
                found[ends[count + 1]] = first_link[node] + own
                ends[count + 1] += sets[best, own]
            count += 1
            for other in range(len(excess)):
                if _same(sets, best, other):
                    excess[other] = 0.0
    return ends[: count + 1], found[: ends[count]]


@kernel
def _improved_starts(member: Bools, weight: Floats) -> tuple[Bools, Floats]:
    """Start from each set that is short, from their union, and from each of their links alone."""
    rows, links = member.shape
    sets = np.zeros((1 + rows + links, links), np.bool_)
    excess = np.zeros(len(sets))
    for row in range(rows):
        for link in range(links if weight[row] > VIOLATION / 10 else 0):
            if member[row, link]:
                sets[0, link] = sets[1 + row, link] = sets[1 + rows + link, link] = True
    hits = np.empty(rows, np.int64)
    for start in range(len(sets)):
        excess[start] = _improve(member, weight, sets[start], hits)
    return sets, excess


@private_inner_kernel
def _improve(member: Bools, weight: Floats, chosen: Bools, hits: Ints) -> float:
    """Flip links to maximise the weight of the rows of `member` that the chosen ones meet.

    Links that change nothing are taken in at the end, which makes the row hold against more trees to come.
    """
    for row in range(len(hits)):
        hits[row] = 0
    excess = 0.0
    size = 0
    for link in range(len(chosen)):
        if chosen[link]:
            excess += _change(member, weight, hits, link, 1)
            _flip(member, hits, link, 1)
            size += 1
    while size:
        best = 1e-9
        flipped = -1
        for link in range(len(chosen)):
            change = _change(member, weight, hits, link, -1 if chosen[link] else 1)
            if change > best:
                best = change
                flipped = link
        if flipped < 0:
            break
        _flip(member, hits, flipped, -1 if chosen[flipped] else 1)
        chosen[flipped] = not chosen[flipped]
        excess += best
    for link in range(len(chosen) if size else 0):
        if not chosen[link] and _change(member, weight, hits, link, 1) > -1e-9:
            _flip(member, hits, link, 1)
            chosen[link] = True
    return excess


@private_inner_kernel
def _change(member: Bools, weight: Floats, hits: Ints, link: int, step: int) -> float:
    change = 0.0
    for row in range(len(weight)):
        if member[row, link] and hits[row] == (0 if step > 0 else 1):
            change += step * weight[row]
    return change


@private_inner_kernel
def _flip(member: Bools, hits: Ints, link: int, step: int) -> None:
    for row in range(len(hits)):
        hits[row] += step * member[row, link]


@private_inner_kernel
def _same(sets: Bools, first: int, second: int) -> bool:
    same = True
    for link in range(sets.shape[1]):
        same &= sets[first, link] == sets[second, link]
    return same
