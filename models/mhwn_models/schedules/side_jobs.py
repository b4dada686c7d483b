"""Problems on the side, whose plans and bounds count for the main one."""

from __future__ import annotations

import math
from collections.abc import Callable

from mhwn_dsl import Job


def report_to(job: Job, side: Job, bound: Callable[[float], float] = float) -> None:
    """Offer each plan of the side job to the main one, and prove what `bound` makes of each of its bounds."""
    passed_on = None

    def pass_on(_: object) -> None:
        nonlocal passed_on
        if (best := side.tracker.best) is not passed_on:
            passed_on = best
            job.offer(best.plan.slots, best.uses)
        if side.tracker.refuted:
            job.tracker.refute(side.tracker.refuted)
        elif side.tracker.bound > -math.inf:
            job.tracker.prove(bound(side.tracker.bound))
        job.tracker.tick()

    side.callback = pass_on
    if job.tracker.best is not None:
        side.offer(job.tracker.best.plan.slots, job.tracker.best.uses)
