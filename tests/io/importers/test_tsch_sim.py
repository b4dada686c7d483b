import json
import math

import pytest

from report.surveys import gains, points

ROOT = {"NAME": "root", "COUNT": 1}
SENSORS = {"NAME": "sensor", "COUNT": 2, "APP_PACKETS": {"TO_ID": 1}}
BY_CHANNEL = {"FROM_ID": 2, "TO_ID": 1, "LINK_QUALITY": {"15": 1, "20": 0.6, "25": 0.8}}
LINE = [{"ID": number, "X": x, "Y": 0} for number, x in enumerate([0, 40, 80], 1)]


def config(*types, **keys):
    return json.dumps({"NODE_TYPES": types or [ROOT, SENSORS]} | keys, indent=2)


def streams(result):
    return [(stream.source, *stream.destinations) for stream in result.scenario.streams]


def test_fixed_links_are_directed_and_need_no_positions(imported, links, ratios):
    connections = [
        {"FROM_ID": 2, "TO_ID": 1, "RSSI": -95, "LINK_QUALITY": 0.9},
        {"FROM_ID": 3, "TO_ID": 2, "LINK_QUALITY": {"15": 1, "20": 0.5, "25": 1, "26": 0.5, "11": 0}},
    ]
    result = imported(text := config(CONNECTIONS=connections))
    assert links(result) == {"2>1", "3>2"}
    assert gains(result) == {"2>1": -95, "3>2": -70}
    assert ratios(result) == {"2>1": 0.9, "3>2": 0.75}
    assert ratios(imported(text, channel=20))["3>2"] == 0.5
    assert streams(result) == [("2", "1"), ("3", "1")]


def test_without_connections_all_pairs_have_logistic_loss(imported, links, ratios):
    result = imported(config(POSITIONS=LINE, LOGLOSS_TRANSMIT_RANGE_M=80))
    assert links(result) == {"1>2", "2>1", "2>3", "3>2"}
    assert ratios(result)["1>2"] == pytest.approx(1 / (1 + math.exp(4 - 30 * math.log10(2))), abs=1e-6)


def test_types_have_their_own_connections_powers_and_roles(imported, links):
    sensors = SENSORS | {"START_ID": 7, "ROUTING_IS_LEAF": True, "TX_POWER_DBM": -10}
    sensors["CONNECTIONS"] = [{"TO_NODE_TYPE": "root", "LINK_MODEL": "UDGM"}]
    places = [{"ID": 1, "X": 0, "Y": 0}, {"ID": 7, "X": 50, "Y": 0}, {"ID": 8, "X": 0, "Y": 51}]
    result = imported(config(ROOT, sensors, POSITIONS=places))
    assert links(result) == {"7>1"}
    assert [(node.relay, node.power and node.power.number) for node in result.scenario.nodes][:2] == [
        (True, None),
        (False, -10),
    ]


@pytest.mark.parametrize(("layout", "steps"), [("Line", 3), ("Grid", math.sqrt(2)), ("Star", 1)])
def test_neighbours_in_a_layout_have_the_asked_quality(imported, ratios, layout, steps):
    result = imported(json.dumps({"POSITIONING_LAYOUT": layout, "POSITIONING_NUM_NODES": 4}))
    first, second, _, last = points(result).values()
    assert ratios(result)["1>2"] == 0.9
    assert math.dist(first, last) == pytest.approx(steps * math.dist(first, second))


def test_only_packet_sources_send(imported):
    forwarder = {"NAME": "forwarder", "COUNT": 1}
    assert streams(imported(config(ROOT, forwarder, SENSORS))) == [("3", "1"), ("4", "1")]
    assert streams(imported(config(ROOT | {"APP_PACKETS": {"TO_ID": 3}}, SENSORS))) == [
        ("1", "3"),
        ("2", "1"),
        ("3", "1"),
    ]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"TRACE_FILE": "site.k7"}, "takes its links from 'site.k7'; import that file"),
        ({"MAC_HOPPING_SEQUENCE": "4_4", "CONNECTIONS": [BY_CHANNEL]}, "MAC_HOPPING_SEQUENCE: '4_4' is not known"),
        ({"POSITIONING_LAYOUT": "Mesh"}, "import the positions.json"),
        ({"CONNECTIONS": [{"NODE_TYPE": "sensor", "LINK_MODEL": "PisterHack"}]}, "give --radio"),
        ({"CONNECTIONS": [{"NODE_TYPE": "sensors"}]}, "did you mean 'sensor'?"),
        ({"CONNECTIONS": [{"FROM_ID": 1, "TO_ID": 4}]}, "f0: TO_ID: there is no node 4"),
        ({"CONNECTIONS": [{"FROM_ID": 1, "TO_ID": 2, "LINK_QUALITY": 90}]}, "f0: LINK_QUALITY: 90 is not between"),
    ],
)
def test_what_cannot_be_read(refused, keys, message):
    assert message in refused(config(**keys))


@pytest.mark.parametrize(
    ("sequence", "ratio"), [("TSCH_HOPPING_SEQUENCE_2_2", 0.7), ([15, 15, 15, 20], 0.9), (None, 2.4 / 4)]
)
def test_only_the_channels_of_the_hopping_sequence_count(imported, ratios, sequence, ratio):
    assert ratios(imported(config(CONNECTIONS=[BY_CHANNEL], MAC_HOPPING_SEQUENCE=sequence))) == {"2>1": ratio}


def sender(name, packets=None, **settings):
    return {"NAME": name, "COUNT": 1, "APP_PACKETS": packets or {}} | settings


def test_a_period_is_that_of_the_packets_or_the_type_or_the_simulation(imported):
    fast = sender("fast", {"APP_PACKET_PERIOD_SEC": 5})
    result = imported(
        config(ROOT, sender("mute"), fast, sender("slow", APP_PACKET_PERIOD_SEC=20), APP_PACKET_PERIOD_SEC=0)
    )
    assert streams(result) == [("3", "1"), ("4", "1")]
    assert result.scenario.timing.period == {"3": 500, "4": 2000}
    assert "only assumed" in imported(config(APP_PACKET_PERIOD_SEC=0)).warnings[0]


def test_a_query_has_a_reply(imported):
    result = imported(config(ROOT, sender("asks", {"IS_QUERY": True}), sender("tells")))
    assert streams(result) == [("2", "1"), ("1", "2"), ("3", "1")]
    assert [stream.after for stream in result.scenario.streams] == [None, "2-1", None]
    assert set(result.scenario.timing.period.values()) == {6000}


def test_a_period_is_rounded_down_to_the_slots_of_the_simulation(imported):
    result = imported(text := config(APP_PACKET_PERIOD_SEC=1, MAC_SLOT_DURATION_US=15_000))
    assert (result.scenario.timing.slot_ms, result.scenario.timing.period["2"]) == (15, 66)
    assert "took 990 ms" in result.warnings[0]
    assert imported(text, slot="20 ms").scenario.timing.period["2"] == 50


def test_a_perfect_simulated_link_stays_one_beside_measured_ratios(imported, ratios):
    result = imported(config(CONNECTIONS=[{"FROM_ID": 2, "TO_ID": 1}]), "from,to,rssi,pdr\n3,2,-70,0.9")
    assert ratios(result) == {"2>1": 1, "3>2": 0.9}
