"""Receivers that lock on to whichever frame starts first."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from mhwn_dsl import Slot, implies, slot_block
from mhwn_models.radio.beams import path_gains
from mhwn_models.radio.budget import as_rival, usual_levels
from mhwn_models.radio.power import least_power, link_throttle

JUST_UNDER = 1 - 1e-7  # a linear model has no strict inequality


@slot_block
def lock_on(slot: Slot) -> Iterator[Any]:
    """No other sender arrives at a listener at the level of `lock_on` or above, even at its strongest."""
    network = slot.network
    if network.lock_on == np.inf:
        return
    if network.antenna:
        levels = usual_levels(network)._replace(others=network.strongest)
        others = path_gains(slot, levels, network.tail, network.head)[1]
        throttle = as_rival(link_throttle(slot))
    else:
        others = slot.array(network.strongest[:, network.head].T, "link", "node") * ~slot.is_tail
        throttle = 1 * slot.throttle
    most = JUST_UNDER * network.lock_on / (network.full_power * others).clip(min=network.lock_on / 2)
    most = most.where(most * network.full_power >= least_power(network).min(), 0)  # such a sender must be silent
    yield implies(slot.hearing, (most < 1) * throttle <= most)
