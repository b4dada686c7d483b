"""What a plan needs from Contiki-NG's stack, and what may go wrong on it. Both Contiki-NG exports use this."""

import math
from collections.abc import Iterator

from mhwn_dsl.io.exporters.c_source import c_string, c_struct
from mhwn_dsl.io.exporters.cells import HOPPING_SEQUENCE, has_packets
from mhwn_dsl.io.exporters.targets import Target, unnamed_target_cautions
from mhwn_dsl.io.exporters.timekeeping import single_failures
from mhwn_dsl.io.exporters.tsch import TschSchedule
from mhwn_dsl.io.exporters.validity import blind_repeats
from mhwn_dsl.io.wording import named_pairs
from mhwn_dsl.network import Network, Plan
from mhwn_dsl.network.problems import first_few
from mhwn_dsl.network.units import decibels
from mhwn_dsl.verifier.playback import delays, needed
from mhwn_dsl.verifier.reception import receptions

# The stack allows for two clocks that are so far apart.
DRIFT_PPM = 80
# A node leaves the network when it has missed this many beacons, and Contiki-NG's default time has passed too.
MISSED_BEACONS = 20
DEFAULT_DESYNC_SECONDS = 120
# A beacon gives its sender's hops from the root in one byte, in which 255 means "do not join".
MOST_HOPS = 254
# Broadcasts and beacons count as neighbours.
OTHER_NEIGHBOURS = 2
# The 802.15.4 receiver of ns-3 locks on to a frame that is as much as 5 dB under the noise.
LOCK_ON_TO_NOISE = 10**-0.5

LINKS = "TSCH_SCHEDULE_CONF_MAX_LINKS"
SLOTFRAMES = "TSCH_SCHEDULE_CONF_MAX_SLOTFRAMES"
NEIGHBOURS = "NBR_TABLE_CONF_MAX_NEIGHBORS"
PAN_ID = "IEEE802154_CONF_PANID"
HOPPING = "TSCH_CONF_DEFAULT_HOPPING_SEQUENCE"


def template_fields(plan: Plan, tsch: TschSchedule) -> dict[str, object]:
    """Return the fields that the templates of both exports have, for a `plan` and its `tsch` schedule."""
    names = ", ".join(map(c_string, plan.changed_rules))
    comment = f"\n *\n * The plan was made under other rules. The export did not check it for {names}."
    return {
        "changed_rules": comment if names else "",
        "nodes": len(tsch.links),
        "timeslots": tsch.timeslots,
        "channels": tsch.channels,
        "coordinator": tsch.time.roots[0],
    }


def beacon_seconds(tsch: TschSchedule, target: Target) -> float:
    """Return the time between two beacons of one time source in a `tsch` schedule on a `target`."""
    return tsch.time.period * tsch.beacon.period * target.slot_ms / 1000


def settings(tsch: TschSchedule, target: Target) -> dict[str, object]:
    """Return the macros that the stack must be compiled with to run a `tsch` schedule on a `target`, sizes aside."""
    interval = beacon_seconds(tsch, target)
    return {
        # The plan's cells are the only ones.
        "TSCH_SCHEDULE_CONF_WITH_6TISCH_MINIMAL": 0,
        "TSCH_CONF_INIT_SCHEDULE_FROM_EB": 0,
        # A keep-alive has no cell. The stack switches to the maximum timeout once it has learnt the drift, and would
        # derive the desynchronisation threshold from that maximum.
        "TSCH_CONF_KEEPALIVE_TIMEOUT": 0,
        "TSCH_CONF_MAX_KEEPALIVE_TIMEOUT": 0,
        "TSCH_CONF_DESYNC_THRESHOLD": clock_ticks(max(DEFAULT_DESYNC_SECONDS, MISSED_BEACONS * interval)),
        # A node that wants to join stays on one channel until its time source has been round them all.
        "TSCH_CONF_CHANNEL_SCAN_DURATION": clock_ticks(len(tsch.hopping) * interval),
        "TSCH_CONF_MAX_JOIN_PRIORITY": MOST_HOPS + 1,
        "TSCH_CALLBACK_JOINING_NETWORK": "mhwn_on_joining",
    }


def identity(tsch: TschSchedule, pan_id: int) -> dict[str, object]:
    """Return the macros that must be the same on all nodes of a network with this `tsch` schedule and `pan_id`."""
    return {PAN_ID: f"0x{pan_id:04x}", HOPPING: f"(uint8_t[]){c_struct(*tsch.hopping)}"}


def clock_ticks(seconds: float) -> str:
    """Return a C expression for so many `seconds`, rounded up to whole ones."""
    return f"({math.ceil(seconds)}UL * CLOCK_SECOND)"


def cautions(plan: Plan, tsch: TschSchedule, target: Target, without_acks: str) -> Iterator[str]:
    """Yield each reason why radios may deliver less than the plan says.

    Args:
        plan: A valid plan.
        tsch: Its schedule.
        target: The radio.
        without_acks: What this export does when acknowledgements were not planned, as the end of a sentence.
    """
    network = plan.scenario.network
    yield from _ack_cautions(tsch, network, without_acks)
    yield from blind_repeats(plan, tsch.cells)
    yield from _time_cautions(plan, tsch, target)
    yield from _hopping_cautions(tsch)
    yield from unnamed_target_cautions(tsch, target)
    if plan.left_out:
        yield f"the plan leaves out {first_few(plan.left_out)}, so the nodes do not carry them"
    levels = {name: decibels(power) for name, power in tsch.power.items()}
    if rounded := [name for name, level in levels.items() if abs(level - round(level)) > 0.05]:
        yield (
            f"a radio's power is set in whole dBm, so that of {first_few(rounded)} is rounded, which the plan does "
            "not allow for; give the powers in whole dBm, and solve again"
        )
    if plan.scenario.radio.lock_on is None:
        level = network.noise * LOCK_ON_TO_NOISE
        heard = (each for slot in plan.on_air.values() for each in receptions(network, slot, worst_case=True))
        if exposed := sorted({network.nodes[each.listener] for each in heard if each.others.max() >= level}):
            yield (
                f"the scenario has no lock_on, and other senders reach {first_few(exposed)} while they listen; a radio "
                "that locks on to the first frame then loses packets; under radio, set the level at which yours does, "
                f"such as lock_on: {decibels(level):.0f} dBm, and solve again"
            )
    if late := _late_on_tsch(plan, tsch):
        yield (
            f"a slotframe has {tsch.timeslots} timeslots for the plan's {plan.length:g} slots, which makes "
            f"{first_few(late)} miss a deadline that the plan meets; solve it with a shorter deadline"
        )


def _ack_cautions(tsch: TschSchedule, network: Network, consequence: str) -> Iterator[str]:
    """Warn of unicast links in a plan without `acks`, and name those that have no way back."""
    unicast = {(name, link.peer): None for name, own in tsch.links.items() for link in own if link.sends and link.peer}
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


def _time_cautions(plan: Plan, tsch: TschSchedule, target: Target) -> Iterator[str]:
    network = plan.scenario.network
    time = tsch.time
    seconds = beacon_seconds(tsch, target)
    if seconds * DRIFT_PPM > target.guard_us:
        fix = "shorten the frame" if plan.cells is None else "reserve a slot with a shorter period"
        yield (
            f"a time source's turn for a beacon comes only every {seconds:.0f} s, but clocks that are {DRIFT_PPM} ppm "
            f"apart use up the guard time in {target.guard_us / DRIFT_PPM:.3g} s, so nodes may leave the network; "
            f"{fix}, or use clocks that agree to better than {target.guard_us / seconds:.2g} ppm"
        )
    if plan.cells is not None and tsch.beacon not in plan.scenario.timing.reserved:
        yield (
            f"no slot is reserved, so beacons take a free one, which a later plan may use; add `reserved: "
            f"[{{period: {tsch.beacon.period}, at: {tsch.beacon.timeslot}}}]` to the scenario"
        )
    hops = dict.fromkeys(time.roots, 0)
    for node, source in time.source.items():
        hops[node] = hops[source] + 1
    if distant := [network.nodes[node] for node in hops if hops[node] > MOST_HOPS]:
        yield (
            f"a node more than {MOST_HOPS} hops from the coordinator cannot join, which leaves out "
            f"{first_few(distant)}; divide the network"
        )
    if exposed := single_failures(plan, time):
        yield (
            f"all paths of {first_few(exposed)} take their time through one node, such as "
            f"{next(iter(exposed.values()))!r}, whose loss stops them together; add a relay near that node"
        )


def _hopping_cautions(tsch: TschSchedule) -> Iterator[str]:
    """Warn of cells whose period shares a factor with the length of the hopping sequence, and name a better length."""
    length = len(tsch.hopping)
    worst = max(tsch.periods, key=lambda period: math.gcd(period, length))
    if math.gcd(worst, length) > 1:
        cycle = math.lcm(*tsch.periods)
        better = max(size for size in range(1, len(HOPPING_SEQUENCE) + 1) if math.gcd(size, cycle) == 1)
        fewer = f"solve with --channels {better}, and " * (better < tsch.channels)
        yield (
            f"a cell that repeats every {worst} slots visits only {length // math.gcd(worst, length)} of the {length} "
            f"channels, so one bad channel harms it more; to visit them all, {fewer}give --hopping {better} channels"
        )


def _late_on_tsch(plan: Plan, tsch: TschSchedule) -> list[str]:
    """List the streams that miss their deadline only because each slotframe is longer than the plan's frame."""
    length = int(plan.length)
    due = plan.scenario.timing.given_deadline
    if plan.cells is not None or not has_packets(plan) or max(due.values(), default=0) <= length:
        return []
    times = needed(plan, delays(plan))
    late = []
    for name, deadline in due.items():
        delay = max(times[name], default=1)
        if delay <= deadline < delay + (delay - 1) // length * (tsch.timeslots - length):
            late.append(name)
    return late
