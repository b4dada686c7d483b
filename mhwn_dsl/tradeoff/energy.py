"""The least energy for each length of the frame."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mhwn_dsl.catalogue import find_model
from mhwn_dsl.language.block import frame_block
from mhwn_dsl.language.frame import Frame
from mhwn_dsl.network import Plan, Scenario
from mhwn_dsl.tradeoff.curve import TradeOff
from mhwn_dsl.tradeoff.runs import Runs, too_long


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
        return _curve([cheapest], None, runs)
    shortest = cheapest if clock.interrupted else solve(find_model("multicast"), share=0.2, start=cheapest)
    bound = None if shortest is cheapest else shortest.bound
    if max_slots is not None:
        if shortest.length > max_slots:
            raise too_long(replace(shortest, bound=bound), max_slots)
        return _curve([solve(limited, share=1, max_slots=max_slots, start=shortest)], bound, runs)
    limits = np.unique(np.linspace(shortest.length, cheapest.length, points).round().astype(int))[:-1].tolist()
    plans: list[Plan] = []
    for done, limit in enumerate(limits):
        if clock.interrupted or (plans and plans[-1].objective <= cheapest.objective):
            break
        plans.append(solve(limited, share=1 / (len(limits) - done), max_slots=limit, start=[shortest, *plans][-1]))
    return _curve([*plans, cheapest], bound, runs)


def _curve(plans: list[Plan], frame_bound: float | None, runs: Runs) -> TradeOff:
    kept: list[Plan] = []
    for plan in sorted(plans, key=lambda plan: (plan.length, plan.objective)):
        if not kept or plan.objective < kept[-1].objective * (1 - 1e-9):
            kept.append(plan)
    return TradeOff(kept, frame_bound, runs.clock.interrupted, values=[plan.objective for plan in kept])
