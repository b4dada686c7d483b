"""A seeded process plant, whose devices report periodically to wired access points over lossy links."""

import math
from collections.abc import Iterator
from itertools import pairwise
from random import Random
from typing import Any

import networkx as nx
import numpy as np
from scipy.spatial import KDTree

from mhwn_dsl.network.arrays import Floats, Ints
from mhwn_dsl.network.placement import below, scatter
from mhwn_dsl.network.radio import Radio
from mhwn_dsl.network.scenario import Scenario

PRESET = "802.15.4"
SLOT_MS = 10
PERIODS = (100, 200, 400)  # slots
RELIABILITY = 0.999
SHADOWING_DB = 4  # the most by which a pair is stronger or weaker than its distance says


def random_plant(random: Random, nodes: int, wired: int) -> Scenario:
    """Return a plant with periods, deadlines and control loops, in which every stream has its paths.

    Args:
        random: The source of every choice.
        nodes: How many nodes.
        wired: How many of them are access points, which make the backbone.
    """
    backbone = [f"ap{number + 1}" for number in range(wired)]
    devices = [f"d{number + 1}" for number in range(nodes - wired)]
    names = backbone + devices

    radio = Radio.model_validate(PRESET)
    assert radio.path_loss is not None
    spread = 10 ** (SHADOWING_DB / 10 / radio.path_loss.exponent)
    longest = radio.link_range
    # The layout is connected even if every pair has the worst shadowing.
    points = scatter(random, nodes, longest * math.sqrt(nodes) / 2, 0.99 * longest / spread)
    points = _with_access_points_first(points, wired)
    links = nx.relabel_nodes(_links(random, points, radio, longest * spread), dict(enumerate(names)))

    return Scenario(
        radio={"preset": PRESET, "slot": f"{SLOT_MS} ms", "acks": True, "pdr": 0},
        nodes=[
            {"id": name, "address": f"02{number + 1:014x}", "x": x, "y": y}
            for number, (name, (x, y)) in enumerate(zip(names, points, strict=True))
        ],
        backbone=backbone,
        reserved=[{"period": "1 s", "at": "0 ms"}],
        gains=[
            {"from": sender, "to": receiver, "gain": f"{link['gain']} dB", "pdr": link["pdr"]}
            for sender, receiver, link in links.to_directed().edges(data=True)
        ],
        streams=list(_streams(random, links, backbone, devices)),
    )


def _with_access_points_first(points: Floats, count: int) -> Floats:
    """Reorder the points, so that the first `count` are near the centres of parts with equally many points."""
    centres = [
        part[np.hypot(*(points[part] - points[part].mean(axis=0)).T).argmin()]
        for part in _parts(points, np.arange(len(points)), count)
    ]
    return np.vstack([points[centres], np.delete(points, centres, axis=0)])


def _parts(points: Floats, members: Ints, count: int) -> list[Ints]:
    """Divide the `members` into `count` parts, by cutting across their longer side again and again."""
    if count == 1:
        return [members]
    axis = np.ptp(points[members], axis=0).argmax()
    ordered = members[points[members, axis].argsort(kind="stable")]
    half = count // 2
    cut = len(members) * half // count
    return _parts(points, ordered[:cut], half) + _parts(points, ordered[cut:], count - half)


def _links(random: Random, points: Floats, radio: Radio, farthest: float) -> nx.Graph:
    """Return the links, each with its gain, its delivery ratio and the attempts that it needs."""
    assert radio.path_loss is not None
    least_gain = radio.noise.number + radio.mcs[0].sinr.number  # the preset sends at 0 dBm
    links = nx.empty_graph(len(points))
    for one, other in sorted(KDTree(points).query_pairs(farthest)):
        shadowing = SHADOWING_DB * (random.random() - random.random())
        gain = round(radio.path_loss.decibels_at(math.dist(points[one], points[other])) + shadowing, 1)
        if gain > least_gain:
            pdr = round(0.99 - 0.15 * math.exp((least_gain - gain) / 4), 2)
            # A hop may lose a tenth of what its stream may. An attempt needs the packet and its acknowledgement.
            attempts = math.ceil(math.log((1 - RELIABILITY) / 10) / math.log(1 - pdr**2))
            links.add_edge(one, other, gain=gain, pdr=pdr, attempts=attempts)
    return links


def _streams(random: Random, links: nx.Graph, backbone: list[str], devices: list[str]) -> Iterator[dict[str, Any]]:
    """Yield each device's report, and the commands that follow some reports."""
    slots, paths = nx.multi_source_dijkstra(links, backbone, weight="attempts")
    for device in devices:
        report: dict[str, Any] = {"id": f"{device}-up", "source": device, "destinations": [backbone[0]]}
        streams = [report]
        needed = slots[device]
        kind = random.random()
        if kind < 0.1:
            actuator = devices[below(random, len(devices))]
            needed += slots[actuator]
            command = {"id": f"{device}-loop", "source": backbone[0], "destinations": [actuator], "after": report["id"]}
            streams.append(command)
        elif kind < 0.2 and (second := _slots_of_second_path(links, backbone, paths[device])):
            needed += second
            report["paths"] = 2

        # A deadline leaves four times the slots that the stream needs when it is alone.
        period = PERIODS[below(random, len(PERIODS))]
        while period < 4 * needed:
            period *= 2
        earliest = max(4 * needed, period // 4)
        deadline = earliest + below(random, period - earliest + 1)
        report["period"] = f"{period * SLOT_MS // 1000} s"
        if random.random() < 0.3:
            report["release"] = f"{below(random, period) * SLOT_MS} ms"
        yield from (stream | {"deadline": f"{deadline * SLOT_MS} ms", "reliability": RELIABILITY} for stream in streams)


def _slots_of_second_path(links: nx.Graph, backbone: list[str], first: list[str]) -> int | None:
    """Count the attempts on the best path that shares no relay and no link with the `first`, if there is one."""
    others = nx.restricted_view(links, first[1:-1], list(pairwise(first)))
    try:
        return nx.multi_source_dijkstra(others, backbone, first[-1], weight="attempts")[0]
    except nx.NetworkXNoPath:
        return None
