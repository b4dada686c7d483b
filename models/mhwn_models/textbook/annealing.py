"""Simulated annealing as in sections 7.2 and 7.3.2 of the thesis. It changes only the order of the slots."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from mhwn_dsl import Run
from mhwn_dsl.solver import Ints
from mhwn_models.algorithms.delay.compatible_sets import Family, of_frame
from mhwn_models.algorithms.delay.hops import Hops
from mhwn_models.algorithms.delay.playing import (
    submit,
    sums_delays,
)
from mhwn_models.algorithms.delay.start import Ordering, floor
from mhwn_models.algorithms.delay.walks import Outcome, places_of, problem_of, race, scratch_for
from mhwn_models.kernels.time.annealing import Instance, textbook
from mhwn_models.kernels.time.moves import ORDER

STARTS = 20
STEPS = 20_000
COOLING = 0.9
HOT = 5.0
COLD = 0.1
EXTRA_LARGE = 60  # from this many nodes, the temperatures run from 3 to 0.06
COOLER = 0.6


@dataclass(frozen=True)
class AnnealOrder(Ordering):
    """Change only the order of the slots, by the annealing of the thesis."""

    head_start: bool = False

    def order(self, run: Run, hops: Hops) -> None:
        family = of_frame(run.problem, hops)
        problem = problem_of(family, [], ORDER, sums_delays(run.problem), floor(run))
        temperatures = HOT * COOLING ** np.arange(math.ceil(math.log(COLD / HOT, COOLING)))
        temperatures *= COOLER if len(run.network.nodes) >= EXTRA_LARGE else 1
        seeds = run.random.integers(2**31, size=STARTS).tolist()
        walks = [partial(_walk, problem, family, temperatures, seed) for seed in seeds]
        for found in race(walks, problem.bound, run.clock):
            if submit(run, family.hops, family.schedule(found.cset, found.slot)) is not None:
                break
        run.tracker.tick()


def _walk(problem: Instance, family: Family, temperatures: np.ndarray, seed: int, stop: Ints) -> Outcome:
    first = _initial_solution(family, np.random.default_rng(seed))
    length = len(family.in_frame)
    best = first.slot.copy()
    score = textbook(problem, temperatures, STEPS, seed, places_of(best), length, scratch_for(problem), best, stop)
    csets = np.zeros(length, np.int64)
    csets[best] = first.cset[first.slot]
    return first._replace(score=score, slot=best, cset=csets)


def _initial_solution(family: Family, random: np.random.Generator) -> Outcome:
    """A random order, in which each node deals its loads at random to the slots of the same compatible set."""
    given = family.hops.given.slot
    tail = family.hops.table["tail"]
    length = len(family.in_frame)
    csets = random.permutation(family.in_frame)
    by_cset = np.argsort(family.in_frame, kind="stable")
    slot = np.zeros_like(given)
    for node in np.unique(tail):
        dealt = np.zeros(length, np.int64)
        dealt[by_cset] = np.lexsort((random.random(length), csets))
        slot[tail == node] = dealt[given[tail == node]]
    return Outcome(0, slot, np.zeros_like(slot), csets)
