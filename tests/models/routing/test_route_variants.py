"""Seeded random variants of routes, against a list of every set of links that a stream could use."""

import itertools
import math
from collections import defaultdict

import networkx as nx
import numpy as np
import pytest

import mhwn_dsl as mhwn
from mhwn_models import Auto, multicast
from mhwn_models.algorithms.clique_relaxation import RelaxToCliques
from mhwn_models.algorithms.first_plan import FirstPlan
from mhwn_models.algorithms.stages import StagesOnTrees
from mhwn_models.columns.trees import tree_program
from mhwn_models.structure import Structure
from truth import TWO_MCS, Truth, tiny


class Variant:
    """Blocks on a tiny network, and the same rules as plain Python on sets of (tail, head)."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.to_one = bool(seed % 3)
        scenarios = (tiny(100 * seed + step, 5, goals=2 - self.to_one, volumes=(1, 2)) for step in itertools.count())
        self.scenario = next(each for each in scenarios if 10 <= len(each.network.tail) <= 12)
        self.net = self.scenario.network
        self.blocks = []
        self.tests = [self.connects]  # of a stream's links
        self.marks = []  # what the linking rows see of a stream's links
        self.linking = []  # add rows to the truth
        self.factor = np.ones(len(self.net.tail))
        self.merged = False
        self.drawn = [
            random.choice([self.built_in, self.own_flows, *[self.own_paths, self.two_paths] * self.to_one]),
            random.choice([self.built_in, self.repeated, self.weighted, self.aggregated]),
            random.choice([self.built_in, self.hops, self.depth, self.visit, self.barred]),
            random.choice([self.built_in, self.long_routes, self.same_link, self.sites, self.same_hops]),
        ]
        for rule in self.drawn:
            rule()

    def add(self, function, name=None):
        self.blocks.append(mhwn.frame_block(name=name)(function))

    def distances(self, stream, links):
        graph = nx.DiGraph(list(links))
        graph.add_node(source := self.net.source[stream])
        reached = nx.single_source_shortest_path_length(graph, source)
        return [reached.get(goal, math.inf) for goal in np.flatnonzero(self.net.destination[stream])]

    def connects(self, stream, links):
        return max(self.distances(stream, links)) < math.inf

    def balances(self, stream, links, paths):
        wanted = paths * ((np.arange(5) == self.net.source[stream]) * 1 - self.net.destination[stream])
        return all(sum((tail == node) - (head == node) for tail, head in links) == wanted[node] for node in range(5))

    def built_in(self):
        pass

    def own_flows(self):
        def own_flows(frame):
            goal = frame.is_destination.rename(node="other") * 1.0
            flow = frame.variable("flow", ["stream", goal.get_index("other"), "link"])
            supply = goal * (frame.is_source * 1.0 - frame.array(np.eye(5), "node", "other"))
            yield frame.entering(flow) - frame.leaving(flow) == -supply
            yield 2 * flow <= 2 * frame.uses

        self.add(own_flows, "flow_trees")

    def own_paths(self, paths=1):
        def own_paths(frame):
            ends = frame.is_source * 1 - frame.is_destination
            return frame.leaving(frame.uses) - frame.entering(frame.uses) == paths * ends

        self.add(own_paths, "flow_trees" if paths == 1 else None)
        self.tests.append(lambda stream, links: self.balances(stream, links, paths))

    def two_paths(self):
        self.own_paths(2)

    def repeated(self, factors=(2,)):
        self.factor = self.random.choice(factors, len(self.net.tail))
        self.add(
            lambda frame: frame.volume * frame.array(self.factor, "link") * frame.uses <= frame.carried, "coverage"
        )

    def weighted(self):
        self.repeated((1, 1, 2, 3))

    def aggregated(self):
        self.merged = True
        self.add(lambda frame: frame.carried.sum("stream") >= frame.uses, "coverage")

    def hops(self):
        most = int(self.random.integers(2, 5))
        self.add(lambda frame: frame.uses.sum("link") <= most, "hops")
        self.tests.append(lambda _, links: len(links) <= most)

    def depth(self):
        if self.drawn[0] != self.own_paths:
            self.add(lambda frame: frame.flow.sum("link") <= 2, "depth")
            self.tests.append(lambda stream, links: max(self.distances(stream, links)) <= 2)

    def visit(self):
        node = int(self.random.integers(5))
        self.add(lambda frame: frame.entering(frame.uses).isel(node=node, stream=0) >= 1, "visit")
        self.tests.append(lambda stream, links: stream > 0 or any(head == node for _, head in links))

    def barred(self):
        link = int(self.random.integers(len(self.net.tail)))
        self.add(lambda frame: frame.uses.isel(link=link) <= 0, "barred")
        self.tests.append(lambda _, links: list(self.net.link)[link] not in links)

    def long_routes(self):
        def long_routes(frame):
            is_long = frame.variable("is_long", "stream", binary=True)
            yield frame.uses.sum("link") <= 2 + 12 * is_long
            yield is_long.sum() <= 1

        self.add(long_routes)
        self.link(lambda _, links: len(links) > 2, (1, 1), upper=1)

    def same_link(self):
        link = int(self.random.integers(len(self.net.tail)))
        self.add(lambda frame: frame.uses.isel(link=link, stream=0) == frame.uses.isel(link=link, stream=1), "same")
        self.link(lambda _, links: list(self.net.link)[link] in links, (1, -1), lower=0, upper=0)

    def same_hops(self):
        def same_hops(frame):
            count = frame.variable("count", "stream", upper=12, integer=True)
            yield count == frame.uses.sum("link")
            yield count.isel(stream=0) == count.isel(stream=1)

        self.add(same_hops)
        self.link(lambda _, links: len(links), (1, -1), lower=0, upper=0)

    def sites(self):
        def sites(frame):
            built = frame.variable("built", "node", binary=True)
            yield frame.leaving(frame.uses) <= 4 * (built + frame.is_source)
            yield built.sum() <= 2

        def relays(stream, links):
            return frozenset(tail for tail, _ in links) - {self.net.source[stream]}

        def rows(truth):
            built = [truth.column() for _ in range(5)]
            truth.row(dict.fromkeys(built, 1), upper=2)
            for (stream, links), column in truth.picks.items():
                for node in relays(stream, links):
                    truth.row({column: 1, built[node]: -1}, upper=0)

        self.add(sites)
        self.marks.append(relays)
        self.linking.append(rows)

    def link(self, mark, signs, **limits):
        def rows(truth):
            truth.row({column: signs[key[0]] * mark(*key) for key, column in truth.picks.items()}, **limits)

        self.marks.append(mark)
        self.linking.append(rows)

    def routes(self, stream):
        """The allowed sets of links, less those that hold another one which the linking rows see alike."""
        usable = [link for link in self.net.link if self.net.may_send[stream, link[0]]]
        kept = defaultdict(list)
        for size in range(len(usable) + 1):
            for links in map(frozenset, itertools.combinations(usable, size)):
                alike = kept[tuple(mark(stream, links) for mark in self.marks)]
                if not any(other <= links for other in alike) and all(t(stream, links) for t in self.tests[::-1]):
                    alike.append(links)
        return list(itertools.chain(*kept.values()))


class RouteTruth(Truth):
    def __init__(self, variant):
        self.variant = variant
        self.picks = {}
        self.heard = defaultdict(dict)
        super().__init__(variant.scenario, [variant.routes(stream) for stream in range(2)])
        for rows in variant.linking:
            rows(self)

    def _route(self, routes, whole, split):
        carried = defaultdict(dict)
        for stream, listed in enumerate(routes):
            columns = {(stream, links): self.column() for links in listed}
            self.picks |= columns
            self.row(dict.fromkeys(columns.values(), 1), 1, 1)
            for (_, links), column in columns.items():
                for link in links:
                    amount = self.net.volume[stream] * self.variant.factor[self.net.link[link]]
                    carried[(stream, 0), link][column] = -amount
        if not self.variant.merged:
            return dict(carried)
        heard = {link: self.column() for link in self.net.link}
        for (_, link), terms in carried.items():
            self.row(dict.fromkeys(terms, 1) | {heard[link]: -1}, upper=0)
        return {((0, 0), link): {column: -1} for link, column in heard.items()}


@pytest.mark.sampled("0", "2", "3")
@pytest.mark.parametrize("seed", range(60))
def test_a_random_variant_of_routes_agrees_with_brute_force(seed):
    variant = Variant(seed)
    model = multicast.with_blocks(*variant.blocks)
    method = Auto(most_routed=0) if seed % 4 == 1 else "auto"  # which starts as on a large network
    if (optimum := RouteTruth(variant).least()) is None:
        with pytest.raises(mhwn.InfeasibleError):
            model.solve(variant.scenario, method=method)
        return
    plan = model.solve(variant.scenario, method=method)
    assert (plan.objective, plan.bound) == (optimum, optimum), [rule.__name__ for rule in variant.drawn]


@pytest.mark.sampled("3")
@pytest.mark.parametrize("seed", range(60))
def test_cliques_alone_enclose_the_optimum_of_a_random_variant(seed):
    variant = Variant(seed)
    run = multicast.with_blocks(*variant.blocks).run(variant.scenario, {})
    optimum = RouteTruth(variant).least() or math.inf
    try:
        assert RelaxToCliques().search(run)
    except mhwn.InfeasibleError:
        assert optimum == math.inf
    assert 1 <= run.tracker.bound <= optimum <= run.tracker.objective <= 2 * optimum


def structure_of(*rules):
    variant = Variant(1)
    variant.blocks = []
    for rule in rules:
        getattr(variant, rule)()
    return variant, Structure.of(multicast.with_blocks(*variant.blocks).run(variant.scenario, {}).problem)


def test_the_demand_and_the_flows_are_read_from_the_rows():
    variant, structure = structure_of("own_flows", "weighted")
    usable = variant.net.may_send[:, variant.net.tail]
    assert (structure.demand == np.outer(variant.net.volume, variant.factor))[usable].all()
    assert structure.connects_destinations


def test_rows_of_one_stream_are_its_subproblem_and_others_stay_in_the_master():
    _, structure = structure_of("hops", "long_routes")
    assert structure.subproblems.variables == ["uses", "is_long"]
    assert structure.linking.blocks_of(np.flatnonzero(np.diff(structure.linking.matrices.matrix.indptr))) == (
        "long_routes",
    )
    assert structure.subproblems.of(1).shared == [("is_long", 1, len(structure.network.tail))]


def test_the_master_over_routes_keeps_the_rows_of_a_static_mcs():
    problem = multicast.run(tiny(1, mcs=TWO_MCS), {"mcs": "static"}).problem
    assert "static_mcs" in tree_program(problem).owners.values()


def test_flows_that_need_no_link_in_use_connect_nothing():
    @mhwn.frame_block(name="flow_trees")
    def untied(frame):
        flow = frame.variable("flow", ["stream", "link"])
        yield frame.leaving(flow) - frame.entering(flow) == frame.is_source * 1 - frame.is_destination
        yield flow <= 1 + frame.uses

    assert not Structure.of(multicast.with_blocks(untied).run(tiny(1, goals=1), {}).problem).connects_destinations


def test_merged_readings_on_many_nodes_get_a_short_frame_from_few_terms():
    @mhwn.frame_block(name="coverage")
    def merged(frame):
        return frame.carried.sum("stream") >= frame.uses

    site = mhwn.generate("sensors", 50, seed=1, sources=49, destinations=1)
    problem = multicast.with_blocks(merged).run(site, {}).problem
    assert problem.checked().matrices.matrix.nnz < 4 * 49 * len(site.network.tail)
    plan = multicast.with_blocks(merged).solve(site, callback=lambda now: (now.objective or 99) <= 12)
    assert plan.objective <= 12
    assert plan.run["stopped"] == "callback"


def test_a_few_relay_sites_at_a_time_are_exchanged_for_better_ones():
    @mhwn.frame_block
    def sites(frame):
        built = frame.variable("built", "node", binary=True)
        yield frame.leaving(frame.uses) <= built + frame.is_source
        yield built.sum() <= 2

    # One relay can serve both streams in four slots. With one each, far apart, two slots are enough.
    pairs = [("a", "m"), ("m", "b"), ("c", "m"), ("m", "d"), ("a", "p"), ("p", "b"), ("c", "q"), ("q", "d")]
    site = mhwn.Scenario(
        radio={"preset": "sensors", "path_loss": None},
        nodes=[{"id": name} for name in "abcdmpq"],
        gains=[
            {"from": tail, "to": head, "gain": "-80 dB" if "m" in (tail, head) else "-85 dB"} for tail, head in pairs
        ],
        streams=[{"id": ends, "source": ends[0], "destinations": [ends[1]]} for ends in ("ab", "cd")],
    )
    model = multicast.with_blocks(sites)
    assert model.solve(site, method=FirstPlan()).objective == 4
    assert model.solve(site, method=mhwn.Then(FirstPlan(), StagesOnTrees())).objective == 2


def test_a_stream_is_split_where_a_block_allows_no_single_tree():
    @mhwn.frame_block
    def half_each(frame):
        return frame.sent.sel(node=["b", "c"]).sum("stream") <= 2

    site = mhwn.Scenario(
        radio={"preset": "sensors", "path_loss": None},
        nodes=[{"id": name} for name in "abcd"],
        gains=[{"from": tail, "to": head, "gain": "-90 dB"} for tail, head in ("ab", "ac", "bd", "cd")],
        streams=[{"id": "s", "source": "a", "destinations": ["d"], "volume": 4}],
    )
    plan = multicast.with_blocks(half_each).solve(site, routing="split")
    assert (plan.objective, plan.status, len(plan.routes["s"])) == (4, "optimal", 4)
