"""What a TSCH radio can do, and a plan as the links of its slotframes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.exporters.cells import (
    HOPPING_SEQUENCE,
    NodeCell,
    cells,
    coprime_from,
    has_packets,
    power_in,
    slots_in_frame,
)
from mhwn_dsl.io.exporters.timekeeping import Timekeeping, TimeSources, timekeeping
from mhwn_dsl.network import Network, Plan
from mhwn_dsl.network.problems import first_few
from mhwn_dsl.verifier.common import SLACK

MOST_TIMESLOTS = 2**16 - 1
USUAL_BEACON_PERIOD = 100  # slots


class Link(NamedTuple):
    """What a node does in one timeslot of the slotframe whose length is `period`."""

    period: int
    timeslot: int
    channel: int
    sends: bool
    peer: str | None  # None for a broadcast
    sent: float  # the data units that the node sends


class BeaconCell(NamedTuple):
    period: int
    timeslot: int


@dataclass(frozen=True)
class TschSchedule:
    """A plan as slotframes.

    A frame is one slotframe, in which timeslot 0 is for beacons and slot n of the plan is timeslot n + 1. A periodic
    plan keeps the numbers of its slots, and has a slotframe for each period with which its cells repeat.
    """

    timeslots: int  # after which everything repeats
    hopping: tuple[int, ...]
    beacon: BeaconCell
    cells: list[NodeCell]
    links: dict[str, list[Link]]
    power: dict[str, float]  # in mW, of each node that sends data or planned acknowledgements
    time: Timekeeping

    @property
    def channels(self) -> int:
        return 1 + max(cell.channel for cell in self.cells)

    @property
    def periods(self) -> list[int]:
        """The lengths of the slotframes that hold the plan's cells, from the shortest up."""
        return sorted({link.period for own in self.links.values() for link in own})

    @property
    def most_sent(self) -> float:
        """The most data units that any node sends in one timeslot."""
        return max(link.sent for own in self.links.values() for link in own)


def _refusal(cause: str, fix: str) -> InputError:
    return InputError(f"TSCH cannot express this plan: {cause}; {fix}, or export it as csv")


def to_hopping(given: Sequence[int] | str) -> tuple[int, ...]:
    """Return the `given` channels, which may be text such as `11-14,20`, or raise InputError if they cannot be used."""
    channels: list[int] = []
    for part in given.replace(",", " ").split() if isinstance(given, str) else given:
        match = re.fullmatch(r"(\d{1,3})(?:-(\d{1,3}))?", str(part))
        found = range(int(match[1]), int(match[2] or match[1]) + 1) if match else ()
        if not found or not set(found) <= set(HOPPING_SEQUENCE):
            raise InputError(f"--hopping: {part!r} is no channel from 11 to 26, nor a range; write it like 11-14,20,25")
        channels += found
    if not channels:
        raise InputError("--hopping names no channel; write it like 11-14,20,25")
    if twice := [channel for channel in channels if channels.count(channel) > 1]:
        raise InputError(f"--hopping: channel {twice[0]} comes twice, so two cells could meet on it; name it once")
    return tuple(channels)


def count_timeslots(plan: Plan, channels: int = len(HOPPING_SEQUENCE)) -> int:
    """Return the timeslots after which a `plan` on so many `channels` repeats. Raise InputError if TSCH has no room."""
    if plan.cells is not None:
        return int(plan.length)
    if (slots := slots_in_frame(plan)) is None:
        raise _refusal("its slots are unequal shares of a cycle", "solve it with --slots N")
    if (timeslots := coprime_from(slots + 1, channels)) > MOST_TIMESLOTS:
        cause = f"it needs {timeslots:,} timeslots with the advertising one, above the limit of {MOST_TIMESLOTS:,}"
        raise _refusal(cause, "lower the volumes")
    return timeslots


def tsch_schedule(
    plan: Plan, hopping: tuple[int, ...] = HOPPING_SEQUENCE, earlier: TimeSources = TimeSources()
) -> TschSchedule:
    """Return the slotframes of a plan, or raise InputError if TSCH cannot run it.

    Args:
        plan: A valid plan.
        hopping: The channels that the cells hop over.
        earlier: The time sources of the network that the plan is to change, if there is one.
    """
    timeslots = count_timeslots(plan, len(hopping))
    schedule = cells(plan)
    if not schedule:
        raise _refusal("nobody sends in it", "solve a scenario with traffic")
    if reason := unsupported(plan, schedule):
        raise _refusal(*reason)
    _require_one_rate(plan, schedule)
    tsch = TschSchedule(
        timeslots,
        hopping,
        BeaconCell(timeslots, 0) if plan.cells is None else _beacon_cell(plan, schedule),
        schedule,
        _links(plan, schedule, timeslots),
        _powers(schedule, plan.scenario.network),
        timekeeping(plan, schedule, len(hopping), earlier),
    )
    if tsch.channels > len(hopping):
        cause = f"it uses {tsch.channels} channels at once, but --hopping has {len(hopping)}"
        raise _refusal(cause, f"name more, or solve it with --channels {len(hopping)}")
    if (longest := max(*tsch.periods, tsch.beacon.period)) > MOST_TIMESLOTS:
        cause = f"a cell repeats after {longest:,} timeslots, above the limit of {MOST_TIMESLOTS:,}"
        raise _refusal(cause, "shorten the periods")
    return tsch


def _beacon_cell(plan: Plan, schedule: list[NodeCell]) -> BeaconCell:
    """Choose the most frequent reserved slot, or else a slot that no cell ever falls in."""
    timing = plan.scenario.timing
    busy = {cell.slot for cell in schedule}
    periods = [period for period in range(1, timing.cycle + 1) if timing.cycle % period == 0]
    periods.sort(key=lambda period: (period > USUAL_BEACON_PERIOD, abs(period - USUAL_BEACON_PERIOD)))
    for period, timeslot in sorted(timing.reserved):
        if busy.isdisjoint(range(timeslot, timing.cycle, period)):  # which fails only under changed rules
            return BeaconCell(period, timeslot)
    for period in periods:
        if free := set(range(period)) - {slot % period for slot in busy}:
            return BeaconCell(period, max(free))
    raise _refusal(
        "it leaves no slot for beacons", f"add `reserved: [{{period: {periods[0]}, at: 0}}]` and solve again"
    )


def unsupported(plan: Plan, schedule: list[NodeCell]) -> tuple[str, str] | None:
    """Say what a `plan` with this `schedule` asks that an 802.15.4 radio cannot do, and how to fix that."""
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


def _require_one_rate(plan: Plan, schedule: list[NodeCell]) -> None:
    if len(schemes := sorted({cell.sent.mcs for cell in schedule})) > 1:
        raise _refusal(f"it uses the MCS {first_few(schemes)}, but all links share one", "solve it with a single MCS")
    for cell in schedule if has_packets(plan) else ():
        if abs(cell.amount - round(cell.amount)) > SLACK:
            cause = f"a packet of {cell.stream!r} spans two slots at {cell.sent.node!r}"
            raise _refusal(cause, "solve it with a whole number as the rate")


def _powers(schedule: list[NodeCell], network: Network) -> dict[str, float]:
    """Return each node's one power. It cannot change, since a TSCH link does not hold a power."""
    power: dict[str, float] = {}
    for cell in schedule:
        needed = power_in(cell, network)
        if (cell.sends or network.acks) and power.setdefault(cell.node, needed) != needed:
            raise _refusal(f"{cell.node!r} changes its power from slot to slot", "solve it with a fixed power")
    return power


def _links(plan: Plan, schedule: list[NodeCell], timeslots: int) -> dict[str, list[Link]]:
    own_period = {cell.stream: cell.period(plan.scenario.timing) for cell in plan.cells or ()}
    first_timeslot = int(plan.cells is None)
    links: dict[str, list[Link]] = {name: [] for name in plan.scenario.network.nodes}
    for (node, slot), group in groupby(schedule, key=lambda cell: (cell.node, cell.slot)):
        together = list(group)
        first = together[0]
        period = own_period.get(first.stream, timeslots)
        if slot < period:
            peers = {peer for cell in together for peer in cell.peers}
            peer = peers.pop() if len(peers) == 1 else None
            sent = sum(cell.amount for cell in together if cell.sends)
            links[node].append(Link(period, first_timeslot + slot, first.channel, first.sends, peer, sent))
    return links
