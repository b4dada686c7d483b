"""The names and numbers in a plan, and the rules on its slots other than the SINR."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator

from mhwn_dsl.network.arrays import Network
from mhwn_dsl.network.plan import Plan
from mhwn_dsl.network.problems import first_few
from mhwn_dsl.network.slots import Slot, Transmission
from mhwn_dsl.verifier.common import PHYSICAL_SLACK, SLACK, Rules, above, is_finite, listeners, option, radios


def malformed(plan: Plan) -> Iterator[str]:
    """Yield the names in a `plan` that its scenario lacks, and the numbers that are negative or not finite."""
    network = plan.scenario.network
    streams = set(network.streams)
    for number, slot in plan.on_air.items():
        if not 0 <= slot.length < math.inf:
            yield f"slot {number}: its length is {slot.length}"
        for sent in slot.transmissions:
            yield from (f"slot {number}: {fault}" for fault in transmission_faults(sent, network, streams))


def malformed_flows(plan: Plan) -> Iterator[str]:
    """Yield a fault for each flow that a `plan` of the model `fair` lacks, or gives wrongly."""
    if plan.kind != "fair":
        return
    flows = plan.flows or {}
    streams = plan.scenario.network.streams
    for name in streams:
        if name not in flows:
            yield f"flows has no entry for stream {name!r}"
        elif not (is_finite(flows[name]) and flows[name] >= 0):
            yield f"the flow of stream {name!r} is {flows[name]}"
    for name in sorted(flows.keys() - set(streams)):
        yield f"flows names {name!r}, which is not a stream of the scenario"


def transmission_faults(sent: Transmission, network: Network, streams: set[str]) -> Iterator[str]:
    """Yield the wrong numbers in `sent`, and its names that are not in the `network` or among its `streams`."""
    if sent.node not in network.index:
        yield f"the sender {sent.node!r} is not a node of the scenario"
    if sent.mcs not in network.mcs:
        yield f"{sent.node!r} uses the MCS {sent.mcs!r}, which the radio does not have"
    if not 0 <= sent.power_mw < math.inf:
        yield f"{sent.node!r} sends at {sent.power_mw} mW"
    for load in sent.loads:
        if load.stream not in streams:
            yield f"{sent.node!r} sends {load.stream!r}, which is not a stream of the scenario"
        if not 0 <= load.amount < math.inf:
            yield f"{sent.node!r} sends an amount of {load.amount} of stream {load.stream!r}"
        for name in load.receivers:
            if name not in network.index:
                yield f"{sent.node!r} sends to {name!r}, which is not a node of the scenario"


def share_faults(plan: Plan, without: Rules) -> Iterator[str]:
    """Yield the faults in the shares of the cycle, which a `plan` of the model `fair` has in place of slots."""
    if plan.kind != "fair":
        return
    if above(plan.length, 1) and "one_cycle" not in without:
        yield f"the shares add up to {plan.length:.10g}, which is more than one cycle"
    slots = option(plan, "slots", 0)
    for number, slot in plan.on_air.items():
        if abs(slot.length * slots - round(slot.length * slots)) > SLACK:
            yield f"slot {number}: its share of {slot.length:.10g} is not a multiple of 1/{slots}"


def slot_faults(plan: Plan, without: Rules) -> Iterator[str]:
    """Yield the faults of a `plan` in roles, channels, powers and loads, `without` some rules."""
    network = plan.scenario.network
    most_radios = radios(plan)
    sources = {stream.id: stream.source for stream in plan.scenario.streams}
    for number, slot in plan.on_air.items():
        faults = []
        if plan.kind != "fair" and (slot.length < 1 or slot.length % 1):
            faults.append(f"its length is {slot.length}, not a whole number of slots from 1 up")
        faults += _role_faults(network, slot, most_radios, without)
        for sent in slot.transmissions:
            faults += _radio_faults(plan, sent, slot.length, without)
            faults += _listener_faults(plan, sent, without)
            faults += _load_faults(plan, sent, sources)
        yield from (f"slot {number}: {fault}" for fault in faults)


def _role_faults(network: Network, slot: Slot, most_radios: dict[str, int], without: Rules) -> Iterator[str]:
    """Check that on one channel a node sends once or listens to one sender, unless its radio can do more."""
    half_duplex = network.self_interference is None and "half_duplex" not in without
    one_sender = not network.cancellation and "half_duplex" not in without
    sends = Counter((sent.node, sent.channel) for sent in slot.transmissions)
    hears = defaultdict(list)
    for sent in slot.transmissions:
        for name in listeners(sent):
            hears[name, sent.channel].append(sent.node)
    for (name, _), count in sends.items():
        if count > 1:
            yield f"{name!r} sends {count} transmissions at once"
    for (name, channel), senders in hears.items():
        if half_duplex and (name, channel) in sends:
            yield f"{name!r} sends while it listens to {senders[0]!r}, but radios are half duplex"
        elif name in senders:
            yield f"{name!r} sends to itself"
        if one_sender and len(senders) > 1:
            yield f"{name!r} listens to {len(senders)} senders at once: {first_few(senders)}"
    for name, count in Counter(name for name, _ in {**sends, **hears}).items():
        if count > most_radios[name] and "shared_radios" not in without:
            yield f"{name!r} is on {count} channels at once, but its radios allow {most_radios[name]}"


def _radio_faults(plan: Plan, sent: Transmission, length: float, without: Rules) -> Iterator[str]:
    network = plan.scenario.network
    channels = option(plan, "channels", 1)
    if not 0 <= sent.channel < channels or sent.channel % 1:
        allowed = "only channel 0" if channels == 1 else f"channels 0 to {channels - 1}"
        yield f"{sent.node!r} sends on channel {sent.channel}, but the plan has {allowed}"
    if "power" not in without and (limit := _broken_power_limit(network, sent)):
        yield f"{sent.node!r} sends at {sent.power_mw:.10g} mW, but {limit} mW"
    total = sum(load.amount for load in sent.loads)
    room = network.rate.item(network.mcs.index(sent.mcs)) * length
    if above(total, room) and "capacity" not in without:
        yield f"{sent.node!r} sends {total:.10g} units, but at the rate of {sent.mcs} there is room for {room:.10g}"


def _broken_power_limit(network: Network, sent: Transmission) -> str | None:
    """Say which powers the sender may use, or return None if it uses one of them."""
    power = sent.power_mw
    if not math.isnan(own := network.node_power.item(network.index[sent.node])):
        return None if abs(power - own) <= own * PHYSICAL_SLACK else f"its own power is {own:.10g}"
    if network.levels is None:
        within = network.min_power * (1 - PHYSICAL_SLACK) <= power <= network.max_power * (1 + PHYSICAL_SLACK)
        return None if within else f"the radio allows {network.min_power:.10g} to {network.max_power:.10g}"
    if any(abs(power - level) <= level * PHYSICAL_SLACK for level in network.levels.tolist()):
        return None
    return "the radio allows " + ", ".join(f"{level:.10g}" for level in network.levels)


def _listener_faults(plan: Plan, sent: Transmission, without: Rules) -> Iterator[str]:
    radio = plan.scenario.radio
    names = listeners(sent)
    answered = radio.acks and "acks" not in without
    beamed = radio.antenna is not None and "beams" not in without
    unicast = plan.kind in ("unicast", "fair") and "one_listener" not in without
    node_split = plan.kind == "fair" and option(plan, "node-split", False)
    if (answered or beamed) and len(names) != 1:
        rule = "with acks" if answered else "with an antenna"
        yield f"{sent.node!r} sends to {first_few(names) or 'nobody'}, but {rule} a transmission has one listener"
    elif unicast and not node_split and len(names) > 1:
        yield f"{sent.node!r} sends to {first_few(names)} at once, but a unicast transmission has one receiver"
    for load in sent.loads:
        if unicast and node_split and len(load.receivers) > 1:
            yield f"{sent.node!r} sends one load to {first_few(load.receivers)}, but each has one receiver"


def _load_faults(plan: Plan, sent: Transmission, sources: dict[str, str]) -> Iterator[str]:
    network = plan.scenario.network
    packets = plan.scenario.traffic == "packets" and plan.kind != "fair"
    for load in sent.loads:
        if packets and abs(load.amount - round(load.amount)) > SLACK:
            yield f"{sent.node!r} sends {load.amount:.10g} packets of stream {load.stream!r}, not a whole number"
        if plan.cells is None and sent.node != sources[load.stream] and not network.relay[network.index[sent.node]]:
            yield f"{sent.node!r} forwards stream {load.stream!r}, but it has relay: false"
        if len(set(load.receivers)) < len(load.receivers):
            yield f"{sent.node!r} lists a receiver of stream {load.stream!r} twice"
