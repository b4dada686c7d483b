"""The vocabulary of time blocks. A quantity is declared only when a block asks for it."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import linopy
import numpy as np
import xarray as xr

from mhwn_dsl.language.frame import Frame
from mhwn_dsl.language.radio_scope import RadioScope
from mhwn_dsl.language.slot import Slot
from mhwn_dsl.network import Scenario


class Time(RadioScope):
    """When periodic streams are released, and how long they take. All times count slots.

    A stream that is left out may have any release and any latency, so that no rule on those holds it back.
    """

    quantity_names = ("release", "latency", "carried", "busy")

    def __init__(self, scenario: Scenario) -> None:
        scenario.timing.require_periods()
        super().__init__(scenario)

    @cached_property
    def release(self) -> linopy.Variable:
        """(stream): the slot of the period in which the first packet of the stream's chain is made."""
        return self.variable("release", "stream", upper=self.period - 1, integer=True)

    @cached_property
    def latency(self) -> linopy.Variable:
        """(stream): the slots from the release to the arrival, both counted. It is at most one period too long."""
        return self.variable("latency", "stream", upper=self.deadline + self.period, integer=True)

    @cached_property
    def carried(self) -> linopy.Variable:
        """(stream): 1 where the plan carries the stream, and 0 where it leaves the stream out."""
        return self.variable("carried", "stream", binary=True)

    @cached_property
    def busy(self) -> linopy.Variable:
        """(node): the cells in which the node sends or listens, as a share of all slots."""
        return self.variable("busy", "node")

    @cached_property
    def new_cells(self) -> linopy.Variable:
        """The number of cells that the plan of the option `keep` does not have."""
        return self.variable("new_cells", integer=True)

    @cached_property
    def period(self) -> xr.DataArray:
        """(stream): the slots from one packet to the next."""
        return self._by_stream(self.scenario.timing.period)

    @cached_property
    def deadline(self) -> xr.DataArray:
        """(stream): the greatest latency that the scenario allows."""
        return self._by_stream(self.scenario.timing.deadline)

    @cached_property
    def given_release(self) -> xr.DataArray:
        """(stream): the release that the scenario gives, or NaN."""
        return self._by_stream(self.scenario.timing.release)

    @cached_property
    def weight(self) -> xr.DataArray:
        """(stream): what it is worth to carry the stream."""
        return self._by_stream({stream.id: stream.weight for stream in self.scenario.streams})

    @cached_property
    def on_backbone(self) -> xr.DataArray:
        """(node): true at the nodes that are wired to each other."""
        return self.array(np.isin(self.network.nodes, self.scenario.backbone), "node")

    def _by_stream(self, values: Mapping[str, float]) -> xr.DataArray:
        return self.array([float(values.get(name, np.nan)) for name in self.network.streams], "stream")

    def _advice(self, name: str) -> str:
        if name in vars(Slot) and not name.startswith("_"):
            return "That belongs to a slot. For a rule on each slot, use @mhwn.slot_block."
        if name in vars(Frame) and not name.startswith("_"):
            return "Periodic traffic has no frame. Use `release`, `latency`, `carried`, `busy` or `new_cells`."
        return ""
