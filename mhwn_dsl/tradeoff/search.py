"""The searches for the plans of a trade-off, whose solves share its time limit and its settings."""

from bisect import bisect_right
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mhwn_dsl.catalogue import find_model
from mhwn_dsl.clock import Clock
from mhwn_dsl.colgen import Progress
from mhwn_dsl.errors import INTERRUPTED, InfeasibleError, MhwnError, NoPlanError
from mhwn_dsl.io.plan_wording import proviso
from mhwn_dsl.language.block import frame_block
from mhwn_dsl.language.frame import Frame
from mhwn_dsl.network import Plan, Scenario
from mhwn_dsl.solving.formulation import Formulation
from mhwn_dsl.tradeoff.curve import TradeOff
from mhwn_dsl.tradeoff.targets import Target


class Point(NamedTuple):
    plan: Plan
    value: float


@dataclass(frozen=True)
class Runs:
    clock: Clock
    settings: Mapping[str, Any]

    def solve(
        self,
        model: Formulation,
        scenario: Scenario,
        share: float,
        until: Callable[[Progress], bool] = lambda _: False,
        **more: Any,
    ) -> Plan:
        """Solve in a `share` of the time left. `until` ends this solve, while Ctrl-C and the callback end them all."""
        callback = self.settings.get("callback")
        answered = False

        def watch(progress: Progress) -> bool:
            nonlocal answered
            if callback and callback(progress) is True:
                self.clock.interrupt()
            answered |= until(progress)
            return answered or self.clock.interrupted

        settings = {**self.settings, **more, "callback": watch}
        try:
            plan = model.solve(scenario, time_limit=self.clock.left * share, **settings)
        except NoPlanError as error:
            if error.exit_code == INTERRUPTED:
                self.clock.interrupt()
            raise
        if plan.run["stopped"] == "interrupt":
            self.clock.interrupt()
        return plan


@frame_block
def frame_limit(frame: Frame, max_slots: int) -> Any:
    """The frame has at most this many slots."""
    return frame.length <= max_slots


def against_energy(runs: Runs, scenario: Scenario, points: int, max_slots: int | None) -> TradeOff:
    """Find the least energy for at most `points` lengths, or within `max_slots`. Each solve starts from the last."""
    clock = runs.clock
    solve = partial(runs.solve, scenario=scenario, pool={})
    energy = find_model("energy")
    limited = replace(energy.with_blocks(frame_limit), shortens=False)
    cheapest = solve(energy, share=0.2)
    if max_slots is not None and cheapest.length <= max_slots:
        return _curve([cheapest], None)
    shortest = cheapest if clock.interrupted else solve(find_model("multicast"), share=0.2, start=cheapest)
    bound = None if shortest is cheapest else shortest.bound
    if max_slots is not None:
        if shortest.length > max_slots:
            raise _too_long(replace(shortest, bound=bound), max_slots)
        return _curve([solve(limited, share=1, max_slots=max_slots, start=shortest)], bound)
    limits = _spread(shortest.length, cheapest.length, points)[:-1]
    plans: list[Plan] = []
    for done, limit in enumerate(limits):
        if clock.interrupted or (plans and plans[-1].objective <= cheapest.objective):
            break
        plans.append(solve(limited, share=1 / (len(limits) - done), max_slots=limit, start=[shortest, *plans][-1]))
    return _curve([*plans, cheapest], bound)


def _curve(plans: list[Plan], frame_bound: float | None) -> TradeOff:
    kept: list[Plan] = []
    for plan in sorted(plans, key=lambda plan: (plan.length, plan.objective)):
        if not kept or plan.objective < kept[-1].objective * (1 - 1e-9):
            kept.append(plan)
    return TradeOff(kept, frame_bound, values=[plan.objective for plan in kept])


def whole_curve(runs: Runs, target: Target, points: int) -> TradeOff:
    """Find the shortest frame for at most `points` values of the `target`. Values already reached are skipped."""
    asked = [target.usual[at] for at in _spread(0, len(target.usual) - 1, points)]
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
    return TradeOff([each.plan for each in kept], None, values=[each.value for each in kept])


def best_within(runs: Runs, target: Target, max_slots: int) -> TradeOff:
    """Bisect for the `target`'s best value within `max_slots`. An undecided step is too high, but not out of reach."""
    steps = target.steps
    best = _point(runs, target, steps[0], 1 / len(steps).bit_length(), max_slots)  # an equal share for each halving
    if best.plan.length > max_slots:
        raise _too_long(best.plan, max_slots, target.least)
    out_of_reach = target.beyond
    high = len(steps)
    while (low := bisect_right(steps, best.value)) < high and not runs.clock.interrupted:
        middle = (low + high) // 2
        try:
            point = _point(runs, target, steps[middle], 1 / (high - low).bit_length(), max_slots)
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
    return TradeOff([best.plan], None, values=[best.value], out_of_reach=out_of_reach)


def _point(runs: Runs, target: Target, value: float, share: float, max_slots: int | None = None) -> Point:
    """Find the shortest frame for a value. With `max_slots`, the search ends once it knows whether they suffice."""

    def is_decided(progress: Progress) -> bool:
        if max_slots is None or progress.objective is None:
            return False
        return progress.objective <= max_slots or (progress.bound or 0) > max_slots

    plan = runs.solve(find_model("multicast"), target.asking(value), share, is_decided)
    return Point(plan, max(value, target.given_by(plan)))


def _too_long(shortest: Plan, max_slots: int, aim: str = "") -> MhwnError:
    """Return the error for a `shortest` plan that exceeds `max_slots`. The phrase `aim` says what it had to give."""
    found = f"The shortest frame found has {shortest.length:g} slots"
    if shortest.bound is not None and shortest.bound > max_slots:
        carries = f"carries the streams{aim}{proviso(shortest)}"
        return InfeasibleError(f"No frame of length {max_slots} or less {carries}. {found}; allow more.")
    return NoPlanError(f"{found}{aim}, though {max_slots} may be possible. Allow more slots, or more time.")


def _spread(first: float, last: float, most: int) -> list[int]:
    """Return at `most` so many whole numbers, evenly spaced from the `first` to the `last`, in ascending order."""
    return np.unique(np.linspace(first, last, most).round().astype(int)).tolist()
