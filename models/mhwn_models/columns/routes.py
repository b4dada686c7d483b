"""Routes as a family of columns, one subproblem for each stream."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from mhwn_dsl import Clock
from mhwn_dsl.colgen import Column, Family, Master, Priced, Pricer, Prices
from mhwn_models.kernels.routes.trees import Tree, tree_links
from mhwn_models.pricing.retry_search import SPARE, RetrySearch
from mhwn_models.pricing.route_search import RouteCosts, RouteSearch
from mhwn_models.pricing.tree_search import CLOSED, TreeSearch
from mhwn_models.schedules.pool import keep_trees
from mhwn_models.structure import Structure


class Routes(Family):
    """The routes of the master that has these `rows`. Reduced costs are summed over the streams, one route for each.

    Attributes:
        free: The streams that are priced. A dive takes out those whose route it has fixed.
        least_saving: The part of its cost that a route must save to be added to an approximate master.
    """

    least = most = 1.0
    least_saving = 0.002

    def __init__(self, rows: Any) -> None:
        self.rows = rows
        self.network = rows.network
        self.structure = Structure.of(rows.problem)
        self.search = TreeSearch(rows.run)
        self.searches = list(map(self._search_for, range(len(self.network.streams))))
        self.free = set(range(len(self.searches)))
        self._by_mip = rows.sets.pricing.only_by_mip
        self._calls = 0

    def _search_for(self, stream: int) -> RouteSearch:
        if (spare := self.rows.spare_cells(stream)) is None:
            return RouteSearch(self.rows.run, self.search, stream)
        return RetrySearch(self.rows.run, self.search, stream, spare)

    @property
    def pricers(self) -> Sequence[Pricer]:
        levels = range(len(RouteSearch.efforts) + (not self.rows.master.approximate))
        return [partial(self._price, level) for level in (levels[-1:] if self._by_mip else levels)]

    def admitted(self, trees: Iterable[Tree]) -> Iterator[Tree]:
        """Yield a column for each of these `trees` that its stream's rows allow, pruned if they allow that."""
        for stream, links, _ in trees:
            search = self.searches[stream]
            if route := search.column(tree_links(self.network, stream, links)) or search.column(links):
                yield route

    def columns(self, master: Master, keys: Sequence[Tree]) -> Iterator[Column]:
        new = [tree for tree in dict.fromkeys(keys) if tree not in master.labels[self] and self.is_open(tree)]
        for tree, rows in zip(new, self.rows.meeting.of_trees(master, new), strict=True):
            yield Column(tree, self._supplies(tree, master.program.variables.keys()), rows)

    def _supplies(self, tree: Tree, wanted: Container[str]) -> dict[str, dict[int, float]]:
        network = self.network
        stream = tree.stream
        demand = self.rows.demand[stream]
        supplies: dict[str, dict[int, float]] = defaultdict(dict, trees_taken={stream: 1.0})
        for link in tree.links if any(name in wanted for name in ("uses", "carried", "sent", "forwards")) else ():
            sender = stream * len(network.nodes) + network.tail.item(link)
            supplies["uses"][stream * len(network.tail) + link] = supplies["forwards"][sender] = 1.0
            supplies["carried"][stream * len(network.tail) + link] = demand.item(link)
            supplies["sent"][sender] = max(supplies["sent"].get(sender, 0.0), demand.item(link))
        for name, cell, value in tree.values:
            supplies[name][cell] = value
        if (asked := self.rows.cells_asked) is not None:
            spare = {} if network.acks else supplies[SPARE]  # pooled ones count in the rows of `PooledCells`
            supplies["cells_asked"] = {link: asked[stream, link] + spare.get(link, 0) for link in tree.links}
        return supplies

    def is_open(self, tree: Tree) -> bool:
        """Whether a `tree` keeps to the links that this master allows."""
        return self.rows.links is None or bool(self.rows.links[tree.stream, list(tree.links)].all())

    def _price(self, level: int, prices: Prices, clock: Clock) -> Priced:
        approximate = self.rows.master.approximate
        self._calls += 1
        if approximate and not level and self._calls % 2:  # its dual values move every other round
            return Priced([])
        keep_trees(self.rows.run, prices.in_use.get(self, ()))
        routes = []
        total = 0.0
        tight = True
        unit = self.structure.least_demand
        budgets = prices["trees_taken"] / unit  # what a route may cost if it is to be added
        ceilings = budgets - abs(budgets) * self.least_saving * approximate
        for alike in self._costs(prices):
            generated = [stream for stream in alike if not (self.structure.candidates[stream] or self._by_mip)]
            fast = {}
            if generated:
                limits = [ceilings[each] - self.searches[each].least_beyond_tree(alike[each]) for each in generated]
                fast = dict(zip(generated, self.search.fast(alike[generated[0]].tree, generated, limits), strict=True))
            for stream, costs in alike.items():
                search = self.searches[stream]
                found, floor, exact = search.cheapest(
                    costs, fast.get(stream), ceilings[stream], level, prices.brief, clock
                )
                routes += found
                total += (budgets[stream] - floor) * unit[stream]
                tight &= exact
        return Priced(routes, total if len(self.free) == len(self.searches) else None, tight)

    def _costs(self, prices: Prices) -> Iterable[dict[int, RouteCosts]]:
        """Group the free streams by what they pay: the receiver sets alike, and whatever the blocks charge each."""
        network = self.network
        rows = self.rows
        unit = self.structure.least_demand[:, None]
        common, own = rows.meeting.tree_costs(rows.master, prices)
        none = np.zeros((len(network.streams), 1))
        for_data = own - prices.get("carried", none).round(12).clip(max=0)
        for_use = 0.0 - prices.get("uses", none).round(12) / unit
        for_node = 0.0 - (prices.get("sent", none) + prices.get("forwards", none) / unit).round(12).clip(max=0)
        for_spare = rows.spare_prices(prices) / unit if rows.shares_budget else none
        if rows.cells_asked is not None:
            for_use = for_use - prices["cells_asked"].clip(max=0) * rows.cells_asked / unit
        if rows.links is not None:
            for_use = for_use + CLOSED * ~rows.links
        groups: dict[bytes, dict[int, RouteCosts]] = defaultdict(dict)
        for stream in sorted(self.free):
            search = self.searches[stream]
            link = (common.link + for_data[stream]) * search.scale + for_use[stream]
            if search.rows is not None:
                link += CLOSED * search.rows.barred
            variables = np.array([-prices[name].flat[cell] for name, cell, _ in search.shared]) / unit[stream]
            if isinstance(search, RetrySearch):
                variables = for_spare[stream]
            tree = common._replace(link=link.clip(min=0), node=common.node + for_node[stream])
            key = b"".join(each.tobytes() for each in (network.destination[stream], link, tree.node))
            groups[key][stream] = RouteCosts(tree, link.clip(max=0), variables)
        return groups.values()
