"""A timed run of a rival. This module imports neither highspy nor, until it is asked for, OR-Tools."""

import time
from importlib import import_module
from typing import NamedTuple

from benchmarks.rivals.problem import Problem
from mhwn_dsl.network import Scenario, generate, verify


class Score(NamedTuple):
    """What a method reached. Times are in seconds from its start."""

    frame: int
    bound: int | None
    best_after: float
    seconds: float
    remark: str = ""

    @property
    def proven(self) -> bool:
        return self.frame == self.bound


def run(rival: str, scenario: Scenario, routing: str, limit: float) -> Score | str:
    """The score of the rival in the module of that name, or why it has none."""
    solve = import_module(f"benchmarks.rivals.{rival}").solve
    solve(Problem(generate("line", 3), "fixed"), time.perf_counter())  # loads the kernels
    _ = scenario.network  # which the product's warm-up builds too
    began = time.perf_counter()
    problem = Problem(scenario, routing)
    result = solve(problem, began + limit)
    if faults := verify(problem.plan(result)).faults:
        return f"refused by the verifier: {faults[0]}"
    seconds = time.perf_counter() - began
    return Score(result.schedule.length, result.bound, result.found_at - began, seconds, result.remark)
