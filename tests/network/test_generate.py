import math

import networkx as nx
import pytest

from mhwn_dsl.errors import InputError
from mhwn_dsl.network import FAMILIES, fixed_trees, generate


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("nodes", [2, 3, 4, 7, 70, 1000])
def test_every_stream_can_be_delivered(family, nodes):
    network = generate(family, nodes, seed=nodes).network
    graph = nx.DiGraph([link for link in network.link if network.relay[link[0]]])
    assert len(network.nodes) == nodes
    assert network.relay[network.source].all()
    assert nx.is_strongly_connected(graph.subgraph(network.relay.nonzero()[0].tolist()))
    assert len(nx.descendants(graph, network.source[0])) == nodes - 1


@pytest.mark.parametrize(
    ("family", "nodes", "side", "sources", "destinations", "sinks"),
    [
        ("sensors", 20, 163, 8, 3, 0),
        ("sensors", 30, 199.5, 12, 5, 0),
        ("sensors", 60, 282, 24, 9, 0),
        ("gather", 36, 235, 12, 6, 6),
        ("rates", 18, 220, 2, 10, 10),
        ("rates", 24, 250, 4, 16, 16),
        ("rates", 30, 280, 6, 22, 22),
        ("mesh", 25, 1000, 14, 1, 0),
    ],
)
def test_families_match_the_studies(family, nodes, side, sources, destinations, sinks):
    network = generate(family, nodes).network
    assert 0.8 * side < network.position.max() <= side
    assert network.destination.sum(axis=1).tolist() == [destinations] * sources
    assert (~network.relay).sum() == sinks


@pytest.mark.parametrize("family", ["sensors", "gather", "rates", "mesh", "gateways", "plant"])
def test_the_seed_decides(family):
    assert generate(family, seed=1) == generate(family, seed=1) != generate(family, seed=2)


@pytest.mark.parametrize(("nodes", "sources", "gateways"), [(2, None, 1), (21, None, 3), (42, 8, 8), (300, 2, 2)])
def test_gateways_feed_every_router_along_the_shortest_forest(nodes, sources, gateways):
    built = generate("gateways", nodes, seed=3, sources=sources)
    network = built.network
    assert (built.traffic, network.rate.max()) == ("fluid", 54)
    assert (network.position % 25 == 0).all()
    assert network.destination.nonzero()[1].tolist() == list(range(gateways, nodes))
    assert network.source.max() < gateways
    # With the gateways joined for free, growing over the strongest links is Prim's algorithm.
    lengths = {link: math.dist(*network.position[list(link)]) for link in network.link}
    graph = nx.Graph([(*link, {"weight": length}) for link, length in lengths.items()])
    nx.add_path(graph, range(gateways), weight=0)
    forest = {(network.index[tail], network.index[head]) for stream in built.streams for tail, head in stream.tree}
    assert sum(map(lengths.get, forest)) == pytest.approx(nx.minimum_spanning_tree(graph).size("weight"))


@pytest.mark.parametrize(("nodes", "sources", "wired"), [(None, None, 3), (40, 1, 1), (150, 5, 5)])
def test_a_plant_has_every_kind_of_periodic_stream(nodes, sources, wired):
    plant = generate("plant", nodes, sources=sources)
    timing = plant.timing
    assert len(plant.backbone) == wired
    assert {stream.source for stream in plant.streams} == {node.id for node in plant.nodes[wired:]} | {"ap1"}
    assert set(timing.period.values()) >= {100, 200, 400}
    assert all(timing.deadline[name] <= period for name, period in timing.period.items())
    assert timing.release
    assert timing.reserved == ((100, 0),)
    assert any(stream.after for stream in plant.streams)
    assert any(stream.paths == 2 for stream in plant.streams)
    assert 0.7 <= plant.network.chance[plant.network.tail, plant.network.head].min() < 0.8


@pytest.mark.parametrize("nodes", [3, 4, 6, 12, 30])
def test_a_plant_asks_for_two_paths_only_where_they_exist(nodes):
    asked = 0
    for seed in range(20):
        plant = generate("plant", nodes, seed)
        names = plant.network.nodes
        graph = nx.Graph((names[tail], names[head]) for tail, head in plant.network.link)
        # Both paths may end at one access point, so each has two wires.
        graph.add_edges_from((name, wire) for name in plant.backbone for wire in (1, 2))
        graph.add_edges_from([(1, "backbone"), (2, "backbone")])
        for source in (stream.source for stream in plant.streams if stream.paths == 2):
            cuts = (nx.restricted_view(graph, [name], []) for name in names if name not in (source, *plant.backbone))
            assert all(nx.has_path(cut, source, "backbone") for cut in cuts)
            assert nx.edge_connectivity(graph, source, "backbone") >= 2
            asked += 1
    assert asked


def test_the_four_cases_share_one_layout():
    a, *others = (generate("rates", seed=5, case=case) for case in "abcD")
    assert all(other.nodes == a.nodes and other.radio != a.radio for other in others)


def test_options_take_effect():
    built = generate("line", 4, sources=2, destinations=2, volume=3, spacing=10, radio="802.15.4", case=None)
    assert [node.x for node in built.nodes] == [0, 10, 20, 30]
    assert [(each.source, each.destinations, each.volume) for each in built.streams] == [
        ("n1", ("n3", "n4"), 3),
        ("n2", ("n3", "n4"), 3),
    ]
    assert built.network.max_power == 1


@pytest.mark.parametrize(
    ("family", "options", "message"),
    [
        ("sensor", {}, "did you mean 'sensors'"),
        ("sensors", {"spacing": 5}, "spacing does not apply to sensors"),
        ("sensors", {"nodes": 1}, "nodes: 1 is out of range"),
        ("sensors", {"sources": 0}, "sources: 0 is out of range"),
        ("sensors", {"sources": 19}, "do not fit in 20 nodes"),
        ("sensors", {"volume": 0.5}, "whole number of packets"),
        ("rates", {"case": "e"}, "use one of a, b, c, d"),
        ("mesh", {"radio": "802.15"}, "did you mean '802.15.4'"),
        ("gateways", {"nodes": 4, "sources": 4}, "leave none of the 4 nodes to serve"),
        ("gateways", {"volume": 2}, "volume does not apply to gateways"),
        ("plant", {"nodes": 3, "sources": 3}, "leave none of the 3 nodes as a device"),
        ("grid", {"spacing": 67}, "to 66.8 m"),
    ],
)
def test_bad_options(family, options, message):
    with pytest.raises(InputError, match=message):
        generate(family, **options)


def test_the_thresholds_of_rates_can_be_read_as_plain_ratios():
    assert generate("rates", thresholds="ratios").network.threshold.tolist() == pytest.approx([6.5, 12.8, 16.2])
    assert all(fixed_trees(generate("rates", 30, seed, case="a", thresholds="ratios")).any() for seed in range(3))
