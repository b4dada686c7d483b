import networkx as nx
import pytest

from mhwn_dsl import check, import_network, load
from mhwn_dsl.cli import main
from report.surveys import gains, points


def test_tossim(imported, refused):
    text = "gain\t0\t1\t-64.71\ngain\t1\t0\t-66.5\nnoise\t0\t-105.0\t4.00\nnoise\t1\t-103.5\t4.00\n"
    assert gains(result := imported(text)) == {"0>1": -64.71, "1>0": -66.5}
    assert str(result.scenario.radio.noise) == "-103.5 dBm"
    assert str(imported(text, radio="802.15.4").scenario.radio.noise) == "-98 dBm"
    assert refused(text + "gain\t1\t2").startswith("f0:5: expected 'gain SRC DST DB'")


def test_graphml_and_networkx_agree(imported):
    graph = nx.Graph([("a", "b", {"rssi_dbm": -70.5}), ("b", "c", {"rssi_dbm": -80.0})])
    result = import_network(graph)
    assert gains(result) == {"a>b": -70.5, "b>a": -70.5, "b>c": -80, "c>b": -80}
    assert imported("\n".join(nx.generate_graphml(graph))).scenario == result.scenario


def test_a_graph_with_positions_or_only_edges():
    assert set(import_network(nx.path_graph(3)).scenario.network.link) == {(0, 1), (1, 0), (1, 2), (2, 1)}
    assert set(import_network(nx.path_graph(3, nx.DiGraph)).scenario.network.link) == {(0, 1), (1, 2)}
    graph = nx.Graph()
    graph.add_nodes_from([(1, {"pos": (0, 0)}), (2, {"pos": (9, 5)})])
    assert points(import_network(graph)) == {"1": (0, 0, 0), "2": (9, 5, 0)}


def test_path_loss_is_fitted_for_unmeasured_pairs(imported, refused):
    positions = "id,x,y\na,0,0\nb,1,0\nc,10,0\nd,100,0"
    measured = "from,to,gain\na,b,-30\na,c,-55\na,d,-80"
    network = imported(positions, measured).scenario.network
    assert network.gain[2, 3] == pytest.approx(1e-3 * 90**-2.5)
    assert "f1:5: no position for 'D'; is 'D' a slip for 'd'?" in refused(positions, measured + "\nb,D,-80")


def test_an_implausible_fit_keeps_the_radios_exponent(imported):
    result = imported("id,x,y\na,0,0\nb,1,0\nc,10,0\nd,30,0", "from,to,gain\na,b,-70\na,c,-60\na,d,-50")
    assert result.scenario.radio.path_loss.exponent == 3
    assert "implausible exponent" in result.warnings[0]


def test_unmeasured_pairs_interfere_but_are_no_links(imported):
    text = "from,to,rssi\na,b,-60\nb,a,-61\nc,b,-62"
    network = imported(text).scenario.network
    assert set(network.link) == {(0, 1), (1, 0), (2, 1)}
    assert network.gain[0, 2] == pytest.approx(10**-9.8)
    assert gains(imported(text, symmetric=True)) == {"a>b": -60, "b>a": -61, "c>b": -62, "b>c": -62}


ISLAND = "id,x,y\nfar,500,0\na,0,0\nb,30,0\nc,60,0"


def test_only_nodes_that_can_reach_the_sink_get_a_stream(imported):
    result = imported(ISLAND)
    assert [(stream.source, stream.destinations) for stream in result.scenario.streams] == [
        ("b", ("a",)),
        ("c", ("a",)),
    ]
    assert result.warnings == ("1 node cannot reach 'a' and got no stream: 'far'",)
    assert result.diagnosis.ok
    assert not result.diagnosis.connected


def test_a_named_source_keeps_its_stream_and_is_diagnosed(imported):
    diagnosis = imported(ISLAND, sinks=["a", "b"], sources=["far", "c"], reach=1).diagnosis
    assert diagnosis.stranded == ("far",)
    assert "the best link into that part of the network is 'far' -> 'c'" in str(diagnosis)


def test_check_knows_that_some_nodes_do_not_relay(imported):
    scenario = imported(ISLAND).scenario
    assert "in at most 2 hops" in str(check(scenario))
    nodes = [node.to_dict() | {"relay": False} for node in scenario.nodes]
    assert check(scenario.model_copy(update={"nodes": nodes})).stranded == ("c",)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sinks": "A"}, "--sink: there is no node 'A'; did you mean 'a'?"),
        ({"sinks": "far"}, "no node can reach 'far'"),
        ({"sinks": "a", "sources": "a"}, "is also a sink"),
        ({"sinks": "a", "reach": 2}, "--reach: 2 is not between 1 and"),
        ({"radio": "802.15.5"}, "did you mean '802.15.4'?"),
        ({"tx_power": "5"}, "--tx-power: 5 has no unit"),
        ({"statistic": "medain"}, "did you mean 'median'?"),
        ({"encoding": "klingon"}, "there is no encoding"),
    ],
)
def test_wrong_options(refused, options, message):
    assert message in refused(ISLAND, **options)


def test_a_radio_from_a_file(imported, refused, tmp_path):
    (radio := tmp_path / "radio.yaml").write_text("radio:\n  preset: 802.15.4\n  power: 40 dBm")
    assert imported(ISLAND, radio=radio).diagnosis.connected
    radio.write_text("preset: 802.15.4\npower: 40")
    assert "radio.yaml:2: power: 40 has no unit" in refused(ISLAND, radio=radio)


def test_the_preset_of_a_paper_is_named_as_such(imported):
    for radio in ("802.11a", {"preset": "802.11a", "power": "10 dBm"}):
        assert "far more sensitive than the standard" in imported(ISLAND, radio=radio).warnings[0]
    assert not imported(ISLAND, radio={"preset": "802.11a", "noise": "-85.5 dBm"}, sinks="a", sources="b").warnings


def test_a_checked_copy_of_the_scenario_is_the_same(imported):
    scenario = imported("id,x,y\na,0,0\nb,9,0\nc,0,9", "from,to,rssi,pdr\na,b,-60.5,0.9\nb,a,-61,1\nc,a,,0").scenario
    assert scenario.from_dict(scenario.to_dict()) == scenario


def test_the_command_plans_for_loss_on_half_a_trace(tmp_path, capsys):
    (trace := tmp_path / "trace.csv").write_text("time,from,to,rssi,pdr\n0,a,b,-60,1\n0,b,a,-60,0.2\n9,a,b,-80,1")
    options = ["--sink", "a", "--acks", "--reliability", "99.9%", "--min-pdr", "0.1", "--until", "50%"]
    assert main(["import", str(trace), *options, "-o", str(tmp_path / "site.json")]) == 0
    scenario = load(tmp_path / "site.json")
    assert (scenario.radio.acks, scenario.radio.min_pdr, scenario.streams[0].reliability) == (True, 0.1, 0.999)
    assert scenario.gains[0].gain.number == -60
    assert "at both ends, for its acks" in capsys.readouterr().out


@pytest.mark.parametrize("twin", ["GW", "gw.", "\uff47\uff57"])
def test_names_that_look_alike_are_warned_of(imported, twin):
    assert "look alike" in imported(f"from,to,rssi\na,gw,-70\nb,{twin},-70").warnings[0]
