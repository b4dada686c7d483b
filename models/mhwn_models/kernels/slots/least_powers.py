"""The least powers that serve a set of links: the least fixed point of raising each sender to what it needs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mhwn_dsl.jit import kernel, private_inner_kernel
from mhwn_dsl.network import Network
from mhwn_dsl.solver import Floats, Ints
from mhwn_models.kernels.slots.compatible_set import CompatibleSet
from mhwn_models.kernels.slots.knapsacks import TOLERANCE
from mhwn_models.radio.interference import Interference


def least_powers(
    form: Interference, network: Network, members: CompatibleSet, lowest: Sequence[float], most: Floats
) -> list[float] | None:
    """Return the `members`' least powers under a `form`, from their `lowest` up to their nodes' `most`, or None."""
    node = np.array([each.node for each in members], np.int64)
    sender = np.array([place for place, each in enumerate(members) for _ in each.links], np.int64)
    head = network.head[[link for each in members for link in each.links]]
    threshold = form.threshold[[each.mcs for each in members]]
    power = np.array(lowest, float)
    if not raise_powers(form.gain, form.noise, node, threshold, sender, head, most, power):
        return None
    return np.minimum(power, most[node]).tolist()


@kernel
def raise_powers(
    gain: Floats, noise: float, node: Ints, threshold: Floats, sender: Ints, head: Ints, most: Floats, power: Floats
) -> bool:
    """Raise `power` in place until each `head` decodes its `sender` (a position in `node`); False beyond `most`.

    Each round takes every sender's neediest receiver and solves those equations exactly, so a few rounds suffice
    however close to infeasible the set is.
    """
    count = len(node)
    system = np.empty((count, count + 1))
    neediest = np.full(count, -1)
    while _find_neediest(gain, noise, node, threshold, sender, head, power, neediest):
        for own in range(count):
            receiver = neediest[own]
            factor = 0.0 if receiver < 0 else threshold[own] / gain[node[own], receiver]
            for other in range(count):
                system[own, other] = 0.0 if receiver < 0 else -factor * gain[node[other], receiver]
            system[own, own] = 1.0
            system[own, count] = power[own] if receiver < 0 else factor * noise
        if not _eliminate(system):
            return False
        raised = False
        for own in range(count):
            solved = system[own, count] / system[own, own]
            if not solved <= most[node[own]] * (1 + TOLERANCE):
                return False
            raised |= solved > power[own]
            power[own] = max(power[own], solved)
        if not raised:
            break
    return True


@kernel
def _find_neediest(
    gain: Floats, noise: float, node: Ints, threshold: Floats, sender: Ints, head: Ints, power: Floats, neediest: Ints
) -> bool:
    """Note, for each sender that is too weak, the receiver that needs most power. Return False if none is too weak."""
    needed = power * (1 + TOLERANCE)
    short = False
    for link in range(len(sender)):
        own = sender[link]
        heard = noise
        for other in range(len(node)):
            if other != own:
                heard += power[other] * gain[node[other], head[link]]
        need = threshold[own] * heard / gain[node[own], head[link]]
        if need > needed[own]:
            needed[own] = need
            neediest[own] = head[link]
            short = True
    return short


@private_inner_kernel
def _eliminate(system: Floats) -> bool:
    """Gauss-Jordan without exchanges. The pivots are all positive exactly when a positive solution exists."""
    for pivot in range(len(system)):
        if not system[pivot, pivot] > 0:
            return False
        for row in range(len(system)):
            if row != pivot:
                factor = system[row, pivot] / system[pivot, pivot]
                for column in range(pivot, len(system) + 1):
                    system[row, column] -= factor * system[pivot, column]
    return True
