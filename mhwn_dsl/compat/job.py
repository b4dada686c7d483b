"""`Job`, which earlier releases gave to a method: a run that also has the members of its problem."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, fields
from functools import cached_property, wraps
from typing import Any

from mhwn_dsl.aliases import Alias
from mhwn_dsl.clock import Clock
from mhwn_dsl.colgen.tracker import Callback
from mhwn_dsl.language.block import Block
from mhwn_dsl.language.scope import Scope
from mhwn_dsl.language.slot import Slot
from mhwn_dsl.language.specification import Specification
from mhwn_dsl.network import Network, Plan, Scenario
from mhwn_dsl.solver.live import Engine
from mhwn_dsl.solver.program import Program
from mhwn_dsl.solver.protocol import Floats
from mhwn_dsl.solving.column_pool import ColumnPool
from mhwn_dsl.solving.incumbent import Accepted
from mhwn_dsl.solving.problem import Problem
from mhwn_dsl.solving.programs import Programs
from mhwn_dsl.solving.run import Run


def _of_problem(method: Callable[..., Any]) -> Callable[..., Any]:
    """Turn a `method` of `Problem` into one of `Job`. It bypasses `_JobProblem`, which would ask the job again."""
    return wraps(method)(lambda self, *arguments, **keywords: method(self.problem, *arguments, **keywords))


@dataclass(eq=False)
class Job(Run):
    """A `Run` with the names of earlier releases. What a subclass overrides also counts for `problem`."""

    formulation: Specification
    scenario: Scenario
    options: Mapping[str, Any]
    engine: Engine
    clock: Clock
    gap: float = 0.0
    given: Plan | None = None
    start: Plan | None = None
    callback: Callback | None = None
    notes: dict[str, Any] = field(default_factory=dict)
    pool: dict[str, Any] = field(default_factory=dict)
    proven: int = 0
    all_levels: bool = False
    refusal: str = ""
    _programs: Any = None
    _logged: Any = None
    column_pool: ColumnPool = field(default_factory=ColumnPool, kw_only=True)
    shelf: Any = field(default=Alias("column_pool"), kw_only=True, repr=False)
    shared: dict[Any, Any] = field(default_factory=dict, kw_only=True)
    _horizon: float = field(default=math.inf, kw_only=True)

    judge = Alias("check")
    judged = Alias("checked")
    run = Alias("attempt")
    foreign_slot_blocks = property(lambda job: job.problem.foreign_slot_blocks)
    programs = property(lambda job: job.problem.programs)
    declared_slot = property(lambda job: job.problem.declared_slot)
    totals = property(lambda job: job.problem.totals)
    frame = _of_problem(Problem.frame)
    checked = _of_problem(Problem.checked)
    frame_scope = _of_problem(Problem.frame_scope)
    slot_scope_over = _of_problem(Problem.slot_scope_over)
    quantities = _of_problem(Problem.quantities)
    details = _of_problem(Problem.details)
    plan_options = _of_problem(Problem.plan_options)
    routes = _of_problem(Problem.routes)
    uses_of = _of_problem(Problem.uses_of)
    greatest_length = _of_problem(Problem.greatest_length)

    def __init_subclass__(cls) -> None:
        for old, new in (("judge", "check"), ("judged", "checked"), ("run", "attempt")):
            if old in vars(cls):
                _reroute(cls, old, new)

    @classmethod
    def on(cls, problem: Problem) -> Job:
        """Return a job on a copy of a `problem`."""
        job = cls(problem.formulation, problem.scenario, problem.options, problem.engine, problem.clock)
        job.given = problem.given
        job.shared = problem.shared
        job._horizon = problem.horizon
        return job

    @cached_property
    def problem(self) -> _JobProblem:  # type: ignore[override]
        stated = self.formulation, self.scenario, self.options, self.engine, self.clock.whole
        return _JobProblem(*stated, self.given, self._horizon, self.shared, self)

    @property
    def network(self) -> Network:
        return self.scenario.network

    def _new(self, problem: Problem, clock: Clock) -> Job:
        side = problem.formulation.job_type.on(problem)
        side.clock = clock
        side.gap = self.gap
        return side

    def variant(self, formulation: Specification, clock: Clock, **options: Any) -> Job:
        side = self.beside(self.problem.changed(formulation, **options), clock)
        assert isinstance(side, Job)
        side.callback = lambda _: self.tracker.tick()
        return side

    def has(self, block: Block) -> bool:
        return block in self.formulation.blocks

    def aims_at(self, block: Block | None) -> bool:
        return self.formulation.block(str(self.checked().objective_block)) is block

    def added(self, built_in: Iterable[Block]) -> Program:
        return self.checked().without(block.name for block in built_in if self.has(block))

    def slot(self, *, foreign_only: bool = False, more: Sequence[Block] = ()) -> Program:
        program = self.problem.slot(more)
        kept = {block.name for block in (*self.foreign_slot_blocks, *more)}
        return program.without(set(program.owners.values()) - kept) if foreign_only else program

    def slot_scope(self) -> Scope:
        return Slot(self.scenario)

    def ranked(self, accepted: Accepted) -> Floats:
        return abs(self.checked().unit) * self.tracker.ranked(accepted)


def _reroute(cls: Any, old: str, new: str) -> None:
    """Make the engine call an override of an old name, whose `super()` then reaches the engine's own method."""
    setattr(cls, new, vars(cls)[old])
    base = cls.__mro__[1]
    if isinstance(next(vars(each)[old] for each in base.__mro__ if old in vars(each)), Alias):
        setattr(base, old, getattr(base, new))


def _of_job(name: str) -> Callable[..., Any]:
    return lambda problem, *arguments, **keywords: getattr(problem.job, name)(*arguments, **keywords)


class _JobPrograms(Programs):
    def reformulated(
        self, reformulation: Block, without: Sequence[Block] = (), more: Sequence[Block] = ()
    ) -> Program | None:
        """Compile the frame with a `reformulation` in place of the blocks that it `stands_for`, if it can be."""
        present = [each for each in reformulation.stands_for if self.problem.job.has(each)]
        if {each.name for each in present} != {each.name for each in reformulation.stands_for}:
            return None
        if not any(map(self.problem.job.has, [*present, *without])):
            return self.frame((), (reformulation, *more))
        return self.leaving_out([*present, *without], (reformulation, *more))


@dataclass(frozen=True, eq=False)
class _JobProblem(Problem):
    """The problem of a job, which asks the job for whatever a subclass of `Job` may override."""

    job: Any = field(default=None, repr=False)

    frame = _of_job("frame")
    checked = _of_job("checked")
    frame_scope = _of_job("frame_scope")
    quantities = _of_job("quantities")
    details = _of_job("details")
    plan_options = _of_job("plan_options")
    programs = cached_property(_JobPrograms)

    def slot_scope(self, scenario: Scenario | None = None) -> Scope:
        narrowed = copy(self.job)
        narrowed.scenario = scenario or self.scenario
        return narrowed.slot_scope()

    def replaced(self, **changes: Any) -> Problem:
        plain = Problem(**{each.name: getattr(self, each.name) for each in fields(Problem)} | changes)
        return plain.formulation.job_type.on(plain).problem
