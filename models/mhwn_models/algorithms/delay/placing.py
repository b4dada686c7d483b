"""The search in time, on a frame."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from mhwn_dsl import Algorithm, Run
from mhwn_dsl.colgen import Improvement, iterate
from mhwn_models.algorithms.delay.effort import has_time
from mhwn_models.algorithms.delay.packets import BarredLink, Packets
from mhwn_models.algorithms.delay.playing import offer_lean, sums_delays
from mhwn_models.algorithms.delay.start import frame_of
from mhwn_models.kernels.time.jobs import Aims, Instance
from mhwn_models.kernels.time.ruin_and_recreate import Walk
from mhwn_models.schedules.reading import links_in_use
from mhwn_models.structure import Structure


@dataclass(frozen=True)
class PlacePackets(Algorithm):
    """Place the packets as periodic traffic with one period, by ruin and recreate and by exchanges between slots.

    Attributes:
        rounds: When it gives up.
        moves: The moves of a walk for each packet, and the least and the most in all.
        exchanges: Those of the first walk for each cell, and how often that number doubles from round to round.
        heat: The first temperatures that the rounds take in turn, as shares of the frame's length.
        cold: The last temperature, in slots.
        late_cost: What a slot of missing a deadline costs, where a slot of the total delay costs 1.
        routes: How many packets get a further route in a round, and how many routes each keeps.
    """

    rounds: Improvement = Improvement(patience=6, least_gain=0.002)
    moves: tuple[int, int, int] = (20, 200, 2_000)
    exchanges: tuple[int, int] = (100, 4)
    heat: tuple[float, ...] = (0.02, 0.1)
    cold: float = 0.7
    late_cost: float = 10.0
    routes: tuple[int, int] = (200, 4)

    def search(self, run: Run) -> None:
        hops = frame_of(run)
        grow = run.problem.options["grow"]
        growths = list(dict.fromkeys([grow, 0, grow // 2]))  # a longer frame has more room, but its packets wait longer
        for done, more in enumerate(growths):
            if not run.tracker.converged and has_time(run.clock, hops.plan, passes=3):
                with run.within(run.clock.part(1 / (len(growths) - done))), suppress(BarredLink):
                    packets = Packets(run, hops, hops.given.length + more)
                    iterate(partial(self._round, packets, hops.given.length), run.tracker, run.clock, self.rounds)

    def _round(self, packets: Packets, shortest: int, number: int) -> None:
        run = packets.run
        jobs = len(packets.routes.jobs.chain)
        each, least, most = self.moves
        moves = int(np.clip(each * jobs, least, most))
        tries, doublings = self.exchanges
        cells = np.diff(packets.routes.routes.first_step).mean() * jobs
        hot = max(self.heat[number % len(self.heat)] * packets.length, self.cold)
        walk = Walk(moves, hot, self.cold, int(tries * cells / moves) << min(number, doublings))
        orders = [run.random.permutation(jobs) for _ in range(2)]
        start = packets.table
        (lacking, _), best = packets.walk(self._instance(packets, number), walk, orders)
        slots = None if lacking else packets.slots(best)
        found = None if slots is None else offer_lean(run, slots, links_in_use(run.problem, tuple(slots)), shortest)
        if found is not None and found <= run.tracker.objective:
            packets.table = best
        elif run.tracker.best is not None:
            packets.table = start
        if slots is None or found is not None:  # what a block has turned down may have come from a further route
            packets.vary_routes(*self.routes)
        run.tracker.tick()

    def _instance(self, packets: Packets, number: int) -> Instance:
        """Return the aims of a round. For the worst delay, a packet is late beyond a target below the best so far."""
        run = packets.run
        longest = int(packets.table.time.max()) + 1 + packets.length
        is_total = sums_delays(run.problem)
        targets = np.linspace(1, longest, 3)
        if not Structure.of(run.problem).has_own_objective:
            targets = np.linspace(max(run.tracker.bound, 1), min(run.tracker.cutoff, longest), 3)
        target = longest if is_total else int(targets[number % len(targets)])
        none = np.zeros(len(packets.deadline), np.int64)
        aims = Aims(
            first_release=none,
            last_release=none,
            least_latency=none,
            most_latency=none + longest,
            is_required=none == 0,
            weight=np.zeros(len(none)),
            packet_cost=none + 2 * self.late_cost * longest * run.network.reach.max(),
            latency_cost=np.zeros(len(none)),
            cell_cost=0.0,
            due=packets.deadline.clip(max=target),
            arrival_cost=float(is_total),
            late_cost=self.late_cost if is_total else 1.0,
        )
        routes = packets.routes
        return Instance(routes.air, routes.jobs, routes.routes._replace(arrivals=packets.arrivals()), aims)
