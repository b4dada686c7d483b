"""The trade-off between the length of the frame and its energy, its reliability or its fade margin."""

import logging
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from numbers import Integral
from typing import Any

from mhwn_dsl.clock import Clock
from mhwn_dsl.errors import InputError
from mhwn_dsl.io.files import as_scenario
from mhwn_dsl.io.plan_wording import held_fixed
from mhwn_dsl.solving.formulation import Source
from mhwn_dsl.tradeoff.curve import COLUMNS, Against, TradeOff
from mhwn_dsl.tradeoff.search import Runs, against_energy, best_within, frame_limit, whole_curve
from mhwn_dsl.tradeoff.targets import Margin, Reliability

__all__ = ["TradeOff", "frame_limit", "pareto"]


def pareto(
    scenario: Source,
    *,
    against: Against = "energy",
    max_slots: int | None = None,
    points: int = 20,
    time_limit: float | None = None,
    **settings: Any,
) -> TradeOff:
    """Trade the length of the frame against energy, reliability or the fade margin.

    Against energy, it finds the least energy for each length, from the shortest frame to the frame with the least
    energy. Lengths that gain nothing are left out. Against reliability it tries up to 13 values from 0.5 to 0.99999.
    Against the margin it goes from 0 dB to the most that leaves every stream a route, and fixed routes stay those of
    the scenario's own margin. Each point shows what its plan really gives, which may be more than was asked.

    With `max_slots`, a reliability or a margin is found by bisection, in steps of two digits of the share that is lost,
    or of 0.1 dB. Values between the result and its `out_of_reach` are undecided.

    Args:
        scenario: A scenario, a plan, or the path of either.
        against: `energy`; `reliability`, one for all the streams that state any, or else for every stream; or `margin`,
            which replaces the radio's `fade_margin`.
        max_slots: Find only the best plan of at most so many slots.
        points: The most lengths or values to try for a curve.
        time_limit: In seconds, for all the solves together.
        **settings: Those of `solve`, of the model `energy` or else `multicast`.

    Returns:
        The plans, each with its value and its proven bound.

    Raises:
        InputError: If an argument is wrong, or the scenario lacks the costs or the losses to trade.
        InfeasibleError: If there is proven to be no plan, or none within `max_slots`.
        NoPlanError: If none was found.

    Example:
        mhwn.pareto("site.yaml", against="reliability", max_slots=101).values
    """
    if against not in COLUMNS:
        raise InputError(f"against: {against!r} will not do. Give one of {', '.join(COLUMNS)}.")
    if points < 2:
        raise InputError(f"points: {points} is too few for a curve. Give 2 or more.")
    if max_slots is not None and not (isinstance(max_slots, Integral) and max_slots >= 1):
        raise InputError(f"max slots: {max_slots!r} will not do. Give a whole number, 1 or more.")
    scenario = as_scenario(scenario)
    runs = Runs(Clock(time_limit), settings)
    with runs.clock.catching_interrupts(), _logging_each_message_once():
        if against == "energy":
            curve = against_energy(runs, scenario, points, max_slots)
        else:
            target = Margin(scenario, settings.get("routing")) if against == "margin" else Reliability(scenario)
            curve = whole_curve(runs, target, points) if max_slots is None else best_within(runs, target, max_slots)
    # The block that limits the frame's length is the curve's own axis, and no condition.
    conditions = held_fixed(replace(curve.plans[0], added_blocks=()))
    return replace(curve, against=against, interrupted=runs.clock.interrupted, conditions=conditions)


@contextmanager
def _logging_each_message_once() -> Iterator[None]:
    """Drop repeated log messages, since the solves of one curve mostly have the same warnings."""
    seen: Counter[str] = Counter()

    def is_new(record: logging.LogRecord) -> bool:
        seen[record.getMessage()] += 1
        return seen[record.getMessage()] == 1

    log = logging.getLogger("mhwn")
    log.addFilter(is_new)
    try:
        yield
    finally:
        log.removeFilter(is_new)
