"""Retry cells, as many as each stream's `reliability` needs on its route. The arithmetic is in `losses.py`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from mhwn_dsl import Block, frame_block
from mhwn_dsl.network import Network, fixed_trees
from mhwn_dsl.solver import Bools, Floats, Ints
from mhwn_models.arrays import incidence, owners
from mhwn_models.kernels.routes.losses import chords, hop_loss, least_cells, link_chances, loss_budget
from mhwn_models.kernels.routes.trees import routing_on
from mhwn_models.traffic.tree_frame import TreeFrame
from mhwn_models.traffic.trees import Routing


@frame_block
def reliability(frame: TreeFrame, routing: Routing = "optimize") -> Iterator[Any]:
    """On the path to each destination that a stream needs, the hops lose no more than its reliability allows."""
    if not frame.network.reliability.any() or routing == "split":
        return
    if routing_on(frame.scenario, routing) == "fixed":
        yield from _on_given_routes(frame, fixed_trees(frame.scenario))
    else:
        yield from _on_flows(frame)


def reliable_on(uses: Bools) -> Block:
    """Return the block `reliability` for the routes `uses`, which an algorithm has chosen."""

    @frame_block
    def reliable_routes(frame: TreeFrame) -> Iterator[Any]:
        yield from _on_given_routes(frame, uses)

    return reliable_routes


class Hops(NamedTuple):
    """The links of given routes, and the paths that have a budget. Without `acks`, each stream has its own hops."""

    stream: Ints  # one that takes the hop
    link: Ints
    packets: Ints
    on_path: sparse.csr_array  # (path, hop)
    path_stream: Ints

    @classmethod
    def of(cls, network: Network, uses: Bools) -> Hops:
        stream, link = np.nonzero(uses)
        _, first, hop = np.unique(link if network.acks else np.arange(len(link)), True, True)
        into = {pair: at for at, pair in enumerate(zip(stream.tolist(), network.head[link].tolist(), strict=True))}
        asked = np.argwhere(network.destination & (network.reliability > 0)[:, None]).tolist()
        goals = [(own, node) for own, node in asked if (own, node) in into]
        steps = []
        for path, (own, node) in enumerate(goals):
            while node != network.source[own]:
                steps.append((path, hop[into[own, node]]))
                node = network.tail[link[into[own, node]]]
        rows, columns = np.array(steps, np.int64).reshape(-1, 2).T
        on_path = incidence(rows, columns, (len(goals), len(first)))
        packets = np.bincount(hop, network.volume[stream]).astype(np.int64)
        return cls(stream[first], link[first], packets, on_path, np.array([own for own, _ in goals], np.int64))

    def tightest(self, budget: Floats) -> Floats:
        """For each hop, the least `budget` of the paths over it."""
        least = np.full(len(self.link), np.inf)
        np.minimum.at(least, self.on_path.indices, budget[owners(self.on_path.indptr)])
        return least

    def evenly(self, network: Network) -> Ints:
        """The cells of each hop, if each path shares its budget evenly."""
        shares = loss_budget(network.reliability)[self.path_stream] / self.on_path.sum(axis=1)
        return least_cells(self.packets, link_chances(network)[self.link], self.tightest(shares))


def _on_given_routes(frame: TreeFrame, uses: Bools) -> Iterator[Any]:
    network = frame.network
    hops = Hops.of(network, uses)
    hop = pd.RangeIndex(len(hops.link), name="hop")
    path = pd.RangeIndex(len(hops.path_stream), name="path")
    budget = loss_budget(network.reliability)[hops.path_stream]
    spare = np.bincount(hops.path_stream, minlength=len(network.reach)) - network.reach  # destinations that may fail
    optional = spare[hops.path_stream] > 0
    chance = link_chances(network)[hops.link]
    fewest = least_cells(hops.packets, chance, hops.tightest(np.where(optional, np.inf, budget)))
    unit = hops.tightest(budget)  # of each hop's loss, so that the rows are well scaled
    height, slope = (_along(each, hop) for each in chords(hops.packets, chance, fewest, unit))

    places = {"link": xr.DataArray(hops.link, [hop]), "stream": xr.DataArray(hops.stream, [hop])}
    cells = frame.link_cells.isel(link=places["link"]) if network.acks else frame.cells.isel(places)
    extra = frame.variable("extra_cells", [hop], integer=True)
    loss = frame.variable("loss", [hop])
    yield "cells", cells >= xr.DataArray(fewest, [hop]) + extra
    yield "loss", (loss + slope * extra).where(slope > 0) >= height

    fails = frame.variable("fails", [path], upper=xr.DataArray(optional * 1.0, [path]), binary=True)
    worst = xr.DataArray(hops.on_path @ hop_loss(hops.packets, fewest, chance) / budget, [path])
    share = xr.DataArray(np.where(hops.on_path.toarray(), unit / budget[:, None], 0.0), [path, hop])
    yield "budget", (share * loss).sum("hop") <= 1 + worst * fails
    if optional.any():
        own = xr.DataArray(hops.path_stream, [path]) == frame.array(np.arange(len(spare)), "stream")
        yield "reach", (own * fails).sum("path") <= frame.array(spare.clip(min=0), "stream")


def _on_flows(frame: TreeFrame) -> Iterator[Any]:
    """State the rows on each destination's flow. Under `acks` a link also chooses its number of packets."""
    network = frame.network
    budget = loss_budget(network.reliability)
    number = pd.RangeIndex(1, int(network.volume.sum()) + 1 if network.acks else 2, name="number")
    packets = np.maximum(number.to_numpy() * network.acks, network.volume[:, None, None])
    chance = link_chances(network)[:, None]
    fewest = least_cells(packets, chance, budget[:, None, None])
    coords = [frame.coords["stream"], frame.coords["link"], number]
    height, slope = (_along(each, *coords) for each in chords(packets, chance, fewest, budget[:, None, None]))

    dims = ["stream", frame.flow.indexes["goal"], "link", number]
    taken = frame.variable("taken", dims, binary=True)
    extra = frame.variable("extra_cells", dims, integer=True)
    loss = frame.variable("loss", dims)
    needed = (xr.DataArray(fewest, coords) * taken + extra).sum("number")
    yield "taken", taken.sum("number") == frame.flow
    yield "cells", needed <= (frame.link_cells if network.acks else frame.cells)
    yield "loss", (loss + slope * extra - height * taken).where(slope > 0) >= 0
    yield "budget", loss.sum(["link", "number"]) <= 1
    if network.acks:
        counted = frame.variable("packets", ["link", number], binary=True)
        yield "one_number", counted.sum("number") <= 1
        chosen = (counted * number.to_series().to_xarray()).sum("number")
        yield "number", chosen >= (frame.volume * frame.uses).sum("stream")
        yield "at_number", taken <= counted
    # Implied, since a path leaves a node once and a cell names one stream. Relaxed, it stops flows sharing broadcasts.
    airtime = frame.variable("stream_airtime", ["stream", "node"])
    yield "own_airtime", frame.leaving(needed) <= (frame.airtime if network.acks else airtime)
    yield "airtime", airtime.sum("stream") <= frame.airtime


def _along(values: Floats, *coords: pd.Index) -> xr.DataArray:
    return xr.DataArray(values, [*coords, pd.RangeIndex(values.shape[-1], name="chord")])
