"""A bound for streams that have too many destinations for an exact search of the cheapest tree.

A tree to all destinations holds a tree to some of them, so leaving destinations out relaxes the problem. A few that
lie far apart, at the prices of the relaxation, keep most of a tree's cost.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mhwn_dsl import Clock, Kind, Problem, Reformulation, Run, Scenario, colgen
from mhwn_dsl.colgen import SHARES, Regions, Relaxation, Rules
from mhwn_dsl.solver import Floats
from mhwn_models.algorithms.first_plan import FirstPlan
from mhwn_models.columns.trees import TreeRows
from mhwn_models.reformulate.trees import without_added_blocks
from mhwn_models.schedules.reading import known_sets
from mhwn_models.structure import Structure

TIED_TO_GOALS = {"tree", "candidates", "reach"}


@dataclass(frozen=True)
class FarDestinations:
    """The parameters of that bound.

    Attributes:
        count: The number of destinations that each stream keeps.
        relaxing: For the column generation on those.
        regions: For the bound by region.
    """

    count: int = 8
    relaxing: Rules = Rules.heuristic(rounds=60)
    regions: Regions = Regions(least_value=0.7, slight=0.005, tries=3, repeats=2)

    @staticmethod
    def suit(problem: Problem) -> bool:
        """Whether each schedule of a `problem` is sure to serve fewer destinations too, under its built-in blocks."""
        structure = Structure.of(problem)
        if problem.foreign_slot_blocks or any(structure.candidates) or not structure.flow_block:
            return False
        reaches_all = (problem.network.reach == problem.network.destination.sum(axis=1)).all()
        return bool(reaches_all) and structure.carries_volumes and structure.minimises_length

    def bound_for(self, rows: TreeRows) -> Callable[[Relaxation, int, Clock], Relaxation]:
        """Return the step that bounds the stages on these `rows`. It leaves the first stage's time to the plans."""
        run = rows.run
        value = np.inf  # of the relaxation, when it was last solved

        def prove(side: Run, level: int) -> None:
            nonlocal value
            FirstPlan()(side)
            few = TreeRows(side, approximate=True)
            few.seed(known_sets(side))
            relaxed = colgen.relax(few.master, side.tracker, side.clock.part(SHARES.first_pass), self.relaxing)
            if (value := relaxed.value) > run.tracker.bound and few.master.approximate:
                least = max(self.regions.least_value, run.tracker.bound / value)
                regions = replace(self.regions, level=level, least_value=least)
                colgen.bound_by_regions(few.master, side.tracker, side.clock, relaxed, regions)

        def bound(relaxed: Relaxation, level: int, clock: Clock) -> Relaxation:
            if level > 1 and value > run.tracker.bound and relaxed.duals is not None:
                with run.within(clock):
                    run.solve(self.reformulation(rows, relaxed.duals), lambda side: prove(side, level - 1))
            return Relaxation()

        return bound

    def reformulation(self, rows: TreeRows, duals: Floats) -> Reformulation:
        """Return the relaxation that keeps the destinations which cost the most at the `duals` of these `rows`."""
        network = rows.network
        costs, _ = rows.meeting.tree_costs(rows.master, rows.master.prices(duals))
        alike = defaultdict(list)
        for stream, goals in enumerate(network.destination):
            alike[goals.tobytes()].append(stream)
        data = rows.problem.scenario.to_dict()
        for streams in alike.values():
            kept = [network.nodes[goal] for goal in rows.trees.search.most_expensive_goals(costs, streams, self.count)]
            for stream in streams:
                own = data["streams"][stream]
                data["streams"][stream] = {key: own[key] for key in own.keys() - TIED_TO_GOALS} | {"destinations": kept}
        scenario = Scenario.from_dict(data).with_links(network.linked)
        fewer = without_added_blocks(rows.problem).replaced(scenario=scenario)
        return Reformulation(fewer, Kind.RELAXATION, slots=None, returns_plans=False)
