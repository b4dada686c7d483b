"""Retry cells, which are ordered with their packets.

The search times the cell whose load has the packet, so that cell is made the last on its hop. Where packets share their
cells, the search gives each an equal share, and so underestimates the delay. The verifier then counts the true one.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from mhwn_dsl import InputError, Plan
from mhwn_dsl.solver import Ints
from mhwn_models.algorithms.delay.hops import Hops, Schedule

MOST_RETRIES = 4_000  # on one link


class Crossing(NamedTuple):
    """A packet on a link, with the times at which it is at the tail and at the head."""

    stream: str
    tail: str
    head: str
    ready: int
    time: int


def retry_times(plan: Plan, crossings: Iterable[Crossing]) -> dict[Crossing, list[int]]:
    """Deal the cells that no packet takes to the packets that they serve. The plan lists every slot.

    Those of one stream on a link, or under acks of all, get equal shares, by preference while they wait for the link.
    A link that loses nothing needs no retry cells.
    """
    if not plan.scenario.network.reliability.any():
        return {}
    length = len(plan.slots)
    network = plan.scenario.network
    shared = network.acks
    packets = defaultdict(list)
    for each in crossings:
        if network.chance[network.index[each.tail], network.index[each.head]] < 1:
            packets[each.tail, each.head, shared or each.stream].append(each)
    cells = defaultdict(set)
    for number, slot in enumerate(plan.slots):
        for sent in (sent for sent in slot.transmissions if sent.loads):
            load = next((load for load in sent.loads if load.amount), sent.loads[-1])
            for head in load.receivers:
                cells[sent.node, head, shared or load.stream].add(number)
    dealt: dict[Crossing, list[int]] = {}
    for hop, served in packets.items():
        spare = cells[hop] - {(each.time - 1) % length for each in served}
        dealt |= _deal(np.array(sorted(spare), np.int64), served, length)
    return dealt


def _deal(slots: Ints, packets: list[Crossing], length: int) -> dict[Crossing, list[int]]:
    """Assign the cells in these `slots` to the `packets`. Each gets an equal share and, at a price, one cell more."""
    if len(slots) > MOST_RETRIES:
        raise InputError(f"A link has over {MOST_RETRIES:,} retry cells to order. Count volumes in larger units.")
    share = len(slots) // len(packets)
    place, packet = np.divmod(np.arange((share + 1) * len(packets)), len(packets))
    ready = np.array([each.ready for each in packets])[packet]
    times = ready + 1 + (slots[:, None] - ready) % length
    too_late = times > np.array([each.time for each in packets])[packet]
    dealt = defaultdict(list)
    for cell, column in zip(*linear_sum_assignment(too_late + (place == share) * (len(slots) + 1)), strict=True):
        dealt[packets[packet[column]]].append(int(times[cell, column]))
    return {each: sorted(own) for each, own in dealt.items()}


def packets_last(hops: Hops, schedule: Schedule) -> Schedule:
    """Let each packet trade places with its retry cells, so that it takes the last.

    A cell cannot be a retry for one listener and the packet for another. Where it would be, all stays as it is.
    """
    if not hops.has_retries:
        return schedule
    table = hops.table
    before = table.before
    source = np.arange(len(table))  # the hop whose place each one takes
    times = np.zeros(len(table) + 1, np.int64)  # the last entry is the 0 at which packets are made
    cells = defaultdict(list)
    sending: dict[tuple[int, int], dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for hop, (tail, link, packet) in enumerate(table[["tail", "link", "packet"]].tolist()):
        cells[tail, schedule.slot[hop]].append(hop)
        sending[packet, tail][link].append(hop)
    for (_, tail), by_link in sending.items():
        own = [hop for chain in by_link.values() for hop in chain]
        ready = times[before[own[0]]]
        for chain in by_link.values():
            source[chain] = sorted(chain, key=lambda hop: (schedule.slot[hop] - ready) % schedule.length)
        is_retry = {int(source[hop]): table.retry[hop] > 0 for hop in own}
        if any(len({is_retry.get(other) for other in cells[tail, schedule.slot[hop]]}) > 1 for hop in own):
            source[own] = own
        for hop in own:
            ready = times[before[hop]]
            times[hop] = ready + 1 + (schedule.slot[source[hop]] - ready) % schedule.length
    return Schedule(schedule.length, schedule.slot[source], [schedule.mode[hop] for hop in source.tolist()])


def link_by_link(hops: Hops) -> Iterator[Schedule]:
    """Yield orders of the frame's slots in which a link's cells come after those of the links that feed it.

    Where packets share the cells of lossy links, each may need the last one, so these orders give the least delay. A
    slot with several links goes by its first link in one order, and by its last link in the other.
    """
    table = hops.table
    network = hops.plan.scenario.network
    if not (hops.has_retries or (network.acks and (network.chance[table["tail"], table["head"]] < 1).any())):
        return
    pairs = np.unique(np.column_stack([table.link[table.before], table.link])[table.before >= 0], axis=0)
    feeding, fed = pairs[pairs[:, 0] != pairs[:, 1]].T
    level = np.zeros(len(network.tail), np.int64)
    for _ in range(table.depth.max()):
        np.maximum.at(level, fed, level[feeding] + 1)
    first = np.full(hops.given.length, level.max() + 1)
    last = np.zeros_like(first)
    np.minimum.at(first, hops.given.slot, level[table.link])
    np.maximum.at(last, hops.given.slot, level[table.link])
    for keys in ((last, first), (first, np.maximum(first, last))):
        yield hops.given._replace(slot=np.lexsort(keys).argsort()[hops.given.slot])
