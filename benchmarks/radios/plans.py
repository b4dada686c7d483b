"""The plans that are run unless others are given."""

import math
import random
from collections import Counter
from collections.abc import Iterator
from typing import Any

import networkx as nx

import mhwn_dsl as mhwn
from mhwn_dsl.io import load_plan
from mhwn_dsl.verifier.periodic import BACKBONE
from mhwn_models import multicast, periodic

Named = tuple[str, mhwn.Plan]

SEED = 1
SECONDS = 30
SPACING = 28  # metres, where a link reaches 46
COLUMNS = 5
PLANT_NODES = 25


def given(paths: list[str]) -> list[Named]:
    return [(path, load_plan(path)) for path in paths]


def site(nodes: int, traffic: str, reliability: float | None = None, **radio: Any) -> mhwn.Scenario:
    """Motes near the points of a grid. In a `collection` all send to the first; else five send to three corners."""
    draws = random.Random(SEED)
    places = [
        {
            "id": f"n{number}",
            "x": round(number % COLUMNS * SPACING + draws.uniform(-6, 6), 1),
            "y": round(number // COLUMNS * SPACING + draws.uniform(-6, 6), 1),
        }
        for number in range(nodes)
    ]
    names = [place["id"] for place in places]
    sinks = names[:1] if traffic == "collection" else [names[0], names[COLUMNS - 1], names[-1]]
    others = [name for name in names if name not in sinks]
    sources = others if traffic == "collection" else draws.sample(others, 5)
    streams = [{"id": name, "source": name, "destinations": sinks, "reliability": reliability} for name in sources]
    return mhwn.Scenario.from_dict({"radio": {"preset": "802.15.4", **radio}, "nodes": places, "streams": streams})


def solved(scenario: mhwn.Scenario, channels: int = 1) -> mhwn.Plan:
    return multicast.solve(scenario, routing="fixed", channels=channels, time_limit=SECONDS)


def plant_and_change(title: str, lossy: bool) -> Iterator[Named]:
    """A generated plant with two access points: first without its device that is furthest from them, then with it.

    Devices that cannot reach an access point in one hop have two paths where they can, so their time depends on relays.
    """
    scenario = mhwn.generate("plant", PLANT_NODES, seed=SEED, sources=2)
    network = scenario.network
    place = [BACKBONE if name in scenario.backbone else name for name in network.nodes]
    links = nx.DiGraph((place[tail], place[head]) for tail, head in network.link)
    whole = scenario.to_dict()
    for stream in whole["streams"]:
        stream["reliability"] = 0.9  # so low that the losses can be counted
        source = stream["source"]
        if source in links and not links.has_edge(source, BACKBONE):
            stream["paths"] = min(2, nx.node_connectivity(links, source, BACKBONE))
    for link in whole["gains"] if not lossy else ():
        link["pdr"] = 1
    places = {node["id"]: (node["x"], node["y"]) for node in whole["nodes"]}
    ends = Counter(name for stream in whole["streams"] for name in (stream["source"], *stream["destinations"]))
    in_loops = {stream.get("after") for stream in whole["streams"]}
    simple = [each["source"] for each in whole["streams"] if ends[each["source"]] == 1 and each["id"] not in in_loops]
    new = max(simple, key=lambda name: min(math.dist(places[name], places[root]) for root in whole["backbone"]))
    before = whole | {
        "nodes": [node for node in whole["nodes"] if node["id"] != new],
        "gains": [link for link in whole["gains"] if new not in (link["from"], link["to"])],
        "streams": [stream for stream in whole["streams"] if stream["source"] != new],
    }
    running = periodic.solve(mhwn.Scenario.from_dict(before), channels=4, time_limit=SECONDS)
    yield title, running
    yield title, periodic.solve(mhwn.Scenario.from_dict(whole), channels=4, keep=running, time_limit=SECONDS)


def for_contiki() -> Iterator[Named]:
    yield "Multicast, lossless", solved(site(20, "multicast"))
    yield "Collection with `acks`, 4 channels, lossless", solved(site(20, "collection", acks=True), 4)
    # A reliability so low that the losses can be counted.
    yield "Multicast, lossy", solved(site(20, "multicast", 0.9, pdr=0.8))
    yield "Collection with `acks`, 4 channels, lossy", solved(site(20, "collection", 0.8, acks=True, pdr=0.8), 4)
    yield from plant_and_change("Plant, lossless", lossy=False)
    yield from plant_and_change("Plant, lossy", lossy=True)


def for_ns3() -> Iterator[Named]:
    """ns-3 locks on to a frame that is no more than 5 dB under the noise, which is -98 dBm here."""
    for traffic, acks in (("multicast", False), ("collection", True)):
        title = "Collection with `acks`" if acks else "Multicast"
        for level in (None, "-95 dBm", "-103 dBm"):
            rule = f"`lock_on: {level}`" if level else "no `lock_on`"
            yield f"{title}, {rule}", solved(site(60, traffic, acks=acks, lock_on=level))
