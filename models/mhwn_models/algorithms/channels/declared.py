"""The paper's models, solved as they are declared."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from mhwn_dsl import compile_blocks
from mhwn_dsl.colgen import Improvement, iterate
from mhwn_dsl.solver import Floats, Search, Status
from mhwn_models.algorithms.channels.groups import canonical
from mhwn_models.algorithms.channels.packer import Packer
from mhwn_models.traffic.packing import PACKING, Packing, frame_length
from mhwn_models.traffic.slot_types import Group

NODES_A_STEP = 20_000  # the paper limits the time of each step; a limit on nodes repeats


class Declared:
    """The packing blocks of a `packer`, over `horizon` slots. With `merged`, one row stands for a kind of slots."""

    def __init__(self, packer: Packer, horizon: int, *, merged: bool = False) -> None:
        self.packer = packer
        self.scope = Packing(packer.types, horizon, packer.channels, packer.static, merged=merged)
        self.program = compile_blocks(self.scope, [frame_length, *PACKING], packer.run.problem.options, packer.clock)

    def try_length(self, length: int, nodes: int) -> bool:
        """The admissibility problem: offer a frame of this many slots, or prove that there is none, or give up."""
        matrices = self.program.matrices
        used = self.program.columns("used")
        lower = matrices.lower.copy()
        upper = matrices.upper.copy()
        lower[used] = upper[used] = np.arange(len(used)) < length
        fixed = replace(matrices, cost=0 * matrices.cost, lower=lower, upper=upper)
        found = self.packer.run.problem.engine.solve(fixed, self.packer.clock, Search(nodes=nodes))
        self.packer.tracker.tick()
        if found.status is Status.INFEASIBLE:
            self.packer.tracker.prove(length + 1)
        if found.values is not None:
            self.offer(found.values)
        return found.values is not None

    def offer(self, values: Floats) -> None:
        placed = values[self.program.columns("placed")].round().astype(int)
        self.packer.offer([(self._group(placed[:, slot]), 1) for slot in range(placed.shape[1])])

    def _group(self, placed: np.ndarray) -> Group:
        kinds = self.scope.kinds
        if self.packer.static:
            return tuple((int(kinds[row]), channel) for channel, row in np.argwhere(placed.T).tolist())
        return canonical([kind] for kind in np.repeat(kinds, placed).tolist())


def safe_length(packer: Packer) -> int:
    """Return the paper's UB for a `packer`: no slot then has more configurations than any node has radios."""
    return math.ceil(packer.types.count.sum() / packer.radios[packer.types.active.any(axis=0)].min())


def descend(packer: Packer) -> None:
    """Have the `packer` try one slot fewer each time, from UB down, until that fails or LB is met (section 4.1)."""
    packer.tracker.prove(packer.by_channels)
    if not packer.tracker.converged:
        step_down(Declared(packer, safe_length(packer)), safe_length(packer), NODES_A_STEP)


def step_down(model: Declared, length: int, nodes: int) -> None:
    """Try ever shorter frames in a `model`, from this `length` down, each by a MIP of at most so many `nodes`."""
    tracker = model.packer.tracker

    def step(_: int) -> bool:
        nonlocal length
        tried = int(min(length, tracker.cutoff))
        length = tried - 1
        return tried >= tracker.bound and model.try_length(tried, nodes)

    iterate(step, tracker, model.packer.clock, Improvement())


def minimise(packer: Packer) -> None:
    """Have the `packer` solve the whole model as one MIP."""
    packer.tracker.prove(packer.by_channels)
    if not packer.tracker.converged:
        model = Declared(packer, safe_length(packer))
        found = packer.run.problem.engine.solve(
            model.program.matrices, packer.clock, Search(target=packer.tracker.bound)
        )
        if found.values is not None:
            model.offer(found.values)
        packer.tracker.prove(found.bound)
