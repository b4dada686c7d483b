"""Static assignment without slots.

A node that is tuned to no more channels than it has radios can never run short of radios in a slot. So the channels are
independent, any order on each will do, and the frame is as long as the fullest channel.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from mhwn_dsl import Program, Scope, compile_blocks, frame_block, minimize
from mhwn_dsl.colgen import Improvement, iterate
from mhwn_dsl.solver import Ints, Search, Status
from mhwn_models.algorithms.channels.packer import Packer
from mhwn_models.traffic.slot_types import Runs, SlotTypes

WORK = 20_000_000  # nodes times coefficients


def assign(packer: Packer) -> None:
    """Have the `packer` tune the radios and balance the channels, by MIPs under ever lower limits on the length."""
    tracker = packer.tracker

    def step(_: int) -> bool:
        longest = int(min(tracker.cutoff, packer.types.count.sum()))
        program = _program(packer, longest)
        search = Search(nodes=WORK // program.matrices.matrix.nnz + 1, target=tracker.bound)
        found = packer.run.problem.engine.solve(program.matrices, packer.clock, search)
        tracker.tick()
        if found.values is not None:
            packer.offer(side_by_side(found.values[program.columns("slots")].round().astype(np.int64)))
        tracker.prove(longest + 1 if found.status is Status.INFEASIBLE else min(found.bound, longest + 1))
        # A search that gave up is worth repeating only under a lower ceiling, which tightens the rows.
        return found.status is Status.STOPPED and tracker.cutoff < longest

    iterate(step, tracker, packer.clock, Improvement())


def on_first_channels(types: SlotTypes, channels: int, radios: Ints) -> Runs:
    """Tune each node to the first channels, and pour each kind into the emptiest of those that its nodes share."""
    shared = np.where(types.active, radios, channels).min(axis=1)
    slots = np.zeros((len(shared), channels), np.int64)
    for kind in np.argsort(shared, kind="stable"):
        level = slots.sum(axis=0)[: shared[kind]]
        left = types.count[kind]
        while left:
            emptiest = level.argmin()
            part = max(1, left // (2 * len(level)))
            slots[kind, emptiest] += part
            level[emptiest] += part
            left -= part
    return side_by_side(slots)


def side_by_side(slots: Ints) -> Runs:
    """Return the frame that has these numbers of `slots`, by kind and channel."""
    left = slots.copy()
    runs = []
    while left.any():
        channels = np.flatnonzero(left.any(axis=0))
        kinds = (left[:, channels] > 0).argmax(axis=0)
        length = int(left[kinds, channels].min())
        left[kinds, channels] -= length
        runs.append((tuple(zip(kinds.tolist(), channels.tolist(), strict=True)), length))
    return runs


def _program(packer: Packer, longest: int) -> Program:
    types = packer.types
    channels = range(packer.channels)
    busy = types.count @ types.active
    limited = np.flatnonzero((packer.radios < packer.channels) & (busy > 0))
    limited = limited[np.argsort(-busy[limited] / packer.radios[limited], kind="stable")]

    @frame_block
    def balance(scope: Scope) -> Iterator[Any]:
        count = scope.array(types.count, "kind")
        slots = scope.variable("slots", ["kind", "channel"], upper=count, integer=True)
        length = scope.variable("length", lower=packer.tracker.bound, upper=longest, integer=True)
        yield slots.sum("channel") == count
        yield slots.sum("kind") <= length
        yield minimize(length)
        if len(limited):
            active = scope.array(types.active[:, limited], "kind", "node")
            radios = packer.radios[limited]
            tuned = scope.variable("tuned", ["node", "channel"], binary=True)
            yield tuned.sum("channel") == scope.array(radios, "node")
            yield active * slots <= active * count.clip(max=longest) * tuned
            yield (active * slots).sum("kind") <= longest * tuned
            # Channels are alike, so the busiest node may as well have the first.
            yield tuned.isel(node=0) == scope.array((np.array(channels) < radios[0]) * 1, "channel")

    return compile_blocks(Scope(kind=range(len(types.kinds)), channel=channels, node=limited), [balance])
