"""The vocabulary of `fair`."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from mhwn_dsl import Scenario
from mhwn_dsl.network import Network
from mhwn_models.schedules.links import LinkFrame

LARGEST_RATE = 1000  # that a solver is given, since its tolerances are absolute


def data_unit(network: Network) -> float:
    """Return the amount of data that the solver counts as 1, which is more than 1 where rates are large numbers."""
    fastest = float(network.rate.max())
    return 1.0 if fastest <= LARGEST_RATE else 2.0 ** round(math.log2(fastest / 32))


class FairFrame(LinkFrame):
    """Time is counted in slots, of which a cycle has `cycle`: 1, and divisible, unless `slots` is given.

    Data is counted in rates: what a link at rate r carries in a whole cycle is r.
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
