"""The masters of a large network, on the driver's first-order method and its bounds by region."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

from mhwn_dsl import Algorithm, Clock, Program, Run, colgen
from mhwn_dsl.colgen import SHARES, Regions, Rules, Stage
from mhwn_dsl.solver import Bools
from mhwn_models.algorithms.demand_rounding import dive_on_demands
from mhwn_models.algorithms.first_plan import allowed_routes, quick_schedule
from mhwn_models.algorithms.routing import Router
from mhwn_models.algorithms.tree_rounding import TreeRounding
from mhwn_models.columns.blocks import length_program, sources_send
from mhwn_models.columns.cuts import CutRows
from mhwn_models.columns.demands import DemandRows, demands_on, row_count
from mhwn_models.columns.trees import TreeRows, tree_program
from mhwn_models.kernels.routes.trees import certain_destinations, routes_of, trees_of
from mhwn_models.kernels.slots.compatible_set import CompatibleSet
from mhwn_models.schedules.packing import drop_slots
from mhwn_models.schedules.reading import incumbent_entries, incumbent_sets, known_sets
from mhwn_models.structure import Structure


@dataclass(frozen=True)
class _InStages(Algorithm):
    stages: tuple[Stage, ...]
    most_by_simplex: int = 250
    most_exact_rows: int = 400
    kept_sets: int = 500

    def _demand_rows(self, run: Run, uses: Bools, lengths: Mapping[CompatibleSet, float]) -> DemandRows | None:
        """Build the master over the demands of some routes, unless the blocks do not allow one that is fast."""
        if (demands := demands_on(run.problem, uses)) is None:
            return None
        rows = DemandRows(run, uses, demands, approximate=row_count(demands) > self.most_by_simplex)
        if not rows.master.approximate and row_count(demands) > self.most_exact_rows:
            return None
        rows.seed(lengths)
        return rows

    def _solve(self, rows: DemandRows | TreeRows, dive: Callable[[Stage, Clock], bool]) -> bool:
        run = rows.run
        solver = run.notes.get("solver", "the solver")
        run.problem.shared["solvers"] = {"relaxation": "first-order method" if rows.master.approximate else solver}
        proof, found_plans = colgen.solve_in_stages(rows.master, run.tracker, dive, run.clock, self.stages)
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

    The attributes are those of `StagesOnDemands`, whose master schedules the trees of each dive.
    """

    stages: tuple[Stage, ...] = (
        Stage(rounds=60, share=0.25, step=3, effort=1),
        Stage(rounds=80, share=0.08, step=6, effort=2),
        Stage(rounds=60, share=0.04, step=8, effort=2),
        Stage(rounds=60, share=0.02, step=14, effort=4),
    )

    def search(self, run: Run) -> bool:
        if tree_program(run.problem) is None or not (rows := TreeRows(run, approximate=True)).master.approximate:
            return False
        rows.seed(known_sets(run))
        dive = self._dive_on_sites if rows.route_rows.linking_variables else self._dive
        return self._solve(rows, partial(dive, rows))

    def _dive(self, rows: TreeRows, stage: Stage, clock: Clock) -> bool:
        """Choose the trees, and then the slots. Return False if the blocks turn such plans down."""
        run = rows.run
        if (found := TreeRounding(rows, stage).dive(clock.part(SHARES.main_stage))) is None:
            return True
        uses = routes_of(run.network, found[0])
        quick_schedule(run, uses)
        if (fixed := self._demand_rows(run, uses, rows.master.chosen(rows.sets, found[1]))) is None:
            return False
        colgen.relax(fixed.master, run.tracker, clock, stage.relaxing(3 * stage.step))
        return dive_on_demands(fixed, replace(stage, share=stage.share / 2, step=stage.step * 3 // 2), clock)

    def _dive_on_sites(self, rows: TreeRows, stage: Stage, clock: Clock) -> bool:
        """Let a MIP settle the linking variables, and route on the few links that those leave."""
        run = rows.run
        values = colgen.relax(rows.master, run.tracker, clock, stage.diving).values
        if values is None or (uses := allowed_routes(run, clock.part(SHARES.heuristic), rows.shares(values))) is None:
            return run.tracker.best is not None
        sets = [entry.members for entry in quick_schedule(run, uses) or ()]
        run.pool["trees"] = trees_of(uses)
        with run.within(clock):
            Router(run, sets, links=rows.route_rows.links_within(uses)).near.search(stage.rounds, clock)
        return True


@dataclass(frozen=True)
class BoundByCuts(Algorithm):
    """Bound the frame by the cuts that each stream must cross, which needs no search for trees.

    Attributes:
        relaxing: For the column generation.
        regions: For the bound.
        goals_a_round: The number of destinations whose minimum cuts are looked for in one round.
    """

    relaxing: Rules = Rules.heuristic(rounds=40, effort=2)
    regions: Regions = Regions(shrink=0.6, between=1, rounds=12, tries=3, least_value=0.8)
    goals_a_round: int = 15

    def search(self, run: Run) -> bool:
        structure = Structure.of(run.problem)
        if structure.aggregates and structure.minimises_length:
            program: Program | None = length_program(run.problem)
        else:
            program = structure.beyond_routes([sources_send(structure.least_demand)])
        if program is None or not (structure.connects_destinations and certain_destinations(run.network).any()):
            return False
        master = CutRows(run, program, self.goals_a_round).master
        relaxed = colgen.relax(master, run.tracker, run.clock, self.relaxing)
        colgen.bound_by_regions(master, run.tracker, run.clock, relaxed, self.regions)
        return True
