"""The quantities of a frame of point-to-point transmissions, in which the slots supply each link with airtime."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mhwn_dsl import Frame, Plan, Problem, Program, Vocabulary
from mhwn_dsl.network import Slot
from mhwn_dsl.solver import Bools
from mhwn_models.kernels.routes.paths import listed_paths
from mhwn_models.structure import Structure


class LinkFrame(Frame):
    """A frame in which what is sent to two neighbours is sent twice."""

    whole_slots = True

    @property
    def quantity_names(self) -> tuple[str, ...]:
        return (*super().quantity_names, "link_airtime")

    @cached_property
    def link_airtime(self) -> Any:
        """(link, mcs): slots in which the link is active with the MCS."""
        return self.variable("link_airtime", ["link", "mcs"], integer=self.whole_slots)

    @cached_property
    def mcs_airtime(self) -> Any:
        """(node, mcs): slots in which the node sends with the MCS."""
        return self.leaving(self.link_airtime)

    @cached_property
    def sent(self) -> Any:
        """(stream, node): data units that the node sends."""
        return self.leaving(self.carried)

    @cached_property
    def uses(self) -> Any:
        """(stream, link): 1 where the link carries any of the stream, which is then at most its volume."""
        uses = super().uses
        self.require("uses", self.carried <= self.most_carried * uses)
        return uses

    @property
    def most_carried(self) -> Any:
        """The most of one stream that a link can carry."""
        return self.volume


@dataclass(frozen=True)
class OnLinks(Vocabulary):
    """The vocabulary of a `LinkFrame`. Schedules are checked without flow variables, unless a block reads them."""

    def frame(self, problem: Problem) -> LinkFrame:
        return LinkFrame(problem.scenario)

    def quantities(self, problem: Problem, slots: Sequence[Slot], uses: Bools) -> dict[str, Any]:
        """A sender that has several listeners divides its slot among them, in proportion to their loads."""
        network = problem.network
        airtime = np.zeros((len(network.tail), len(network.mcs)))
        for slot in slots:
            for each in slot.transmissions:
                amounts: dict[str, float] = defaultdict(float)
                for load in each.loads:
                    for name in load.receivers:
                        amounts[name] += load.amount
                total = sum(amounts.values())
                for name, amount in amounts.items():
                    link = network.link[network.index[each.node], network.index[name]]
                    share = amount / total if total else 1 / len(amounts)
                    airtime[link, network.mcs.index(each.mcs)] += slot.length * share
        return super().quantities(problem, slots, uses) | {"link_airtime": airtime}

    def checked(self, problem: Problem) -> Program:
        program = Structure.of(problem).program(without=["flows", "capacity"])  # the verifier holds the same rules
        return problem.frame() if has_flows(program) else program

    def fault(self, problem: Problem, plan: Plan, quantities: Mapping[str, Any]) -> str:
        links = Structure.of(problem).flow_links
        carried = quantities["carried"]
        if links is not None and np.count_nonzero(carried[links]) < np.count_nonzero(carried):
            return "it leaves the fixed routes"
        return ""

    def details(self, problem: Problem, quantities: Mapping[str, Any]) -> dict[str, Any]:
        return {"paths": listed_paths(problem.network, quantities["carried"])}


def has_flows(program: Program) -> bool:
    """Whether a `program` has a variable for the data of each stream on each link."""
    return any(name.startswith("carried") for name in program.variables)
