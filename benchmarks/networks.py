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


def all_to_all(nodes: int, seed: int) -> mhwn.Scenario:
    """Every node sends a packet to every other."""
    data = field(nodes, seed).to_dict()
    names = [node["id"] for node in data["nodes"]]
    streams = [{"id": name, "source": name, "destinations": [to for to in names if to != name]} for name in names]
    relays = [node | {"relay": True} for node in data["nodes"]]
    return mhwn.Scenario.from_dict(data | {"nodes": relays, "streams": streams})


def multicast_frame(scenario: mhwn.Scenario) -> mhwn.Plan:
    return multicast.solve(scenario, routing="fixed", time_limit=FRAME_SECONDS)


def mesh_frame(nodes: int) -> mhwn.Plan:
    return unicast.solve(mhwn.generate("mesh", nodes, SEED), time_limit=FRAME_SECONDS)
