"""Pack the slots of a given plan. That changes nothing that a block can see but the length."""

from __future__ import annotations

import logging
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

from mhwn_dsl import Algorithm, BlockError, InfeasibleError, InputError, Plan, Run, verify
from mhwn_dsl.colgen import Tracker
from mhwn_dsl.solver import Draft
from mhwn_models.algorithms.channels.declared import Declared, safe_length
from mhwn_models.algorithms.channels.packer import Packer
from mhwn_models.algorithms.channels.search import first_fit, pack
from mhwn_models.reformulate.channels import stretched, stretched_length
from mhwn_models.schedules.entries import padded
from mhwn_models.schedules.given import require_valid, warn_of_dropped_blocks
from mhwn_models.schedules.reading import links_in_use
from mhwn_models.structure import Structure
from mhwn_models.traffic.packing import PACKING
from mhwn_models.traffic.packing_frame import slot_types
from mhwn_models.traffic.slot_types import active_nodes, by_channel, flattened

COVERS = "every packing of the given plan's slots, but not other routes or other groupings of transmissions"
SEARCHED = "Searched, over kinds of slots: priced under dynamic assignment, and by a small MIP under static."
CHECKED = "Checked on the given plan, of which packing changes nothing but the length."


@dataclass(frozen=True)
class PackPlan(Algorithm):
    """Pack the given plan by first fit, and then by a search.

    Attributes:
        packing: That search.
    """

    packing: Callable[[Packer], None] = pack

    def search(self, run: Run) -> None:
        problem = run.problem
        slots = _given_plan(run).slots
        uses = links_in_use(problem, slots)
        submitted = None

        @cache
        def best_from(least: int) -> tuple[float, int]:
            """Return the best objective that the blocks allow a frame of at least this length, and that length."""
            if not Structure.of(problem).added_blocks:
                return least, least
            side = run.beside(stretched(problem, least), run.clock)
            if (accepted := side.check(flattened(slots), uses)) is None:
                return math.inf, least
            return accepted.plan.objective / side.problem.checked().unit, stretched_length(side.problem, accepted)

        def follow(packing: Tracker) -> None:
            nonlocal submitted
            if packing.best is not submitted:
                submitted = packing.best
                run.offer(padded(packing.best, best_from(int(packing.objective))[1]), uses)
            if packing.refuted:
                run.tracker.refute(packing.refuted)
            elif math.isfinite(packing.bound):
                run.tracker.prove(best_from(int(packing.bound))[0])
            run.tracker.tick()

        run.notes["bound_covers"] = COVERS
        if problem.options["channels"] == 1:
            run.log("With one channel there is nothing to gain. Give --channels and --radios.", logging.WARNING)
        packer = Packer(run, slot_types(problem), run.clock, follow)
        first_fit(packer)
        if run.start is not None:
            _start_from(run, run.start, packer)
        self.packing(packer)


def packing_model(run: Run) -> Draft:
    """Return the MIP that packs the given plan of a `run`."""
    _given_plan(run)
    if Structure.of(run.problem).added_blocks:
        raise InputError("Only the built-in blocks of channels can be saved. Leave yours out.")
    packer = Packer(run, slot_types(run.problem), run.clock, lambda _: None)
    return Draft.of(Declared(packer, safe_length(packer)).program)


def strategies(run: Run) -> dict[str, str]:
    """Say how each block of a `run` will be solved."""
    formulation = run.problem.formulation
    added = Structure.of(run.problem).added_blocks
    notes = dict.fromkeys((block.name for block in formulation.blocks), CHECKED)
    return notes | {block.name: SEARCHED for block in formulation.frame_blocks if block not in added}


def _given_plan(run: Run) -> Plan:
    given = run.problem.given
    if given is None:
        raise InputError(
            "The model channels packs the slots of a plan, and this is a scenario. Make a plan first: "
            "mhwn solve unicast SCENARIO -o plan.json (or multicast). Those models also take --channels themselves."
        )
    if given.kind == "fair":
        raise InputError("A fair plan has shares of a cycle, not slots to pack. Give a unicast or multicast plan.")
    require_valid(run, given, "Run mhwn verify on it for every fault.")
    warn_of_dropped_blocks(run, given)
    if missing := [block.name for block in PACKING if block.name in run.problem.formulation.changed_rules]:
        raise BlockError(f"The block {missing[0]} is a rule of the radios and cannot be changed. Keep it as it is.")
    if touched := sorted({"placed", "used", "tuned"} & run.problem.frame().variables.keys()):
        raise BlockError(
            f"A block uses `frame.{touched[0]}`, but the search treats slots and channels as interchangeable. "
            "Use the quantities of a frame, or give a node its own `radios`."
        )
    if not all(map(run.allows, flattened(given.slots))):
        raise InfeasibleError("A slot of the given plan breaks a slot block. Make the plan with that block.")
    return given


def _start_from(run: Run, start: Plan, packer: Packer) -> None:
    """It must be a packing of the same slots, or it could undercut the bound."""
    kinds = {nodes: kind for kind, nodes in enumerate(packer.types.keys)}
    runs = []
    counts = Counter[int]()
    for slot in start.slots:
        group = tuple((kinds.get(active_nodes(each), -1), channel) for channel, each in by_channel(slot).items())
        runs.append((group, int(slot.length)))
        for kind, _ in group:
            counts[kind] += int(slot.length)
    here = replace(
        start, model="channels", scenario=run.problem.scenario, options={**run.problem.options, "objective-block": ""}
    )
    if counts == dict(enumerate(packer.types.count.tolist())) and verify(
        here, without=run.problem.formulation.changed_rules
    ):
        packer.offer(runs)
    else:
        run.log("The plan to start from is no packing of these slots for these radios.", logging.WARNING)
