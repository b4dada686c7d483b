"""Keep a problem as it was solved, since a plan runs the blocks again when it is asked for its values or duals.

A block may read a variable that has changed by then, such as that of a loop over a parameter.
"""

from __future__ import annotations

from contextlib import suppress
from copy import copy
from dataclasses import replace
from types import CellType, FunctionType
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mhwn_dsl.clock import Clock
from mhwn_dsl.errors import BlockError
from mhwn_dsl.io.plan_wording import listed
from mhwn_dsl.kernel_cache import names_in
from mhwn_dsl.language.block import Block
from mhwn_dsl.solver.live import Engine
from mhwn_dsl.solver.program import Program
from mhwn_dsl.solving.problem import Problem
from mhwn_dsl.solving.run import Run

MUTABLE = (dict, list, set, np.ndarray, pd.Series, pd.DataFrame, xr.DataArray)


class Snapshot:
    """A solved problem, with copies of the user's blocks that keep the present values of their variables."""

    def __init__(self, problem: Problem, solver: str) -> None:
        self._solved = problem
        self._solver = solver
        self._copies = {block: _detached(block, {}) for block in problem.formulation.users_blocks}

    def run(self, clock: Clock) -> Run:
        """Return a new run on this `clock`, whose blocks give the rows that were solved.

        Raises:
            BlockError: If neither the blocks nor their copies give those rows any more.
        """
        blocks = self._solved.formulation.blocks
        # A method may know a block by its identity, so the copies are the second choice.
        with suppress(BlockError):
            return self._checked_run(blocks, clock)
        return self._checked_run(tuple(self._copies.get(block, block) for block in blocks), clock)

    def _checked_run(self, blocks: tuple[Block, ...], clock: Clock) -> Run:
        solved = self._solved
        engine = Engine(solved.engine.backend, solved.engine.seed, solved.engine.threads)
        formulation = replace(solved.formulation, blocks=blocks)
        run = formulation.job_type.on(solved.replaced(formulation=formulation, engine=engine, clock=clock, shared={}))
        run.notes["solver"] = self._solver
        if not self._copies:
            return run
        pairs = [(solved.checked(), run.problem.checked())]
        if solved.foreign_slot_blocks:
            rows = solved.declared_slot.over(())
            pairs.append((rows.program, run.problem.declared_slot.over(rows.links).program))
        if changed := sorted({name for pair in pairs for name in self._changed(*pair)}):
            raise BlockError(
                f"What {listed(changed)} states has changed since this plan was solved, so values and duals would be "
                "those of another problem. Read them before you change its data, or pass the data as an option."
            )
        return run

    def _changed(self, before: Program, after: Program) -> list[str]:
        """Name the user's blocks whose rows differ, or all of them if only the variables differ."""
        names = [block.name for block in self._copies]
        changed = [name for name in names if not _equal(_stated(before, name), _stated(after, name))]
        columns = ([each.matrices.lower, each.matrices.upper, each.matrices.integer] for each in (before, after))
        if changed or _equal(*columns):
            return changed
        return names


def _stated(program: Program, block: str) -> list[Any]:
    """Return the rows of a block, and the objective if the block states it."""
    matrices = program.matrices
    rows = program.rows([block])
    matrix = matrices.matrix[rows].sorted_indices()
    arrays = [matrix.indptr, matrix.indices, matrix.data, matrices.row_lower[rows], matrices.row_upper[rows]]
    if program.objective_block == block:
        arrays += [matrices.cost, program.unit, program.offset]
    return arrays


def _equal(some: list[Any], others: list[Any]) -> bool:
    return len(some) == len(others) and all(map(np.array_equal, some, others))


def _detached(value: Any, copies: dict[FunctionType, FunctionType]) -> Any:
    """Copy a block or function, with each outer variable that it reads. `copies` has the functions copied so far."""
    if isinstance(value, Block):
        return replace(value, function=_detached(value.function, copies))
    if isinstance(value, MUTABLE):
        return copy(value)
    if not isinstance(value, FunctionType):
        return value
    if value not in copies:
        names = dict(value.__globals__)
        cells = tuple(CellType() for _ in value.__closure__ or ())
        twin = copies[value] = FunctionType(value.__code__, names, value.__name__, value.__defaults__, cells)
        twin.__kwdefaults__ = value.__kwdefaults__
        twin.__annotations__ = value.__annotations__
        vars(twin).update(vars(value))
        for cell, original in zip(cells, value.__closure__ or (), strict=True):
            with suppress(ValueError):  # the variable has no value yet
                cell.cell_contents = _detached(original.cell_contents, copies)
        for name in names.keys() & names_in(value.__code__):
            if not isinstance(names[name], FunctionType) or names[name].__globals__ is value.__globals__:
                names[name] = _detached(names[name], copies)
    return copies[value]
