"""The job of the model `channels`, whose input is a plan."""

from __future__ import annotations

import logging
import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from mhwn_dsl import BlockError, InfeasibleError, InputError, Job, Plan, verify
from mhwn_dsl.colgen import Tracker
from mhwn_dsl.network import Load, Network, Slot, Transmission
from mhwn_dsl.solver import Bools, Draft
from mhwn_models.problems.channels.auto import first_fit
from mhwn_models.problems.channels.blocks import PACKING, Packing, frame_length
from mhwn_models.problems.channels.packer import Packer, require_counts
from mhwn_models.problems.channels.slot_types import SlotTypes, active_nodes, by_channel, flattened
from mhwn_models.problems.channels.stretch import cycle_of, stretched
from mhwn_models.problems.channels.textbook import Declared, safe_length
from mhwn_models.schedules.entries import padded
from mhwn_models.schedules.given import require_valid
from mhwn_models.schedules.inherited import warn_of_dropped_blocks
from mhwn_models.schedules.reading import links_in_use

COVERS = "every packing of the given plan's slots, but not other routes or other groupings of transmissions"
SEARCHED = "Searched, over kinds of slots: priced under dynamic assignment, and by a small MIP under static."
CHECKED = "Checked on the given plan, of which packing changes nothing but the length."
KEPT_OPTIONS = ("routing", "mcs", "energy-budget")


@dataclass(eq=False)
class ChannelsJob(Job):
    """Packing changes nothing that a block can see but the length, so blocks need no part in the search."""

    _handed_in: list[Slot] | None = None
    _longest: int = 0  # of the frames that were offered
    _stretches: dict[int, tuple[float, int]] = field(default_factory=dict)

    @cached_property
    def types(self) -> SlotTypes:
        """For showing the blocks without a plan, a few links stand in."""
        return SlotTypes(self.scenario, flattened(self.given.slots) if self.given else _sample(self.network))

    @cached_property
    def uses(self) -> Bools:
        return links_in_use(self, self.given.slots if self.given else ())

    def frame_scope(self) -> Packing:
        channels = self.options.get("channels", 1)
        radios = self.options.get("radios", 1)
        require_counts(channels, radios)
        horizon = max(math.ceil(self.types.count.sum() / min(channels, radios)), self._longest)
        return Packing(self.types, horizon, channels, self.options.get("assignment") == "static")

    def quantities(self, slots: Sequence[Slot], uses: Bools) -> dict[str, Any]:
        quantities = super().quantities(slots, uses)
        return quantities | self.frame_scope().values_in(slots) if self.given else quantities

    def details(self, quantities: Mapping[str, Any]) -> dict[str, Any]:
        return {"paths": self.given and self.given.paths}

    def plan_options(self) -> dict[str, Any]:
        """The frame keeps to the rules that it was found under."""
        theirs = self.given.options if self.given else {}
        return {name: theirs[name] for name in KEPT_OPTIONS if name in theirs} | super().plan_options()

    def pack(self, search: Callable[[Packer], None]) -> None:
        self._check()
        self.notes["bound_covers"] = COVERS
        if self.options["channels"] == 1:
            self.log("With one channel there is nothing to gain. Give --channels and --radios.", logging.WARNING)
        packer = Packer(self, self.types, self.clock, self._follow)
        first_fit(packer)
        if self.start is not None:
            self._start_from(self.start, packer)
        search(packer)

    def draft(self) -> Draft:
        self._check()
        if self._has_own_blocks:
            raise InputError("Only the built-in blocks of channels can be saved. Leave yours out.")
        packer = Packer(self, self.types, self.clock, lambda _: None)
        return Draft.of(Declared(packer, safe_length(packer)).program)

    @property
    def _has_own_blocks(self) -> bool:
        return any(block not in (frame_length, *PACKING) for block in self.formulation.frame_blocks)

    def _check(self) -> None:
        given = self.given
        if given is None:
            raise InputError(
                "The model channels packs the slots of a plan, and this is a scenario. Make a plan first: "
                "mhwn solve unicast SCENARIO -o plan.json (or multicast). Those models also take --channels themselves."
            )
        if given.model == "fair":
            raise InputError("A fair plan has shares of a cycle, not slots to pack. Give a unicast or multicast plan.")
        require_valid(self, given, "Run mhwn verify on it for every fault.")
        warn_of_dropped_blocks(self, given)
        if missing := [block.name for block in PACKING if not self.has(block)]:
            raise BlockError(f"The block {missing[0]} is a rule of the radios and cannot be changed. Keep it as it is.")
        if touched := sorted({"placed", "used", "tuned"} & self.frame().variables.keys()):
            raise BlockError(
                f"A block uses `frame.{touched[0]}`, but the search treats slots and channels as interchangeable. "
                "Use the quantities of a frame, or give a node its own `radios`."
            )
        if not all(map(self.allows, flattened(given.slots))):
            raise InfeasibleError("A slot of the given plan breaks a slot block. Make the plan with that block.")

    def _start_from(self, start: Plan, packer: Packer) -> None:
        """It must be a packing of the same slots, or it could undercut the bound."""
        kinds = {nodes: kind for kind, nodes in enumerate(self.types.keys)}
        runs = []
        counts = Counter[int]()
        for slot in start.slots:
            group = tuple((kinds.get(active_nodes(each), -1), channel) for channel, each in by_channel(slot).items())
            runs.append((group, int(slot.length)))
            for kind, _ in group:
                counts[kind] += int(slot.length)
        here = replace(start, model="channels", scenario=self.scenario, options={**self.options, "objective-block": ""})
        if counts == dict(enumerate(self.types.count.tolist())) and verify(
            here, without=self.formulation.changed_rules
        ):
            packer.offer(runs)
        else:
            self.log("The plan to start from is no packing of these slots for these radios.", logging.WARNING)

    def _follow(self, packing: Tracker) -> None:
        if packing.best is not self._handed_in:
            self._handed_in = packing.best
            length = self._best_from(int(packing.objective))[1]
            self._longest = max(self._longest, length)
            self.offer(padded(packing.best, length), self.uses)
        if packing.refuted:
            self.tracker.refute(packing.refuted)
        elif math.isfinite(packing.bound):
            self.tracker.prove(self._best_from(int(packing.bound))[0])
        self.tracker.tick()

    def _best_from(self, least: int) -> tuple[float, int]:
        """The best objective that the blocks allow a frame of at least this length, and the length that has it."""
        if not self._has_own_blocks:
            return least, least
        if least not in self._stretches:
            assert self.given is not None
            side = self.variant(stretched(self, least=least), self.clock)
            accepted = side.check(flattened(self.given.slots), self.uses)
            found = accepted and (accepted.plan.objective / side.frame().unit, cycle_of(side, accepted))
            self._stretches[least] = found or (math.inf, least)
        return self._stretches[least]


def strategies(job: Job) -> dict[str, str]:
    """How each block will be solved."""
    notes = dict.fromkeys((block.name for block in job.formulation.blocks), CHECKED)
    return notes | {block.name: SEARCHED for block in (frame_length, *PACKING) if job.has(block)}


def _sample(network: Network) -> list[Slot]:
    def alone(tail: int, head: int) -> Slot:
        load = Load(network.streams[0], 0, (network.nodes[head],))
        return Slot(1, (Transmission(network.nodes[tail], network.max_power, network.mcs[0], (load,)),))

    return [alone(*link) for link in list(network.link)[:4]]
