"""Channel assignment by the MIP of Capone et al. (2010), section 4, as the model `channels` declares it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mhwn_dsl import InputError, Problem, Program, Run
from mhwn_dsl.solver import Draft, Ints
from mhwn_models.algorithms.channels.packer import Packer
from mhwn_models.algorithms.channels.packing import given_plan
from mhwn_models.structure import Structure
from mhwn_models.traffic.trees import frame_length


def descend(packer: Packer) -> None:
    """Have the `packer` ask for one slot fewer each time, until that fails or the bound is met (section 4.1)."""
    if packer.tracker.converged:
        return
    program = _declared(packer.types.problem)
    used = program.columns("used")

    def admissibility(length: int) -> tuple[Program, int]:
        lower = program.matrices.lower.copy()
        upper = program.matrices.upper.copy()
        lower[used] = upper[used] = np.arange(len(used)) < length
        fixed = replace(program.matrices, cost=0 * program.matrices.cost, lower=lower, upper=upper)
        return replace(program, matrices=fixed), packer.effort.textbook_nodes

    packer.descend(admissibility, lambda placed: _by_kind(packer, placed))


def minimise(packer: Packer) -> None:
    """Have the `packer` solve the whole model as one MIP."""
    packer.descend(lambda _: (_declared(packer.types.problem), None), lambda placed: _by_kind(packer, placed))


def packing_model(run: Run) -> Draft:
    """Return the MIP that packs the given plan of a `run`."""
    given_plan(run)
    if Structure.of(run.problem).added_blocks:
        raise InputError("Only the built-in blocks of channels can be saved. Leave yours out.")
    return Draft.of(_declared(run.problem))


def _declared(problem: Problem) -> Program:
    return problem.programs.compile(problem.frame_scope(), [frame_length, *Structure.of(problem).verified_blocks])


def _by_kind(packer: Packer, placed: Ints) -> Ints:
    """Add up the configurations of each kind. Under static assignment only their channels matter, not their slots."""
    count = packer.types.count
    return np.add.reduceat(placed.sum(axis=1) if packer.types.static else placed, np.cumsum(count) - count)
