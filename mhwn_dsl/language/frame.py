"""The vocabulary of frame blocks. A quantity is declared only when a block asks for it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import linopy
import numpy as np
import xarray as xr

from mhwn_dsl.errors import BlockError, InputError
from mhwn_dsl.language.radio_scope import RadioScope
from mhwn_dsl.language.slot import Slot
from mhwn_dsl.solver.program import Program
from mhwn_dsl.solver.propagation import implied_bounds
from mhwn_dsl.solver.protocol import Floats

TOTAL = "total_"  # before the name of a slot variable
STRETCHED = "stretched_length"  # is the length, if a block declares it, as for slots that run side by side


class Frame(RadioScope):
    """Totals over one frame."""

    _whole_slot: Callable[[], Program]  # the slot blocks over all links, which a problem's compiler sets
    _assumed_length = np.inf  # likewise, the problem's horizon in slots of one channel

    @property
    def quantity_names(self) -> tuple[str, ...]:
        """The quantities that `plan.values` holds."""
        names = ("length", "sent", "carried", "received", "uses", "mcs_airtime", "airtime", "radiated")
        return (*names, "energy") if self.scenario.energy else names

    def total(self, name: str) -> linopy.Variable:
        """The sum of a slot variable over the slots of the frame. Its dual values price the slots like any other.

        Args:
            name: `sending`, `hearing`, `listening`, `scheme`, `throttle`, or a variable of one of your slot blocks.

        Raises:
            BlockError: If the slot has no such variable.
        """
        if TOTAL + name in self.model.variables:
            return self.model.variables[TOTAL + name]
        slot = self._whole_slot()
        if name not in slot.variables:
            raise BlockError(f"the slot has no variable {name!r}. It has {', '.join(slot.variables)}.")
        cells = slot.variables[name]
        lower = -np.inf if (slot.matrices.lower[cells] < 0).any() else 0.0
        total = self.variable(TOTAL + name, [cells.get_index(dim) for dim in cells.dims], lower=lower)
        return self._with_ends(total) if "link" in cells.dims else total

    @cached_property
    def length(self) -> linopy.Variable:
        """Slots in the frame (F)."""
        if STRETCHED in self.model.variables:
            return self.model.variables[STRETCHED]
        return self.variable("length", integer=True)

    @cached_property
    def sent(self) -> linopy.Variable:
        """(stream, node): data units that the node broadcasts, however many listen (the sum of h)."""
        upper = self.array(np.where(self.network.may_send, np.inf, 0), "stream", "node")
        return self.variable("sent", ["stream", "node"], upper=upper, integer=self.whole_packets)

    @cached_property
    def carried(self) -> linopy.Variable:
        """(stream, link): data units that the link's head listens for from its tail."""
        upper = self.array(np.where(self.network.may_send[:, self.network.tail], np.inf, 0), "stream", "link")
        return self._with_ends(self.variable("carried", ["stream", "link"], upper=upper, integer=self.whole_packets))

    @cached_property
    def received(self) -> linopy.LinearExpression:
        """(stream, node): data units that the node listens for."""
        return self.entering(self.carried)

    @cached_property
    def uses(self) -> linopy.Variable:
        """(stream, link): 1 where the link is on the stream's route (y)."""
        upper = self.array(self.network.may_send[:, self.network.tail] * 1.0, "stream", "link")
        return self._with_ends(self.variable("uses", ["stream", "link"], upper=upper, binary=True))

    @cached_property
    def mcs_airtime(self) -> linopy.Variable:
        """(node, mcs): slots in which the node sends with the MCS."""
        return self.variable("mcs_airtime", ["node", "mcs"], integer=True)

    @cached_property
    def airtime(self) -> linopy.LinearExpression:
        """(node): slots in which the node sends."""
        return self.mcs_airtime.sum("mcs")

    @cached_property
    def radiated(self) -> linopy.Variable:
        """(node): transmit power in mW, summed over the slots."""
        return self.variable("radiated", "node")

    @cached_property
    def energy(self) -> linopy.LinearExpression:
        """(node): energy used in a frame, at the costs of the scenario's `energy` section."""
        if (cost := self.scenario.energy) is None:
            raise InputError(
                "The scenario has no energy costs. Add a line such as `energy: {transmit: 120, receive: 12}`."
            )
        spent = (cost.transmit * self.sent + cost.receive * self.received).sum("stream")
        if cost.airtime:
            spent = spent + cost.airtime * self.airtime
        if cost.radiated:
            spent = spent + cost.radiated * self.radiated
        return spent

    @cached_property
    def volume(self) -> xr.DataArray:
        """(stream): data units to deliver in each frame."""
        return self.array(self.network.volume, "stream")

    @cached_property
    def is_source(self) -> xr.DataArray:
        """(stream, node): true at the stream's source."""
        return self.array(self.network.source[:, None] == np.arange(len(self.network.nodes)), "stream", "node")

    @cached_property
    def is_destination(self) -> xr.DataArray:
        """(stream, node): true at the stream's destinations."""
        return self.array(self.network.destination, "stream", "node")

    @property
    def whole_packets(self) -> bool:
        """Whether amounts of data are whole numbers."""
        return self.scenario.traffic == "packets"

    def _advice(self, name: str) -> str:
        if name not in vars(Slot) or name.startswith("_"):
            return ""
        total = "frame.radiated" if name == "power" else f"frame.total({name!r})"
        return f"That belongs to a slot. For a rule on each slot, use @mhwn.slot_block. For the sum, use `{total}`."

    @property
    def _magnitude(self) -> float:
        volume = self.network.volume.max()
        return float(max(1, volume, volume / self.network.rate.min(), self.network.rate.max()))

    def _bounds(self, program: Program, options: Mapping[str, Any]) -> tuple[Floats, Floats]:
        """Return the implied bounds. A limit on the frame's length also limits every total over its slots."""
        lower, upper = implied_bounds(program.matrices)
        slots = self._assumed_length
        if "length" in program.variables:
            length = program.columns("length").item()
            upper[length] = min(upper[length], slots)
            slots = min(slots, float(upper[length]) * (options.get("channels") or 1))
        if slots == np.inf:
            return lower, upper
        for name in program.variables:
            columns = program.columns(name)
            if (most := self._most_in_a_slot(name)) is not None:
                upper[columns] = np.minimum(upper[columns], most * max(slots, 1))
        return implied_bounds(replace(program.matrices, lower=lower, upper=upper))

    def _most_in_a_slot(self, variable: str) -> Floats | float | None:
        """Return the most that one slot on one channel adds to a variable, or None if the variable is no total."""
        if variable.startswith(TOTAL) and "_whole_slot" in vars(self):
            slot = self._whole_slot()
            if (name := variable.removeprefix(TOTAL)) in slot.variables:
                return slot.matrices.upper[slot.columns(name)].clip(min=0)
        most = dict.fromkeys(["mcs_airtime", "link_airtime", "link_cells", "cells"], 1.0)
        most |= dict.fromkeys(["sent", "carried"], self.network.rate.max()) | {"radiated": self.network.full_power}
        return most.get(variable) if hasattr(type(self), variable) else None
