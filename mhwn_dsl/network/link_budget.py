"""Which pairs of nodes are links, and why another pair is none."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mhwn_dsl.network.arrays import Network, meets, relinked, unlinked_network
from mhwn_dsl.network.entries import Entries, Stream
from mhwn_dsl.network.units import decibels


def build_network(scenario: Entries, streams: Sequence[Stream]) -> Network:
    """Return the arrays of a `scenario`, with the given `streams` and the links that its radio makes."""
    network = unlinked_network(scenario, streams)
    receiver = np.arange(len(network.nodes))
    sender = receiver[:, None]
    linked = (network.chance > 0) & meets(network.chance, scenario.radio.min_pdr)
    linked &= meets(_signal(network, sender, receiver), _sensitivity(network))
    if network.acks:
        linked &= meets(_ack_signal(network, sender, receiver), _sensitivity(network))
    return relinked(network, linked)


def shortfall(network: Network, sender: int, receiver: int, min_pdr: float = 0.0) -> str:
    """Say why a `network` has no link from a `sender` to a `receiver`, given the radio's `min_pdr`."""
    chance = network.chance[sender, receiver]
    both_ways = ", counting the way back" if network.acks else ""
    if chance == 0:
        return f"its pdr is 0{both_ways}"
    if lack := _missing_power(network, _signal(network, sender, receiver)):
        return f"it lacks {lack}" if network.gain[sender, receiver] else "the scenario gives that pair no gain"
    if network.acks and (lack := _missing_power(network, _ack_signal(network, sender, receiver))):
        return "acks need the way back, which " + (f"lacks {lack}" if network.gain[receiver, sender] else "has no gain")
    if not meets(chance, min_pdr):
        return f"its pdr is {chance:.10g}{both_ways}, which is under the min_pdr of {min_pdr:.10g}"
    return "it is not among the links that the model declares"


def _missing_power(network: Network, signal: float) -> str | None:
    """Say by how much a received `signal` is too weak for a link, or return None if it is strong enough."""
    if meets(signal, needed := _sensitivity(network)):
        return None
    lack = decibels(needed) - decibels(signal)
    return f"{lack:{'.1f' if lack >= 0.1 else '.1g'}} dB at full power"


def _signal(network: Network, sender: Any, receiver: Any) -> Any:
    """Return the power received when the sender uses its peak power. The nodes are numbers, or arrays of them."""
    return network.peak_power[sender] * network.gain[sender, receiver]


def _ack_signal(network: Network, sender: Any, receiver: Any) -> Any:
    """Return the received power of the acknowledgement, which is sent at its node's own power or else the sender's."""
    own = network.node_power[receiver]
    return np.where(np.isnan(own), network.peak_power[sender], own) * network.gain[receiver, sender]


def _sensitivity(network: Network) -> float:
    """Return the least received power that makes a link, before the gain of two beams that point at each other."""
    return network.noise * network.threshold.min() / (network.antenna.main**2 if network.antenna else 1.0)
