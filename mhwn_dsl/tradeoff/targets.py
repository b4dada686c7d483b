"""The reliability and the fade margin as targets of a search. A higher target never allows a shorter frame.

A target has the `steps` that a search may ask for and the `usual` ones for a curve, both ascending. `least` describes
the first step in a message. `beyond` is the step after the last, if no frame of any length gives that.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import Any

from mhwn_dsl.errors import InfeasibleError, InputError
from mhwn_dsl.network import Plan, Scenario, fixed_trees, require_reachable
from mhwn_dsl.network.ignored_keys import is_lossy
from mhwn_dsl.network.units import MOST_DECIBELS, decibels
from mhwn_dsl.verifier import verify

USUAL_RELIABILITIES = (0.5, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995, 0.998, 0.999, 0.9995, 0.9998, 0.9999, 0.99999)


class Reliability:
    """The reliability of all streams that state one, or else of every stream. The steps are losses of two digits."""

    steps: Sequence[float] = (
        *(round(1 - digits / 10**places, places) for places in range(2, 8) for digits in range(99, 9, -1)),
        1.0,
    )
    usual: Sequence[float] = USUAL_RELIABILITIES
    least = " with a reliability of even 0.01"
    beyond: float | None = None

    def __init__(self, scenario: Scenario) -> None:
        require_reachable(scenario)
        if not is_lossy(scenario):
            raise InputError(
                "No link of this scenario loses packets, so there is nothing to trade. Give links a `pdr`."
            )
        self.scenario = scenario
        self.streams = {each.id for each in scenario.streams if each.reliability} or set(scenario.network.streams)

    def asking(self, value: float) -> Scenario:
        """Return the scenario that asks for this `value`."""
        streams = self.scenario.to_dict()["streams"]
        asked = [each | {"reliability": value} if each["id"] in self.streams else each for each in streams]
        return self.scenario.model_copy(update={"streams": asked})

    def given_by(self, plan: Plan) -> float:
        """Return the highest reliability that could have been asked of this `plan`."""
        chances = verify(plan).chances or {}
        return math.floor(min(chances[name] for name in self.streams) * 1e9 + 1e-3) / 1e9


class Margin:
    """The radio's `fade_margin`, in steps of 0.1 dB up to the last that leaves every stream a route."""

    least = " even without a fade margin"

    def __init__(self, scenario: Scenario, routing: str | None) -> None:
        self.data = scenario.to_dict()
        self.routing = routing
        if routing == "fixed":  # the fewest hops would change with the margin, and might even allow a shorter frame
            network = scenario.network
            for stream, uses in zip(self.data["streams"], fixed_trees(scenario), strict=True):
                pairs = zip(network.tail[uses], network.head[uses], strict=True)
                stream["tree"] = [[network.nodes[tail], network.nodes[head]] for tail, head in pairs]
        self.asking(0)
        tenths = range(int(10 * MOST_DECIBELS))
        self.steps: Sequence[float] = [tenth / 10 for tenth in tenths[: bisect_left(tenths, True, key=self._cuts)]]
        self.usual = self.steps
        self.beyond = len(self.steps) / 10 if len(self.steps) < len(tenths) else None

    def asking(self, value: float) -> Scenario:
        """Return the scenario that asks for this `value`. Raise InfeasibleError if that cuts a route."""
        data = self.data | {"radio": self.data["radio"] | {"fade_margin": f"{value:g} dB"}}
        bare = [{key: each[key] for key in each.keys() - {"tree", "candidates"}} for each in data["streams"]]
        network = Scenario.from_dict(data | {"streams": bare}).network

        def holds(tree: Sequence[Sequence[str]]) -> bool:
            return all((network.index[tail], network.index[head]) in network.link for tail, head in tree)

        def routes(stream: dict[str, Any]) -> dict[str, Any]:
            if self.routing == "fixed":
                left = {"tree": stream["tree"] if holds(stream["tree"]) else []}
            elif self.routing == "trees" and stream.get("candidates"):
                left = {"candidates": list(filter(holds, stream["candidates"]))}
            else:
                left = {}
            if not all(left.values()):
                raise InfeasibleError(f"A fade margin of {value:g} dB leaves stream {stream['id']!r} no given route.")
            return left

        streams = [each | routes(whole) for each, whole in zip(bare, data["streams"], strict=True)]
        scenario = Scenario.from_dict(data | {"streams": streams})
        require_reachable(scenario)
        return scenario

    def given_by(self, plan: Plan) -> float:
        """Return the highest margin that could have been asked of this `plan`."""
        margin = decibels(plan.scenario.radio.fade_margin.linear) + (verify(plan).margin_db or 0)
        return math.floor(margin * 100) / 100

    def _cuts(self, tenths: int) -> bool:
        try:
            self.asking(tenths / 10)
        except InfeasibleError:
            return True
        return False


Target = Reliability | Margin
