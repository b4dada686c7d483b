"""Annealing over schedules: ours, and Algorithm 2 of Ostrowski's thesis (2022)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from mhwn_dsl.jit import kernel, lean_kernel
from mhwn_models.kernels.time.arrival_times import (
    MISSED,
    TOO_EARLY,
    follow,
    next_turn,
    overruns,
    reweigh,
    score,
    settle,
    stretch,
)
from mhwn_models.kernels.time.moves import (
    ALL,
    COMPOSITION,
    ORDER,
    Receptions,
    Records,
    change_sides,
    displace,
    gather,
    has_room,
    link_up,
    relink,
    share_a_slot,
)

SWAPS = 0.2  # the shares of moves that swap whole slots, and that start from two hops of one sender
EXCHANGES = 0.3
FOCUS = 0.2  # those that start from a hop at fault, and that keep broadcasts together
WHOLE = 0.7
OVERRUN = 4.0  # the price of a retry cell that comes after its packet, in first temperatures
EASING = 0.25  # how fast a target that is not met rises late in a walk, since one fault left over costs a whole frame


class Instance(NamedTuple):
    hops: Records
    modes: Records
    receptions: Receptions
    peers: np.ndarray  # the hops in order of their tails
    spans: np.ndarray  # where each tail's begin
    room: np.ndarray  # (compatible set, arc): the packets that fit
    freedom: int
    total: bool
    in_order: bool  # whether overruns count, because a packet cannot always trade places with its retry cells
    bound: int


class Walk(NamedTuple):
    """`elastic` lets hops cross too early, at a price. Arrivals after the `target` have one too."""

    steps: int
    hot: float
    cold: float
    target: int
    elastic: bool
    seed: int


class Scratch(NamedTuple):
    members: Records
    listed: np.ndarray
    tally: np.ndarray
    log: np.ndarray
    faulty: np.ndarray
    times: np.ndarray
    latest: np.ndarray


@kernel
def anneal(
    problem: Instance, walk: Walk, places: Records, slots: Records, scratch: Scratch, best: np.ndarray, stop: np.ndarray
) -> int:
    """Returns the best score, and leaves in `best` each hop's slot and mode, then each slot's compatible set."""
    np.random.seed(walk.seed)
    hops = problem.hops
    length = len(slots)
    target = walk.target
    total = problem.total
    members = scratch.members
    log = scratch.log
    faulty = scratch.faulty
    times = scratch.times
    least = 1 << 62
    faults = 0
    temperature = walk.hot
    period = max(min(256, 4 * len(hops)), len(hops) // 4)
    link_up(places, slots)
    for step in range(walk.steps + 1):
        if step % period == 0 or step == walk.steps:
            value = score(hops, places, length, total, problem.in_order, times, scratch.latest)
            if value < least:
                least = value
                _record(places, slots, best)
            if least <= problem.bound or stop[0]:
                break
            if step == 0:
                _start(places, times, length, target if walk.elastic else MISSED)
            eased = int(walk.target * (1 + EASING * max(0.0, step / walk.steps - 0.4)))
            target = walk.target if total else min(eased, least - 1)
            faults = reweigh(hops, places, target, faulty)
            temperature = walk.hot * (walk.cold / walk.hot) ** (step / walk.steps)

        one = faulty[_below(faults)] if faults and np.random.random() < FOCUS else _below(len(hops))
        kind = np.random.random()
        a = places[one].slot
        other = -1
        if SWAPS <= kind < SWAPS + EXCHANGES:
            first = problem.spans[hops[one].tail]
            end = problem.spans[hops[one].tail + 1]
            other = problem.peers[first + _below(end - first)]
        b = places[other].slot if other >= 0 else _near(a, length)
        if a == b:
            continue
        swap = kind < SWAPS or (problem.freedom == ORDER and slots[a].cset != slots[b].cset)
        count = gather(places, slots, members, a, b)
        for i in range(count):
            members[i].moves = swap or members[i].hop == one or members[i].hop == other
        if not swap:
            displace(hops, problem.modes, problem.receptions, members, count, np.random.random() < WHOLE)
        change_sides(hops, places, members, count, not swap and problem.receptions.of_arc.shape[1] > 1)

        price = OVERRUN * walk.hot
        change = -price * overruns(hops, places, members, count, length) if problem.in_order else 0.0
        for i in range(count):
            if members[i].moves:
                h = members[i].hop
                places[h].slot = b if members[i].side else a
                if walk.elastic:
                    change += stretch(hops, places, h, length, target, log)
                else:
                    change += follow(hops, places, h, length, target, total, log)
        if problem.in_order:
            change += price * overruns(hops, places, members, count, length)
        accepted = change <= 0 or change < -temperature * math.log(np.random.random())
        if accepted and swap:
            slots[a].cset, slots[b].cset = slots[b].cset, slots[a].cset
        elif accepted:
            accepted = _fits(problem, slots, scratch, count, a, b)
        settle(places, log, accepted)
        if accepted:
            relink(places, slots, members, count, a, b)
        for i in range(0 if accepted else count):
            if members[i].moves:
                places[members[i].hop].slot = a if members[i].side else b
    return least


@kernel
def _below(limit: int) -> int:
    return int(np.random.random() * limit)


@kernel
def _near(slot: int, length: int) -> int:
    """Another slot, at a distance of any order of magnitude."""
    distance = int(math.exp(np.random.random() * math.log(length)))
    return (slot + (distance if np.random.random() < 0.5 else -distance)) % length


@kernel
def _start(places: Records, times: np.ndarray, length: int, target: int) -> None:
    """The true times, brought forward by whole frames where they are past the target."""
    for h in range(len(places)):
        time = min(times[h], next_turn(max(target - length, 0), places[h].slot, length))
        places[h].time = places[h].kept = time
        places[h].weight = TOO_EARLY


@kernel
def _record(places: Records, slots: Records, best: np.ndarray) -> None:
    for h in range(len(places)):
        best[h] = places[h].slot
        best[len(places) + h] = places[h].mode
    for slot in range(len(slots)):
        best[2 * len(places) + slot] = slots[slot].cset


@lean_kernel
def _fits(problem: Instance, slots: Records, scratch: Scratch, count: int, a: int, b: int) -> bool:
    """Whether both slots work: by the slot blocks, or within compatible sets, which a free composition changes."""
    hops = problem.hops
    modes = problem.modes
    members = scratch.members
    room = problem.room
    for side in range(2 if problem.freedom == ALL else 0):
        if not share_a_slot(hops, modes, problem.receptions, members, count, side, scratch.listed):
            return False
    chosen = slots[a].cset
    for side in range(2):
        cset = slots[b if side else a].cset
        for _ in range(len(room) if problem.freedom == COMPOSITION else 1):
            if has_room(hops, modes, members, count, side, room[cset], scratch.tally):
                break
            cset = (cset + 1) % len(room)
        else:
            return False
        if side:
            slots[a].cset = chosen
            slots[b].cset = cset
        chosen = cset
    return True


@kernel
def textbook(
    problem: Instance,
    temperatures: np.ndarray,
    steps: int,
    seed: int,
    places: Records,
    length: int,
    scratch: Scratch,
    best: np.ndarray,
    stop: np.ndarray,
) -> int:
    """Swap two slots at random and play the whole frame again. Leaves each hop's slot in `best`."""
    np.random.seed(seed)
    hops = problem.hops
    total = problem.total
    times = scratch.times
    latest = scratch.latest
    least = value = score(hops, places, length, total, problem.in_order, times, latest)
    for temperature in temperatures:
        for _ in range(steps):
            if stop[0] or least <= problem.bound:
                return least
            a = _below(length)
            b = _below(length)
            _swap(places, a, b)
            tried = score(hops, places, length, total, problem.in_order, times, latest)
            if tried <= value or np.random.random() < math.exp((value - tried) / temperature):
                value = tried
            else:
                _swap(places, a, b)
            if value < least:
                least = value
                for h in range(len(places)):
                    best[h] = places[h].slot
    return least


@kernel
def _swap(places: Records, a: int, b: int) -> None:
    for h in range(len(places)):
        slot = places[h].slot
        places[h].slot = b if slot == a else a if slot == b else slot
