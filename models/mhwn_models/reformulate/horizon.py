"""The big-M of `static_mcs`, where it cannot be taken for granted.

It is the airtime that a node needs to serve each neighbour by itself. That is enough only while no block asks for more
than the trees do. Otherwise the search is kept to a horizon, and proves no more than that covers.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from mhwn_dsl import Algorithm, Frame, Kind, Method, Problem, Reformulation, Run, frame_block
from mhwn_dsl.colgen import SHARES
from mhwn_models.structure import Structure
from mhwn_models.traffic.trees import Assignment, keeping_one_mcs


@dataclass(frozen=True)
class WithinHorizons(Algorithm):
    """Solve with a dynamic MCS, and then with a static one, within ever larger limits on a node's airtime.

    Attributes:
        method: Searches each of those problems.
        growth: The factor from the dynamic frame's length to the first horizon, and from each to the next.
        longest: The largest horizon, in slots. Beyond it, a solver's tolerance on the binaries is worth whole slots.
    """

    method: Method
    growth: int = 8
    longest: int = 100_000

    def search(self, run: Run) -> None:
        network = run.network
        dynamic = run.solve(with_dynamic_mcs(run.problem), self.method, SHARES.side_step).tracker.best
        horizon = run.problem.greatest_length()
        if horizon > self.longest:
            expected = dynamic.plan.length if dynamic else len(network.nodes)
            horizon = self.growth * math.ceil(expected + network.rate.max() / network.rate.min())
        while not run.tracker.converged and horizon <= self.longest:
            other = within_horizon(run.problem, horizon)
            bound = run.solve(other, self.method).tracker.bound
            if bound < math.inf and not bound >= other.bound_here(math.inf) > -math.inf:
                return
            horizon *= self.growth

    def parts(self, problem: Problem) -> Iterator[tuple[Method, Problem]]:
        yield self.method, with_dynamic_mcs(problem).problem
        yield self.method, within_horizon(problem, self.longest).problem


def with_dynamic_mcs(problem: Problem) -> Reformulation:
    """Return the `problem` in which a node may change its MCS from slot to slot."""
    return Reformulation(problem.changed(mcs="dynamic"), Kind.RELAXATION, slots=None, returns_plans=False)


def within_horizon(problem: Problem, horizon: float) -> Reformulation:
    """Return the `problem` in which no node sends for more than `horizon` slots. It leaves out only longer frames."""

    @frame_block(name="static_mcs")
    def static_mcs(frame: Frame, mcs: Assignment = "dynamic") -> Iterator[Any]:
        yield from keeping_one_mcs(frame, horizon)

    @frame_block
    def _horizon(frame: Frame) -> Any:
        return frame.mcs_airtime <= horizon

    formulation = problem.formulation
    within = problem.changed(
        replace(formulation.with_blocks(static_mcs, _horizon), verified=formulation.verified | {static_mcs})
    )
    if horizon >= problem.greatest_length():
        return Reformulation(within, Kind.EQUIVALENT, takes_start=True)
    if Structure.of(problem).minimises_length:
        return Reformulation(within, Kind.RELAXATION, partial(min, horizon + 1), takes_start=True)
    return Reformulation(within, Kind.RESTRICTION, takes_start=True)
