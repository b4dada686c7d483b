"""Matchings, in which each sender has one listener, and the greedy search for them.

The least powers of a set solve p = A p + n. Keeping the inverse of I - A along the way makes the test of one more
link a product of a matrix and a vector. That leaves out the radio's least power, which a few sweeps then bring in.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mhwn_dsl.jit import inner_kernel, kernel, lean_kernel
from mhwn_dsl.solver import Floats, Ints
from mhwn_models.pricing.checks import TOLERANCE
from mhwn_models.pricing.knapsacks import Knapsacks, fits
from mhwn_models.pricing.least_powers import raise_powers
from mhwn_models.pricing.power_control.items import Items, Radio

HEAT = 0.03  # the share of its value that a move typically may lose
SWEEPS = 3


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


def empty_matching(radio: Radio, items: Items) -> Matching:
    most = min(len(np.unique(items.node)), 64) + 1
    head = radio.head[items.link]
    factor = radio.threshold[items.mcs] / radio.gain[items.node, head]
    chosen, reception = np.zeros((2, most), np.int64)
    inverse = np.zeros((most + 1, most, most))
    power, least, need = np.zeros((3, most + 1, most))
    return Matching(chosen, reception, head, factor, inverse, power, least, need, np.zeros(2 * most))


@kernel
def greedy_matchings(
    radio: Radio, items: Items, knapsacks: Knapsacks, growing: Matching, orders: Ints, luck: Floats
) -> tuple[Ints, Floats]:
    """For each order: take every item that fits; then force others in, keep what still fits, and refill.

    `luck` holds two uniform numbers for each start and move. Returns each start's best items, then -1, and their
    powers.
    """
    sets = np.full((len(orders), len(growing.chosen)), -1)
    powers = np.zeros((len(orders), len(growing.chosen)))
    current = growing.chosen.copy()
    for start in range(len(orders)):
        count = 0
        value = 0.0
        best = 0.0
        for move in range(luck.shape[1]):
            forced = int(luck[start, move, 0] * len(items.node))
            size = _take(radio, items, knapsacks, growing, 0, orders[0, forced : forced + min(move, 1)])
            size = _take(radio, items, knapsacks, growing, size, current[:count])
            size = _take(radio, items, knapsacks, growing, size, orders[(start + move) % len(orders)])
            other = 0.0
            for position in range(size):
                other += items.solo[growing.chosen[position]]
            if other > value * (1 + HEAT * np.log(luck[start, move, 1])):
                count = size
                value = other
                for position in range(count):
                    current[position] = growing.chosen[position]
            power = true_powers(radio, items, growing, size) if other > best else powers[start, :0]
            if len(power):
                best = other
                sets[start, size] = -1
                for position in range(size):
                    sets[start, position] = growing.chosen[position]
                    powers[start, position] = power[position]
    return sets, powers


@lean_kernel
def _take(radio: Radio, items: Items, knapsacks: Knapsacks, growing: Matching, count: int, order: Ints) -> int:
    for item in order:
        free = count + 1 < len(growing.chosen)
        for own in range(count):
            free &= not items.clash[growing.chosen[own], item]
        if free:
            count += join(radio, items, knapsacks, growing, count, item)
    return count


@inner_kernel
def _newcomers_power(radio: Radio, items: Items, growing: Matching, count: int, item: int) -> float:
    """What the item needs beside the first `count` chosen, or 0 if they cannot all be served."""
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
        if growing.power[count, own] + growing.spread[own] * power > radio.most[items.node[chosen[own]]] * (
            1 + TOLERANCE
        ):
            return 0.0
    return power


@lean_kernel
def join(radio: Radio, items: Items, knapsacks: Knapsacks, growing: Matching, count: int, item: int) -> bool:
    """Border the inverse with an item, unless the powers do not suffice or the knapsacks refuse it."""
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
    """Raise `least` towards the true powers. False once one passes the radio's most."""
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
            raised |= need > 1.01 * growing.least[count, own]
            growing.least[count, own] = max(growing.least[count, own], need)
        if not raised:
            break
    return True


@kernel
def true_powers(radio: Radio, items: Items, growing: Matching, count: int) -> Floats:
    """With the radio's least power; empty if that makes the set fail."""
    chosen = growing.chosen[:count]
    power = items.power[chosen]
    threshold = radio.threshold[items.mcs[chosen]]
    node = items.node[chosen]
    head = growing.head[chosen]
    served = raise_powers(radio.gain, radio.noise, node, threshold, np.arange(count), head, radio.most, power)
    return power if served else power[:0]
