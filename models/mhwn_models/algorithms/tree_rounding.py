"""A dive's rule for free routes: one tree for each stream, the most decided first."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain

import numpy as np

from mhwn_dsl import Clock, colgen
from mhwn_dsl.colgen import Master, Rounding, RoundUp, Rules, Stage
from mhwn_dsl.solver import Floats, Ints
from mhwn_models.columns.trees import TreeRows
from mhwn_models.kernels.routes.trees import Tree, trees_of


class TreeRounding(Rounding):
    """Fixes trees in the master of some `rows`.

    With a `stage`, each step fixes that stage's share of the free streams. Without one, each step fixes a stream that
    is divided among several trees, once the variables that link the streams are whole.

    Attributes:
        freed: The fewest and the most streams whose trees are chosen anew in a neighbourhood.
        restarts: The probability that all of them are.
        by_sites: The probability that it instead keeps all but a few of the variables that link the streams, if any.
    """

    rules = Rules(proves=False, cheap=True, early=False, stall=3, tail=1e-3, smoothing=0.0)
    freed = (2, 5)
    restarts = 0.05
    by_sites = 0.7

    def __init__(self, rows: TreeRows, stage: Stage | None = None) -> None:
        self.rows = rows
        self.master = rows.master
        self.stage = stage
        self.rules = stage.diving if stage else self.rules
        self.chosen: list[Tree] = []
        self._last: Tree | None = None
        self._linking = LinkingRounding(rows.master, rows.run.random, rows.linking_labels)

    def dive(self, clock: Clock) -> tuple[list[Tree], Floats] | None:
        """Return a tree for each stream, and the relaxation's solution on those. Hurry once the `clock` expires."""
        values = colgen.dive(self.master, self.rows.run.tracker, lambda *_: None, clock, ceiling=np.inf, rounding=self)
        if values is None or (trees := self.solution(values)) is None:
            return None
        return trees, values

    def solution(self, values: Floats) -> list[Tree] | None:
        if len(self.chosen) < len(self.rows.network.streams):
            return None
        return sorted(self.chosen, key=lambda tree: tree.stream)

    def keep(self, solution: list[Tree] | None) -> bool:
        random = self.rows.run.random
        self.chosen = []
        count = int(random.integers(*self.freed, endpoint=True))
        if len(self.rows.linking_labels) and (best := self.rows.run.tracker.best) and random.random() < self.by_sites:
            self.rows.keep_linking(solution or trees_of(best.uses), count - 1)
            return True
        if solution and random.random() >= self.restarts:
            freed = set(random.permutation(len(solution))[:count].tolist())
            self._take([tree for tree in solution if tree.stream not in freed])
        return bool(self.chosen)

    def release(self) -> None:
        self.rows.trees.free = set(range(len(self.rows.network.streams)))
        self._last = None
        self._linking.release()

    def fix(self, values: Floats) -> bool:
        free = self.rows.trees.free
        if not free:
            return False
        if self.stage is not None:
            self._take(best := self._most_used(values, max(1, int(self.stage.share * len(free)))))
            return bool(best)
        if self._linking.fix(values):
            self._last = None
            return True
        self._linking.release()
        random = self.rows.run.random
        shares = {tree: x for tree, x in self.master.chosen(self.rows.trees, values).items() if tree.stream in free}
        divided = {tree: share * random.uniform(0.7, 1) for tree, share in shares.items() if share <= 1 - 1e-6}
        ranked = sorted(divided, key=lambda tree: -divided[tree])
        admitted = (tree for tree in ranked if self.rows.route_rows.admits([*self.chosen, tree]))
        self._last = next(admitted, next(iter(ranked), None))
        self._take([self._last] if self._last else list(shares))
        return True

    def backtrack(self) -> bool:
        """Rule the last tree out, where the blocks leave no way to go on from it."""
        if self._last is None:
            return self._linking.backtrack()
        self.master.lp.set_bounds(np.array([self.master.labels[self.rows.trees][self._last]]), 0.0, 0.0)
        self.rows.trees.free.add(self.chosen.pop().stream)
        self._last = None
        return True

    def hurry(self, values: Floats) -> Floats | None:
        self._take(self._most_used(values, len(self.rows.trees.free)))
        return None if self.rows.trees.free else values

    def _most_used(self, values: Floats, count: int) -> list[Tree]:
        """Return the most used trees of so many free streams, which the added rows admit together with those chosen."""
        rows = self.rows
        shares = self.master.chosen(rows.trees, values, above=-1.0)
        incumbent = rows.trees.admitted(trees_of(rows.run.tracker.best.uses) if rows.run.tracker.best else [])
        best: dict[int, Tree] = {}
        for tree in chain(sorted(shares, key=lambda tree: -shares[tree]), filter(rows.trees.is_open, incumbent)):
            if len(best) == count:
                break
            wanted = tree.stream in rows.trees.free and tree.stream not in best
            if wanted and rows.route_rows.admits([*self.chosen, *best.values(), tree]):
                best[tree.stream] = tree
        return list(best.values())

    def _take(self, trees: Sequence[Tree]) -> None:
        master = self.master
        master.add(self.rows.trees, trees)
        labels = master.labels[self.rows.trees]
        streams = {tree.stream for tree in trees}
        if master.approximate:  # which would otherwise take some rounds to drop the other trees
            others = [label for tree, label in labels.items() if tree.stream in streams]
            master.lp.set_bounds(np.array(others, np.int64), 0.0, 0.0)
        taken = np.array([labels[tree] for tree in trees], np.int64)
        master.lp.set_bounds(taken, 1.0, 1.0 if master.approximate else np.inf)
        self.rows.trees.free -= streams
        self.chosen += trees


class PathRounding(Rounding):
    """Deals the data of each stream out to paths in the master of some `rows`, a `stage`'s share in each step.

    Data moves in pieces that fill a slot at the fastest rate. A stream with a choice of destinations stays whole.
    """

    def __init__(self, rows: TreeRows, stage: Stage) -> None:
        network = rows.network
        self.rows = rows
        self.rules = stage.diving
        self.share = stage.share
        self._piece = np.where(network.destination.sum(axis=1) > 1, network.volume, math.ceil(network.rate.max()))
        self._left = network.volume.astype(float)
        self._dealt: dict[Tree, float] = defaultdict(float)

    def fix(self, values: Floats) -> bool:
        if not self._left.any():
            return False
        self._deal(values, self.share * self._left.sum())
        master = self.rows.master
        labels = np.array([master.labels[self.rows.trees][path] for path in self._dealt])
        shares = [amount / self.rows.network.volume[path.stream] for path, amount in self._dealt.items()]
        master.lp.set_bounds(labels, np.array(shares), np.inf)
        return True

    def hurry(self, values: Floats) -> Floats:
        self._deal(values, math.inf)
        return values

    def carried(self) -> Floats:
        """(stream, link): the data that has been dealt out."""
        carried = np.zeros(self.rows.demand.shape)
        for path, amount in self._dealt.items():
            carried[path.stream, list(path.links)] += amount
        return carried

    def _deal(self, values: Floats, amount: float) -> None:
        """Deal out at least this `amount`, each time to the path that lacks the most of its share in `values`."""
        volume = self.rows.network.volume
        shares = self.rows.master.chosen(self.rows.trees, values, above=-1.0)
        lacking = {path: share * volume[path.stream] - self._dealt.get(path, 0) for path, share in shares.items()}
        while amount > 0 and self._left.any():
            path = max((each for each in lacking if self._left[each.stream]), key=lacking.__getitem__)
            piece = self._piece[path.stream]
            given = min(piece * max(1, min(lacking[path], amount) // piece), self._left[path.stream])
            self._dealt[path] += given
            self._left[path.stream] -= given
            lacking[path] -= given
            amount -= given


class LinkingRounding(RoundUp):
    """Rounds up the variables of a `master` that have these `labels`, one at a time and with `random` noise."""

    def __init__(self, master: Master, random: np.random.Generator, labels: Ints) -> None:
        super().__init__(master, random, declared_first=True)
        self.labels = labels

    def hurry(self, values: Floats) -> None:
        return None

    def fix(self, values: Floats) -> bool:
        linking = np.zeros(len(values))
        linking[self.labels] = values[self.labels]
        return super().fix(linking)
