"""What a plan needs from Contiki-NG's stack, and what may go wrong on it. Both Contiki-NG exports use this."""

import math
from collections.abc import Iterator

from mhwn_dsl.io.exporters.c_source import c_string
from mhwn_dsl.io.exporters.cells import HOPPING_SEQUENCE, has_packets
from mhwn_dsl.io.exporters.tsch import Slotframe
from mhwn_dsl.io.exporters.validity import blind_repeats
from mhwn_dsl.io.wording import named_pairs
from mhwn_dsl.network import Network, Plan
from mhwn_dsl.network.problems import first_few
from mhwn_dsl.network.units import decibels
from mhwn_dsl.verifier.playback import delays, needed
from mhwn_dsl.verifier.reception import receptions

TIMESLOT_SECONDS = 0.01
# The stack allows for two clocks that are 80 ppm apart, and those use up its guard time of 1 ms in this long.
LONGEST_SILENCE_SECONDS = 12.5
# A node leaves the network when it has missed this many beacons, and Contiki-NG's default time has passed too.
MISSED_BEACONS = 20
DEFAULT_DESYNC_SECONDS = 120
# A beacon gives its sender's hops from the coordinator in one byte, in which 255 means "do not join".
MOST_HOPS = 254
# Beside the queues that the plan needs, a node's table of neighbours holds the senders that it has heard.
SPARE_NEIGHBOURS = 5
# The 802.15.4 receiver of ns-3 locks on to a frame that is as much as 5 dB under the noise.
LOCK_ON_TO_NOISE = 10**-0.5


def template_fields(plan: Plan, frame: Slotframe) -> dict[str, object]:
    """Return the fields that the templates of both exports have, for a `plan` and its slotframe `frame`."""
    names = ", ".join(map(c_string, plan.changed_rules))
    comment = f"\n *\n * The plan was made under other rules. The export did not check it for {names}."
    return {
        "changed_rules": comment if names else "",
        "nodes": len(frame.links),
        "timeslots": frame.timeslots,
        "channels": frame.channels,
        "coordinator": frame.time.coordinator,
    }


def beacon_seconds(frame: Slotframe) -> float:
    """Return the time between two beacons of one time source in the slotframe `frame`."""
    return frame.time.period * frame.timeslots * TIMESLOT_SECONDS


def neighbour_queues(frame: Slotframe) -> dict[str, int]:
    """Count each node's queues in the `frame`: for each node that it sends to, its time source, broadcasts, beacons."""
    names = list(frame.links)
    peers = {name: {link.peer for link in own if link.sends and link.peer} for name, own in frame.links.items()}
    for node, source in frame.time.source.items():
        peers[names[node]].add(names[source])
    return {name: len(own) + 2 for name, own in peers.items()}


def settings(frame: Slotframe) -> dict[str, object]:
    """Return the macros that the stack must be compiled with to run the slotframe `frame`."""
    interval = beacon_seconds(frame)
    return {
        # The plan's cells are the only ones.
        "TSCH_SCHEDULE_CONF_WITH_6TISCH_MINIMAL": 0,
        "TSCH_CONF_INIT_SCHEDULE_FROM_EB": 0,
        "TSCH_SCHEDULE_CONF_MAX_LINKS": 1 + max(map(len, frame.links.values())),  # with the one for beacons
        "NBR_TABLE_CONF_MAX_NEIGHBORS": max(neighbour_queues(frame).values()) + SPARE_NEIGHBOURS,
        # A keep-alive has no cell. The stack switches to the maximum timeout once it has learnt the drift, and would
        # derive the desynchronisation threshold from that maximum.
        "TSCH_CONF_KEEPALIVE_TIMEOUT": 0,
        "TSCH_CONF_MAX_KEEPALIVE_TIMEOUT": 0,
        "TSCH_CONF_DESYNC_THRESHOLD": clock_ticks(max(DEFAULT_DESYNC_SECONDS, MISSED_BEACONS * interval)),
        # A node that wants to join stays on one channel until its time source has been round them all.
        "TSCH_CONF_CHANNEL_SCAN_DURATION": clock_ticks(len(HOPPING_SEQUENCE) * interval),
        "TSCH_CONF_MAX_JOIN_PRIORITY": MOST_HOPS + 1,
        "TSCH_CALLBACK_JOINING_NETWORK": "mhwn_on_joining",
    }


def clock_ticks(seconds: float) -> str:
    """Return a C expression for so many `seconds`, rounded up to whole ones."""
    return f"({math.ceil(seconds)}UL * CLOCK_SECOND)"


def cautions(plan: Plan, frame: Slotframe, without_acks: str) -> Iterator[str]:
    """Yield each reason why radios may deliver less than the plan says.

    Args:
        plan: A valid plan.
        frame: Its slotframe.
        without_acks: What this export does when acknowledgements were not planned, as the end of a sentence.
    """
    network = plan.scenario.network
    yield from _answer_cautions(frame, network, without_acks)
    yield from blind_repeats(plan, frame.cells)
    yield from _time_cautions(frame, network)
    levels = {name: decibels(power) for name, power in frame.power.items()}
    if rounded := [name for name, level in levels.items() if abs(level - round(level)) > 0.05]:
        yield (
            f"a radio's power is set in whole dBm, so that of {first_few(rounded)} is rounded, which the plan does "
            "not allow for; give the powers in whole dBm, and solve again"
        )
    if plan.scenario.radio.lock_on is None:
        level = network.noise * LOCK_ON_TO_NOISE
        heard = (each for slot in plan.slots for each in receptions(network, slot, worst_case=True))
        if exposed := sorted({network.nodes[each.listener] for each in heard if each.others.max() >= level}):
            yield (
                f"the scenario has no lock_on, and other senders reach {first_few(exposed)} while they listen; a radio "
                "that locks on to the first frame then loses packets; under radio, set the level at which yours does, "
                f"such as lock_on: {decibels(level):.0f} dBm, and solve again"
            )
    if late := _late_on_tsch(plan, frame):
        yield (
            f"a slotframe has {frame.timeslots} timeslots for the plan's {plan.length:g} slots, which makes "
            f"{first_few(late)} miss a deadline that the plan meets; solve it with a shorter deadline"
        )


def _answer_cautions(frame: Slotframe, network: Network, consequence: str) -> Iterator[str]:
    """Warn of unicast links in a plan without `acks`, and name those that have no way back."""
    unicast = {(name, link.peer): None for name, own in frame.links.items() for link in own if link.sends and link.peer}
    if network.acks or not unicast:
        return
    number = network.index
    one_way = [(tail, head) for tail, head in unicast if (number[head], number[tail]) not in network.link]
    if one_way:
        yield (
            f"there is no way back on the link from {named_pairs(one_way, 3)}, so no acknowledgement could "
            "arrive; set acks: true under radio, and solve again"
        )
    yield f"answers were not planned, {consequence}; set acks: true under radio, and solve again"


def _time_cautions(frame: Slotframe, network: Network) -> Iterator[str]:
    if (seconds := beacon_seconds(frame)) > LONGEST_SILENCE_SECONDS:
        yield (
            f"a time source's turn for a beacon comes only every {seconds:.0f} s, but Contiki-NG allows clocks to "
            f"drift for {LONGEST_SILENCE_SECONDS} s, so nodes may leave the network; shorten the frame, or use clocks "
            f"that agree to better than {80 * LONGEST_SILENCE_SECONDS / seconds:.2g} ppm"
        )
    hops = {frame.time.coordinator: 0}
    for node, source in frame.time.source.items():
        hops[node] = hops[source] + 1
    if distant := [network.nodes[node] for node in hops if hops[node] > MOST_HOPS]:
        yield (
            f"a node more than {MOST_HOPS} hops from the coordinator cannot join, which leaves out "
            f"{first_few(distant)}; divide the network"
        )


def _late_on_tsch(plan: Plan, frame: Slotframe) -> list[str]:
    """List the streams that miss their deadline only because each slotframe is longer than the plan's frame."""
    length = int(plan.length)
    due = plan.scenario.timing.given_deadline
    if not has_packets(plan) or max(due.values(), default=0) <= length:
        return []
    times = needed(plan, delays(plan))
    late = []
    for name, deadline in due.items():
        delay = max(times[name], default=1)
        if delay <= deadline < delay + (delay - 1) // length * (frame.timeslots - length):
            late.append(name)
    return late
