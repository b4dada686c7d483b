"""Blocks that the default method solves in place of declared ones, or beside them for the sake of its bounds."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mhwn_dsl import Block, Frame, frame_block
from mhwn_dsl.solver import Floats
from mhwn_models.problems.multicast.blocks import Routing, coverage, flow_trees
from mhwn_models.routing.trees import routing_on


@frame_block(equation="(8.4)", stands_for=[coverage, flow_trees])
def whole_trees(frame: Frame) -> Any:
    """Each stream takes one whole tree, a generated column that supplies its route and what that carries."""
    return frame.variable("trees_taken", "stream") == 1


@frame_block(stands_for=[coverage, flow_trees])
def broadcast_cuts(frame: Frame) -> Any:
    """A relaxation: the sources send their streams. The rows for the cuts between nodes are added on demand."""
    sent = frame.array(np.bincount(frame.network.source, frame.network.volume, len(frame.network.nodes)), "node")
    return (frame.rate * frame.mcs_airtime).sum("mcs") >= sent


def shared_demands(need: Floats) -> Block:
    """For given routes, and what they need on each link of each distinct set of children."""

    @frame_block(stands_for=[coverage])
    def demands_met(frame: Frame) -> Any:
        """Streams that give a node the same children share a row for each of those links."""
        demand = pd.RangeIndex(len(need), name="demand")
        return frame.variable("demand_served", [demand]) >= xr.DataArray(need, coords=[demand])

    return demands_met


@frame_block
def whole_broadcasts(frame: Frame, routing: Routing = "optimize") -> Iterator[Any]:
    """A node that passes a flow on broadcasts it."""
    if routing_on(frame.scenario, routing) in ("optimize", "trees"):
        yield frame.volume * frame.leaving(frame.flow) <= frame.sent


@frame_block
def within_airtime(frame: Frame) -> Iterator[Any]:
    """What is sent needs airtime, and what is heard was sent. Only blocks that reward more of either need telling."""
    yield frame.sent.sum("stream") <= (frame.rate * frame.mcs_airtime).sum("mcs")
    yield frame.carried <= frame.at_tail(frame.sent)


@frame_block
def whole_airtime(frame: Frame) -> Any:
    """A node uses each MCS for a whole number of slots. Branching holds on to that."""
    counted = frame.variable("whole_airtime", ["node", "mcs"], lower=-np.inf, integer=True)
    return counted == frame.mcs_airtime


@frame_block
def whole_forwarding(frame: Frame, routing: Routing = "optimize") -> Iterator[Any]:
    """A node forwards all of a stream or none, or whole packets of a split one."""
    if routing != "split" or frame.scenario.traffic == "packets":
        forwards = frame.variable("forwards", ["stream", "node"], lower=-np.inf)
        counted = frame.variable("whole_forwards", ["stream", "node"], lower=-np.inf, integer=True)
        yield counted == (frame.volume * forwards if routing == "split" else forwards)
        yield (frame.volume * forwards).sum("stream") <= (frame.rate * frame.mcs_airtime).sum("mcs")
