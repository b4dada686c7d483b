"""Free routes over lossy links: a relaxation for the bound, and slope scaling for the routes.

The cells that a link needs grow less than in proportion to its packets, as if it had a fixed charge. Slope scaling (Kim
and Pardalos 1999) charges each packet the average of the last solution, which gathers the streams on few links.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mhwn_dsl import Clock, Job, colgen
from mhwn_dsl.colgen import SHARES, Improvement, Regions, Rules, Stage
from mhwn_dsl.solver import Bools, Floats
from mhwn_models.pricing.compatible_set import CompatibleSet
from mhwn_models.pricing.local_search import LocalSearch
from mhwn_models.pricing.rules import admitted
from mhwn_models.problems.multicast.loads import loads_master
from mhwn_models.problems.multicast.reliability import link_chances, reliable_on
from mhwn_models.problems.multicast.retries import RetrySets, quick_retries
from mhwn_models.problems.multicast.retry_rounding import dive_on_cells
from mhwn_models.problems.multicast.route_costs import note_route_costs
from mhwn_models.problems.multicast.tree_master import TreeMaster
from mhwn_models.problems.multicast.tree_rounding import choose_trees, relaxed_uses, routes_of
from mhwn_models.routing.losses import MOST_COUNTED, least_cells, loss_budget
from mhwn_models.schedules.reading import incumbent_entries
from mhwn_models.schedules.shortening import drop_slots

IMPROVEMENT = Improvement(patience=12)
MOST_EXACT = 30  # nodes, for the simplex method on all links
SCALINGS = 2  # between two schedules
LEAST_FLOW = 0.1  # of a link in the relaxation, for the search to try it
BEST_LINK_FLOW = 2 * LEAST_FLOW  # that a node's most reliable link counts as having
NEXT_LINK_SHARE = 0.6  # of that, for each further rank
QUICK_SEARCH = LocalSearch(walks=30, sweeps=2, columns=30)
BOUNDING = Rules.heuristic(rounds=60, effort=2)
REGIONS = Regions(level=2, rounds=16, tries=5, haste=12.0)  # its many rows share each price, which so rises slowly
ROUGHLY = Rules(proves=False, cheap=True, early=False, stall=2, tail=2e-3, rounds=25)
DIVING = Stage(rounds=0, share=0.4, step=2)


class RetryRouter:
    def __init__(self, job: Job, sets: Sequence[CompatibleSet]) -> None:
        self.job = job
        self.network = network = job.network
        self.sets = list(sets)
        self.chance = link_chances(network)
        self.budget = loss_budget(network.reliability)
        self.asking = (network.reliability > 0) | ~network.reliability.any()  # or all streams, if none asks
        self.scheduled: set[bytes] = set()
        self.promising = np.ones(len(network.tail))  # the flow of each link in the relaxation

    def solve(self, clock: Clock) -> None:
        job = self.job
        tracker = job.tracker
        master = self._master(self.least_demand(), None)
        with master.tuning(haste=REGIONS.haste):
            relaxed = colgen.relax(master, tracker, clock.part(SHARES.side_step), BOUNDING)
        if relaxed.values is not None:
            self.promising = relaxed_uses(master, relaxed.values).sum(axis=0)
            self._follow(master, relaxed.values)
        self._reroute(clock.part(SHARES.first_pass))
        if master.approximate:
            proof = colgen.bound_by_regions(master, tracker, clock.part(SHARES.heuristic), relaxed, REGIONS)
        else:
            proof = colgen.solve_root(master, tracker, clock.part(SHARES.bound), Rules(within=0.005))
        colgen.iterate(lambda _: self._reroute(clock), tracker, clock, IMPROVEMENT)
        note_route_costs(job, master, proof)

    def least_demand(self) -> Floats:
        """(stream, link): cells that add up to no more than any plan needs, even if each hop had the whole budget."""
        network = self.network
        volume = network.volume[:, None]
        alone = least_cells(volume, self.chance, self.budget[:, None])
        if not network.acks:
            return alone.astype(float)
        if network.volume.sum() > MOST_COUNTED:  # on average a cell carries no more than its chance
            return volume * np.maximum(1, network.reliability.min() / self.chance)
        # The chord from the first packet to the last is under the cells for every number between, once lowered to be.
        numbers = np.arange(1, int(network.volume.sum()) + 1)[:, None]
        asks = np.isfinite(self.budget)
        cells = least_cells(numbers, self.chance, self.budget[self.asking].max())
        slope = (cells / numbers).min(axis=0) if asks.all() else np.ones(len(self.chance))
        slope = np.minimum(slope, ((cells[1:] - cells[0]) / (numbers[1:] - 1)).min(axis=0, initial=np.inf))
        fixed_charge = (cells - slope * numbers).min(axis=0)
        payer = np.argmax(asks[:, None] * (1.0 + (network.source[:, None] == network.tail)), axis=0)
        return slope * volume + fixed_charge * (np.arange(len(asks))[:, None] == payer)

    def _likely_demand(self, uses: Floats) -> Floats:
        """The same if the links keep about the packets that these routes give them, and budgets are shared evenly."""
        network = self.network
        volume = network.volume[:, None]
        budget = self.budget / (uses.sum(axis=1) / network.reach).clip(min=1)
        if not network.acks:
            return least_cells(volume, self.chance, budget[:, None]).astype(float)
        packets = np.rint(network.volume @ uses + self.job.random.exponential(size=len(self.chance))).clip(min=1)
        return volume * least_cells(packets, self.chance, np.median(budget[self.asking])) / packets

    def _master(self, demand: Floats, links: Bools | None) -> TreeMaster:
        job = self.job
        longest = job.tracker.best.plan.length if job.tracker.best else np.inf
        demand = demand.clip(max=max(longest, self.network.volume.max()))  # more would only harm the scaling
        master = TreeMaster(
            job, demand=demand, links=links, approximate=links is None and len(self.network.nodes) > MOST_EXACT
        )
        if links is not None:
            master.sets.local_search = QUICK_SEARCH
        master.seed(self.sets if links is None else self._within(links))
        return master

    def _follow(self, master: TreeMaster, values: Floats) -> None:
        self.sets = list(master.chosen(master.sets, values))
        self.job.pool["trees"] = list(master.chosen(master.trees, values))

    def _reroute(self, clock: Clock) -> None:
        """Route again on the links of the best plan, some that the relaxation uses, and some of the most reliable."""
        job = self.job
        if job.tracker.best is None:
            uses = np.outer(np.ones(len(self.budget)), self.promising / len(self.budget))
            tried = np.ones(len(self.chance), bool)
        else:
            uses = job.tracker.best.uses * 1.0
            promising = np.maximum(self.promising, BEST_LINK_FLOW * NEXT_LINK_SHARE ** self._ranks())
            tried = uses.any(axis=0) | (promising > LEAST_FLOW * job.random.exponential(size=len(self.chance)))
        for _ in range(SCALINGS):
            master = self._master(self._likely_demand(uses), np.broadcast_to(tried, uses.shape))
            if (values := colgen.relax(master, job.tracker, clock, ROUGHLY).values) is None:
                return
            self._follow(master, values)
            uses = relaxed_uses(master, values)
        if (found := choose_trees(master, clock, stage=DIVING)) is not None:
            self._follow(master, found[1])
            self._schedule(routes_of(master, found[0]), clock)

    def _ranks(self) -> Floats:
        """Return each link's place among the links of its tail, from 0 for the most reliable."""
        tail = self.network.tail
        ranks = np.empty(len(tail))
        ranks[np.lexsort((-self.chance, tail))] = np.arange(len(tail)) - np.searchsorted(tail, tail)
        return ranks

    def _within(self, uses: Bools) -> list[CompatibleSet]:
        """The sets of the last solution, less the links that are not among these."""
        links = frozenset(np.flatnonzero(uses.any(axis=0)).tolist())
        kept = (
            tuple(each._replace(links=each.links & links) for each in old if each.links & links) for old in self.sets
        )
        return admitted(self.job, kept)

    def _schedule(self, uses: Bools, clock: Clock) -> None:
        job = self.job
        if uses.tobytes() in self.scheduled:
            return
        self.scheduled.add(uses.tobytes())
        sets = [entry.members for entry in quick_retries(job, uses) or ()]
        if (program := job.programs.reformulated(reliable_on(uses))) is not None:
            family = RetrySets(job)
            master, accept = loads_master(job, program, family, [*sets, *self._within(uses)], {"uses": uses})
            family.local_search = QUICK_SEARCH
            before = job.tracker.best
            dive_on_cells(master, job, accept, clock)
            if job.tracker.best is not before:
                drop_slots(job, incumbent_entries(job), job.tracker.best.uses, clock)
