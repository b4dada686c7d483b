"""The default method: the search for periodic traffic, rounds of annealing, and on small cases the MIP."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mhwn_dsl import Run
from mhwn_dsl.colgen import SHARES, Improvement, Tracker, iterate
from mhwn_models.algorithms.delay import compact
from mhwn_models.algorithms.delay.compatible_sets import of_frame
from mhwn_models.algorithms.delay.hops import Hops
from mhwn_models.algorithms.delay.one_period import is_one_period, place_as_periodic
from mhwn_models.algorithms.delay.playing import sums_delays
from mhwn_models.algorithms.delay.retries import packets_last
from mhwn_models.algorithms.delay.start import Ordering
from mhwn_models.algorithms.delay.walks import Walks
from mhwn_models.algorithms.periodic.search import RuinAndRecreate
from mhwn_models.kernels.time.annealing import Order, Walk, anneal
from mhwn_models.kernels.time.arrival_times import MISSED
from mhwn_models.kernels.time.moves import COMPOSITION, ORDER
from mhwn_models.traffic.radios import channel_count

FREEDOMS = ("order", "packets", "composition", "all")
WALKS = 8  # in a round, however many cores there are
STEPS_A_HOP = 150  # walks double in length from round to round
MOST_STEPS = 10_000_000
DOUBLINGS = 4
ROUNDS = Improvement(patience=3, least_gain=0.003)


@dataclass(frozen=True)
class Anneal(Ordering):
    """Put a frame in order as periodic traffic with one period, then by annealing, and if it is small by the MIP.

    Attributes:
        as_periodic: The first of those searches. It suits a frame in which each cell is one packet.
    """

    as_periodic: RuinAndRecreate = RuinAndRecreate(patience=6)
    has_channels: ClassVar[bool] = True

    def order(self, run: Run, hops: Hops) -> None:
        has_one_channel = channel_count(run.problem) == 1
        for length in dict.fromkeys([hops.given.length, hops.given.length + run.problem.options["grow"]]):
            # Annealing sees the delay to each destination, and so is better at their total.
            is_of_use = not (has_one_channel and sums_delays(run.problem) and run.tracker.best)
            if is_one_period(run.problem) and is_of_use and not run.tracker.converged:
                place_as_periodic(run, hops, self.as_periodic, length, SHARES.heuristic if has_one_channel else 0.9)
        if has_one_channel and not run.tracker.converged:
            self._anneal(run, hops)

    def _anneal(self, run: Run, hops: Hops) -> None:
        allowed = of_frame(run.problem, hops)
        for freedom in range(FREEDOMS.index(run.problem.options["free"]), -1, -1):
            if run.tracker.converged or _Search(run, Walks(run, allowed, freedom)).search() or freedom == ORDER:
                break
            run.log(f"The search's best schedule was turned down ({run.refusal}). It goes on with smaller changes.")
        if not run.tracker.converged:
            compact.prove_if_small(run, allowed)


class _Search:
    """Rounds of `walks` at one freedom, which start from the best order so far."""

    def __init__(self, run: Run, walks: Walks) -> None:
        self.run = run
        self.walks = walks
        hops = walks.allowed.hops
        self.given = self.best = walks.order_of(packets_last(hops, hops.given))
        self.grow = run.problem.options["grow"] if walks.instance.freedom >= COMPOSITION else 0
        self.scores = Tracker(run.problem.checked(), run.clock)  # which also fall while deadlines are still missed
        self.scores.step = 1
        self.turned_down = False

    def search(self) -> bool:
        """Search until the gains are too small. Return False if a rule that it cannot see refused a schedule."""
        iterate(self._round, self.scores, self.run.clock, ROUNDS)
        return not self.turned_down

    def _round(self, number: int) -> bool:
        instance = self.walks.instance
        steps = min(STEPS_A_HOP * len(instance.hops) << min(number, DOUBLINGS), MOST_STEPS)
        score, order = self.walks.race(anneal, [self._walk(walk, steps) for walk in range(WALKS)])[0]
        if self.scores.offer(score, order):
            self.best = order
            self.turned_down = score < MISSED and not self.walks.submit(order)
        self.run.tracker.tick()
        return not (self.turned_down or self.run.tracker.converged or self.scores.objective <= instance.bound)

    def _walk(self, number: int, steps: int) -> tuple[Walk, Order]:
        """Return a walk and its start. Walks differ in their target, their heat and the length of their frame."""
        random = self.run.random
        shortest = len(self.given.holds)
        lengths = len(self.best.holds), shortest + self.grow, shortest + int(random.integers(self.grow + 1))
        length = lengths[number % 3]
        start = self.best if len(self.best.holds) <= length else self.given
        start = start._replace(holds=np.pad(start.holds, (0, length - len(start.holds))))
        seed = int(random.integers(2**31))
        heat = float(random.uniform(0.5, 1.5))
        if self.walks.instance.total:
            return Walk(steps, heat * length / (1, 4, 2, 12)[number % 4], 0.7, seed), start
        bound = self.walks.instance.bound
        reached = int(min(self.scores.objective, MISSED))
        target = (bound, reached, (bound + reached) // 2 if reached < MISSED else 2 * bound, reached)[number % 4]
        elastic = number % 4 < 3
        return Walk(steps, heat * (3.0 if elastic else 1 + length / 10), 0.7, seed, target, elastic), start
