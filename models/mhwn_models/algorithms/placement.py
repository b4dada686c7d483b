"""The timetable on which ruin and recreate works, from one round to the next."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from mhwn_dsl import Clock, Run
from mhwn_dsl.jit import on_all_cores, until_stopped
from mhwn_dsl.solver import Ints
from mhwn_models.kernels.time.jobs import NO_ROUTE, Instance, Timetable
from mhwn_models.kernels.time.ruin_and_recreate import Walk, ruin_and_recreate
from mhwn_models.schedules.steps import ChainRoute, RouteTable

Score = tuple[float, float]
"""The required packets that a timetable lacks, and its cost."""


class Placement:
    """The places of some jobs, which begin without any.

    Args:
        run: Gives the clock and the seeds.
        routes: The jobs, and the routes among which they choose.

    Attributes:
        table: The timetable from which the next walks start.
    """

    def __init__(self, run: Run, routes: RouteTable) -> None:
        self.run = run
        self.routes = routes
        jobs = len(routes.jobs.chain)
        no_steps = np.zeros((jobs, 0), np.int64)
        self.table = Timetable(np.full(jobs, NO_ROUTE), np.zeros(jobs, np.int64), no_steps, no_steps, np.ones(jobs))
        self.choose_among(routes)

    def in_use(self) -> list[ChainRoute | None]:
        """Return the route of each job, or None if the job has no place."""
        return [None if route == NO_ROUTE else self.routes.listed[route] for route in self.table.route.tolist()]

    def choose_among(self, routes: RouteTable) -> None:
        """Let the jobs choose among other `routes`, which include those in use."""
        table = self.table
        chains = routes.jobs.chain.tolist()
        first = routes.routes.first_route.tolist()
        renumbered = [
            NO_ROUTE if route is None else routes.listed.index(route, first[chain])
            for chain, route in zip(chains, self.in_use(), strict=True)
        ]
        width = max(map(len, routes.listed), default=1)
        more = [(0, 0), (0, max(0, width - table.time.shape[1]))]
        self.routes = routes
        self.table = table._replace(
            route=np.array(renumbered), time=np.pad(table.time, more), channel=np.pad(table.channel, more)
        )

    def walk(self, instance: Instance, walk: Walk, orders: Sequence[Ints]) -> tuple[Score, Timetable]:
        """Take some walks on all cores, and let the table go on from where the best of them has ended.

        Args:
            instance: The routes with their prices, and the aims.
            walk: The parameters. Each walk gets a seed of its own.
            orders: For each walk, the order in which it first fits the jobs.

        Returns:
            The best timetable of all, after its score.
        """
        seeds = self.run.random.integers(2**31, size=len(orders)).tolist()

        def take_walk(stop: Ints, number: int) -> tuple[Score, Timetable, Timetable]:
            last = Timetable._make(map(np.copy, self.table))
            best = Timetable._make(map(np.copy, self.table))
            score = ruin_and_recreate(instance, walk._replace(seed=seeds[number]), orders[number], last, best, stop)
            return score, best, last

        clock = self.run.clock if walk.moves else Clock()  # a first plan is worth finishing after the time limit
        walks = until_stopped(clock, lambda stop: on_all_cores(partial(take_walk, stop), range(len(orders))))
        score, best, self.table = min(walks, key=lambda each: each[0])
        return score, best
