"""The masters of a large network, on the driver's first-order method and its bounds by region.

The attributes of `Auto` say which networks are large. The objective must count the frame's length, the blocks' own
variables must be bounded, and no stream may ask for a reliability. `fair` and `energy` use the simplex method at any
size. `plan.run["solvers"]` says which method did what. Without a time limit there are up to four stages of rising
effort.

Streams that give a node the same children share a row for each of those links. Beyond 20,000 pairs of stream and link,
`coverage` and `given_trees` are checked on the links in use and are not compiled. Beyond 250 shared rows, and with free
routes, the relaxation is solved by the method of multipliers with coordinate descent, on which `--solver` has no
effect. Dives fix a tree for each stream and then the most used slots. If blocks tie the routes to integer variables,
each dive changes a few of those. An ejection search then removes one slot at a time. It needs a fixed power or levels,
and slot rows that are knapsacks.

An exact search for the best slot is possible only on some hundreds of links. So the rows of the cheapest links are
dropped, and the region that remains gives a bound. Dropping rows relaxes the problem, so that bound holds for the whole
network. A free route can go around one region. If the bound is then 35% or more under the relaxation, many overlapping
regions are used. Each must carry the whole load of its links within the same frame. A region begins with 32 nodes, and
grows while its exact search stays quick.

A stream with twelve or more destinations is also bounded by its eight most expensive ones, and by cuts: it must enter
every set of nodes that holds a destination but not the source. The bound from cuts would also hold with network coding,
so it lies well under the best trees.

With several MCS the dives round less well, most of all where volumes are small beside the rates. If blocks, a static
MCS or fractional rates refuse the rounded plans, the simplex method takes over, which is slow at this size.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mhwn_dsl import Algorithm, Clock, Run, colgen
from mhwn_dsl.colgen import SHARES, Improvement, Overlap, RegionBounds, Relaxation, Stage
from mhwn_dsl.solver import Bools, Floats
from mhwn_models.algorithms.demand_rounding import dive_on_demands
from mhwn_models.algorithms.far_destinations import FarDestinations
from mhwn_models.algorithms.first_plan import allowed_routes, prove_by_busiest_node, quick_flows, quick_schedule
from mhwn_models.algorithms.routing import Router
from mhwn_models.algorithms.tree_rounding import PathRounding, TreeRounding
from mhwn_models.columns.demands import DemandRows, demands_on, row_count
from mhwn_models.columns.regions import distances_from_centres
from mhwn_models.columns.trees import TreeRows, tree_program
from mhwn_models.kernels.routes.trees import routes_of, trees_of
from mhwn_models.kernels.slots.compatible_set import CompatibleSet
from mhwn_models.reformulate.trees import AsTrees
from mhwn_models.schedules.entries import StreamLoad
from mhwn_models.schedules.first_schedule import loads_of
from mhwn_models.schedules.packing import drop_slots
from mhwn_models.schedules.reading import incumbent_entries, incumbent_sets, known_sets
from mhwn_models.structure import Structure


@dataclass(frozen=True)
class _InStages(Algorithm):
    stages: tuple[Stage, ...]
    most_by_simplex: int = 250
    most_exact_rows: int = 400
    kept_sets: int = 500

    def _demand_rows(
        self, run: Run, uses: Bools, lengths: Mapping[CompatibleSet, float], loads: Sequence[StreamLoad] | None = None
    ) -> DemandRows | None:
        """Build the master over the demands of some routes, unless the blocks do not allow one that is fast."""
        if (demands := demands_on(run.problem, uses, loads)) is None:
            return None
        rows = DemandRows(run, uses, demands, approximate=row_count(demands) > self.most_by_simplex)
        if not rows.master.approximate and row_count(demands) > self.most_exact_rows:
            return None
        rows.seed(lengths)
        return rows

    def _solve(
        self,
        rows: DemandRows | TreeRows,
        dive: Callable[[Stage, Clock], bool],
        bound: Callable[[Relaxation, int, Clock], Relaxation] | None = None,
    ) -> bool:
        run = rows.run
        solver = run.notes.get("solver", "the solver")
        run.problem.shared["solvers"] = {"relaxation": "first-order method" if rows.master.approximate else solver}
        proof, found_plans = colgen.solve_in_stages(rows.master, run.tracker, dive, run.clock, self.stages, bound)
        rows.note_costs(proof)
        rows.keep_columns(self.kept_sets)
        return found_plans


@dataclass(frozen=True)
class StagesOnDemands(_InStages):
    """On given routes, generate sets for the shared demands, dive, and bound by region, in stages of rising effort.

    Attributes:
        stages: The parameters of each stage.
        most_by_simplex: The most rows of demands for which the simplex method is the faster one.
        most_exact_rows: The most that it is given where the first-order method cannot be used.
        kept_sets: How many sets go into the pool afterwards.
    """

    stages: tuple[Stage, ...] = (
        Stage(rounds=40, share=0.15, step=3, effort=2),
        Stage(rounds=40, share=0.06, step=5, effort=2),
        Stage(rounds=40, share=0.03, step=8, effort=4),
        Stage(rounds=40, share=0.02, step=12, effort=6),
    )

    def search(self, run: Run) -> bool:
        trees = Structure.of(run.problem).given_trees
        if trees is None or Structure.of(run.problem).plans_retries:
            return False
        first = dict.fromkeys(known_sets(run), 0.0)
        drop_slots(run, incumbent_entries(run), trees, run.clock.part(SHARES.side_step))
        rows = self._demand_rows(run, trees, first | incumbent_sets(run))
        return rows is not None and self._solve(rows, partial(dive_on_demands, rows))


@dataclass(frozen=True)
class StagesOnTrees(_InStages):
    """Generate trees and sets by the first-order method, dive, and bound by region, in stages of rising effort.

    The first attributes are those of `StagesOnDemands`, whose master schedules the trees of each dive.

    Attributes:
        most_destinations: The most that a stream may need if the trees of this master are to give the bound.
        far_destinations: For the bound where some stream needs more.
        cover: The number of overlapping regions that a node lies in, on average.
        most_regions: The most such regions.
        overlap: For the bound by those regions. Their radius is a number of nodes.
        exchanging: For the search among the integer variables that link the streams, such as relay sites.
        least_share: The share of a stream that a link needs in the relaxation to be tried in that search.
    """

    stages: tuple[Stage, ...] = (
        Stage(rounds=60, share=0.25, step=3, effort=1),
        Stage(rounds=80, share=0.08, step=6, effort=2),
        Stage(rounds=60, share=0.04, step=8, effort=2),
        Stage(rounds=60, share=0.02, step=14, effort=4),
    )
    most_destinations: int = 11
    far_destinations: FarDestinations = FarDestinations()
    cover: float = 2.0
    most_regions: int = 24
    overlap: Overlap = Overlap()
    exchanging: Improvement = Improvement(rounds=40, patience=3)
    least_share: float = 0.03

    def search(self, run: Run) -> bool:
        return self._search(run, self._dive)

    def _search(self, run: Run, dive: Callable[[TreeRows, Stage, Clock], bool]) -> bool:
        if tree_program(run.problem) is None or not (rows := TreeRows(run, approximate=True)).master.approximate:
            return False
        rows.seed(known_sets(run))
        dive = self._dive_on_sites if rows.route_rows.linking_variables else dive
        if run.network.reach.max() > self.most_destinations and FarDestinations.suit(run.problem):
            return self._solve(rows, partial(dive, rows), self.far_destinations.bound_for(rows))
        bound = RegionBounds(rows.master, run.tracker, partial(self._distances, rows), self.overlap)
        return self._solve(rows, partial(dive, rows), bound)

    def _distances(self, rows: TreeRows, relaxed: Relaxation) -> Floats:
        """Lay overlapping regions over the links for which the `relaxed` solution pays the most."""
        network = rows.network
        price = rows.master.place_prices(np.asarray(relaxed.duals))
        load = network.volume @ rows.shares(np.asarray(relaxed.values))
        paid = load * [price.get(link, 0.0) for link in range(len(load))]
        count = math.ceil(self.cover * len(network.nodes) / self.overlap.radius)
        return distances_from_centres(network, paid, self.overlap.radius, min(count, self.most_regions))

    def _dive(self, rows: TreeRows, stage: Stage, clock: Clock) -> bool:
        """Choose the trees, and then the slots. Return False if the blocks turn such plans down."""
        run = rows.run
        if (found := TreeRounding(rows, stage).dive(clock.part(SHARES.main_stage))) is None:
            return True
        uses = routes_of(run.network, found[0])
        quick_schedule(run, uses)
        return self._schedule(run, self._demand_rows(run, uses, rows.master.chosen(rows.sets, found[1])), stage, clock)

    def _schedule(self, run: Run, fixed: DemandRows | None, stage: Stage, clock: Clock) -> bool:
        if fixed is None:
            return False
        colgen.relax(fixed.master, fixed.run.tracker, clock, stage.relaxing(3 * stage.step))
        return dive_on_demands(fixed, replace(stage, share=stage.share / 2, step=stage.step * 3 // 2), clock, run)

    def _dive_on_sites(self, rows: TreeRows, stage: Stage, clock: Clock) -> bool:
        """Change a few of the variables that link the streams at a time. A MIP settles them if there is no plan."""
        run = rows.run
        tracker = run.tracker
        if tracker.best is None:
            values = colgen.relax(rows.master, tracker, clock, stage.diving).values
            near = None if values is None else rows.shares(values)
            if (uses := allowed_routes(run, clock.part(SHARES.heuristic), near)) is not None:
                quick_schedule(run, uses)
        if tracker.best is not None:
            with run.within(clock):
                colgen.iterate(partial(self._exchange_sites, rows, stage), tracker, clock, self.exchanging)
        return tracker.best is not None

    def _exchange_sites(self, rows: TreeRows, stage: Stage, number: int) -> None:
        """Dive on the links that the incumbent's sites leave open, and those of a relaxation that keeps most sites."""
        run = rows.run
        uses = run.tracker.best.uses
        with rows.master.restoring_bounds():
            if number:  # the first is free to change them all
                rows.keep_linking(trees_of(uses), int(run.random.integers(*TreeRounding.freed, endpoint=True)))
            values = colgen.relax(rows.master, run.tracker, run.clock, stage.relaxing(3 * stage.step)).values
        if values is not None:
            run.pool["trees"] = [*trees_of(uses), *rows.master.chosen(rows.trees, values, above=self.least_share)]
            links = rows.route_rows.links_within(uses) | (rows.shares(values) > self.least_share)
            router = Router(run, list(incumbent_sets(run)), links=links)
            router.near.value = run.tracker.objective
            router.near.search(self.exchanging.rounds, run.clock)


@dataclass(frozen=True)
class StagesOnPaths(StagesOnTrees):
    """Solve a mesh as trees to one destination, in stages whose dives deal each stream's packets to several paths."""

    def search(self, run: Run) -> bool:
        solved = False

        def on_trees(side: Run) -> None:
            nonlocal solved
            prove_by_busiest_node(side)
            solved = self._search(side, partial(self._dive_on_paths, run))

        AsTrees(on_trees).search(run)
        return solved

    def _dive_on_paths(self, mesh: Run, rows: TreeRows, stage: Stage, clock: Clock) -> bool:
        """Submit a plan to the run on the `mesh`, since no plan on trees can divide a stream."""
        run = rows.run
        rounding = PathRounding(rows, stage)
        part = clock.part(SHARES.main_stage)
        if (values := colgen.dive(rows.master, run.tracker, lambda *_: None, part, rounding=rounding)) is None:
            return True
        carried = rounding.carried()
        quick_flows(mesh, carried, clock)
        fixed = self._demand_rows(run, carried > 0, rows.master.chosen(rows.sets, values), loads_of(carried))
        if not self._schedule(mesh, fixed, stage, clock):
            return self._dive(rows, stage, clock)
        if run.tracker.best is not None:  # the stages end once the bound meets the mesh's incumbent
            run.tracker.offer(mesh.tracker.objective, run.tracker.best)
        return True
