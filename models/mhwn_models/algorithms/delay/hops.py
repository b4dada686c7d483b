"""A frame as hops, each one packet on one link, and the schedules that give every hop a slot."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mhwn_dsl import Plan
from mhwn_dsl.network import Load, Slot, Transmission
from mhwn_dsl.solver import Bools, Ints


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
        network = self.plan.scenario.network
        sending: list[dict[Mode, list[tuple[int, ...]]]] = [defaultdict(list) for _ in range(schedule.length)]
        hops = self.table[["stream", "part", "retry", "head"]].tolist()
        for hop, slot, mode in zip(hops, schedule.slot.tolist(), schedule.mode, strict=True):
            sending[slot][mode].append(hop)
        return [
            Slot(
                1,
                tuple(
                    Transmission(
                        network.nodes[mode.node],
                        mode.power,
                        network.mcs[mode.mcs],
                        tuple(self._loads(own)),
                        mode.channel,
                    )
                    for mode, own in sorted(senders.items())
                ),
            )
            for senders in sending
        ]

    def _loads(self, hops: list[tuple[int, ...]]) -> Iterator[Load]:
        """A broadcast serves all the links of a branch at once. A retry cell is a load of no packets."""
        network = self.plan.scenario.network
        heard: dict[tuple[int, int, bool], Counter[int]] = defaultdict(Counter)
        for stream, part, retry, head in hops:
            heard[stream, part, retry > 0][head] += 1
        for (stream, part, is_retry), counts in heard.items():
            for below, upto in pairwise(sorted({0, *counts.values()})):
                receivers = tuple(network.nodes[head] for head in sorted(counts) if counts[head] >= upto)
                yield Load(
                    network.streams[stream], 0 if is_retry else upto - below, receivers, None if part < 0 else part
                )
