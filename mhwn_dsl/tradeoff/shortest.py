"""The shortest frame for each reliability or margin, and the best of either within a number of slots."""

import math
from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from mhwn_dsl.catalogue import find_model
from mhwn_dsl.colgen import Progress
from mhwn_dsl.errors import InfeasibleError, NoPlanError
from mhwn_dsl.network import Plan
from mhwn_dsl.tradeoff.curve import TradeOff
from mhwn_dsl.tradeoff.runs import Runs, too_long
from mhwn_dsl.tradeoff.targets import Target


class Point(NamedTuple):
    plan: Plan
    value: float


def whole_curve(runs: Runs, target: Target, points: int) -> TradeOff:
    """Find the shortest frame for at most `points` values of the `target`. Values already reached are skipped."""
    asked = [target.usual[at] for at in np.unique(np.linspace(0, len(target.usual) - 1, points).round().astype(int))]
    found: list[Point] = []
    for done, value in enumerate(asked):
        if found and (runs.clock.interrupted or value <= found[-1].value):
            continue
        try:
            found.append(_point(runs, target, value, 1 / (len(asked) - done)))
        except (InfeasibleError, NoPlanError):
            if not found:
                raise
            break
    kept: list[Point] = []
    for point in sorted(found, key=lambda point: (point.plan.length, -point.value)):
        if not kept or point.value > kept[-1].value:
            kept.append(point)
    return TradeOff(
        [each.plan for each in kept], None, runs.clock.interrupted, target.name, [each.value for each in kept]
    )


def best_within(runs: Runs, target: Target, max_slots: int) -> TradeOff:
    """Bisect for the `target`'s best value within `max_slots`. An undecided step is too high, but not out of reach."""
    steps = target.steps
    best = _point(runs, target, steps[0], 1 / _halvings(len(steps)), max_slots)
    if best.plan.length > max_slots:
        raise too_long(best.plan, max_slots, target.least)
    out_of_reach = target.beyond
    high = len(steps)
    while (low := bisect_right(steps, best.value)) < high and not runs.clock.interrupted:
        middle = (low + high) // 2
        try:
            point = _point(runs, target, steps[middle], 1 / _halvings(high - low), max_slots)
            fits = point.plan.length <= max_slots
            refuted = (point.plan.bound or 0) > max_slots
        except (InfeasibleError, NoPlanError) as error:
            fits = False
            refuted = isinstance(error, InfeasibleError)
        if fits:
            best = point
        else:
            high = middle
            out_of_reach = steps[middle] if refuted else out_of_reach
    return TradeOff([best.plan], None, runs.clock.interrupted, target.name, [best.value], out_of_reach)


def _point(runs: Runs, target: Target, value: float, share: float, max_slots: int | None = None) -> Point:
    """Find the shortest frame for a value. With `max_slots`, the search ends once it knows whether they suffice."""

    def is_decided(progress: Progress) -> bool:
        if max_slots is None or progress.objective is None:
            return False
        return progress.objective <= max_slots or (progress.bound or 0) > max_slots

    plan = runs.solve(find_model("multicast"), target.asking(value), share, is_decided)
    return Point(plan, max(value, target.given_by(plan)))


def _halvings(count: int) -> int:
    return math.ceil(math.log2(count + 1))
