"""A search for the shortest packing: its incumbent, its first frame, and its descent by MIPs."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from mhwn_dsl import Clock, Program, Run, Scope, compile_blocks, frame_block, minimize
from mhwn_dsl.colgen import Improvement, Tracker, iterate
from mhwn_dsl.solver import Ints, Search, Status
from mhwn_models.algorithms.channels.slot_types import Runs, SlotTypes
from mhwn_models.schedules.unrolling import fits, shortest_runs


@dataclass(frozen=True)
class Effort:
    """The limits on the work of a `Packer`. Limits on nodes repeat, unlike those on time."""

    overtime: float = 0.5  # seconds for first fit after the time limit, so that a short limit still gives a packing
    seconds_a_cut: float = 2e-4  # to cut, lay out and check one slot
    fillings: int = 16  # of a slot, by the greedy pricer in one round
    pricing_nodes: int = 2_000
    closing_nodes: int = 500  # of the MIP that closes the gap under dynamic assignment
    closing_size: int = 5_000  # the most kinds times slots in that MIP
    static_work: int = 20_000_000  # nodes times coefficients of the MIP for static assignment
    textbook_nodes: int = 20_000  # of each step, whose time the paper limits


class Packer:
    """A search for the shortest packing. Its tracker counts slots, whatever the objective of the run.

    Args:
        run: Gives the solver and the gap that is good enough.
        types: What is to be packed.
        clock: When to stop.
        effort: The limits on the work.
        watch: Is given the tracker in every round.
    """

    def __init__(
        self, run: Run, types: SlotTypes, clock: Clock, effort: Effort, watch: Callable[[Tracker], None]
    ) -> None:
        @frame_block
        def cover(scope: Scope) -> Iterator[Any]:
            yield scope.variable("placed", "kind") >= scope.array(types.count, "kind")
            yield minimize(scope.variable("length", integer=True))

        self.engine = run.problem.engine
        self.types = types
        self.clock = clock
        self.effort = effort
        self.program = compile_blocks(Scope(kind=range(len(types.kinds))), [cover])
        self.tracker = Tracker(self.program, clock, gap=run.gap, callback=lambda _: watch(self.tracker))

    def offer(self, runs: Runs) -> bool:
        """Submit the frame of these `runs`. Return False if it leaves out a slot, or cuts a packet in two."""
        slots = self.types.lay_out(runs)
        if slots is None or not all(fits(self.types.problem.scenario, slot) for slot in slots):
            return False
        self.tracker.offer(sum(slot.length for slot in slots), slots)
        return True

    def begin(self) -> None:
        """Submit a first frame. Where packets straddle slots, only entries of equal length go side by side."""
        self.tracker.prove(self.types.count.sum() / self.types.channels)
        if self.offer(self.first_fit(self.types)):
            return
        problem = self.types.problem
        has_time = self.effort.seconds_a_cut * self.types.count.sum() <= self.clock.whole.left + self.effort.overtime
        by_length = defaultdict(list)
        for entry in (entry for kind in self.types.kinds for entry in kind):
            for piece in shortest_runs(problem.scenario, entry) if has_time else [entry]:
                by_length[int(piece.length)].append(replace(piece, length=1))  # so that it is never cut
        slots = []
        for length, pieces in by_length.items():
            types = SlotTypes(problem, pieces)
            slots += [replace(slot, length=length) for slot in types.lay_out(self.first_fit(types)) or pieces]
        self.tracker.offer(sum(slot.length for slot in slots), slots)

    def first_fit(self, types: SlotTypes) -> Runs:
        """Return a frame for these `types`, in which each slot first serves the nodes that have the most left to do."""
        if types.static:
            return types.runs(_wrap_around(types))
        left = types.count.copy()
        active = sparse.csr_array(types.active)
        overtime = Clock(self.effort.overtime)
        runs: Runs = []
        while left.any():
            if overtime.expired and self.clock.whole.expired:  # what is left gets slots of its own
                return [*runs, *((((kind, 0),), count) for kind, count in enumerate(left.tolist()) if count)]
            busy = left @ active / types.radios
            group = types.fill(active @ (busy / busy.max()) ** 4, left)
            copies = np.bincount([kind for kind, _ in group], minlength=len(left))
            length = int((left[copies > 0] // copies[copies > 0]).min())
            runs.append((group, length))
            left -= length * copies
        return runs

    def descend(
        self, mip: Callable[[int], tuple[Program, int | None]], by_kind: Callable[[Ints], Ints] = np.asarray
    ) -> None:
        """Solve MIPs under ever lower limits on the length, until one has no solution or gives up.

        Args:
            mip: Takes that limit, and returns the MIP and the most nodes for it.
            by_kind: Turns the values of the MIP's variable `placed` into the argument of `SlotTypes.runs`.
        """
        tracker = self.tracker
        longest = int(tracker.cutoff)

        def step(_: int) -> bool:
            nonlocal longest
            program, nodes = mip(longest)
            found = self.engine.solve(program.matrices, self.clock, Search(nodes=nodes, target=tracker.bound))
            tracker.tick()
            tracker.prove(longest + 1 if found.status is Status.INFEASIBLE else min(found.bound, longest + 1))
            if found.values is None:
                return False
            runs = self.types.runs(by_kind(found.values[program.columns("placed")].round().astype(np.int64)))
            self.offer(runs)
            longest = sum(length for _, length in runs) - 1
            return longest >= tracker.bound and not found.limit

        iterate(step, tracker, self.clock, Improvement())


def _wrap_around(types: SlotTypes) -> Ints:
    """Tune each node to the first channels, and fill one channel after another, as in McNaughton's rule.

    The kinds whose nodes share the fewest channels come first. The result counts the slots by kind and channel.
    """
    shared = np.where(types.active, types.radios, types.channels).min(axis=1)
    order = np.argsort(shared, kind="stable")
    ends = np.cumsum(types.count[order])
    length = math.ceil((ends / shared[order]).max(initial=0))
    filled = (ends[:, None] - length * np.arange(types.channels)).clip(0, length)
    return np.diff(filled, axis=0, prepend=0)[np.argsort(order)]
