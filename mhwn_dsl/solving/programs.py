"""A problem's blocks, compiled once for each choice of them.

Compiling takes most of the time of a small solve, so recent solves on equal scenarios share the built-in programs.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from typing import Any

from mhwn_dsl.errors import BlockError
from mhwn_dsl.language.block import Block
from mhwn_dsl.language.compile import compile_blocks
from mhwn_dsl.language.scope import Scope
from mhwn_dsl.language.slot import always_declared
from mhwn_dsl.network import Plan
from mhwn_dsl.solver.program import Program
from mhwn_dsl.solver.protocol import Ints

MOST_PAIRS = 20_000  # of a node and a link, in a network whose programs are shared


class Programs:
    """Compiles the blocks of a `problem`, and remembers the results."""

    def __init__(self, problem: Any) -> None:
        self.problem = problem
        self._compiled: dict[object, Program] = {}
        self._needed: set[frozenset[Block]] = set()

    def frame(self, without: Iterable[Block] = (), more: Sequence[Block] = ()) -> Program:
        """Compile the frame blocks and some `more`. Those of `without` stay only if another reads their variables."""
        if (program := self.leaving_out(without, more)) is not None:
            return program
        blocks = self.problem.formulation.frame_blocks
        try:
            return self._once((*blocks, *more))
        except BlockError:
            # A block that replaces the objective comes first, but may read the variables of the built-in blocks.
            rule_of = self.problem.formulation.rule_of
            with suppress(BlockError):
                return self._once((*sorted(blocks, key=lambda block: not rule_of(block)), *more))
            raise

    def leaving_out(self, without: Iterable[Block], more: Sequence[Block] = ()) -> Program | None:
        """Compile the frame blocks `without` some and with some `more`. Return None if that leaves a block broken."""
        blocks = self.problem.formulation.frame_blocks
        skipped = frozenset(without) & frozenset(blocks)
        if skipped and skipped not in self._needed:
            try:
                return self._once((*(block for block in blocks if block not in skipped), *more))
            except BlockError:
                self._needed.add(skipped)
        return None

    def compile(self, scope: Scope, blocks: Iterable[Block]) -> Program:
        """Compile any `blocks` on a new `scope`, with the problem's options, slot blocks and horizon."""
        problem = self.problem
        vars(scope).update(_whole_slot=problem.slot, _assumed_length=problem.horizon)
        with problem.engine.stopwatch.timing("declaring"):
            return compile_blocks(scope, blocks, problem.options, problem.clock)

    def slot(self, links: Ints, blocks: Sequence[Block]) -> Program:
        """Compile some slot `blocks` on the network that has only these `links`."""
        return self._once((always_declared, *blocks), links)

    def _once(self, blocks: tuple[Block, ...], links: Ints | None = None) -> Program:
        """Compile slot blocks over some `links`, or else frame blocks, unless that has been done."""
        key = blocks, None if links is None else links.tobytes()
        if key not in self._compiled:
            problem = self.problem
            model = problem.formulation
            if links is None:
                setting = [repr(model.vocabulary), model.slot_blocks, problem.horizon, repr(problem.options)]
            else:
                setting = [problem.options.get(name) for block in blocks for name in block.parameters]
            is_pure = all(_is_ours(block.function) and not block.function.__closure__ for block in blocks)
            recent = self._recent if is_pure else {}
            if (key, *setting) not in recent:
                scope = problem.frame_scope() if links is None else problem.slot_scope_over(links)
                recent[key, *setting] = self.compile(scope, blocks)
            self._compiled[key] = recent[key, *setting]
        return self._compiled[key]

    @cached_property
    def _recent(self) -> dict[object, Program]:
        """The programs of recent solves on an equal scenario, or a new dict if this problem must not share any."""
        problem = self.problem
        network = problem.network
        has_plans = problem.given or any(isinstance(value, Plan) for value in problem.options.values())
        is_plain = not has_plans and _is_ours(type(problem)) and _is_ours(type(problem.formulation.vocabulary))
        if not is_plain or len(network.nodes) * len(network.tail) > MOST_PAIRS:
            return {}
        return _programs_on(
            repr(problem.scenario.to_dict()),
            *(each.tobytes() for each in (network.tail, network.head, network.may_send)),
        )


@lru_cache(maxsize=8)
def _programs_on(*network: object) -> dict[object, Program]:
    return {}


def _is_ours(code: Any) -> bool:
    """Whether some `code` is built in. A user's code, or a subclass of `Job`, may read data that has changed."""
    return str(code.__module__).startswith(("mhwn_dsl.language.", "mhwn_dsl.solving.", "mhwn_models."))
