"""Check that each pair is a link, and that its data and acknowledgement are decoded over noise and interference."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from mhwn_dsl.network.arrays import Network, shortfall
from mhwn_dsl.network.plan import Plan, Slot, Transmission
from mhwn_dsl.network.scenario import Scenario
from mhwn_dsl.network.units import decibels
from mhwn_dsl.verifier.common import PHYSICAL_SLACK, Rules, listeners
from mhwn_dsl.verifier.reception import Signal, decode, decode_successively, receptions


class Margin(NamedTuple):
    """How a listener fares with a transmission, or with `answer` how the sender fares with that listener's answer.

    Under cancellation, `stronger` is the signal that has less margin than the wanted one, if there is such a signal.
    With `worst_case`, `sinr` is the signal at its weakest over the others at their strongest, without the noise.
    """

    sent: Transmission
    listener: str
    sinr: float
    needed: float
    answer: bool = False
    stronger: Transmission | None = None
    worst_case: bool = False

    @property
    def ratio(self) -> float:
        return self.sinr / self.needed

    @property
    def link(self) -> str:
        if self.answer:
            return f"the answer {self.listener!r} -> {self.sent.node!r}"
        link = f"{self.sent.node!r} -> {self.listener!r}"
        return f"the signal of {self.stronger.node!r} that {link} must cancel" if self.stronger else link

    def fault(self) -> str:
        if self.worst_case:
            return (
                f"{self.link} at its weakest is {decibels(self.sinr):.2f} dB over the others at their strongest, "
                f"{-decibels(self.ratio):.3g} dB below the capture margin of {decibels(self.needed):.2f} dB"
            )
        threshold = "the lowest threshold" if self.answer else f"MCS {(self.stronger or self.sent).mcs}"
        return (
            f"{self.link} has an SINR of {decibels(self.sinr):.2f} dB, "
            f"{-decibels(self.ratio):.3g} dB below the {decibels(self.needed):.2f} dB of {threshold}"
        )


def decoding_rule(network: Network) -> str:
    """Return the name of the one rule that says what a listener of this `network` decodes."""
    if network.antenna:
        return "beams"
    return "cancellation" if network.cancellation else "sinr"


def check_sinr(plan: Plan, without: Rules, pairwise: bool = False) -> tuple[list[str], float | None, str | None]:
    """Return the SINR faults of a `plan` `without` some rules, the smallest margin in dB, and where that is.

    With `pairwise`, only the strongest other sender interferes.
    """
    network = plan.scenario.network
    margins: list[tuple[int, Margin]] = []
    for number, slot in enumerate(plan.slots):
        if decoding_rule(network) not in without:
            margins += ((number, margin) for margin in data_margins(network, slot, pairwise))
        if "acks" not in without:
            margins += ((number, margin) for margin in answer_margins(network, slot))
        if "capture_margin" not in without:
            margins += ((number, margin) for margin in capture_margins(network, slot))
    if not margins:
        return [], None, None
    faults = [f"slot {number}: {margin.fault()}" for number, margin in margins if margin.ratio < 1 - PHYSICAL_SLACK]
    number, least = min(margins, key=lambda numbered: numbered[1].ratio)
    when = " at its weakest" if least.worst_case else ""
    return faults, decibels(least.ratio), f"{least.link}{when} in slot {number}"


def data_margins(network: Network, slot: Slot, pairwise: bool = False) -> Iterator[Margin]:
    """Yield the margin of each listener in a `slot` of a `network`. `pairwise` is as for `check_sinr`."""
    for group in _by_channel(slot):
        signals = _signals(network, group)
        for heard in receptions(network, signals):
            if network.cancellation:
                sinr, row = decode_successively(heard, signals)
            else:
                sinr, row = decode(heard, pairwise), heard.wanted
            stronger = None if row == heard.wanted else group[row]
            listener = network.nodes[heard.listener]
            yield Margin(group[heard.wanted], listener, sinr, signals[row].threshold, stronger=stronger)


def answer_margins(network: Network, slot: Slot) -> Iterator[Margin]:
    """Yield the margin of each acknowledgement in a `slot`, if the `network` has acks."""
    lowest = float(network.threshold.min())
    for group in _by_channel(slot) if network.acks else ():
        for (sent, name), heard in zip(_pairs(group), receptions(network, _answers(network, group)), strict=True):
            yield Margin(sent, name, decode(heard), lowest, answer=True)


def capture_margins(network: Network, slot: Slot) -> Iterator[Margin]:
    """Where gains vary, yield the worst-case margin of each signal and each answer that others interfere with."""
    if network.capture is None:
        return
    for group in _by_channel(slot):
        phases = {False: _signals(network, group)}
        if network.acks:
            phases[True] = _answers(network, group)
        for answer, signals in phases.items():
            for (sent, name), heard in zip(_pairs(group), receptions(network, signals, worst_case=True), strict=True):
                if heard.others.any():
                    yield Margin(sent, name, decode(heard), network.capture.margin, answer, worst_case=True)


def lock_on_faults(plan: Plan, without: Rules) -> Iterator[str]:
    """Yield a fault for each listener of a `plan` that could lock on to another sender, `without` some rules."""
    network = plan.scenario.network
    if network.lock_on == math.inf or "lock_on" in without:
        return
    groups = ((number, group) for number, slot in enumerate(plan.slots) for group in _by_channel(slot))
    for number, group in groups:
        for reception in receptions(network, _signals(network, group), worst_case=True):
            if (level := reception.others.max()) >= network.lock_on * (1 - PHYSICAL_SLACK):
                listener = network.nodes[reception.listener]
                yield (
                    f"slot {number}: {listener!r} listens to {group[reception.wanted].node!r}, "
                    f"but {group[reception.others.argmax()].node!r} arrives at {decibels(level):.2f} dBm, "
                    f"and it locks on from {decibels(network.lock_on):.2f} dBm"
                )


def link_faults(plan: Plan, without: Rules) -> Iterator[str]:
    """Yield a fault at the first use of each pair that the radio does not link, whatever links a model declared."""
    if "links" in without:
        return
    scenario = plan.scenario
    first_use: dict[tuple[str, str], int] = {}
    for number, slot in enumerate(plan.slots):
        for sent in slot.transmissions:
            for name in listeners(sent):
                first_use.setdefault((sent.node, name), number)
    for (tail, head), number in first_use.items():
        pair = scenario.network.index[tail], scenario.network.index[head]
        if tail != head and not _is_link(scenario, *pair):
            reason = shortfall(scenario.network, *pair, scenario.radio.min_pdr)
            yield f"slot {number}: there is no link {tail!r} -> {head!r}: {reason}"


def _is_link(scenario: Scenario, sender: int, receiver: int) -> bool:
    network = scenario.network
    chance = network.chance[sender, receiver]
    if chance == 0 or chance < scenario.radio.min_pdr * (1 - PHYSICAL_SLACK):
        return False
    beams = network.antenna.main**2 if network.antenna else 1
    needed = network.noise * network.threshold.min() * (1 - PHYSICAL_SLACK) / beams
    power = network.max_power if math.isnan(own := network.node_power[sender]) else own
    answer = power if math.isnan(own := network.node_power[receiver]) else own
    answered = not network.acks or answer * network.gain[receiver, sender] >= needed
    return bool(answered and power * network.gain[sender, receiver] >= needed)


def _by_channel(slot: Slot) -> list[list[Transmission]]:
    groups = defaultdict(list)
    for sent in slot.transmissions:
        groups[sent.channel].append(sent)
    return list(groups.values())


def _signals(network: Network, group: list[Transmission]) -> list[Signal]:
    return [
        Signal(
            network.index[sent.node],
            sent.power_mw,
            float(network.threshold[network.mcs.index(sent.mcs)]),
            [network.index[name] for name in listeners(sent)],
        )
        for sent in group
    ]


def _pairs(group: list[Transmission]) -> list[tuple[Transmission, str]]:
    return [(sent, name) for sent in group for name in listeners(sent)]


def _answers(network: Network, group: list[Transmission]) -> list[Signal]:
    lowest = float(network.threshold.min())
    answers = []
    for sent, name in _pairs(group):
        own = network.node_power[network.index[name]]
        power = sent.power_mw if math.isnan(own) else own
        answers.append(Signal(network.index[name], power, lowest, [network.index[sent.node]]))
    return answers
