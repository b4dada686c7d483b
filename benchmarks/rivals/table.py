"""The default method beside first fit and CP-SAT, with the same time for each."""

from collections.abc import Callable
from functools import partial

from benchmarks.isolation import Lost, in_own_process
from benchmarks.networks import convergecast, field, neighbours, stored, to_all
from benchmarks.rivals.running import Score, run
from benchmarks.runs import timed, warm_up
from benchmarks.section import SPARE_SECONDS, Section
from mhwn_dsl import Scenario
from mhwn_models import multicast

CASES: dict[str, tuple[str, Callable[[], Scenario]]] = {
    "sensors-60-1": ("fixed", partial(stored, "sensors-60-1")),
    "Field, 250": ("fixed", partial(field, 250, 1)),
    "Field, 1,000": ("fixed", partial(field, 1000, 1)),
    "All to all, 100": ("fixed", partial(to_all, 100, 1, sources=100)),
    "Neighbours, 400": ("fixed", partial(neighbours, 400, 1)),
    "gather-36-1": ("optimize", partial(stored, "gather-36-1")),
    "Convergecast, 50": ("optimize", partial(convergecast, 50, 1)),
    "Flooding, 100": ("optimize", partial(to_all, 100, 1, sources=10)),
}


def beside_rivals(case: str, limit: float) -> list[str]:
    routing, make = CASES[case]
    warm_up(multicast, field(70, 0), routing=routing)
    ours = _ours(make(), routing, limit)
    first_fit, cp_sat = (rival_score(name, make(), routing, limit) for name in ("first_fit", "cp_sat"))
    return [routing, *map(_cell, (ours, first_fit, cp_sat)), sooner(ours, cp_sat)]


def sooner(ours: Score | str, theirs: Score | str) -> str:
    """How many times as long the rival took over a proof, or would have taken at least."""
    if isinstance(ours, str) or isinstance(theirs, str) or not ours.proven:
        return "-"
    if theirs.remark:  # CP-SAT did not run
        return "-"
    if (times := theirs.seconds / ours.seconds) < 0.05:
        return "under 0.1"
    return "over " * (not theirs.proven) + f"{times:.{0 if times >= 10 else 1}f}"


def _ours(scenario: Scenario, routing: str, limit: float) -> Score | str:
    found = timed(multicast, scenario, limit, routing=routing)
    if (plan := found.plan) is None:
        return found.failure
    best_after = next(seconds for seconds, objective, _ in plan.run["trace"] if objective == plan.objective)
    return Score(int(plan.objective), None if plan.bound is None else int(plan.bound), best_after, found.seconds)


def rival_score(name: str, scenario: Scenario, routing: str, limit: float) -> Score | str:
    """Run the rival of this `name` in a process of its own."""
    try:
        return in_own_process(run, name, scenario, routing, limit, patience=limit + SPARE_SECONDS / 2)
    except Lost as reason:
        return f"no result: {reason}"


def _cell(score: Score | str) -> str:
    if isinstance(score, str):
        return score
    if score.remark:  # the figures are those of the first fit that CP-SAT would have started from
        return f"not run: {score.remark}"
    if score.proven:
        return f"{score.frame}, optimal in {score.seconds:.1f} s"
    return f"{score.frame} after {score.best_after:.1f} s, bound {score.bound}"


RIVALS = Section(
    "Beside other tools",
    ["Network", "Routing", "`auto`", "First fit", "CP-SAT", "Proof sooner than CP-SAT's"],
    beside_rivals,
    list(CASES),
    limit=30,
    solves=3,
)
