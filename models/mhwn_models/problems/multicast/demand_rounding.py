"""Whole slots from the master over demands: load the most used ones, and solve again for what they leave."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from mhwn_dsl import Clock, colgen
from mhwn_dsl.colgen import Rounding, Stage
from mhwn_dsl.solver import Floats
from mhwn_models.pricing.compatible_set import Broadcast
from mhwn_models.problems.multicast.demand_master import TIE_BREAK, DemandMaster
from mhwn_models.problems.multicast.demands import Demand
from mhwn_models.problems.multicast.submitting import submit
from mhwn_models.schedules.entries import EPSILON, Entry, StreamLoad, serving, take
from mhwn_models.schedules.first_schedule import fit_loads
from mhwn_models.schedules.shortening import drop_slots

FIRST_FIT = 1.05  # times the relaxation, at best
PRICED = 1e-3  # a row that a slot is chosen for


def dive_on_demands(master: DemandMaster, stage: Stage, clock: Clock) -> bool:
    """Submit a schedule. False if the blocks turn it down."""
    job = master.job
    if job.scenario.traffic == "packets" and (job.network.rate % 1).any():
        return False  # one slot at a time would cut packets
    rounding = DemandRounding(master, stage)
    if colgen.dive(master, job.tracker, lambda *_: None, clock, rounding=rounding) is None:
        return True
    if not submit(job, rounding.entries, master.uses):
        return False
    drop_slots(job, rounding.entries, master.uses, clock, stage.effort)
    return True


class DemandRounding(Rounding):
    """Loads wait by demand, and the rows follow. What a slot brings to some of the children waits for the others."""

    def __init__(self, master: DemandMaster, stage: Stage) -> None:
        self.master = master
        self.network = master.network
        self.rules = stage.diving
        self.share = stage.share
        self.entries: list[Entry] = []
        self._waiting: dict[int, dict[Demand, list[StreamLoad]]] = defaultdict(dict)
        for demand, loads in master.waiting.items():
            self._waiting[int(self.network.tail[min(demand.links)])][demand] = list(loads)
        self._duals: dict[Demand, Floats] = {}  # of the demands that this step has changed

    def fix(self, values: Floats) -> bool:
        """After the first, only slots that are at least half used and still wanted."""
        master = self.master
        chosen = {key: value for key, value in master.chosen(master.sets, values).items() if isinstance(key, bytes)}
        keys = list(chosen)
        left = np.array(list(chosen.values()))
        before = len(self.entries)
        count = max(1, int(self.share * left.sum()))
        while len(self.entries) < before + count and left.any():
            column = int(left.argmax())
            first = len(self.entries) == before
            if not first and left[column] < 0.5:
                break
            loaded = (first or not self._is_stale(keys[column])) and self._load_slot(keys[column])
            left[column] = max(left[column] - 1, 0) * loaded
        if len(self.entries) == before or not any(self._waiting.values()):
            self._fit_the_rest()
            return False
        self._update(dict(zip(keys, left.tolist(), strict=True)), before)
        return True

    def hurry(self, values: Floats) -> Floats | None:
        """The rest is left to first fit, unless that is hopeless."""
        master = self.master
        rest = sum(value for key, value in master.chosen(master.sets, values).items() if isinstance(key, bytes))
        if master.objective(values) + (FIRST_FIT - 1) * rest >= master.job.tracker.objective:
            return None
        self._fit_the_rest()
        return values

    def _fit_the_rest(self) -> None:
        loads = [load for demands in self._waiting.values() for loads in demands.values() for load in loads]
        self.entries += fit_loads(self.master.job, loads) or []

    def _update(self, values: dict[bytes, float], before: int) -> None:
        master = self.master
        master.add_demands(self._duals)
        for demand in self._duals:
            loads = self._waiting[int(self.network.tail[min(demand.links)])].get(demand, ())
            master.lp.set_row_bounds(master.rows_of(demand), sum(load[1] for load in loads), np.inf)
        self._duals = {}
        fixed = [master.sets.fixed(number, self.entries[number]) for number in range(before, len(self.entries))]
        master.start_from(master.sets, values | dict.fromkeys(fixed, 1.0))
        master.lp.set_bounds(np.array([master.labels[master.sets][key] for key in fixed]), 1.0, 1.0)

    def _is_stale(self, key: bytes) -> bool:
        """Whether it was chosen for a demand that is met by now."""
        sets = self.master.sets
        pairs = zip(sets.members(key), sets.demands(key), strict=True)
        return any(
            demand not in self._waiting[each.node] and self._value(demand, each) > PRICED for each, demand in pairs
        )

    def _load_slot(self, key: bytes) -> bool:
        sets = self.master.sets
        pairs = zip(sets.members(key), sets.demands(key), strict=True)
        loaded = [(each, loads) for each, demand in pairs if (loads := self._load(each, demand))]
        if loaded:
            self.entries.append(Entry(1, tuple(serving(*each) for each in loaded), [loads for _, loads in loaded]))
        return bool(loaded)

    def _load(self, sender: Broadcast, meant: Demand) -> list[StreamLoad]:
        """Fill a broadcast, first with the demand that it was meant for and then with the dearest."""
        waiting = self._waiting[sender.node]
        room = self.network.rate[sender.mcs]
        loaded = []
        while room > EPSILON and (reached := [each for each in waiting if not each.links.isdisjoint(sender.links)]):
            demand = meant if meant in reached else max(reached, key=lambda each: self._value(each, sender))
            duals = self._duals[demand] = self._duals_of(demand)
            for stream, amount, _ in take(waiting[demand], room):
                loaded.append((stream, amount, demand.links & sender.links))
                room -= amount
                if rest := demand.links - sender.links:
                    inherited = duals[[link in rest for link in sorted(demand.links)]]
                    self._wait(demand._replace(links=rest), (stream, amount, rest), inherited)
            if not waiting[demand]:
                del waiting[demand]
        return loaded

    def _wait(self, demand: Demand, load: StreamLoad, inherited: Floats) -> None:
        waiting = self._waiting[int(self.network.tail[min(demand.links)])]
        self._duals[demand] = self._duals_of(demand) if demand in waiting else inherited
        waiting.setdefault(demand, []).append(load)

    def _duals_of(self, demand: Demand) -> Floats:
        if demand in self._duals:
            return self._duals[demand]
        master = self.master
        number = master.numbers[demand]
        duals = master.sets.price[master.first_row[number] : master.first_row[number + 1]]
        return np.pad(duals, (0, len(demand.links) - len(duals))) if len(duals) < len(demand.links) else duals

    def _value(self, demand: Demand, sender: Broadcast) -> float:
        pairs = zip(sorted(demand.links), self._duals_of(demand).tolist(), strict=True)
        return sum(dual + TIE_BREAK for link, dual in pairs if link in sender.links)
