"""Simulated annealing over the order of a frame's slots: Algorithm 2 of Ostrowski's thesis (2022)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from mhwn_dsl.jit import kernel, private_inner_kernel
from mhwn_dsl.solver import Ints

MISSED = 1 << 36  # the score of each slot by which a deadline is missed, which outweighs any delay


class Frame(NamedTuple):
    """The hops of a frame, each of which is one packet on one link. A hop is numbered after the one that it waits for.

    A load is all that one node sends in one slot. Loads of one kind may trade slots, and are numbered in a run.
    """

    before: Ints  # the hop that each waits for, or -1
    goal: Ints  # the number of the stream and destination that it serves, or -1
    due: Ints
    load: Ints
    first_alike: Ints  # of each load
    alike: Ints  # how many loads have its kind
    length: int
    total: bool  # whether the score is the sum of the delays, and not the greatest
    bound: int  # a score that is good enough
    refines: bool  # whether a slot moves between two others, and every arrival after the bound guides the search


@kernel
def anneal(frame: Frame, temperatures: np.ndarray, steps: int, seed: int, slot: Ints, stop: Ints) -> int:
    """Improve an order in place, by moving slots, and by swapping two loads of one kind.

    Args:
        frame: The hops.
        temperatures: They are taken in turn.
        steps: The moves at each temperature.
        seed: Decides the moves.
        slot: The slot of each load.
        stop: The search ends when this becomes 1.

    Returns:
        The worst or total delay, plus MISSED for each slot by which a deadline is missed.
    """
    np.random.seed(seed)
    present = slot.copy()
    tried = slot.copy()
    times = np.zeros((len(frame.load) + 1, 2), np.int64)
    latest = np.zeros(frame.goal.max() + 1, np.int64)
    least, value = _score(frame, present, times, latest)
    for step in range(len(temperatures) * steps):
        if least <= frame.bound or stop[0]:
            break
        _draw_move(frame, present, tried)
        score, guide = _score(frame, tried, times, latest)
        if score < least:
            least = score
            slot[:] = tried
        if guide <= value or np.random.random() < math.exp((value - guide) / temperatures[step // steps]):
            value = guide
            present, tried = tried, present
    return least


@private_inner_kernel
def _draw_move(frame: Frame, present: Ints, tried: Ints) -> None:
    """Fill `tried` with the `present` order, in which two loads have traded slots or a slot has a new place."""
    load = np.random.randint(len(present))
    other = frame.first_alike[load] + np.random.randint(frame.alike[load])
    trades = other != load and np.random.random() < 0.5
    old = present[load]
    new = old if trades else np.random.randint(frame.length)
    for each, at in enumerate(present):
        if at == old:
            tried[each] = new
        elif frame.refines:
            tried[each] = at + (new <= at < old) - (old < at <= new)
        else:
            tried[each] = old if at == new else at
    if trades:
        tried[load], tried[other] = present[other], old


@private_inner_kernel
def _score(frame: Frame, slot: Ints, times: Ints, latest: Ints) -> tuple[int, float]:
    """Follow the packets, and return the score and the number that the annealing minimises.

    `times` holds for each hop the start of the frame in which it is sent, and its slot from 1. Its last row stays 0.
    """
    latest[:] = 0
    overdue = 0
    for hop in range(len(frame.load)):
        at = slot[frame.load[hop]] + 1
        start = times[frame.before[hop], 0] + frame.length * (at <= times[frame.before[hop], 1])
        times[hop, 0] = start
        times[hop, 1] = at
        if frame.goal[hop] >= 0:
            latest[frame.goal[hop]] = max(latest[frame.goal[hop]], start + at)
            overdue += max(0, start + at - frame.due[hop])
    missed = min(overdue, 1 << 25) * MISSED
    score = missed + (latest.sum() if frame.total else latest.max())
    if frame.total or not frame.refines:
        return score, float(score)
    lateness = 0.0
    for time in latest:
        lateness += float(max(0, time - frame.bound)) ** 4
    return score, missed + lateness**0.25  # near the greatest lateness, but it falls with any other too
