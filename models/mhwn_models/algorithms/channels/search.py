"""The default search, which counts the slots of each kind and so never tells identical ones apart."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from mhwn_dsl import Program, Scope, compile_blocks, frame_block, minimize
from mhwn_dsl.colgen import Rules
from mhwn_models.algorithms.channels.groups import Groups
from mhwn_models.algorithms.channels.packer import Packer


def pack(packer: Packer) -> None:
    """Pack by column generation, or by a small MIP under static assignment, with this `packer`."""
    packer.tracker.prove(packer.types.load.max())
    if packer.types.static:
        packer.descend(partial(_static_mip, packer))
    elif not packer.tracker.converged:
        Groups(packer).solve(Rules())
        if packer.tracker.cutoff * len(packer.types.kinds) <= packer.effort.closing_size:
            packer.descend(partial(_dynamic_mip, packer))


def _dynamic_mip(packer: Packer, length: int) -> tuple[Program, int]:
    """Return the MIP that fits the kinds into so many slots, and the most nodes for it."""
    types = packer.types

    @frame_block
    def fit(scope: Scope) -> Iterator[Any]:
        count = scope.array(types.count, "kind")
        placed = scope.variable("placed", ["kind", "slot"], upper=count, integer=True)
        yield placed.sum("slot") == count
        yield placed.sum("kind") <= types.channels
        yield (scope.array(types.active, "kind", "node") * placed).sum("kind") <= scope.array(types.radios, "node")

    scope = Scope(kind=range(len(types.kinds)), slot=range(length), node=range(len(types.radios)))
    return compile_blocks(scope, [fit]), packer.effort.closing_nodes


def _static_mip(packer: Packer, longest: int) -> tuple[Program, int]:
    """Return the MIP that tunes the radios and balances the channels, and the most nodes for it.

    A node that is tuned to no more channels than it has radios can never run short of radios in a slot. So the channels
    are independent, any order on each will do, and the frame is as long as the fullest channel.
    """
    types = packer.types
    limited = np.flatnonzero((types.radios < types.channels) & (types.load > 0))
    limited = limited[np.argsort(-types.load[limited], kind="stable")]

    @frame_block
    def balance(scope: Scope) -> Iterator[Any]:
        count = scope.array(types.count, "kind")
        placed = scope.variable("placed", ["kind", "channel"], upper=count, integer=True)
        length = scope.variable("length", lower=packer.tracker.bound, upper=longest, integer=True)
        yield placed.sum("channel") == count
        yield placed.sum("kind") <= length
        yield minimize(length)
        if len(limited):
            active = scope.array(types.active[:, limited], "kind", "node")
            radios = types.radios[limited]
            tuned = scope.variable("tuned", ["node", "channel"], binary=True)
            yield tuned.sum("channel") == scope.array(radios, "node")
            yield active * placed <= active * count.clip(max=longest) * tuned
            yield (active * placed).sum("kind") <= longest * tuned
            # Channels are alike, so the busiest node may as well have the first.
            yield tuned.isel(node=0) == scope.array((np.arange(types.channels) < radios[0]) * 1, "channel")

    scope = Scope(kind=range(len(types.kinds)), channel=range(types.channels), node=limited)
    program = compile_blocks(scope, [balance])
    return program, packer.effort.static_work // program.matrices.matrix.nnz + 1
