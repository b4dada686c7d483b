"""A problem's frame blocks, compiled once for each choice of them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

from mhwn_dsl.errors import BlockError
from mhwn_dsl.language.block import Block
from mhwn_dsl.language.compile import compile_blocks
from mhwn_dsl.language.scope import Scope
from mhwn_dsl.solver.program import Program
from mhwn_dsl.solving.recent import compiled_once


class Programs:
    """Compiles the frame blocks of a `problem`, and remembers the results."""

    def __init__(self, problem: Any) -> None:
        self.problem = problem
        self._compiled: dict[tuple[Block, ...], Program] = {}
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
            built_in = self.problem.formulation.verified | self.problem.formulation.rules
            with suppress(BlockError):
                return self._once((*sorted(blocks, key=lambda block: block not in built_in), *more))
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
        return compile_blocks(scope, blocks, problem.options, problem.clock)

    def _once(self, blocks: tuple[Block, ...]) -> Program:
        if blocks not in self._compiled:
            problem = self.problem
            model = problem.formulation
            setting = repr(model.vocabulary), model.slot_blocks, problem.horizon, repr(problem.options)
            self._compiled[blocks] = compiled_once(
                problem, blocks, setting, lambda: self.compile(problem.frame_scope(), blocks)
            )
        return self._compiled[blocks]
