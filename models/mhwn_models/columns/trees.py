"""The master over whole trees, which bounds the frame when routes are free.

Relaxed flows let one broadcast pay for many fractional links, and so bound the frame poorly. Here each stream mixes
whole trees instead, as in the strong form (8.4) of the thesis. That is a Dantzig-Wolfe decomposition by stream.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from operator import itemgetter

import numpy as np

from mhwn_dsl import Block, Clock, Problem, Program, Run
from mhwn_dsl.colgen import Column, Family, Master, Priced, Pricer, Prices, Row, Supply
from mhwn_dsl.network import fixed_trees
from mhwn_dsl.solver import Bools, Floats
from mhwn_models.columns.blocks import enough_cells, whole_airtime, whole_forwarding, whole_trees, within_airtime
from mhwn_models.columns.pooled_cells import PooledCells
from mhwn_models.columns.receiver_sets import ReceiverSets
from mhwn_models.columns.set_rows import SetRows
from mhwn_models.columns.sets import LEAST_GAIN, Pricing
from mhwn_models.kernels.routes.losses import MOST_COUNTED
from mhwn_models.kernels.routes.steiner import Costs
from mhwn_models.kernels.routes.trees import Tree, tree_links, trees_of
from mhwn_models.kernels.slots.compatible_set import CompatibleSet, children
from mhwn_models.kernels.slots.dual_values import DualValues, by_link_set, by_single_links
from mhwn_models.pricing.tree_search import CLOSED, Cheapest, TreeSearch
from mhwn_models.schedules.pool import keep_trees, recalled_trees
from mhwn_models.schedules.reading import incumbent_sets
from mhwn_models.structure import Structure
from mhwn_models.structure.route_rows import RouteRows

# A schedule may do more than its trees ask.
TREE_SUPPLIES = dict.fromkeys(["uses", "carried", "sent", "forwards", "cells_asked"], Supply.AT_LEAST)


def tree_program(problem: Problem, more: Sequence[Block] = ()) -> Program | None:
    """Compile the frame blocks of a `problem`, and some `more`, for the master over trees, if they suit it."""
    structure = Structure.of(problem)
    if not structure.chooses_routes:
        return None
    if structure.added.rewards("sent") or structure.added.rewards("carried"):
        more = [within_airtime, *more]
    # A tree column lies within a candidate by construction.
    implied = ["candidate_trees", "given_trees", "reliability"]
    return structure.replacing(["coverage", "flow_trees"], [whole_trees, *more], implied)


class TreeRows(SetRows):
    """The master in which compatible sets and trees meet.

    Args:
        run: The search, whose problem must have a `tree_program`.
        pricing: The parameters of the searches for sets. If they are priced by MIP alone, so are the trees.
        branching: Whether to add whole-number variables to branch on.
        approximate: Whether to use the first-order method, if it can give bounds here.
        cells: By stream and link, the cells that a tree asks for, where there are retries.
        links: By stream and link, the links that trees may have. The master then proves nothing.

    Attributes:
        trees: The family of trees.
        meeting: The rows in which the two families meet.
    """

    def __init__(
        self,
        run: Run,
        pricing: Pricing = Pricing(),
        *,
        branching: bool = False,
        approximate: bool = False,
        cells: Floats | None = None,
        links: Bools | None = None,
    ) -> None:
        super().__init__(run, None if links is None else links.max(axis=0), pricing)
        network = run.network
        self.links = links
        self.cells_asked = cells
        self.route_rows = RouteRows(run.problem)
        self.trees = Trees(self)
        self.receivers = ReceiverSets(network)
        self.meeting: ReceiverSets | PooledCells = self.receivers
        # Where a transmission has one listener, single links say all that receiver sets do. So do the cells.
        by_cells = cells is not None and network.acks
        by_links = approximate and not by_cells and self.sets.rules.relaxed.presolved.single.all()
        self.receivers.separates = not (by_cells or by_links)
        if by_cells and links is None and network.reliability.all() and network.volume.sum() <= MOST_COUNTED:
            self.meeting = PooledCells(network, run.tracker.best.plan.length if run.tracker.best else np.inf)
        more = [*[whole_airtime, whole_forwarding] * branching, *[enough_cells] * (cells is not None)]
        program = tree_program(run.problem, more)
        assert program is not None
        supplies = TREE_SUPPLIES | {"trees_taken": Supply.EXACT}
        master = self.open(program, supplies, [self.trees], [self.meeting], approximate=approximate)
        if approximate and by_cells and not master.approximate:  # so many rows would stall the simplex method
            self.meeting.separates = False
        if by_links:
            master.add_rows([Row(frozenset([link]), lasting=True, place=link) for link in range(len(network.tail))])
        if cells is not None:
            labels = master.declared_labels(program.rows([enough_cells.name]))
            master.places |= {label: link for link, label in enumerate(labels.tolist())}

    def seed(self, sets: Sequence[CompatibleSet]) -> None:
        """Add the first columns: these `sets`, the trees of fewest hops and of the incumbent, and the pool's trees."""
        run = self.run
        master = self.master
        fewest_hops = self._as_trees(fixed_trees(self.problem.scenario))
        current = self._as_trees(run.tracker.best.uses) if run.tracker.best else fewest_hops
        known = [*fewest_hops, *current, *run.pool.get("trees", ()), *recalled_trees(run)]
        trees = [tree for tree in known if not self.trees.candidates[tree.stream]]
        for stream, listed in enumerate(self.trees.candidates):
            trees += [Tree(stream, tree_links(self.network, stream, links)) for links in listed]
        master.add(self.sets, sets)
        master.add(self.trees, trees)
        if master.approximate:
            master.start_from(self.sets, incumbent_sets(run))
            master.start_from(self.trees, dict.fromkeys(set(current) & set(trees), 1.0))
        if master.approximate and self.receivers.separates:
            asked = dict.fromkeys(links for tree in current for links in children(self.network, tree.links).values())
            master.add_rows(self.receivers.rows(master, list(asked)))

    def _as_trees(self, uses: Bools) -> list[Tree]:
        return [Tree(stream, tree_links(self.network, stream, links)) for stream, links in trees_of(uses)]

    def dual_values(self, prices: Prices) -> DualValues:
        priced = self.meeting.priced(self.master, prices)
        priced += by_single_links(self.network, prices.get("link_cells", np.zeros(0)))
        return by_link_set(self.network, prices, sorted(priced, key=itemgetter(0)))

    def columns(self, keys: Sequence[CompatibleSet]) -> Iterator[Column]:
        for members, rows in zip(keys, self.meeting.of_sets(self.master, keys), strict=True):
            yield Column(members, self.supplies(members) | self.cells(members), rows)

    def with_branching(self) -> TreeRows:
        """Return a master with the same columns and rows, and with more variables to branch on."""
        other = TreeRows(self.run, branching=True)
        other.master.add_rows(other.receivers.rows(other.master, list(self.master.row_labels)))
        other.master.add(other.sets, self.known_sets())
        other.master.add(other.trees, list(self.master.labels[self.trees]))
        return other

    def keep_columns(self, most_sets: int = 0) -> None:
        """Put the trees and sets into the pool: all of them, or only the `most_sets` newest sets."""
        self.run.pool.update(sets=self.known_sets()[-most_sets:], trees=list(self.master.labels[self.trees]))

    def shares(self, values: Floats) -> Floats:
        """(stream, link): the share of the stream's trees that have the link, in the solution with these `values`."""
        shares = np.zeros((len(self.network.streams), len(self.network.tail)))
        for tree, share in self.master.chosen(self.trees, values).items():
            shares[tree.stream, list(tree.links)] += share
        return shares

    def most_used(self, values: Floats) -> list[Tree]:
        """Return each stream's tree of the greatest share in the solution with these `values`, in order of stream."""
        shares = self.master.chosen(self.trees, values, above=-1.0)
        trees = {tree.stream: tree for tree in sorted(shares, key=shares.__getitem__)}
        return sorted(trees.values(), key=lambda tree: tree.stream)

    def link_costs(self, prices: Prices, uses: Bools) -> Floats:
        costs = prices.get("link_cells", 0.0) * uses
        for _, links, dual in self.meeting.priced(self.master, prices):
            paying = uses[:, list(links)]
            costs[:, list(links)] += dual * paying / paying.sum(axis=1, keepdims=True).clip(min=1)
        return costs


class Trees(Family):
    """The trees of the master that has these `rows`. Reduced costs are summed over the streams, one tree for each.

    Attributes:
        free: The streams that are priced. A dive takes out those whose tree it has fixed.
        efforts: The nodes that each of the searches for a tree to many destinations may visit.
        least_saving: The part of its cost that a tree must save to be added to an approximate master.
    """

    least = most = 1.0
    efforts = (2_000, 20_000, 50_000)
    least_saving = 0.002

    def __init__(self, rows: TreeRows) -> None:
        self.rows = rows
        self.network = rows.network
        self.search = TreeSearch(rows.run)
        self.candidates = Structure.of(rows.problem).candidates
        self.free = set(range(len(self.candidates)))
        self._by_mip = rows.sets.pricing.only_by_mip
        self._calls = 0

    @property
    def pricers(self) -> Sequence[Pricer]:
        levels = range(len(self.efforts) + (not self.rows.master.approximate))
        return [partial(self._price, level) for level in (levels[-1:] if self._by_mip else levels)]

    def columns(self, master: Master, keys: Sequence[Tree]) -> Iterator[Column]:
        network = self.network
        new = [tree for tree in dict.fromkeys(keys) if tree not in master.labels[self] and self.is_open(tree)]
        volume = network.volume.tolist()
        for tree, rows in zip(new, self.rows.meeting.of_trees(master, new), strict=True):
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
            if (asked := self.rows.cells_asked) is not None:
                supplies["cells_asked"] = {link: asked[tree.stream, link] for link in tree.links}
            yield Column(tree, supplies, rows)

    def is_open(self, tree: Tree) -> bool:
        """Whether a `tree` keeps to the links that this master allows."""
        return self.rows.links is None or bool(self.rows.links[tree.stream, list(tree.links)].all())

    def _price(self, level: int, prices: Prices, clock: Clock) -> Priced:
        approximate = self.rows.master.approximate
        self._calls += 1
        if approximate and not level and self._calls % 2:  # its dual values move every other round
            return Priced([])
        keep_trees(self.rows.run, prices.in_use.get(self, ()))
        trees = []
        total = 0.0
        tight = True
        budgets = prices["trees_taken"] / self.network.volume  # what a tree may cost if it is to be added
        ceilings = budgets * (1 - self.least_saving * approximate)
        for costs, streams in self._costs(prices):
            generated = [stream for stream in streams if not (self.candidates[stream] or self._by_mip)]
            found = self.search.fast(costs, generated, ceilings[generated]) if generated else []
            fast = dict(zip(generated, found, strict=True))
            for stream in streams:
                volume = self.network.volume[stream]
                budget = budgets[stream]
                tries = self._searches(costs, stream, fast.get(stream), budget, level, prices.brief, clock)
                gaining = (each for each in tries if (budget - each.cost) * volume > LEAST_GAIN)
                trees += [Tree(stream, each.links) for each in gaining if each.links]
                total += (budget - max(each.floor for each in tries)) * volume
                tight &= tries[-1].exact
        return Priced(trees, total if len(self.free) == len(self.candidates) else None, tight)

    def _searches(
        self, costs: Costs, stream: int, fast: Cheapest | None, budget: float, level: int, brief: bool, clock: Clock
    ) -> list[Cheapest]:
        """Run searches of rising effort, as far as the level goes or until one is exact."""
        if self.candidates[stream]:
            return [self.search.within(costs, stream, self.candidates[stream], clock)]
        tries = [Cheapest(exact=True) if budget <= 0 else fast or Cheapest()]
        if level and fast and not (tries[-1].exact or clock.expired):
            tries.append(self.search.by_branching(costs, stream, budget, 1 if brief else self.efforts[level - 1]))
        if level == len(self.efforts) and not tries[-1].exact:
            tries.append(self.search.by_mip(costs, stream, clock))
        return tries

    def _costs(self, prices: Prices) -> list[tuple[Costs, list[int]]]:
        """Group the free streams by what they pay: the receiver sets alike, and whatever the blocks charge each."""
        network = self.network
        rows = self.rows
        common, own = rows.meeting.tree_costs(rows.master, prices)
        none = np.zeros((len(network.streams), 1))

        def charged(per_unit: str, per_tree: str) -> np.ndarray:
            price = prices.get(per_unit, none) + prices.get(per_tree, none) / network.volume[:, None]
            return 0.0 - price.round(12).clip(max=0)

        for_link = own + charged("carried", "uses")
        if rows.cells_asked is not None:
            for_link = for_link - prices["cells_asked"].clip(max=0) * rows.cells_asked / network.volume[:, None]
        if rows.links is not None:
            for_link = for_link + CLOSED * ~rows.links
        for_node = charged("sent", "forwards")
        alike = defaultdict(list)
        for stream in sorted(self.free):
            alike[b"".join(each[stream].tobytes() for each in (network.destination, for_link, for_node))].append(stream)
        return [
            (common._replace(link=common.link + for_link[streams[0]], node=common.node + for_node[streams[0]]), streams)
            for streams in alike.values()
        ]
