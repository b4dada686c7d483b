"""Multipath: a stream's volume is divided over several trees.

Different trees carry different data, so they never share a load. That is the strong form (8.4) of the thesis with
fractional tree variables. Relaxing the links' variables instead, as its section 10.2 suggests, cannot be scheduled.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from mhwn_dsl import Clock, Job, colgen
from mhwn_dsl.colgen import Column, Master, Prices, Row, Rules, Supply
from mhwn_dsl.solver import Floats
from mhwn_models.pricing.compatible_set import ANY_STREAM, CompatibleSet
from mhwn_models.pricing.dual_values import DualValues, by_stream
from mhwn_models.problems.multicast.loads import Capacity, Load, LoadedSets
from mhwn_models.problems.multicast.router import SCHEDULING, Router
from mhwn_models.problems.multicast.submitting import submit_split
from mhwn_models.problems.multicast.tree_rounding import CHOOSING
from mhwn_models.routing.trees import Tree, mask
from mhwn_models.schedules.entries import Parts

EPSILON = 1e-7
OTHERS = 3  # further trees for each stream, which may round better


class Splitter(Router):
    """Each choice of single trees is scheduled together with the trees that the relaxation mixes."""

    def __init__(self, job: Job, sets: Sequence[CompatibleSet]) -> None:
        super().__init__(job, sets)
        self.mixed: list[Tree] = []
        self.mixing: list[CompatibleSet] = []

    def choose(self, kept: list[Tree], clock: Clock) -> None:
        master = self.master
        values = colgen.relax(master, self.tracker, clock, CHOOSING).values
        self.mixed = [] if values is None else list(master.chosen(master.trees, values))
        known = list(master.labels[master.trees])
        self.mixed += [
            known[at] for at in self.job.random.permutation(len(known))[: OTHERS * len(self.network.streams)]
        ]
        self.scheduled.clear()  # the mixture is new
        self.mixing = [] if values is None else list(master.chosen(master.sets, values))
        super().choose(kept, clock)

    def choose_by_mip(self, clock: Clock) -> None:
        self.choose([], clock)

    def is_promising(self, value: float) -> bool:
        return True  # the mixture may be better than the single trees' value

    def schedule(self, trees: list[Tree], sets: list[CompatibleSet], clock: Clock, rules: Rules = SCHEDULING) -> None:
        # Every part of a stream must get to the same destinations.
        goals = {tree.stream: self._goals(tree) for tree in trees}
        pool = list(dict.fromkeys([*trees, *(tree for tree in self.mixed if self._goals(tree) == goals[tree.stream])]))
        family = _SplitLoads(self.job, pool)
        master = Master(
            self.job.frame(whole=True), self.job.engine, [family], family.supplied | {"uses": Supply.AT_LEAST}
        )
        family.add_trees(master)
        master.add(family, [*sets, *self.mixing])
        colgen.solve(master, self.tracker, family.accept, clock, rules)

    def _goals(self, tree: Tree) -> set[int]:
        return {
            node for node in self.network.head[list(tree.links)].tolist() if self.network.destination[tree.stream, node]
        }


class _SplitLoads(LoadedSets):
    """Loads belong to trees instead of streams. A tree's column is the amount that it carries."""

    def __init__(self, job: Job, trees: Sequence[Tree]) -> None:
        self.trees = trees
        self.streams = np.array([tree.stream for tree in trees])
        self.on_tree = np.array([mask(job.network, tree.links) for tree in trees])
        self.rows = np.zeros(self.on_tree.shape, np.int64)  # that cover each tree's links
        super().__init__(job, self.on_tree.max(axis=0))

    def add_trees(self, master: Master) -> None:
        cells = [(part, link) for part, tree in enumerate(self.trees) for link in sorted(tree.links)]
        volumes = [
            Row(stream, lower=volume, upper=volume, lasting=True) for stream, volume in enumerate(self.network.volume)
        ]
        master.add_rows([*volumes, *(Row(cell, lasting=True) for cell in cells)])
        self.rows[self.on_tree] = [master.row_labels[cell] for cell in cells]
        master.add(self, self.trees)

    def dual_values(self, prices: Prices) -> DualValues:
        return by_stream(self.network, prices, self.streams, prices.duals[self.rows] * self.on_tree)

    def columns(self, master: Master, keys: Sequence[CompatibleSet | Tree]) -> Iterator[Column]:
        yield from super().columns(master, [key for key in keys if not isinstance(key, Tree)])
        for tree in (key for key in keys if isinstance(key, Tree)):
            covering = self.rows[self.trees.index(tree), list(tree.links)].tolist()
            share = 1 / self.network.volume[tree.stream]
            uses = {tree.stream * len(self.network.tail) + link: share for link in tree.links}
            rows = dict.fromkeys(covering, -1.0) | {master.row_labels[tree.stream]: 1.0}
            yield Column(tree, {"uses": uses}, rows, integer=self.whole, lasting=True)

    def loads(self, master: Master, capacities: Sequence[Capacity]) -> Iterator[Column]:
        for capacity in capacities:
            for part, tree in enumerate(self.trees):
                if (links := tree.links & capacity.links) and capacity.stream in (ANY_STREAM, tree.stream):
                    rows = dict.fromkeys(self.rows[part, list(links)].tolist(), 1.0) | {
                        master.row_labels[capacity]: -1.0
                    }
                    supplies = self.load_supplies(tree.stream, capacity.node, links)
                    yield Column(Load(part, capacity), supplies, rows, integer=self.whole, lasting=True)

    def accept(self, master: Master, values: Floats) -> None:
        amounts = values[[master.labels[self][tree] for tree in self.trees]]
        amounts = np.round(amounts) if self.whole else amounts * (amounts > EPSILON)
        if master.objective(values) < self.job.tracker.objective:
            submit_split(self.job, self.entries(master, values), self.on_tree, Parts(self.streams, amounts))
