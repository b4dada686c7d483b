"""Simulated annealing as in sections 7.2 and 7.3.2 of the thesis. It changes only the order of the slots."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mhwn_dsl import Run
from mhwn_models.algorithms.delay.compatible_sets import of_frame
from mhwn_models.algorithms.delay.hops import Hops
from mhwn_models.algorithms.delay.start import Ordering
from mhwn_models.algorithms.delay.walks import Walks
from mhwn_models.kernels.time.annealing import Order, Walk, textbook
from mhwn_models.kernels.time.moves import ORDER

STARTS = 20
STEPS = 20_000  # at each temperature
HOT = 5.0
COLD = 0.1
EXTRA_LARGE = 60  # from this many nodes, the temperatures run from 3 to 0.06
COOLER = 0.6


@dataclass(frozen=True)
class AnnealOrder(Ordering):
    """Change only the order of the slots, by the annealing of the thesis."""

    head_start: bool = False

    def order(self, run: Run, hops: Hops) -> None:
        walks = Walks(run, of_frame(run.problem, hops), ORDER)
        given = walks.order_of(hops.given)
        scale = COOLER if len(run.network.nodes) >= EXTRA_LARGE else 1
        seeds = run.random.integers(2**31, size=STARTS).tolist()
        starts = [(Walk(STEPS, HOT * scale, COLD * scale, seed), _shuffled(hops, given, seed)) for seed in seeds]
        for _, order in walks.race(textbook, starts):
            if walks.submit(order):
                break
        run.tracker.tick()


def _shuffled(hops: Hops, given: Order, seed: int) -> Order:
    """Return a random order, in which each node deals its loads at random to the slots of the same compatible set."""
    random = np.random.default_rng(seed)
    tail = hops.table["tail"]
    holds = random.permutation(given.holds)
    by_set = np.argsort(given.holds, kind="stable")
    slot = np.zeros_like(given.slot)
    dealt = np.zeros_like(holds)
    for node in np.unique(tail):
        dealt[by_set] = np.lexsort((random.random(len(holds)), holds))
        slot[tail == node] = dealt[given.slot[tail == node]]
    return given._replace(slot=slot, holds=holds)
