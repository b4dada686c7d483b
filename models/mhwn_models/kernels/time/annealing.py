"""Annealing over schedules: ours, and Algorithm 2 of Ostrowski's thesis (2022)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from mhwn_dsl.jit import kernel, lean_kernel
from mhwn_dsl.solver import Ints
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
    MEMBER,
    ORDER,
    PLACE,
    SLOT,
    Receptions,
    Records,
    change_sides,
    displace,
    gather,
    has_room,
    relink,
    share_a_slot,
)

SWAPS = 0.2  # the shares of moves that swap whole slots, and that start from two hops of one sender
EXCHANGES = 0.3
FOCUS = 0.2  # those that start from a hop at fault, and that keep broadcasts together
WHOLE = 0.7
OVERRUN = 4.0  # the price of a retry cell that comes after its packet, in first temperatures
EASING = 0.25  # how fast a target that is not met rises late in a walk, since one fault left over costs a whole frame
COOLING = 0.9  # from one temperature of the thesis to the next


class Instance(NamedTuple):
    """What all the walks of a search share. A walk ends when its score is down to the `bound`."""

    hops: Records
    goals: int
    receptions: Receptions
    peers: Ints  # the hops in order of their tails
    spans: Ints  # where the peers of each tail begin
    room: Ints  # (compatible set, arc): the packets that fit
    freedom: int
    total: bool
    in_order: bool  # whether overruns count, because a packet cannot always trade places with its retry cells
    bound: int


class Walk(NamedTuple):
    """The parameters of one walk, whose temperature falls from `hot` to `cold`."""

    steps: int  # in all, or for `textbook` at each temperature
    hot: float
    cold: float
    seed: int
    target: int = MISSED  # later arrivals have a price
    elastic: bool = False  # whether hops may cross too early, at a price


class Order(NamedTuple):
    """A schedule as arrays: the `slot` and the `mode` of each hop, and the compatible set that each slot `holds`."""

    slot: Ints
    mode: Ints
    holds: Ints


@kernel
def anneal(problem: Instance, walk: Walk, best: Order, stop: Ints, overtaken: Ints) -> int:
    """Improve the order `best` in place, and return its score. The `walk` ends early if `stop` or `overtaken` is 1."""
    np.random.seed(walk.seed)
    hops = problem.hops
    places, slots = _laid_out(best)
    length = len(slots)
    target = walk.target
    total = problem.total
    members = np.zeros(len(hops), MEMBER)
    listed, faulty, times, log = np.zeros((4, len(hops) + 1), np.int64)
    latest = np.zeros(problem.goals, np.int64)
    tally = np.zeros((3, len(hops) + len(problem.spans)), np.int32)
    least = 1 << 62
    faults = 0
    temperature = walk.hot
    period = max(min(256, 4 * len(hops)), len(hops) // 4)
    for step in range(walk.steps + 1):
        if step % period == 0 or step == walk.steps:
            value = score(hops, places, length, total, problem.in_order, times, latest)
            if value < least:
                least = value
                _record(places, slots, best)
            if least <= problem.bound or stop[0] or overtaken[0]:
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
        swap = kind < SWAPS or (problem.freedom == ORDER and slots[a].holds != slots[b].holds)
        count = gather(places, slots, members, a, b)
        for i in range(count):
            members[i].moves = swap or members[i].hop == one or members[i].hop == other
        if not swap:
            displace(hops, problem.receptions, members, count, np.random.random() < WHOLE)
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
            slots[a].holds, slots[b].holds = slots[b].holds, slots[a].holds
        elif accepted:
            accepted = _fits(problem, slots, members, count, a, b, listed, tally)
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
    """Draw another slot, at a distance of any order of magnitude."""
    distance = int(math.exp(np.random.random() * math.log(length)))
    return (slot + (distance if np.random.random() < 0.5 else -distance)) % length


@kernel
def _start(places: Records, times: np.ndarray, length: int, target: int) -> None:
    """Give the hops their true `times`, brought forward by whole frames where those are past the `target`."""
    for h in range(len(places)):
        time = min(times[h], next_turn(max(target - length, 0), places[h].slot, length))
        places[h].time = places[h].kept = time
        places[h].weight = TOO_EARLY


@kernel
def _laid_out(order: Order) -> tuple[Records, Records]:
    """Return the records of the hops and of the slots for an `order`."""
    places = np.zeros(len(order.slot), PLACE)
    slots = np.zeros(len(order.holds), SLOT)
    for slot in range(len(slots)):
        slots[slot].first = -1
        slots[slot].holds = order.holds[slot]
    for h, slot in enumerate(order.slot):
        places[h].slot = slot
        places[h].mode = order.mode[h]
        places[h].next = slots[slot].first
        slots[slot].first = h
    return places, slots


@kernel
def _record(places: Records, slots: Records, best: Order) -> None:
    for h in range(len(places)):
        best.slot[h] = places[h].slot
        best.mode[h] = places[h].mode
    for slot in range(len(slots)):
        best.holds[slot] = slots[slot].holds


@lean_kernel
def _fits(
    problem: Instance, slots: Records, members: Records, count: int, a: int, b: int, listed: Ints, tally: np.ndarray
) -> bool:
    """Whether both slots work: by the slot blocks, or within compatible sets, which a free composition changes."""
    room = problem.room
    for side in range(2 if problem.freedom == ALL else 0):
        if not share_a_slot(problem.hops, problem.receptions, members, count, side, listed):
            return False
    chosen = slots[a].holds
    for side in range(2):
        held = slots[b if side else a].holds
        for _ in range(len(room) if problem.freedom == COMPOSITION else 1):
            if has_room(problem.hops, problem.receptions.rate, members, count, side, room[held], tally):
                break
            held = (held + 1) % len(room)
        else:
            return False
        if side:
            slots[a].holds = chosen
            slots[b].holds = held
        chosen = held
    return True


@kernel
def textbook(problem: Instance, walk: Walk, best: Order, stop: Ints, overtaken: Ints) -> int:
    """Improve `best` as `anneal` does, but only swap slots, and time the whole frame after each swap."""
    np.random.seed(walk.seed)
    places, slots = _laid_out(best)
    times = np.zeros(len(places), np.int64)
    latest = np.zeros(problem.goals, np.int64)
    least = value = score(problem.hops, places, len(slots), problem.total, problem.in_order, times, latest)
    temperature = walk.hot
    while temperature > walk.cold:
        for _ in range(walk.steps):
            if least <= problem.bound or stop[0] or overtaken[0]:
                return least
            a = _below(len(slots))
            b = _below(len(slots))
            _swap(places, slots, a, b)
            tried = score(problem.hops, places, len(slots), problem.total, problem.in_order, times, latest)
            if tried <= value or np.random.random() < math.exp((value - tried) / temperature):
                value = tried
            else:
                _swap(places, slots, a, b)
            if value < least:
                least = value
                _record(places, slots, best)
        temperature *= COOLING
    return least


@kernel
def _swap(places: Records, slots: Records, a: int, b: int) -> None:
    slots[a].holds, slots[b].holds = slots[b].holds, slots[a].holds
    for h in range(len(places)):
        slot = places[h].slot
        places[h].slot = b if slot == a else a if slot == b else slot
