"""When packets arrive under a schedule, and what a move does to that."""

from __future__ import annotations

import numpy as np

from mhwn_dsl.jit import kernel, lean_kernel
from mhwn_models.kernels.time.moves import Records

MISSED = 1 << 36  # the score of each slot by which a deadline is missed, which outweighs any delay
TOO_EARLY = 1.0  # the price of each slot by which a hop is too early
TOO_LATE = 3.0
FLAT = 2  # slots that are added to either, for the fault itself


@kernel
def next_turn(time: int, slot: int, length: int) -> int:
    """Return the first time after `time` at which a frame of this `length` is in this `slot`."""
    return time + 1 + (slot - time) % length


@lean_kernel
def _overrun(hops: Records, places: Records, h: int, length: int) -> int:
    """Return how many frames beyond one a packet's cells on a link take in their order. `h` is any of the cells."""
    h = h + hops[h].retry
    span = 0
    while True:
        before = hops[h].before
        span += 1 + (places[h].slot - (places[before].slot + 1 if before >= 0 else 0)) % length
        if before < 0 or hops[before].retry == 0:
            return (span - 1) // length
        h = before


@lean_kernel
def overruns(hops: Records, places: Records, members: Records, count: int, length: int) -> int:
    """Sum the overruns on the links of the moving `members`, and on the links that they lead on to."""
    found = 0
    for i in range(count):
        if members[i].moves:
            h = members[i].hop
            found += _overrun(hops, places, h, length)
            child = h + 1
            while child < hops[h].end and hops[h].retry == 0:
                found += _overrun(hops, places, child, length)
                child = hops[child].end
    return found


@kernel
def score(
    hops: Records, places: Records, length: int, total: bool, in_order: bool, times: np.ndarray, latest: np.ndarray
) -> int:
    """Return the worst or `total` delay, plus MISSED for each fault. Fill `times` by hop and `latest` by goal."""
    latest[:] = 0
    worst = overdue = 0
    for h in range(len(hops)):
        hop = hops[h]
        times[h] = time = next_turn(times[hop.before] if hop.before >= 0 else 0, places[h].slot, length)
        if in_order and hop.retry == 0 and hop.before >= 0 and hops[hop.before].retry:
            overdue = overdue + _overrun(hops, places, h, length)
        if hop.goal >= 0:
            latest[hop.goal] = max(latest[hop.goal], time)
            worst = max(worst, time)
            overdue = overdue + max(0, time - hop.due)
    return min(overdue, 1 << 25) * MISSED + (latest.sum() if total else worst)


@kernel
def set_time(places: Records, h: int, time: int, log: np.ndarray) -> None:
    """Give hop `h` a new `time`. The `log` holds the number of hops whose time has changed, and then those hops."""
    place = places[h]
    if not place.touched:
        log[0] += 1
        log[log[0]] = h
        place.touched = 1
    place.time = time


@kernel
def settle(places: Records, log: np.ndarray, keep: bool) -> None:
    """Restore the times of the hops in the `log`, or `keep` their new times. Then clear the log."""
    for i in range(1, log[0] + 1):
        place = places[log[i]]
        place.time = place.kept = place.time if keep else place.kept
        place.touched = 0
    log[0] = 0


@kernel
def follow(hops: Records, places: Records, h: int, length: int, target: int, total: bool, log: np.ndarray) -> float:
    """Retime a moved hop and all that wait for it. Returns the change in a cost that counts every late arrival."""
    change = 0.0
    end = hops[h].end
    while h < end:
        hop = hops[h]
        old = places[h].time
        new = next_turn(places[hop.before].time if hop.before >= 0 else 0, places[h].slot, length)
        if new == old:
            h = hop.end
            continue
        due = min(hop.due, target)
        price = 1.0 if hop.due > target else 4 * TOO_LATE
        change += price * ((new > due) * (new - due + FLAT) - (old > due) * (old - due + FLAT))
        change += new - old if total and hop.goal >= 0 else 0
        set_time(places, h, new, log)
        h += 1
    return change


@kernel
def strain(hops: Records, places: Records, h: int, time: int, target: int) -> float:
    """Return the price of hop `h` at a `time` that conflicts with the hops next to it, or is past the `target`."""
    hop = hops[h]
    cost = 0.0
    if hop.before >= 0 and places[hop.before].time >= time:
        cost += places[h].weight * (places[hop.before].time + 1 - time + FLAT)
    child = h + 1
    while child < hop.end:
        if time >= places[child].time:
            cost += places[child].weight * (time + 1 - places[child].time + FLAT)
        child = hops[child].end
    if hop.goal >= 0:
        cost += TOO_LATE * (max(0, time - target) + 4 * max(0, time - hop.due))
    return cost


@kernel
def stretch(hops: Records, places: Records, h: int, length: int, target: int, log: np.ndarray) -> float:
    """Retime a moved hop alone, and return the change in strain.

    Being a slot too early really costs a whole frame. Charging by the slot instead gives the search a slope to follow.
    """
    before = hops[h].before
    time = next_turn(places[before].time if before >= 0 else 0, places[h].slot, length)
    cost = strain(hops, places, h, time, target)
    sooner = strain(hops, places, h, time - length, target) if time > length else cost
    if sooner < cost:
        cost = sooner
        time = time - length
    cost -= strain(hops, places, h, places[h].time, target)
    set_time(places, h, time, log)
    return cost


@kernel
def reweigh(hops: Records, places: Records, target: int, faulty: np.ndarray) -> int:
    """Raise the price of faults that persist. List the hops at fault in `faulty`, and return their number."""
    count = 0
    for h in range(len(hops)):
        before = hops[h].before
        place = places[h]
        place.weight = TOO_EARLY + (place.weight - TOO_EARLY) * 0.999
        if before >= 0 and places[before].time >= place.time:
            place.weight += 0.02
            faulty[count] = h if np.random.random() < 0.5 else before
            count = count + 1
        elif place.time > min(target, hops[h].due):
            faulty[count] = h
            count = count + 1
    return count
