"""A dive's rule for free routes: one tree for each stream, the most decided first."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mhwn_dsl import Clock, colgen
from mhwn_dsl.colgen import Rounding, Rules, Stage
from mhwn_dsl.solver import Bools, Floats
from mhwn_models.problems.multicast.tree_master import TreeMaster
from mhwn_models.routing.trees import Tree, mask, trees_of

CHOOSING = Rules(proves=False, cheap=True, early=False, stall=3, tail=1e-3, smoothing=0.0)


def choose_trees(
    master: TreeMaster, clock: Clock, kept: Sequence[Tree] = (), ceiling: float = np.inf, stage: Stage | None = None
) -> tuple[list[Tree], Floats] | None:
    """A tree for each stream, some of them `kept`, and the relaxation's solution on those. None above the `ceiling`."""
    rounding = _TreeRounding(master, stage)
    with master.restoring_bounds():
        try:
            rounding.take(kept)
            values = colgen.dive(master, master.job.tracker, lambda *_: None, clock, ceiling=ceiling, rounding=rounding)
        finally:
            master.trees.free = set(range(len(master.network.streams)))
    return (
        None
        if values is None or len(rounding.chosen) < len(master.network.streams)
        else (sorted(rounding.chosen, key=lambda tree: tree.stream), values)
    )


def relaxed_uses(master: TreeMaster, values: Floats) -> Floats:
    """(stream, link): the share of the stream's trees that have the link."""
    uses = np.zeros((len(master.network.streams), len(master.network.tail)))
    for tree, share in master.chosen(master.trees, values).items():
        uses[tree.stream, list(tree.links)] += share
    return uses


def routes_of(master: TreeMaster, trees: Sequence[Tree]) -> Bools:
    return np.array([mask(master.network, tree.links) for tree in trees])


def most_used(master: TreeMaster, values: Floats) -> list[Tree]:
    """Each stream's tree of the greatest share, in order of stream."""
    shares = master.chosen(master.trees, values, above=-1.0)
    trees = {tree.stream: tree for tree in sorted(shares, key=shares.__getitem__)}
    return sorted(trees.values(), key=lambda tree: tree.stream)


class _TreeRounding(Rounding):
    """With a `stage`, each step takes its share of the free streams. Otherwise it takes one that is torn."""

    def __init__(self, master: TreeMaster, stage: Stage | None) -> None:
        self.master = master
        self.stage = stage
        self.rules = stage.diving if stage else CHOOSING
        self.chosen: list[Tree] = []
        self._last: Tree | None = None

    def fix(self, values: Floats) -> bool:
        master = self.master
        free = master.trees.free
        if not free:
            return False
        if self.stage is not None:
            self.take(best := self._most_used(values, max(1, int(self.stage.share * len(free)))))
            return bool(best)
        shares = {tree: share for tree, share in master.chosen(master.trees, values).items() if tree.stream in free}
        torn = {tree: share * master.job.random.uniform(0.7, 1) for tree, share in shares.items() if share <= 1 - 1e-6}
        ranked = sorted(torn, key=lambda tree: -torn[tree])
        self._last = next(
            (tree for tree in ranked if master.route_rows.admits([*self.chosen, tree])), next(iter(ranked), None)
        )
        self.take([self._last] if self._last else list(shares))
        return True

    def backtrack(self) -> bool:
        """Rule the last tree out, where the blocks leave no way to go on from it."""
        if self._last is None:
            return False
        master = self.master
        master.lp.set_bounds(np.array([master.labels[master.trees][self._last]]), 0.0, 0.0)
        master.trees.free.add(self.chosen.pop().stream)
        self._last = None
        return True

    def hurry(self, values: Floats) -> Floats | None:
        master = self.master
        self.take(self._most_used(values, len(master.trees.free)))
        return None if master.trees.free else values

    def _most_used(self, values: Floats, count: int) -> list[Tree]:
        """Trees of so many free streams, which the added rows admit together with those chosen."""
        master = self.master
        shares = master.chosen(master.trees, values, above=-1.0)
        incumbent = trees_of(master.job.tracker.best.uses) if master.job.tracker.best else []
        best: dict[int, Tree] = {}
        for tree in [*sorted(shares, key=lambda tree: -shares[tree]), *filter(master.trees.is_open, incumbent)]:
            wanted = len(best) < count and tree.stream in master.trees.free and tree.stream not in best
            if wanted and master.route_rows.admits([*self.chosen, *best.values(), tree]):
                best[tree.stream] = tree
        return list(best.values())

    def take(self, trees: Sequence[Tree]) -> None:
        master = self.master
        master.add(master.trees, trees)
        labels = master.labels[master.trees]
        streams = {tree.stream for tree in trees}
        if master.approximate:  # which would otherwise take some rounds to drop them
            others = [label for tree, label in labels.items() if tree.stream in streams]
            master.lp.set_bounds(np.array(others, np.int64), 0.0, 0.0)
        master.lp.set_bounds(
            np.array([labels[tree] for tree in trees], np.int64), 1.0, 1.0 if master.approximate else np.inf
        )
        master.trees.free -= streams
        self.chosen += trees
