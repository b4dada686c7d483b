"""The packets of a periodic plan, each with its own cells."""

from collections import defaultdict
from typing import NamedTuple

from mhwn_dsl.network import Cell, Plan
from mhwn_dsl.network.entries import Stream


class Packet(NamedTuple):
    """A stream's packet, which repeats with its cells. A stream has several only under `repeat: cycle`."""

    stream: Stream
    number: int
    period: int
    release: int  # of the first stream of its chain
    cells: list[Cell]

    @property
    def start(self) -> int:
        """The slot in which it sets out. A packet that stays on the backbone has no cell."""
        return min((cell.slot for cell in self.cells), default=self.release)


def packets(plan: Plan) -> dict[str, list[Packet]]:
    """Return the packets of each stream that a valid periodic `plan` carries. A cell without a listener is left out."""
    timing = plan.scenario.timing
    cells = defaultdict(list)
    for cell in plan.cells or ():
        if cell.receivers:
            cells[cell.stream, cell.packet or 0].append(cell)
    found = defaultdict(list)
    for stream in plan.scenario.streams:
        if stream.id not in plan.left_out:
            every = timing.period[stream.id]
            period = timing.cycle if plan.options.get("repeat") == "cycle" else every
            first = (plan.releases or {})[timing.first[stream.id]]
            for number, release in enumerate(range(first, first + period, every)):
                found[stream.id].append(Packet(stream, number, period, release, cells[stream.id, number]))
    return found
