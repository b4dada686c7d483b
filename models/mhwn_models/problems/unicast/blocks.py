"""What a unicast frame must achieve. Equation numbers are those of Capone et al. (2010)."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Annotated, Any, Literal

from mhwn_dsl import frame_block
from mhwn_dsl.network import fixed_trees, require_reachable
from mhwn_dsl.solver import Bools
from mhwn_models.problems.multicast.blocks import frame_length
from mhwn_models.routing.paths import listed_paths
from mhwn_models.routing.trees import routing_on, within_trees
from mhwn_models.schedules.links import LinkFrame, LinkJob

Routing = Annotated[
    Literal["optimize", "fixed"],
    "optimize: choose the paths too. fixed: each stream's given tree, or else the fewest hops.",
]
Configurations = Annotated[int, "How many the methods greedy-add and matching-remove generate."]


@frame_block(equation="(16), (19)")
def flows(frame: LinkFrame, routing: Routing = "optimize") -> Iterator[Any]:
    """Each stream's volume (f) flows from its source to one destination."""
    require_reachable(frame.scenario)
    if routing_on(frame.scenario, routing) == "fixed":
        on_path = frame.array(fixed_trees(frame.scenario) * 1.0, "stream", "link")
        yield frame.carried == frame.volume * on_path
        return
    goals = frame.is_destination * 1.0
    certain = goals * (goals.sum("node") == 1)
    served = frame.variable("served", ["stream", "node"], lower=certain, upper=goals, binary=True)
    supply = frame.volume * (frame.is_source * 1.0 - served)
    yield frame.leaving(frame.carried) - frame.entering(frame.carried) == supply
    if routing == "fixed":  # any destination on a given tree will do
        yield "on_tree", frame.carried <= frame.volume * frame.array(within_trees(frame.scenario), "stream", "link")


@frame_block(equation="(17)")
def capacity(frame: LinkFrame) -> Any:
    """A link carries no more than its airtime allows."""
    return frame.carried.sum("stream") <= (frame.rate * frame.link_airtime).sum("mcs")


@frame_block
def baselines(frame: LinkFrame, configurations: Configurations = 500) -> None:
    """States nothing. It holds the option of the methods greedy-add and matching-remove."""


FRAME_BLOCKS = (frame_length, flows, capacity, baselines)


class MeshJob(LinkJob):
    @cached_property
    def open_links(self) -> Bools | None:
        return within_trees(self.scenario) if self.has(flows) and self.options["routing"] == "fixed" else None

    def details(self, quantities: Mapping[str, Any]) -> dict[str, Any]:
        return {"paths": listed_paths(self.network, quantities["carried"])}
