"""The default method for periodic traffic."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mhwn_dsl import (
    Algorithm,
    InfeasibleError,
    InputError,
    Kind,
    Method,
    Problem,
    Reformulation,
    Run,
    Then,
    Time,
    Within,
    minimize,
    time_block,
    verify,
)
from mhwn_dsl.colgen import SHARES
from mhwn_models.algorithms.periodic.bounds import CountWindows, LoadWithoutOrder, ShortestRoutes
from mhwn_models.algorithms.periodic.mip import TimeIndexedMip
from mhwn_models.algorithms.periodic.search import EarliestFit, RuinAndRecreate
from mhwn_models.algorithms.strategies import LEFT_TO_THE_MIP, slot_strategies
from mhwn_models.structure.periodic import PeriodicTraffic
from mhwn_models.structure.rules import built_in
from mhwn_models.structure.time_rows import TimeRows

SEARCHED = "Searched: it gives each release, latency and load a range, or a cost."
TIME_INDEXED = "Searched by ruin and recreate, and on a small network proven by the MIP."
BY_THE_MIP = (
    "Slow: it reads the variables of single cells, so the search cannot see it. Each plan is checked against it, and "
    "the MIP has the last word, which suits about ten nodes."
)
ONE_BY_ONE = "Checked: if a timetable breaks its rows, the search gives each cell a channel of its own."


@dataclass(frozen=True)
class PlaceCells(Algorithm):
    """Place the cells of periodic streams, and prove how good that is or why it cannot be done.

    Attributes:
        steps: They search for the objective. Where the weight comes first, they then search for the fewest new cells.
    """

    steps: Method = Then(
        ShortestRoutes(),
        EarliestFit(),
        CountWindows(),
        Within(SHARES.heuristic, RuinAndRecreate(patience=3, least_moves=8_000)),
        CountWindows(),
        Within(SHARES.heuristic, LoadWithoutOrder()),
        Within(0.85, TimeIndexedMip(most_terms=2e6, nodes=5_000)),
        RuinAndRecreate(),
        CountWindows(),
    )

    def search(self, run: Run) -> None:
        options = run.problem.options
        has_two_aims = options.get("keep") is not None and options.get("objective") == "streams"
        _offer_start(run)
        try:
            (Within(SHARES.main_stage, self.steps) if has_two_aims else self.steps)(run)
        except InfeasibleError as error:
            if not built_in(run.problem, "deadlines"):
                error = InfeasibleError(f"{error} Under any blocks, a packet may be at most one period late.")
            raise _with_repetition(run, error) from None
        if has_two_aims and run.tracker.best is not None:
            run.solve(_fewest_changes(run.problem, run.tracker.best.plan.objective), self.steps)
        if run.tracker.best is None and run.clock.expired and not run.clock.interrupted:
            advice = "To see how many streams fit, use --objective streams."
            run.log(
                f"The search found no place for some streams, and no proof that there is none. {advice}",
                logging.WARNING,
            )


def strategies(run: Run) -> dict[str, str]:
    """Say how each block of a `run` will be solved."""
    formulation = run.problem.formulation
    program = run.problem.checked()
    unseen = program.blocks_of(TimeRows.of(run.problem).indexed_rows)
    notes = {block.name: BY_THE_MIP if block.name in unseen else SEARCHED for block in formulation.frame_blocks}
    notes |= {block.name: TIME_INDEXED for block in formulation.verified_blocks if block.kind == "time"}
    by_slot = slot_strategies(run)
    return notes | {name: ONE_BY_ONE if note.startswith(LEFT_TO_THE_MIP) else note for name, note in by_slot.items()}


def _offer_start(run: Run) -> None:
    plan = run.start
    if plan is None or run.tracker.best is not None:
        return
    if plan.cells is None:
        raise InputError(f"option start: this plan of the model {plan.model} has no cells. Give a periodic plan.")
    options = run.problem.plan_options() | {"objective-block": "any"}
    here = replace(plan, scenario=run.problem.scenario, options=options, latencies=None, status="feasible", bound=None)
    run.refusal = next(iter(verify(here, without=run.problem.formulation.changed_rules).faults), "")
    uses = np.zeros((len(run.network.streams), len(run.network.tail)), bool)
    traffic = PeriodicTraffic.of(run.problem)
    for cell in plan.cells if not run.refusal else ():
        uses[traffic.stream_of(cell).number, list(traffic.links_of(cell))] = True
    if run.refusal or run.offer(plan.schedule, uses) is None:
        run.log(
            f"The plan to start from does not hold here ({run.refusal}). To repair it, use --keep.", logging.WARNING
        )


def _fewest_changes(problem: Problem, weight: float) -> Reformulation:
    """Return the `problem` of the fewest new cells with which this `weight` is carried."""

    @time_block
    def _as_heavy(time: Time) -> Iterator[Any]:
        yield (time.weight * time.carried).sum() >= weight - 1e-6
        yield minimize(time.new_cells)

    return Reformulation(problem.changed(problem.formulation.with_blocks(_as_heavy)), Kind.RESTRICTION)


def _with_repetition(run: Run, error: InfeasibleError) -> InfeasibleError:
    """Return an `error`, or one that blames the strict repetition if cells for each packet give a plan."""
    problem = run.problem
    traffic = PeriodicTraffic.of(problem)
    periods = sorted({*traffic.timing.period.values(), *(period for period, _ in traffic.timing.reserved)})
    if traffic.by_packet or len(periods) == 1 or problem.options.get("keep") or "repeat" not in problem.options:
        return error
    by_packet = Reformulation(problem.changed(repeat="cycle"), Kind.RESTRICTION, returns_plans=False)
    with suppress(InfeasibleError, InputError):
        if run.solve(by_packet, _any_plan, SHARES.side_step).tracker.best and "--repeat cycle" not in str(error):
            return InfeasibleError(
                "No plan exists in which each cell repeats with its period, since cells of the periods "
                f"{', '.join(map(traffic.timing.in_words, periods))} would meet. "
                "With --repeat cycle each packet has cells of its own, and then there is a plan."
            )
    return error


def _any_plan(run: Run) -> None:
    for step in (ShortestRoutes(), CountWindows(), EarliestFit(), RuinAndRecreate(patience=2)):
        if run.tracker.best is None:
            step(run)
