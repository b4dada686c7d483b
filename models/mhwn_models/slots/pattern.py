"""A compatible set (c-set): who sends in one slot, how, and who can decode."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mhwn_dsl.network import Load, Network, Slot, Transmission
from mhwn_models.kernels.powers import raise_powers

Links = frozenset[int]


class Broadcast(NamedTuple):
    node: int
    mcs: int
    power: float
    links: Links


Pattern = tuple[Broadcast, ...]
"""In order of node."""


def alone(network: Network) -> list[Pattern]:
    """Each node by itself at full power, for each MCS that somebody decodes."""
    snr = network.max_power * network.gain[network.tail, network.head] / network.noise
    return [
        (Broadcast(node, mcs, float(network.max_power), frozenset(links)),)
        for node in np.flatnonzero(network.may_send.any(axis=0)).tolist()
        for mcs, threshold in enumerate(network.threshold * (1 - 1e-12))
        if (links := np.flatnonzero((network.tail == node) & (snr >= threshold)).tolist())
    ]


def with_least_powers(network: Network, pattern: Pattern, *, raising: bool = False) -> Pattern | None:
    """The pattern at the least allowed powers that serve its links, or None if there are none.

    With `raising`, no power is lowered.
    """
    node = np.array([each.node for each in pattern], np.int64)
    threshold = network.threshold[[each.mcs for each in pattern]]
    sender = np.array([own for own, each in enumerate(pattern) for _ in each.links], np.int64)
    head = network.head[[link for each in pattern for link in each.links]]
    power = np.array([max(each.power * raising, network.min_power) for each in pattern], float)
    if len(set(head)) < len(head):
        return None
    if network.levels is None:
        gain = network.gain[np.ix_(*[np.concatenate([node, head])] * 2)]
        own, listener = np.arange(len(node)), len(node) + np.arange(len(head))
        if np.isin(head, node).any() or not raise_powers(
            gain, network.noise, own, threshold, sender, listener, network.max_power, power
        ):
            return None
        power = power.clip(max=network.max_power)
    elif not _raise_levels(network, node, threshold, sender, head, power):
        return None
    return tuple(each._replace(power=float(least)) for each, least in zip(pattern, power, strict=True))


def _raise_levels(
    network: Network, node: np.ndarray, threshold: np.ndarray, sender: np.ndarray, head: np.ndarray, power: np.ndarray
) -> bool:
    assert network.levels is not None
    own = np.arange(len(node))[:, None] == sender
    gain = network.gain[np.ix_(node, head)]
    while not np.isin(head, node).any():
        need = threshold[sender] * (network.noise + power @ (gain * ~own)) / gain[sender, np.arange(len(head))]
        level = np.searchsorted(network.levels, np.maximum((own * need).max(axis=1, initial=0), power) * (1 - 2e-10))
        if (level == len(network.levels)).any():
            break
        if (network.levels[level] == power).all():
            return True
        power[:] = network.levels[level]
    return False


def transmission(network: Network, broadcast: Broadcast, loads: list[tuple[int, float, Links]]) -> Transmission:
    """A broadcast as a plan holds it. Links that carry none of the loads are listed with an amount of 0."""
    if idle := broadcast.links.difference(*(links for *_, links in loads)):
        loads = [*loads, (int(np.argmax(network.may_send[:, broadcast.node])), 0, idle)]
    listed = tuple(
        Load(network.streams[stream], amount, tuple(network.nodes[network.head[link]] for link in sorted(links)))
        for stream, amount, links in loads
    )
    return Transmission(network.nodes[broadcast.node], broadcast.power, network.mcs[broadcast.mcs], listed)


def as_slot(network: Network, pattern: Pattern) -> Slot:
    return Slot(1, tuple(transmission(network, each, []) for each in pattern))
