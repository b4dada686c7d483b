"""What a unicast frame must achieve. Equation numbers are those of Capone et al. (2010)."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated, Any, Literal

from mhwn_dsl import frame_block
from mhwn_dsl.network import fixed_trees, require_reachable
from mhwn_models.kernels.routes.trees import fixed_links, routing_on
from mhwn_models.traffic.link_frame import LinkFrame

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
        yield "on_tree", frame.carried <= frame.volume * frame.array(fixed_links(frame.scenario), "stream", "link")


@frame_block(equation="(17)")
def capacity(frame: LinkFrame) -> Any:
    """A link carries no more than its airtime allows."""
    return frame.carried.sum("stream") <= (frame.rate * frame.link_airtime).sum("mcs")


@frame_block
def baselines(frame: LinkFrame, configurations: Configurations = 500) -> None:
    """States nothing. It holds the option of the methods greedy-add and matching-remove."""
