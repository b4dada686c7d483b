"""Free routing: bound the frame with the tree master, and let it choose trees that are then scheduled exactly."""

from __future__ import annotations

import math
from collections.abc import Sequence

from mhwn_dsl import Clock, Job, colgen
from mhwn_dsl.colgen import SHARES, Improvement, Master, Relaxation, Rules
from mhwn_dsl.solver import Bools, Floats, Search
from mhwn_models.pricing.compatible_set import CompatibleSet
from mhwn_models.problems.multicast.blocks import flow_trees
from mhwn_models.problems.multicast.loads import LoadedSets, loads_master
from mhwn_models.problems.multicast.reformulations import whole_broadcasts
from mhwn_models.problems.multicast.start import quick_schedule
from mhwn_models.problems.multicast.tree_master import TreeMaster
from mhwn_models.problems.multicast.tree_rounding import choose_trees, most_used, routes_of
from mhwn_models.routing.trees import Tree

SCHEDULING = Rules(proves=False, cheap=True, stall=6, dives=1, nodes=20)
ROUGHLY = Rules(proves=False, cheap=True, stall=2, tail=0.01, dives=1, nodes=0)
FIRST_ROUNDS = (15, 30, math.inf)  # of the first relaxation, with a quick plan after each stretch
FIRST_GAP = 0.03
IMPROVEMENT = Improvement(mip_size=60_000)
MOST_FORWARDERS = 600  # pairs of stream and node that branching can cope with
MOST_FLOWS = 30_000  # in the MIP that closes the gap


def schedule_routes(
    job: Job, uses: Bools, sets: Sequence[CompatibleSet], clock: Clock, rules: Rules = SCHEDULING
) -> None:
    """The declared master, with these routes fixed."""
    if job.tracker.best is None:
        quick_schedule(job, uses)
    master, accept = loads_master(
        job, job.frame(whole=True, without=[flow_trees]), LoadedSets(job), sets, {"uses": uses}
    )
    colgen.solve(master, job.tracker, accept, clock, rules)


class Router:
    """With `links`, by stream and link, it keeps to those and can only `reroute`."""

    def __init__(self, job: Job, sets: Sequence[CompatibleSet], links: Bools | None = None) -> None:
        self.job = job
        self.tracker = job.tracker
        self.network = job.network
        self.master = TreeMaster(job, links=links)
        self.master.seed(sets)
        self.current: list[Tree] = []
        self.value = math.inf  # of the master on the current trees
        self.scheduled: set[tuple[Tree, ...]] = set()

    def solve(self, clock: Clock) -> tuple[TreeMaster, Relaxation]:
        """A rough bound, a first plan, the full bound; then branching and re-routing while either pays."""
        tracker = self.tracker
        root = self._rough_root(clock)
        self.reroute(1, clock)
        if not (tracker.converged or root.converged):
            fine = colgen.solve_root(self.master, tracker, clock.part(SHARES.side_step), Rules())
            root = max(root, fine, key=lambda found: found.bound)
        proof = self.master, root
        if not tracker.converged and self.network.may_send.sum() <= MOST_FORWARDERS:
            self.master = self.master.refined()
        branching = colgen.Branching(self.master, tracker, lambda clock: self.choose([], clock))

        def step(iteration: int) -> None:
            # Trees whose relaxation already meets the bound leave rounding as the only thing to gain.
            rounding = tracker.rounded(self.value) < tracker.objective
            self.reroute(IMPROVEMENT.rounds // (8 if rounding else 1), clock)
            branching.run(IMPROVEMENT.rounds // (1 if rounding else 4), clock)
            if rounding and not tracker.converged:
                self.choose_by_mip(clock)
            if iteration == 1 and not tracker.converged:
                self._close_gap(*proof, clock.part(SHARES.side_step))

        colgen.iterate(step, tracker, clock, IMPROVEMENT)
        self.master.keep_columns()
        return proof

    def reroute(self, rounds: int, clock: Clock) -> None:
        """Free a few streams at a time and choose their trees anew, for about this many rounds."""
        random = self.job.random
        streams = len(self.network.streams)
        for _ in self.tracker.for_rounds(rounds, clock):
            count = streams if not self.current or random.random() < 0.05 else random.integers(2, 6)
            freed = set(random.permutation(streams)[:count].tolist())
            self.choose([tree for tree in self.current if tree.stream not in freed], clock)

    def choose(self, kept: list[Tree], clock: Clock) -> None:
        """Dive for the other streams' trees, and schedule them if they are promising."""
        master = self.master
        if (found := choose_trees(master, clock, kept, self.value if kept else math.inf)) is None:
            return
        trees, values = found
        value = master.objective(values)
        if value <= self.value + 1e-6:
            self.current = trees
            self.value = value
        if self.is_promising(value) and tuple(trees) not in self.scheduled:
            self.scheduled.add(tuple(trees))
            self.schedule(trees, list(master.chosen(master.sets, values)), clock)

    def choose_by_mip(self, clock: Clock) -> None:
        """Choose trees and whole slots together, from the columns at hand."""

        def accept(master: Master, values: Floats) -> None:
            if self.tracker.improves(master.objective(values)):
                self.schedule(most_used(self.master, values), list(master.chosen(self.master.sets, values)), clock)

        if self.master.size <= IMPROVEMENT.mip_size:
            colgen.restricted_mip(self.master, self.tracker, accept, clock, Search(nodes=100))

    def is_promising(self, value: float) -> bool:
        return self.tracker.improves(value)

    def schedule(self, trees: list[Tree], sets: list[CompatibleSet], clock: Clock, rules: Rules = SCHEDULING) -> None:
        schedule_routes(self.job, routes_of(self.master, trees), sets, clock, rules)

    def _rough_root(self, clock: Clock) -> Relaxation:
        master = self.master
        for rounds in FIRST_ROUNDS:
            root = colgen.solve_root(
                master, self.tracker, clock.part(SHARES.first_pass), Rules(within=FIRST_GAP, rounds=rounds)
            )
            if root.converged or self.tracker.converged or root.value - root.bound < FIRST_GAP * abs(root.value):
                break
            if root.values is not None:
                self.schedule(
                    most_used(master, root.values), list(master.chosen(master.sets, root.values)), clock, ROUGHLY
                )
        return root

    def _close_gap(self, relaxed: TreeMaster, root: Relaxation, clock: Clock) -> None:
        """Where the sets that a better frame could hold are few, solve the declared model over all of them."""
        job = self.job
        too_large = self.network.destination.sum() * len(self.network.tail) > MOST_FLOWS
        if job.options.get("routing") == "split" or root.prices is None or too_large:
            return
        if (sets := relaxed.sets.listing(root.prices, colgen.allowance(root, self.tracker), clock)) is not None:
            master, accept = loads_master(job, job.frame(whole=True, more=[whole_broadcasts]), LoadedSets(job), sets)
            colgen.prove_by_mip(master, self.tracker, accept, clock)
