"""The blocks of `fair`. Equation numbers are those of Pióro et al. (2014)."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from mhwn_dsl import InputError, Slot, frame_block, max_min, maximize, slot_block
from mhwn_dsl.network import fixed_trees, gateway_paths, require_reachable
from mhwn_models.radio.budget import gains, usual_levels
from mhwn_models.radio.one_listener import one_listener
from mhwn_models.radio.sinr import sinr_big_m, where_it_pays
from mhwn_models.structure.slot_rules import IMPLIED
from mhwn_models.traffic.cycle_frame import CycleFrame

Fairness = Annotated[
    Literal["max-min", "proportional", "throughput"],
    "max-min: the smallest flow first. proportional: the sum of the flows' logarithms. throughput: their plain sum.",
]
Levels = Annotated[int | None, "Stop after this many distinct values of the sorted flows."]
Slots = Annotated[int | None, "Divide the cycle into this many equal slots, instead of any shares."]
Routing = Annotated[Literal["fixed", "optimize"], "fixed: one path a stream. optimize: flows may split over any paths."]
Paths = Annotated[Literal["fastest", "fewest-hops"], "The path of a stream that has no tree."]
Assignment = Annotated[Literal["dynamic", "static", "static-node"], "static: one MCS a link. static-node: one a node."]
Interference = Annotated[Literal["full", "pairwise"], "pairwise: only the loudest other sender counts."]
NodeSplit = Annotated[bool, "A sender may divide one slot among its links."]

TANGENT_STEP = 1.02  # tangents so far apart exceed the logarithm by 5e-5 at most


@frame_block(name="objective", equation="(14a)")
def fair_flows(frame: CycleFrame, levels: Levels = None, fairness: Fairness = "max-min") -> Iterator[Any]:
    """The flows, each divided by its weight, are max-min fair, unless `fairness` asks for the greatest weighted sum."""
    if fairness == "max-min":
        yield max_min(frame.flow, frame.weight, levels=levels)
    elif fairness == "throughput":
        yield maximize((frame.weight * frame.flow).sum("stream"))
    else:
        at = _tangent_points(frame)
        utility = frame.variable("utility", "stream", lower=-np.inf)
        yield "logarithm", utility <= np.log(at) + frame.flow / at - 1
        yield maximize((frame.weight * utility).sum("stream"))


@frame_block(equation="(17b)")
def one_cycle(frame: CycleFrame, slots: Slots = None) -> Any:
    """The compatible sets fit in one cycle."""
    if slots is not None and slots < 1:
        raise InputError(f"option slots: {slots} is too few. Give 1 or more.")
    return frame.length <= frame.cycle


@frame_block(equation="section 5.1")
def flows(frame: CycleFrame, routing: Routing = "fixed", paths: Paths = "fastest") -> Iterator[Any]:
    """Each stream's flow follows its path or, with free routing, any paths to its destination."""
    require_reachable(frame.scenario)
    if routing == "fixed":
        fixed_paths = gateway_paths if paths == "fastest" else fixed_trees
        on_path = frame.array(fixed_paths(frame.scenario) * 1.0, "stream", "link")
        yield frame.carried == on_path * frame.flow
    else:
        balance = frame.is_source * 1.0 - frame.is_destination
        yield frame.leaving(frame.carried) - frame.entering(frame.carried) == balance * frame.flow


@frame_block(equation="(14c), (17d)")
def capacity(frame: CycleFrame) -> Any:
    """A link carries no more than its share of the cycle allows."""
    return frame.cycle * frame.carried.sum("stream") <= (frame.rate * frame.link_airtime).sum("mcs")


@frame_block(equation="(9a), (20c), (20d)")
def static_mcs(frame: CycleFrame, mcs: Assignment = "dynamic", routing: Routing = "fixed") -> Iterator[Any]:
    """With a static MCS, each link or each node keeps one scheme (x) for the whole cycle."""
    if mcs != "dynamic" and routing != "fixed":
        raise InputError("Free routing needs a dynamic MCS. Leave out --mcs, or --routing optimize.")
    if mcs != "dynamic":
        airtime = frame.link_airtime if mcs == "static" else frame.mcs_airtime
        keeps = frame.variable("keeps", ["link" if mcs == "static" else "node", "mcs"], binary=True)
        yield "one", keeps.sum("mcs") <= 1
        yield "kept", airtime <= frame.cycle * keeps


def _where_it_pays(slot: Slot, interference: str = "full") -> Any:
    return where_it_pays(slot) if interference == "full" else None


@slot_block(name="sinr", equation="(5c), (12), (13)", fast_form=_where_it_pays)
def sinr(slot: Slot, interference: Interference = "full") -> Iterator[Any]:
    """A link that is heard meets its threshold: against all other senders together, or against each by itself."""
    if interference == "full":
        yield sinr_big_m(slot)
        return
    network = slot.network
    if network.antenna or network.cancellation:
        raise InputError("Pairwise interference has no meaning with beams or cancellation. Use full interference.")
    arriving = network.peak_power * gains(network)[:, network.head].T
    links = np.arange(len(network.tail))
    signal = slot.array(arriving[links, network.tail], "link")
    bearable = signal / slot.array(network.threshold, "mcs") - usual_levels(network).noise
    arriving[links, network.tail] = 0
    jams = slot.array(arriving, "link", "node") > bearable
    possible = (bearable >= 0) * 1  # a link that the noise alone defeats is jammed by every node, sending or not
    yield (slot.hearing + slot.at_tail(slot.scheme) + possible * slot.sending).where(jams) <= 1 + possible


def _implied(slot: Slot, node_split: bool = False) -> Any:
    return IMPLIED if node_split else None


@slot_block(name="one_listener", equation="(10d), (8g), (8h)", fast_form=_implied)
def listeners(slot: Slot, node_split: NodeSplit = False) -> Iterator[Any]:
    """A sender gives its slot to one link or, with node split, divides it among those that are heard."""
    if not node_split:
        yield from one_listener(slot)
        return
    on_link = slot.variable("on_link", ["link", "mcs"], upper=1)
    yield "heard", on_link.sum("mcs") <= slot.hearing
    yield "sent", slot.leaving(on_link) == slot.scheme


def _tangent_points(frame: CycleFrame) -> xr.DataArray:
    """From the least flow that proportional fairness can give, which is a stream's share of its flow alone."""
    network = frame.network
    least = float(frame.weight.min() / frame.weight.sum()) * network.rate.min() / len(network.nodes)
    points = np.geomspace(least, network.rate.max(), int(np.log(network.rate.max() / least) / np.log(TANGENT_STEP)) + 2)
    return xr.DataArray(points, coords=[pd.RangeIndex(len(points), name="tangent")])
