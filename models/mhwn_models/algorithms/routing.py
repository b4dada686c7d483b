"""Free routing: bound the frame with the master over trees, and let it choose trees that are then scheduled exactly.

The papers' flow relaxation is weak, because one broadcast pays for many fractional links. This master is a
Dantzig-Wolfe decomposition by stream. A column is a whole route, with values for the other variables of its stream.
Routes and slots meet in the rows of receiver sets, which are added on demand. Such a row takes a set of one node's
links. The data that the slots send over that set must be at least the volume of the routes that use it. All streams
share these rows, so the master stays small.

A dive first fixes the integer variables that link the streams, such as relay sites, and then one route for each stream.
The master of the declared blocks schedules those routes exactly. A few streams at a time are then routed again.
Branching raises the bound, first on the linking variables and then on airtimes and forwarding nodes.

If this master cannot hold a user's rows on routes, or such rows link the routes of a small network, cliques take the
place of the slots for a while. Links that conflict in pairs must take turns within the frame. That relaxation needs no
pricing, and gives a bound and routes that the rows allow. Under aggregation the routes do not decide the load, so each
sender is scheduled once, to any listener nearer to the destination, and cuts give the bound.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from mhwn_dsl import Algorithm, Clock, Run, colgen
from mhwn_dsl.colgen import SHARES, Improvement, Master, Neighbourhood, Relaxation, Rules
from mhwn_dsl.solver import Bools, Floats, Search
from mhwn_models.algorithms.declared import ScheduleRoutes
from mhwn_models.algorithms.tree_rounding import TreeRounding
from mhwn_models.columns.blocks import whole_broadcasts
from mhwn_models.columns.loads import LoadRows, declared_program
from mhwn_models.columns.split_loads import SplitLoadRows
from mhwn_models.columns.trees import TreeRows, tree_program
from mhwn_models.kernels.routes.trees import Tree, routes_of
from mhwn_models.kernels.slots.compatible_set import CompatibleSet
from mhwn_models.schedules.reading import known_sets
from mhwn_models.structure import Structure


@dataclass(frozen=True)
class Route(Algorithm):
    """Generate trees and sets by the simplex method, dive for the trees, and then re-route and branch in turns.

    Attributes:
        first_rounds: The stretches of the first relaxation, after each of which a quick plan is made.
        first_gap: The distance from its bound at which that relaxation is good enough.
        scheduling: For the schedule of each choice of trees.
        quick_scheduling: For those quick plans.
        improvement: For the turns of re-routing and branching.
        most_forwarders: The most pairs of stream and node for which forwarding is branched on.
        most_flows: The most flow variables in the MIP that closes the gap.
        other_trees: For split streams, how many further trees of each stream are scheduled with the chosen ones.
    """

    first_rounds: tuple[float, ...] = (15, 30, math.inf)
    first_gap: float = 0.03
    scheduling: Rules = ScheduleRoutes.rules
    quick_scheduling: Rules = Rules(proves=False, cheap=True, stall=2, tail=0.01, dives=1, nodes=0)
    improvement: Improvement = Improvement(mip_size=60_000)
    most_forwarders: int = 600
    most_flows: int = 30_000
    other_trees: int = 3

    def search(self, run: Run) -> bool:
        if tree_program(run.problem) is None:
            return False
        Router(run, known_sets(run), self).solve(run.clock)
        return True


class Router:
    """The state of `Route`.

    Args:
        run: The search.
        sets: The first compatible sets.
        parameters: Those of the search.
        links: If given, the links that each stream may use. The router can then only dive in `near`.

    Attributes:
        rows: The master over trees.
        near: The search around the best trees.
    """

    def __init__(
        self, run: Run, sets: Sequence[CompatibleSet], parameters: Route = Route(), links: Bools | None = None
    ) -> None:
        self.run = run
        self.tracker = run.tracker
        self.parameters = parameters
        self.splits = Structure.of(run.problem).splits_streams
        self.scheduled: set[tuple[Tree, ...]] = set()
        self._use(TreeRows(run, links=links))
        self.rows.seed(sets)

    def _use(self, rows: TreeRows) -> None:
        self.rows = rows
        self.near = Neighbourhood(rows.master, self.tracker, self._accept_trees, TreeRounding(rows))

    def solve(self, clock: Clock) -> None:
        """Get a rough bound, a first plan and the full bound. Then improve while that pays, or the `clock` lasts."""
        tracker = self.tracker
        parameters = self.parameters
        rounds = parameters.improvement.rounds
        relaxed = self.rows
        root = self._rough_root(clock)
        self.near.search(1, clock)
        if not (tracker.converged or root.converged):
            fine = colgen.solve_root(relaxed.master, tracker, clock.part(SHARES.side_step), Rules())
            root = max(root, fine, key=lambda found: found.bound)
        if not tracker.converged and self.run.network.may_send.sum() <= parameters.most_forwarders:
            best = self.near.current, self.near.value
            self._use(relaxed.with_branching())
            self.near.current, self.near.value = best
        branching = colgen.Branching(self.rows.master, tracker, self.near.dive, first=self.rows.linking_labels)

        def step(iteration: int) -> None:
            # Trees whose relaxation already meets the bound leave rounding as the only thing to gain.
            rounding = tracker.rounded(self.near.value) < tracker.objective
            self.near.search(rounds // (8 if rounding else 1), clock)
            if self.splits and self.near.current is None:  # the blocks may allow a mixture, but no single trees
                self._schedule_mixture(clock)
            branching.run(rounds // (1 if rounding else 4), clock)
            if rounding and not tracker.converged:
                self._choose_by_mip(clock)
            if iteration == 1 and not tracker.converged:
                self._close_gap(relaxed, root, clock.part(SHARES.side_step))

        colgen.iterate(step, tracker, clock, parameters.improvement)
        self.rows.keep_columns()
        relaxed.note_costs(root)

    def _rough_root(self, clock: Clock) -> Relaxation:
        gap = self.parameters.first_gap
        for rounds in self.parameters.first_rounds:
            rules = Rules(within=gap, rounds=rounds)
            root = colgen.solve_root(self.rows.master, self.tracker, clock.part(SHARES.first_pass), rules)
            if root.converged or self.tracker.converged or root.value - root.bound < gap * abs(root.value):
                break
            if root.values is not None:
                self._schedule(self.rows.most_used(root.values), root.values, self.parameters.quick_scheduling)
        return root

    def _accept_trees(self, master: Master, values: Floats) -> None:
        """Schedule the trees of a dive, if they are new and promising. A mixture may beat the value of single trees."""
        trees = tuple(self.near.last)
        if self.splits or (self.tracker.improves(master.objective(values)) and trees not in self.scheduled):
            self.scheduled.add(trees)
            self._schedule(trees, values, self.parameters.scheduling, mixing=self.splits)

    def _schedule_mixture(self, clock: Clock) -> None:
        values = colgen.relax(self.rows.master, self.tracker, clock, TreeRounding.rules).values
        if values is not None:
            self._schedule(self.rows.most_used(values), values, self.parameters.scheduling, mixing=True)

    def _choose_by_mip(self, clock: Clock) -> None:
        """Choose trees and whole slots together, from the columns at hand."""

        def accept(master: Master, values: Floats) -> None:
            if self.tracker.improves(master.objective(values)):
                self._schedule(self.rows.most_used(values), values, self.parameters.scheduling)

        if self.splits:
            self.near.dive(clock)
        elif self.rows.master.size <= self.parameters.improvement.mip_size:
            colgen.restricted_mip(self.rows.master, self.tracker, accept, clock, Search(nodes=100))

    def _schedule(self, trees: Sequence[Tree], values: Floats, rules: Rules, mixing: bool = False) -> None:
        run = self.run
        sets = list(self.rows.master.chosen(self.rows.sets, values))
        if not self.splits:
            ScheduleRoutes(rules).schedule(run, routes_of(run.network, trees), sets, run.clock)
            return
        mixed, more_sets = self._mixture() if mixing else ([], [])
        goals = {tree.stream: self._goals(tree) for tree in trees}  # all parts of a stream must reach the same ones
        pool = dict.fromkeys([*trees, *(tree for tree in mixed if self._goals(tree) == goals[tree.stream])])
        rows = SplitLoadRows(run, list(pool), [*sets, *more_sets])
        colgen.solve(rows.master, self.tracker, rows.accept, run.clock, rules)

    def _mixture(self) -> tuple[list[Tree], list[CompatibleSet]]:
        """Return the trees that the relaxation mixes, with a few others that may round better, and its sets."""
        rows = self.rows
        values = colgen.relax(rows.master, self.tracker, self.run.clock, TreeRounding.rules).values
        known = list(rows.master.labels[rows.trees])
        count = self.parameters.other_trees * len(rows.network.streams)
        others = [known[at] for at in self.run.random.permutation(len(known))[:count]]
        if values is None:
            return others, []
        return [*rows.master.chosen(rows.trees, values), *others], list(rows.master.chosen(rows.sets, values))

    def _goals(self, tree: Tree) -> set[int]:
        network = self.run.network
        return {node for node in network.head[list(tree.links)].tolist() if network.destination[tree.stream, node]}

    def _close_gap(self, relaxed: TreeRows, root: Relaxation, clock: Clock) -> None:
        """Where the sets that a better frame could hold are few, solve the declared model over all of them."""
        network = self.run.network
        if (
            self.splits
            or root.prices is None
            or network.destination.sum() * len(network.tail) > self.parameters.most_flows
        ):
            return
        if (sets := relaxed.sets.listing(root.prices, colgen.allowance(root, self.tracker), clock)) is not None:
            structure = Structure.of(self.run.problem)
            more = [whole_broadcasts] if structure.flow_block and structure.carries_volumes else []
            rows = LoadRows(self.run).over(declared_program(self.run.problem, more), sets)
            colgen.prove_by_mip(rows.master, self.tracker, rows.accept, clock)
