"""The quantities of a frame that packs the slots of a given plan."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mhwn_dsl import Problem, Vocabulary
from mhwn_dsl.network import Load, Network, Slot, Transmission
from mhwn_dsl.solver import Bools
from mhwn_models.traffic.packing import Packing
from mhwn_models.traffic.radios import channel_count
from mhwn_models.traffic.slot_types import SlotTypes, flattened

KEPT_OPTIONS = ("routing", "mcs", "energy-budget")


@dataclass(frozen=True)
class Packed(Vocabulary):
    """The vocabulary of a `Packing`. Its plans keep the routes and the rules of the given plan."""

    def frame(self, problem: Problem) -> Packing:
        channels = channel_count(problem)
        types = slot_types(problem)
        enough = math.ceil(types.count.sum() / min(channels, problem.options.get("radios", 1)))
        return Packing(types, enough, channels, problem.options.get("assignment") == "static")

    def quantities(self, problem: Problem, slots: Sequence[Slot], uses: Bools) -> dict[str, Any]:
        quantities = super().quantities(problem, slots, uses)
        return quantities | self.frame(problem).values_in(slots) if problem.given else quantities

    def details(self, problem: Problem, quantities: Mapping[str, Any]) -> dict[str, Any]:
        return {"paths": problem.given and problem.given.paths}

    def plan_options(self, problem: Problem, options: dict[str, Any]) -> dict[str, Any]:
        theirs = problem.given.options if problem.given else {}
        return {name: theirs[name] for name in KEPT_OPTIONS if name in theirs} | options


def slot_types(problem: Problem) -> SlotTypes:
    """Return the slots that a `problem` packs. To show the blocks without a plan, a few links stand in."""
    if SlotTypes not in problem.derived:
        entries = flattened(problem.given.slots) if problem.given else _sample(problem.network)
        problem.derived[SlotTypes] = SlotTypes(problem.scenario, entries)
    return problem.derived[SlotTypes]


def _sample(network: Network) -> list[Slot]:
    def alone(tail: int, head: int) -> Slot:
        load = Load(network.streams[0], 0, (network.nodes[head],))
        return Slot(1, (Transmission(network.nodes[tail], network.max_power, network.mcs[0], (load,)),))

    return [alone(*link) for link in list(network.link)[:4]]
