"""Good matchings: a greedy start, and then moves that force an item in."""

from __future__ import annotations

import numpy as np

from mhwn_dsl.jit import kernel, on_all_cores, private_kernel
from mhwn_dsl.solver import Floats, Ints
from mhwn_models.kernels.slots.items import Items, Radio
from mhwn_models.kernels.slots.knapsacks import Knapsacks
from mhwn_models.kernels.slots.matchings import Matching, empty_matching, join, survives, true_powers
from mhwn_models.kernels.slots.russian_doll import read_sets

HEAT = 0.03  # the share of its value that a move typically may lose
PIECES = 2  # of the starts, for the cores to share
SHARED_FROM = 200_000  # moves times items, in all starts


def greedy_matchings(
    radio: Radio, items: Items, knapsacks: Knapsacks, orders: Ints, draws: Floats
) -> list[tuple[Ints, Floats]]:
    """Return the best `items` found from each of the `orders`, with powers. `draws` has two uniform numbers a move."""

    def search(piece: int) -> list[tuple[Ints, Floats]]:
        own = orders[piece::PIECES].copy(), draws[piece::PIECES].copy()
        return read_sets(*_search(radio, items, knapsacks, empty_matching(radio, items), *own))

    each = on_all_cores if draws.shape[1] * orders.size > SHARED_FROM else map
    return [found for piece in each(search, range(PIECES)) for found in piece]


@kernel
def _search(
    radio: Radio, items: Items, knapsacks: Knapsacks, growing: Matching, orders: Ints, draws: Floats
) -> tuple[Ints, Floats]:
    """Take every item that fits; then force others in, keep what still fits, and refill. Each set ends with -1."""
    sets = np.full((len(orders), len(growing.chosen)), -1)
    powers = np.zeros((len(orders), len(growing.chosen)))
    current = growing.chosen.copy()
    for start in range(len(orders)):
        count = 0
        value = 0.0
        best = 0.0
        for move in range(draws.shape[1]):
            forced = int(draws[start, move, 0] * len(items.node))
            size = _take(radio, items, knapsacks, growing, 0, orders[0, forced : forced + min(move, 1)])
            size = _take(radio, items, knapsacks, growing, size, current[:count])
            size = _take(radio, items, knapsacks, growing, size, orders[(start + move) % len(orders)])
            other = 0.0
            for position in range(size):
                other += items.potential[growing.chosen[position]]
            if other > value * (1 + HEAT * np.log(draws[start, move, 1])):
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


@private_kernel
def _take(radio: Radio, items: Items, knapsacks: Knapsacks, growing: Matching, count: int, order: Ints) -> int:
    growing.visit[0] += 1
    for item in order:
        free = count + 1 < len(growing.chosen)
        for own in range(count):
            free &= not items.clash[growing.chosen[own], item]
        free = free and survives(radio, items, growing, count, item)
        if free and join(radio, items, knapsacks, growing, count, item):
            count += 1
            growing.visit[0] += 1
    return count
