"""Routing, scheduling and dynamic channels together, for any model of the shortest frame."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from mhwn_dsl import Accepted, Algorithm, Choice, Clock, Formulation, Method, Problem, Run, Then
from mhwn_dsl.colgen import SHARES, Rules
from mhwn_dsl.network import Slot
from mhwn_models.algorithms.channels.groups import Groups
from mhwn_models.algorithms.channels.packer import Effort, Packer
from mhwn_models.algorithms.channels.regroup import Transmissions
from mhwn_models.algorithms.channels.search import pack
from mhwn_models.algorithms.channels.slot_types import SlotTypes, canonical
from mhwn_models.reformulate.channels import busiest_radio, end_to_end, one_channel, stretched_length
from mhwn_models.reformulate.trees import OnSingleTrees
from mhwn_models.schedules.entries import padded
from mhwn_models.schedules.reading import links_in_use
from mhwn_models.schedules.unrolling import flattened
from mhwn_models.structure import Structure
from mhwn_models.traffic.radios import channel_count, shared_radios


def with_channels(formulation: Formulation) -> Formulation:
    """Add the options `channels` and `radios` to a `formulation`. With one channel, the model is as it was."""
    if "channels" in formulation.parameters:
        return formulation
    auto = formulation.methods["auto"]
    return replace(
        formulation.with_blocks(shared_radios),
        methods={name: ByChannels(method, auto) for name, method in formulation.methods.items()},
        around=partial(_around, formulation.around, auto),
        verified=formulation.verified | {shared_radios},
    )


def _around(inner: Callable[[Method], Method] | None, auto: Method, method: Method) -> Method:
    return ByChannels(method if inner is None else inner(method), auto)


@dataclass(frozen=True)
class ByChannels(Choice):
    """Use `method` on one channel. On several, use `ShareChannels`, whose relaxation is searched by `relaxed`."""

    method: Method
    relaxed: Method

    def choose(self, problem: Problem) -> Method:
        method = self.method if channel_count(problem) == 1 else ShareChannels(self.method, self.relaxed)
        if Structure.of(problem).splits_streams and channel_count(problem) > 1:
            return Then(OnSingleTrees(ShareChannels(self.relaxed, self.relaxed), SHARES.first_pass), method)
        return method


@dataclass(frozen=True)
class ShareChannels(Algorithm):
    """Solve on one channel, and then with the channels laid end to end. Spread each plan over the channels.

    Attributes:
        method: Searches on one channel.
        relaxed: Searches the relaxation, which gives the bound, and routes that spare the busiest radios.
        effort: The limits on the work of packing.
        regrouping: The rules for grouping single transmissions anew. Only the greedy pricer holds for those.
    """

    method: Method
    relaxed: Method
    effort: Effort = Effort()
    regrouping: Rules = Rules(proves=False, cheap=True, stall=15, tail=1e-4, rounds=200, dives=2, nodes=20)

    def search(self, run: Run) -> None:
        problem = run.problem
        tracker = run.tracker
        minimises_length = Structure.of(problem).minimises_length
        _take_start(run)
        single = run.solve(one_channel(problem), self.method, SHARES.first_pass).tracker.best
        if single is not None:
            if minimises_length:
                tracker.prove(busiest_radio(problem))
            self._spread(run, single, run.clock.part(SHARES.side_step))
        if run.finished:
            return
        longest = tracker.objective if minimises_length else math.inf
        scale = channel_count(problem) if longest < math.inf else 1

        def from_our_bound(side: Run) -> None:
            side.tracker.step = scale * tracker.step
            side.tracker.prove(scale * tracker.bound)
            self.relaxed(side)

        side = run.solve(end_to_end(problem, longest), from_our_bound, SHARES.relaxation)
        if (best := side.tracker.best) is not None and not tracker.optimal:
            self._spread(run, best, run.clock, stretched_length(side.problem, best))

    def parts(self, problem: Problem) -> Iterator[tuple[Method, Problem]]:
        yield self.method, one_channel(problem).problem
        yield self.relaxed, end_to_end(problem, 1 if Structure.of(problem).minimises_length else math.inf).problem

    def _spread(self, run: Run, found: Accepted, clock: Clock, least: int = 0) -> None:
        """Pack the slots of a plan whole, and then its transmissions one by one. Blocks may want `least` slots."""
        problem = run.problem
        structure = Structure.of(problem)

        def packer(types: SlotTypes, clock: Clock) -> Packer:
            return Packer(run, types, clock, self.effort, lambda _: run.tracker.tick())

        def submit(packed: list[Slot]) -> None:
            run.offer(packed, found.uses)
            if (longer := padded(packed, least)) is not packed:
                run.offer(longer, found.uses)

        whole = packer(SlotTypes(problem, flattened(found.plan.slots)), clock.part(SHARES.heuristic))
        whole.begin()
        pack(whole)
        submit(whole.tracker.best)
        if run.tracker.converged:
            return
        singles = Transmissions(problem, found.plan.slots)
        apart = packer(singles, clock)
        apart.tracker.prove(singles.least_length())
        # The packer does not see the user's blocks, so its frames may be shorter than the bound under them.
        if structure.only_objective_reads_length and not (structure.added_blocks or problem.foreign_slot_blocks):
            apart.tracker.prove(run.tracker.bound)
        Groups(apart).solve(self.regrouping, (canonical(singles.group_of(slot)) for slot in whole.tracker.best))
        if apart.tracker.best is not None:
            submit([singles.with_powers(slot) for slot in apart.tracker.best])


def _take_start(run: Run) -> None:
    start = run.start
    if start is not None and start.scenario == run.problem.scenario and start.options.get("channels", 1) != 1:
        with suppress(KeyError):  # a damaged plan, of which the single-channel search will tell
            if run.offer(start.slots, links_in_use(run.problem, start.slots)) is None:
                run.log(f"The plan to start from does not hold on these radios ({run.refusal}).", logging.WARNING)
