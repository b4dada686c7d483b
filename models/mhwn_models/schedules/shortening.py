"""Shorter frames with the same transmissions, a slot at a time."""

from __future__ import annotations

from collections.abc import Sequence

from mhwn_dsl import Clock, Job
from mhwn_dsl.solver import Bools
from mhwn_models.schedules.compact import minimises_length
from mhwn_models.schedules.entries import Entry
from mhwn_models.schedules.packing import Packing

WORK = 4_000_000  # steps times items that one slot may take, at an effort of 1
MOST_MOVED = 200_000  # slots dropped times items, likewise


def drop_slots(job: Job, entries: Sequence[Entry], uses: Bools, clock: Clock, effort: int = 1) -> None:
    """Submit a shorter schedule, if there is one. It gives up after `effort` failures in a row."""
    if job.tracker.converged or not minimises_length(job) or (packing := Packing.of(job, entries)) is None:
        return
    steps = WORK * effort // max(len(packing.items), 400)
    length = packing.length
    least = max(job.tracker.bound, length - MOST_MOVED * effort // len(packing.items))
    failures = 0
    while failures < effort and packing.length - 1 >= least and not clock.expired:
        failures = 0 if packing.drop_slot(steps) else failures + 1
    if packing.length < min(length, job.tracker.objective):
        packing.offer(uses)
