import math
import random

import pytest

from report.surveys import gains, points

OLD_MOTE = """<mote><interface_config>Position<x>{1}</x><y>2</y><z>1</z></interface_config>
<interface_config>ID<id>{0}</id></interface_config></mote>"""
NEW_MOTE = """<motetype><commands>touch ran</commands><mote><interface_config><pos x="{1}" y="2" z="1"/>
</interface_config><interface_config><id>{0}</id></interface_config></mote></motetype>"""


def simulation(medium, places, mote=OLD_MOTE):
    motes = "".join(mote.format(number, x) for number, x in enumerate(places, 1))
    medium = f"<radiomedium>\n org.contikios.cooja.radiomediums.{medium}</radiomedium>"
    return f"<simconf><simulation>{medium}{motes}</simulation><plugin><mote>0</mote></plugin></simconf>"


def settings(**values):
    return "".join(f"<{key}>{value}</{key}>" for key, value in values.items())


def edge(source, radio, **values):
    return f"<edge><source>{source}</source><dest>DGRMDestinationRadio{settings(radio=radio, **values)}</dest></edge>"


@pytest.mark.parametrize("mote", [OLD_MOTE, NEW_MOTE], ids=["old", "new"])
def test_a_unit_disk_keeps_its_range_and_runs_nothing(imported, links, tmp_path, mote):
    result = imported(simulation("UDGM" + settings(transmitting_range=70), [0, 70, 140.5], mote))
    assert points(result) == {"1": (0, 2, 1), "2": (70, 2, 1), "3": (140.5, 2, 1)}
    assert links(result) == {"1>2", "2>1"}
    assert [path.name for path in tmp_path.iterdir()] == ["f0"]


def test_any_sender_within_the_interference_range_spoils_a_frame(imported):
    network = imported(simulation("UDGM", [0, 1, 99, 101])).scenario.network
    sinr = network.gain[1, 0] / (network.gain[2:, 0] + network.noise / network.max_power)
    assert (sinr >= network.threshold[0]).tolist() == [False, True]


@pytest.mark.parametrize(("medium", "ratio"), [("UDGM", 0.9 * (1 - 0.25 * 0.4)), ("UDGMConstantLoss", 0.9 * 0.6)])
def test_the_losses_of_a_unit_disk(imported, ratios, medium, ratio):
    text = simulation(medium + settings(success_ratio_tx=0.9, success_ratio_rx=0.6), [0, 25])
    assert ratios(imported(text))["1>2"] == pytest.approx(ratio)


def test_the_range_of_a_logistic_medium_is_where_nothing_arrives(imported, links, ratios):
    text = simulation("LogisticLoss" + settings(transmitting_range=50), [0, 22, 44, 95])
    result = imported(text, sinks="1")
    assert links(result) == {"1>2", "2>1", "2>3", "3>2"}
    assert links(imported(text, min_pdr=0)) == links(result) | {"1>3", "3>1"}
    level = -100 - 30 * math.log10(22 / 50)
    draw = random.Random(0)
    arrived = sum(1 / (1 + math.exp(-92 - draw.gauss(level, 3))) for _ in range(20_000))
    assert ratios(result)["1>2"] == pytest.approx(arrived / 20_000, abs=0.01)
    assert gains(result)["1>2"] == round(level, 2)


def test_a_directed_graph_has_its_own_edges(imported, links, ratios):
    edges = edge(2, 1, signal=-99, ratio=0.9) + edge(3, 2) + edge(1, 3, ratio=0, signal=-60)
    for radio in (None, "sensors"):
        result = imported(simulation("DirectedGraphMedium" + edges, [0, 1, 2]), sinks="1", radio=radio)
        assert links(result) == {"2>1", "3>2"}
        assert gains(result) == {"2>1": -99, "3>2": -10, "1>3": -60}
        assert ratios(result)["2>1"] == 0.9


def test_an_edge_may_hold_for_one_channel(imported, ratios):
    edges = edge(1, 2, channel=11, ratio=0.8) + edge(2, 1, ratio=0.7, channel=-1) + edge(3, 1, channel=12)
    text = simulation("DirectedGraphMedium" + edges, [0, 1, 2])
    assert ratios(imported(text)) == {"1>2": 0.4, "2>1": 0.7, "3>1": 0.5}
    assert ratios(imported(text, channel=11)) == {"1>2": 0.8, "2>1": 0.7}


def test_the_levels_of_an_edge_may_differ_between_channels(imported):
    edges = edge(2, 1, channel=11, signal=-60) + edge(2, 1, channel=12, signal=-70)
    (gain,) = imported(simulation("DirectedGraphMedium" + edges, [0, 1])).scenario.gains
    assert (gain.weakest.number, gain.gain.number, gain.strongest.number) == (-70, -65, -60)


def test_the_ray_tracer_without_obstacles_is_free_space(imported, links, ratios):
    edge_of_range = 10 ** (90 / 20) * 0.125 / (4 * math.pi)  # where Friis's equation loses 90 dB at 2.4 GHz
    result = imported(simulation('MRM<snr_threshold value="10.0"/><obstacles/>', [0, 100, edge_of_range + 2]))
    assert links(result) == {"1>2", "2>1", "2>3", "3>2"}
    assert ratios(result)["1>3"] == pytest.approx(0.49, abs=0.01)


@pytest.mark.parametrize(
    ("medium", "message"),
    [
        ("SilentRadioMedium", "SilentRadioMedium carries no packets; give --radio"),
        ("MRM<obstacles><obst>1;1;2;2</obst></obstacles>", "MRM traces rays around obstacles"),
        ("OwnMedium", "OwnMedium is none of Cooja's own"),
    ],
)
def test_a_medium_that_is_not_read_needs_a_radio(imported, refused, links, medium, message):
    assert message in refused(text := simulation(medium, [0, 20]))
    assert links(imported(text, radio="802.15.4")) == {"1>2", "2>1"}


@pytest.mark.parametrize(
    ("medium", "message"),
    [
        ("UDGM" + settings(success_ratio_rx=80), "f0: radio medium: success_ratio_rx: 80 is not between 0 and 1"),
        ("UDGM" + settings(transmitting_range="far"), "transmitting_range: expected a number"),
        ("DirectedGraphMedium" + edge(1, 9), "edge 1 ends at '9', which is no mote"),
        ("DirectedGraphMedium", "no node can reach"),
        ("UDGMConstantLoss" + settings(success_ratio_rx=0.3), "--min-pdr"),
    ],
)
def test_a_wrong_medium(refused, medium, message):
    assert message in refused(simulation(medium, [0, 20]))
