"""The quantities of a frame that packs the slots of a given plan. A configuration is one single-channel slot."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from mhwn_dsl import Frame, InputError, Problem, Vocabulary
from mhwn_dsl.network import Slot
from mhwn_dsl.solver import Bools, Floats
from mhwn_models.algorithms.channels.packing import slot_types
from mhwn_models.algorithms.channels.slot_types import SlotTypes

KEPT_OPTIONS = ("routing", "mcs", "energy-budget")
MOST_PLACEMENTS = 1_000_000


class Packing(Frame):
    """A frame for the slots of these `types`. It has room for the paper's UB of slots, which always suffices."""

    def __init__(self, types: SlotTypes) -> None:
        super().__init__(types.problem.scenario)
        self._types = types
        slots = int(types.count.sum())
        fewest_radios = types.radios[types.active.any(axis=0)].min(initial=types.channels)
        self._sizes = {"configuration": slots, "slot": math.ceil(slots / fewest_radios)}
        if types.static:
            self._sizes["channel"] = types.channels
        self._is_too_large = math.prod(self._sizes.values()) > MOST_PLACEMENTS
        self.coords |= {name: pd.RangeIndex(size, name=name) for name, size in self._sizes.items()}

    @cached_property
    def copies(self) -> xr.DataArray:
        """(configuration): how many identical slots it stands for, which is 1 as in the paper."""
        return self.array(np.ones(self._sizes["configuration"]), "configuration")

    @cached_property
    def active(self) -> xr.DataArray:
        """(configuration, node): 1 where the node sends or listens (A)."""
        return self.array(np.repeat(self._types.active, self._types.count, axis=0), "configuration", "node")

    @cached_property
    def placed(self) -> linopy.Variable:
        """(configuration, slot): 1 where it runs in the slot; under static assignment, for each channel (y)."""
        if self._is_too_large:
            raise InputError("This plan has too many slots for the paper's model. Use --method auto.")
        return self.variable("placed", list(self._sizes), upper=1, integer=True)

    @cached_property
    def used(self) -> linopy.Variable:
        """(slot): 1 where the slot is part of the frame (t)."""
        return self.variable("used", "slot", binary=True)

    @cached_property
    def tuned(self) -> linopy.Variable:
        """(node, channel): 1 where one of the node's radios is on the channel (r)."""
        return self.variable("tuned", ["node", "channel"], binary=True)

    def values_in(self, slots: Sequence[Slot]) -> dict[str, Floats]:
        """Return `placed`, `used` and `tuned` in the packing that has these `slots`, unless it is too long for them."""
        types = self._types
        length = sum(slot.length for slot in slots)
        if self._is_too_large or length > self._sizes["slot"]:
            return {}
        groups = [group for slot in slots for group in [types.group_of(slot)] * int(slot.length)]
        places = sorted((kind, number, channel) for number, group in enumerate(groups) for kind, channel in group)
        placed = np.zeros((self._sizes["configuration"], self._sizes["slot"], self._sizes.get("channel", 1)))
        if len(places) != len(placed) or any(channel * types.static >= types.channels for *_, channel in places):
            return {}
        for configuration, (_, number, channel) in enumerate(places):
            placed[configuration, number, channel * types.static] = 1
        used = (np.arange(self._sizes["slot"]) < length).astype(float)
        if not types.static:
            return {"placed": placed[:, :, 0], "used": used}
        return {"placed": placed, "used": used, "tuned": (self.active.to_numpy().T @ placed.sum(axis=1)).clip(max=1)}


@dataclass(frozen=True)
class Packed(Vocabulary):
    """The vocabulary of a `Packing`. Its plans keep the routes and the rules of the given plan."""

    def frame(self, problem: Problem) -> Packing:
        return Packing(slot_types(problem))

    def quantities(self, problem: Problem, slots: Sequence[Slot], uses: Bools) -> dict[str, Any]:
        quantities = super().quantities(problem, slots, uses)
        return quantities | self.frame(problem).values_in(slots) if problem.given else quantities

    def details(self, problem: Problem, quantities: Mapping[str, Any]) -> dict[str, Any]:
        return {"paths": problem.given and problem.given.paths}

    def plan_options(self, problem: Problem, options: dict[str, Any]) -> dict[str, Any]:
        theirs = problem.given.options if problem.given else {}
        return {name: theirs[name] for name in KEPT_OPTIONS if name in theirs} | options
