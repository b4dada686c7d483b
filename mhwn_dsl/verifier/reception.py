"""What arrives at each listener of one slot and channel, and how well it is decoded."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mhwn_dsl.network.arrays import Floats, Network


class Signal(NamedTuple):
    """A transmission or an answer: its node, its power in mW, the SINR that it needs, and who listens."""

    node: int
    power: float
    threshold: float
    listeners: list[int]


class Reception(NamedTuple):
    """One listener's attempt at one signal. The others are in mW, by their position among the signals."""

    wanted: int
    listener: int
    strength: float
    others: Floats  # 0 for the wanted signal and for the listener's own
    floor: float  # the noise, and what the listener hears of itself


def receptions(network: Network, signals: Sequence[Signal], *, worst_case: bool = False) -> list[Reception]:
    """Return a reception for each listener of each signal.

    Args:
        network: The gains and the radio.
        signals: All that is on the air together, on one channel.
        worst_case: Take the wanted signal at its weakest and the others at their strongest, and leave out the floor.
    """
    capture = network.capture if worst_case else None
    nodes = np.array([signal.node for signal in signals], dtype=np.int64)
    power = np.array([signal.power for signal in signals], dtype=float)
    found = []
    for wanted, signal in enumerate(signals):
        for listener in signal.listeners:
            if capture:
                heard = power * capture.strongest[nodes, listener]
                heard[wanted] = signal.power * capture.weakest[signal.node, listener]
            else:
                heard = power * network.gain[nodes, listener]
            if network.antenna:
                heard *= [_beam(network, each.node, _aim(each, listener), listener) for each in signals]
                heard *= [_beam(network, listener, signal.node, each.node) for each in signals]
            strength = float(heard[wanted])
            # Subtracting a strong signal from the total instead would round the interference away.
            heard[wanted] = 0
            echo = network.self_interference * power[nodes == listener].sum() if network.self_interference else 0.0
            found.append(Reception(wanted, listener, strength, heard, 0.0 if capture else network.noise + echo))
    return found


def decode(reception: Reception, pairwise: bool = False) -> float:
    """Return the SINR of a `reception` against all other signals, or with `pairwise` against the strongest."""
    interference = reception.others.max() if pairwise else reception.others.sum()
    return float(reception.strength / (reception.floor + interference))


def decode_successively(reception: Reception, signals: Sequence[Signal]) -> tuple[float, int]:
    """Decode the `signals` of a `reception` from the strongest down to the wanted one, each against the weaker ones.

    Returns the SINR of the signal with the least margin, and the position of that signal.
    """
    if reception.strength == 0:
        return 0.0, reception.wanted
    heard = reception.others.copy()
    heard[reception.wanted] = reception.strength
    threshold = np.array([signal.threshold for signal in signals])
    rising = np.lexsort((threshold, heard))
    weaker = np.append(0, heard[rising][:-1].cumsum())
    sinr = heard[rising] / (reception.floor + weaker)
    worst = np.where(heard[rising] >= reception.strength, sinr / threshold[rising], np.inf).argmin()
    return float(sinr[worst]), int(rising[worst])


def _aim(signal: Signal, listener: int) -> int:
    """Return the node at which a sender points. Without exactly one listener it is judged at its strongest."""
    return signal.listeners[0] if len(signal.listeners) == 1 else listener


def _beam(network: Network, node: int, target: int, other: int) -> float:
    """Return the gain towards `other` of the antenna at `node`, which points at `target`."""
    assert network.antenna is not None
    assert network.position is not None
    east, north, _ = (network.position[[target, other]] - network.position[node]).T.tolist()
    turn = math.remainder(math.atan2(north[0], east[0]) - math.atan2(north[1], east[1]), math.tau)
    return network.antenna.main if 2 * math.degrees(abs(turn)) <= network.antenna.beamwidth else network.antenna.side
