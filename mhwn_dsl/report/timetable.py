"""Who sends to whom in which slots, and with what margin, in one form for frames and for periodic plans."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from mhwn_dsl.io.exporters.cells import load_spans
from mhwn_dsl.network import Network, Plan, Slot, Transmission
from mhwn_dsl.network.cells import cells_by_slot, new_cells
from mhwn_dsl.network.units import decibels
from mhwn_dsl.verifier.attempts import pool_of
from mhwn_dsl.verifier.common import PHYSICAL_SLACK
from mhwn_dsl.verifier.delivery import links_in_use
from mhwn_dsl.verifier.sinr import margins


@dataclass(eq=False)
class Booking:
    """Cells in a row in which one node listens to a transmission.

    Attributes:
        sent: The transmission.
        listener: The node that listens.
        streams: The streams that the cells serve. Only retry cells have several.
        first: The first slot.
        count: The number of slots.
        retry: Whether the cells are used only after an attempt has failed.
        period: After how many slots a periodic plan repeats the cells.
        notes: What else tells the cells apart, such as their path.
    """

    sent: Transmission
    listener: str
    streams: Sequence[str]
    first: int
    count: int = 1
    retry: bool = False
    period: int | None = None
    notes: Sequence[str] = ()


class Heard(NamedTuple):
    """One repetition of a `booking`, from its `first` slot, with the margins in dB of the `data` and of any `ack`."""

    booking: Booking
    first: int
    data: float
    ack: float | None

    @property
    def least(self) -> float:
        return self.data if self.ack is None else min(self.data, self.ack)


class EqualSlots(NamedTuple):
    """So many slots from the `first` in which the same `transmissions` are on the air, and what is `heard` in them."""

    first: int
    length: int
    transmissions: tuple[Transmission, ...]
    heard: list[Heard]


class Tightest(NamedTuple):
    """The least margin in `db` from a `sender` to a `listener`, its `slot`, and whether it is an `ack`'s."""

    db: float
    slot: int
    sender: str
    listener: str
    ack: bool

    @property
    def signal(self) -> str:
        return f"{self.sender} \u2192 {self.listener}{' (ack)' * self.ack}"


Margins = dict[tuple[int, str, bool], float]
"""Margins in dB, by the `id` of the transmission, its listener, and whether they are the acknowledgement's."""


class Timetable:
    """The `bookings` and the `slots` of a well-formed `plan` whose frame or cycle has `slot_count` slots.

    The idle slots of a periodic plan are left out. The bookings of each of its paths are in the order of travel.
    """

    def __init__(self, plan: Plan, slot_count: int) -> None:
        self.plan = plan
        self.bookings: list[Booking] = []
        self.slots: list[EqualSlots] = []
        self._known: dict[tuple[int, ...], Margins] = {}
        if plan.cells is None:
            self._add_frame(slot_count)
        else:
            self._add_cells()

    def at(self, slot: int) -> EqualSlots:
        """Return what is on the air in a `slot`."""
        place = bisect_right(self.slots, slot, key=lambda each: each.first) - 1
        if place >= 0 and slot < self.slots[place].first + self.slots[place].length:
            return self.slots[place]
        return EqualSlots(slot, 1, (), [])

    @cached_property
    def tightest(self) -> list[Tightest]:
        """The least margin of the data and of the acknowledgements on each link, from the least up."""
        least: dict[tuple[str, str, bool], Tightest] = {}
        for slots in self.slots:
            for booking, _, data, ack in slots.heard:
                link = booking.sent.node, booking.listener
                for db, key in ((data, (*link, False)), (ack, (link[1], link[0], True))):
                    if db is not None and (key not in least or db < least[key].db):
                        least[key] = Tightest(db, slots.first, *key)
        return sorted(least.values(), key=lambda each: (each.db, each.slot, each.ack))

    def _add_frame(self, slot_count: int) -> None:
        network = self.plan.scenario.network
        pooled = defaultdict(list)
        for stream, links in links_in_use(self.plan).items():
            for link in links:
                pooled[pool_of(network, link, stream)].append(stream)
        firsts = list(self.plan.on_air)
        by_entry: list[dict[object, Booking]] = [{} for _ in firsts]
        for first, count, sent, load, amount, *_ in load_spans(self.plan):
            for listener in load.receivers if count else ():
                sharing = [] if amount else pooled[pool_of(network, (sent.node, listener), load.stream)]
                booking = Booking(sent, listener, sharing or [load.stream], first, count, retry=not amount)
                key = id(sent), listener, load.stream, booking.retry
                known = by_entry[bisect_right(firsts, first) - 1].setdefault(key, booking)
                known.count = first + count - known.first
        for (first, end), slot, own in zip(pairwise([*firsts, slot_count]), self.plan.slots, by_entry, strict=True):
            self.bookings += sorted(own.values(), key=lambda booking: booking.first)
            self._add_slots(first, end - first, slot.transmissions, list(own.values()))

    def _add_cells(self) -> None:
        plan = self.plan
        timing = plan.scenario.timing
        cells = sorted(plan.cells or (), key=lambda cell: (cell.packet or 0, cell.path, cell.slot))
        new = set() if plan.previous is None else set(new_cells(timing, cells, plan.previous))
        several_paths = {cell.stream for cell in cells if cell.path}
        tried = set()
        sent = {id(cell): cell.transmission() for cell in cells}
        booked = defaultdict(list)
        for cell in cells:
            period = cell.period(timing)
            notes = [f"packet {cell.packet}"] * (cell.packet is not None)
            notes += [f"path {cell.path}"] * (cell.stream in several_paths) + ["new"] * (cell in new)
            for listener in cell.receivers:
                hop = cell.stream, cell.packet, cell.path, cell.node, listener
                booking = Booking(sent[id(cell)], listener, [cell.stream], cell.slot % period, 1, hop in tried, period)
                booking.notes = notes
                booked[id(cell)].append(booking)
                self.bookings.append(booking)
                tried.add(hop)
        for slot, together in cells_by_slot(timing, cells).items():
            bookings = [booking for cell in together for booking in booked[id(cell)]]
            self._add_slots(slot, 1, tuple(sent[id(cell)] for cell in together), bookings)

    def _add_slots(self, first: int, count: int, on_air: tuple[Transmission, ...], bookings: list[Booking]) -> None:
        channels = defaultdict(list)
        for sent in on_air:
            channels[sent.channel].append(sent)
        found: Margins = {}
        for group in channels.values():  # the same cells meet on a channel many times in a cycle
            if (key := tuple(map(id, group))) not in self._known:
                self._known[key] = _least_margins(self.plan.scenario.network, Slot(1, tuple(group)))
            found |= self._known[key]
        heard = []
        for each in bookings:
            link = id(each.sent), each.listener
            start = first if each.period else each.first
            heard.append(Heard(each, start, found[*link, False], found.get((*link, True))))
        self.slots.append(EqualSlots(first, count, on_air, sorted(heard, key=lambda each: each.least)))


def _least_margins(network: Network, slot: Slot) -> Margins:
    """Return the margins in a `slot` against all senders, whatever the model assumed. Only a fault is below 0."""
    least: Margins = {}
    for margin in margins(network, slot):
        db = margin.db - decibels(1 - PHYSICAL_SLACK)
        key = id(margin.sent), margin.listener, margin.answer
        least[key] = min(least.get(key, math.inf), db)
    return least
