"""Compatible sets as a column family. A subclass says what the master pays for a sender, and which rows it supplies."""

from __future__ import annotations

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import chain, combinations, product

import numpy as np

from mhwn_dsl import Clock, Job, NoPlanError
from mhwn_dsl.colgen import Family, Master, Priced, Pricer, Prices, Relaxation, Supply, linear_conflict
from mhwn_dsl.solver import Bools, Draft
from mhwn_models.pricing.compatible_set import Broadcast, CompatibleSet, as_slot, is_compatible_set
from mhwn_models.pricing.dual_values import DualValues
from mhwn_models.pricing.local_search import LocalSearch
from mhwn_models.pricing.mip import PricingMip
from mhwn_models.pricing.pool import keep_sets
from mhwn_models.pricing.power_control.search import search_under
from mhwn_models.pricing.rules import SlotRules, rules_over
from mhwn_models.pricing.search import Rated, SetSearch
from mhwn_models.radio.transmission import sent_if_heard

MOST_LISTED = 30_000
BRIEF_EFFORT = 200_000
STEPS_AN_EFFORT = 500_000  # of the exact search, which take some times as long as one round of the local search
MOST_EFFORT = 16
LEAST_GAIN = 1e-7  # a reduced cost must be below its negative


def set_supplies(job: Job) -> dict[str, Supply]:
    """The quantities that every compatible set supplies."""
    totals = [f"total_{name}" for name in job.totals.names]
    return dict.fromkeys(["length", "mcs_airtime", "radiated", *totals], Supply.EXACT)


class CompatibleSets(Family):
    """Pricing searches the knapsacks. The declared MIP has the last word only where the best set fails another row.

    Attributes:
        needed: The links whose reception the master can profit from; by default all.
        local_search: The parameters of the first pricer.
        efforts: The steps that each of the exact searches may take.
        ends_with_mip: Whether the MIP is tried where the search is not exact.
        only_by_mip: Whether to price as the papers do.
    """

    counted_by: str | None = "length"
    local_search = LocalSearch()
    efforts: Sequence[int] = (10**5, 2 * 10**8, 2 * 10**9)
    ends_with_mip = True
    only_by_mip = False

    def __init__(self, job: Job, needed: Bools | None = None) -> None:
        self.job = job
        self.network = job.network
        self._most_steps = 0
        self.needed = np.ones(len(job.network.tail), bool) if needed is None else needed

    @abstractmethod
    def dual_values(self, prices: Prices) -> DualValues: ...

    @cached_property
    def search(self) -> SetSearch:
        """Over the needed links, and over all if a sender or a listener can be of use for another reason."""
        job = self.job
        frame = job.checked()
        useful = self.needed
        for_its_own_sake = job.totals.names or any(map(frame.rewards, ["mcs_airtime", "radiated", "sent"]))
        if for_its_own_sake or not rules_over(job, np.flatnonzero(useful)).relaxed.presolved.closed:
            useful = np.ones(len(useful), bool)
        return search_under(rules_over(job, np.flatnonzero(useful)), useful, job.random)

    @property
    def rules(self) -> SlotRules:
        return self.search.rules

    @cached_property
    def mip(self) -> PricingMip:
        return PricingMip(self.job, np.flatnonzero(self.search.useful))

    @property
    def pricers(self) -> Sequence[Pricer]:
        if self.only_by_mip:
            return [self.by_mip]
        exact = [partial(self._exact, effort) for effort in self.efforts]
        return (
            [self._heuristic, *exact]
            if self.is_searched or not self.ends_with_mip
            else [self._heuristic, *exact[:-1], self._taken_over]
        )

    @cached_property
    def is_searched(self) -> bool:
        """Whether the exact search, given the effort, finds the best set."""
        job = self.job
        rules = self.rules
        if job.totals.names or not rules.relaxed.presolved.exact or self._pays_unheard:
            return False
        return self.search.sees_all and not (rules.continuous and job.checked().rewards("radiated"))

    def at_scale(self) -> None:
        """For many quick rounds, as an approximate master needs, and for bounds by region."""
        self.local_search = LocalSearch(walks=60, sweeps=1, heat=(0.02, 0.2), columns=60)
        self.efforts = (10**7, 10**8, 5 * 10**8, 3 * 10**9)
        self.ends_with_mip = False

    def by_mip(self, prices: Prices, clock: Clock) -> Priced:
        self.in_use(prices)
        sets, best = self.mip.best(self.values_at(prices), clock)
        best += _slot_price(prices)
        return Priced(self.keys(sets if best > LEAST_GAIN else [], prices), best)

    def values_at(self, prices: Prices) -> DualValues:
        """`dual_values`, with those of the totals of slot variables."""
        values = self.dual_values(prices)
        if not self.job.totals.names:
            return values
        program = self.rules.rows.program
        per_variable = np.zeros(len(program.matrices.cost))
        for name in self.job.totals.names:
            per_variable[program.columns(name)] = prices[f"total_{name}"]
        return values._replace(per_variable=per_variable)

    def keys(self, sets: Sequence[CompatibleSet], prices: Prices) -> Sequence[object]:
        """Those of the columns for some sets."""
        return sets

    def in_use(self, prices: Prices) -> Sequence[CompatibleSet]:
        """The sets of the master's solution, which also go to the checkpoint."""
        sets = [key for key in prices.in_use.get(self, ()) if is_compatible_set(key)]
        keep_sets(self.job, sets)
        return sets

    def supplies(self, master: Master, members: CompatibleSet) -> dict[str, dict[int, float]]:
        supplies = {"length": {0: 1.0}}
        if "mcs_airtime" in master.program.variables:
            supplies["mcs_airtime"] = {each.node * len(self.network.mcs) + each.mcs: 1.0 for each in members}
        if "radiated" in master.program.variables:
            supplies["radiated"] = {each.node: each.power for each in members}
        if self.job.totals.names:
            for name, values in (self.job.totals.in_slot(as_slot(self.network, members).transmissions) or {}).items():
                supplies[name] = {cell: float(values.flat[cell]) for cell in np.flatnonzero(values).tolist()}
        return supplies

    def alone(self) -> list[CompatibleSet]:
        """Each node by itself at its greatest power, for each MCS, with as many listeners as it can have."""
        structure = self.rules.loudest
        heard = defaultdict(list)
        for reception in np.flatnonzero(self.search.useful[structure.knapsacks.link]).tolist():
            mode = structure.knapsacks.mode[reception]
            if structure.modes.low[mode] == self.rules.high[structure.modes.node[mode]]:
                heard[mode, reception * structure.presolved.single[structure.node[reception]]].append(reception)
        return list(filter(self.rules.admits, ((structure.broadcast(np.array(each)),) for each in heard.values())))

    def listing(self, prices: Prices, allowance: float, clock: Clock) -> Sequence[CompatibleSet] | None:
        """Fewer listeners or other powers may be just what some block wants, and are then not dominated."""
        frame = self.job.checked()
        rules = self.rules
        exact = rules.relaxed.presolved.exact
        totals = self.job.totals.names
        if self._pays_unheard or (rules.continuous and frame.rewards("radiated")) or not self.job.totals.determined:
            return None
        time_is_free = exact and not (frame.mentions("length") or totals)
        floor = -_slot_price(prices) - allowance
        sets = self.search.listing(self.values_at(prices), floor, MOST_LISTED, clock, alone=time_is_free)
        if sets is None:
            return None
        if totals or not exact:
            sets_to_check: Iterable[CompatibleSet] = chain.from_iterable(map(_with_fewer_listeners, sets))
        else:
            return [(), *(sets if frame.mentions("radiated") else self.undominated(sets))]
        allowed = []
        for count, members in enumerate(chain([()], sets_to_check)):
            if clock.expired or count > MOST_LISTED:
                return None
            allowed += [members] * rules.admits(members)
        return allowed

    def undominated(self, sets: Sequence[CompatibleSet]) -> list[CompatibleSet]:
        """Drop a set where the same senders, at the same MCS, can be heard by more."""
        groups: dict[object, list[tuple[frozenset[int], CompatibleSet]]] = defaultdict(list)
        for members in sorted(sets, key=lambda members: -sum(len(each.links) for each in members)):
            rivals = groups[tuple((each.node, each.mcs, each.stream) for each in members)]
            links = frozenset().union(*(each.links for each in members))
            if not any(links <= more for more, _ in rivals):
                rivals.append((links, members))
        return [members for rivals in groups.values() for _, members in rivals]

    @cached_property
    def _pays_unheard(self) -> bool:
        """Whether a sender without listeners, which the searches do not consider, is allowed and may be of use."""
        job = self.job
        rewarded = job.totals.names or any(map(job.checked().rewards, ["mcs_airtime", "radiated", "sent"]))
        return not job.has(sent_if_heard) and bool(rewarded or not self.rules.relaxed.presolved.exact)

    def _taken_over(self, prices: Prices, clock: Clock) -> Priced:
        names = ", ".join(sorted(self.rules.relaxed_blocks)) or "as they are combined"
        self.job.log(f"The search cannot be exact for these slot blocks ({names}), so the declared MIP takes over.")
        return self.by_mip(prices, clock)

    def _heuristic(self, prices: Prices, clock: Clock) -> Priced:
        """Where the exact search has proved slow, a longer walk is worth trying before it."""
        floor = LEAST_GAIN - _slot_price(prices)
        values = self.values_at(prices)
        effort = prices.effort
        while True:
            parameters = replace(self.local_search, sweeps=self.local_search.sweeps * effort)
            found = self.search.heuristic(values, floor, self.in_use(prices), parameters)
            effort *= 4
            if found or effort > min(self._most_steps / STEPS_AN_EFFORT, MOST_EFFORT) or clock.expired:
                return Priced(self._proposals(found, floor, prices))

    def _exact(self, effort: int, prices: Prices, clock: Clock) -> Priced:
        floor = LEAST_GAIN - _slot_price(prices)
        effort = min(effort, BRIEF_EFFORT) if prices.brief else effort
        values = self.values_at(prices)
        found, best, tight, steps = self.search.exact(values, floor, floor + prices.slack, effort, clock)
        if not (tight or clock.expired):
            found += self.search.near(values, floor, self.in_use(prices))
        self._most_steps = max(self._most_steps, steps)
        proposals = self._proposals(found, floor, prices)
        return Priced(proposals) if self._pays_unheard else Priced(proposals, best + _slot_price(prices), tight)

    def _proposals(self, found: Sequence[Rated], floor: float, prices: Prices) -> Sequence[object]:
        silence: list[CompatibleSet] = [()] if (floor < 0 or self.job.totals.names) and self.rules.admits(()) else []
        return self.keys([*silence, *(members for _, members in found if members)], prices)


def pricing_model_at(master: Master, root: Relaxation) -> Draft:
    """The pricing MIP at the dual values that solve a relaxation."""
    if root.infeasible:
        raise linear_conflict(master, root)
    if root.duals is None:
        raise NoPlanError("There were no dual values yet when time ran out. Raise the time limit.")
    family = next(each for each in master.families if isinstance(each, CompatibleSets))
    model = family.mip.model(family.values_at(master.prices(root.duals)))
    model.unit = -1.0
    return model


def _slot_price(prices: Prices) -> float:
    return float(prices.get("length", 0.0))


def _with_fewer_listeners(members: CompatibleSet) -> Iterator[CompatibleSet]:
    def narrowed(sender: Broadcast) -> Iterator[Broadcast]:
        for count in range(len(sender.links)):
            yield from (
                sender._replace(links=frozenset(some)) for some in combinations(sorted(sender.links), count + 1)
            )

    return product(*map(narrowed, members))
