"""Matchings, in which each sender has one listener.

The least powers of a set solve p = A p + n. Keeping the inverse of I - A along the way makes the test of one more
link a product of a matrix and a vector. That leaves out the radio's least power, which a few sweeps then bring in.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mhwn_dsl.jit import kernel, private_inner_kernel, private_kernel
from mhwn_dsl.solver import Floats, Ints
from mhwn_models.kernels.slots.items import Items, Radio
from mhwn_models.kernels.slots.knapsacks import TOLERANCE, Knapsacks, fits
from mhwn_models.kernels.slots.least_powers import raise_powers

SWEEPS = 3
SETTLED = 0.01  # a smaller relative rise of the powers calls for no further sweep


class Matching(NamedTuple):
    """The chosen items. `inverse` and the powers are kept for each prefix of them.

    The fields after `visit` say what a newcomer can have beside them, and hold for the visit that they are marked with.
    """

    chosen: Ints
    reception: Ints
    head: Ints
    factor: Floats  # of each item: its threshold over its gain
    inverse: Floats
    power: Floats  # were there no least power
    least: Floats  # what the true ones are at least
    need: Floats  # of each member, against the others at those
    direct: Floats  # what each member needs more for a unit of the newcomer's power, if the others stay as they are
    rise: Floats  # and if the others rise too
    visit: Ints
    node_visit: Ints
    loudest: Floats  # the most power for each sender
    response: Floats  # (sender, member): the least power of the member then
    link_visit: Ints
    most_factor: Floats  # for each link, the greatest `factor` that can be served


def empty_matching(radio: Radio, items: Items) -> Matching:
    """Allocate the working arrays of one search for matchings of these `items` under a `radio`."""
    most = min(len(np.unique(items.node)), 64) + 1
    nodes = len(radio.gain)
    head = radio.head[items.link]
    return Matching(
        chosen=np.zeros(most, np.int64),
        reception=np.zeros(most, np.int64),
        head=head,
        factor=radio.threshold[items.mcs] / radio.gain[items.node, head],
        inverse=np.zeros((most + 1, most, most)),
        power=np.zeros((most + 1, most)),
        least=np.zeros((most + 1, most)),
        need=np.zeros((most + 1, most)),
        direct=np.zeros(most),
        rise=np.zeros(most),
        visit=np.zeros(1, np.int64),
        node_visit=np.zeros(nodes, np.int64),
        loudest=np.zeros(nodes),
        response=np.zeros((nodes, most)),
        link_visit=np.zeros(len(radio.head), np.int64),
        most_factor=np.zeros(len(radio.head)),
    )


@private_inner_kernel
def survives(radio: Radio, items: Items, growing: Matching, count: int, item: int) -> bool:
    """Return whether an `item` may be served beside the first `count` chosen. False is certain, and True is not.

    A newcomer's SINR is best at the most power that the members bear, so one sum serves each MCS of a link.
    """
    node = items.node[item]
    link = items.link[item]
    if growing.node_visit[node] != growing.visit[0]:
        growing.node_visit[node] = growing.visit[0]
        _find_loudest(radio, items, growing, count, node)
    if growing.link_visit[link] != growing.visit[0]:
        growing.link_visit[link] = growing.visit[0]
        heard = radio.noise
        for own in range(count):
            heard += growing.response[node, own] * radio.gain[items.node[growing.chosen[own]], growing.head[item]]
        growing.most_factor[link] = growing.loudest[node] / heard
    return growing.factor[item] <= growing.most_factor[link] and items.power[item] <= growing.loudest[node]


@private_inner_kernel
def _find_rises(radio: Radio, growing: Matching, count: int, node: int) -> None:
    """Fill in `direct` and `rise` for the first `count` chosen, with this `node` as the newcomer."""
    chosen = growing.chosen
    for own in range(count):
        growing.direct[own] = growing.factor[chosen[own]] * radio.gain[node, growing.head[chosen[own]]]
    for own in range(count):
        rise = 0.0
        for other in range(count):
            rise += growing.inverse[count, own, other] * growing.direct[other]
        growing.rise[own] = rise


@private_inner_kernel
def _find_loudest(radio: Radio, items: Items, growing: Matching, count: int, node: int) -> None:
    """Note the most power at which a `node` can send beside the members, and the least that they then need."""
    _find_rises(radio, growing, count, node)
    loudest = radio.most[node] * (1 + TOLERANCE)
    for own in range(count):
        most = radio.most[items.node[growing.chosen[own]]] * (1 + TOLERANCE)
        if growing.rise[own] > 0:
            loudest = min(loudest, (most - growing.power[count, own]) / growing.rise[own])
        if growing.direct[own] > 0:
            loudest = min(loudest, (most - growing.need[count, own]) / growing.direct[own])
    growing.loudest[node] = loudest
    for own in range(count):
        by_inverse = growing.power[count, own] + growing.rise[own] * loudest
        by_itself = growing.need[count, own] + growing.direct[own] * loudest
        growing.response[node, own] = max(growing.least[count, own], by_inverse, by_itself)


@private_inner_kernel
def _newcomers_power(radio: Radio, items: Items, growing: Matching, count: int, item: int) -> float:
    """Return the power that the item needs beside the first `count` chosen, or 0 if they cannot all be served."""
    node = items.node[item]
    chosen = growing.chosen
    _find_rises(radio, growing, count, node)
    echo = 0.0
    heard = radio.noise
    for own in range(count):
        gain = radio.gain[items.node[chosen[own]], growing.head[item]]
        echo += gain * growing.rise[own]
        heard += gain * growing.power[count, own]
    rest = 1 - growing.factor[item] * echo
    power = growing.factor[item] * heard / rest
    if not (rest > 0 and power <= radio.most[node] * (1 + TOLERANCE)):
        return 0.0
    for own in range(count):
        raised = growing.power[count, own] + growing.rise[own] * power
        if raised > radio.most[items.node[chosen[own]]] * (1 + TOLERANCE):
            return 0.0
    return power


@private_kernel
def join(radio: Radio, items: Items, knapsacks: Knapsacks, growing: Matching, count: int, item: int) -> bool:
    """Add an `item` to the first `count` chosen and extend the inverse. Return False if powers or knapsacks fail."""
    power = _newcomers_power(radio, items, growing, count, item)
    growing.reception[count] = items.reception[item]
    if power == 0 or not (items.pairwise or fits(knapsacks, growing.reception, count + 1)):
        return False
    before = growing.inverse[count]
    after = growing.inverse[count + 1]
    rise = growing.rise
    needed = growing.direct  # now what the newcomer needs more for a unit of each member's power
    rest = 1.0
    for own in range(count):
        needed[own] = growing.factor[item] * radio.gain[items.node[growing.chosen[own]], growing.head[item]]
        rest -= needed[own] * rise[own]
    for other in range(count):
        total = 0.0
        for own in range(count):
            total += needed[own] * before[own, other]
        after[count, other] = total / rest
        after[other, count] = rise[other] / rest
        for own in range(count):
            after[own, other] = before[own, other] + rise[own] * total / rest
        growing.power[count + 1, other] = growing.power[count, other] + rise[other] * power
    after[count, count] = 1 / rest
    growing.power[count + 1, count] = power
    growing.chosen[count] = item
    growing.least[count, count] = items.power[item]
    return _sweep(radio, items, growing, count + 1)


@private_inner_kernel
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
