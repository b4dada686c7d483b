"""Free routes over lossy links: a relaxation for the bound, and slope scaling for the routes.

The cells that a link needs grow less than in proportion to its packets, as if it had a fixed charge. Slope scaling (Kim
and Pardalos 1999) charges each packet the average of the last solution, which gathers the streams on few links.

The loss of a hop is minus the logarithm of the probability that a packet crosses it. Losses add up along a path, to at
most -log(reliability). The loss is convex in the hop's cells, so its chords state it exactly at whole numbers. On fixed
routes those rows go into the master, and a dive rounds first the cells and then the slots.

With free routes, each proposal of routes is scheduled as if it were fixed. The bound comes from a master over routes,
in which each hop may use the whole loss budget. On up to 30 nodes, a last step makes the hops of a path share the
budget. Under `acks`, rows on demand charge each link for the cells that its streams need together. On a small network
the exact rows for each destination's flow are solved too.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mhwn_dsl import Algorithm, Clock, Run, colgen
from mhwn_dsl.colgen import SHARES, Improvement, Regions, Relaxation, Rules, Stage
from mhwn_dsl.network import Network
from mhwn_dsl.solver import Bools, Floats
from mhwn_models.algorithms.declared import DiveOnCells
from mhwn_models.algorithms.tree_rounding import TreeRounding
from mhwn_models.columns.loads import LoadRows
from mhwn_models.columns.sets import Pricing
from mhwn_models.columns.trees import TreeRows, tree_program
from mhwn_models.kernels.routes.losses import MOST_COUNTED, least_cells, link_chances, loss_budget
from mhwn_models.kernels.routes.trees import routes_of
from mhwn_models.kernels.slots.compatible_set import CompatibleSet
from mhwn_models.kernels.slots.local_search import LocalSearch
from mhwn_models.schedules.packing import drop_slots
from mhwn_models.schedules.reading import incumbent_entries, known_sets
from mhwn_models.schedules.retries import quick_retries
from mhwn_models.structure import Structure
from mhwn_models.structure.slot_rules import admitted
from mhwn_models.traffic.reliability import reliable_on


@dataclass(frozen=True)
class RouteWithRetries(Algorithm):
    """Bound the frame with trees that ask for the fewest cells, and re-route by slope scaling.

    Attributes:
        most_by_simplex: The most nodes for which the bound comes from the simplex method.
        bounding: For the first relaxation.
        haste: A factor on its penalty on a larger network. Many rows share each price, so the duals must move fast.
        regions: For its bound there.
        scalings: How often the charges are scaled after the relaxation, and between two schedules.
        scaling: For the column generation after each scaling.
        diving: For the dive that then chooses the trees.
        pricing: For the masters on few links.
        cell_cost: What those masters pay for a cell where only some cells count, as under the limit of a radio.
        least_flow: The flow in the relaxation from which a link is likely to be tried.
        best_link_flow: The flow that a node's most reliable link counts as having.
        next_link_share: The part of that flow for each further rank.
        improvement: When to give up re-routing.
    """

    most_by_simplex: int = 30
    bounding: Rules = Rules.heuristic(rounds=60, effort=2)
    haste: float = 12.0
    regions: Regions = Regions(level=2, rounds=16, tries=3, haste=3.0)
    scalings: tuple[int, int] = (8, 2)
    scaling: Rules = Rules(proves=False, cheap=True, early=False, stall=2, tail=2e-3, rounds=25)
    diving: Stage = Stage(rounds=0, share=0.4, step=2)
    pricing: Pricing = Pricing(LocalSearch(walks=30, sweeps=2, columns=30))
    cell_cost: float = 0.1
    least_flow: float = 0.1
    best_link_flow: float = 0.2
    next_link_share: float = 0.6
    improvement: Improvement = Improvement(patience=12)

    def search(self, run: Run) -> bool:
        if not Structure.of(run.problem).counts_cells or tree_program(run.problem) is None:
            return False
        _SlopeScaling(run, self).solve(run.clock)
        return True


def fewest_cells(network: Network) -> Floats:
    """(stream, link): cells that add up to no more than any plan on a `network` needs on that link."""
    volume = network.volume[:, None]
    chance = link_chances(network)
    budget = loss_budget(network.reliability)
    asks = np.isfinite(budget)
    if not (network.acks and asks.any()):
        return least_cells(volume, chance, budget[:, None]).astype(float)
    if network.volume.sum() > MOST_COUNTED:  # on average a cell carries no more than its chance
        return volume * np.maximum(1, network.reliability.min() / chance)
    # The chord from the first packet to the last is under the cells for every number between, once lowered to be.
    numbers = np.arange(1, int(network.volume.sum()) + 1)[:, None]
    cells = least_cells(numbers, chance, budget[asks].max())
    slope = (cells / numbers).min(axis=0) if asks.all() else np.ones(len(chance))
    slope = np.minimum(slope, ((cells[1:] - cells[0]) / (numbers[1:] - 1)).min(axis=0, initial=np.inf))
    fixed_charge = (cells - slope * numbers).min(axis=0)
    payer = np.argmax(asks[:, None] * (1.0 + (network.source[:, None] == network.tail)), axis=0)
    return slope * volume + fixed_charge * (np.arange(len(asks))[:, None] == payer)


def _ranks(network: Network) -> Floats:
    """Return each link's place among the links of its tail, from 0 for the most reliable."""
    tail = network.tail
    ranks = np.empty(len(tail))
    ranks[np.lexsort((-link_chances(network), tail))] = np.arange(len(tail)) - np.searchsorted(tail, tail)
    return ranks


class _SlopeScaling:
    def __init__(self, run: Run, parameters: RouteWithRetries) -> None:
        self.run = run
        self.parameters = parameters
        self.network = run.network
        self.is_large = len(run.network.nodes) > parameters.most_by_simplex
        self.sets = known_sets(run)
        self.scheduled: set[bytes] = set()
        self.flow = np.ones(len(run.network.tail))  # of each link in the relaxation

    def solve(self, clock: Clock) -> None:
        tracker = self.run.tracker
        parameters = self.parameters
        rows = self._rows(fewest_cells(self.network), None)
        with rows.master.tuning(haste=parameters.haste):
            relaxed = colgen.relax(rows.master, tracker, clock.part(SHARES.side_step), parameters.bounding)
        self._route_like(rows, relaxed, clock.part(SHARES.first_pass))
        if rows.master.approximate:
            proof = colgen.bound_by_regions(
                rows.master, tracker, clock.part(SHARES.heuristic), relaxed, parameters.regions
            )
        else:
            proof = colgen.solve_root(rows.master, tracker, clock.part(SHARES.bound), Rules(within=0.005))
        colgen.iterate(lambda _: self._reroute(clock), tracker, clock, parameters.improvement)
        if not (self.is_large or tracker.converged or clock.expired):
            self._share_budgets(clock)
        rows.note_costs(proof)

    def _share_budgets(self, clock: Clock) -> None:
        """Raise the bound with paths whose hops share their loss budget. This comes last, since it is slow."""
        tracker = self.run.tracker
        rows = self._rows(fewest_cells(self.network), None, shares_budget=True)
        root = colgen.solve_root(rows.master, tracker, clock, Rules(within=0.005))
        self._route_like(rows, root, clock)
        colgen.iterate(lambda _: self._reroute(clock), tracker, clock, self.parameters.improvement)

    def _route_like(self, rows: TreeRows, relaxed: Relaxation, clock: Clock) -> None:
        """Scale the charges from the routes of a relaxation, which has already gathered the streams on few links."""
        if relaxed.values is not None:
            uses = rows.shares(relaxed.values)
            self.flow = uses.sum(axis=0)
            self._follow(rows, relaxed.values)
            self._scale(uses, self.parameters.scalings[0], clock)

    def _likely_cells(self, uses: Floats) -> Floats:
        """(stream, link): the cells if links keep about the packets that these routes give them, on even budgets."""
        network = self.network
        volume = network.volume[:, None]
        chance = link_chances(network)
        budget = loss_budget(network.reliability) / (uses.sum(axis=1) / network.reach).clip(min=1)
        if not (network.acks and network.reliability.any()):
            return least_cells(volume, chance, budget[:, None]).astype(float)
        packets = np.rint(network.volume @ uses + self.run.random.exponential(size=len(chance))).clip(min=1)
        return volume * least_cells(packets, chance, np.median(budget[np.isfinite(budget)])) / packets

    def _rows(self, cells: Floats, links: Bools | None, shares_budget: bool = False) -> TreeRows:
        run = self.run
        longest = run.tracker.best.plan.length if run.tracker.best else np.inf
        cells = cells.clip(max=max(longest, self.network.volume.max()))  # more would only harm the scaling
        if links is None:
            rows = TreeRows(run, cells=cells, approximate=self.is_large, shares_budget=shares_budget)
        else:
            rows = TreeRows(run, self.parameters.pricing, cells=cells, links=links)
            labels = rows.master.static_labels("link_cells")
            rows.master.lp.set_costs(labels[labels >= 0], self.parameters.cell_cost)
        rows.seed(self.sets if links is None else self._sets_within(links))
        return rows

    def _follow(self, rows: TreeRows, values: Floats) -> None:
        self.sets = list(rows.master.chosen(rows.sets, values))
        self.run.pool["trees"] = list(rows.master.chosen(rows.trees, values))

    def _reroute(self, clock: Clock) -> None:
        streams = len(self.network.streams)
        best = self.run.tracker.best
        uses = np.outer(np.ones(streams), self.flow / streams) if best is None else best.uses * 1.0
        self._scale(uses, self.parameters.scalings[1], clock)

    def _scale(self, uses: Floats, times: int, clock: Clock) -> None:
        """Choose and schedule new routes, on the links of the best plan, of the relaxation, and the most reliable."""
        run = self.run
        parameters = self.parameters
        tried = np.ones(len(self.flow), bool)
        if run.tracker.best is not None:
            flow = np.maximum(self.flow, parameters.best_link_flow * parameters.next_link_share ** _ranks(self.network))
            is_drawn = flow > parameters.least_flow * run.random.exponential(size=len(flow))
            tried = run.tracker.best.uses.any(axis=0) | is_drawn
        for _ in range(times):
            rows = self._rows(self._likely_cells(uses), np.broadcast_to(tried, uses.shape))
            if (values := colgen.relax(rows.master, run.tracker, clock, parameters.scaling).values) is None:
                return
            self._follow(rows, values)
            uses = rows.shares(values)
        if (found := TreeRounding(rows, parameters.diving).dive(clock)) is not None:
            self._follow(rows, found[1])
            self._schedule(routes_of(self.network, found[0]), clock)

    def _sets_within(self, uses: Bools) -> list[CompatibleSet]:
        """Return the sets of the last solution, less the links that these routes do not have."""
        links = frozenset(np.flatnonzero(uses.any(axis=0)).tolist())
        kept = (
            tuple(each._replace(links=each.links & links) for each in old if each.links & links) for old in self.sets
        )
        return admitted(self.run.problem, kept)

    def _schedule(self, uses: Bools, clock: Clock) -> None:
        run = self.run
        if uses.tobytes() in self.scheduled:
            return
        self.scheduled.add(uses.tobytes())
        sets = [entry.members for entry in quick_retries(run, uses) or ()]
        program = Structure.of(run.problem).replacing(["reliability", "flow_trees"], [reliable_on(uses)])
        if program is not None:
            rows = LoadRows(run, pricing=self.parameters.pricing).over(program, [*sets, *self._sets_within(uses)], uses)
            before = run.tracker.best
            DiveOnCells().dive(rows, clock)
            if run.tracker.best is not before:
                drop_slots(run, incumbent_entries(run), run.tracker.best.uses, clock)
