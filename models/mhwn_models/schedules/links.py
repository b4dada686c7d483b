"""Frames of point-to-point transmissions, in which the compatible sets supply each link with airtime."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mhwn_dsl import Block, Frame, InputError, Job, Program
from mhwn_dsl.network import Slot
from mhwn_dsl.solver import Bools, Floats
from mhwn_models.pricing.compatible_set import CompatibleSet
from mhwn_models.pricing.rules import rules_over
from mhwn_models.schedules.compact import Compact

Use = tuple[CompatibleSet, float, Sequence[Mapping[int, float]]]
"""A compatible set, the slots that it gets, and for each member the slots that each of its links gets."""


class LinkFrame(Frame):
    """What is sent to two neighbours is sent twice."""

    whole_slots = True

    @property
    def quantity_names(self) -> tuple[str, ...]:
        return (*super().quantity_names, "link_airtime")

    @cached_property
    def link_airtime(self) -> Any:
        """(link, mcs): slots in which the link is active with the MCS."""
        return self.variable("link_airtime", ["link", "mcs"], integer=self.whole_slots)

    @cached_property
    def mcs_airtime(self) -> Any:
        """(node, mcs): slots in which the node sends with the MCS."""
        return self.leaving(self.link_airtime)

    @cached_property
    def sent(self) -> Any:
        """(stream, node): data units that the node sends."""
        return self.leaving(self.carried)

    @cached_property
    def uses(self) -> Any:
        """(stream, link): 1 where the link carries any of the stream, which is then at most its volume."""
        uses = super().uses
        self.require("uses", self.carried <= self.most_carried * uses)
        return uses

    @property
    def most_carried(self) -> Any:
        return self.volume


class LinkJob(Job):
    """A job whose schedules are checked without a variable for each stream and link, unless a block reads those."""

    @property
    def open_links(self) -> Bools | None:
        """(stream, link): where the built-in blocks let data go, or None if that is everywhere."""
        return None

    def checked(self) -> Program:
        on_links = [block for block in self.formulation.rules if block.name in ("flows", "capacity")]
        program = self.frame(without=on_links)  # the verifier holds the same rules
        return self.frame() if any(name.startswith("carried") for name in program.variables) else program

    def point(self, quantities: Mapping[str, Any]) -> Floats | None:
        if self.open_links is not None and quantities["carried"][~self.open_links].any():
            self.refusal = "it leaves the fixed routes"
            return None
        return super().point(quantities)

    def frame_scope(self) -> LinkFrame:
        return LinkFrame(self.scenario)

    def quantities(self, slots: Sequence[Slot], uses: Bools) -> dict[str, ArrayLike]:
        """A sender that has several listeners divides its slot among them, in proportion to their loads."""
        network = self.network
        airtime = np.zeros((len(network.tail), len(network.mcs)))
        for slot in slots:
            for each in slot.transmissions:
                amounts: dict[str, float] = defaultdict(float)
                for load in each.loads:
                    for name in load.receivers:
                        amounts[name] += load.amount
                total = sum(amounts.values())
                for name, amount in amounts.items():
                    link = network.link[network.index[each.node], network.index[name]]
                    share = amount / total if total else 1 / len(amounts)
                    airtime[link, network.mcs.index(each.mcs)] += slot.length * share
        return super().quantities(slots, uses) | {"link_airtime": airtime}


def is_plain(job: Job, built_in: Iterable[Block]) -> bool:
    """Whether no added block has a say on airtime or power, so that more and faster links never hurt."""
    added = job.added(built_in)
    if added.mentions("link_airtime") or added.mentions("radiated") or job.totals.names:
        return False
    return not job.foreign_slot_blocks or rules_over(job).relaxed.presolved.exact


def refuse_reliability(job: Job) -> None:
    """For the models that plan no retry cells."""
    if asking := [stream.id for stream in job.scenario.streams if stream.reliability]:
        raise InputError(
            f"Stream {asking[0]!r} asks for a reliability, but the model {job.formulation.name} plans no retry cells. "
            "Use the model multicast, or take `reliability` out."
        )


class LinkCompact(Compact):
    def uses(self, point: Floats, sets: Mapping[int, CompatibleSet]) -> list[Use]:
        on_link = point[self.program.columns("slot_on_link")].sum(axis=2)
        return [
            (members, 1, [{link: on_link[slot, link] for link in sorted(each.links)} for each in members])
            for slot, members in sets.items()
        ]

    def totals(self, frame: LinkFrame, each: Mapping[str, Any], slot: pd.Index) -> Iterator[Any]:
        on_link = each.get("on_link")
        if on_link is None:
            on_link = frame.variable("slot_on_link", [slot, "link", "mcs"], upper=1)
            yield "heard", on_link.sum("mcs") <= each["hearing"]
            yield "sent", frame.leaving(on_link) <= each["scheme"]
        yield "airtime", frame.link_airtime == on_link.sum("slot")
