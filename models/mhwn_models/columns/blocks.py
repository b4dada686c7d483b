"""Blocks that a master has in place of declared ones, or beside them for the sake of its bounds."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mhwn_dsl import Block, Frame, Problem, Program, frame_block
from mhwn_dsl.solver import Bools, Floats
from mhwn_models.traffic.cycle_frame import CycleFrame
from mhwn_models.traffic.link_frame import LinkFrame
from mhwn_models.traffic.tree_frame import TreeFrame
from mhwn_models.traffic.trees import Routing, frame_length


@frame_block(equation="(8.4)")
def whole_trees(frame: Frame) -> Any:
    """Each stream takes one whole tree, a generated column that supplies its route and what that carries."""
    return frame.variable("trees_taken", "stream") == 1


@frame_block
def enough_cells(frame: TreeFrame) -> Any:
    """Each link has the cells that the trees ask for."""
    return frame.link_cells >= frame.variable("cells_asked", "link")


@frame_block
def own_cells(frame: TreeFrame) -> Any:
    """Where routes are paths and each cell names one stream, a node's links do not share their cells."""
    return frame.leaving(frame.cells_asked) <= frame.airtime


def sources_send(demand: Floats) -> Block:
    """Return the block by which each source has the airtime to send the `demand` of its streams once."""

    @frame_block
    def sources_send(frame: Frame) -> Any:
        sent = frame.array(np.bincount(frame.network.source, demand, len(frame.network.nodes)), "node")
        return (frame.rate * frame.mcs_airtime).sum("mcs") >= sent

    return sources_send


def length_program(problem: Problem) -> Program:
    """Compile the shortest frame on the network of a `problem`, without any row."""
    return problem.programs.compile(problem.frame_scope(), [frame_length])


def demands_met(need: Floats) -> Block:
    """Return the block by which each link of each demand is served its `need`."""

    @frame_block
    def demands_met(frame: Frame) -> Any:
        demand = pd.RangeIndex(len(need), name="demand")
        return frame.variable("demand_served", [demand]) >= xr.DataArray(need, coords=[demand])

    return demands_met


def path_capacity(paths: Bools) -> Block:
    """Return the block by which the flows on fixed `paths` fit each link's airtime: (14c) of Pióro et al. (2014)."""
    links = np.flatnonzero(paths.any(axis=0))
    crosses = paths.T[links]
    streams = np.argsort(~crosses, axis=1, kind="stable")[:, : crosses.sum(axis=1).max()]

    @frame_block
    def path_capacity(frame: CycleFrame) -> Any:
        coords = [frame.coords["link"][links], pd.RangeIndex(streams.shape[1], name="crossing")]
        counts = xr.DataArray(np.take_along_axis(crosses, streams, axis=1) * frame.cycle, coords)
        load = (counts * frame.flow.isel(stream=xr.DataArray(streams, coords))).sum("crossing")
        return load <= (frame.rate * frame.link_airtime.isel(link=links)).sum("mcs")

    return path_capacity


@frame_block
def whole_broadcasts(frame: Frame) -> Any:
    """A node that passes a flow on broadcasts it."""
    return frame.volume * frame.leaving(frame.flow) <= frame.sent


@frame_block
def within_airtime(frame: Frame) -> Iterator[Any]:
    """What is sent needs airtime, and what is heard was sent. This matters only if a block rewards more of either."""
    yield frame.sent.sum("stream") <= (frame.rate * frame.mcs_airtime).sum("mcs")
    yield frame.carried <= frame.at_tail(frame.sent)


@frame_block
def whole_airtime(frame: Frame) -> Any:
    """A node uses each MCS for a whole number of slots, which gives a variable to branch on."""
    return frame.variable("whole_airtime", ["node", "mcs"], lower=-np.inf, integer=True) == frame.mcs_airtime


@frame_block
def whole_link_airtime(frame: LinkFrame) -> Any:
    """A link uses each MCS for a whole number of slots, which gives a variable for cuts and branches."""
    return frame.variable("whole_airtime", ["link", "mcs"], lower=-np.inf, integer=True) == frame.link_airtime


def whole_forwarding(demand: Floats) -> Block:
    """Return the block by which a node forwards all of a stream's `demand` or none, or whole packets of a split one."""

    @frame_block
    def whole_forwarding(frame: Frame, routing: Routing = "optimize") -> Iterator[Any]:
        if routing != "split" or frame.scenario.traffic == "packets":
            forwards = frame.variable("forwards", ["stream", "node"], lower=-np.inf)
            counted = frame.variable("whole_forwards", ["stream", "node"], lower=-np.inf, integer=True)
            sent = frame.array(demand, "stream") * forwards
            yield counted == (sent if routing == "split" else forwards)
            yield sent.sum("stream") <= (frame.rate * frame.mcs_airtime).sum("mcs")

    return whole_forwarding
