"""A frame as hops, each one packet on one link, and the schedules that give every hop a slot."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, starmap
from typing import NamedTuple

import numpy as np

from mhwn_dsl import Plan
from mhwn_dsl.network import Load, Network, Slot, Transmission
from mhwn_dsl.solver import Bools, Ints

HOP = np.dtype(
    [
        *((name, np.int32) for name in ("stream", "tail", "head", "link")),
        ("packet", np.int32),
        ("part", np.int32),  # the number of the tree among those of a split stream, or -1
        ("retry", np.int32),  # how many cells of the packet on this link are still to come
        ("branch", np.int32),  # the same for all hops of one tree from one node; retry cells have one of their own
        ("arc", np.int32),  # the same for all hops of one branch over one link
        ("before", np.int32),  # the retry cell before, or the hop that brings the packet to the tail, or -1
        ("depth", np.int32),
        ("goal", np.int32),  # the number of the (stream, destination) that the hop serves, or -1
        ("due", np.int32),  # the stream's deadline
    ]
)
"""A hop is one packet on one link, or one of the retry cells before that. It is numbered after the hop `before` it."""


class Mode(NamedTuple):
    """How a node sends."""

    node: int
    power: float
    mcs: int
    channel: int = 0


class Schedule(NamedTuple):
    """The length of the frame, and for each hop its slot, from 0, and its mode."""

    length: int
    slot: Ints
    mode: Sequence[Mode]


@dataclass(frozen=True)
class Hops:
    """A `plan` as a `table` of HOP records, with the schedule that it has `given` them.

    `goals` are the (stream, node) pairs whose delays count.
    """

    plan: Plan
    table: np.recarray
    goals: list[tuple[int, int]]
    given: Schedule

    @cached_property
    def arcs(self) -> np.recarray:
        """The first hop of each arc."""
        return self.table[np.unique(self.table.arc, return_index=True)[1]].view(np.recarray)

    @property
    def has_retries(self) -> bool:
        return bool(self.table.retry.any())

    @property
    def uses(self) -> Bools:
        """(stream, link): the routes."""
        network = self.plan.scenario.network
        uses = np.zeros((len(network.streams), len(network.tail)), bool)
        uses[self.table.stream, self.table.link] = True
        return uses

    def slots(self, schedule: Schedule) -> list[Slot]:
        """Return a `schedule` as the slots of a plan."""
        hops = self.table[["stream", "part", "retry", "head"]].tolist()
        placed = zip(hops, schedule.slot.tolist(), schedule.mode, strict=True)
        return slots_of(self.plan.scenario.network, schedule.length, placed)


def slots_of(network: Network, length: int, placed: Iterable[tuple[tuple[int, ...], int, Mode]]) -> list[Slot]:
    """Return the slots of a frame.

    Args:
        network: The network.
        length: The number of slots.
        placed: Each hop with its slot and its mode. A hop is given by its stream, part, retry and head.
    """
    sending: list[dict[Mode, list[tuple[int, ...]]]] = [defaultdict(list) for _ in range(length)]
    for hop, slot, mode in placed:
        sending[slot][mode].append(hop)

    def transmission(mode: Mode, hops: list[tuple[int, ...]]) -> Transmission:
        loads = tuple(_loads(network, hops))
        return Transmission(network.nodes[mode.node], mode.power, network.mcs[mode.mcs], loads, mode.channel)

    return [Slot(1, tuple(starmap(transmission, sorted(senders.items())))) for senders in sending]


def _loads(network: Network, hops: list[tuple[int, ...]]) -> Iterator[Load]:
    """Yield the loads of one transmission. One load serves all the links of a branch, and a retry has no amount."""
    heard: dict[tuple[int, int, bool], Counter[int]] = defaultdict(Counter)
    for stream, part, retry, head in hops:
        heard[stream, part, retry > 0][head] += 1
    for (stream, part, is_retry), counts in heard.items():
        for below, upto in pairwise(sorted({0, *counts.values()})):
            receivers = tuple(network.nodes[head] for head in sorted(counts) if counts[head] >= upto)
            amount = 0 if is_retry else upto - below
            yield Load(network.streams[stream], amount, receivers, None if part < 0 else part)
