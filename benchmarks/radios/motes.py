"""Contiki-NG's `cooja` target without Cooja: each node is a copy of one shared library, stepped from here."""

import ctypes
import heapq
import itertools
import random
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mhwn_dsl.io.exporters.cells import delivery_ratios
from mhwn_dsl.network import Scenario

LIBRARY = Path("build/cooja/main.cooja")  # in the folder of an application

# In microseconds, as are all times here.
BYTE_TIME = 32
BUSY_STEP = 500  # between two steps of a node that waits in a loop; a change on the air wakes it at once
PHY_OVERHEAD_BYTES = 3
MOST_DRIFT = 20e-6
TIMESLOT = 10_000
PULSE_SLOTS = 100  # between two pulses of the backbone's clock
WIRE_DELAY = 1000
LONGEST_JOINING_SECONDS = 7200


@dataclass(eq=False)
class Frame:
    sender: int
    channel: int
    content: bytes
    start: float
    overlapping: list[int] = field(default_factory=list)  # the senders of other frames on its channel


class Image(NamedTuple):
    """A built application, and which of its nodes a mote is."""

    library: Path
    node: int


class Arrival(NamedTuple):
    """A packet that was handed to the application, as node.c records it."""

    stream: int
    serial: int
    length: int
    slot: int


class Mote:
    """One node's stack, with a clock of its own."""

    def __init__(self, image: Image, number: int, draws: random.Random) -> None:
        with tempfile.TemporaryDirectory() as folder:
            self.code = ctypes.CDLL(shutil.copy(image.library, folder))
        self.code.mhwn_slot.restype = ctypes.c_uint64
        self.code.mhwn_stream_number.restype = ctypes.c_uint
        self.number = number
        self.rate = 1 + draws.uniform(-MOST_DRIFT, MOST_DRIFT)
        self.wake = 0.0
        self.sending = False
        self.locked: Frame | None = None
        self.joined = False
        self.departures = 0
        self.powered = True
        self.tables: list[Any] = []  # those that were loaded, which the application reads in place

        self.ticks = self._variable(ctypes.c_uint64, "simRtimerCurrentTicks")
        self.milliseconds = self._variable(ctypes.c_ulong, "simCurrentTime")
        self.rtimer_pending = self._variable(ctypes.c_int, "simRtimerPending")
        self.rtimer = self._variable(ctypes.c_uint64, "simRtimerNextExpirationTime")
        self.etimer_pending = self._variable(ctypes.c_int, "simEtimerPending")
        self.etimer = self._variable(ctypes.c_ulong, "simEtimerNextExpirationTime")
        self.busy = self._variable(ctypes.c_int, "simProcessRunValue")
        self.radio_on = self._variable(ctypes.c_byte, "simRadioHWOn")
        self.channel = self._variable(ctypes.c_int, "simRadioChannel")
        self.receiving = self._variable(ctypes.c_byte, "simReceiving")
        self.timestamp = self._variable(ctypes.c_uint64, "simLastPacketTimestamp")
        self.inbox = self._variable(ctypes.c_char * 125, "simInDataBuffer")
        self.in_size = self._variable(ctypes.c_int, "simInSize")
        self.outbox = self._variable(ctypes.c_char * 125, "simOutDataBuffer")
        self.out_size = self._variable(ctypes.c_int, "simOutSize")
        self.associated = self._variable(ctypes.c_int, "tsch_is_associated")
        self.sampling = self._variable(ctypes.c_int, "sampling")
        self.wired = self._variable(ctypes.c_char * 128 * 16, "wired")
        self.wired_count = self._variable(ctypes.c_int, "wired_count")
        self.wire_slot = self._variable(ctypes.c_uint32, "wire_slot")

        self._variable(ctypes.c_int, "simMoteID").value = image.node + 1
        self._variable(ctypes.c_int, "simRandomSeed").value = draws.getrandbits(31)
        self._variable(ctypes.c_byte, "simMoteIDChanged").value = 1
        self.code.cooja_init()

    def _variable(self, kind: Any, name: str) -> Any:
        return kind.in_dll(self.code, name)

    def step(self, now: float) -> float:
        """Run until the stack yields. Returns when it next wants to run."""
        local = round(now * self.rate)
        self.ticks.value = local
        self.milliseconds.value = local // 1000
        self.code.cooja_tick()
        self.departures += self.joined and not self.associated.value
        self.joined = bool(self.associated.value)
        wake = local + (BUSY_STEP if self.busy.value else 1_000_000)
        if self.rtimer_pending.value and self.rtimer.value > local:
            wake = min(wake, self.rtimer.value)
        if self.etimer_pending.value:
            wake = min(wake, max(self.etimer.value * 1000, local + BUSY_STEP))
        return wake / self.rate

    def send(self, stream: int, data: bytes) -> bool:
        return self.code.mhwn_send(stream, data, ctypes.c_size_t(len(data))) == 0

    def load(self, table: bytes) -> None:
        self.tables.append(ctypes.create_string_buffer(table))
        if self.code.mhwn_load(self.tables[-1], ctypes.c_size_t(len(table))):
            raise SystemExit(f"node number {self.number} refuses its new table")

    def arrivals(self) -> list[Arrival]:
        count = self._variable(ctypes.c_int, "arrival_count").value
        return [Arrival(*row) for row in self._variable(ctypes.c_uint32 * 4 * count, "arrivals")]


class Air:
    """The motes and the medium. A listener follows the strongest frame, and gets it if SINR and `pdr` allow.

    The nodes of a backbone also get the pulses of one exact clock, and each other's frames by wire.
    """

    def __init__(self, images: list[Image], scenario: Scenario, power: list[float], seed: int) -> None:
        network = scenario.network
        self.draws = random.Random(seed)
        self.motes = [Mote(image, number, self.draws) for number, image in enumerate(images)]
        self.backbone = [self.motes[network.index[name]] for name in scenario.backbone]
        signal = np.array(power)[:, None] * network.gain
        self.signal = signal.tolist()
        self.pdr = delivery_ratios(scenario).tolist()
        self.noise = network.noise
        self.threshold = network.threshold.min() * (1 - 1e-9)
        self.audience = [
            [self.motes[to] for to in np.flatnonzero(row >= self.noise * self.threshold)] for row in signal
        ]
        self.now = 0.0
        self.outage = False  # while it lasts, no frame arrives anywhere
        self._on_air: list[Frame] = []
        self._events: list[tuple[float, int, Callable[[], object]]] = []
        self._order = itertools.count()
        for mote in self.motes:
            self._sleep(mote, self.draws.uniform(0, 1e6))
        if len(self.backbone) > 1:
            self.at(2 * PULSE_SLOTS * TIMESLOT, partial(self._pulse, 2 * PULSE_SLOTS))

    def switch(self, mote: Mote, on: bool) -> None:
        """Switch a mote off for good, or on for the first time."""
        mote.powered = on
        self._step(mote)

    def at(self, time: float, action: Callable[[], object]) -> None:
        heapq.heappush(self._events, (time, next(self._order), action))

    def join(self, motes: list[Mote]) -> None:
        """Run until all these motes are in the network."""
        end = self.now + LONGEST_JOINING_SECONDS * 1e6
        while not all(mote.joined for mote in motes):
            if self.now > end:
                raise SystemExit(f"not all nodes have joined after {LONGEST_JOINING_SECONDS} s")
            self.run_until(self.now + 1e6)

    def run_until(self, end: float) -> None:
        while self._events[0][0] < end:
            self.now, _, action = heapq.heappop(self._events)
            action()
        self.now = end

    def _sleep(self, mote: Mote, until: float) -> None:
        if until != mote.wake:
            mote.wake = until
            self.at(until, partial(self._wake, mote))

    def _wake(self, mote: Mote) -> None:
        if mote.wake == self.now:
            self._step(mote)

    def _pulse(self, slot: int) -> None:
        for mote in self.backbone:
            mote.code.mhwn_set_clock(ctypes.c_uint64(slot), ctypes.c_uint64(round(self.now * mote.rate)))
            self._step(mote)
        self.at((slot + PULSE_SLOTS) * TIMESLOT, partial(self._pulse, slot + PULSE_SLOTS))

    def _take_from_wire(self, mote: Mote, frame: bytes) -> None:
        mote.wire_slot.value = int(self.now // TIMESLOT)
        mote.code.mhwn_wire_input(frame, ctypes.c_size_t(len(frame)))
        self._step(mote)

    def _step(self, mote: Mote) -> None:
        if not mote.powered:
            return
        self._sleep(mote, mote.step(self.now))
        for row in mote.wired[: mote.wired_count.value]:
            for other in self.backbone:
                if other is not mote:
                    self.at(self.now + WIRE_DELAY, partial(self._take_from_wire, other, row.raw[1 : 1 + row.raw[0]]))
        mote.wired_count.value = 0
        if mote.locked and not (mote.radio_on.value and mote.channel.value == mote.locked.channel):
            mote.locked = None
            mote.receiving.value = 0
        if mote.out_size.value and not mote.sending:
            self._begin(mote)

    def _begin(self, sender: Mote) -> None:
        frame = Frame(sender.number, sender.channel.value, sender.outbox.raw[: sender.out_size.value], self.now)
        sender.sending = True
        for other in self._on_air:
            if other.channel == frame.channel:
                other.overlapping.append(frame.sender)
                frame.overlapping.append(other.sender)
        self._on_air.append(frame)
        self.at(self.now + BYTE_TIME * (len(frame.content) + PHY_OVERHEAD_BYTES), partial(self._end, frame))
        for mote in self.audience[frame.sender]:
            if mote.radio_on.value and mote.channel.value == frame.channel and not mote.sending:
                held = self.signal[mote.locked.sender][mote.number] if mote.locked else 0
                if self.signal[frame.sender][mote.number] > held:
                    mote.locked = frame
                    mote.receiving.value = 1
                    self._step(mote)

    def _end(self, frame: Frame) -> None:
        self._on_air.remove(frame)
        for mote in self.audience[frame.sender]:
            if mote.locked is frame:
                mote.locked = None
                mote.receiving.value = 0
                if self._decodes(mote.number, frame):
                    mote.inbox.raw = frame.content
                    mote.in_size.value = len(frame.content)
                    mote.timestamp.value = round(frame.start * mote.rate)
                self._step(mote)
        sender = self.motes[frame.sender]
        sender.sending = False
        sender.out_size.value = 0
        self._step(sender)

    def _decodes(self, listener: int, frame: Frame) -> bool:
        stray = sum(self.signal[other][listener] for other in frame.overlapping)
        clear = self.signal[frame.sender][listener] >= self.threshold * (self.noise + stray)
        return clear and not self.outage and self.draws.random() < self.pdr[frame.sender][listener]
