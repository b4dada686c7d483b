"""A master for periodic traffic without order. Each attempt loads the sets of links that it belongs to."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from mhwn_dsl import Clock, Problem, Time, time_block
from mhwn_dsl.colgen import Column, Family, Master, Priced, Pricer, Prices, Supply
from mhwn_dsl.solver import Floats
from mhwn_models.structure.periodic import PeriodicTraffic
from mhwn_models.structure.shared_links import shared_links

LEAST_GAIN = 1e-7


class Path(NamedTuple):
    """A `stream`'s path, as pairs of a link and its `attempts`."""

    stream: int
    attempts: tuple[tuple[int, int], ...]


class PeriodicPaths(Family):
    """The paths of the streams of a `problem`, in a `master` that relaxes it.

    A stream is reduced to a path that each of its routes holds, and its paths need not be disjoint.
    """

    def __init__(self, problem: Problem) -> None:
        self.traffic = traffic = PeriodicTraffic.of(problem)
        self.shared = shared = shared_links(problem)
        self.most = sum(stream.paths for stream in traffic.streams)

        @time_block
        def _loads(time: Time) -> Iterator[Any]:
            sets = pd.Index(shared.name, name="shared")
            paths = time.array([stream.paths for stream in traffic.streams], "stream")
            room = xr.DataArray(shared.capacity * (1 - traffic.reserved.mean()), [sets])
            yield "routed", time.variable("_routed", "stream") == paths * time.carried
            yield "room", time.variable("_load", [sets]) <= room
            yield "busy", time.busy >= time.variable("_on_paths", "node")

        supplies = dict.fromkeys(["_routed", "_load", "_on_paths"], Supply.EXACT)
        self.master = Master(problem.frame(more=[_loads]), problem.engine, [self], supplies)
        self.master.add(self, self._cheapest(np.ones(len(traffic.tail)), np.full(len(traffic.streams), np.inf))[0])

    @property
    def pricers(self) -> Sequence[Pricer]:
        return [self._price]

    def columns(self, master: Master, keys: Sequence[Path]) -> Iterator[Column]:
        network = self.traffic.network
        for key in keys:
            links, attempts = np.array(key.attempts).T
            share = attempts / self.traffic.streams[key.stream].period
            busy = np.bincount(np.append(network.tail[links], network.head[links]), np.tile(share, 2))
            load = self.shared.members[:, links] @ share
            supplies = {"_routed": {key.stream: 1.0}, "_load": _nonzero(load), "_on_paths": _nonzero(busy)}
            yield Column(key, supplies, integer=False)

    def full(self, duals: Floats) -> list[str]:
        """Name the sets of links, and the nodes, whose room has a price at these `duals` of the master."""
        prices = self.master.prices(duals)
        names = [*self.shared.name, *self.traffic.network.nodes]
        price = np.append(prices["_load"], prices["_on_paths"])
        return list(dict.fromkeys(names[each] for each in np.argsort(price, kind="stable") if price[each] < -1e-9))

    def _price(self, prices: Prices, clock: Clock) -> Priced:
        network = self.traffic.network
        at_node = prices["_on_paths"]
        cost = -(prices["_load"] @ self.shared.members + at_node[network.tail] + at_node[network.head])
        keys, gain = self._cheapest(cost.clip(min=0), prices["_routed"])
        # A stream has no more columns than paths, so the mean gain gives the same bound as each stream's own.
        return Priced(keys, gain / self.most, tight=True)

    def _cheapest(self, cost: Floats, worth: Floats) -> tuple[list[Path], float]:
        """Return each stream's cheapest path, if it costs less than the stream is `worth`, and the sum of the gains."""
        traffic = self.traffic
        keys = []
        total = 0.0
        for stream in (stream for stream in traffic.streams if worth[stream.number] > 0):
            graph = traffic.graph(stream)
            price = cost[graph.choices.link] * graph.choices.attempts / stream.period
            slots = traffic.slots_taken(stream) / max(stream.deadline - traffic.made(stream), 0.5)
            ends = stream.source, traffic.reach(stream).goals
            path, least = graph.cheapest_path(*ends, traffic.allowed(stream), price, slots, relaxed=True)
            if least < worth[stream.number]:
                total += stream.paths * (worth[stream.number] - least)
            if path and least < worth[stream.number] - LEAST_GAIN:
                keys.append(Path(stream.number, tuple(path.items())))
        return keys, total


def _nonzero(amounts: np.ndarray) -> dict[int, float]:
    return {cell: amounts.item(cell) for cell in np.flatnonzero(amounts).tolist()}
