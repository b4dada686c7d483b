"""Dynamic assignment by column generation. A column is one slot of the multi-channel frame."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from scipy import sparse

from mhwn_dsl import Clock, colgen
from mhwn_dsl.colgen import Column, Family, Master, Priced, Pricer, Prices, Rules, Supply
from mhwn_dsl.solver import Floats, Ints, Matrices, Search
from mhwn_models.algorithms.channels.packer import Packer
from mhwn_models.traffic.slot_types import Group, Runs, SlotTypes

TRIES = 16  # greedy fillings in a round
PRICING_NODES = 2_000
LEAST_GAIN = 1e-7
OVERTIME = 0.5  # seconds that first fit may take after the time limit, so that a short limit still gives a packing


class Filler:
    """Fills slots greedily. Each entry has a channel to itself, unless a subclass lets some `share` one.

    A node needs one radio for a channel, however many of the entries on it the node takes part in.
    """

    def __init__(self, types: SlotTypes, channels: int, radios: Ints) -> None:
        self.types = types
        self.channels = channels
        self.radios = radios
        self._nodes = [set(np.flatnonzero(row).tolist()) for row in types.active]

    def share(self, kinds: list[int], newcomer: int) -> bool:
        return not kinds

    def fill(self, worth: Floats, most: Ints, kept: Group = ()) -> Group:
        """Add to `kept` the kinds of most worth first, each as often as it fits, up to `most` times."""
        on: list[list[int]] = [[] for _ in range(self.channels)]
        tuned: list[set[int]] = [set() for _ in on]
        free = self.radios.tolist()
        left = most.tolist()

        def place(kind: int, channel: int) -> None:
            on[channel].append(kind)
            left[kind] -= 1
            for node in self._nodes[kind] - tuned[channel]:
                free[node] -= 1
            tuned[channel] |= self._nodes[kind]

        for kind, channel in kept:
            place(kind, channel)
        for kind in np.argsort(-worth, kind="stable").tolist():
            for channel, kinds in enumerate(on):
                if left[kind] <= 0:
                    break
                if all(free[node] for node in self._nodes[kind] - tuned[channel]) and self.share(kinds, kind):
                    place(kind, channel)
        return canonical(on)

    def first_fit(self, clock: Clock) -> Runs:
        """Always serve the nodes that have the most left to do. If the run ends, what is left gets slots of its own."""
        left = self.types.count.copy()
        active = sparse.csr_array(self.types.active)
        overtime = Clock(OVERTIME)
        runs: Runs = []
        while left.any():
            if overtime.expired and clock.whole.expired:
                return [*runs, *((((kind, 0),), count) for kind, count in enumerate(left.tolist()) if count)]
            busy = left @ active / self.radios
            group = self.fill(active @ (busy / busy.max()) ** 4, left)
            copies = np.bincount([kind for kind, _ in group], minlength=len(left))
            length = int((left[copies > 0] // copies[copies > 0]).min())
            runs.append((group, length))
            left -= length * copies
        return runs


def canonical(on: Iterable[Sequence[int]]) -> Group:
    """Return the group that has the kinds `on` its channels. Channels are alike, so one order stands for all."""
    ordered = sorted(sorted(kinds) for kinds in on if kinds)
    return tuple((kind, channel) for channel, kinds in enumerate(ordered) for kind in kinds)


class Groups(Family):
    """The exact pricer is a knapsack, which holds where each entry has a channel to itself."""

    counted_by = "length"

    def __init__(self, packer: Packer, filler: Filler) -> None:
        self.packer = packer
        self.filler = filler

    @property
    def pricers(self) -> Sequence[Pricer]:
        return [self._greedy, self._knapsack]

    def columns(self, master: Master, keys: Sequence[Group]) -> Iterator[Column]:
        for group in keys:
            yield Column(group, {"length": {0: 1}, "placed": Counter(kind for kind, _ in group)})

    def _greedy(self, prices: Prices, clock: Clock) -> Priced:
        """Half of the fillings start afresh, and half from most of a group that is in use."""
        random = self.packer.random
        price = prices["placed"]
        in_use = prices.in_use.get(self, ())
        groups = []
        for attempt in range(TRIES):
            if clock.expired:
                break
            start = in_use[int(random.integers(len(in_use)))] if in_use and attempt % 2 else ()
            kept = tuple(pair for pair in start if price[pair[0]] > LEAST_GAIN and random.random() < 0.7)
            shaken = (price + LEAST_GAIN) * random.uniform(0.4 if attempt else 1, 1, len(price))
            groups.append(self.filler.fill(shaken, self.packer.types.count, kept))
        return Priced([group for group in groups if _worth(group, prices) > LEAST_GAIN])

    def _knapsack(self, prices: Prices, clock: Clock) -> Priced:
        packer = self.packer
        types = self.packer.types
        rows = sparse.csr_array(np.vstack([types.active.T, np.ones(len(types.kinds))]))
        room = np.append(packer.radios, packer.channels) * 1.0
        none = np.zeros(len(types.kinds))
        model = Matrices(-prices["placed"], none, types.count.astype(float), none == 0, rows, np.zeros(len(room)), room)
        found = packer.run.problem.engine.solve(model, clock, Search(nodes=PRICING_NODES))
        if found.values is None:
            return Priced([])
        group = canonical([kind] for kind in np.repeat(np.arange(len(none)), found.values.round().astype(int)).tolist())
        return Priced([group] if _worth(group, prices) > LEAST_GAIN else [], float(prices["length"]) - found.bound)


def _worth(group: Group, prices: Prices) -> float:
    return float(prices["placed"][[kind for kind, _ in group]].sum() + prices["length"])


def generate(packer: Packer, filler: Filler, rules: Rules, known: Iterable[Group] = ()) -> None:
    """Have the `packer` use first fit with a `filler`, then generate columns under `rules` from the `known` groups."""
    first = filler.first_fit(packer.clock)
    packer.offer(first)
    if packer.tracker.converged:
        return
    family = Groups(packer, filler)
    master = Master(
        packer.program, packer.run.problem.engine, [family], dict.fromkeys(["length", "placed"], Supply.EXACT)
    )
    master.add(family, [*(group for group, _ in first), *known])

    def accept(master: Master, values: Floats) -> None:
        packer.offer([(group, round(length)) for group, length in master.chosen(family, values).items()])

    colgen.solve(master, packer.tracker, accept, packer.clock, rules)
