"""The time-indexed model, which ties releases and latencies to cells. The verifier checks the same rules."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from mhwn_dsl import time_block
from mhwn_models.radio.power import is_fixed
from mhwn_models.traffic.periodic.blocks import Kept
from mhwn_models.traffic.periodic.time_indexed import IndexedTime
from mhwn_models.traffic.radios import Channels, Radios

Routing = Annotated[
    Literal["optimize", "fixed", "trees"],
    "optimize: choose the routes too. fixed: each stream's given tree, or else the fewest hops. "
    "trees: each path is one of its stream's candidates.",
]
Repeat = Annotated[
    Literal["period", "cycle"],
    "period: a cell repeats with its stream's period, which suits firmware. "
    "cycle: each packet of the cycle has cells of its own, which carries more.",
]


@time_block
def making(time: IndexedTime) -> Iterator[Any]:
    """All packets of a chain are released at the same offset of their periods, and stay released."""
    packets = time.packets
    leeway = time.by_packet(lambda stream: packets.leeway[stream.number])
    origin = time.by_packet(lambda stream: stream.release or 0)
    first = np.searchsorted(packets.stream, [stream.first for stream, _ in packets.listed])
    of_first = time.picked(time.released, packet=time.array(first, "packet"))
    period = time.by_packet(lambda stream: stream.period)
    unless_left_out = period * (1 - time.chain_carried)
    yield "stays", time.released >= time.earlier(time.released)
    yield "in_its_period", (time.released - time.chain_carried).where(time.offset >= leeway) == 0
    yield "together", time.released == of_first
    yield "not_before", time.of_stream(time.release) - time.release_offset + unless_left_out >= origin
    yield "not_after", time.of_stream(time.release) - time.release_offset - unless_left_out <= origin


@time_block
def routes(time: IndexedTime) -> Iterator[Any]:
    """A path enters each node, and the backbone, by one link, and a unit of flow reaches each destination it needs."""
    destinations = (time.is_goal * time.by_packet(lambda stream: stream.goals, "node")).sum("node")
    needed = time.by_packet(lambda stream: stream.needed)
    flow = time.flow.sum("choice")
    yield "entered_once", time.into_place(time.uses) <= time.travels
    yield "conserved", time.out_of_place(flow) - time.into_place(flow) == (time.is_source - time.is_goal) * time.served
    yield "on_route", time.flow <= time.attempts
    yield "one_choice", time.attempts.sum("choice") <= time.uses
    yield "reach", (destinations * time.served).sum("goal") >= needed * time.travels
    yield "no_detour", (time.uses - flow.sum("goal")).where(~time.keeps_broadcast) <= 0


@time_block
def given_trees(time: IndexedTime, routing: Routing = "optimize") -> Iterator[Any]:
    """Unless the routes are free, each path keeps to one of its stream's trees."""
    most = max(len(stream.trees) for stream in time.traffic.streams)
    if most > 1:
        time.coords["tree"] = pd.Index(range(most), name="tree")
        links = np.arange(len(time.network.tail))
        on_tree = time.by_packet(
            lambda stream: [np.isin(links, list(tree)) for tree in (*stream.trees, *[frozenset[int]()] * most)[:most]],
            "tree",
            "link",
        )
        picked = time.variable("picked_tree", ["packet", "path", "tree"], binary=True)
        yield "one", picked.sum("tree") <= 1
        yield "within", (time.uses - (on_tree * picked).sum("tree")).where(on_tree.any(["tree", "link"])) <= 0


@time_block
def reliability(time: IndexedTime) -> Any:
    """The losses of the hops to a destination add up to no more than the stream's reliability allows."""
    return (time.loss * time.flow).sum(["link", "choice"]) <= time.served if time.loss.any() else None


@time_block
def disjoint_paths(time: IndexedTime) -> Iterator[Any]:
    """The paths of a stream share no link, and no relay outside the backbone."""
    if time.packets.paths > 1:
        forwards = time.variable("forwards", ["packet", "path", "node"], upper=1)
        is_relay = (time.is_source == 0) & ~time.on_backbone
        yield "links", time.uses.sum("path") <= time.of_stream(time.carried)
        yield "forwards", time.uses <= time.at_sender(forwards) + time.at_sender(~is_relay * 1.0)
        yield "passes_on", (time.out_of_place(time.uses) - forwards).where(is_relay & time.is_path) <= 0
        yield "relays", forwards.sum("path") <= time.of_stream(time.carried)


@time_block
def in_order(time: IndexedTime) -> Iterator[Any]:
    """A link makes its attempts after the last attempt into its sender."""
    parallel = time.array(time.traffic.parallel, "link")
    heard = time.heard.sum("channel")
    before = time.earlier(time.crossed)
    taken = heard / parallel + before
    surplus = heard.sum("offset") - (time.attempt_count * time.attempts).sum("choice")
    yield "held", (taken - time.at_sender(time.holds)).where(~time.is_path) <= 0
    yield "held_by_one", (time.out_of_place(taken) - time.holds).where(time.is_path) <= 0
    yield "passed_on", (time.out_of_place(time.crossed) - time.holds).where(time.is_path) <= 0
    yield "on_route", taken <= time.uses
    yield "stays", time.crossed >= before
    yield "by_an_attempt", time.crossed - before <= heard
    yield "enough", surplus >= 0
    yield "no_more", surplus.where(~time.keeps_broadcast) <= 0


@time_block
def arrivals(time: IndexedTime) -> Iterator[Any]:
    """A packet arrives with its last cell into a destination that it needs. The slowest packet gives the latency."""
    carried = time.of_stream(time.carried)
    horizon = time.by_packet(lambda stream: time.packets.horizon[stream.number])
    there = (time.is_goal * time.into_place(time.crossed)).sum("node")
    newly_there = (there - time.earlier(there)).sum(["path", "goal"])
    packet = time.array(np.arange(len(time.packets.listed)), "packet")
    overdue = time.picked(time.released, packet=packet, offset=(time.offset + 1 - horizon).astype(int))
    latency = (carried - time.earlier(time.arrived)).sum("offset") - time.release_offset
    slowest = time.variable("slowest", "packet", binary=True)
    longest = time.by_packet(lambda stream: stream.deadline + 2 * stream.period)
    of_stream = time.array(np.array(time.network.streams, object)[time.packets.stream], "packet").rename("stream")
    yield "stays", time.arrived >= time.earlier(time.arrived)
    yield "in_the_end", time.in_the_end(time.arrived) == carried
    yield "everywhere", (time.arrived + time.served - carried - there).where(time.served.upper > 0) <= 0
    yield "at_once", time.arrived - time.earlier(time.arrived) <= newly_there
    yield "in_time", time.arrived >= overdue - (time.chain_carried - carried)
    yield "latency", time.of_stream(time.latency) >= latency
    yield "exactly", time.of_stream(time.latency) <= latency + longest * (1 - slowest)
    yield "slowest", slowest.groupby(of_stream).sum().reindex(stream=time.coords["stream"]) == time.carried


@time_block
def repetition(time: IndexedTime, repeat: Repeat = "period") -> Iterator[Any]:
    """The slot blocks hold for the cells that meet on a channel. A cell has the same power and MCS each time."""
    network = time.network
    sending = time.in_slots(time.sending)
    yield "heard_if_sent", time.heard <= time.at_tail(time.sending)
    yield "sent_if_heard", time.sending <= time.leaving(time.heard)
    yield "one_listener", (time.leaving(time.heard) - time.sending).where(time.is_path) <= 0
    yield "sending", time.slot("sending") == sending.sum("packet")
    yield "hearing", time.slot("hearing") == time.in_slots(time.heard).sum("packet")
    yield "in_use", time.slot("sending") <= time.in_use
    yield "whole_packet", time.slot("scheme") <= (time.rate >= 1) * 1.0
    if time.tells_streams_apart:
        of_stream = time.array(np.array(network.streams, object)[time.packets.stream], "packet").rename("stream")
        yield (
            "carrying",
            time.slot("carrying") == sending.groupby(of_stream).sum().reindex(stream=time.coords["stream"]),
        )
    if repeat == "period" and not (is_fixed(network) and len(network.mcs) == 1):
        places = np.arange(len(time.coords["channel_slot"]))
        later = (places + time.packets.every[:, None] * time.traffic.channels) % len(places)
        for name in ("throttle", "scheme"):
            again = time.picked(time.slot(name), channel_slot=time.array(later, "packet", "channel_slot"))
            yield f"same_{name}", time.slot(name) - again + sending <= 1


@time_block
def reserved_slots(time: IndexedTime) -> Any:
    """No cell falls in a reserved slot."""
    is_reserved = time.array(np.repeat(time.traffic.reserved, time.traffic.channels), "channel_slot")
    return time.in_use.where(is_reserved) == 0 if is_reserved.any() else None


@time_block
def shared_radios(time: IndexedTime, channels: Channels = 1, radios: Radios = 1) -> Iterator[Any]:
    """In a slot, a node sends or listens on no more channels than it has radios."""
    if channels > 1:
        slot = time.array(np.repeat(np.arange(time.traffic.cycle), channels), "channel_slot").rename("slot")
        yield "sending", time.slot("sending") <= time.tuned
        yield "listening", time.slot("hearing") <= time.at_head(time.tuned)
        yield "few", time.tuned.groupby(slot).sum() <= time.array(time.traffic.radios, "node")


@time_block
def totals(time: IndexedTime, keep: Kept = None) -> Iterator[Any]:
    """The cells make each node busy. A cell is new unless an old one has its stream, slot, channel and listeners."""
    traffic = time.traffic
    on_the_air = time.slot("sending") + time.entering(time.slot("hearing"))
    yield "busy", traffic.cycle * time.busy == on_the_air.sum("channel_slot")
    if not traffic.kept:
        yield "new_cells", time.new_cells == time.sending.sum()
        return
    places = {(traffic.stream_of(cell), traffic.links_of(cell), cell.slot, cell.channel) for cell in traffic.kept}
    old = sorted({(each.number, slot % each.period, channel, *sorted(links)) for each, links, slot, channel in places})
    index = pd.Index(range(len(old)), name="old")
    packet, slot, channel = (xr.DataArray([cell[field] for cell in old], [index]) for field in range(3))
    heard = time.picked(time.in_slots(time.heard), packet=packet, channel_slot=slot * traffic.channels + channel)
    links = np.arange(len(time.network.tail))
    listens = xr.DataArray([np.isin(links, cell[3:]) for cell in old], [index, time.coords["link"]])
    is_sibling = time.at_tail(time.leaving(listens * 1.0)) > 0
    stays = time.variable("stays", [index], binary=True)
    yield "same_listeners", (stays - heard).where(listens) <= 0
    yield "no_other_listener", (stays + heard).where(is_sibling & ~listens) <= 1
    yield "new_cells", time.new_cells == time.sending.sum() - stays.sum()


CELLS = (
    making,
    routes,
    given_trees,
    reliability,
    disjoint_paths,
    in_order,
    arrivals,
    repetition,
    reserved_slots,
    shared_radios,
    totals,
)
