"""The powers at which a node may send."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mhwn_dsl import Slot, product, slot_block
from mhwn_dsl.network import Network
from mhwn_dsl.solver import Floats


@slot_block(equation="(5.1f), (5.3g)")
def power(slot: Slot) -> Iterator[Any]:
    """A sender's power is its own or the radio's fixed one, one of the radio's levels, or within its range."""
    network = slot.network
    least = slot.array(least_power(network) / network.full_power, "node")
    most = slot.array(network.peak_power / network.full_power, "node")
    if is_fixed(network):
        yield slot.throttle == most * slot.sending
        return
    yield "least", slot.throttle >= least * slot.sending
    yield "most", slot.throttle <= most * slot.sending
    if network.levels is not None:
        levels = pd.Index(np.array(network.levels), name="level")
        chooses = (least < most) * 1.0
        at_level = slot.variable("at_level", ["node", levels], upper=chooses, binary=True)
        fraction = xr.DataArray(levels / network.full_power, coords=[levels])
        yield "one_level", at_level.sum("level") == chooses * slot.sending
        yield chooses * slot.throttle == (fraction * at_level).sum("level")


def least_power(network: Network) -> Floats:
    """Return the least power in mW at which each node of a `network` may send."""
    return np.where(np.isnan(network.node_power), network.min_power, network.node_power)


def is_fixed(network: Network) -> bool:
    """Return whether no node of a `network` has a choice of power."""
    return bool((least_power(network) == network.peak_power).all())


def link_throttle(slot: Slot) -> Any:
    """Return, for each link of a `slot`, the throttle of its tail while the link is heard, and else 0."""
    network = slot.network
    if is_fixed(network):
        return slot.array(network.peak_power[network.tail] / network.full_power, "link") * slot.hearing
    if "link_throttle" not in slot.model.variables:
        product(slot.hearing, slot.at_tail(slot.throttle), name="link_throttle")
    return 1 * slot.link_throttle
