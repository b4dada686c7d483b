"""Routing, scheduling and dynamic channels together, for any model of the shortest frame."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import wraps
from typing import Any, TypeVar

from mhwn_dsl import Clock, Formulation, InfeasibleError, InputError, Job, Plan
from mhwn_dsl.colgen import SHARES, Tracker
from mhwn_dsl.network import Slot
from mhwn_dsl.solver import Bools
from mhwn_models.problems.channels.auto import pack
from mhwn_models.problems.channels.packer import Packer, require_counts
from mhwn_models.problems.channels.radios import busiest_radio, shared_radios
from mhwn_models.problems.channels.regroup import regroup, transmissions_of, with_powers
from mhwn_models.problems.channels.relaxation import only_aims_at_length, relaxed_job, scaled_job
from mhwn_models.problems.channels.slot_types import SlotTypes, flattened
from mhwn_models.problems.channels.stretch import cycle_of
from mhwn_models.schedules.compact import minimises_length
from mhwn_models.schedules.entries import padded
from mhwn_models.schedules.reading import links_in_use
from mhwn_models.schedules.side_jobs import report_to

Result = TypeVar("Result")
Method = Callable[[Job], None]


def with_channels(formulation: Formulation) -> Formulation:
    """Add the options `channels` and `radios`. With one channel, the model is as it was."""
    if shared_radios in formulation.blocks:
        return formulation

    def finish(plan: Plan) -> Plan:
        if plan.options.get("channels") == 1:
            options = {name: value for name, value in plan.options.items() if name not in ("channels", "radios")}
            plan = replace(plan, options=options)
        return formulation.finish(plan) if formulation.finish else plan

    def jointly(method: Method) -> Method:
        return _by_channels(method, lambda job: _Joint(job).solve(method, formulation.methods["auto"]))

    def relaxed(method: Callable[[Job], Result]) -> Callable[[Job], Result]:
        return _by_channels(method, lambda job: method(relaxed_job(job, job.clock)))

    return replace(
        formulation.with_blocks(shared_radios),
        methods={name: jointly(method) for name, method in formulation.methods.items()},
        relaxations={name: relaxed(method) for name, method in formulation.relaxations.items()},
        parts={name: _by_channels(part, _cannot_save) for name, part in formulation.parts.items()},
        verified=formulation.verified | {shared_radios},
        finish=finish,
    )


def _by_channels(one: Callable[[Job], Result], several: Callable[[Job], Result]) -> Callable[[Job], Result]:
    @wraps(one)
    def choose(job: Job) -> Result:
        require_counts(channels := job.options.get("channels", 1), job.options.get("radios", 1))
        return one(job) if channels == 1 else several(job)

    return choose


def _cannot_save(job: Job) -> Any:
    raise InputError("With several channels there is no single model to save. Leave out --channels.")


class _Joint:
    def __init__(self, job: Job) -> None:
        self.job = job
        self.tracker = job.tracker

    def solve(self, chosen: Method, auto: Method) -> None:
        """The two phases, with the chosen method, and then the relaxation, whose routes spare the busiest radios."""
        job = self.job
        self._take_start()
        single = self._on_one_channel(chosen, job.clock.part(SHARES.first_pass))
        if single is not None:
            if minimises_length(job):
                self.tracker.prove(busiest_radio(job))
            self._spread(single.plan.slots, single.uses, job.clock.part(SHARES.side_step))
        if self.tracker.best is not None and self.tracker.converged:
            return
        side = self._relaxed(auto, job.clock.part(SHARES.relaxation))
        if (best := side.tracker.best) is not None and not self.tracker.optimal:
            self._spread(best.plan.slots, best.uses, job.clock, cycle_of(side, best))

    def _take_start(self) -> None:
        job = self.job
        start = self.job.start
        if start is not None and start.scenario == job.scenario and start.options.get("channels", 1) != 1:
            with suppress(KeyError):  # a damaged plan, of which the single-channel search will tell
                if job.offer(start.slots, links_in_use(job, start.slots)) is None:
                    job.log(f"The plan to start from does not hold on these radios ({job.refusal}).", logging.WARNING)

    def _on_one_channel(self, method: Method, clock: Clock) -> Any:
        job = self.job
        side = job.variant(job.formulation, clock, channels=1)
        side.start = job.start and replace(job.start, slots=tuple(flattened(job.start.slots)))
        divides = only_aims_at_length(job)
        report_to(job, side, lambda bound: bound / job.options["channels"] if divides else -math.inf)
        with suppress(InfeasibleError):  # several channels may succeed where one cannot
            side.run(method)
        return side.tracker.best

    def _relaxed(self, method: Method, clock: Clock) -> Job:
        """Only its bounds count for the job, and it takes the incumbent's channels laid end to end."""
        side, scale = scaled_job(self.job, clock)

        def follow(_: object) -> None:
            if side.tracker.refuted:
                self.tracker.refute(side.tracker.refuted)
            self.tracker.prove(side.tracker.bound / scale)
            self.tracker.tick()

        side.callback = follow
        side.tracker.step = scale * self.tracker.step
        if (best := self.tracker.best) is not None:
            side.offer(flattened(best.plan.slots), best.uses)
        side.tracker.prove(self.tracker.bound * scale)
        side.run(method)
        return side

    def _spread(self, slots: Sequence[Slot], uses: Bools, clock: Clock, least: int = 0) -> None:
        """Pack the slots whole, and then their transmissions one by one. Blocks may want `least` slots even so."""
        job = self.job

        def watch(_: Tracker) -> None:
            self.tracker.tick()

        def submit(packed: list[Slot]) -> None:
            job.offer(packed, uses)
            if (longer := padded(packed, least)) is not packed:
                job.offer(longer, uses)

        whole = Packer(job, SlotTypes(job.scenario, flattened(slots)), clock.part(SHARES.heuristic), watch)
        pack(whole)
        submit(whole.tracker.best)
        if self.tracker.converged:
            return
        apart = Packer(job, transmissions_of(job, slots), clock, watch)
        # The packer does not see the user's blocks, so its frames may be shorter than the bound under them.
        if only_aims_at_length(job) and not (job.formulation.added_blocks or job.formulation.changed_rules):
            apart.tracker.prove(self.tracker.bound)
        regroup(apart, whole.tracker.best)
        if apart.tracker.best is not None:
            submit([with_powers(job, slot) for slot in apart.tracker.best])
