"""Routes with a number of attempts on each link, for a packet whose cells are its own."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from mhwn_dsl.jit import kernel
from mhwn_dsl.solver import Bools, Floats, Ints
from mhwn_models.arrays import runs, starts
from mhwn_models.kernels.routes.labelling import cheapest_path

TIE_BREAK = 1e-9  # the cost of taking the whole deadline, so that of equal paths a short one is found first
MOST_LABELS = (4_000, 400_000)  # in a first search, and in a second if that gives up

Route = dict[int, int]
"""The attempts on each link of a tree."""


class Choices(NamedTuple):
    """The numbers of attempts that are worth trying on each link. Each entry has its loss, as a share of the budget."""

    link: Ints
    attempts: Ints
    loss: Floats
    is_most: Bools  # whether more attempts would gain next to nothing


def attempt_choices(chance: Floats, budget: float, negligible: float, most: int) -> Choices:
    """List the choices on all links, in order of link.

    Args:
        chance: The probability that one attempt crosses each link.
        budget: The loss that a path may have, which is minus the logarithm of its probability. It may be infinite.
        negligible: The share of the budget below which a loss is not worth a further attempt.
        most: The most attempts on a link.
    """

    def needed(loss: float) -> Floats:
        with np.errstate(divide="ignore"):
            return np.ceil(math.log(-math.expm1(-loss)) / np.log1p(-chance) - 1e-9).clip(min=1)

    fewest = needed(budget)
    enough = needed(budget * negligible)
    counts = (enough.clip(max=most) - fewest + 1).clip(min=0).astype(np.int64)
    first = np.append(0, np.cumsum(counts))
    link, entry = runs(first, np.arange(len(chance)))
    attempts = fewest[link].astype(np.int64) + entry - first[link]
    loss = -np.log1p(-((1 - chance[link]) ** attempts)) / budget
    return Choices(link, attempts, loss, attempts == enough[link])


class AttemptGraph:
    """A graph with an arc for each of the `choices` of attempts. `tail` and `head` give the ends of each link."""

    def __init__(self, tail: Ints, head: Ints, nodes: int, choices: Choices) -> None:
        self.tail = tail
        self.head = head
        self.nodes = nodes
        order = np.argsort(tail[choices.link], kind="stable")
        self.choices = Choices._make(each[order] for each in choices)

    def cheapest_path(
        self, source: int, goals: Bools, allowed: Bools, cost: Floats, slots: Floats, *, relaxed: bool = False
    ) -> tuple[Route, float]:
        """Find the cheapest path whose loss is within the budget.

        Args:
            source: Where it begins.
            goals: The nodes at which it may end.
            allowed: The links that it may use.
            cost: That of each of the `choices`.
            slots: The share of the deadline that each of the `choices` takes.
            relaxed: Whether negligible losses count as none, so that the cost is a bound on that of any path.

        Returns:
            The path and its cost. If none is found, the path is empty and the cost is a lower bound.
        """
        choices = self.choices
        arcs = np.flatnonzero(allowed[choices.link])
        link = choices.link[arcs]
        loss = np.where(choices.is_most[arcs] & relaxed, 0.0, choices.loss[arcs] * (1 + 2e-9 * (not relaxed)))
        tail = self.tail[link]
        head = self.head[link]
        tied = cost[arcs] + TIE_BREAK * slots[arcs]
        to_goal = _costs_to_goals(tail, head, tied, goals)
        if to_goal[source] == math.inf:
            return {}, math.inf
        # Under reduced costs, as in A*, the labels go straight for a goal. An arc that leads to none never fits.
        is_useful = np.isfinite(to_goal[head])
        reduced = tied + np.nan_to_num(to_goal, posinf=0)[head] - np.nan_to_num(to_goal, posinf=0)[tail]
        weights = np.column_stack([loss, np.where(is_useful, slots[arcs], np.inf)])
        graph = starts(tail, self.nodes), head, reduced.clip(min=0), weights
        for most in MOST_LABELS:
            path, least = cheapest_path(*graph, source, goals, most)
            if len(path) or least == math.inf:
                break
        least += to_goal[source] - TIE_BREAK * slots.any()
        return dict(zip(link[path[::-1]].tolist(), choices.attempts[arcs[path[::-1]]].tolist(), strict=True)), least


@kernel
def _costs_to_goals(tail: Ints, head: Ints, cost: Floats, goals: Bools) -> Floats:
    """Return the cost of the cheapest path from each node to a goal, by the method of Bellman and Ford."""
    to_goal = np.where(goals, 0.0, np.inf)
    has_changed = True
    while has_changed:
        has_changed = False
        for arc in range(len(tail)):
            if cost[arc] + to_goal[head[arc]] < to_goal[tail[arc]]:
                to_goal[tail[arc]] = cost[arc] + to_goal[head[arc]]
                has_changed = True
    return to_goal
