"""Read from the rows of the time blocks what the search in time must meet, and what it should minimise.

The search takes a range for each quantity. A row that ties several quantities together is met by narrowing their
ranges towards one solution of the rows, which a small MIP chooses.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mhwn_dsl import Clock, Problem, Program
from mhwn_dsl.solver import Bools, Floats, Ints, Matrices, Search, implied_bounds, upper_limits
from mhwn_models.structure.periodic import PeriodicTraffic
from mhwn_models.structure.rules import built_in

QUANTITIES = ("release", "latency", "carried", "busy", "new_cells")
SEARCHED_RULES = ("releases", "chains")  # which the search meets by itself
SECONDS = 5.0
NODES = 200
MOST_TRIALS = 30


class Ranges(NamedTuple):
    """The least and the greatest value of each quantity, by its name."""

    lower: dict[str, Floats]
    upper: dict[str, Floats]


def is_time_indexed(program: Program) -> Bools:
    """Mark the columns of a `program` that belong to the time-indexed model."""
    marked = np.zeros(len(program.matrices.cost), bool)
    for name, cells in program.variables.items():
        marked[program.columns(name)] = "packet" in cells.dims or "channel_slot" in cells.dims
    return marked


class TimeRows:
    """The time blocks of a `problem`, less the rows on the variables of the time-indexed model.

    Attributes:
        program: Those blocks. It declares every one of the `QUANTITIES`.
        indexed_rows: The rows that are left out.
    """

    @staticmethod
    def of(problem: Problem) -> TimeRows:
        """Return the rows of a `problem`, which are read once."""
        return problem.once(TimeRows)

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.traffic = PeriodicTraffic.of(problem)
        program = problem.checked()
        self.indexed_rows = np.flatnonzero(abs(program.matrices.matrix) @ is_time_indexed(program))
        self.is_time_indexed = bool(len(self.indexed_rows))
        self.program = program.without_rows(self.indexed_rows)
        self._required: list[tuple[sparse.csr_array, list[float], list[float]]] = []

    @cached_property
    def declared_ranges(self) -> Ranges:
        """The ranges that the rows alone imply."""
        return self._ranges(*implied_bounds(self.program.matrices))

    def require(self, of_carried: Floats, limit: float, new_cells: float = 0) -> None:
        """Add a row that every plan meets: these coefficients `of_carried` and of `new_cells`, up to a `limit`."""
        row = np.zeros((1, len(self.program.matrices.cost)))
        row[0, self.program.columns("carried")] = of_carried
        row[0, self.program.columns("new_cells")] = new_cells
        self._required.append((sparse.csr_array(row), [-np.inf], [limit]))

    def cost(self, quantity: str) -> Floats:
        """Return the objective's coefficients on a `quantity`."""
        return self.program.matrices.cost[self.program.columns(quantity)]

    @cached_property
    def costs_are_searched(self) -> bool:
        """Whether the objective only rewards carried streams, and only charges for latencies and new cells."""
        cost = self.program.matrices.cost.copy()
        for name, sign in (("carried", -1), ("latency", 1), ("new_cells", 1)):
            cost[self.program.columns(name)] *= sign * self.cost(name) < 0
        return not cost.any()

    @cached_property
    def rewards_cells(self) -> bool:
        """Whether a cell that no destination needs could help to meet a user's row, or to lower the objective."""
        formulation = self.problem.formulation
        program = self.problem.checked()
        matrices = program.without(block.name for block in formulation.verified_blocks).matrices
        counts_cells = is_time_indexed(program)
        counts_cells[program.columns("busy")] = counts_cells[program.columns("new_cells")] = True
        rows = _breakable(*upper_limits(matrices)[:2], matrices.lower, matrices.upper)
        return bool(counts_cells[rows.indices[rows.data < 0]].any() or (matrices.cost[counts_cells] < 0).any())

    def below(self, cutoff: float) -> Matrices:
        """Return the rows, with the least latency of each stream, for plans whose objective is at most a `cutoff`."""
        program = self.program
        matrices = program.matrices
        least = np.array([self.traffic.least_latency(stream) for stream in self.traffic.streams])
        least = np.minimum(least, matrices.upper[program.columns("latency")] + 1)
        rows = self._selection("latency") - sparse.diags_array(least) @ self._selection("carried")
        matrices = matrices.with_rows((rows, np.zeros(len(least)), np.full(len(least), np.inf)), *self._required)
        if cutoff == math.inf:
            return matrices
        return matrices.with_rows((sparse.csr_array(matrices.cost[None, :]), [-np.inf], [cutoff - program.offset]))

    def implied(self, cutoff: float) -> Ranges | None:
        """Return ranges that hold in every plan whose objective is at most a `cutoff`, or None if there is none."""
        lower, upper = implied_bounds(self.below(cutoff))
        return None if (lower > upper + 1e-6).any() else self._ranges(lower, upper)

    def next_objective(self, cutoff: float, higher: float) -> float:
        """Return the least objective, up to a `higher` one, of a plan outside the ranges that a `cutoff` implies."""
        matrices = self.below(higher)
        low, high = implied_bounds(self.below(cutoff))
        lower, upper = implied_bounds(matrices)
        wider = np.flatnonzero(self._is_quantity & (upper > high))
        if (lower < low)[self._is_quantity].any() or not matrices.integer[wider].all() or len(wider) > MOST_TRIALS:
            return cutoff
        least = higher
        costly = np.flatnonzero(matrices.cost)
        for column in wider.tolist():
            raised = np.where(np.arange(len(lower)) == column, high + 1, lower)
            sides = implied_bounds(replace(matrices, lower=raised, upper=upper))
            cost = float(matrices.cost[costly] @ np.where(matrices.cost > 0, *sides)[costly])
            least = min(least, cost + self.program.offset)
        return max(least, cutoff) if (low <= high).all() else cutoff

    def sufficient(self, cutoff: float, carried: Bools, random: np.random.Generator) -> Ranges | None:
        """Return ranges within which every plan meets the rows, or None if none are found.

        Args:
            cutoff: The greatest objective that is allowed.
            carried: The streams to prefer, where the rows leave a choice.
            random: Chooses among the releases that the rows allow.
        """
        matrices = self.below(cutoff)
        lower, upper = implied_bounds(matrices)
        if (lower > upper + 1e-6).any():
            return None
        in_doubt = _breakable(*self._tying_rows, lower, upper)
        if not in_doubt.shape[0]:
            return self._ranges(lower, upper)
        point = self._roomy_point(replace(matrices, lower=lower, upper=upper), in_doubt, carried, random)
        if point is None:
            return None
        own = ~self._is_quantity
        lower[own] = upper[own] = point[own]
        broken = _breakable(*self._tying_rows, lower, upper)
        rising = broken.indices[broken.data > 0]
        falling = broken.indices[broken.data < 0]
        upper[rising] = point[rising]
        lower[falling] = point[falling]
        return self._ranges(lower, upper)

    @cached_property
    def _is_quantity(self) -> Bools:
        columns = np.concatenate([self.program.columns(name).ravel() for name in QUANTITIES])
        return np.isin(np.arange(len(self.program.matrices.cost)), columns)

    @cached_property
    def _tying_rows(self) -> tuple[sparse.csr_array, Floats]:
        """The rows that the search does not meet by itself, as upper limits."""
        searched = [name for name in SEARCHED_RULES if built_in(self.problem, name)]
        return upper_limits(self.program.without(searched).matrices)[:2]

    def _roomy_point(
        self, matrices: Matrices, in_doubt: sparse.csr_array, carried: Bools, random: np.random.Generator
    ) -> Floats | None:
        """Solve the rows for a point that carries much, and that leaves the streams an equal share of their slack."""
        columns = self.program.columns
        size = len(matrices.cost)
        least = np.array([self.traffic.least_latency(stream) for stream in self.traffic.streams])
        most = matrices.upper[columns("latency")]
        slack = (most - least).clip(min=0)
        tied: Ints = np.intersect1d(columns("release"), in_doubt.indices)
        target = random.uniform(matrices.lower[tied], matrices.upper[tied] + 1)
        cost = np.zeros(size)
        cost[columns("carried")] = -1e3 * (1 + 4 * carried - self.cost("carried")) * random.uniform(1, 1.1, len(most))
        cost[columns("latency")] = -random.uniform(1, 2, len(most)) / np.maximum(most, 1) / len(most)
        cost[columns("busy")] = cost[columns("new_cells")] = -1e-3
        upper = np.where(cost < 0, np.minimum(matrices.upper, 1e6), matrices.upper)
        # The further columns are the share of the slack, and the distance of each tied release from its target.
        further = np.append(-10, np.full(len(tied), 1e-4)), np.append(1, np.full(len(tied), np.inf))
        model = replace(matrices, cost=cost, upper=upper).with_columns(*further, np.zeros(len(tied) + 1, bool))
        every = sparse.eye_array(len(model.cost), format="csr")
        shared = every[columns("latency")] - sparse.csr_array(slack[:, None]) @ every[[size]]
        unlimited = np.full(len(tied), np.inf)
        model = model.with_rows(
            (shared, np.where(slack > 0, least, 0), np.full(len(most), np.inf)),
            (every[size + 1 :] - every[tied], -target, unlimited),
            (every[size + 1 :] + every[tied], target, unlimited),
        )
        found = self.problem.engine.for_checks.solve(model, Clock(SECONDS), Search(nodes=NODES)).values
        return None if found is None else np.where(model.integer, found.round(), found)[:size]

    def _selection(self, quantity: str) -> sparse.csr_array:
        return sparse.eye_array(len(self.program.matrices.cost), format="csr")[self.program.columns(quantity)]

    def _ranges(self, lower: Floats, upper: Floats) -> Ranges:
        return Ranges(*({name: side[self.program.columns(name)] for name in QUANTITIES} for side in (lower, upper)))


def _breakable(matrix: sparse.csr_array, limit: Floats, lower: Floats, upper: Floats) -> sparse.csr_array:
    """Return the rows of `matrix @ x <= limit` that some point from `lower` to `upper` breaks."""
    return matrix[np.flatnonzero(matrix.maximum(0) @ upper + matrix.minimum(0) @ lower > limit + 1e-9)]
