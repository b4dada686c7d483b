"""Branch and price on the declared integer variables.

A branch only moves a variable's bounds. Its effect reaches the pricers through the duals, so they need no change.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from mhwn_dsl.clock import Clock
from mhwn_dsl.colgen.master import Master
from mhwn_dsl.colgen.relax import Rules, relax
from mhwn_dsl.colgen.tracker import Tracker
from mhwn_dsl.solver.protocol import Floats, Ints

Branch = tuple[Ints, float, float]  # columns, and the bounds that they get on top of their own
Propose = Callable[[Floats], Sequence[tuple[Branch, Branch]]]
"""Given a solution, ways to split the problem in two that cut it off."""
AT_A_NODE = Rules(proves=False, smoothing=0.0, bound_every=0, patience=100)


class Branching:
    """A best-first search that can be resumed. `at_leaf` runs, under a node's bounds, where none is left to branch on.

    The generated columns may still be fractional there, so a leaf keeps its bound unless a solution meets it.

    Args:
        master: It must cover the whole problem.
        tracker: Receives the bounds.
        at_leaf: Looks for a solution, given a clock.
        propose: Given a solution, returns pairs of branches that cut it off; by default on fractional variables.
        tried: The candidates of each variable whose children are solved, without pricing, before one is chosen.
        first: The labels of the variables that are branched on before any other.
    """

    def __init__(
        self,
        master: Master,
        tracker: Tracker,
        at_leaf: Callable[[Clock], object],
        propose: Propose | None = None,
        tried: int = 4,
        first: Ints | None = None,
    ) -> None:
        self.master = master
        self.tracker = tracker
        self.at_leaf = at_leaf
        self.tried = tried
        self.first = np.zeros(0, np.int64) if first is None else first
        self.propose = propose or self._on_fractions
        self._order = itertools.count()
        self._open: list[tuple[float, float, int, tuple[Branch, ...]]] = []
        self._leaves = math.inf  # the least bound among them
        self._push(tracker.bound, 0.0, ())

    @property
    def finished(self) -> bool:
        return not self._open

    def run(self, rounds: int, clock: Clock) -> None:
        """Visit nodes for about so many `rounds` of column generation, or until the `clock` expires."""
        tracker = self.tracker
        last = self.tracker.round + rounds
        while self._open and tracker.round < last and not (tracker.converged or clock.expired):
            bound, value, _, branches = heapq.heappop(self._open)
            if tracker.improves(bound):
                with self.master.restoring_bounds():
                    self._visit(bound, value, branches, clock)
            tracker.prove_for_better(min(self._leaves, self._open[0][0] if self._open else math.inf))

    def _push(self, bound: float, value: float, branches: tuple[Branch, ...]) -> None:
        heapq.heappush(self._open, (self.tracker.rounded(bound), value, -next(self._order), branches))

    def _visit(self, bound: float, value: float, branches: tuple[Branch, ...], clock: Clock) -> None:
        for branch in branches:
            self._apply(branch)
        node = relax(self.master, self.tracker, clock, replace(AT_A_NODE, floor=bound))
        proven = max(bound, node.bound)
        if not self.tracker.improves(proven):
            return
        if clock.expired or self.tracker.rounded(proven) > min(self._open, default=[math.inf])[0] + 1e-6:
            self._push(proven, value, branches)  # its turn comes again once the others have caught up
        elif node.values is not None and (children := self._children(node.values, node.value, clock)):
            for estimate, branch in children:
                self._push(proven, estimate, (*branches, branch))
        else:
            self._leaves = min(self._leaves, proven)
            if node.values is not None:
                self.at_leaf(clock)

    def _children(self, values: Floats, value: float, clock: Clock) -> list[tuple[float, Branch]]:
        tried = [[(self._estimate(branch, clock), branch) for branch in pair] for pair in self.propose(values)]
        cap = max(self.tracker.step, 0.05 * abs(value))
        scores = [np.prod([np.clip(rise - value, 1e-4 * cap, cap) for rise, _ in pair]) for pair in tried]
        return tried[scores.index(max(scores))] if tried else []

    def _on_fractions(self, values: Floats) -> list[tuple[Branch, Branch]]:
        lp = self.master.lp
        static = self.master.static_columns
        fraction = np.abs(values[static] - np.round(values[static])) * lp.integer[static]
        pairs: list[tuple[Branch, Branch]] = []
        for group in [self.first] if (fraction[self.first] > 1e-6).any() else self.master.static_groups():
            for column in group[np.argsort(-fraction[group], kind="stable")[: self.tried]]:
                if fraction[column] > 1e-6:
                    down = np.array([column]), -math.inf, math.floor(values[column])
                    up = np.array([column]), math.ceil(values[column]), math.inf
                    pairs.append((down, up))
        return pairs

    def _estimate(self, branch: Branch, clock: Clock) -> float:
        with self.master.restoring_bounds():
            self._apply(branch)
            return self.master.lp.solve(clock).objective + self.master.offset

    def _apply(self, branch: Branch) -> None:
        lp = self.master.lp
        columns, lower, upper = branch
        lp.set_bounds(columns, np.maximum(lp.lower[columns], lower), np.minimum(lp.upper[columns], upper))
