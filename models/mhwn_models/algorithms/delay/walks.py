"""Run the annealing's walks on all cores, so that the number of cores does not show in the result."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from mhwn_dsl import Run
from mhwn_dsl.jit import on_all_cores, until_stopped
from mhwn_dsl.solver import Ints
from mhwn_models.algorithms.delay.compatible_sets import AllowedSets, broadcast_on
from mhwn_models.algorithms.delay.hops import Mode, Schedule
from mhwn_models.algorithms.delay.playing import submit, sums_delays
from mhwn_models.arrays import starts
from mhwn_models.kernels.time.annealing import Instance, Order, Walk
from mhwn_models.kernels.time.moves import ALL, HOP, Receptions
from mhwn_models.schedules.unrolling import packets_a_slot
from mhwn_models.structure import Structure


class Walks:
    """The walks of a `run` over the frame's `allowed` sets. `freedom` numbers the value of the option `free`."""

    def __init__(self, run: Run, allowed: AllowedSets, freedom: int) -> None:
        self.run = run
        self.allowed = allowed
        self.modes: list[list[Mode]] = [[] for _ in run.network.nodes]
        for mode in sorted(set(allowed.hops.given.mode)):
            self.modes[mode.node].append(mode)
        table = np.asarray(allowed.hops.table).view(HOP)
        peers = np.argsort(table["tail"], kind="stable")
        self.instance = Instance(
            hops=table,
            goals=len(allowed.hops.goals),
            receptions=self._receptions(),
            peers=peers,
            spans=starts(table["tail"][peers], len(self.modes)),
            room=np.zeros((1, 0), np.int32) if freedom == ALL else allowed.room,
            freedom=freedom,
            total=sums_delays(run.problem),
            in_order=allowed.retries_broadcasts,
            bound=_good_enough(run),
        )

    def order_of(self, schedule: Schedule) -> Order:
        """Return a `schedule` of the frame's own slots in the kernels' form."""
        number = {mode: at for own in self.modes for at, mode in enumerate(own)}
        holds = self.allowed.in_frame * (self.instance.freedom != ALL)
        return Order(schedule.slot, np.array([number[mode] for mode in schedule.mode]), holds)

    def submit(self, order: Order) -> bool:
        """Offer an `order` to the run, and return whether it meets every block."""
        hops = self.allowed.hops
        if self.instance.freedom == ALL:
            modes = [self.modes[tail][mode] for tail, mode in zip(hops.table["tail"], order.mode, strict=True)]
            schedule = Schedule(len(order.holds), order.slot, modes)
        else:
            schedule = self.allowed.schedule(order.holds, order.slot)
        return submit(self.run, hops, schedule) is not None

    def race(self, kernel: Callable[..., int], walks: Sequence[tuple[Walk, Order]]) -> list[tuple[int, Order]]:
        """Run a `kernel` for each of the `walks` from its first order. Return their scores and orders, best first.

        A walk that reaches the bound stops only those after it, whose results are dropped. So timing decides nothing.
        """
        overtaken = np.zeros((len(walks), 1), np.int64)

        def take_walk(stop: Ints, number: int) -> tuple[int, Order]:
            walk, start = walks[number]
            best = Order._make(map(np.copy, start))
            score = kernel(self.instance, walk, best, stop, overtaken[number])
            if score <= self.instance.bound:
                overtaken[number + 1 :] = 1
            return score, best

        found = until_stopped(self.run.clock, lambda stop: on_all_cores(partial(take_walk, stop), range(len(walks))))
        return sorted(found[: np.count_nonzero(overtaken == 0)], key=lambda each: each[0])

    def _receptions(self) -> Receptions:
        table = self.allowed.receptions
        arcs = self.allowed.hops.arcs
        packets = packets_a_slot(table.network)
        rate = np.zeros((len(self.modes), max(map(len, self.modes))), np.int64)
        of_arc = np.full((len(arcs), rate.shape[1]), -1)
        for row, arc in zip(of_arc, np.asarray(arcs), strict=True):
            for number, mode in enumerate(self.modes[arc["tail"]]):
                rate[mode.node, number] = packets[mode.mcs]
                if (found := table.receptions(broadcast_on(table, arc, mode))) is not None:
                    row[number] = found[0]
        return Receptions(table.knapsacks, of_arc, rate, table.node, table.presolved.single)


def _good_enough(run: Run) -> int:
    """Return the delay at which a search may stop, because it is within the wanted gap of the bound."""
    if Structure.of(run.problem).has_own_objective or not math.isfinite(run.tracker.bound):
        return 0
    return math.floor(run.tracker.bound / (1 - min(run.gap, 0.99)))
