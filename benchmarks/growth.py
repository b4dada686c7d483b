"""How time, memory and gap grow with the network, and on the traffic that is hardest."""

from typing import NamedTuple

from benchmarks.machine import peak_megabytes
from benchmarks.networks import all_to_all, field
from benchmarks.runs import timed, warm_up
from benchmarks.section import Section
from mhwn_dsl import Scenario
from mhwn_models import multicast

SIZES = (100, 250, 500, 1000)
SEEDS = (0, 1)  # networks of one size differ widely in how hard they are


class Size(NamedTuple):
    nodes: int
    seed: int

    def __str__(self) -> str:
        return f"{self.nodes}, {self.seed}"


def at_size(size: Size, limit: float) -> list[object]:
    warm_up(multicast, field(70, 0), routing="fixed")
    return _figures(field(*size), limit, "fixed")


def _figures(scenario: Scenario, limit: float, routing: str) -> list[object]:
    run = timed(multicast, scenario, limit, routing=routing)
    first = "-" if run.first_plan is None else f"{run.first_plan:.2f} s"
    gap = "-" if run.plan is None or run.plan.gap is None else f"{run.plan.gap:.1%}"
    return [len(scenario.network.tail), len(scenario.streams), first, run.outcome, gap, run.duration, peak_megabytes()]


GROWTH = Section(
    "Growth with the network",
    ["Nodes, seed", "Links", "Streams", "First plan", "Slots", "Gap", "Time", "Peak MB"],
    at_size,
    [Size(nodes, seed) for nodes in SIZES for seed in SEEDS],
    limit=45,
)


class Hard(NamedTuple):
    name: str
    nodes: int
    routing: str

    def __str__(self) -> str:
        return f"{self.name}, {self.nodes}"


def on_hard_traffic(case: Hard, limit: float) -> list[object]:
    warm_up(multicast, field(70, 0), routing=case.routing)
    scenario = all_to_all(case.nodes, 1) if case.routing == "fixed" else field(case.nodes, 1)
    return _figures(scenario, limit, case.routing)


HARD = Section(
    "Large networks with traffic everywhere",
    ["Traffic, nodes", *GROWTH.headings[1:]],
    on_hard_traffic,
    [
        Hard("All to all", 250, "fixed"),
        *(Hard("Free routes", nodes, "optimize") for nodes in (250, 1000)),
    ],
    limit=60,
)
