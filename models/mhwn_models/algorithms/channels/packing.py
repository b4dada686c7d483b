"""Pack the slots of a given plan. That changes nothing that a block can see but the length."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

from mhwn_dsl import Algorithm, BlockError, InfeasibleError, InputError, Plan, Problem, Run, verify
from mhwn_dsl.colgen import Tracker
from mhwn_dsl.network import Load, Network, Slot, Transmission
from mhwn_models.algorithms.channels.packer import Effort, Packer
from mhwn_models.algorithms.channels.search import pack
from mhwn_models.algorithms.channels.slot_types import SlotTypes
from mhwn_models.reformulate.channels import stretched, stretched_length
from mhwn_models.schedules.entries import padded
from mhwn_models.schedules.given import require_valid
from mhwn_models.schedules.reading import links_in_use
from mhwn_models.schedules.unrolling import flattened
from mhwn_models.structure import Structure

RULES = ("slots_in_use", "placed_once", "channel_limit", "radio_limit")  # the blocks that the search stands in for
COVERS = "every packing of the given plan's slots, but not other routes or other groupings of transmissions"
SEARCHED = "Searched, over kinds of slots: priced under dynamic assignment, and by a small MIP under static."
CHECKED = "Checked on the given plan, of which packing changes nothing but the length."


@dataclass(frozen=True)
class PackPlan(Algorithm):
    """Pack the given plan by first fit, and then by a search.

    Attributes:
        packing: That search.
        effort: The limits on its work.
    """

    packing: Callable[[Packer], None] = pack
    effort: Effort = Effort()

    def search(self, run: Run) -> None:
        problem = run.problem
        slots = given_plan(run).slots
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
        packer = Packer(run, slot_types(problem), run.clock, self.effort, follow)
        packer.begin()
        if run.start is not None and not _start_from(run.start, packer):
            run.log("The plan to start from is no packing of these slots for these radios.", logging.WARNING)
        self.packing(packer)


def slot_types(problem: Problem) -> SlotTypes:
    """Return the slots that a `problem` packs. To show the blocks without a plan, a few links stand in."""
    return problem.once(_slot_types)


def _slot_types(problem: Problem) -> SlotTypes:
    return SlotTypes(problem, flattened(problem.given.slots) if problem.given else _sample(problem.network))


def strategies(run: Run) -> dict[str, str]:
    """Say how each block of a `run` will be solved."""
    formulation = run.problem.formulation
    added = Structure.of(run.problem).added_blocks
    notes = dict.fromkeys((block.name for block in formulation.blocks), CHECKED)
    return notes | {block.name: SEARCHED for block in formulation.frame_blocks if block not in added}


def given_plan(run: Run) -> Plan:
    """Return the plan that a `run` is to pack. Raises an error if it cannot be packed under the run's blocks."""
    given = run.problem.given
    if given is None:
        raise InputError(
            "The model channels packs the slots of a plan, and this is a scenario. Make a plan first: "
            "mhwn solve unicast SCENARIO -o plan.json (or multicast). Those models also take --channels themselves."
        )
    if given.kind == "fair":
        raise InputError("A fair plan has shares of a cycle, not slots to pack. Give a unicast or multicast plan.")
    require_valid(run, given, "Run mhwn verify on it for every fault.")
    kept = {block.name for block in Structure.of(run.problem).verified_blocks}
    if missing := [name for name in RULES if name not in kept]:
        raise BlockError(f"The block {missing[0]} is a rule of the radios and cannot be changed. Keep it as it is.")
    if touched := sorted({"placed", "used", "tuned"} & run.problem.frame().variables.keys()):
        raise BlockError(
            f"A block uses `frame.{touched[0]}`, but the search treats slots and channels as interchangeable. "
            "Use the quantities of a frame, or give a node its own `radios`."
        )
    if not all(map(run.allows, flattened(given.slots))):
        raise InfeasibleError("A slot of the given plan breaks a slot block. Make the plan with that block.")
    return given


def _start_from(start: Plan, packer: Packer) -> bool:
    """Arrange the given slots as a plan to start from does. Return False if that is no valid packing of them."""
    problem = packer.types.problem
    here = replace(
        start, model="channels", scenario=problem.scenario, options={**problem.options, "objective-block": ""}
    )
    runs = [(packer.types.group_of(slot), int(slot.length)) for slot in start.slots]
    return bool(verify(here, without=problem.formulation.changed_rules)) and packer.offer(runs)


def _sample(network: Network) -> list[Slot]:
    def alone(tail: int, head: int) -> Slot:
        load = Load(network.streams[0], 0, (network.nodes[head],))
        return Slot(1, (Transmission(network.nodes[tail], network.max_power, network.mcs[0], (load,)),))

    return [alone(*link) for link in list(network.link)[:4]]
