"""Set up the kernels' arrays, and run several walks at once so that the number of cores does not show in the result."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextvars import copy_context
from typing import NamedTuple

import numpy as np

from mhwn_dsl import Clock
from mhwn_dsl.jit import cores
from mhwn_dsl.solver import Ints
from mhwn_models.algorithms.delay.compatible_sets import Family, broadcast_on
from mhwn_models.algorithms.delay.hops import Mode
from mhwn_models.kernels.time.annealing import Instance, Scratch
from mhwn_models.kernels.time.moves import ALL, HOP, MEMBER, MODE, PLACE, Receptions, Records
from mhwn_models.schedules.unrolling import packets_a_slot


class Outcome(NamedTuple):
    """A score, and for each hop its slot and the number of its mode, and for each slot its compatible set."""

    score: int
    slot: Ints
    mode: Ints
    cset: Ints


def problem_of(family: Family, modes: Sequence[Mode], freedom: int, total: bool, bound: int) -> Instance:
    network = family.hops.plan.scenario.network
    table = np.asarray(family.hops.table).view(HOP)
    room = packets_a_slot(network)
    peers = np.argsort(table["tail"], kind="stable")
    ranks = _ranks(modes)
    return Instance(
        hops=table,
        modes=np.array([(rank, room[mode.mcs]) for rank, mode in zip(ranks, modes, strict=True)], MODE),
        receptions=_receptions(family, modes, ranks),
        peers=peers,
        spans=np.searchsorted(table["tail"][peers], np.arange(len(network.nodes) + 1)),
        room=np.zeros((1, 0), np.int32) if freedom == ALL else family.room,
        freedom=freedom,
        total=total,
        in_order=retries_broadcasts(family),
        bound=bound,
    )


def retries_broadcasts(family: Family) -> bool:
    """Whether a node that has retry cells may send a packet to several listeners at once."""
    arcs = family.hops.arcs
    senders = arcs["tail"][np.bincount(arcs.branch)[arcs.branch] > 1]
    return bool(np.isin(senders[~family.structure.presolved.single[senders]], arcs["tail"][arcs.retry > 0]).any())


def _ranks(modes: Sequence[Mode]) -> list[int]:
    """The number of each mode among those of its node."""
    seen = Counter[int]()
    ranks = []
    for mode in modes:
        ranks.append(seen[mode.node])
        seen[mode.node] += 1
    return ranks


def _receptions(family: Family, modes: Sequence[Mode], ranks: Sequence[int]) -> Receptions:
    structure = family.structure
    arcs = family.hops.arcs
    of_arc = np.full((len(arcs), max(ranks, default=0) + 1), -1)
    for mode, rank in zip(modes, ranks, strict=True):
        for arc in np.flatnonzero(arcs["tail"] == mode.node).tolist():
            if (found := structure.receptions(broadcast_on(structure, arcs[arc], mode))) is not None:
                of_arc[arc, rank] = found[0]
    return Receptions(structure.knapsacks, of_arc, structure.node, structure.presolved.single)


def places_of(slot: Ints, mode: Ints | int = 0) -> Records:
    places = np.zeros(len(slot), PLACE)
    places["slot"] = slot
    places["mode"] = mode
    return places


def scratch_for(problem: Instance) -> Scratch:
    hops = len(problem.hops)
    nodes = len(problem.receptions.single)
    return Scratch(
        members=np.zeros(hops, MEMBER),
        listed=np.zeros(hops, np.int64),
        tally=np.zeros((3, hops + nodes), np.int32),
        log=np.zeros(hops + 1, np.int64),
        faulty=np.zeros(hops, np.int64),
        times=np.zeros(hops, np.int64),
        latest=np.zeros(problem.hops["goal"].max() + 1, np.int64),
    )


def race(walks: Sequence[Callable[[Ints], Outcome]], enough: int, clock: Clock) -> list[Outcome]:
    """Run the walks, each with a flag that stops it, and return their outcomes, best first.

    One that scores `enough` stops only those after it, whose outcomes are dropped. So timing decides nothing.
    """
    stop = np.zeros((len(walks), 1), np.int64)

    def run(number: int) -> Outcome:
        outcome = walks[number](stop[number])
        if outcome.score <= enough:
            stop[number:] = 1
        return outcome

    with ThreadPoolExecutor(cores()) as threads:
        running = [threads.submit(copy_context().run, run, number) for number in range(len(walks))]
        try:
            while wait(running, timeout=0.02).not_done:  # the main thread stays free for Ctrl-C
                if clock.expired:
                    stop[:] = 1
        finally:
            stop[:] = 1
    outcomes = [each.result() for each in running]
    last = next((number for number, each in enumerate(outcomes) if each.score <= enough), len(outcomes))
    return sorted(outcomes[: last + 1], key=lambda each: each.score)
