"""A problem: a model's blocks on one scenario, with a value for each option. Nothing here changes during a search."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mhwn_dsl.language.block import Block
from mhwn_dsl.language.frame import Frame
from mhwn_dsl.language.quantities import frame_quantities
from mhwn_dsl.language.scope import Scope
from mhwn_dsl.language.slot import Slot
from mhwn_dsl.language.specification import Specification
from mhwn_dsl.network import Network, Plan, Scenario
from mhwn_dsl.network import Slot as PlanSlot
from mhwn_dsl.solver.protocol import Bools, Ints


@dataclass(eq=False)
class Problem:
    """A family with a vocabulary of its own overrides `frame_scope` and `quantities`."""

    formulation: Specification
    scenario: Scenario
    options: Mapping[str, Any]

    @property
    def network(self) -> Network:
        """The scenario as arrays, with the model's links."""
        return self.scenario.network

    @cached_property
    def foreign_slot_blocks(self) -> tuple[Block, ...]:
        """The slot blocks that the verifier does not know."""
        return tuple(block for block in self.formulation.slot_blocks if block not in self.formulation.verified)

    def has(self, block: Block) -> bool:
        """Whether this very `block` is in force, and not a replacement."""
        return block in self.formulation.blocks

    def frame_scope(self) -> Scope:
        """A fresh scope for the frame blocks."""
        return Frame(self.scenario)

    def slot_scope(self) -> Scope:
        """A fresh scope for the slot blocks."""
        return Slot(self.scenario)

    def slot_scope_over(self, links: Ints) -> Scope:
        """`slot_scope`, on a network that has only some of the `links`."""
        network = self.network
        if len(links) == len(network.tail):
            return self.slot_scope()
        linked = np.zeros(network.gain.shape, bool)
        linked[network.tail[links], network.head[links]] = True
        narrowed = copy(self)
        narrowed.scenario = self.scenario.with_links(linked)
        scope = narrowed.slot_scope()
        vars(scope)["_in_degree"] = np.bincount(network.head, minlength=len(network.nodes))
        return scope

    def quantities(self, slots: Sequence[PlanSlot], uses: Bools) -> dict[str, Any]:
        """The value of each quantity of the frame scope in a schedule.

        Args:
            slots: The schedule.
            uses: Its routes, by stream and link.
        """
        return frame_quantities(self.network, slots, uses)

    def details(self, quantities: Mapping[str, Any]) -> dict[str, Any]:
        """Further fields of the plan, given its `quantities`."""
        return {}

    def routes(self, uses: Bools) -> dict[str, tuple[tuple[str, str], ...]]:
        """The routes `uses`, by stream and link, as a plan holds them."""
        network = self.network
        nodes = network.nodes
        return {
            stream: tuple((nodes[network.tail[link]], nodes[network.head[link]]) for link in row.nonzero()[0])
            for stream, row in zip(network.streams, uses, strict=True)
        }

    def uses_of(self, routes: Mapping[str, Sequence[tuple[str, str]]] | None) -> Bools:
        """The inverse of `routes`."""
        network = self.network
        uses = np.zeros((len(network.streams), len(network.tail)), bool)
        for row, stream in zip(uses, network.streams, strict=True):
            row[[network.link[network.index[a], network.index[b]] for a, b in (routes or {}).get(stream, ())]] = True
        return uses


def missing_link(network: Network, plan: Plan) -> str:
    """In words, a link that a `plan` uses and the `network` lacks. It is empty if there is none."""
    sent = [each for slot in plan.slots for each in slot.transmissions]
    pairs = [(each.node, name) for each in sent for load in each.loads for name in load.receivers]
    for tail, head in [*pairs, *(pair for route in (plan.routes or {}).values() for pair in route)]:
        if (network.index.get(tail), network.index.get(head)) not in network.link:
            return f"{tail!r} -> {head!r} is not among the model's links"
    return ""
