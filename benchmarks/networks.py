"""The inputs: random networks of the papers' kinds, and frames for the models that rearrange one."""

from pathlib import Path

import mhwn_dsl as mhwn
from mhwn_dsl.io import load_scenario
from mhwn_models import multicast, unicast

SEED = 1
FRAME_SECONDS = 30  # finding a frame is not measured, so it does not get the section's limit


def stored(name: str) -> mhwn.Scenario:
    return load_scenario(Path(__file__).with_name("scenarios") / f"{name}.json")


def with_energy(name: str) -> mhwn.Scenario:
    return stored(name).model_copy(update={"energy": {"transmit": 120, "receive": 12}})


def field(nodes: int, seed: int) -> mhwn.Scenario:
    """A tenth of the nodes each send a packet to the same three, at a density that does not change with the size."""
    return mhwn.generate("sensors", nodes, seed, sources=nodes // 10, destinations=3)


def to_all(nodes: int, seed: int, sources: int) -> mhwn.Scenario:
    """Each of the first nodes sends a packet to every other."""
    scenario = field(nodes, seed)
    names = scenario.network.nodes
    others = {name: [to for to in names if to != name] for name in names[:sources]}
    streams = [{"id": name, "source": name, "destinations": others[name]} for name in others]
    return scenario.model_copy(update={"streams": streams})


def all_to_all(nodes: int, seed: int) -> mhwn.Scenario:
    return to_all(nodes, seed, sources=nodes)


def convergecast(nodes: int, seed: int) -> mhwn.Scenario:
    """Every node sends a packet to the last."""
    return mhwn.generate("sensors", nodes, seed, sources=nodes - 1, destinations=1)


def lossy(nodes: int, seed: int) -> mhwn.Scenario:
    """A convergecast in which packets and acknowledgements are each lost one time in ten, and 99.9% must arrive."""
    data = convergecast(nodes, seed).to_dict()
    radio = data["radio"] | {"pdr": 0.9, "acks": True}
    streams = [stream | {"reliability": 0.999} for stream in data["streams"]]
    return mhwn.Scenario.from_dict(data | {"radio": radio, "streams": streams})


def neighbours(nodes: int, seed: int) -> mhwn.Scenario:
    """Even load: every node sends a packet to its nearest. The radio needs 20 dB, so far senders add up."""
    scenario = field(nodes, seed)
    names = scenario.network.nodes
    pairs = [(name, names[to]) for name, to in zip(names, scenario.network.gain.argmax(axis=1), strict=True)]
    streams = [{"id": name, "source": name, "destinations": [to], "tree": [[name, to]]} for name, to in pairs]
    radio = {"preset": "sensors", "noise": "-120 dBm", "mcs": [{"name": "base", "sinr": "20 dB", "rate": 1}]}
    return scenario.model_copy(update={"radio": radio, "streams": streams})


def multicast_frame(scenario: mhwn.Scenario) -> mhwn.Plan:
    return multicast.solve(scenario, routing="fixed", time_limit=FRAME_SECONDS)


def mesh_frame(nodes: int) -> mhwn.Plan:
    return unicast.solve(mhwn.generate("mesh", nodes, SEED), time_limit=FRAME_SECONDS)
