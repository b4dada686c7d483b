"""The master over whole trees, which bounds the frame when routes are free.

Relaxed flows let one broadcast pay for many fractional links, and so bound the frame poorly. Here each stream mixes
whole trees instead, as in the strong form (8.4) of the thesis.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from operator import itemgetter

import numpy as np

from mhwn_dsl import Block, Clock, Job, Program
from mhwn_dsl.colgen import Column, Family, Master, Priced, Pricer, Prices, Row, Supply
from mhwn_dsl.network import fixed_trees
from mhwn_dsl.solver import Bools, Floats
from mhwn_models.pricing.compatible_set import CompatibleSet, children, links_in
from mhwn_models.pricing.dual_values import DualValues, by_link_set, by_single_links
from mhwn_models.pricing.family import LEAST_GAIN, CompatibleSets, set_supplies
from mhwn_models.pricing.pool import keep_trees, recalled_trees
from mhwn_models.problems.multicast.blocks import flow_trees, routing_of
from mhwn_models.problems.multicast.candidates import allowed_trees, strong_trees, weak_trees
from mhwn_models.problems.multicast.job import added_rows
from mhwn_models.problems.multicast.pooled_cells import PooledCells
from mhwn_models.problems.multicast.receiver_sets import ReceiverSets
from mhwn_models.problems.multicast.reformulations import whole_airtime, whole_forwarding, whole_trees, within_airtime
from mhwn_models.problems.multicast.reliability import enough_cells, reliability
from mhwn_models.problems.multicast.route_rows import RouteRows
from mhwn_models.routing.losses import MOST_COUNTED
from mhwn_models.routing.steiner import Costs
from mhwn_models.routing.tree_search import CLOSED, Cheapest, TreeSearch
from mhwn_models.routing.trees import Tree, tree_links
from mhwn_models.schedules.reading import incumbent_sets

EFFORTS = (2_000, 20_000, 50_000)  # nodes of the search for a tree to many destinations
LEAST_SAVING = 0.002  # of its cost, for a tree to be worth adding to an approximate master
# A schedule may do more than its trees ask.
TREE_SUPPLIES = dict.fromkeys(["uses", "carried", "sent", "forwards"], Supply.AT_LEAST) | {"trees_taken": Supply.EXACT}


def tree_program(job: Job, more: Sequence[Block] = ()) -> Program | None:
    """The frame blocks with `whole_trees` in place of those that it stands for, if routes are free and it can."""
    if routing_of(job) == "fixed":
        return None
    added = added_rows(job)
    more = [*[within_airtime] * (added.rewards("sent") or added.rewards("carried")), *more]
    # A tree column is one of the candidates by construction.
    return job.programs.reformulated(whole_trees, [strong_trees, weak_trees, reliability], more)


class TreeMaster(Master):
    """With `by_mip`, both families are priced by their declared MIPs alone, as in the thesis.

    With `whole`, it has further integer variables to branch on. With `demand`, by stream and link, its trees
    ask for so many cells. With `links`, likewise, they keep to those, and the master proves nothing.
    """

    def __init__(
        self,
        job: Job,
        *,
        by_mip: bool = False,
        whole: bool = False,
        approximate: bool = False,
        demand: Floats | None = None,
        links: Bools | None = None,
    ) -> None:
        self.job = job
        self.links = links
        self.demand = demand
        self.network = job.network
        self.by_mip = by_mip
        self.receivers = ReceiverSets(job.network)
        self.meeting: ReceiverSets | PooledCells = self.receivers
        self.sets = _Sets(job, self)
        self.trees = _Trees(job, self)
        program = tree_program(
            job, [*[whole_airtime, whole_forwarding] * whole, *[enough_cells] * (demand is not None)]
        )
        assert program is not None
        supplies = set_supplies(job) | TREE_SUPPLIES | {"link_cells": Supply.AT_MOST, "cells_asked": Supply.AT_LEAST}
        families = [self.sets, self.trees]
        # Where a transmission has one listener, single links say all that receiver sets do. So do the cells.
        by_cells = demand is not None and job.network.acks
        by_links = approximate and not by_cells and self.sets.rules.relaxed.presolved.single.all()
        separators = [] if by_cells or by_links else [self.receivers.separate]
        if by_cells and links is None and job.network.reliability.all() and job.network.volume.sum() <= MOST_COUNTED:
            self.meeting = PooledCells(job.network, job.tracker.best.plan.length if job.tracker.best else np.inf)
            separators = [self.meeting.separate]
        super().__init__(program, job.engine, families, supplies, separators=separators, approximate=approximate)
        if self.approximate:
            self.sets.at_scale()
        elif approximate and by_cells:  # on a large network, so many rows would stall the simplex method
            self.separators = []
        self.route_rows = RouteRows(job)
        if by_links:
            self.add_rows([Row(frozenset([link]), lasting=True, place=link) for link in range(len(job.network.tail))])
        if demand is not None:
            labels = self.declared_labels(program.rows([enough_cells.name]))
            self.places |= {label: link for link, label in enumerate(labels.tolist())}

    def seed(self, sets: Sequence[CompatibleSet]) -> None:
        """Add first columns: these sets, the trees of fewest hops and of the incumbent, and the pool's."""
        job = self.job
        routes = [fixed_trees(job.scenario), *([job.tracker.best.uses] if job.tracker.best else [])]
        routed = [
            [
                Tree(stream, tree_links(self.network, stream, np.flatnonzero(links).tolist()))
                for stream, links in enumerate(uses)
            ]
            for uses in routes
        ]
        known = [*routed[0], *routed[-1], *job.pool.get("trees", ()), *(Tree(*each) for each in recalled_trees(job))]
        trees = [tree for tree in known if not self.trees.candidates[tree.stream]]
        for stream, listed in enumerate(self.trees.candidates):
            trees += [Tree(stream, tree_links(self.network, stream, links)) for links in listed]
        self.add(self.sets, sets)
        self.add(self.trees, trees)
        if self.approximate:
            self.start_from(self.sets, incumbent_sets(job))
            self.start_from(self.trees, dict.fromkeys(set(routed[-1]) & set(trees), 1.0))
        if self.approximate and self.receivers.separate in self.separators:
            asked = dict.fromkeys(links for tree in routed[-1] for links in children(self.network, tree.links).values())
            self.add_rows(self.receivers.rows(self, list(asked)))

    def place_prices(self, duals: Floats) -> dict[int, float]:
        """The places are links."""
        price = super().place_prices(duals)
        if self.meeting is self.receivers:
            of_link = self.receivers.link_prices(self, duals).tolist()
            price |= {link: max(own, price.get(link, 0.0)) for link, own in enumerate(of_link) if own}
        return price

    def narrow(self, region: set[int], duals: Floats) -> None:
        self.keep_to(region)
        if self.meeting is self.receivers:
            self.receivers.narrow(self, region, duals)

    def refined(self) -> TreeMaster:
        """The same columns and rows, with more to branch on."""
        master = TreeMaster(self.job, whole=True)
        master.add_rows(master.receivers.rows(master, list(self.row_labels)))
        master.add(master.sets, list(self.labels[self.sets]))
        master.add(master.trees, list(self.labels[self.trees]))
        return master

    def keep_columns(self) -> None:
        """For later searches."""
        self.job.pool.update(sets=list(self.labels[self.sets]), trees=list(self.labels[self.trees]))


class _Sets(CompatibleSets):
    def __init__(self, job: Job, master: TreeMaster) -> None:
        super().__init__(job, None if master.links is None else master.links.max(axis=0))
        self.master = master
        self.only_by_mip = master.by_mip

    def dual_values(self, prices: Prices) -> DualValues:
        priced = self.master.meeting.priced(self.master, prices)
        priced += by_single_links(self.network, prices.get("link_cells", np.zeros(0)))
        return by_link_set(self.network, prices, sorted(priced, key=itemgetter(0)))

    def columns(self, master: Master, keys: Sequence[CompatibleSet]) -> Iterator[Column]:
        new = [key for key in dict.fromkeys(keys) if key not in master.labels[self]]
        for members, rows in zip(new, self.master.meeting.of_sets(master, new), strict=True):
            supplies = self.supplies(master, members)
            if "link_cells" in master.program.variables:
                supplies["link_cells"] = dict.fromkeys(links_in([members]), 1.0)
            yield Column(members, supplies, rows)


class _Trees(Family):
    """Only the streams in `free` are priced. Reduced costs are summed over the streams, each of which has one tree."""

    least = most = 1.0

    def __init__(self, job: Job, master: TreeMaster) -> None:
        self.job = job
        self.network = job.network
        self.master = master
        self.search = TreeSearch(job, flow_trees)
        self.free = set(range(len(job.network.streams)))
        self._calls = 0
        self.candidates = allowed_trees(job)

    @property
    def pricers(self) -> Sequence[Pricer]:
        levels = range(len(EFFORTS) + (not self.master.approximate))
        return [partial(self._price, level) for level in (levels[-1:] if self.master.by_mip else levels)]

    def columns(self, master: Master, keys: Sequence[Tree]) -> Iterator[Column]:
        network = self.network
        new = [tree for tree in dict.fromkeys(keys) if tree not in master.labels[self] and self.is_open(tree)]
        volume = network.volume.tolist()
        for tree, rows in zip(new, self.master.meeting.of_trees(master, new), strict=True):
            senders = network.tail[list(tree.links)].tolist()
            supplies = {"trees_taken": {tree.stream: 1.0}}
            for name, cells, size, amount in (
                ("uses", tree.links, len(network.tail), 1.0),
                ("carried", tree.links, len(network.tail), volume[tree.stream]),
                ("sent", senders, len(network.nodes), volume[tree.stream]),
                ("forwards", senders, len(network.nodes), 1.0),
            ):
                if name in master.program.variables:
                    supplies[name] = {tree.stream * size + cell: amount for cell in cells}
            if (demand := self.master.demand) is not None:
                supplies["cells_asked"] = {link: demand[tree.stream, link] for link in tree.links}
            yield Column(tree, supplies, rows)

    def is_open(self, tree: Tree) -> bool:
        return self.master.links is None or bool(self.master.links[tree.stream, list(tree.links)].all())

    def _price(self, level: int, prices: Prices, clock: Clock) -> Priced:
        self._calls += 1
        if self.master.approximate and not level and self._calls % 2:  # its dual values move every other round
            return Priced([])
        keep_trees(self.job, prices.in_use.get(self, ()))
        trees = []
        total = 0.0
        tight = True
        budgets = prices["trees_taken"] / self.network.volume  # what a tree may cost if it is to be added
        ceilings = budgets * (1 - LEAST_SAVING * self.master.approximate)
        for costs, streams in self._costs(prices):
            generated = [stream for stream in streams if not (self.candidates[stream] or self.master.by_mip)]
            found = self.search.fast(costs, generated, ceilings[generated]) if generated else []
            fast = dict(zip(generated, found, strict=True))
            for stream in streams:
                volume = self.network.volume[stream]
                budget = budgets[stream]
                tries = self._searches(costs, stream, fast.get(stream), budget, level, prices.brief, clock)
                trees += [
                    Tree(stream, each.links)
                    for each in tries
                    if each.links and (budget - each.cost) * volume > LEAST_GAIN
                ]
                total += (budget - max(each.floor for each in tries)) * volume
                tight &= tries[-1].exact
        return Priced(trees, total if len(self.free) == len(self.candidates) else None, tight)

    def _searches(
        self, costs: Costs, stream: int, fast: Cheapest | None, budget: float, level: int, brief: bool, clock: Clock
    ) -> list[Cheapest]:
        """Ever dearer searches, as far as the level goes or until one is exact."""
        if self.candidates[stream]:
            return [self.search.within(costs, stream, self.candidates[stream], clock)]
        tries = [Cheapest(exact=True) if budget <= 0 else fast or Cheapest()]
        if level and fast and not (tries[-1].exact or clock.expired):
            tries.append(self.search.by_branching(costs, stream, budget, 1 if brief else EFFORTS[level - 1]))
        if level == len(EFFORTS) and not tries[-1].exact:
            tries.append(self.search.by_mip(costs, stream, clock))
        return tries

    def _costs(self, prices: Prices) -> list[tuple[Costs, list[int]]]:
        """Streams pay for the receiver sets alike, and apart from that whatever the blocks charge each of them."""
        network = self.network
        common, own = self.master.meeting.tree_costs(self.master, prices)
        none = np.zeros((len(network.streams), 1))

        def charged(per_unit: str, per_tree: str) -> np.ndarray:
            price = prices.get(per_unit, none) + prices.get(per_tree, none) / network.volume[:, None]
            return 0.0 - price.round(12).clip(max=0)

        for_link = own + charged("carried", "uses")
        if self.master.demand is not None:
            for_link = for_link - prices["cells_asked"].clip(max=0) * self.master.demand / network.volume[:, None]
        if self.master.links is not None:
            for_link = for_link + CLOSED * ~self.master.links
        for_node = charged("sent", "forwards")
        alike = defaultdict(list)
        for stream in sorted(self.free):
            alike[b"".join(each[stream].tobytes() for each in (network.destination, for_link, for_node))].append(stream)
        return [
            (common._replace(link=common.link + for_link[streams[0]], node=common.node + for_node[streams[0]]), streams)
            for streams in alike.values()
        ]
