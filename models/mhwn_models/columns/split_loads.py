"""Multipath: the rows for a stream whose volume is divided over several trees.

Different trees carry different data, so they never share a load. That is the strong form (8.4) of the thesis with
fractional tree variables. Relaxing the links' variables instead, as its section 10.2 suggests, cannot be scheduled.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mhwn_dsl import Run
from mhwn_dsl.colgen import Column, Master, Prices, Row, Supply
from mhwn_dsl.solver import Floats
from mhwn_models.columns.loads import LOADS, Capacity, Load, LoadRows
from mhwn_models.kernels.routes.trees import Tree, routes_of
from mhwn_models.kernels.slots.compatible_set import ANY_STREAM, CompatibleSet
from mhwn_models.kernels.slots.dual_values import DualValues, by_stream
from mhwn_models.schedules.entries import Parts, carrying, offer_leanest

LEAST_AMOUNT = 1e-7


class SplitLoadRows(LoadRows):
    """Loads that belong to some `trees` instead of streams. A tree's column is the amount that it carries.

    The master is built at once, for a `run` and from some first `sets`.
    """

    def __init__(self, run: Run, trees: Sequence[Tree], sets: Sequence[CompatibleSet]) -> None:
        self.trees = trees
        self.streams = np.array([tree.stream for tree in trees])
        self.on_tree = routes_of(run.network, trees)
        super().__init__(run, self.on_tree.max(axis=0))
        master = self.open(run.problem.frame(whole=True), LOADS | {"uses": Supply.AT_LEAST})
        cells = [(part, link) for part, tree in enumerate(trees) for link in sorted(tree.links)]
        volumes = [Row(stream, {}, volume, volume, lasting=True) for stream, volume in enumerate(self.network.volume)]
        master.add_rows([*volumes, *(Row(cell, lasting=True) for cell in cells)])
        self.covering = np.zeros(self.on_tree.shape, np.int64)  # the row for each link of each tree
        self.covering[self.on_tree] = [master.row_labels[cell] for cell in cells]
        master.add(self.sets, trees)
        master.add(self.sets, sets)

    def dual_values(self, prices: Prices) -> DualValues:
        return by_stream(self.network, prices, self.streams, prices.duals[self.covering] * self.on_tree)

    def columns(self, keys: Sequence[Any]) -> Iterator[Column]:
        yield from super().columns([key for key in keys if not isinstance(key, Tree)])
        for tree in (key for key in keys if isinstance(key, Tree)):
            covering = self.covering[self.trees.index(tree), list(tree.links)].tolist()
            share = 1 / self.network.volume[tree.stream]
            uses = {tree.stream * len(self.network.tail) + link: share for link in tree.links}
            rows = dict.fromkeys(covering, -1.0) | {self.master.row_labels[tree.stream]: 1.0}
            yield Column(tree, {"uses": uses}, rows, integer=self.whole, lasting=True)

    def loads(self, capacities: Sequence[Capacity]) -> Iterator[Column]:
        for capacity in capacities:
            for part, tree in enumerate(self.trees):
                if (links := tree.links & capacity.links) and capacity.stream in (ANY_STREAM, tree.stream):
                    rows = dict.fromkeys(self.covering[part, list(links)].tolist(), 1.0)
                    rows[self.master.row_labels[capacity]] = -1.0
                    supplies = self.load_supplies(tree.stream, capacity.node, links)
                    yield Column(Load(part, capacity), supplies, rows, integer=self.whole, lasting=True)

    def accept(self, master: Master, values: Floats) -> None:
        amounts = values[[master.labels[self.sets][tree] for tree in self.trees]]
        amounts = np.round(amounts) if self.whole else amounts * (amounts > LEAST_AMOUNT)
        if master.objective(values) < self.run.tracker.objective:
            routes = ((self.streams == np.arange(len(self.network.streams))[:, None]) & (amounts > 0)) @ self.on_tree
            entries = carrying(self.entries(values), self.on_tree * amounts[:, None])
            offer_leanest(self.run, [(entries, routes)], parts=Parts(self.streams, amounts))
