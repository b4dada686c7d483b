"""The cheapest tree under costs on sets of links."""

import numpy as np
import pytest

import mhwn_dsl as mhwn
from mhwn_models import multicast
from mhwn_models.arrays import starts
from mhwn_models.kernels.routes.labelling import cheapest_path
from mhwn_models.pricing.route_search import RouteCosts, RouteSearch
from mhwn_models.pricing.tree_search import Cheapest, TreeSearch, costs_of
from truth import all_trees, tiny


def by_mip(search, costs):
    rewards = np.zeros(len(costs.link))
    route, cost, floor = RouteSearch(search.run, search, 0).by_mip(
        RouteCosts(costs, rewards, np.zeros(0)), mhwn.Clock()
    )
    return Cheapest(route.links, cost, floor, exact=cost == pytest.approx(floor))


@pytest.mark.sampled("0", "1")
@pytest.mark.parametrize("seed", range(4))
def test_tree_searches_agree_with_listing_all_trees(seed):
    scenario = tiny(seed, 7, streams=1, goals=3, reach=2 + seed % 2)
    random = np.random.default_rng(seed)
    net = scenario.network
    link_sets = []
    for node in range(7):
        links = np.flatnonzero(net.tail == node)
        for _ in range(4):
            link_sets.append((node, frozenset(random.choice(links, 3).tolist()), random.random()))

    def cost(links):
        return sum(price for _, link_set, price in link_sets if link_set & set(links))

    least = min(cost([net.link[link] for link in links]) for _, links in all_trees(net, 0))
    search = TreeSearch(multicast.run(scenario, {}))
    costs = costs_of(7, len(net.tail), link_sets)
    exact = [*search.fast(costs, [0]), by_mip(search, costs)]
    exact += [search.by_branching(costs, 0, 100.0, 10**6)] * (seed % 2)
    for found in exact:
        assert (cost(found.links), found.floor, found.exact) == (pytest.approx(least), pytest.approx(least), True)


def test_many_destinations_agree_with_the_mip():
    scenario = mhwn.generate("rates", 20, seed=1, case="a")
    random = np.random.default_rng(0)
    net = scenario.network
    link_sets = [
        (node, frozenset(random.choice(links, 6).tolist()), random.random())
        for node in range(20)
        if len(links := np.flatnonzero(net.tail == node))
        for _ in range(8)
    ]
    search = TreeSearch(multicast.run(scenario, {}))
    costs = costs_of(20, len(net.tail), link_sets)
    least = by_mip(search, costs).floor
    assert search.by_branching(costs, 0, 100.0, 10**6).floor == pytest.approx(least, abs=1e-5)
    assert 0 < search.by_branching(costs, 0, 100.0, 0).floor <= least + 1e-5


@pytest.mark.parametrize("seed", range(6))
def test_the_cheapest_path_within_knapsacks_agrees_with_listing_all_paths(seed):
    net = tiny(seed, 7, streams=1, goals=1).network
    random = np.random.default_rng(seed)
    cost = random.random(len(net.tail))
    weights = random.uniform(0, 0.6, (len(cost), 2))
    paths = [[net.link[link] for link in links] for _, links in all_trees(net, 0)]
    least = min((cost[path].sum() for path in paths if weights[path].sum(axis=0).max() <= 1), default=np.inf)
    graph = starts(net.tail, 7), net.head.copy(), cost, weights, int(net.source[0]), net.destination[0].copy()
    links, found = cheapest_path(*graph, 1000)
    assert found == pytest.approx(least)
    assert least == np.inf or cost[links].sum() == pytest.approx(least)
    assert cheapest_path(*graph, 3)[1] <= least + 1e-12
