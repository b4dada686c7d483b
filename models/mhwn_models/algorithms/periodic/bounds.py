"""Bounds for periodic traffic that need no timetable."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mhwn_dsl import Algorithm, InfeasibleError, InputError, Problem, Run, colgen
from mhwn_dsl.colgen import Rules
from mhwn_dsl.network import MOST_CELLS, PeriodicSchedule
from mhwn_dsl.solver import Floats, Matrices, Search, Status
from mhwn_models.algorithms.periodic import reasons
from mhwn_models.algorithms.periodic.windows import Windows
from mhwn_models.columns.periodic_paths import PeriodicPaths
from mhwn_models.pricing.periodic_routes import attempts_in
from mhwn_models.structure.periodic import PeriodicTraffic
from mhwn_models.structure.time_rows import TimeRows

MOST_REASONS = 5


def _is_first_time(problem: Problem, step: Algorithm) -> bool:
    """Return whether the rules that a `step` relies on are the built-in ones, and it has not run on a `problem` yet."""
    is_first = type(step) not in problem.derived
    problem.derived[type(step)] = True
    return is_first and PeriodicTraffic.of(problem).has_built_in_rules


@dataclass(frozen=True)
class ShortestRoutes(Algorithm):
    """Bound the objective by the fewest cells that each stream needs on any route, as if it were alone."""

    def search(self, run: Run) -> None:
        traffic = PeriodicTraffic.of(run.problem)
        _require_few_cells(traffic)
        if not _is_first_time(run.problem, self):
            return
        rows = TimeRows.of(run.problem)
        lower, upper = rows.declared_ranges
        causes = [reasons.without_route(traffic, each, upper["latency"][each.number]) for each in traffic.streams]
        if fatal := [cause for cause, carried in zip(causes, lower["carried"], strict=True) if cause and carried > 0.5]:
            more = [f"So it is for {len(fatal) - MOST_REASONS} more streams."] * (len(fatal) > MOST_REASONS)
            raise InfeasibleError("\n".join([*fatal[:MOST_REASONS], *more]))
        rows.require(np.array(list(map(bool, causes))) * 1.0, 0)
        if traffic.kept and rows.program.mentions("new_cells"):
            rows.require(_fewest_new_cells(traffic), 0, new_cells=-1)
        _prove_by_rows(run, rows.below(math.inf))
        if all(causes):
            nothing = np.zeros((len(causes), len(traffic.tail)), bool)
            run.offer(PeriodicSchedule((), {}, run.network.streams), nothing)


@dataclass(frozen=True)
class CountWindows(Algorithm):
    """Count the cells that must fall between two instants, at each node and in each clique of conflicting links.

    Attributes:
        halvings: The steps of the bisection on an objective that limits latencies.
    """

    halvings: int = 10

    def search(self, run: Run) -> None:
        traffic = PeriodicTraffic.of(run.problem)
        rows = TimeRows.of(run.problem)
        if not traffic.has_built_in_rules or (ranges := rows.implied(math.inf)) is None:
            return
        if Windows not in run.problem.derived:
            windows = run.problem.derived[Windows] = Windows(traffic)
            is_required = ranges.lower["carried"] > 0.5
            if overloads := list(windows.overloads(ranges, is_required)):
                raise reasons.overloaded(traffic, min(overloads, key=lambda each: each.room / each.needs.sum()))
            if clash := next(windows.clashes(is_required), None):
                raise reasons.clashing(traffic, clash)
            if not is_required.all():
                for overload in windows.overloads(ranges, ranges.upper["carried"] > 0.5):
                    rows.require(overload.needs, overload.room)
                _prove_by_rows(run, rows.below(math.inf))
        if run.tracker.best is not None and not rows.costs_are_searched and math.isfinite(run.tracker.bound):
            self._bisect(run, rows, run.problem.derived[Windows])

    def _bisect(self, run: Run, rows: TimeRows, windows: Windows) -> None:
        def is_impossible(cutoff: float) -> bool:
            ranges = rows.implied(cutoff)
            return ranges is None or any(windows.overloads(ranges, ranges.lower["carried"] > 0.5))

        tracker = run.tracker
        possible = tracker.cutoff
        if is_impossible(possible):
            tracker.prove_for_better(math.inf)
        for _ in range(self.halvings):
            if tracker.converged or run.clock.expired or tracker.bound >= possible:
                return
            middle = (tracker.bound + possible) / 2
            if is_impossible(middle):
                tracker.prove(rows.next_objective(middle, possible))
            else:
                possible = middle


@dataclass(frozen=True)
class LoadWithoutOrder(Algorithm):
    """Bound the streams that fit by a master without order, whose columns are paths that load nodes and cliques.

    Attributes:
        rules: Those of its column generation.
    """

    rules: Rules = Rules(rounds=60, smoothing=0.0)

    def search(self, run: Run) -> None:
        rows = TimeRows.of(run.problem)
        can_gain = run.tracker.best is None or rows.cost("carried").any() or rows.program.mentions("busy")
        if not (can_gain and not rows.is_time_indexed and _is_first_time(run.problem, self)):
            return
        paths = PeriodicPaths(run.problem)
        root = colgen.relax(paths.master, run.tracker, run.clock, self.rules)
        if root.infeasible and root.duals is not None and run.tracker.best is None:
            raise InfeasibleError(
                "No plan exists: on any routes, the streams need more cells than there is room for at "
                f"{reasons.listed(paths.full(root.duals))}. Give the streams longer periods, add channels, radios or "
                f"access points, {reasons.LEAVE_OUT}."
            )


def _prove_by_rows(run: Run, rows: Matrices) -> None:
    """Prove the least objective that some rows allow."""
    found = run.problem.engine.solve(rows, run.clock.part(0.5), Search(nodes=1000))
    if found.status is Status.INFEASIBLE and run.tracker.best is None:
        raise InfeasibleError("No plan exists: no releases and latencies that the routes allow meet the time blocks.")
    if found.status is not Status.INFEASIBLE:
        run.tracker.prove(found.bound + run.problem.checked().offset)


def _fewest_new_cells(traffic: PeriodicTraffic) -> Floats:
    """Return for each stream the fewest attempts, beyond those of its old cells, on a path that it must have."""
    old = attempts_in(traffic, traffic.kept)
    fewest = np.zeros(len(traffic.streams))
    for stream in traffic.streams:
        graph = traffic.graph(stream)
        own = old.get(stream.number, {})
        paid = np.bincount(np.array(list(own), np.int64), list(own.values()), len(traffic.tail))
        new = (graph.choices.attempts - paid[graph.choices.link]).clip(min=0) * 1.0
        ends = stream.source, traffic.reach(stream).goals
        _, least = graph.cheapest_path(*ends, traffic.allowed(stream), new, 0 * new, relaxed=True)
        fewest[stream.number] = least * stream.paths if math.isfinite(least) else 0
    return fewest


def _require_few_cells(traffic: PeriodicTraffic) -> None:
    cells = 0.0
    for stream in traffic.streams:
        if math.isfinite(least := traffic.reach(stream).least):
            cells += least * stream.paths * traffic.cycle / stream.period
        if cells > MOST_CELLS:
            raise InputError(
                f"One cycle of {traffic.cycle:,} slots needs over {MOST_CELLS:,} cells, which is the limit. "
                "Shorten the longest period, or choose periods that divide each other."
            )
