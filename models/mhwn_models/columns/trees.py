"""The master over whole trees, which bounds the frame when routes are free.

Relaxed flows let one broadcast pay for many fractional links, and so bound the frame poorly. Here each stream mixes
whole trees instead, as in the strong form (8.4) of the thesis. That is a Dantzig-Wolfe decomposition by stream.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from operator import itemgetter

import numpy as np

from mhwn_dsl import Block, Problem, Program, Run
from mhwn_dsl.colgen import Column, Prices, Row, Supply
from mhwn_dsl.network import fixed_trees
from mhwn_dsl.solver import Bools, Floats, Ints
from mhwn_models.columns.blocks import (
    enough_cells,
    own_cells,
    whole_airtime,
    whole_forwarding,
    whole_trees,
    within_airtime,
)
from mhwn_models.columns.pooled_cells import PooledCells
from mhwn_models.columns.receiver_sets import ReceiverSets
from mhwn_models.columns.routes import Routes
from mhwn_models.columns.set_rows import SetRows
from mhwn_models.columns.sets import Pricing
from mhwn_models.kernels.routes.losses import MOST_COUNTED, SpareCells, link_chances, spare_cells
from mhwn_models.kernels.routes.trees import Tree, trees_of
from mhwn_models.kernels.slots.compatible_set import CompatibleSet, children
from mhwn_models.kernels.slots.dual_values import DualValues, by_link_set, by_single_links
from mhwn_models.schedules.pool import recalled_trees
from mhwn_models.schedules.reading import incumbent_sets
from mhwn_models.structure import Structure
from mhwn_models.structure.route_rows import RouteRows
from mhwn_models.traffic.tree_frame import TreeFrame

# A schedule may do more than its trees ask.
TREE_SUPPLIES = dict.fromkeys(["uses", "carried", "sent", "forwards", "cells_asked"], Supply.AT_LEAST)


def tree_program(problem: Problem, more: Sequence[Block] = ()) -> Program | None:
    """Compile the frame blocks of a `problem`, and some `more`, for the master over trees, if they suit it."""
    structure = Structure.of(problem)
    has_rows = structure.subproblems is not None and len(structure.subproblems.rows)
    if not structure.chooses_routes or not (structure.connects_destinations or has_rows):
        return None
    if structure.added.rewards("sent") or structure.added.rewards("carried"):
        more = [within_airtime, *more]
    return structure.beyond_routes([whole_trees, *more])


class TreeRows(SetRows):
    """The master in which compatible sets and trees meet.

    Args:
        run: The search, whose problem must have a `tree_program`.
        pricing: The parameters of the searches for sets. If they are priced by MIP alone, so are the trees.
        branching: Whether to add whole-number variables to branch on.
        approximate: Whether to use the first-order method, if it can give bounds here.
        cells: By stream and link, the cells that a tree asks for, where there are retries.
        shares_budget: Whether the hops of a path then share its loss budget, which makes pricing slower.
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
        shares_budget: bool = False,
        links: Bools | None = None,
    ) -> None:
        super().__init__(run, None if links is None else links.max(axis=0), pricing)
        network = run.network
        self.links = links
        self.cells_asked = cells
        self.route_rows = RouteRows(run.problem)
        structure = Structure.of(run.problem)
        self.demand = np.asarray(structure.demand)
        self.receivers = ReceiverSets(network, self.demand)
        self.meeting: ReceiverSets | PooledCells = self.receivers
        # Where a transmission has one listener, single links say all that receiver sets do. So do the cells.
        by_cells = cells is not None and network.acks
        self._by_links = approximate and not by_cells and self.sets.rules.relaxed.presolved.single.all()
        self.receivers.separates = not (by_cells or self._by_links)
        if by_cells and links is None and network.reliability.all() and network.volume.sum() <= MOST_COUNTED:
            self.meeting = PooledCells(network, run.tracker.best.plan.length if run.tracker.best else np.inf)
        self.shares_budget = shares_budget
        self.trees = Routes(self)
        more = [whole_airtime] * branching + [enough_cells] * (cells is not None)
        if self.shares_budget and not network.acks and (network.reach == 1).all():
            more.append(own_cells)
        if branching and structure.has_even_demands:
            more.append(whole_forwarding(structure.least_demand))
        program = tree_program(run.problem, more)
        assert program is not None
        exact = ["trees_taken", *(structure.subproblems.variables if structure.subproblems else ())]
        supplies = TREE_SUPPLIES | dict.fromkeys(exact, Supply.EXACT)
        master = self.open(program, supplies, [self.trees], [self.meeting], approximate=approximate)
        if approximate and by_cells and not master.approximate:  # so many rows would stall the simplex method
            self.meeting.separates = False
        if self._by_links:
            master.add_rows([Row(frozenset([link]), lasting=True, place=link) for link in range(len(network.tail))])
        if cells is not None:
            labels = master.declared_labels(program.rows([enough_cells.name]))
            master.places |= {label: link for link, label in enumerate(labels.tolist())}

    def spare_cells(self, stream: int) -> SpareCells | None:
        """Return the choices by which the hops of a `stream` share its loss budget, if this master counts them."""
        network = self.network
        is_path = network.reach[stream] == 1 and not Structure.of(self.problem).candidates[stream]
        if self.cells_asked is None or not (self.shares_budget and is_path and network.reliability[stream]):
            return None
        if isinstance(self.meeting, PooledCells):
            return self.meeting.spare
        packets = network.volume[[stream]].astype(np.int64)
        return None if network.acks else spare_cells(packets, self.cells_asked[stream][:, None], link_chances(network))

    def spare_prices(self, prices: Prices) -> Floats:
        """(stream, link): what a spare cell costs at these `prices`."""
        if isinstance(self.meeting, PooledCells):
            return self.meeting.spare_prices(self.master, prices)
        return np.broadcast_to(-prices["cells_asked"].clip(max=0), self.demand.shape)

    @property
    def linking_labels(self) -> Ints:
        """The labels of the whole-number variables that link the streams. Those of the schedule are not among them."""
        return self._linking[0]

    def keep_linking(self, trees: Sequence[Tree], freed: int) -> None:
        """Keep the values that some `trees` need for the linking variables, but for a number that are `freed`."""
        labels, columns = self._linking
        needed = self.route_rows.least_point(trees)[columns]
        kept = self.run.random.permutation(np.flatnonzero(needed))[freed:]
        self.master.lp.set_bounds(labels[kept], needed[kept], self.master.lp.upper[labels[kept]])

    @cached_property
    def _linking(self) -> Ints:
        """The label of each of those variables, and in a second row its column in the program of the linking rows."""
        names = [name for name in self.route_rows.linking_variables if not hasattr(TreeFrame, name)]
        pairs = [
            [self.master.static_labels(name).ravel(), self.route_rows.program.columns(name).ravel()] for name in names
        ]
        every = np.hstack([np.zeros((2, 0), np.int64), *pairs])
        return every[:, every[0] >= 0]

    def seed(self, sets: Sequence[CompatibleSet]) -> None:
        """Add the first columns: these `sets`, the trees of fewest hops and of the incumbent, and the pool's trees."""
        run = self.run
        master = self.master
        candidates = Structure.of(self.problem).candidates
        fewest_hops = list(self.trees.admitted(trees_of(fixed_trees(self.problem.scenario))))
        current = list(self.trees.admitted(trees_of(run.tracker.best.uses))) if run.tracker.best else fewest_hops
        pooled = (
            self.trees.searches[tree.stream].column(tree.links)
            for tree in [*run.pool.get("trees", ()), *recalled_trees(run)]
        )
        trees = [tree for tree in [*fewest_hops, *current, *pooled] if tree and not candidates[tree.stream]]
        trees += self.trees.admitted(
            Tree(stream, links) for stream, listed in enumerate(candidates) for links in listed
        )
        master.add(self.sets, sets)
        master.add(self.trees, trees)
        if master.approximate:
            master.start_from(self.sets, incumbent_sets(run))
            master.start_from(self.trees, dict.fromkeys(set(current) & set(trees), 1.0))
        if self._by_links and run.tracker.best:  # prices that start at 0 rise only as fast as new paths are found
            price = run.tracker.best.plan.length / (self.demand * run.tracker.best.uses).sum()
            master.raise_duals(np.array(list(master.row_labels.values())), [price] * len(master.row_labels))
        if master.approximate and self.receivers.separates:
            asked = dict.fromkeys(links for tree in current for links in children(self.network, tree.links).values())
            master.add_rows(self.receivers.rows(master, list(asked)))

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
