"""Channels on generated meshes: the default search beside the paper's, and joint planning beside two phases."""

from typing import Any, NamedTuple

import mhwn_dsl as mhwn
from benchmarks.networks import SEED, mesh_frame
from benchmarks.runs import timed, warm_up
from benchmarks.section import Section
from mhwn_models import channels, unicast


class Mesh(NamedTuple):
    nodes: int
    radios: int

    def __str__(self) -> str:
        return f"{self.nodes}, {self.radios}"


def on_three_channels(mesh: Mesh, limit: float) -> list[object]:
    radio: dict[str, Any] = {"channels": 3, "radios": mesh.radios}
    warm_up(unicast, mhwn.generate("mesh", 6, SEED), **radio)
    frame = mesh_frame(mesh.nodes)
    packed = [
        timed(channels, frame, limit, assignment=assignment, method=method, **radio)
        for assignment in ("dynamic", "static")
        for method in ("auto", "textbook")
    ]
    return [frame.objective, *map(str, [*packed, timed(unicast, frame.scenario, limit, start=frame, **radio)])]


CHANNELS = Section(
    "Channels",
    ["Nodes, radios", "One channel", "Dynamic", "Dynamic, `textbook`", "Static", "Static, `textbook`", "Joint"],
    on_three_channels,
    [Mesh(nodes, radios) for nodes in (10, 15) for radios in (1, 2)],
    limit=5,
    solves=5,
)
