"""Among plans of one length: fewer transmissions, and then more margin. These are short searches, and prove nothing."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import wraps
from typing import Any

import numpy as np

from mhwn_dsl import Clock, Frame, Job, colgen, frame_block, minimize
from mhwn_dsl.colgen import SHARES, Rules
from mhwn_models.pricing.compatible_set import Links, children
from mhwn_models.pricing.first_fit import broadcasts_to
from mhwn_models.pricing.rules import admitted, rules_over
from mhwn_models.problems.multicast.blocks import coverage, flow_trees, routing_of
from mhwn_models.problems.multicast.job import asks_beyond_trees
from mhwn_models.problems.multicast.reliability import plans_retries
from mhwn_models.problems.multicast.router import Router
from mhwn_models.problems.multicast.stages import is_large
from mhwn_models.problems.multicast.tree_master import tree_program
from mhwn_models.routing.tree_search import TreeSearch, costs_of
from mhwn_models.schedules.compact import minimises_length
from mhwn_models.schedules.packing import Item, Packing
from mhwn_models.schedules.reading import incumbent_entries, known_sets

GRACE = 0.04  # of the time limit, which these searches may take after it
WORK = 60_000  # steps times items, for one attempt of the ejection search
MOST_MERGES = 300_000  # attempts times items
SHARES_OF_ROOM = (0.8, 0.5, 0.2, 0.05)
ROUGHLY = Rules(proves=False, cheap=True, early=False, stall=2, tail=5e-3, rounds=15)


def with_preferences(method: Callable[[Job], None]) -> Callable[[Job], None]:
    @wraps(method)
    def solve(job: Job) -> None:
        method(job)
        if job.tracker.best is None or not minimises_length(job):
            return
        one_load_a_hop = job.has(coverage) and not (plans_retries(job) or asks_beyond_trees(job))
        clock = Clock(max(job.clock.left, GRACE * job.clock.whole.limit), whole=job.clock.whole)
        if one_load_a_hop and not clock.expired and _could_be_rerouted(job):
            _reroute(job, clock.part(SHARES.main_stage))
        if not clock.expired and (packing := Packing.of(job, incumbent_entries(job))):
            before = packing.slot
            if one_load_a_hop:
                _merge_broadcasts(job, packing, clock)
            _spread_interference(packing, clock)
            if packing.slot is not before:
                packing.offer(job.tracker.best.uses)

    return solve


def _could_be_rerouted(job: Job) -> bool:
    """Whether routes are free, and some stream has a tree with fewer senders."""
    network = job.network
    if routing_of(job) not in ("optimize", "trees") or is_large(job):
        return False
    search = TreeSearch(job, flow_trees)
    costs = costs_of(len(network.nodes), len(network.tail), [])._replace(node=np.ones(len(network.nodes)))
    senders = (len(children(network, np.flatnonzero(links).tolist())) for links in job.tracker.best.uses)
    return any(search.fast(costs, [stream])[0].cost < count - 0.5 for stream, count in enumerate(senders))


def _reroute(job: Job, clock: Clock) -> None:
    """One dive for the trees that send the least within this length."""
    best = job.tracker.best

    @frame_block
    def _least_sent(frame: Frame) -> Iterator[Any]:
        yield frame.length <= best.plan.length
        yield minimize(frame.sent.sum())

    side = job.variant(job.formulation.with_blocks(_least_sent), clock)
    if side.offer(best.plan.slots, best.uses) is not None and tree_program(side) is not None:
        router = Router(side, admitted(job, known_sets(job)))
        colgen.relax(router.master, side.tracker, clock, ROUGHLY)
        router.choose([], clock)
        job.offer(side.tracker.best.plan.slots, side.tracker.best.uses)


def _merge_broadcasts(job: Job, packing: Packing, clock: Clock) -> None:
    """Where a node sends a packet more than once, for different children, try once for them all."""
    network = job.network
    if network.rate.tolist() != [1] or (network.volume % 1).any():
        return
    heard: dict[tuple[int, int], list[Links]] = defaultdict(list)
    for item in packing.items:
        heard[item.loads[0][0], item.sender.node].append(item.sender.links)
    merged = {}
    for (stream, node), parts in heard.items():
        volume = int(network.volume[stream])
        if len(parts) > volume:
            links = frozenset().union(*parts)
            found = broadcasts_to(rules_over(job, links), links, stream) or []
            if len(found) == 1:
                merged[stream, node] = [Item(found[0], ((stream, 1.0, links),))] * volume
    tried = list(merged)[: MOST_MERGES // len(packing.items)]
    packing.expect(merged[hop][0].sender for hop in tried)
    for hop in tried:
        if not clock.expired:
            leaving = np.array([(item.loads[0][0], item.sender.node) == hop for item in packing.items])
            packing.exchange(leaving, merged[hop], _steps(packing))


def _spread_interference(packing: Packing, clock: Clock) -> None:
    for share in SHARES_OF_ROOM:
        if clock.expired or not packing.loosen(share, _steps(packing)):
            return


def _steps(packing: Packing) -> int:
    return max(WORK // len(packing.items), 20)
