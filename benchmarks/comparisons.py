"""The default method beside the papers', and the live solvers beside each other."""

from collections.abc import Callable
from typing import Any

import mhwn_dsl as mhwn
from benchmarks.machine import LIVE_SOLVERS
from benchmarks.networks import mesh_frame, multicast_frame, stored, with_energy
from benchmarks.runs import Run, ratio, timed, warm_up
from benchmarks.section import Section
from mhwn_models import channels, delay, energy, fair, multicast, unicast

on_fixed_trees = multicast.with_options(routing="fixed")

PROBLEMS: dict[str, tuple[mhwn.Formulation, Callable[[], mhwn.Scenario | mhwn.Plan]]] = {
    "Fixed trees, sensors-20-1": (on_fixed_trees, lambda: stored("sensors-20-1")),
    "Fixed trees, sensors-60-1": (on_fixed_trees, lambda: stored("sensors-60-1")),
    "Free routing, gather-36-1": (multicast, lambda: stored("gather-36-1")),
    "Rates and power, rates-18-d": (multicast, lambda: stored("rates-18-d")),
    "Energy, sensors-30-1": (energy, lambda: with_energy("sensors-30-1")),
    "Delay, sensors-60-1": (delay, lambda: multicast_frame(stored("sensors-60-1"))),
    "Unicast, mesh-25-fp": (unicast, lambda: stored("mesh-25-fp")),
    "Channels, mesh of 15": (channels.with_options(channels=3, radios=2), lambda: mesh_frame(15)),
    "Fair flows, gateways-42": (fair, lambda: stored("gateways-42")),
}


def beside_textbook(problem: str, limit: float) -> list[str]:
    model, source = _prepared(problem)
    warm_up(model, source)
    ours, theirs = (timed(model, source, limit, method=method) for method in ("auto", "textbook"))
    return [ours.outcome, ours.duration, theirs.outcome, theirs.duration, ratio(theirs, ours)]


def on_each_solver(problem: str, limit: float) -> list[str]:
    model, source = _prepared(problem)
    # HiGHS goes last, because a search of its own that was stopped may go on in the background.
    runs = {solver: _warm_run(model, source, limit, solver=solver) for solver in reversed(LIVE_SOLVERS)}
    return [str(runs[solver]) for solver in LIVE_SOLVERS]


def _prepared(problem: str) -> tuple[mhwn.Formulation, mhwn.Scenario | mhwn.Plan]:
    model, make = PROBLEMS[problem]
    return model, make()


def _warm_run(model: mhwn.Formulation, source: mhwn.Scenario | mhwn.Plan, limit: float, **options: Any) -> Run:
    warm_up(model, source, **options)
    return timed(model, source, limit, **options)


TEXTBOOK = Section(
    "Beside the textbook methods",
    ["Problem", "`auto`", "Time", "`textbook`", "Time", "Ratio of times"],
    beside_textbook,
    list(PROBLEMS),
    limit=10,
    solves=2,
)
SOLVERS = Section(
    "Solvers",
    ["Problem", *LIVE_SOLVERS.values()],
    on_each_solver,
    # The work of `delay` and `channels` is hardly the solver's, and that of `energy` is free routing again.
    [name for name, (model, _) in PROBLEMS.items() if model.name not in ("delay", "channels", "energy")],
    limit=6,
    solves=len(LIVE_SOLVERS),
)
