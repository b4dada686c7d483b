"""A job whose schedules are judged by playing them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mhwn_dsl import Accepted, Block, BlockError, Clock, InputError, Job, Plan, Program, compile_blocks, verify
from mhwn_dsl.network import Slot, delays
from mhwn_dsl.solver import Bools
from mhwn_models.problems.delay.blocks import SCHEDULE, deadlines, least_delay
from mhwn_models.problems.delay.compatible_sets import of_frame
from mhwn_models.problems.delay.frame import Resumed, first_frame
from mhwn_models.problems.delay.hops import Hops, Schedule
from mhwn_models.problems.delay.reading import take_apart
from mhwn_models.problems.delay.retries import packets_last
from mhwn_models.problems.delay.timetable import Layout, Timetable
from mhwn_models.routing.trees import routing_on
from mhwn_models.schedules.strategies import LEFT_TO_THE_MIP, slot_strategies
from mhwn_models.schedules.unrolling import slot_by_slot

MOST_COEFFICIENTS = 30_000_000
ANNEALED = "Searched by annealing, and on small networks proven by the MIP."
BY_THE_MIP = (
    "Left to the MIP, which only small networks allow: the annealing does not see it, and its plans are checked."
)
CHECKED = (
    "Checked: the annealing sees only a relaxation of its rows, and goes on with smaller changes if it breaks them."
)


@dataclass(eq=False)
class DelayJob(Job):
    resumed: Resumed = (None, None)
    _blocks_tried: bool = False

    def frame_scope(self) -> Timetable:
        return Timetable(self.scenario, lambda: self._sample_layout)

    def frame(self, *, whole: bool = False, without: Sequence[Block] = (), more: Sequence[Block] = ()) -> Program:
        """Try the user's blocks alone first. After a mistake the engine would add the MIP's, which need a frame."""
        blocks = [block for block in self.formulation.frame_blocks if block not in SCHEDULE]
        if not (self._blocks_tried or set(blocks) <= {least_delay, deadlines}):
            self.compile(blocks, _no_layout)
            self._blocks_tried = True
        return super().frame(whole=whole, without=without, more=more)

    def compile(self, blocks: Sequence[Block], layout: Callable[[], Layout]) -> Program:
        """Compile some frame `blocks`. `layout` is called if one of them uses a variable of the MIP."""
        scope = Timetable(self.scenario, layout)
        vars(scope)["_whole_slot"] = self.slot
        return compile_blocks(scope, blocks, self.options, self.clock)

    @cached_property
    def _sample_layout(self) -> Layout:
        """For showing the blocks without a search: the first frame to hand, and two frames of time."""
        frame = first_frame(self, Clock(0, whole=Clock()), (), self.resumed)[0]
        layout = Layout(of_frame(self, self.hops_of(frame)), self.grow, 2 * int(frame.length))
        if layout.size > MOST_COEFFICIENTS:
            raise InputError("The delay MIP of this network is too large to build. Explain the model without an input.")
        return layout

    @property
    def free(self) -> str:
        return str(self.options.get("free", "all"))

    @property
    def grow(self) -> int:
        return int(self.options.get("grow", 0))

    @property
    def total(self) -> bool:
        return self.options.get("objective") == "total"

    @property
    def keeps_routes(self) -> bool:
        """Whether the routes of the frame are part of the problem, rather than one choice among many."""
        return self.given is not None or self.has_fixed_routes or self.free != "all"

    @property
    def has_fixed_routes(self) -> bool:
        """Whether the routing leaves the search for a frame no choice of routes."""
        return routing_on(self.scenario, self.options.get("routing")) == "fixed"

    def resume(self, plan: Plan, bound: float | None) -> None:
        """Without a plan as the input, the frame is not settled yet: the search for it takes up this one."""
        if self.given is None:
            self.resumed = plan, bound
        else:
            super().resume(plan, bound)

    def hops_of(self, frame: Plan) -> Hops:
        return take_apart(slot_by_slot(frame), deadlines=self.has(deadlines))

    def submit(self, hops: Hops, schedule: Schedule) -> float | None:
        """Offer a schedule. Slots that the frame has grown by but does not need are given back first."""
        slots = hops.slots(packets_last(hops, schedule))
        idle = [number for number, slot in enumerate(slots) if not slot.transmissions]
        spare = set(idle[::-1][: schedule.length - hops.given.length])
        lean = self.offer([slot for number, slot in enumerate(slots) if number not in spare], hops.uses)
        return self.offer(slots, hops.uses) if lean is None and spare else lean

    def quantities(self, slots: Sequence[Slot], uses: Bools) -> dict[str, Any]:
        """With `delays`, as a plan holds them."""
        found = delays(Plan(model="delay", status="feasible", objective=0, scenario=self.scenario, slots=tuple(slots)))
        delay = np.zeros(self.network.destination.shape)
        for row, stream in zip(delay, self.scenario.streams, strict=True):
            times = found[stream.id]
            for name in sorted(times, key=times.__getitem__)[: stream.reach]:
                row[self.network.index[name]] = times[name]
        return super().quantities(slots, uses) | {"delays": found, "delay": delay, "worst_delay": delay.max()}

    def details(self, quantities: Mapping[str, Any]) -> dict[str, Any]:
        return {"delays": quantities["delays"]}

    def check(self, slots: Sequence[Slot], uses: Bools) -> Accepted | None:
        if (accepted := super().check(slots, uses)) is None:
            return None
        if faults := self._faults_as_given(accepted.plan):
            self.refusal = faults[0]
            return None
        return accepted

    def _faults_as_given(self, plan: Plan) -> tuple[str, ...]:
        """A frame keeps to the rules that it was found under, such as an energy budget or unicast."""
        if self.given is None:
            return ()
        options = {**self.given.options, "objective-block": "delay"}
        as_given = replace(plan, model=self.given.model, options=options, delays=None)
        return verify(as_given, without=(*plan.changed_rules, "deadlines")).faults

    def plan_options(self) -> dict[str, Any]:
        options = super().plan_options()
        if self.given is None:
            return options
        kept = {name: value for name, value in self.given.options.items() if name in ("mcs", "energy-budget")}
        routing = "split" if self.given.model in ("unicast", "channels") else self.given.options.get("routing")
        return options | kept | {"routing": routing or "optimize"}


def _no_layout() -> Layout:
    raise BlockError(
        "this is a variable of the MIP, against which schedules cannot be checked. "
        "Use `frame.delay`, `frame.worst_delay` or the quantities of a frame."
    )


def strategies(job: Job) -> dict[str, str]:
    """How each block will be solved."""
    built_in = (least_delay, deadlines, *SCHEDULE)
    notes = {block.name: ANNEALED if block in built_in else BY_THE_MIP for block in job.formulation.frame_blocks}
    return notes | {
        name: CHECKED if note.startswith(LEFT_TO_THE_MIP) else note for name, note in slot_strategies(job).items()
    }
