"""The quantities of a cycle that is shared among flows."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mhwn_dsl import Problem, Scenario
from mhwn_dsl.network import Network, Slot
from mhwn_dsl.solver import Bools
from mhwn_models.traffic.link_frame import LinkFrame, OnLinks

LARGEST_RATE = 1000  # that a solver is given, since its tolerances are absolute


def data_unit(network: Network) -> float:
    """Return the amount of data that the solver counts as 1, which is more where the `network` has large rates."""
    fastest = float(network.rate.max())
    return 1.0 if fastest <= LARGEST_RATE else 2.0 ** round(math.log2(fastest / 32))


def slots_a_cycle(problem: Problem) -> int:
    """Return the number of slots in the `problem`'s cycle, which is 1 if the cycle is divided into any shares."""
    return problem.options.get("slots") or 1


class CycleFrame(LinkFrame):
    """A frame that is one cycle. It has `slots` whole slots or, if that is None, one slot that may be divided.

    Data is counted in rates: a link at rate r carries r in a whole cycle.
    """

    def __init__(self, scenario: Scenario, slots: int | None) -> None:
        super().__init__(scenario)
        self.whole_slots = slots is not None
        self.unit = data_unit(self.network)
        self._slots = slots

    @property
    def quantity_names(self) -> tuple[str, ...]:
        return (*super().quantity_names, "flow")

    @property
    def cycle(self) -> int:
        """Slots in a cycle (T)."""
        return self._slots or 1

    @cached_property
    def length(self) -> Any:
        """Slots in use."""
        return self.variable("length", integer=self.whole_slots)

    @cached_property
    def flow(self) -> Any:
        """(stream): the rate that the stream gets (f)."""
        if self.unit == 1:
            return self.variable("flow", "stream")
        return self.unit * self.variable("flow_in_units", "stream")

    @cached_property
    def carried(self) -> Any:
        """(stream, link): the part of the stream's flow that crosses the link."""
        if self.unit == 1:
            return super().carried
        upper = self.array(np.where(self.network.may_send[:, self.network.tail], np.inf, 0), "stream", "link")
        return self.unit * self._with_ends(self.variable("carried_in_units", ["stream", "link"], upper=upper))

    @cached_property
    def weight(self) -> Any:
        """(stream): fairness is on flow divided by this."""
        return self.array([stream.weight for stream in self.scenario.streams], "stream")

    @property
    def most_carried(self) -> float:
        return float(np.max(self.network.rate))

    @property
    def whole_packets(self) -> bool:
        return False


@dataclass(frozen=True)
class InShares(OnLinks):
    """The vocabulary of a `CycleFrame`. The lengths in its plans are shares of the cycle."""

    def frame(self, problem: Problem) -> CycleFrame:
        return CycleFrame(problem.scenario, problem.options.get("slots"))

    def quantities(self, problem: Problem, slots: Sequence[Slot], uses: Bools) -> dict[str, Any]:
        network = problem.network
        found = super().quantities(problem, slots, uses)
        stream, link = np.nonzero(found["carried"])
        source = network.source[stream]
        outwards = (network.tail[link] == source) * 1.0 - (network.head[link] == source)
        found["flow"] = np.bincount(stream, outwards * found["carried"][stream, link], len(network.streams))
        for name in ("length", "link_airtime", "radiated"):
            found[name] = np.multiply(found[name], slots_a_cycle(problem))
        if (unit := data_unit(network)) != 1:
            found |= {f"{name}_in_units": found[name] / unit for name in ("flow", "carried")}
        return found

    def details(self, problem: Problem, quantities: Mapping[str, Any]) -> dict[str, Any]:
        flows = dict(zip(problem.network.streams, np.round(quantities["flow"], 12).tolist(), strict=True))
        return super().details(problem, quantities) | {"flows": flows}

    def plan_options(self, problem: Problem, options: dict[str, Any]) -> dict[str, Any]:
        if options.get("fairness", "max-min") == "max-min":
            return options
        return {"objective-block": "objective"} | options
