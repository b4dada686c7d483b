"""How time, memory and gap grow with the network, on fixed trees."""

from benchmarks.machine import peak_megabytes
from benchmarks.networks import field, stored
from benchmarks.runs import timed, warm_up
from benchmarks.section import Section
from mhwn_models import multicast


def at_size(nodes: int, limit: float) -> list[object]:
    warm_up(multicast, stored("sensors-20-1"), routing="fixed")
    scenario = field(nodes)
    run = timed(multicast, scenario, limit, routing="fixed")
    first = "-" if run.first_plan is None else f"{run.first_plan:.2f} s"
    gap = "-" if run.plan is None or run.plan.gap is None else f"{run.plan.gap:.1%}"
    return [len(scenario.network.tail), len(scenario.streams), first, run.outcome, gap, run.duration, peak_megabytes()]


GROWTH = Section(
    "Growth with the network",
    ["Nodes", "Links", "Streams", "First plan", "Slots", "Gap", "Time", "Peak MB"],
    at_size,
    [100, 250, 500, 1000],
    limit=60,
)
