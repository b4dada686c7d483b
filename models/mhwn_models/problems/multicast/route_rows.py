"""What added blocks ask of the routes, such as a hop limit. A mix of trees may meet that where no one tree does."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from mhwn_dsl import Clock, Job
from mhwn_dsl.solver import TOLERANCE, Bools, Floats, Search
from mhwn_models.pricing.compatible_set import Links
from mhwn_models.problems.multicast.blocks import flow_trees
from mhwn_models.problems.multicast.job import added_rows
from mhwn_models.routing.trees import tree_within

MOST_FLOWS = 100_000  # in the MIP for routes


class RouteRows:
    """The added rows that more links or more data can only violate further."""

    def __init__(self, job: Job) -> None:
        self.network = job.network
        self.program = program = added_rows(job)
        self.names = [name for name in ("uses", "carried", "sent") if program.mentions(name)]
        self.own = np.ones(len(program.matrices.cost), bool)
        for name in self.names:
            self.own[program.columns(name)] = False

    @property
    def own_variables(self) -> bool:
        """Whether the rows tie the routes to whole-number variables of their own."""
        program = self.program
        own = self.own & program.involved & program.matrices.integer
        return bool(self.names) and bool((own & (program.matrices.cost == 0)).any())

    def admits(self, trees: Iterable[tuple[int, Links]]) -> bool:
        """False only if no choice of the other streams' trees, and of the other variables, can meet the rows."""
        if not self.names:
            return True
        matrices = self.program.matrices
        point = self._least_point(trees)
        broken = self.program.broken(point)
        rows = matrices.matrix[broken]
        excess = np.where(rows @ point > matrices.row_upper[broken], 1.0, -1.0)
        return bool(((rows * excess[:, None] < 0) @ (point < matrices.upper - TOLERANCE)).all())

    def links_within(self, uses: Bools) -> Bools:
        """(stream, link): those that are open while the blocks' own variables stay as these routes need them."""
        program = self.program
        matrices = program.matrices
        point = self._least_point((stream, frozenset(np.flatnonzero(own).tolist())) for stream, own in enumerate(uses))
        activity = matrices.matrix @ (point * self.own)
        closed = np.zeros(len(point), bool)
        for sign, limit in ((1, matrices.row_upper), (-1, matrices.row_lower)):
            entries = (sign * matrices.matrix).tocoo()
            closed[entries.col[entries.data > (sign * (limit - activity))[entries.row] + TOLERANCE]] = True
        links = np.ones(uses.shape, bool)
        for name in self.names:
            links &= ~closed[program.columns(name)[:, self.network.tail] if name == "sent" else program.columns(name)]
        return links | uses

    def _least_point(self, trees: Iterable[tuple[int, Links]]) -> Floats:
        network = self.network
        point = np.zeros(len(self.own))
        for stream, links in trees:
            for name in self.names:
                cells = network.tail[list(links)] if name == "sent" else list(links)
                point[self.program.columns(name)[stream, cells]] = 1 if name == "uses" else network.volume[stream]
        return self.program.least_completion(point, self.own)


def allowed_routes(job: Job, clock: Clock, near: Floats | None = None) -> Bools | None:
    """Routes that the frame blocks allow, by a MIP that knows nothing of slots: any, or some `near` a relaxation's."""
    network = job.network
    if not job.has(flow_trees) or network.destination.sum() * len(network.tail) > MOST_FLOWS:
        return None
    program = job.frame(whole=True)
    if "uses" not in program.variables:  # split streams have no routes to choose
        return None
    uses = program.columns("uses")
    cost = np.zeros(len(program.matrices.cost))
    cost[uses] = network.volume[:, None] * (1 if near is None else 1.1 - near.clip(max=1))
    search = Search(target=float(cost.sum())) if near is None else Search(nodes=1)
    found = job.engine.solve(replace(program.matrices, cost=cost), clock, search)
    if found.values is None:
        return None
    chosen = found.values[uses] > 0.5
    if added_rows(job).rewards("uses"):
        return chosen
    return np.array([tree_within(network, *each) for each in enumerate(chosen)])
