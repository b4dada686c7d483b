"""The state of a search for the shortest packing of some kinds of slots."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from mhwn_dsl import Clock, Run, Scope, compile_blocks, frame_block, minimize
from mhwn_dsl.colgen import Tracker
from mhwn_models.traffic.radios import radios_by_node
from mhwn_models.traffic.slot_types import Runs, SlotTypes


class Packer:
    """A search for the shortest packing. Its tracker counts slots, whatever the objective of the run.

    Args:
        run: Gives the channels, the radios and the solver.
        types: What is to be packed.
        clock: When to stop.
        watch: Is given the tracker in every round.
    """

    def __init__(self, run: Run, types: SlotTypes, clock: Clock, watch: Callable[[Tracker], None]) -> None:
        self.run = run
        self.types = types
        self.clock = clock
        self.random = np.random.default_rng(run.problem.engine.seed)
        self.static = run.problem.options.get("assignment") == "static"
        self.channels = min(int(run.problem.options["channels"]), int(types.count.sum()))
        self.radios = radios_by_node(run.problem.scenario, run.problem.options["radios"], self.channels)

        @frame_block
        def cover(scope: Scope) -> Iterator[Any]:
            yield scope.variable("placed", "kind") >= scope.array(types.count, "kind")
            yield minimize(scope.variable("length", integer=True))

        self.program = compile_blocks(Scope(kind=range(len(types.kinds))), [cover])
        self.tracker = Tracker(self.program, clock, gap=run.gap, callback=lambda _: watch(self.tracker))

    @property
    def by_radios(self) -> float:
        """The slots that the busiest node needs."""
        return float((self.types.count @ self.types.active / self.radios).max())

    @property
    def by_channels(self) -> float:
        """The slots needed if each entry has a channel to itself."""
        return float(self.types.count.sum() / self.channels)

    def offer(self, runs: Runs) -> None:
        if (slots := self.types.lay_out(runs)) is not None:
            self.tracker.offer(sum(slot.length for slot in slots), slots)
