"""Paths as a family of columns, for flows that may split. They keep the master far smaller than flows by link do."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mhwn_dsl import Block, Clock, Problem, Program
from mhwn_dsl.colgen import Column, Family, Master, Priced, Pricer, Prices, Supply
from mhwn_dsl.solver import Floats
from mhwn_models.kernels.routes.paths import shortest_path
from mhwn_models.structure import Structure
from mhwn_models.traffic.cycle_frame import data_unit

CARRIED = ("carried", "carried_in_units")
LEAST_GAIN = 1e-8
A_HOP = 1e-11  # a cost that prefers the shortest among equal paths, far below the solver's tolerance


class Path(NamedTuple):
    """The `links` of a path that carries some of a `stream`."""

    stream: int
    links: tuple[int, ...]


class Paths(Family):
    """The columns that supply `flow` and `carried` in the cycle of a `problem`.

    Attributes:
        program: The frame blocks without `flows`, which the paths stand for.
        supplies: The quantities that they supply.
    """

    def __init__(self, problem: Problem, program: Program) -> None:
        self.program = program
        self.network = network = problem.network
        unit = data_unit(network)
        self._flow, self._carried = (name + "_in_units" * (unit != 1) for name in ("flow", "carried"))
        self.supplies = dict.fromkeys([self._flow, self._carried], Supply.EXACT)
        self.most = len(network.streams) * float(network.rate.max()) / unit

    @staticmethod
    def of(problem: Problem, more: Sequence[Block] = ()) -> Paths | None:
        """Return the family for the frame blocks of a `problem` and some `more`.

        Returns:
            None unless the flows are free, gain nothing from a detour, and are limited by one sender's rate.
        """
        structure = Structure.of(problem)
        if structure.flow_links is not None or not structure.limits_flows_to_a_rate:
            return None
        if problem.checked().matrices.integer.any() or any(map(structure.added.rewards, CARRIED)):
            return None
        program = structure.replacing(["flows"], more)
        return None if program is None else Paths(problem, program)

    @property
    def pricers(self) -> Sequence[Pricer]:
        return [self._cheapest]

    def columns(self, master: Master, keys: Sequence[Path]) -> Iterator[Column]:
        for path in keys:
            cells = (path.stream * len(self.network.tail) + link for link in path.links)
            supplies = {self._flow: {path.stream: 1.0}, self._carried: dict.fromkeys(cells, 1.0)}
            yield Column(path, supplies, integer=False)

    def name(self, key: Path) -> str:
        nodes = (self.network.nodes[self.network.head[link]] for link in key.links)
        return f"path[{self.network.streams[key.stream]},{','.join(nodes)}]"

    def seed(self, master: Master) -> None:
        """Give a `master` each stream's path of the fewest hops."""
        master.add(self, self._shortest(np.ones((len(self.network.streams), len(self.network.tail)))))

    def _shortest(self, costs: Floats) -> list[Path]:
        """Return each stream's cheapest path, under `costs` by stream and link that are not negative."""
        network = self.network
        usable = network.may_send[:, network.tail]
        found = (shortest_path(network, stream, cost + A_HOP, usable[stream]) for stream, cost in enumerate(costs))
        return [Path(stream, tuple(links)) for stream, links in enumerate(found)]

    def _cheapest(self, prices: Prices, clock: Clock) -> Priced:
        costs = (-prices[self._carried]).clip(min=0)
        paths = self._shortest(costs)
        gains = prices[self._flow] - np.array([costs[stream, list(links)].sum() for stream, links in paths])
        found = [path for path, gain in zip(paths, gains, strict=True) if gain > LEAST_GAIN]
        return Priced(found, float(gains.max(initial=0.0)), tight=True)
