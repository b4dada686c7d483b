"""A problem: a model's blocks on one scenario, with a value for each option."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from mhwn_dsl.clock import Clock
from mhwn_dsl.language.block import Block
from mhwn_dsl.language.scope import Scope
from mhwn_dsl.language.slot import Slot
from mhwn_dsl.language.specification import Specification
from mhwn_dsl.network import Network, Plan, Scenario
from mhwn_dsl.network.plan import Schedule
from mhwn_dsl.solver.live import Engine
from mhwn_dsl.solver.program import Program
from mhwn_dsl.solver.protocol import Bools, Ints, Status
from mhwn_dsl.solving.checking import SECONDS
from mhwn_dsl.solving.declared_slot import DeclaredSlot
from mhwn_dsl.solving.programs import Programs
from mhwn_dsl.solving.totals import Totals

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Problem:
    """What is to be solved. It never changes, and it compiles its blocks when they are first needed.

    Attributes:
        formulation: The model.
        scenario: The network and its traffic.
        options: A value for every parameter of the blocks.
        engine: The solver, which gives the blocks' own variables their values in a schedule.
        clock: That of the whole solve, whose end also ends compiling.
        given: The input, if that was a plan rather than a scenario.
        horizon: The most slots in a frame for which each big-M must be large enough.
        shared: What the problems of one solve have in common, such as their compiled slot blocks.
    """

    formulation: Specification
    scenario: Scenario
    options: Mapping[str, Any]
    engine: Engine
    clock: Clock
    given: Plan | None = None
    horizon: float = math.inf
    shared: dict[Any, Any] = field(default_factory=dict, repr=False)

    @property
    def network(self) -> Network:
        """The scenario as arrays, with the model's links."""
        return self.scenario.network

    @cached_property
    def derived(self) -> dict[Any, Any]:
        """What a model's own code has worked out about this problem, so that it does so only once."""
        return {}

    def once(self, work: Callable[[Problem], Result]) -> Result:
        """Return the result of some `work` on this problem, which is done on the first call and kept in `derived`."""
        if work not in self.derived:
            self.derived[work] = work(self)
        return self.derived[work]

    @cached_property
    def foreign_slot_blocks(self) -> tuple[Block, ...]:
        """The slot blocks that the verifier does not know."""
        verified = {block.name for block in self.formulation.verified_blocks}
        return tuple(block for block in self.formulation.slot_blocks if block.name not in verified)

    @cached_property
    def programs(self) -> Programs:
        """The compiled frame blocks."""
        return Programs(self)

    @cached_property
    def declared_slot(self) -> DeclaredSlot:
        """The compiled slot blocks, which the problems of one solve share where they can."""
        blocks = self.formulation.slot_blocks
        options = [self.options.get(name) for block in blocks for name in block.parameters]
        key = (self.network, self.formulation.job_type, self.foreign_slot_blocks, *blocks, *options)
        return self.shared.setdefault(key, DeclaredSlot(self))

    @cached_property
    def totals(self) -> Totals:
        """The slot variables whose totals the frame blocks ask for."""
        return Totals(self.checked(), self.declared_slot)

    def changed(self, formulation: Specification | None = None, **options: Any) -> Problem:
        """Return the problem of another `formulation`, or with other `options`, on the same scenario."""
        formulation = formulation or self.formulation
        kept = {name: value for name, value in self.options.items() if name in formulation.parameters}
        return self.replaced(formulation=formulation, options=formulation.resolve(kept | options), given=None)

    def replaced(self, **fields: Any) -> Problem:
        """Return a problem with other values for some `fields`."""
        return replace(self, **fields)

    def frame(self, *, whole: bool = False, without: Sequence[Block] = (), more: Sequence[Block] = ()) -> Program:
        """Return the frame blocks, compiled.

        Args:
            whole: Whether to include those that only restate what the verifier checks.
            without: Blocks to leave out, unless another reads their variables.
            more: Blocks to add.
        """
        return self.programs.frame({*without, *(() if whole else self.formulation.verified_blocks)}, more)

    def checked(self) -> Program:
        """Return the frame blocks that schedules are held against. The vocabulary may check some by itself."""
        return self.formulation.vocabulary.checked(self)

    def slot(self, more: Sequence[Block] = ()) -> Program:
        """Return the slot blocks, and some `more`, compiled over all links."""
        return self.declared_slot.whole(self.declared_slot.everything, more)

    def greatest_length(self) -> float:
        """Return a length that the frame blocks keep every frame from exceeding, which may be infinite."""
        program = self.checked()
        if not program.mentions("length"):
            return math.inf
        matrices = program.matrices
        cost = -1.0 * (np.arange(len(matrices.cost)) == program.columns("length"))
        relaxed = replace(matrices, cost=cost, integer=np.zeros_like(matrices.integer))
        found = self.engine.for_checks.solve(relaxed, Clock(SECONDS))
        return -found.objective if found.status is Status.OPTIMAL else math.inf

    def frame_scope(self) -> Scope:
        """Return a new scope for the frame blocks."""
        return self.formulation.vocabulary.frame(self)

    def slot_scope(self, scenario: Scenario | None = None) -> Scope:
        """Return a new scope for the slot blocks, on this problem's scenario or on another `scenario`."""
        return Slot(scenario or self.scenario)

    def slot_scope_over(self, links: Ints) -> Scope:
        """Return a new scope for the slot blocks, on a network that has only some of the `links`."""
        network = self.network
        if len(links) == len(network.tail):
            return self.slot_scope()
        linked = np.zeros(network.gain.shape, bool)
        linked[network.tail[links], network.head[links]] = True
        scope = self.slot_scope(self.scenario.with_links(linked))
        vars(scope)["_in_degree"] = np.bincount(network.head, minlength=len(network.nodes))
        return scope

    def quantities(self, slots: Schedule, uses: Bools) -> dict[str, Any]:
        """Return the value of each quantity of the frame scope in a schedule: its `slots`, and its routes `uses`."""
        return self.formulation.vocabulary.quantities(self, slots, uses)

    def details(self, quantities: Mapping[str, Any]) -> dict[str, Any]:
        """Return further fields of the plan that has these `quantities`."""
        return self.formulation.vocabulary.details(self, quantities)

    def plan_options(self) -> dict[str, Any]:
        """Return the options as a plan records them."""
        formulation = self.formulation
        options = {name: value for name, value in self.options.items() if value is not None}
        aim = str(self.checked().objective_block)
        if formulation.objective is None or formulation.rule_of(formulation.block(aim)) != formulation.objective.name:
            options["objective-block"] = aim
        return formulation.vocabulary.plan_options(self, options)

    def routes(self, uses: Bools) -> dict[str, tuple[tuple[str, str], ...]]:
        """Turn the routes `uses`, by stream and link, into the form that a plan holds."""
        network = self.network
        nodes = network.nodes
        return {
            stream: tuple((nodes[network.tail[link]], nodes[network.head[link]]) for link in row.nonzero()[0])
            for stream, row in zip(network.streams, uses, strict=True)
        }

    def uses_of(self, routes: Mapping[str, Sequence[tuple[str, str]]] | None) -> Bools:
        """Turn a plan's `routes` into an array by stream and link."""
        network = self.network
        uses = np.zeros((len(network.streams), len(network.tail)), bool)
        for row, stream in zip(uses, network.streams, strict=True):
            row[[network.link[network.index[a], network.index[b]] for a, b in (routes or {}).get(stream, ())]] = True
        return uses


def missing_link(network: Network, plan: Plan) -> str:
    """Name a link that a `plan` uses and the `network` lacks. The result is empty if there is none."""
    sent = [each for slot in plan.slots for each in slot.transmissions]
    pairs = [(each.node, name) for each in sent for load in each.loads for name in load.receivers]
    pairs += [(cell.node, name) for cell in plan.cells or () for name in cell.receivers]
    for tail, head in [*pairs, *(pair for route in (plan.routes or {}).values() for pair in route)]:
        if (network.index.get(tail), network.index.get(head)) not in network.link:
            return f"{tail!r} -> {head!r} is not among the model's links"
    return ""
