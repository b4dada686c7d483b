"""What arrives at each listener of one slot, and how well it is decoded."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mhwn_dsl.network.arrays import Floats, Network
from mhwn_dsl.network.slots import Slot, Transmission
from mhwn_dsl.verifier.common import listeners


class Signal(NamedTuple):
    """The data of `sent` or an acknowledgement of it: its node, its power in mW, the SINR it needs, and who listens."""

    sent: Transmission
    node: int
    power: float
    threshold: float
    listeners: list[int]


class Reception(NamedTuple):
    """One listener's attempt at the `wanted` signal. `others` has the power in mW that arrives of each of `signals`."""

    signals: Sequence[Signal]
    wanted: int
    listener: int
    strength: float
    others: Floats  # 0 for the wanted signal and for the listener's own
    floor: float  # the noise, and what the listener hears of itself


def receptions(network: Network, slot: Slot, *, answer: bool = False, worst_case: bool = False) -> Iterator[Reception]:
    """Yield a reception for each listener of each signal in a slot, channel by channel.

    Args:
        network: The gains and the radio.
        slot: The transmissions that are on the air together.
        answer: Take their acknowledgements instead of their data.
        worst_case: Take the wanted signal at its weakest and the others at their strongest, and leave out the floor.
    """
    capture = network.capture if worst_case else None
    for signals in _signals_by_channel(network, slot, answer):
        nodes = np.array([signal.node for signal in signals], dtype=np.int64)
        power = np.array([signal.power for signal in signals], dtype=float)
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
                yield Reception(signals, wanted, listener, strength, heard, 0.0 if capture else network.noise + echo)


def _signals_by_channel(network: Network, slot: Slot, answer: bool) -> list[list[Signal]]:
    """Group the data signals of a slot by channel, or with `answer` the acknowledgements."""
    groups = defaultdict(list)
    for sent in slot.transmissions:
        sender = network.index[sent.node]
        receivers = [network.index[name] for name in listeners(sent)]
        if answer:
            for node in receivers:
                power = sent.power_mw if math.isnan(own := network.node_power[node]) else own
                groups[sent.channel].append(Signal(sent, node, power, float(network.threshold.min()), [sender]))
        else:
            threshold = float(network.threshold[network.mcs.index(sent.mcs)])
            groups[sent.channel].append(Signal(sent, sender, sent.power_mw, threshold, receivers))
    return list(groups.values())


def decode_successively(reception: Reception) -> tuple[float, Signal]:
    """Decode the signals of a `reception` from the strongest down to the wanted one, each against the weaker ones.

    Returns the SINR of the signal with the least margin, and that signal.
    """
    signals = reception.signals
    if reception.strength == 0:
        return 0.0, signals[reception.wanted]
    heard = reception.others.copy()
    heard[reception.wanted] = reception.strength
    threshold = np.array([signal.threshold for signal in signals])
    rising = np.lexsort((threshold, heard))
    weaker = np.append(0, heard[rising][:-1].cumsum())
    sinr = heard[rising] / (reception.floor + weaker)
    worst = np.where(heard[rising] >= reception.strength, sinr / threshold[rising], np.inf).argmin()
    return float(sinr[worst]), signals[rising[worst]]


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
