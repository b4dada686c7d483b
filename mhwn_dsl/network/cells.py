"""The cells of a periodic plan, and the slots in which they meet."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mhwn_dsl.network.slots import Load, Record, Slot, Transmission
from mhwn_dsl.network.timing import Timing


@dataclass(frozen=True, slots=True)
class Cell(Record):
    """One attempt to send a stream's packet, which repeats.

    Attributes:
        stream: The id of the stream.
        node: The sender.
        receivers: The nodes that listen.
        slot: The slot of the attempt for the first packet, from 0. It may lie beyond the period.
        power_mw: The sender's power.
        mcs: The name of its modulation and coding scheme.
        channel: The channel offset, from 0.
        path: Which of the stream's `paths` the cell belongs to, from 0.
        packet: If the cell repeats with the cycle, the packet of the cycle that it serves. Otherwise it is None, and
            the cell repeats with the stream's period.
    """

    stream: str
    node: str
    receivers: tuple[str, ...]
    slot: int
    power_mw: float
    mcs: str
    channel: int = 0
    path: int = 0
    packet: int | None = None

    def period(self, timing: Timing) -> int:
        """Return after how many slots the cell repeats under a `timing`."""
        return timing.period[self.stream] if self.packet is None else timing.cycle

    def transmission(self) -> Transmission:
        """Return the cell as the transmission of one packet."""
        return Transmission(self.node, self.power_mw, self.mcs, (Load(self.stream, 1, self.receivers),), self.channel)


class PeriodicSchedule(NamedTuple):
    """The `cells` of a periodic plan, the `releases` of its chains' first streams, and the streams `left_out`."""

    cells: Sequence[Cell]
    releases: Mapping[str, int]
    left_out: Sequence[str] = ()


def cells_by_slot(timing: Timing, cells: Iterable[Cell]) -> dict[int, list[Cell]]:
    """Return the `cells` that are on the air in each busy slot of one cycle of this `timing`, in order of slot."""
    cycle = timing.cycle
    found = defaultdict(list)
    for cell in cells:
        every = cell.period(timing)
        for slot in range(cell.slot % every, cycle, every):
            found[slot].append(cell)
    return dict(sorted(found.items()))


def distinct_slots(timing: Timing, cells: Iterable[Cell]) -> dict[int, Slot]:
    """Return each different way in which some `cells` meet under a `timing`, by the first slot in which they do."""
    first: dict[tuple[int, ...], tuple[int, list[Cell]]] = {}
    for slot, together in cells_by_slot(timing, cells).items():
        first.setdefault(tuple(map(id, together)), (slot, together))
    return {slot: Slot(1, tuple(cell.transmission() for cell in together)) for slot, together in first.values()}


def new_cells(timing: Timing, cells: Iterable[Cell], previous: Iterable[Cell]) -> list[Cell]:
    """Return those `cells` that are not among the `previous` ones, under a `timing`.

    Two cells are the same if they have the same stream, sender, receivers, channel, and slot modulo the period.
    """

    def key(cell: Cell) -> tuple[object, ...]:
        return cell.stream, cell.node, frozenset(cell.receivers), cell.channel, cell.slot % timing.period[cell.stream]

    old = {key(cell) for cell in previous if cell.stream in timing.period}
    return [cell for cell in cells if key(cell) not in old]
