"""One search on one problem: its clock, its incumbent, its column pool and its log."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from mhwn_dsl.clock import Clock
from mhwn_dsl.colgen.tracker import Callback
from mhwn_dsl.errors import InfeasibleError, OutOfTime, SolverError
from mhwn_dsl.language.cautions import log_once
from mhwn_dsl.network import Network, Plan, Slot
from mhwn_dsl.network.plan import Schedule, fields_of
from mhwn_dsl.solver.protocol import Bools, Floats
from mhwn_dsl.solving.checking import complete, why_broken
from mhwn_dsl.solving.column_pool import ColumnPool
from mhwn_dsl.solving.incumbent import Accepted, Incumbent
from mhwn_dsl.solving.problem import Problem
from mhwn_dsl.solving.reformulation import Reformulation
from mhwn_dsl.solving.totals import by_channel
from mhwn_dsl.verifier import verify

CLOSING_PASSES = 3  # the final plan is verified, saved and summarised, and each takes about as long as one check
Method = Callable[[Any], object]
"""An `Algorithm`, or any other function of a `Run`."""


class Run:
    """What an algorithm is given. It submits schedules with `offer`, and bounds with `tracker.prove`.

    Args:
        problem: What is to be solved.
        clock: When to stop.
        gap: The relative gap that is good enough.

    Attributes:
        start: The user's plan to start from, if any.
        resumed: A checkpoint's plan and bound, where the model takes them up itself.
        callback: Sees every round.
        notes: What goes into the plan's record of the run.
        pool: The column pool, by kind of column, which later searches on the same scenario start from.
        column_pool: The columns that a checkpoint holds.
        proven: Under `max_min`, how many of the smallest outcomes are proven.
        all_levels: Whether the algorithm has itself raised the later outcomes.
        refusal: Why the last schedule was turned down.
    """

    resumed: tuple[Plan | None, float | None] = (None, None)

    def __init__(self, problem: Problem, clock: Clock, gap: float = 0.0) -> None:
        self.problem = problem
        self.clock = clock
        self.gap = gap
        self.start: Plan | None = None
        self.callback: Callback | None = None
        self.notes: dict[str, Any] = {}
        self.pool: dict[str, Any] = {}
        self.column_pool = ColumnPool()
        self.proven = 0
        self.all_levels = False
        self.refusal = ""

    @property
    def network(self) -> Network:
        """The scenario as arrays, with the model's links."""
        return self.problem.network

    @cached_property
    def tracker(self) -> Incumbent:
        """The best schedule, as an `Accepted`, and the best bound."""
        return Incumbent(self.problem.checked(), self.clock, gap=self.gap, callback=self.callback)

    @cached_property
    def random(self) -> np.random.Generator:
        """A seeded generator, so that runs repeat."""
        return np.random.default_rng(self.problem.engine.seed)

    @property
    def finished(self) -> bool:
        """Whether there is a plan, and either the gap is small enough or the time is up."""
        return self.tracker.best is not None and self.tracker.converged

    def attempt(self, method: Method) -> None:
        """Call a `method`. The incumbent outlives a solver's failure, and time that ends while a model is built."""
        try:
            method(self)
        except OutOfTime:
            pass
        except SolverError as error:
            if self.tracker.best is None:
                raise
            self.problem.shared["failure"] = str(error)

    @contextmanager
    def within(self, clock: Clock) -> Iterator[None]:
        """Go by another `clock` for a while, usually by a part of this run's own."""
        before = self.clock, self.tracker.clock
        self.clock = self.tracker.clock = clock
        try:
            yield
        finally:
            self.clock, self.tracker.clock = before

    def solve(
        self, other: Reformulation, method: Method, share: float = 1.0, watch: Callable[[Run], object] | None = None
    ) -> Run:
        """Solve another problem, and take its plans and bounds as they come.

        Args:
            other: That problem, and what returns from it.
            method: Searches it.
            share: Its part of the time that is left.
            watch: Sees its run in every round.

        Returns:
            Its run.

        Raises:
            InfeasibleError: If it has no plan, and this problem therefore has none.
        """
        side = self.beside(other.problem, self.clock.part(share))
        returned = None

        def take_news() -> None:
            nonlocal returned
            if other.returns_plans and (best := side.tracker.best) is not returned:
                returned = best
                self.offer(best.plan.schedule, best.uses)
            if side.tracker.refuted and other.bound_here(math.inf) > -math.inf:
                self.tracker.refute(side.tracker.refuted)
            self.tracker.prove(other.bound_here(side.tracker.bound))

        def follow(_: object) -> None:
            take_news()
            self.tracker.tick()
            if watch is not None:
                watch(side)

        side.callback = follow
        side.tracker.effort = self.tracker.effort
        if other.takes_start and self.start is not None:
            side.start = replace(self.start, slots=tuple((other.slots or tuple)(self.start.slots)))
        try:
            if other.slots is not None and (best := self.tracker.best) is not None:
                side.offer(other.slots(best.plan.schedule), best.uses)
            side.attempt(method)
        except InfeasibleError:
            if other.bound_here(math.inf) == math.inf and self.tracker.best is None:
                raise
            side.tracker.prove(math.inf)
        take_news()
        if side.tracker.relaxation is not None and math.isfinite(value := other.bound_here(side.tracker.relaxation)):
            self.tracker.relaxation = value
        if other.problem.formulation is self.problem.formulation and other.problem.options == self.problem.options:
            self.notes |= side.notes
        return side

    def beside(self, problem: Problem, clock: Clock) -> Run:
        """Return a run on another `problem` and `clock`, which shares this run's pools."""
        side = self._new(problem, clock)
        side.pool = self.pool if problem.scenario is self.problem.scenario else {}
        side.column_pool = self.column_pool
        side.notes["solver"] = self.notes.get("solver")
        return side

    def _new(self, problem: Problem, clock: Clock) -> Run:
        return Run(problem, clock, self.gap)

    def offer(self, slots: Schedule, uses: Bools) -> float | None:
        """Submit a schedule, which becomes the incumbent if it passes `check` and is the best so far.

        Args:
            slots: The schedule: its slots, or for periodic traffic a `PeriodicSchedule`.
            uses: Its routes, by stream and link.

        Returns:
            Its objective as the tracker counts it, or None if it is turned down.
        """
        accepted = self.check(slots, uses)
        return None if accepted is None else self.tracker.submit(accepted)

    def check(self, slots: Schedule, uses: Bools) -> Accepted | None:
        """Hold a schedule against the blocks, and against the verifier for each rule that is unchanged.

        Args:
            slots: The schedule: its slots, or for periodic traffic a `PeriodicSchedule`.
            uses: Its routes, by stream and link.

        Returns:
            None if it is turned down, and `refusal` then says why.
        """
        problem = self.problem
        formulation = problem.formulation
        quantities = problem.quantities(slots, uses)
        point = self.point(quantities | problem.totals.in_frame(slots, quantities))
        if point is None:
            return None
        plan = Plan(
            model=formulation.name,
            kind=formulation.kind,
            options=problem.plan_options(),
            status="feasible",
            objective=problem.checked().objective(point),
            scenario=problem.scenario,
            routes=problem.routes(uses),
            changed_rules=formulation.changed_rules,
            **fields_of(problem.scenario, slots),
            **problem.details(quantities),
        )
        if problem.foreign_slot_blocks and not all(map(self.allows, dict.fromkeys(plan.on_air.values()))):
            return None
        began = self.clock.elapsed
        verdict = verify(plan, without=plan.changed_rules)
        if fault := next(iter(verdict.faults), "") or formulation.vocabulary.fault(problem, plan, quantities):
            self.refusal = fault
            return None
        self.clock.whole.keep_back(CLOSING_PASSES * (self.clock.elapsed - began))
        return Accepted(plan, uses, point, verdict.margin_db)

    def point(self, quantities: Mapping[str, Any]) -> Floats | None:
        """Return the frame's variables at their best for these `quantities`, or None if some block cannot be met."""
        point = complete(self.problem.checked(), self.problem.engine, quantities)
        if point is None:
            self.refusal = why_broken(self.problem.checked(), quantities)
        return point

    def allows(self, slot: Slot) -> bool:
        """Whether the slot blocks that the verifier does not know accept a `slot`, on each of its channels."""
        for group in by_channel(slot) if self.problem.foreign_slot_blocks else ():
            if self.problem.declared_slot.point(group, foreign_only=True) is None:
                self.refusal = self.problem.declared_slot.why_not(group)
                return False
        return True

    def least_length(self, slots: Sequence[Slot], uses: Bools) -> float | None:
        """Return the length to which silent slots must pad the schedule of `slots` and `uses` to suit the blocks."""
        problem = self.problem
        program = problem.checked()
        if not program.rewards("length"):
            return None
        quantities = problem.quantities(slots, uses)
        quantities = quantities | problem.totals.in_frame(slots, quantities)
        length = program.columns("length")
        lower = program.matrices.lower.copy()
        lower[length] = quantities.pop("length")
        cost = 1.0 * (np.arange(len(lower)) == length)
        freed = replace(program, matrices=replace(program.matrices, lower=lower, cost=cost))
        point = complete(freed, problem.engine, quantities)
        return None if point is None else float(point[length])

    def resume(self, plan: Plan, bound: float | None) -> None:
        """Take up the best `plan` and `bound` of an earlier run on this very problem."""
        if self.problem.formulation.vocabulary.resumes_later(self.problem):
            self.resumed = plan, bound
        elif self.offer(plan.schedule, self.problem.uses_of(plan.routes)) is None:
            self.log(f"The checkpoint's plan does not hold here ({self.refusal}).", logging.WARNING)
        elif bound is not None:
            self.tracker.prove(bound / self.problem.checked().unit)

    def log(self, message: str, level: int = logging.INFO) -> None:
        """Give the user a `message`, once in a solve, at a `level` of the logging module."""
        log_once(message, self.problem.clock, level)
