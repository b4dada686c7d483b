"""What a method is given: a problem, with its compiled programs and its incumbent."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from mhwn_dsl.aliases import Alias
from mhwn_dsl.clock import Clock
from mhwn_dsl.colgen.tracker import Callback
from mhwn_dsl.errors import OutOfTime, SolverError
from mhwn_dsl.language.block import Block
from mhwn_dsl.language.checking import complete, greatest_value, least_value, why_broken
from mhwn_dsl.language.column_pool import ColumnPool
from mhwn_dsl.language.declared_slot import DeclaredSlot
from mhwn_dsl.language.incumbent import Accepted, Incumbent
from mhwn_dsl.language.problem import Problem
from mhwn_dsl.language.programs import Programs
from mhwn_dsl.language.specification import Specification
from mhwn_dsl.language.totals import Totals, by_channel
from mhwn_dsl.network import Plan, Slot, energy_by_node, verify
from mhwn_dsl.solver.live import Engine
from mhwn_dsl.solver.program import Program
from mhwn_dsl.solver.protocol import Bools, Floats


class ReleasedJob:
    """Earlier names, which may be called and overridden."""

    judge = Alias("check")
    judged = Alias("checked")

    def __init_subclass__(cls) -> None:
        if "judge" in vars(cls) or "judged" in vars(cls):
            for old, new in (("judge", "check"), ("judged", "checked")):
                if old in vars(cls):
                    _reroute(cls, old, new)


def _reroute(cls: Any, old: str, new: str) -> None:
    """The engine calls the override, and the override's `super()` reaches the engine's own method."""
    setattr(cls, new, vars(cls)[old])
    base = cls.__mro__[1]
    if isinstance(next(vars(each)[old] for each in base.__mro__ if old in vars(each)), Alias):
        setattr(base, old, getattr(base, new))


@dataclass(eq=False)
class Job(Problem, ReleasedJob):
    """One search on one problem. A method submits schedules with `offer` and bounds with `tracker.prove`.

    Attributes:
        formulation: The model.
        scenario: The network and its traffic.
        options: A value for every parameter of the blocks.
        engine: The solver.
        clock: When to stop.
        gap: The relative gap that is good enough.
        given: The input, where that was a plan rather than a scenario.
        start: A plan to start from.
        callback: Sees every round.
        notes: What goes into the plan's record of the run.
        pool: Columns, for later searches on the same scenario.
        proven: Under `max_min`, how many of the smallest outcomes are proven.
        all_levels: Whether the method has itself seen to the later ones.
        refusal: Why the last schedule was turned down.
        column_pool: Columns, for a checkpoint.
        shared: What the jobs of one run have in common.
    """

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
    _programs: dict[object, Program] = field(default_factory=dict)
    _logged: set[str] = field(default_factory=set)
    column_pool: ColumnPool = field(default_factory=ColumnPool, kw_only=True)
    shelf: Any = field(default=Alias("column_pool"), kw_only=True, repr=False)
    shared: dict[Any, Any] = field(default_factory=dict, kw_only=True)

    @cached_property
    def tracker(self) -> Incumbent:
        """The best schedule, as an `Accepted`, and the best bound."""
        return Incumbent(self.checked(), self.clock, gap=self.gap, callback=self.callback)

    @cached_property
    def random(self) -> np.random.Generator:
        """Seeded, so that runs repeat."""
        return np.random.default_rng(self.engine.seed)

    @cached_property
    def programs(self) -> Programs:
        """The compiled frame blocks."""
        return Programs(self, self.slot, self.clock.whole, self._programs)

    @cached_property
    def declared_slot(self) -> DeclaredSlot:
        """The compiled slot blocks, which the jobs of one run share where they can."""
        blocks = self.formulation.slot_blocks
        options = [self.options.get(name) for block in blocks for name in block.parameters]
        key = (id(self.network), type(self).slot_scope, self.foreign_slot_blocks, *blocks, *options)
        return self.shared.setdefault(key, DeclaredSlot(self, self.engine, self.clock.whole))

    @cached_property
    def totals(self) -> Totals:
        """The slot variables whose totals the frame blocks ask for."""
        return Totals(self.checked(), self.declared_slot)

    def variant(self, formulation: Specification, clock: Clock, **options: Any) -> Job:
        """A job for a problem on the side. It shares the scenario, solver and pools, and its rounds count here.

        Args:
            formulation: Its model.
            clock: Its part of the time.
            **options: Those that differ from this job's.
        """
        merged = {name: value for name, value in self.options.items() if name in formulation.parameters} | options
        side = formulation.job_type(
            formulation, self.scenario, formulation.resolve(merged), self.engine, clock, self.gap, pool=self.pool
        )
        side.callback = lambda _: self.tracker.tick()
        side._logged = self._logged
        side.column_pool = self.column_pool
        side.shared = self.shared
        side.notes["solver"] = self.notes.get("solver")
        return side

    def run(self, method: Callable[[Job], None]) -> None:
        """Call a `method`. The incumbent outlives a solver's failure, and time that ends while a model is built."""
        try:
            method(self)
        except OutOfTime:
            pass
        except SolverError as error:
            if self.tracker.best is None:
                raise
            self.shared["failure"] = str(error)

    def aims_at(self, block: Block | None) -> bool:
        """Whether the objective in force is the one that this `block` states."""
        return self.formulation.block(str(self.checked().objective_block)) is block

    def frame(self, *, whole: bool = False, without: Sequence[Block] = (), more: Sequence[Block] = ()) -> Program:
        """The frame blocks, compiled.

        Args:
            whole: Whether to include those that only restate what the verifier checks.
            without: Blocks to leave out, unless another reads their variables.
            more: Blocks to add.
        """
        return self.programs.frame({*without, *(() if whole else self.formulation.verified)}, more)

    def checked(self) -> Program:
        """The frame blocks that schedules are held against. A family may leave out those that it checks itself."""
        return self.frame()

    def added(self, built_in: Iterable[Block]) -> Program:
        """`checked()`, with only the objective and the rows of the blocks that are not `built_in`."""
        return self.checked().without(block.name for block in built_in if self.has(block))

    def slot(self, *, foreign_only: bool = False, more: Sequence[Block] = ()) -> Program:
        """The slot blocks, compiled over all links.

        Args:
            foreign_only: Whether to leave out the rows that the verifier checks.
            more: Blocks to add.
        """
        program = self.declared_slot.whole(self.declared_slot.everything, more)
        kept = {block.name for block in (*self.foreign_slot_blocks, *more)}
        return program.without(set(program.owners.values()) - kept) if foreign_only else program

    def allows(self, slot: Slot) -> bool:
        """Whether the slot blocks that the verifier does not know accept a `slot`, on each of its channels."""
        for group in by_channel(slot) if self.foreign_slot_blocks else ():
            if self.declared_slot.point(group, self.foreign_slot_blocks) is None:
                self.refusal = self.declared_slot.why_not(group, self.foreign_slot_blocks)
                return False
        return True

    def offer(self, slots: Sequence[Slot], uses: Bools) -> float | None:
        """Submit a schedule, which becomes the incumbent if it passes `check` and is the best so far.

        Args:
            slots: The schedule.
            uses: Its routes, by stream and link.

        Returns:
            Its objective as the tracker counts it, or None if it is turned down.
        """
        accepted = self.check(slots, uses)
        return None if accepted is None else self.tracker.submit(accepted)

    def check(self, slots: Sequence[Slot], uses: Bools) -> Accepted | None:
        """Hold a schedule against the blocks, and against the verifier for each rule that is unchanged.

        Args:
            slots: The schedule.
            uses: Its routes, by stream and link.

        Returns:
            None if it is turned down, and `refusal` then says why.
        """
        quantities = self.quantities(slots, uses)
        point = self.point(quantities | self._totals_in(slots, quantities))
        if point is None or not self._allows_all(slots):
            return None
        plan = Plan(
            model=self.formulation.name,
            options=self.plan_options(),
            status="feasible",
            objective=self.checked().objective(point),
            scenario=self.scenario,
            slots=tuple(slots),
            routes=self.routes(uses),
            energy=energy_by_node(self.scenario, slots),
            changed_rules=self.formulation.changed_rules,
            **self.details(quantities),
        )
        verdict = verify(plan, without=plan.changed_rules)
        if verdict.faults:
            self.refusal = verdict.faults[0]
            return None
        return Accepted(plan, uses, point, verdict.margin_db)

    def point(self, quantities: Mapping[str, Any]) -> Floats | None:
        """All the frame's variables at their best for these `quantities`, or None if some block cannot be met."""
        point = complete(self.checked(), self.engine, quantities)
        if point is None:
            self.refusal = why_broken(self.checked(), quantities)
        return point

    def least_length(self, slots: Sequence[Slot], uses: Bools) -> float | None:
        """The length to which silent slots must pad a schedule, given as for `check`, for the blocks to accept it."""
        if not self.checked().rewards("length"):
            return None
        quantities = self.quantities(slots, uses)
        return least_value(self.checked(), self.engine, quantities | self._totals_in(slots, quantities), "length")

    def greatest_length(self) -> float:
        """A length that the frame blocks keep every frame from exceeding, which may be infinite."""
        return greatest_value(self.checked(), self.engine, "length")

    def resume(self, plan: Plan, bound: float | None) -> None:
        """Take up the best `plan` and `bound` of an earlier run on this very problem."""
        if self.offer(plan.slots, self.uses_of(plan.routes)) is None:
            self.log(f"The checkpoint's plan does not hold here ({self.refusal}).", logging.WARNING)
        elif bound is not None:
            self.tracker.prove(bound / self.checked().unit)

    def ranked(self, accepted: Accepted) -> Floats:
        """The outcomes of a `max_min` objective in an `accepted` schedule, smallest first."""
        return abs(self.checked().unit) * self.tracker.ranked(accepted)

    def log(self, message: str, level: int = logging.INFO) -> None:
        """Give the user a `message`, once, at a `level` of the logging module."""
        if message not in self._logged:
            self._logged.add(message)
            logging.getLogger("mhwn").log(level, message)

    def plan_options(self) -> dict[str, Any]:
        """The options as a plan records them."""
        options = {name: value for name, value in self.options.items() if value is not None}
        if self.aims_at(self.formulation.objective):
            return options
        return options | {"objective-block": str(self.checked().objective_block)}

    def _allows_all(self, slots: Sequence[Slot]) -> bool:
        return not self.foreign_slot_blocks or all(map(self.allows, dict.fromkeys(slots)))

    def _totals_in(self, slots: Sequence[Slot], quantities: Mapping[str, Any]) -> dict[str, Any]:
        """Where a slot breaks a block there are none, and `allows` turns it down."""
        if not self.totals.names:
            return {}
        length = sum(slot.length for slot in slots)
        return self.totals.in_frame(slots, quantities["length"] / length if length else 1.0) or {}
