"""What a TSCH radio can do, and a plan as the links of one slotframe."""

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import count, groupby
from typing import NamedTuple

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.exporters.cells import Cell, cells, has_packets, power_in, slots_in_frame
from mhwn_dsl.network import Network, Plan
from mhwn_dsl.network.problems import first_few
from mhwn_dsl.network.verifier.common import SLACK

MOST_TIMESLOTS = 2**16 - 1
# The default of IEEE 802.15.4 at 2.4 GHz. Contiki-NG's other sequences are 1, 2 or 4 long.
HOPPING_SEQUENCE = (16, 17, 23, 18, 26, 15, 25, 22, 19, 11, 12, 13, 24, 14, 20, 21)


class Link(NamedTuple):
    """What a node does in one slot of the plan."""

    slot: int
    channel: int
    sends: bool
    peer: str | None  # None for a broadcast


@dataclass(frozen=True)
class Slotframe:
    """Timeslot 0 is for beacons, and slot n of the plan is timeslot n + 1."""

    timeslots: int
    cells: list[Cell]
    links: dict[str, list[Link]]
    power: dict[str, float]  # in mW, of each node that sends data or planned answers

    @property
    def channels(self) -> int:
        return 1 + max(cell.channel for cell in self.cells)

    @property
    def most_links(self) -> int:
        """Of any node, with the one for beacons."""
        return 1 + max(map(len, self.links.values()))


def refusal(cause: str, fix: str) -> InputError:
    return InputError(f"TSCH cannot express this plan: {cause}; {fix}, or export it as csv")


def coprime_from(least: int, channels: int = len(HOPPING_SEQUENCE)) -> int:
    """The shortest period from `least` up with which a cell comes to each of the channels."""
    return next(period for period in count(least) if math.gcd(period, channels) == 1)


def count_timeslots(plan: Plan) -> int:
    """Return the length of the slotframe for the `plan`, or raise InputError if TSCH has no such slotframe."""
    if (slots := slots_in_frame(plan)) is None:
        raise refusal("its slots are unequal shares of a cycle", "solve it with --slots N")
    if (timeslots := coprime_from(slots + 1)) > MOST_TIMESLOTS:
        cause = f"it needs {timeslots:,} timeslots with the advertising one, above the limit of {MOST_TIMESLOTS:,}"
        raise refusal(cause, "lower the volumes")
    return timeslots


def slotframe(plan: Plan) -> Slotframe:
    """Raises InputError for a plan that TSCH cannot run."""
    timeslots = count_timeslots(plan)
    schedule = cells(plan)
    if not schedule:
        raise refusal("nobody sends in it", "solve a scenario with traffic")
    if beyond := beyond_the_radio(plan, schedule):
        raise refusal(*beyond)
    _require_one_rate(plan, schedule)
    network = plan.scenario.network
    return Slotframe(timeslots, schedule, _links(schedule, network), _powers(schedule, network))


def beyond_the_radio(plan: Plan, schedule: list[Cell]) -> tuple[str, str] | None:
    """What the plan asks that an 802.15.4 radio cannot do, and the fix."""
    network = plan.scenario.network
    if network.antenna:
        return "it steers beams, which the radio cannot", "solve it without radio.antenna"
    if network.cancellation:
        return "it cancels interference, which the radio cannot", "solve it without radio.cancellation"
    if (channel := max((cell.channel for cell in schedule), default=0)) >= len(HOPPING_SEQUENCE):
        return f"it uses channel {channel}, but there are {len(HOPPING_SEQUENCE)}", "solve it with fewer --channels"
    for (node, slot), group in groupby(schedule, key=lambda cell: (cell.node, cell.slot)):
        together = list(group)
        if len({cell.channel for cell in together}) > 1:
            return f"{node!r} is on two channels in slot {slot}", "solve it with --radios 1"
        if len({cell.sends for cell in together}) > 1:
            cause = f"{node!r} sends and listens in slot {slot}, but the radio is not full duplex"
            return cause, "solve it with the rule half_duplex and without radio.self_interference"
        if len({cell.sent.node for cell in together}) > 1:
            return f"{node!r} listens to several senders in slot {slot}", "solve it under the built-in rules"
    return None


def most_in_a_slot(frame: Slotframe) -> float:
    """The most data units that a node sends at once."""
    load: dict[tuple[str, int], float] = defaultdict(float)
    for cell in frame.cells:
        load[cell.node, cell.slot] += cell.amount * cell.sends
    return max(load.values())


def _require_one_rate(plan: Plan, schedule: list[Cell]) -> None:
    if len(schemes := sorted({cell.sent.mcs for cell in schedule})) > 1:
        raise refusal(f"it uses the MCS {first_few(schemes)}, but all links share one", "solve it with a single MCS")
    for cell in schedule if has_packets(plan) else ():
        if abs(cell.amount - round(cell.amount)) > SLACK:
            cause = f"a packet of {cell.stream!r} spans two slots at {cell.sent.node!r}"
            raise refusal(cause, "solve it with a whole number as the rate")


def _powers(schedule: list[Cell], network: Network) -> dict[str, float]:
    """A TSCH link holds a timeslot, a channel and an address, but no power."""
    power: dict[str, float] = {}
    for cell in schedule:
        needed = power_in(cell, network)
        if (cell.sends or network.acks) and power.setdefault(cell.node, needed) != needed:
            raise refusal(f"{cell.node!r} changes its power from slot to slot", "solve it with a fixed power")
    return power


def _links(schedule: list[Cell], network: Network) -> dict[str, list[Link]]:
    links: dict[str, list[Link]] = {name: [] for name in network.nodes}
    for (node, slot), group in groupby(schedule, key=lambda cell: (cell.node, cell.slot)):
        first, *others = group
        peers = {peer for cell in (first, *others) for peer in cell.peers}
        links[node].append(Link(slot, first.channel, first.sends, peers.pop() if len(peers) == 1 else None))
    return links
