"""One step of the Russian-doll search for broadcasts.

An item stands for a sender and its anchor: the weakest link that it serves. The anchors alone give least powers. At
those a link is within reach if it would decode were its sender alone to go to full power, and the links within reach
bound the set's value. Where that bound is not met, the search branches: serve one more of them, or give it up.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from mhwn_dsl.jit import kernel, private_kernel
from mhwn_dsl.solver import Bools, Floats, Ints
from mhwn_models.kernels.slots.candidates import SOMETHING
from mhwn_models.kernels.slots.dual_values import DualValues
from mhwn_models.kernels.slots.items import Items, Radio
from mhwn_models.kernels.slots.knapsacks import TOLERANCE, Knapsacks, fits
from mhwn_models.kernels.slots.least_powers import raise_powers
from mhwn_models.kernels.slots.russian_doll import GAVE_UP, Explore, Task, store


class Senders(NamedTuple):
    """The chosen items, and the links that must decode: first the anchors, each with the place of its sender."""

    chosen: Ints
    reception: Ints
    node: Ints
    threshold: Floats
    sender: Ints
    head: Ints
    allowed: Bools  # by link
    within_reach: Bools
    first_link: Ints  # of each node
    item: Ints  # (link, mcs), or -1
    single: Bools  # by node


def range_search(
    radio: Radio, items: Items, knapsacks: Knapsacks, values: DualValues, first_link: Ints, single: Bools
) -> Explore:
    """Set up a search for broadcasts of `items` at dual `values`. `first_link` and `single` are as in `Senders`."""
    most = len(radio.gain) + 1
    links = len(radio.head)
    item = items.numbers(radio)
    by_member = np.zeros((3, most), np.int64)
    by_receiver = np.zeros((2, most + links), np.int64)
    now = Senders(*by_member, np.zeros(most), *by_receiver, *np.zeros((2, links), bool), first_link, item, single)  # type: ignore[call-arg]
    return partial(_explore, radio, items, knapsacks, values, now)


@kernel
def _explore(radio: Radio, items: Items, knapsacks: Knapsacks, values: DualValues, now: Senders, task: Task) -> float:
    """Search the `task`'s sets of `items`, which are consecutive and by node. Return the new record or GAVE_UP."""
    record = task.record
    end = task.members[-1] + 1
    depths = min(len(task.members), len(radio.gain)) + 1
    power = np.zeros((depths + 1, depths))
    most = np.zeros(depths + 1)
    cursor = np.zeros(depths + 1, np.int64)
    cursor[0] = task.members[0]
    depth = 0
    while depth >= 0:
        item = cursor[depth]
        size = depth + 1
        if item == (end if depth else task.members[0] + 1) or (depth and most[depth] + task.suffix[item, 0] <= record):
            depth -= 1
            continue
        cursor[depth] += 1
        if depth == 1 and item % task.pieces != task.piece:
            continue
        task.effort[0] -= 1
        if task.effort[0] < 0 or task.stop[0]:
            return GAVE_UP
        if not _place(radio, items, knapsacks, now, depth, item):
            continue
        least = power[size, :size]
        for position in range(size):
            least[position] = power[depth, position] if position < depth else items.power[item]
        if not _serve(radio, now, size, size, least):
            continue
        bound = _reach(radio, items, values, now, size, least, -np.inf if task.listing else SOMETHING)[0]
        if bound > record:
            record = _branch(radio, items, values, now, task, least, record)
            if task.effort[0] < 0:
                return GAVE_UP
        if bound >= 0:
            depth += 1
            most[depth] = bound
            cursor[depth] = item + 1
    return max(record, 0.0)


@private_kernel
def _place(radio: Radio, items: Items, knapsacks: Knapsacks, now: Senders, depth: int, item: int) -> bool:
    """Put an item at this depth, unless the other slot blocks refuse it."""
    for position in range(depth):
        if items.clash[item, now.chosen[position]]:
            return False
    now.reception[depth] = items.reception[item]
    if not (items.pairwise or fits(knapsacks, now.reception, depth + 1)):
        return False
    node = items.node[item]
    now.chosen[depth] = item
    now.node[depth] = node
    now.threshold[depth] = radio.threshold[items.mcs[item]]
    now.sender[depth] = depth
    now.head[depth] = radio.head[items.link[item]]
    weakest = radio.gain[node, now.head[depth]]
    for link in range(now.first_link[node], now.first_link[node + 1]):
        stronger = now.item[link, items.mcs[item]] >= 0 and radio.gain[node, radio.head[link]] >= weakest
        now.allowed[link] = link == items.link[item] or (stronger and not now.single[node])
    return True


@kernel
def _serve(radio: Radio, now: Senders, size: int, links: int, power: Floats) -> bool:
    sender = now.sender[:links]
    head = now.head[:links]
    return raise_powers(radio.gain, radio.noise, now.node[:size], now.threshold, sender, head, radio.most, power)


@kernel
def _branch(
    radio: Radio, items: Items, values: DualValues, now: Senders, task: Task, least: Floats, record: float
) -> float:
    """Find the chosen senders' best powers. `trail` holds the links branched on, and the served ones stay allowed."""
    size = len(least)
    trail = np.empty(len(now.allowed), np.int64)
    power = np.empty((len(now.allowed) + 1, size))
    for position in range(size):
        power[0, position] = least[position]
    decided = 0
    served = 0
    feasible = True
    while task.effort[0] >= 0:
        task.effort[0] -= 1
        bound, link, own = -np.inf, -1, -1
        if feasible:
            bound, link, own = _reach(radio, items, values, now, size, power[served], -np.inf)
        if bound > record and link >= 0:
            trail[decided] = link
            now.sender[size + served] = own
            now.head[size + served] = radio.head[link]
            decided += 1
            served += 1
            for position in range(size):
                power[served, position] = power[served - 1, position]
            feasible = _serve(radio, now, size, size + served, power[served])
            continue
        if bound > record:
            record = record if task.listing else bound
            if not store(task, now.chosen, power[served], size):
                task.effort[0] = -1
        while decided and not now.allowed[trail[decided - 1]]:
            decided -= 1
            now.allowed[trail[decided]] = True
        if not decided:
            break
        now.allowed[trail[decided - 1]] = False
        served -= 1
        feasible = True
    return record


@private_kernel
def _reach(
    radio: Radio, items: Items, values: DualValues, now: Senders, size: int, power: Floats, worst: float
) -> tuple[float, int, int]:
    """Return the value of the links within reach, and the link furthest from decoding with its sender's place.

    The value is -1 if that of one sender is under `worst`.
    """
    total = 0.0
    furthest = 1.0
    branch = -1
    owner = -1
    for own in range(size):
        sender = now.node[own]
        mcs = items.mcs[now.chosen[own]]
        for link in range(now.first_link[sender], now.first_link[sender + 1]):
            now.within_reach[link] = False
            if now.allowed[link]:
                head = radio.head[link]
                heard = radio.noise
                for other in range(size):
                    if other != own:
                        refused = items.clash[now.chosen[other], now.item[link, mcs]]
                        heard += np.inf if refused else power[other] * radio.gain[now.node[other], head]
                need = radio.threshold[mcs] * heard / radio.gain[sender, head] / (1 + 2 * TOLERANCE)
                now.within_reach[link] = need <= radio.most[sender]
                if now.within_reach[link] and need > furthest * power[own]:
                    furthest = need / power[own]
                    branch = link
                    owner = own
        best = 0.0
        for option in range(values.first_option[sender], values.first_option[sender + 1]):
            value = values.base[option]
            for term in range(values.first_term[option], values.first_term[option + 1]):
                for entry in range(values.first_entry[term], values.first_entry[term + 1]):
                    if now.within_reach[values.link[entry]]:
                        value += values.weight[term, mcs]
                        break
            best = max(best, value)
        value = radio.rate[mcs] * best + values.airtime[sender, mcs]
        value += values.per_mw[sender] * (radio.most[sender] if values.per_mw[sender] > 0 else power[own])
        if value < worst:
            return -1.0, -1, -1
        total += max(value, 0.0)
    return total, branch, owner
