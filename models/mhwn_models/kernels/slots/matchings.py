"""Matchings, in which each sender has one listener.

The least powers of a set solve p = A p + n. Keeping the inverse of I - A along the way makes the test of one more
link a product of a matrix and a vector. That leaves out the radio's least power, which a few sweeps then bring in.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mhwn_dsl.jit import inner_kernel, kernel, lean_kernel
from mhwn_dsl.solver import Floats, Ints
from mhwn_models.kernels.slots.items import Items, Radio
from mhwn_models.kernels.slots.knapsacks import TOLERANCE, Knapsacks, fits
from mhwn_models.kernels.slots.least_powers import raise_powers

SWEEPS = 3
SETTLED = 0.01  # a smaller relative rise of the powers calls for no further sweep


class Matching(NamedTuple):
    """The chosen items; `inverse` and the powers are kept for each prefix of them."""

    chosen: Ints
    reception: Ints
    head: Ints
    factor: Floats  # of each item: its threshold over its gain
    inverse: Floats
    power: Floats  # were there no least power
    least: Floats  # what the true ones are at least
    need: Floats  # of each member, against the others at those
    spread: Floats  # how the powers rise with the newcomer's


class Reach(NamedTuple):
    """What a newcomer can have beside the chosen items. Each entry holds for the `visit` that it is marked with."""

    visit: Ints
    node_visit: Ints
    loudest: Floats  # the most power for each sender
    response: Floats  # (sender, member): the least power of the member then
    link_visit: Ints
    factor: Floats  # for each link, the greatest `Matching.factor`


def empty_matching(radio: Radio, items: Items) -> tuple[Matching, Reach]:
    """Allocate the working arrays of one search for matchings of these `items` under a `radio`."""
    most = min(len(np.unique(items.node)), 64) + 1
    nodes = len(radio.gain)
    links = len(radio.head)
    head = radio.head[items.link]
    factor = radio.threshold[items.mcs] / radio.gain[items.node, head]
    chosen, reception = np.zeros((2, most), np.int64)
    inverse = np.zeros((most + 1, most, most))
    power, least, need = np.zeros((3, most + 1, most))
    reach = Reach(
        visit=np.zeros(1, np.int64),
        node_visit=np.zeros(nodes, np.int64),
        loudest=np.zeros(nodes),
        response=np.zeros((nodes, most)),
        link_visit=np.zeros(links, np.int64),
        factor=np.zeros(links),
    )
    return Matching(chosen, reception, head, factor, inverse, power, least, need, np.zeros(2 * most)), reach


@inner_kernel
def survives(radio: Radio, items: Items, growing: Matching, reach: Reach, count: int, item: int) -> bool:
    """Return whether an `item` may be served beside the first `count` chosen. False is certain, and True is not.

    A newcomer's SINR is best at the most power that the members bear, so one sum serves each MCS of a link.
    """
    node = items.node[item]
    link = items.link[item]
    if reach.node_visit[node] != reach.visit[0]:
        reach.node_visit[node] = reach.visit[0]
        _find_loudest(radio, items, growing, reach, count, node)
    if reach.link_visit[link] != reach.visit[0]:
        reach.link_visit[link] = reach.visit[0]
        heard = radio.noise
        for own in range(count):
            heard += reach.response[node, own] * radio.gain[items.node[growing.chosen[own]], growing.head[item]]
        reach.factor[link] = reach.loudest[node] / heard
    return growing.factor[item] <= reach.factor[link] and items.power[item] <= reach.loudest[node]


@inner_kernel
def _find_loudest(radio: Radio, items: Items, growing: Matching, reach: Reach, count: int, node: int) -> None:
    """Note the most power at which a `node` can send beside the members, and the least that they then need."""
    chosen = growing.chosen
    direct = growing.spread
    loudest = radio.most[node] * (1 + TOLERANCE)
    for own in range(count):
        direct[own] = growing.factor[chosen[own]] * radio.gain[node, growing.head[chosen[own]]]
    for own in range(count):
        rise = 0.0
        for other in range(count):
            rise += growing.inverse[count, own, other] * direct[other]
        reach.response[node, own] = rise
        most = radio.most[items.node[chosen[own]]] * (1 + TOLERANCE)
        if rise > 0:
            loudest = min(loudest, (most - growing.power[count, own]) / rise)
        if direct[own] > 0:
            loudest = min(loudest, (most - growing.need[count, own]) / direct[own])
    reach.loudest[node] = loudest
    for own in range(count):
        by_inverse = growing.power[count, own] + reach.response[node, own] * loudest
        by_itself = growing.need[count, own] + direct[own] * loudest
        reach.response[node, own] = max(growing.least[count, own], by_inverse, by_itself)


@inner_kernel
def _newcomers_power(radio: Radio, items: Items, growing: Matching, count: int, item: int) -> float:
    """Return the power that the item needs beside the first `count` chosen, or 0 if they cannot all be served."""
    node = items.node[item]
    head = growing.head[item]
    chosen = growing.chosen
    for own in range(count):
        growing.spread[count + own] = growing.factor[chosen[own]] * radio.gain[node, growing.head[chosen[own]]]
    echo = 0.0
    heard = radio.noise
    for own in range(count):
        rise = 0.0
        for other in range(count):
            rise += growing.inverse[count, own, other] * growing.spread[count + other]
        growing.spread[own] = rise
        gain = radio.gain[items.node[chosen[own]], head]
        echo += gain * rise
        heard += gain * growing.power[count, own]
    rest = 1 - growing.factor[item] * echo
    power = growing.factor[item] * heard / rest
    if not (rest > 0 and power <= radio.most[node] * (1 + TOLERANCE)):
        return 0.0
    for own in range(count):
        raised = growing.power[count, own] + growing.spread[own] * power
        if raised > radio.most[items.node[chosen[own]]] * (1 + TOLERANCE):
            return 0.0
    return power


@lean_kernel
def join(radio: Radio, items: Items, knapsacks: Knapsacks, growing: Matching, count: int, item: int) -> bool:
    """Add an `item` to the first `count` chosen and extend the inverse. Return False if powers or knapsacks fail."""
    power = _newcomers_power(radio, items, growing, count, item)
    growing.reception[count] = items.reception[item]
    if power == 0 or not (items.pairwise or fits(knapsacks, growing.reception, count + 1)):
        return False
    before = growing.inverse[count]
    after = growing.inverse[count + 1]
    spread = growing.spread
    rest = 1.0
    for own in range(count):
        spread[count + own] = growing.factor[item] * radio.gain[items.node[growing.chosen[own]], growing.head[item]]
        rest -= spread[count + own] * spread[own]
    for other in range(count):
        total = 0.0
        for own in range(count):
            total += spread[count + own] * before[own, other]
        after[count, other] = total / rest
        after[other, count] = spread[other] / rest
        for own in range(count):
            after[own, other] = before[own, other] + spread[own] * total / rest
        growing.power[count + 1, other] = growing.power[count, other] + spread[other] * power
    after[count, count] = 1 / rest
    growing.power[count + 1, count] = power
    growing.chosen[count] = item
    growing.least[count, count] = items.power[item]
    return _sweep(radio, items, growing, count + 1)


@inner_kernel
def _sweep(radio: Radio, items: Items, growing: Matching, count: int) -> bool:
    """Raise `least` towards the true powers. Return False if one exceeds its node's greatest power."""
    chosen = growing.chosen
    for own in range(count):
        growing.least[count, own] = max(growing.least[count - 1, own], growing.power[count, own])
    for _ in range(SWEEPS):
        raised = False
        for own in range(count):
            heard = radio.noise
            for other in range(count):
                gain = radio.gain[items.node[chosen[other]], growing.head[chosen[own]]]
                heard += gain * growing.least[count, other] if other != own else 0.0
            need = growing.need[count, own] = growing.factor[chosen[own]] * heard
            if need > radio.most[items.node[chosen[own]]] * (1 + TOLERANCE):
                return False
            raised |= need > (1 + SETTLED) * growing.least[count, own]
            growing.least[count, own] = max(growing.least[count, own], need)
        if not raised:
            break
    return True


@kernel
def true_powers(radio: Radio, items: Items, growing: Matching, count: int) -> Floats:
    """Return the powers of the first `count` chosen, none under the radio's least. They are empty if the set fails."""
    chosen = growing.chosen[:count]
    power = items.power[chosen]
    threshold = radio.threshold[items.mcs[chosen]]
    node = items.node[chosen]
    head = growing.head[chosen]
    served = raise_powers(radio.gain, radio.noise, node, threshold, np.arange(count), head, radio.most, power)
    return power if served else power[:0]
