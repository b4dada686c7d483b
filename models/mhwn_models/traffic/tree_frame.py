"""The quantities of a frame whose streams follow trees."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mhwn_dsl import Frame, Plan, Problem, Program, Vocabulary
from mhwn_dsl.network import Network, Slot
from mhwn_dsl.solver import Bools, Floats
from mhwn_models.structure import Structure


class TreeFrame(Frame):
    """A frame that also counts cells. A cell is one slot in which a link's head listens, for a packet or a retry."""

    @property
    def quantity_names(self) -> tuple[str, ...]:
        return (*super().quantity_names, *("link_cells", "cells") * bool(self.network.reliability.any()))

    @cached_property
    def link_cells(self) -> Any:
        """(link): the slots in which the link is heard, which are its cells."""
        return self.variable("link_cells", "link")

    @cached_property
    def cells(self) -> Any:
        """(stream, link): the cells that name the stream. Under `acks`, every cell of a link serves all streams."""
        return self.variable("cells", ["stream", "link"])


@dataclass(frozen=True)
class OnTrees(Vocabulary):
    """The vocabulary of a `TreeFrame`.

    Attributes:
        most_pairs: Beyond so many pairs of stream and link, `coverage` and `given_trees` are checked on the links in
            use, and are not compiled.
    """

    most_pairs: int = 20_000

    def frame(self, problem: Problem) -> TreeFrame:
        return TreeFrame(problem.scenario)

    def quantities(self, problem: Problem, slots: Sequence[Slot], uses: Bools) -> dict[str, Any]:
        found = super().quantities(problem, slots, uses)
        if problem.network.reliability.any() or {"cells", "link_cells"} & problem.checked().variables.keys():
            cells = _cells(problem.network, slots)
            found |= {"cells": cells, "link_cells": cells.sum(axis=0)}
        return found

    def checked(self, problem: Problem) -> Program:
        structure = Structure.of(problem)
        if not self._is_large(problem.network):
            return problem.frame()
        return structure.program(without=["coverage"] if structure.chooses_routes else ["coverage", "given_trees"])

    def fault(self, problem: Problem, plan: Plan, quantities: Mapping[str, Any]) -> str:
        structure = Structure.of(problem)
        if not self._is_large(problem.network):
            return ""
        if structure.given_trees is not None and not np.array_equal(quantities["uses"], structure.given_trees):
            return "it breaks given_trees"
        if structure.demand is None or structure.splits_streams:
            return ""
        used = np.nonzero(quantities["uses"])
        return "it breaks coverage" if (quantities["carried"][used] < structure.demand[used] * (1 - 1e-6)).any() else ""

    def _is_large(self, network: Network) -> bool:
        return len(network.streams) * len(network.tail) > self.most_pairs


def _cells(network: Network, slots: Sequence[Slot]) -> Floats:
    """Count the cells by stream and link. Slots that a transmission's packets leave are retries of its last load."""
    cells = np.zeros((len(network.streams), len(network.tail)))
    streams = {name: number for number, name in enumerate(network.streams)}
    for slot in slots:
        for each in slot.transmissions:
            lengths = [load.amount / network.rate[network.mcs.index(each.mcs)] for load in each.loads[:-1]]
            for load, length in zip(each.loads, [*lengths, slot.length - sum(lengths)], strict=False):
                links = [network.link[network.index[each.node], network.index[name]] for name in load.receivers]
                cells[streams[load.stream], links] += length
    return cells
