"""One step of the Russian-doll search, for fixed or discrete power. An item is a node at one level."""

from __future__ import annotations

import numpy as np

from mhwn_models.kernels.doll import GAVE_UP, Items, Quest, store
from mhwn_models.kernels.running import kernel
from mhwn_models.kernels.value import SOMETHING, Radio, Valuation, add_sender, set_worth


@kernel
def explore_levels(radio: Radio, prices: Valuation, items: Items, quest: Quest) -> float:
    """Depth first over sets of items."""
    node, power, suffix, stop = items.node, items.power, quest.suffix, quest.stop
    first, end, record, effort = quest.first, quest.end, quest.record, quest.effort
    depths = min(end - first, len(radio.gain)) + 1
    least = 0.0 if quest.listing else SOMETHING
    heard, worth = np.empty((depths + 1, len(radio.gain))), np.zeros(depths + 1)
    chosen = np.empty(depths + 1, np.int64)
    # At each depth, the items that could join the set above, and the position of the next one to try.
    candidates = np.empty((depths + 1, end - first), np.int64)
    size, cursor = np.zeros(depths + 1, np.int64), np.zeros(depths + 1, np.int64)
    for other in range(len(radio.gain)):
        heard[0, other] = radio.noise
    candidates[0, 0], size[0], depth = first, 1, 0
    while depth >= 0:
        if cursor[depth] == size[depth]:
            depth -= 1
            continue
        item = candidates[depth, cursor[depth]]
        cursor[depth] += 1
        if depth > 0 and worth[depth] + suffix[item] <= record:
            depth -= 1
            continue
        if effort < 0 or stop[0]:
            return GAVE_UP
        chosen[depth] = item
        add_sender(radio, node[item], power[item], heard[depth], heard[depth + 1])
        total = set_worth(radio, prices, node, power, chosen, depth + 1, heard[depth + 1], least)
        if total < 0:
            continue
        if total > record:
            if not store(quest, node[chosen[: depth + 1]], power[chosen[: depth + 1]]):
                return GAVE_UP
            record = record if quest.listing else total
        depth += 1
        worth[depth], size[depth], cursor[depth] = total, 0, 0
        for position in range(cursor[depth - 1], size[depth - 1] if depth > 1 else end - first):
            other = candidates[depth - 1, position] if depth > 1 else first + position
            if total + suffix[other] <= record:
                break
            if node[other] != node[item]:
                effort -= 1
                chosen[depth] = other
                add_sender(radio, node[other], power[other], heard[depth], heard[depth + 1])
                if set_worth(radio, prices, node, power, chosen, depth + 1, heard[depth + 1], least) >= 0:
                    candidates[depth, size[depth]] = other
                    size[depth] += 1
    return max(record, 0.0)
