"""Shorter frames with the same transmissions, a slot at a time."""

from __future__ import annotations

from collections.abc import Sequence

from mhwn_dsl import Clock, Job
from mhwn_dsl.solver import Bools
from mhwn_models.schedules.compact import minimises_length
from mhwn_models.schedules.entries import Entry
from mhwn_models.schedules.packing import Packing

WORK = 4_000_000  # steps times items that one slot may take, at an effort of 1


def drop_slots(job: Job, entries: Sequence[Entry], uses: Bools, clock: Clock, effort: int = 1) -> None:
    """Submit a shorter schedule, if there is one. It gives up after `effort` failures in a row."""
    if job.tracker.converged or not minimises_length(job) or (packing := Packing.of(job, entries)) is None:
        return
    steps = WORK * effort // max(len(packing.items), 400)
    length = packing.length
    failures = 0
    while failures < effort and packing.length - 1 >= job.tracker.bound and not clock.expired:
        failures = 0 if packing.drop_slot(steps) else failures + 1
    if packing.length < min(length, job.tracker.objective):
        packing.offer(uses)
