"""The probability of each reception in each frame."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from mhwn_dsl.io.exporters.cells import NodeCell, delivery_ratios
from mhwn_dsl.io.exporters.forwarding import Forwarding
from mhwn_dsl.network import Plan
from mhwn_dsl.network.arrays import Floats, Ints


@dataclass(frozen=True)
class Conditions:
    """The probabilities that a packet arrives (`forth`) and, with `acks`, that its acknowledgement does (`back`).

    Both have a column for each reception, and a row for each moment of a trace and each phase of the hopping.
    """

    forth: Floats
    back: Floats
    phases: int = 1

    def rows(self, numbers: Ints, frames: int) -> Ints:
        """Return the row for each of the frame `numbers`, when all `frames` are spread evenly over the moments."""
        moments = len(self.forth) // self.phases
        return np.minimum(numbers * moments // frames, moments - 1) * self.phases + numbers % self.phases


def receptions(forwarding: Forwarding) -> list[tuple[NodeCell, str]]:
    """List the sender's cell and the listener of each reception in `forwarding`, in the order of the columns."""
    return [(sending.cell, name) for sending in forwarding.sendings for name in sending.listeners]


def with_failures(failed: Collection[str], conditions: Conditions, forwarding: Forwarding) -> Conditions:
    """Return the `conditions`, except that no reception of `forwarding` succeeds from or at a `failed` node."""
    works = [cell.node not in failed and name not in failed for cell, name in receptions(forwarding)]
    return replace(conditions, forth=conditions.forth * works) if failed else conditions


def scenario_conditions(plan: Plan, forwarding: Forwarding) -> Conditions:
    """Give the receptions in `forwarding` their scenario's `pdr`. Interference loses nothing in a valid `plan`."""
    network = plan.scenario.network
    pdr = delivery_ratios(plan.scenario)
    tail, head = np.array([(network.index[cell.node], network.index[name]) for cell, name in receptions(forwarding)]).T
    return Conditions(np.array([pdr[tail, head]]), np.array([pdr[head, tail] * network.acks]))
