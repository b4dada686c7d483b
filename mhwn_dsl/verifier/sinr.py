"""Check that each pair is a link, and that its data and acknowledgement are decoded over noise and interference."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from mhwn_dsl.network.arrays import Network
from mhwn_dsl.network.link_budget import shortfall
from mhwn_dsl.network.plan import Plan
from mhwn_dsl.network.scenario import Scenario
from mhwn_dsl.network.slots import Slot, Transmission
from mhwn_dsl.network.units import decibels
from mhwn_dsl.verifier.common import PHYSICAL_SLACK, Rules, listeners
from mhwn_dsl.verifier.reception import Reception, decode_successively, receptions


class Margin(NamedTuple):
    """The SINR of a transmission at a listener, or with `answer` that of the listener's acknowledgement at the sender.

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
    def db(self) -> float:
        return decibels(self.ratio)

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
                f"{-self.db:.3g} dB below the capture margin of {decibels(self.needed):.2f} dB"
            )
        threshold = "the lowest threshold" if self.answer else f"MCS {(self.stronger or self.sent).mcs}"
        return (
            f"{self.link} has an SINR of {decibels(self.sinr):.2f} dB, "
            f"{-self.db:.3g} dB below the {decibels(self.needed):.2f} dB of {threshold}"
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
    numbered = [
        (number, margin)
        for number, slot in _on_air(plan)
        for margin in margins(plan.scenario.network, slot, without, pairwise)
    ]
    if not numbered:
        return [], None, None
    faults = [f"slot {number}: {margin.fault()}" for number, margin in numbered if margin.ratio < 1 - PHYSICAL_SLACK]
    number, least = min(numbered, key=lambda pair: pair[1].ratio)
    when = " at its weakest" if least.worst_case else ""
    return faults, least.db, f"{least.link}{when} in slot {number}"


def _on_air(plan: Plan) -> Iterable[tuple[int, Slot]]:
    """List the slots of a `plan` with their numbers. A periodic plan gives each pattern on a channel only once."""
    if plan.cells is None:
        return plan.on_air.items()
    first: dict[object, tuple[int, list[Transmission]]] = {}
    for number, slot in plan.on_air.items():
        channels = defaultdict(list)
        for sent in slot.transmissions:
            channels[sent.channel].append(sent)
        for group in channels.values():
            pattern = tuple((sent.node, sent.power_mw, sent.mcs, sent.loads[0].receivers) for sent in group)
            first.setdefault(pattern, (number, group))
    return [(number, Slot(1, tuple(group))) for number, group in first.values()]


def margins(network: Network, slot: Slot, without: Rules = frozenset(), pairwise: bool = False) -> Iterator[Margin]:
    """Yield the margins of the data in a `slot`, then of the acknowledgements, then of both in the worst case.

    Those that the `network` does not ask for, or that `without` names, are left out. `pairwise` is as for `check_sinr`.
    """
    phases = {decoding_rule(network): False}
    if network.acks:
        phases["acks"] = True
    for answer in (answer for rule, answer in phases.items() if rule not in without):
        for heard in receptions(network, slot, answer=answer):
            margin = _margin(network, heard, answer, pairwise and not answer)
            if network.cancellation:
                sinr, hardest = decode_successively(heard)
                stronger = None if hardest is heard.signals[heard.wanted] else hardest.sent
                margin = margin._replace(sinr=sinr, needed=hardest.threshold, stronger=stronger)
            yield margin
    if network.capture and "capture_margin" not in without:
        for answer in phases.values():
            for heard in receptions(network, slot, answer=answer, worst_case=True):
                if heard.others.any():
                    yield _margin(network, heard, answer)._replace(needed=network.capture.margin, worst_case=True)


def _margin(network: Network, heard: Reception, answer: bool, pairwise: bool = False) -> Margin:
    """Return the margin of what is `heard` against all other signals, or with `pairwise` against the strongest."""
    signal = heard.signals[heard.wanted]
    listener = network.nodes[signal.node if answer else heard.listener]
    interference = heard.others.max() if pairwise else heard.others.sum()
    return Margin(signal.sent, listener, float(heard.strength / (heard.floor + interference)), signal.threshold, answer)


def lock_on_faults(plan: Plan, without: Rules) -> Iterator[str]:
    """Yield a fault for each listener of a `plan` that could lock on to another sender, `without` some rules."""
    network = plan.scenario.network
    if network.lock_on == math.inf or "lock_on" in without:
        return
    for number, slot in _on_air(plan):
        for heard in receptions(network, slot, worst_case=True):
            if (level := heard.others.max()) >= network.lock_on * (1 - PHYSICAL_SLACK):
                wanted = heard.signals[heard.wanted].sent
                loudest = heard.signals[int(heard.others.argmax())].sent
                yield (
                    f"slot {number}: {network.nodes[heard.listener]!r} listens to {wanted.node!r}, "
                    f"but {loudest.node!r} arrives at {decibels(level):.2f} dBm, "
                    f"and it locks on from {decibels(network.lock_on):.2f} dBm"
                )


def link_faults(plan: Plan, without: Rules) -> Iterator[str]:
    """Yield a fault at the first use of each pair that the radio does not link, whatever links a model declared."""
    if "links" in without:
        return
    scenario = plan.scenario
    first_use: dict[tuple[str, str], int] = {}
    for number, slot in _on_air(plan):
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
