"""What a multicast frame must achieve. Equation numbers are those of Ostrowski's thesis (2022)."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from mhwn_dsl import Frame, frame_block, minimize
from mhwn_dsl.network import fixed_trees
from mhwn_models.kernels.routes.trees import fixed_links, routing_on

Routing = Annotated[
    Literal["optimize", "fixed", "trees", "split"],
    "optimize: choose the routes too. fixed: each stream's given tree, or else the fewest hops. "
    "trees: choose among a stream's candidates, or else all trees. split: divide each stream over several trees.",
]
Assignment = Annotated[
    Literal["dynamic", "static"], "dynamic: a node may change its MCS from slot to slot. static: it keeps one."
]
Budget = Annotated[float | None, "The most energy that a frame may use, in the units of the scenario's `energy`."]


@frame_block(name="objective", equation="(3.4a)")
def frame_length(frame: Frame) -> Any:
    """The frame has as few slots as possible."""
    return minimize(frame.length)


@frame_block(equation="(3.4b), (3.14b), (4.6b)")
def coverage(frame: Frame, routing: Routing = "optimize") -> Iterator[Any]:
    """Unless the stream is split, every link of its route carries its whole volume."""
    if routing != "split":
        yield frame.carried >= frame.volume * frame.uses


@frame_block(equation="section 3.2")
def given_trees(frame: Frame, routing: Routing = "optimize") -> Iterator[Any]:
    """With fixed routing, each stream follows its given tree, or else a tree of fewest hops."""
    if routing_on(frame.scenario, routing) == "fixed":
        on_tree = frame.array(fixed_trees(frame.scenario) * 1.0, "stream", "link")
        yield frame.uses == on_tree
    elif routing == "fixed":  # `flow_trees` chooses among the destinations on a given tree
        yield frame.uses <= frame.array(fixed_links(frame.scenario) * 1.0, "stream", "link")


@frame_block(equation="(3.13), (9.1)")
def flow_trees(frame: Frame, routing: Routing = "optimize") -> Iterator[Any]:
    """With free routing, a unit of flow (z) gets from the source to enough destinations over the links in use."""
    if routing_on(frame.scenario, routing) in ("optimize", "trees"):
        is_goal = _goals(frame)
        reach = frame.array(frame.network.reach, "stream")
        exists = is_goal.sum("node")
        goal = is_goal.get_index("goal")
        served = frame.variable("served", ["stream", goal], upper=exists, binary=True)
        flow = frame.variable("flow", ["stream", goal, "link"], upper=exists)
        balance = frame.is_source - is_goal
        yield "conserved", frame.leaving(flow) - frame.entering(flow) == balance * served
        yield "on_route", flow <= frame.uses
        yield "reach", served.sum("goal") == reach


@frame_block(equation="(4.13), (4.14)")
def static_mcs(frame: Frame, mcs: Assignment = "dynamic") -> Iterator[Any]:
    """With a static MCS, a node keeps one scheme (o) for the whole frame."""
    if mcs == "static" and len(frame.rate) > 1:
        degree = frame.array(np.bincount(frame.network.tail, minlength=len(frame.network.nodes)), "node")
        yield from keeping_one_mcs(frame, degree * xr.ufuncs.ceil(frame.volume / frame.rate).sum("stream"))


def keeping_one_mcs(frame: Frame, enough: Any) -> Iterator[Any]:
    """State the rows of `static_mcs` on a `frame`, given an airtime that is `enough` for any node."""
    keeps = frame.variable("keeps", ["node", "mcs"], binary=True)
    yield "one", keeps.sum("mcs") == 1
    yield "kept", frame.mcs_airtime <= enough * keeps


@frame_block(name="objective", equation="(6.1a)")
def least_energy(frame: Frame) -> Any:
    """The nodes together use as little energy as possible."""
    return minimize(frame.energy.sum("node"))


@frame_block(equation="(6.2d)")
def energy_budget(frame: Frame, energy_budget: Budget = None) -> Any:
    """The nodes together stay within the budget."""
    if energy_budget is not None:
        return frame.energy.sum("node") <= energy_budget
    return None


def _goals(frame: Frame) -> xr.DataArray:
    """(stream, goal, node): 1 where the node is the stream's first, second, ... destination."""
    wanted = frame.network.destination
    rank = frame.array(wanted.cumsum(axis=1) * wanted, "stream", "node")
    goal = pd.Index(range(1, int(rank.max()) + 1), name="goal")
    return (rank == xr.DataArray(goal, coords=[goal])).astype(float)
