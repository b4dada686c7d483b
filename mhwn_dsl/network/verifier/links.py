"""Whether the pairs that a plan uses are links. They are judged by the radio, whatever links a model has declared."""

import math
from collections.abc import Iterator

from mhwn_dsl.network.arrays import shortfall
from mhwn_dsl.network.plan import Plan
from mhwn_dsl.network.scenario import Scenario
from mhwn_dsl.network.verifier.common import NO_RULES, PHYSICAL_SLACK, Rules, listeners


def link_faults(plan: Plan, without: Rules = NO_RULES) -> Iterator[str]:
    """Each pair that is no link, at the first slot that uses it."""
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
