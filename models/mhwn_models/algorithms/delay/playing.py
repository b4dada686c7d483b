"""Schedules whose quantities come from playing them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from mhwn_dsl import Block, BlockError, Clock, InputError, Plan, Problem, Program, Run, Vocabulary, verify
from mhwn_dsl.network import Slot, delays
from mhwn_dsl.solver import Bools
from mhwn_models.algorithms.delay.compatible_sets import of_frame
from mhwn_models.algorithms.delay.frame import first_frame
from mhwn_models.algorithms.delay.hops import Hops, Schedule
from mhwn_models.algorithms.delay.reading import hops_of
from mhwn_models.algorithms.delay.retries import packets_last
from mhwn_models.algorithms.delay.timetable import Layout, Timetable
from mhwn_models.algorithms.strategies import LEFT_TO_THE_MIP, slot_strategies
from mhwn_models.structure import Structure
from mhwn_models.traffic.radios import channel_count

MOST_COEFFICIENTS = 30_000_000
SEARCHED = "Searched by ruin and recreate and by annealing, and on small networks proven by the MIP."
BY_THE_MIP = "Left to the MIP, which only small networks allow: the searches do not see it, and each plan is checked."
CHECKED = "Checked: ruin and recreate sees only a relaxation of its rows, and the annealing keeps each slot as it is."


@dataclass(frozen=True)
class Played(Vocabulary):
    """The vocabulary of a `Timetable`, whose delays come from playing the schedule."""

    def frame(self, problem: Problem) -> Timetable:
        return Timetable(problem.scenario, partial(problem.once, _sample_layout))

    def checked(self, problem: Problem) -> Program:
        """Try the user's blocks alone first. After a mistake the engine would add the MIP's, which need a frame."""
        if Structure.of(problem).added_blocks:
            problem.once(_without_the_mip)
        return problem.frame()

    def quantities(self, problem: Problem, slots: Sequence[Slot], uses: Bools) -> dict[str, Any]:
        scenario = problem.scenario
        found = delays(Plan(model="delay", status="feasible", objective=0, scenario=scenario, slots=tuple(slots)))
        delay = np.zeros(problem.network.destination.shape)
        for row, stream in zip(delay, scenario.streams, strict=True):
            times = found[stream.id]
            for name in sorted(times, key=times.__getitem__)[: stream.reach]:
                row[problem.network.index[name]] = times[name]
        return super().quantities(problem, slots, uses) | {"delays": found, "delay": delay, "worst_delay": delay.max()}

    def details(self, problem: Problem, quantities: Mapping[str, Any]) -> dict[str, Any]:
        return {"delays": quantities["delays"]}

    def fault(self, problem: Problem, plan: Plan, quantities: Mapping[str, Any]) -> str:
        """A frame keeps to the rules that it was found under, such as an energy budget or unicast."""
        if problem.given is None:
            return ""
        spectrum = {name: problem.options[name] for name in ("channels", "radios") if channel_count(problem) > 1}
        options = {**problem.given.options, **spectrum, "objective-block": "delay"}
        as_given = replace(plan, model=problem.given.kind, options=options, delays=None)
        return next(iter(verify(as_given, without=(*plan.changed_rules, "deadlines")).faults), "")

    def plan_options(self, problem: Problem, options: dict[str, Any]) -> dict[str, Any]:
        if (given := problem.given) is None:
            return options
        kept = {name: value for name, value in given.options.items() if name in ("mcs", "energy-budget")}
        routing = "split" if given.kind in ("unicast", "channels") else given.options.get("routing")
        return options | kept | {"routing": routing or "optimize"}

    def resumes_later(self, problem: Problem) -> bool:
        """Without a plan as the input, the frame is not settled yet, and the search for it takes up the saved one."""
        return problem.given is None


def compile_on(problem: Problem, blocks: Sequence[Block], layout: Callable[[], Layout]) -> Program:
    """Compile some frame `blocks` of a `problem`. `layout` is called if one of them uses a variable of the MIP."""
    return problem.programs.compile(Timetable(problem.scenario, layout), blocks)


def keeps_routes(problem: Problem) -> bool:
    """Whether the routes of the frame are part of the `problem`, rather than one choice among many."""
    return problem.given is not None or not Structure.of(problem).chooses_routes or problem.options["free"] != "all"


def sums_delays(problem: Problem) -> bool:
    """Whether the built-in objective of the `problem` is the sum of the delays, and not the greatest."""
    return problem.options.get("objective") == "total"


def submit(run: Run, hops: Hops, schedule: Schedule) -> float | None:
    """Offer a `schedule` of `hops` to a `run`, and return its objective, or None if it is turned down."""
    return offer_lean(run, hops.slots(packets_last(hops, schedule)), hops.uses, hops.given.length)


def offer_lean(run: Run, slots: Sequence[Slot], uses: Bools, length: int) -> float | None:
    """Offer `slots` and their routes `uses` to a `run`, without the idle slots that they have beyond this `length`."""
    idle = [number for number, slot in enumerate(slots) if not slot.transmissions]
    spare = set(idle[::-1][: len(slots) - length])
    lean = run.offer([slot for number, slot in enumerate(slots) if number not in spare], uses)
    return run.offer(slots, uses) if lean is None and spare else lean


def _sample_layout(problem: Problem) -> Layout:
    """Return a layout for showing the blocks without a search: the first frame to hand, and two frames of time."""
    model = problem.formulation
    rules = [*filter(model.rule_of, model.frame_blocks), *(each for each in model.missing_rules if each.kind != "slot")]
    # The user's blocks may be the ones that ask for the layout, so it must not depend on them.
    plain = problem.changed(replace(model, blocks=(*rules, *model.slot_blocks))).replaced(given=problem.given)
    frame = first_frame(Run(plain, Clock(0, whole=Clock())), ())[0]
    layout = Layout(of_frame(plain, hops_of(plain, frame)), problem.options["grow"], 2 * int(frame.length))
    if layout.size > MOST_COEFFICIENTS:
        raise InputError("The delay MIP of this network is too large to build. Explain the model without an input.")
    return layout


def _without_the_mip(problem: Problem) -> Program:
    verified = {block.name for block in Structure.of(problem).verified_blocks}
    blocks = [block for block in problem.formulation.frame_blocks if block.name not in verified]
    return compile_on(problem, blocks, _no_layout)


def _no_layout() -> Layout:
    raise BlockError(
        "this is a variable of the MIP, against which schedules cannot be checked. "
        "Use `frame.delay`, `frame.worst_delay` or the quantities of a frame."
    )


def strategies(run: Run) -> dict[str, str]:
    """Say how each block of a `run` will be solved."""
    added = Structure.of(run.problem).added_blocks
    notes = {block.name: BY_THE_MIP if block in added else SEARCHED for block in run.problem.formulation.frame_blocks}
    return notes | {
        name: CHECKED if note.startswith(LEFT_TO_THE_MIP) else note for name, note in slot_strategies(run).items()
    }
