"""What the rules of decoding share: a link's budget of interference, in units that solvers can handle.

Rows in mW would fall below the solvers' tolerances. Each is divided by the link's own allowance instead: the
interference that it can bear at full power.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mhwn_dsl import Slot
from mhwn_dsl.network import Network
from mhwn_dsl.solver import Floats
from mhwn_models.radio.power import least_power

ROUNDING = 1e-11  # more than a link may lack by rounding, and far less than the verifier allows


class Levels(NamedTuple):
    """What a rule of decoding assumes: the gains, by sender and listener, and the noise in mW."""

    wanted: Floats
    others: Floats
    noise: float


class Budget(NamedTuple):
    """In allowances. A link decodes when noise + sum(loudness * throttle) <= signal * its own throttle."""

    signal: xr.DataArray
    noise: xr.DataArray
    loudness: xr.DataArray


class Terms(NamedTuple):
    """By link, in allowances, at the powers of the slot. A link decodes when interference + noise <= signal."""

    signal: Any
    noise: xr.DataArray
    interference: Any


def budget(slot: Slot, wanted: xr.DataArray, others: xr.DataArray, noise: float, threshold: Any) -> Budget:
    """Return the coefficients of each link's row, divided by the link's allowance.

    Args:
        slot: The scope.
        wanted: The gain of each link's own signal.
        others: The gain from each other sender to the link's listener.
        noise: In mW.
        threshold: The ratio that the signal must reach.
    """
    network = slot.network
    signal = network.full_power * wanted / threshold
    allowance = (signal - noise).clip(min=signal / 100)  # a link on the very edge has none to divide by
    allowance = allowance.where(signal > 0, network.noise)
    loudness = others * (network.full_power / allowance)
    if (least := least_power(network).min()) > 0:  # twice what drowns the link is as good as more
        loudness = loudness.clip(max=2 * network.full_power / least)
    return Budget(signal / allowance, noise / allowance, loudness)


def usual_levels(network: Network) -> Levels:
    """Return the scenario's gains and noise. The noise is a little lower, so a link at its threshold holds."""
    return Levels(network.gain, gains(network), network.noise * (1 - ROUNDING))


def gains(network: Network) -> Floats:
    """(sender, listener), with what a full-duplex node hears of itself on the diagonal."""
    if not network.self_interference:
        return network.gain
    return network.gain + network.self_interference * np.eye(len(network.nodes))


def active(slot: Slot) -> list[Any]:
    """The conditions under which a link must meet an MCS's threshold."""
    return [slot.hearing] if len(slot.network.mcs) == 1 else [slot.hearing, slot.at_tail(slot.scheme)]


def as_rival(by_link: Any) -> Any:
    """An expression over links, along a second dimension of links."""
    return by_link.drop_vars(["tail", "head"], errors="ignore").rename(link="rival")


def by_rival(slot: Slot, values: Floats) -> xr.DataArray:
    """Label an array over a link and a rival link."""
    return xr.DataArray(values, coords=[slot.coords["link"], slot.coords["link"].rename("rival")])
