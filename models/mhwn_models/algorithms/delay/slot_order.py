"""Change the order of a frame's slots, and keep what is on the air in each."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from mhwn_dsl import Algorithm, Run
from mhwn_dsl.jit import on_all_cores, until_stopped
from mhwn_dsl.solver import Ints
from mhwn_models.algorithms.delay.compatible_sets import of_frame
from mhwn_models.algorithms.delay.effort import has_time
from mhwn_models.algorithms.delay.hops import Hops, Mode
from mhwn_models.algorithms.delay.playing import submit, sums_delays
from mhwn_models.algorithms.delay.reading import hops_of
from mhwn_models.algorithms.delay.start import frame_of
from mhwn_models.kernels.time.slot_order import Frame, anneal
from mhwn_models.structure import Structure
from mhwn_models.structure.slot_rules import rules_over


@dataclass(frozen=True)
class AnnealOrder(Algorithm):
    """Anneal the order of the slots, as in sections 7.2 and 7.3.2 of the thesis.

    Attributes:
        starts: How many random orders it starts from.
        steps: The moves at each temperature.
        most_work: The most moves times hops at each temperature, since each move follows every packet.
        heat: The first and the last temperature.
        cooling: The factor from one temperature to the next.
        cooler: The number of nodes from which the temperatures are lower, and the factor by which they are.
        trades: Whether a node's equal loads may trade slots in any move, as far as the option `free` allows. In the
            thesis they are only dealt at random in each start.
        refines: Whether every second walk starts from the frame's own order, a move puts one slot between two others,
            and every late packet counts. The thesis swaps two slots, and counts only the latest packet.
    """

    starts: int = 20
    steps: int = 20_000
    most_work: float = math.inf
    heat: tuple[float, float] = (5.0, 0.1)
    cooling: float = 0.9
    cooler: tuple[int, float] = (60, 0.6)
    trades: bool = False
    refines: bool = False

    def search(self, run: Run) -> None:
        hops = frame_of(run)
        if not has_time(run.clock, hops.plan, passes=2):
            return
        if run.problem.options["free"] == "all" and run.tracker.best is not None:
            hops = hops_of(run.problem, run.tracker.best.plan)
        loads, load, kind = _loads(run, hops, any_set=self.trades and run.problem.options["free"] != "order")
        traded = kind if self.trades else np.arange(len(kind))
        frame = Frame(
            before=hops.table.before.astype(np.int64),
            goal=hops.table.goal.astype(np.int64),
            due=hops.table.due.astype(np.int64),
            load=load,
            first_alike=np.searchsorted(traded, traded),
            alike=np.bincount(traded)[traded],
            length=hops.given.length,
            total=sums_delays(run.problem),
            bound=_good_enough(run),
            refines=self.refines,
        )
        steps = math.ceil(min(self.steps, self.most_work / len(load)))
        hot, cold = self.heat
        temperatures = hot * self.cooling ** np.arange(math.ceil(math.log(cold / hot, self.cooling)))
        temperatures *= self.cooler[1] if len(run.network.nodes) >= self.cooler[0] else 1

        def take_walk(stop: Ints, start: tuple[int, int]) -> tuple[int, Ints]:
            number, seed = start
            random = np.random.default_rng(seed)
            slot = random.permutation(frame.length)[loads[np.lexsort((random.random(len(kind)), kind))]]
            if self.refines and number == 0:
                slot = loads.copy()
            return anneal(frame, temperatures, steps, seed, slot, stop), slot

        for begin in range(0, self.starts, 2):  # two at a time, so that the number of cores decides nothing
            pair = list(enumerate(run.random.integers(2**31, size=min(2, self.starts - begin)).tolist()))
            walks = until_stopped(run.clock, lambda stop, pair=pair: on_all_cores(partial(take_walk, stop), pair))
            score, slot = min(walks, key=lambda walk: walk[0])
            submit(run, hops, hops.given._replace(slot=slot[load]))
            run.tracker.tick()
            if score <= frame.bound or run.tracker.converged or run.clock.expired:
                return


def _loads(run: Run, hops: Hops, *, any_set: bool) -> tuple[Ints, Ints, Ints]:
    """Return the slot of each load, the load of each hop, and the kind of each load, which ascends.

    A load is all that one node sends in one slot. Two of a kind have the same mode and as many packets on each link.
    Unless `any_set` will do, they also lie in slots of the same compatible set.
    """
    table = hops.table
    sets = np.zeros(hops.given.length, np.int64) if any_set else of_frame(run.problem, hops).in_frame
    labels = table.stream * rules_over(run.problem).by_stream
    contents = list(zip(table.link.tolist(), labels.tolist(), strict=True))
    sent: dict[tuple[int, Mode], list[int]] = defaultdict(list)
    for hop, key in enumerate(zip(hops.given.slot.tolist(), hops.given.mode, strict=True)):
        sent[key].append(hop)
    kind_of = {(at, mode): (mode, sets[at], sorted(contents[hop] for hop in own)) for (at, mode), own in sent.items()}
    ordered = sorted(sent, key=kind_of.__getitem__)
    load = np.zeros(len(hops.table), np.int64)
    for number, key in enumerate(ordered):
        load[sent[key]] = number
    is_new = [True, *(kind_of[one] != kind_of[other] for one, other in pairwise(ordered))]
    return np.array([slot for slot, _ in ordered]), load, np.cumsum(is_new)


def _good_enough(run: Run) -> int:
    """Return the delay at which a search may stop, because it is within the wanted gap of the bound."""
    if Structure.of(run.problem).has_own_objective or not math.isfinite(run.tracker.bound):
        return 0
    return math.floor(run.tracker.bound / (1 - min(run.gap, 0.99)))
