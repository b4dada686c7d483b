"""Simulated annealing over the order of a frame's slots: Algorithm 2 of Ostrowski's thesis (2022)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from mhwn_dsl.jit import inner_kernel, kernel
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


@kernel
def anneal(frame: Frame, temperatures: np.ndarray, steps: int, seed: int, slot: Ints, stop: Ints) -> int:
    """Improve an order in place, by swapping two slots or two loads of one kind.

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
    times = np.zeros(len(frame.load) + 1, np.int64)
    latest = np.zeros(frame.goal.max() + 1, np.int64)
    least = value = _score(frame, present, times, latest)
    for step in range(len(temperatures) * steps):
        if least <= frame.bound or stop[0]:
            break
        load = np.random.randint(len(slot))
        other = frame.first_alike[load] + np.random.randint(frame.alike[load])
        a = present[load]
        b = np.random.randint(frame.length)
        _swap(present, load, other, a, b)
        tried = _score(frame, present, times, latest)
        if tried <= value or np.random.random() < math.exp((value - tried) / temperatures[step // steps]):
            value = tried
        else:
            _swap(present, load, other, a, b)
        if value < least:
            least = value
            slot[:] = present
    return least


@inner_kernel
def _swap(slot: Ints, load: int, other: int, a: int, b: int) -> None:
    """Swap the slots of two loads, or if they are the same load, the slots `a` and `b`."""
    slot[load], slot[other] = slot[other], slot[load]
    for each in range(len(slot) if load == other else 0):
        slot[each] = b if slot[each] == a else a if slot[each] == b else slot[each]


@inner_kernel
def _score(frame: Frame, slot: Ints, times: Ints, latest: Ints) -> int:
    """Follow the packets. `times` counts slots from 0 and on through later frames, and its last entry stays 0."""
    latest[:] = 0
    overdue = 0
    for hop in range(len(frame.load)):
        ready = times[frame.before[hop]]
        times[hop] = ready + 1 + (slot[frame.load[hop]] - ready) % frame.length
        if frame.goal[hop] >= 0:
            latest[frame.goal[hop]] = max(latest[frame.goal[hop]], times[hop])
            overdue += max(0, times[hop] - frame.due[hop])
    return min(overdue, 1 << 25) * MISSED + (latest.sum() if frame.total else latest.max())
