"""One formulation on one scenario: what a method is given, and where it hands in its schedules."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from mhwn_dsl.clock import Clock
from mhwn_dsl.colgen.tracker import Callback, Tracker
from mhwn_dsl.language.block import Block
from mhwn_dsl.language.compile import compile_blocks
from mhwn_dsl.language.frame import Frame
from mhwn_dsl.language.judge import complete, frame_quantities, slot_quantities
from mhwn_dsl.language.program import Program
from mhwn_dsl.language.scope import Scope
from mhwn_dsl.language.slot import Slot
from mhwn_dsl.network import Network, Plan, Scenario, energy_by_node, verify
from mhwn_dsl.network import Slot as PlanSlot
from mhwn_dsl.solver.live import Engine
from mhwn_dsl.solver.protocol import Bools, Floats

if TYPE_CHECKING:
    from mhwn_dsl.language.formulation import Formulation


@dataclass(frozen=True)
class Accepted:
    """A schedule that passed the verifier and the blocks. `point` holds the variables of `Job.frame()`."""

    plan: Plan
    uses: Bools
    point: Floats


@dataclass(eq=False)
class Job:
    """`options` holds a value for every parameter of the blocks; `notes` go into the plan's record of the run."""

    formulation: Formulation
    scenario: Scenario
    options: Mapping[str, Any]
    engine: Engine
    clock: Clock
    gap: float = 0.0
    given: Plan | None = None  # where the input was a plan rather than a scenario
    start: Plan | None = None
    callback: Callback | None = None
    notes: dict[str, Any] = field(default_factory=dict)
    pool: dict[str, Any] = field(default_factory=dict)  # columns, for later searches on the same scenario
    refusal: str = ""  # why the last schedule was turned down
    _programs: dict[object, Program] = field(default_factory=dict)
    _logged: set[str] = field(default_factory=set)

    @property
    def network(self) -> Network:
        return self.scenario.network

    @cached_property
    def tracker(self) -> Tracker:
        return Tracker(self.frame(), self.clock, gap=self.gap, callback=self.callback)

    @cached_property
    def random(self) -> np.random.Generator:
        return np.random.default_rng(self.engine.seed)

    @cached_property
    def foreign_slot_blocks(self) -> tuple[Block, ...]:
        """The slot blocks that ask for more than the verifier does."""
        return tuple(block for block in self.formulation.slot_blocks if block not in self.formulation.verified)

    def variant(self, formulation: Formulation, clock: Clock, **options: Any) -> Job:
        """A job for a problem on the side. It shares the scenario, solver and pool, and its rounds count here."""
        merged = {name: value for name, value in self.options.items() if name in formulation.parameters} | options
        side = formulation.job_type(
            formulation, self.scenario, formulation.resolve(merged), self.engine, clock, self.gap, pool=self.pool
        )
        side.callback = lambda _: self.tracker.tick()
        side._logged = self._logged
        return side

    def frame_scope(self) -> Scope:
        """A fresh scope for the frame blocks. A family with a vocabulary of its own overrides this and `judge`."""
        return Frame(self.scenario)

    def slot_scope(self) -> Scope:
        return Slot(self.scenario)

    def has(self, block: Block) -> bool:
        return block in self.formulation.blocks

    def aims_at(self, block: Block | None) -> bool:
        """Whether the objective in force is the one that this block states."""
        return self.formulation.block(self._objective) is block

    def frame(self, *, whole: bool = False, without: Sequence[Block] = (), more: Sequence[Block] = ()) -> Program:
        """The frame blocks, compiled. Those that only restate what the verifier checks come in with `whole`."""
        skipped = {*without, *(() if whole else self.formulation.verified)}
        blocks = (*(block for block in self.formulation.frame_blocks if block not in skipped), *more)
        if blocks not in self._programs:
            self._programs[blocks] = compile_blocks(self.frame_scope(), blocks, self.options)
        return self._programs[blocks]

    def slot(self, *, foreign_only: bool = False, more: Sequence[Block] = ()) -> Program:
        """The slot blocks, compiled."""
        key = foreign_only, *more
        if key not in self._programs:
            scope = self.slot_scope()
            for quantity in () if foreign_only else ("sending", "hearing", "scheme", "throttle"):
                getattr(scope, quantity)
            blocks = self.foreign_slot_blocks if foreign_only else self.formulation.slot_blocks
            self._programs[key] = compile_blocks(scope, (*blocks, *more), self.options)
        return self._programs[key]

    def allows(self, slot: PlanSlot) -> bool:
        """Whether the foreign slot blocks accept a slot."""
        if not self.foreign_slot_blocks:
            return True
        return complete(self.slot(foreign_only=True), self.engine, slot_quantities(self.network, slot)) is not None

    def offer(self, slots: Sequence[PlanSlot], uses: Bools) -> float | None:
        """Hand in a schedule and its routes (stream, link). Returns its objective, or None if it is turned down."""
        accepted = self.judge(slots, uses)
        if accepted is None:
            return None
        objective = self.frame().sign * accepted.plan.objective
        self.tracker.offer(objective, accepted)
        return objective

    def judge(self, slots: Sequence[PlanSlot], uses: Bools) -> Accepted | None:
        program = self.frame()
        point = complete(program, self.engine, frame_quantities(self.network, slots, uses))
        if point is None or not all(map(self.allows, slots)):
            self.refusal = "it breaks a block"
            return None
        plan = Plan(
            model=self.formulation.name,
            options=self._plan_options(),
            status="feasible",
            objective=round(program.sign * (float(program.matrices.cost @ point) + program.offset), 9) + 0.0,
            scenario=self.scenario,
            slots=tuple(slots),
            routes=self._routes(uses),
            energy=energy_by_node(self.scenario, slots),
        )
        verdict = verify(plan)
        if not verdict.ok:
            self.refusal = verdict.faults[0]
            return None
        return Accepted(plan, uses, point)

    def log(self, message: str, level: int = logging.INFO) -> None:
        """Tell the user, once."""
        if message not in self._logged:
            self._logged.add(message)
            logging.getLogger("mhwn").log(level, message)

    def _plan_options(self) -> dict[str, Any]:
        options = {name: value for name, value in self.options.items() if value is not None}
        return options if self.aims_at(self.formulation.objective) else options | {"objective-block": self._objective}

    @property
    def _objective(self) -> str:
        return str(self.frame().objective_block)

    def _routes(self, uses: Bools) -> dict[str, tuple[tuple[str, str], ...]]:
        network = self.network
        return {
            stream: tuple(
                (network.nodes[network.tail[link]], network.nodes[network.head[link]]) for link in row.nonzero()[0]
            )
            for stream, row in zip(network.streams, uses, strict=True)
        }
