"""Generated plants under the model periodic, beside three greedy rules and CP-SAT."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from statistics import median
from typing import Any, NamedTuple

import mhwn_dsl as mhwn
from benchmarks.rivals import periodic as rivals
from benchmarks.runs import warm_up
from benchmarks.section import Section
from mhwn_models import periodic

SEEDS = range(7000, 7006)  # no algorithm was tuned on these
GREEDY = {
    "Deadline monotonic": rivals.deadline_monotonic,
    "Earliest deadline": rivals.earliest_deadline_first,
    "Least laxity": rivals.least_laxity_first,
}


class Case(NamedTuple):
    nodes: int
    access_points: int
    channels: int

    def __str__(self) -> str:
        return f"{self.nodes}, {self.access_points}, {self.channels}"


class Tally(NamedTuple):
    """The seconds to the first plan in each plant that a method scheduled, and how many it proved impossible."""

    seconds: list[float]
    impossible: int = 0

    def __str__(self) -> str:
        scheduled = f"{len(self.seconds)} in {median(self.seconds):.2f} s" if self.seconds else "0"
        return scheduled + f"; {self.impossible} impossible" * bool(self.impossible)


def ours(scenarios: list[mhwn.Scenario], channels: int, limit: float) -> Tally:
    """Solve each of the `scenarios` on so many `channels` until it has a plan, for at most `limit` seconds."""
    seconds = []
    impossible = 0
    for scenario in scenarios:
        began = time.perf_counter()
        try:
            periodic.solve(
                scenario, channels=channels, time_limit=limit, callback=lambda now: now.objective is not None
            )
            seconds.append(time.perf_counter() - began)
        except mhwn.InfeasibleError:
            impossible += 1
        except mhwn.NoPlanError:
            continue
    return Tally(seconds, impossible)


def theirs(scenarios: list[mhwn.Scenario], channels: int, schedule: Callable[[rivals.Plant], None]) -> Tally:
    """Give each of the `scenarios`, on so many `channels`, to a rival's function `schedule`."""
    seconds = []
    for scenario in scenarios:
        began = time.perf_counter()
        schedule(plant := rivals.Plant(scenario, channels))
        if plant.is_valid():
            seconds.append(time.perf_counter() - began)
    return Tally(seconds)


def measure(case: Case, limit: float) -> list[Tally]:
    warm_up(periodic, mhwn.generate("plant", 12), channels=4)
    plants = [mhwn.generate("plant", case.nodes, seed, sources=case.access_points) for seed in SEEDS]
    schedulers: list[Callable[[rivals.Plant], None]] = [*GREEDY.values(), partial(rivals.cp_sat, seconds=limit)]
    return [ours(plants, case.channels, limit), *(theirs(plants, case.channels, each) for each in schedulers)]


def shares(rows: Mapping[Any, Sequence[Any]]) -> Iterator[str]:
    measured = [cells for cells in rows.values() if isinstance(cells[0], Tally)]
    plants = max(len(measured) * len(SEEDS), 1)
    columns = list(zip(*measured, strict=True))
    for name, proofs in (("Scheduled", 0), ("Settled", 1)):
        counts = (sum(len(each.seconds) + proofs * each.impossible for each in column) for column in columns)
        yield f"| {name} | {' | '.join(f'{count / plants:.0%}' for count in counts)} |"


PLANTS = Section(
    "Periodic traffic",
    ["Nodes, access points, channels", "`auto`", *GREEDY, "CP-SAT"],
    measure,
    [Case(20, 2, 1), Case(40, 1, 15), Case(40, 2, 1), Case(60, 1, 15), Case(60, 2, 15), Case(120, 3, 4)],
    limit=10,
    solves=2 * len(SEEDS),
    summary=shares,
)
