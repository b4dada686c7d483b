"""Successive interference cancellation."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mhwn_dsl import Slot, implies, product, slot_block
from mhwn_models.radio.budget import gains, usual_levels
from mhwn_models.radio.power import is_fixed, least_power


@slot_block
def cancellation(slot: Slot) -> Iterator[Any]:
    """With cancellation, a listener decodes each signal down to the one that it wants, against those that are weaker.

    This takes the place of `sinr`.
    """
    network = slot.network
    if network.cancellation:
        has_range = network.levels is None and not is_fixed(network)
        yield from _in_any_order(slot) if has_range else _by_level(slot)


def _by_level(slot: Slot) -> Iterator[Any]:
    """A signal is a node at one power, so which is the stronger is known. A step is a link and a signal to decode."""
    network = slot.network
    node, power, on_air = _signals(slot)
    arriving = power * gains(network)[node][:, network.head].T
    wanted = node == network.tail[:, None]
    itself = node == network.head[:, None]
    link, signal = np.nonzero(~itself & (arriving >= np.where(wanted, arriving, np.inf).min(axis=1, keepdims=True)))
    steps = pd.RangeIndex(len(link), name="step")

    def by_step(values: np.ndarray, *dims: Any) -> xr.DataArray:
        return xr.DataArray(values, coords=[steps, *dims])

    def pick(expression: Any, dim: str, positions: np.ndarray) -> Any:
        return (1 * expression).isel({dim: by_step(positions)}).drop_vars([dim, "tail", "head"], errors="ignore")

    level = arriving[link, signal][:, None]
    weaker = (arriving[link] <= level) & (node != node[signal, None]) | itself[link]
    room = level / network.threshold
    loudness = by_step(np.minimum(arriving[link] * weaker / level, 2.0), on_air.indexes["signal"])
    room = by_step((room - usual_levels(network).noise) / level, slot.coords["mcs"])
    not_above = (by_step(wanted[link] & (arriving[link] <= level), on_air.indexes["signal"]) * on_air).sum("signal")
    unmet = 4 - pick(slot.hearing, "link", link) - pick(on_air, "signal", signal) - not_above
    unmet = unmet - pick(slot.scheme, "node", node[signal])
    big_m = (loudness.sum("signal") - room).clip(min=0)
    yield (loudness * on_air).sum("signal") <= room + big_m * unmet


def _signals(slot: Slot) -> tuple[np.ndarray, np.ndarray, Any]:
    """The node and the power of each signal, and the variable that is 1 while it is on the air."""
    network = slot.network
    chooses = least_power(network) < network.peak_power
    levels = network.levels if chooses.any() and network.levels is not None else np.zeros(1)
    node, level = np.nonzero(chooses[:, None] | (np.arange(len(levels)) == 0))
    signals = [pd.RangeIndex(len(node), name="signal")]
    of_node = xr.DataArray(node, coords=signals)
    on_air = (1 * slot.sending).isel(node=of_node).drop_vars("node")
    if chooses.any():
        chosen = (1 * slot.at_level).isel(node=of_node, level=xr.DataArray(level, coords=signals))
        on_air = xr.DataArray(~chooses[node], coords=signals) * on_air + chosen.drop_vars(["node", "level"])
    return node, np.where(chooses[node], levels[level], network.peak_power[node]), on_air


def _in_any_order(slot: Slot) -> Iterator[Any]:
    """Under a range of power the order of the signals is a choice, with a binary for each listener and two senders."""
    network = slot.network
    at, other = (slot.coords["node"].rename(name) for name in ("at", "other"))
    noise = usual_levels(network).noise
    snr = xr.DataArray(network.full_power * gains(network) / noise, coords=[slot.coords["node"], at])
    unit = snr.max("node").clip(min=1)
    apart = xr.DataArray(~np.eye(len(other), dtype=bool), coords=[slot.coords["node"], other])
    third = apart & apart.rename(node="at")
    decoded = slot.variable("decoded", ["node", at], upper=apart.rename(other="at") * 1.0, binary=True)
    remains = slot.variable(
        "remains", ["node", other, at], lower=(apart & ~third) * 1.0, upper=apart * 1.0, binary=True
    )
    level = snr / unit * slot.throttle
    rival = level.rename(node="other")
    rest = (snr.rename(node="other") / unit * product(remains, (1 * slot.throttle).rename(node="other"))).sum("other")
    wanted = (1 * decoded).sel(node=slot.tail, at=slot.head).drop_vars(["node", "at"])
    yield "wanted", slot.hearing <= wanted
    yield "sent", decoded <= slot.sending
    yield "stronger", (decoded - remains).where(third) <= (1 * decoded).rename(node="other")
    yield "ordered", (remains + (1 * remains).rename(node="other", other="node")).where(apart) >= 1
    yield "weaker", implies([decoded, remains], third * (rival - level) <= 0)
    yield implies([decoded, slot.scheme], slot.array(network.threshold, "mcs") * (rest + 1 / unit) <= level)
