"""The default search beside the thesis's annealing, for equal time, on generated sensor networks."""

from statistics import mean

import mhwn_dsl as mhwn
from benchmarks.networks import multicast_frame
from benchmarks.runs import Run, timed, warm_up
from benchmarks.section import Section
from mhwn_models import delay

SEEDS = (1, 2)
METHODS = ("auto", "textbook")


def at_size(nodes: int, limit: float) -> list[str]:
    small = multicast_frame(mhwn.generate("sensors", 8, 1))
    frames = [multicast_frame(mhwn.generate("sensors", nodes, seed)) for seed in SEEDS]
    cells = [f"{mean(frame.length for frame in frames):.1f}"]
    for method in METHODS:
        warm_up(delay, small, method=method, objective="total")
        cells += _means([timed(delay, frame, limit, method=method) for frame in frames])
    return cells


def _means(runs: list[Run]) -> list[str]:
    """Of the worst delay, of its excess over the frame's length, and of the time taken."""
    plans = [run.plan for run in runs if run.plan]
    stopped = sum(run.stopped for run in runs)
    duration = f"{mean(run.seconds for run in runs):.1f} s" + f", {stopped} stopped" * bool(stopped)
    if len(plans) < len(runs):
        return ["no plan", duration]
    excess = mean(plan.objective / plan.length - 1 for plan in plans)
    return [f"{mean(plan.objective for plan in plans):.1f} ({excess:+.1%})", duration]


DELAY = Section(
    "Delay",
    ["Nodes", "Frame", "`auto`", "Time", "`textbook` annealing", "Time"],
    at_size,
    [20, 40, 60],
    limit=4,
    solves=len(SEEDS) * len(METHODS),
)
