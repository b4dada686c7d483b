"""Fair schedules on their way to a plan."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from mhwn_dsl import Program
from mhwn_dsl.network import Slot
from mhwn_dsl.solver import Bools, Floats
from mhwn_models.problems.fair.blocks import fixed_paths, flows
from mhwn_models.problems.fair.frame import FairFrame, data_unit
from mhwn_models.routing.paths import listed_paths, without_circles
from mhwn_models.schedules.entries import EPSILON, Entry, as_slots, quietest, serving
from mhwn_models.schedules.link_sets import dealt
from mhwn_models.schedules.links import LinkJob, Use


class FairJob(LinkJob):
    @property
    def cycle(self) -> int:
        return self.options.get("slots") or 1

    @cached_property
    def paths(self) -> Bools | None:
        """None unless the blocks fix them."""
        fixed = self.has(flows) and self.options["routing"] == "fixed"
        return fixed_paths(self.scenario, self.options.get("paths", "fastest")) if fixed else None

    @property
    def open_links(self) -> Bools | None:
        return self.paths

    def carried_at(self, program: Program, point: Floats) -> Floats:
        """(stream, link): the data in a solution of a `program`, whose variables have the values of the `point`."""
        unit = data_unit(self.network)
        suffix = "" if unit == 1 else "_in_units"
        if "carried" + suffix in program.variables:
            return unit * point[program.columns("carried" + suffix)]
        return unit * point[program.columns("flow" + suffix)][:, None] * self.paths

    def frame_scope(self) -> FairFrame:
        return FairFrame(self.scenario, self.options.get("slots"))

    def quantities(self, slots: Sequence[Slot], uses: Bools) -> dict[str, Any]:
        found = super().quantities(slots, uses)
        network = self.network
        stream, link = np.nonzero(found["carried"])
        source = network.source[stream]
        outwards = (network.tail[link] == source) * 1.0 - (network.head[link] == source)
        found["flow"] = np.bincount(stream, outwards * found["carried"][stream, link], len(network.streams))
        found |= {name: np.multiply(found[name], self.cycle) for name in ("length", "link_airtime", "radiated")}
        if (unit := data_unit(network)) != 1:
            found |= {f"{name}_in_units": found[name] / unit for name in ("flow", "carried")}
        return found

    def plan_options(self) -> dict[str, Any]:
        options = super().plan_options()
        return (
            options if options.get("fairness", "max-min") == "max-min" else {"objective-block": "objective"} | options
        )

    def details(self, quantities: Mapping[str, Any]) -> dict[str, Any]:
        rates = dict(zip(self.network.streams, np.round(quantities["flow"], 12).tolist(), strict=True))
        return {"flows": rates, "paths": listed_paths(self.network, quantities["carried"])}

    def submit(self, uses: Sequence[Use], carried: Floats) -> None:
        """Offer the schedule with the fairest flows that it can carry, and with those that the solver found."""
        capacity = np.zeros(len(self.network.tail))
        for members, _, airtimes in uses:
            for each, airtime in zip(members, airtimes, strict=True):
                capacity[list(airtime)] += self.network.rate[each.mcs] * np.array(list(airtime.values())) / self.cycle
        filled = [] if self.paths is None else [self._filled(self.paths, capacity)]
        direct = [without_circles(self.network, carried)] * (self.paths is None)
        for loads in filled:
            self.offer(self._slots(uses, loads, lean=True), loads > EPSILON)
        for loads in (_within(capacity, each) for each in (*direct, carried.clip(min=0))):
            lean = self._slots(uses, loads, lean=True)
            silence = Slot(sum(length for _, length, _ in uses) / self.cycle - sum(slot.length for slot in lean), ())
            for slots in (lean, [*lean, silence], self._slots(uses, loads, lean=False)):
                if self.offer(slots, loads > EPSILON) is not None:
                    return

    def _filled(self, paths: Bools, capacity: Floats) -> Floats:
        """Raise all flows together, and hold each where a link on its path is full."""
        weight = np.array([stream.weight for stream in self.scenario.streams])
        weight = weight / weight.max()
        crossing = sparse.csr_array(paths.T, dtype=float)
        flow = np.zeros(len(paths))
        rising = np.ones(len(paths), bool)
        while rising.any():
            demand = crossing @ (weight * rising)
            spare = (capacity - crossing @ flow).clip(min=0)
            room = np.divide(spare, demand, out=np.full(len(demand), np.inf), where=demand > 0)
            flow += room.min() * weight * rising
            rising &= (room <= room.min() * (1 + 1e-12) + 1e-12) @ crossing == 0
        return flow[:, None] * paths

    def _slots(self, uses: Sequence[Use], carried: Floats, lean: bool) -> list[Slot]:
        entries = dealt(self.network, uses, carried, self.cycle)
        return as_slots(self.network, [self._lean(each) for each in entries if any(each.loads)] if lean else entries)

    def _lean(self, entry: Entry) -> Entry:
        busy = [(serving(each, loads), loads) for each, loads in zip(entry.members, entry.loads, strict=True) if loads]
        return Entry(entry.length, quietest(self, tuple(each for each, _ in busy)), [loads for _, loads in busy])


def _within(capacity: Floats, carried: Floats) -> Floats:
    """Shrunk by whatever the solver's tolerance let it exceed the capacity."""
    load = carried.sum(axis=0)
    return carried * np.min(capacity[load > 1e-7] / load[load > 1e-7], initial=1.0)
