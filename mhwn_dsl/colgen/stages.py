"""The method for a master that is too large to solve exactly: stages of rising effort, each with a plan and a bound."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from mhwn_dsl.clock import Clock
from mhwn_dsl.colgen.improvement import Improvement, iterate
from mhwn_dsl.colgen.master import Master
from mhwn_dsl.colgen.regions import Regions, bound_by_regions
from mhwn_dsl.colgen.relax import Relaxation, Rules, relax
from mhwn_dsl.colgen.shares import SHARES
from mhwn_dsl.colgen.tracker import Tracker

OVERESTIMATE = 0.002  # by which an unfinished relaxation's value may exceed the optimum
NEAR = 0.02  # a first solution that is so near to the relaxation may well be optimal, so the bound comes before a dive


@dataclass(frozen=True)
class Stage:
    """The parameters of one stage.

    Attributes:
        rounds: Rounds of column generation before the dive.
        share: The share of what is still fractional that a step of the dive fixes.
        step: Rounds of column generation between two steps.
        effort: A factor on the work of heuristic pricers.
    """

    rounds: int
    share: float
    step: int
    effort: int = 1

    @property
    def diving(self) -> Rules:
        """The rules of column generation between two steps of the dive."""
        return self.relaxing(self.step + 1)

    def relaxing(self, rounds: int) -> Rules:
        """Return the rules for this number of `rounds` of column generation."""
        return Rules.heuristic(rounds, self.effort)


def solve_in_stages(
    master: Master, tracker: Tracker, dive: Callable[[Stage, Clock], bool], clock: Clock, stages: Sequence[Stage]
) -> tuple[Relaxation, bool]:
    """In each stage: generate columns, dive, and bound by region with the next level of pricers.

    Args:
        master: It must cover the whole problem.
        tracker: Receives the bounds, and says when to stop.
        dive: Looks for a solution. It returns False if it cannot find any, and the stages then end.
        clock: When to stop.
        stages: In order.

    Returns:
        The best bound with its dual values, and whether the dives could find solutions.
    """
    proof = Relaxation()
    dives_work = True

    def bound(relaxed: Relaxation, number: int, share: float) -> None:
        nonlocal proof
        if not tracker.converged:
            found = bound_by_regions(master, tracker, clock.part(share), relaxed, Regions(level=number + 1))
            proof = max(proof, found, key=lambda each: each.bound)

    def step(number: int) -> bool:
        nonlocal dives_work
        stage = stages[number]
        share = SHARES.main_stage if number else SHARES.first_pass
        relaxed = relax(master, tracker, clock.part(share), stage.relaxing(stage.rounds))
        bound_first = not number and abs(tracker.objective - relaxed.value) < NEAR * abs(relaxed.value)
        if bound_first:
            bound(relaxed, number, SHARES.side_step)
        if tracker.improves(relaxed.value - OVERESTIMATE * abs(relaxed.value)) and not tracker.converged:
            dives_work = dive(stage, clock.part(share))
        if not bound_first:
            bound(relaxed, number, SHARES.bound if number else SHARES.main_stage)
        return dives_work

    iterate(step, tracker, clock, Improvement(iterations=len(stages)))
    return proof, dives_work
