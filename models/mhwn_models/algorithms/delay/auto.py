"""The default method: rounds of annealing from the best schedule so far, then on small cases the MIP for a proof."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from mhwn_dsl import Run
from mhwn_dsl.colgen import Improvement, Tracker, iterate
from mhwn_dsl.solver import Ints
from mhwn_models.algorithms.delay import compact
from mhwn_models.algorithms.delay.compatible_sets import Family, of_frame
from mhwn_models.algorithms.delay.hops import Hops, Schedule
from mhwn_models.algorithms.delay.playing import (
    submit,
    sums_delays,
)
from mhwn_models.algorithms.delay.retries import packets_last
from mhwn_models.algorithms.delay.start import Ordering, floor
from mhwn_models.algorithms.delay.walks import Outcome, places_of, problem_of, race, scratch_for
from mhwn_models.kernels.time.annealing import Walk, anneal
from mhwn_models.kernels.time.arrival_times import MISSED
from mhwn_models.kernels.time.moves import ALL, ORDER, SLOT

FREEDOMS = ("order", "packets", "composition", "all")
WALKS = 8  # in a round, however many cores there are
STEPS_A_HOP = 150  # walks double in length from round to round
MOST_STEPS = 10_000_000
DOUBLINGS = 4
ROUNDS = Improvement(patience=3, least_gain=0.003)
UNSCORED = 1 << 62


@dataclass(frozen=True)
class Anneal(Ordering):
    """Put a frame in order by rounds of annealing, and on a small network prove the result by the MIP."""

    def order(self, run: Run, hops: Hops) -> None:
        family = of_frame(run.problem, hops)
        for freedom in range(FREEDOMS.index(run.problem.options["free"]), -1, -1):
            if run.tracker.converged or _Search(run, family, freedom).search() or freedom == ORDER:
                break
            run.log(f"The search's best schedule was turned down ({run.refusal}). It goes on with smaller changes.")
        if not run.tracker.converged:
            compact.prove_if_small(run, family)


class _Search:
    def __init__(self, run: Run, family: Family, freedom: int) -> None:
        self.run = run
        self.family = family
        given = packets_last(family.hops, family.hops.given)
        self.modes = sorted(set(given.mode))
        self.problem = problem_of(family, self.modes, freedom, sums_delays(run.problem), floor(run))
        number = {mode: at for at, mode in enumerate(self.modes)}
        csets = family.in_frame * (freedom != ALL)
        self.given = self.best = Outcome(UNSCORED, given.slot, np.array([number[mode] for mode in given.mode]), csets)
        self.grow = run.problem.options["grow"] if FREEDOMS[freedom] in ("composition", "all") else 0
        self.scores = Tracker(run.problem.checked(), run.clock)  # which also fall while deadlines are still missed
        self.scores.step = 1
        self.turned_down = False

    def search(self) -> bool:
        """Search until the gains are too small. Return False if a rule that it cannot see refused a schedule."""
        iterate(self._round, self.scores, self.run.clock, ROUNDS)
        return not self.turned_down

    def _round(self, number: int) -> bool:
        run = self.run
        steps = min(STEPS_A_HOP * len(self.problem.hops) << min(number, DOUBLINGS), MOST_STEPS)
        walks = [partial(self._walk, *self._setting(walk, steps)) for walk in range(WALKS)]
        found = race(walks, self.problem.bound, run.clock)[0]
        if self.scores.offer(found.score, found):
            self.best = found
            self.turned_down = found.score < MISSED and submit(run, self.family.hops, self._schedule(found)) is None
        run.tracker.tick()
        return not (self.turned_down or run.tracker.converged or self.best.score <= self.problem.bound)

    def _setting(self, number: int, steps: int) -> tuple[Walk, Outcome]:
        """Walks differ in their aim, their heat and the length of their frame."""
        random = self.run.random
        shortest = len(self.given.cset)
        length = (len(self.best.cset), shortest + self.grow, shortest + int(random.integers(self.grow + 1)))[number % 3]
        start = self.best if len(self.best.cset) <= length else self.given
        start = start._replace(cset=np.pad(start.cset, (0, length - len(start.cset))))
        seed = int(random.integers(2**31))
        heat = float(random.uniform(0.5, 1.5))
        if self.problem.total:
            return Walk(steps, heat * length / (1, 4, 2, 12)[number % 4], 0.7, MISSED, False, seed), start
        bound = self.problem.bound
        reached = min(self.best.score, MISSED)
        target = (bound, reached, (bound + reached) // 2 if reached < MISSED else 2 * bound, reached)[number % 4]
        elastic = number % 4 < 3
        return Walk(steps, heat * (3.0 if elastic else 1 + length / 10), 0.7, target, elastic, seed), start

    def _walk(self, walk: Walk, start: Outcome, stop: Ints) -> Outcome:
        hops = len(start.slot)
        slots = np.zeros(len(start.cset), SLOT)
        slots["cset"] = start.cset
        best = np.zeros(2 * hops + len(slots), np.int64)
        places = places_of(start.slot, start.mode)
        score = anneal(self.problem, walk, places, slots, scratch_for(self.problem), best, stop)
        return Outcome(score, best[:hops], best[hops : 2 * hops], best[2 * hops :])

    def _schedule(self, found: Outcome) -> Schedule:
        if self.problem.freedom != ALL:
            return self.family.schedule(found.cset, found.slot)
        return Schedule(len(found.cset), found.slot, [self.modes[number] for number in found.mode])
