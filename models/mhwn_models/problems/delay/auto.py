"""The default method: rounds of annealing from the best schedule so far, then on small cases the MIP for a proof."""

from __future__ import annotations

from functools import partial

import numpy as np

from mhwn_dsl.colgen import Improvement, Tracker, iterate
from mhwn_dsl.solver import Ints
from mhwn_models.problems.delay import compact
from mhwn_models.problems.delay.annealing import Walk, anneal
from mhwn_models.problems.delay.arrival_times import MISSED
from mhwn_models.problems.delay.compatible_sets import Family, of_frame
from mhwn_models.problems.delay.effort import has_time
from mhwn_models.problems.delay.hops import Schedule
from mhwn_models.problems.delay.job import DelayJob
from mhwn_models.problems.delay.moves import ALL, ORDER, SLOT
from mhwn_models.problems.delay.retries import packets_last
from mhwn_models.problems.delay.start import begin, floor
from mhwn_models.problems.delay.walks import Outcome, places_of, problem_of, race, scratch_for

FREEDOMS = ("order", "packets", "composition", "all")
WALKS = 8  # in a round, however many cores there are
STEPS_A_HOP = 150  # walks double in length from round to round
MOST_STEPS = 10_000_000
DOUBLINGS = 4
ROUNDS = Improvement(patience=3, least_gain=0.003)
UNSCORED = 1 << 62


def solve(job: DelayJob) -> None:
    hops = begin(job)
    if job.tracker.converged or not has_time(job.clock, hops.plan):
        return
    family = of_frame(job, hops)
    for freedom in range(FREEDOMS.index(job.free), -1, -1):
        if job.tracker.converged or _Search(job, family, freedom).run() or freedom == ORDER:
            break
        job.log(f"The search's best schedule was turned down ({job.refusal}). It goes on with smaller changes.")
    if not job.tracker.converged:
        compact.prove_if_small(job, family)


class _Search:
    def __init__(self, job: DelayJob, family: Family, freedom: int) -> None:
        self.job = job
        self.family = family
        given = packets_last(family.hops, family.hops.given)
        self.modes = sorted(set(given.mode))
        self.problem = problem_of(family, self.modes, freedom, job.total, floor(job))
        number = {mode: at for at, mode in enumerate(self.modes)}
        csets = family.in_frame * (freedom != ALL)
        self.given = self.best = Outcome(UNSCORED, given.slot, np.array([number[mode] for mode in given.mode]), csets)
        self.grow = job.grow if FREEDOMS[freedom] in ("composition", "all") else 0
        self.scores = Tracker(job.checked(), job.clock)  # which also fall while deadlines are still missed
        self.scores.step = 1
        self.turned_down = False

    def run(self) -> bool:
        """Search until it no longer pays. False if a schedule was turned down for a rule that the search cannot see."""
        iterate(self._round, self.scores, self.job.clock, ROUNDS)
        return not self.turned_down

    def _round(self, number: int) -> bool:
        job = self.job
        steps = min(STEPS_A_HOP * len(self.problem.hops) << min(number, DOUBLINGS), MOST_STEPS)
        walks = [partial(self._walk, *self._setting(walk, steps)) for walk in range(WALKS)]
        found = race(walks, self.problem.bound, job.clock)[0]
        if self.scores.offer(found.score, found):
            self.best = found
            self.turned_down = found.score < MISSED and job.submit(self.family.hops, self._schedule(found)) is None
        job.tracker.tick()
        return not (self.turned_down or job.tracker.converged or self.best.score <= self.problem.bound)

    def _setting(self, number: int, steps: int) -> tuple[Walk, Outcome]:
        """Walks differ in their aim, their heat and the length of their frame."""
        random = self.job.random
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
