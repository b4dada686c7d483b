"""Good sets of senders, fast. An item is a node at one power."""

from __future__ import annotations

import numpy as np

from mhwn_dsl.solver.protocol import Floats, Ints
from mhwn_models.kernels.running import kernel
from mhwn_models.kernels.value import SOMETHING, Radio, Valuation, add_sender, set_worth


@kernel
def greedy_sets(radio: Radio, prices: Valuation, node: Ints, power: Floats, orders: Ints) -> tuple[Floats, Floats]:
    """For each order of the items: take each that raises the worth, then try leaving some out and refilling.

    Returns each set as the power of every node, and its worth.
    """
    nodes = len(radio.gain)
    sets, worths = np.zeros((len(orders), nodes)), np.zeros(len(orders))
    chosen, trial = np.empty(nodes + 1, np.int64), np.empty(nodes + 1, np.int64)
    for start in range(len(orders)):
        count, worth = _fill(radio, prices, node, power, orders[start], chosen, 0, -1)
        for _ in range(min(count, 4)):
            for position in range(1, count):
                trial[position - 1] = chosen[position]
            size, other = _fill(radio, prices, node, power, orders[start], trial, count - 1, chosen[0])
            if other > worth:
                count, worth, chosen, trial = size, other, trial, chosen
            else:
                first = chosen[0]
                for position in range(1, count):
                    chosen[position - 1] = chosen[position]
                chosen[count - 1] = first
        for position in range(count):
            sets[start, node[chosen[position]]] = power[chosen[position]]
        worths[start] = worth
    return sets, worths


@kernel
def _fill(
    radio: Radio, prices: Valuation, node: Ints, power: Floats, order: Ints, chosen: Ints, count: int, barred: int
) -> tuple[int, float]:
    heard = np.full(len(radio.gain), radio.noise)
    louder = np.empty(len(heard))
    for position in range(count):
        add_sender(radio, node[chosen[position]], power[chosen[position]], heard, heard)
    worth = set_worth(radio, prices, node, power, chosen, count, heard, SOMETHING)
    for item in order:
        if item == barred or heard[node[item]] == np.inf:
            continue
        chosen[count] = item
        add_sender(radio, node[item], power[item], heard, louder)
        grown = set_worth(radio, prices, node, power, chosen, count + 1, louder, SOMETHING)
        if grown > worth:
            count, worth, heard, louder = count + 1, grown, louder, heard
    return count, worth
