"""How time, memory and gap grow with the network, on fixed trees."""

from typing import NamedTuple

from benchmarks.machine import peak_megabytes
from benchmarks.networks import field, stored
from benchmarks.runs import timed, warm_up
from benchmarks.section import Section
from mhwn_models import multicast

SIZES = (100, 250, 500, 1000)
SEEDS = (0, 1)  # networks of one size differ widely in how hard they are


class Size(NamedTuple):
    nodes: int
    seed: int

    def __str__(self) -> str:
        return f"{self.nodes}, {self.seed}"


def at_size(size: Size, limit: float) -> list[object]:
    warm_up(multicast, stored("sensors-20-1"), routing="fixed")
    scenario = field(*size)
    run = timed(multicast, scenario, limit, routing="fixed")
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
