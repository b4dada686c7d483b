"""The table that tells one node what to do, in the binary form that app/mhwn-plan.h declares."""

import zlib
from dataclasses import dataclass, field
from enum import IntEnum
from struct import Struct
from typing import NamedTuple, Self

from mhwn_dsl.io.exporters.addresses import ADDRESS_BYTES

FORMAT = 1
NONE = 0xFFFF
CHECKSUM = Struct("<I")
HEADER = Struct("<2H8s10Hb3B")
QUEUE = Struct("<2I9H2?")
HOP = Struct("<I4H")
CELL = Struct("<4H2B2x")


class Role(IntEnum):
    FOLLOWER = 0
    ROOT = 1
    WIRED_ROOT = 2  # one of several, which share a clock


class Action(IntEnum):
    WAKE = 0  # the radio stays off
    LISTEN = 1
    SEND = 2  # the packet of the cell's own hop
    SEND_ANY = 3  # that packet, or else the most urgent one for the same peer
    BEACON = 4


class Timekeeper(NamedTuple):
    """A node's part in keeping time. It sends a beacon in `turn` of all `turns`, unless that is NONE."""

    role: Role
    sources: list[bytes]
    turn: int
    turns: int


class QueueRow(NamedTuple):
    """The fields of `struct mhwn_queue` that do not depend on its place in the table."""

    flow: int
    stream: int
    period: int
    start: int
    lead: int
    size: int
    ahead: int
    delivers: bool
    wired: bool


class HopRow(NamedTuple):
    due: int
    attempts: int
    peer: bytes | None  # None for a broadcast


class CellRow(NamedTuple):
    action: Action
    channel: int = 0
    peer: bytes | None = None
    hop: int = NONE


def stream_key(name: str) -> int:
    """Return the number that stands for the stream of this `name` on the air, as `mhwn_stream_number` computes it."""
    return zlib.crc32(name.encode()) | 0x80008000


@dataclass
class NodeTable:
    """One node's queues, the hops onward from each, and its cells by period and timeslot."""

    address: bytes
    pan_id: int
    power_dbm: int
    time: Timekeeper
    queues: list[tuple[QueueRow, list[HopRow]]] = field(default_factory=list)
    cells: dict[tuple[int, int], CellRow] = field(default_factory=dict)
    hops: int = 0

    def add_queue(self, queue: QueueRow, hops: list[HopRow]) -> range:
        """Add a `queue` with its `hops`, and return the numbers of those."""
        self.queues.append((queue, hops))
        self.hops += len(hops)
        return range(self.hops - len(hops), self.hops)

    @property
    def peers(self) -> list[bytes]:
        """The time sources, and then the other nodes that this one sends to."""
        listeners = {cell.peer for cell in self.cells.values() if cell.peer}
        return [*self.time.sources, *sorted(listeners - set(self.time.sources))]

    @property
    def slotframes(self) -> int:
        return len({period for period, _ in self.cells})

    @property
    def places(self) -> int:
        """How many packets the node keeps track of."""
        return sum(queue.size for queue, _ in self.queues)

    @property
    def packets(self) -> int:
        """How many of those it may have to send on."""
        return sum(queue.size for queue, hops in self.queues if hops)

    @property
    def counters(self) -> int:
        return sum(queue.size * len(hops) for queue, hops in self.queues)

    def to_bytes(self) -> bytes:
        """Return the table as the application loads it. Raise `struct.error` if a number is too large for its field."""
        peers = self.peers
        peer_number = {None: NONE} | {address: number for number, address in enumerate(peers)}
        queues: list[bytes] = []
        hops: list[bytes] = []
        place = packet = counter = 0
        for queue, onward in self.queues:
            queues.append(QUEUE.pack(*queue[:-2], place, packet, len(hops), len(onward), *queue[-2:]))
            place += queue.size
            packet += queue.size * bool(onward)
            for hop in onward:
                hops.append(HOP.pack(hop.due, len(queues) - 1, counter, hop.attempts, peer_number[hop.peer]))
                counter += queue.size
        cells = [
            CELL.pack(period, timeslot, peer_number[cell.peer], cell.hop, cell.channel, cell.action)
            for (period, timeslot), cell in sorted(self.cells.items())
        ]
        rows = len(peers), len(queues), len(hops), len(cells)
        room = self.slotframes, place, packet, counter
        channels = 1 + max(cell.channel for cell in self.cells.values())
        role, sources, turn, turns = self.time
        header = HEADER.pack(
            FORMAT, self.pan_id, self.address, turn, turns, *rows, *room, self.power_dbm, role, len(sources), channels
        )
        body = b"".join([header, *peers, *queues, *hops, *cells])
        return CHECKSUM.pack(zlib.crc32(body)) + body

    @classmethod
    def from_header(cls, raw: bytes) -> Self | None:
        """Read a `raw` table without its queues and cells. Return None if it is damaged or of another format."""
        body = raw[CHECKSUM.size :]
        if len(body) < HEADER.size or CHECKSUM.unpack_from(raw)[0] != zlib.crc32(body):
            return None
        version, pan_id, address, turn, turns, *_, power_dbm, role, sources, _ = HEADER.unpack_from(body)
        if version != FORMAT:
            return None
        peers = body[HEADER.size :]
        first = [peers[number * ADDRESS_BYTES :][:ADDRESS_BYTES] for number in range(sources)]
        return cls(address, pan_id, power_dbm, Timekeeper(Role(role), first, turn, turns))
