"""Check the schedules of a large network without declaring a variable for each stream and link."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mhwn_dsl import Job, Program
from mhwn_dsl.network import Network, Slot, fixed_trees
from mhwn_dsl.solver import Bools, Floats
from mhwn_models.problems.multicast.blocks import coverage, energy_budget, given_trees, on_given_trees
from mhwn_models.problems.multicast.frame import MulticastFrame

MOST_CELLS = 20_000  # pairs of stream and link


@dataclass(eq=False)
class MulticastJob(Job):
    """Beyond `MOST_CELLS`, `coverage` and `given_trees` are checked on the links in use, and not compiled."""

    horizon: float | None = None  # the most airtime of any node, where the search is kept to that

    @cached_property
    def fixed_trees(self) -> Bools:
        return fixed_trees(self.scenario)

    @property
    def sparse(self) -> bool:
        return len(self.network.streams) * len(self.network.tail) > MOST_CELLS

    def frame_scope(self) -> MulticastFrame:
        frame = MulticastFrame(self.scenario)
        frame.horizon = self.horizon
        return frame

    def quantities(self, slots: Sequence[Slot], uses: Bools) -> dict[str, Any]:
        found = super().quantities(slots, uses)
        if self.network.reliability.any() or {"cells", "link_cells"} & self.checked().variables.keys():
            cells = _cells(self.network, slots)
            found |= {"cells": cells, "link_cells": cells.sum(axis=0)}
        return found

    def checked(self) -> Program:
        return self.frame(without=[coverage, *[given_trees] * on_given_trees(self)] if self.sparse else [])

    def point(self, quantities: Mapping[str, Any]) -> Floats | None:
        if self.sparse and not self._routes_hold(quantities["uses"], quantities["carried"]):
            self.refusal = "it breaks coverage or given_trees"
            return None
        return super().point(quantities)

    def _routes_hold(self, uses: Bools, carried: Floats) -> bool:
        if on_given_trees(self) and not np.array_equal(uses, self.fixed_trees):
            return False
        if not self.has(coverage) or self.options.get("routing") == "split":
            return True
        stream, link = np.nonzero(uses)
        return bool((carried[stream, link] >= self.network.volume[stream] * (1 - 1e-6)).all())


def _cells(network: Network, slots: Sequence[Slot]) -> Floats:
    """(stream, link). The slots that a transmission's packets leave are retries of its last load."""
    cells = np.zeros((len(network.streams), len(network.tail)))
    streams = {name: number for number, name in enumerate(network.streams)}
    for slot in slots:
        for each in slot.transmissions:
            lengths = [load.amount / network.rate[network.mcs.index(each.mcs)] for load in each.loads[:-1]]
            for load, length in zip(each.loads, [*lengths, slot.length - sum(lengths)], strict=False):
                links = [network.link[network.index[each.node], network.index[name]] for name in load.receivers]
                cells[streams[load.stream], links] += length
    return cells


def added_rows(job: Job) -> Program:
    """The objective, and the rows of the blocks that are not built in."""
    return job.added(job.formulation.rules - {energy_budget})


def asks_beyond_trees(job: Job) -> bool:
    """Whether some block could want more on the air than one tree for each stream needs."""
    added = added_rows(job)
    return any(map(added.rewards, ["uses", "carried", "sent", "mcs_airtime", "radiated"])) or bool(job.totals.names)
