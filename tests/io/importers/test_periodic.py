"""Device lists and tables of streams with periodic traffic, and headings that the user explains."""

import json

import networkx as nx
import pytest

import mhwn_dsl as mhwn
from mhwn_dsl.cli import main
from report.surveys import gains

# Each access point hears only the device beside it.
DEVICES = """Tag,Device,EUI-64,Role,X,Y,Period (s),Deadline (ms),Paths
AP1,radio,00-12-4B-00-00-00-00-01,Access Point,0,0,,,
AP2,radio,00-12-4B-00-00-00-00-02,Access Point,200,0,,,
FT1,meter,00-12-4B-00-00-00-00-03,Field device,20,0,0.5,300,2
FT2,meter,00-12-4B-00-00-00-00-04,Field device,180,0,4,,
FV1,valve,00-12-4B-00-00-00-00-05,Field device,10,10,,,
"""
LINKS = "from,to,rssi\na,gw,-70\ngw,a,-70"


def one_device(heading, cell):
    return f'Tag,Role,"{heading}"\ngw,gateway,\na,sensor,"{cell}"'


def test_a_device_list_gives_streams_addresses_and_the_backbone(imported):
    result = imported(DEVICES)
    site = result.scenario
    assert site.backbone == ("AP1", "AP2")
    assert [(each.source, *each.destinations, each.paths) for each in site.streams] == [
        ("FT1", "AP1", 2),
        ("FT2", "AP1", 1),
    ]
    assert (site.timing.period, site.timing.deadline) == ({"FT1": 50, "FT2": 400}, {"FT1": 30, "FT2": 400})
    assert site.nodes[2].address == "00:12:4b:00:00:00:00:03"
    assert "without a stream to the sinks: 'FV1'" in " ".join(result.notes)
    assert (result.warnings, result.diagnosis.ok, result.diagnosis.connected) == ((), True, True)


def test_options_fill_only_the_gaps(imported):
    timing = imported(DEVICES, slot="20ms", period="2s", deadline=60, reserve="1s").scenario.timing
    assert timing.reserved == ((50, 0),)
    assert timing.period == {"FT1": 25, "FT2": 200, "FV1": 100}
    assert timing.deadline == {"FT1": 15, "FT2": 60, "FV1": 60}


def test_a_table_of_streams_adds_loops_to_a_device_list(imported):
    site = imported("Stream,From,To,After,Deadline (s)\nloop,AP2,FV1,FT2,1", DEVICES, period="1s").scenario
    assert site.timing.period == {"FT1": 50, "FT2": 400, "loop": 400}
    assert (site.streams[-1].after, site.timing.deadline["loop"]) == ("FT2", 100)


def test_a_device_with_a_period_keeps_its_stream_even_out_of_reach(imported):
    result = imported(DEVICES.replace("180,0", "100,0"), period="1s")
    assert result.diagnosis.stranded == ("FT2",)
    assert "stream 'FT2' cannot reach" in str(result.diagnosis)


def test_the_backbone_is_for_periodic_traffic_and_can_be_named(imported):
    text = "id,x,y,role\ngw,0,0,gateway\nap,200,0,access point\na,20,0,\nb,180,0,"
    assert imported(text).scenario.backbone == ()
    periodic = imported(text, period=100).scenario
    assert (periodic.backbone, periodic.network.streams) == (("gw", "ap"), ("a", "b"))
    assert imported(text, period=100, backbone="gw").scenario.network.streams == ("a",)
    bare = "id,x,y\np,0,0\nq,200,0\nb,180,0"
    assert imported(bare, period=100, backbone=["p", "q"]).scenario.streams[0].destinations == ("p",)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Period (s)", "2"),
        ("PERIOD [sec]", "2.0"),
        ("period_ms", "2000"),
        ("PeriodMs", "2000"),
        ("Period / s", "2"),
        ("Period in seconds", "2"),
        ("Period (\u00b5s)", "2e6"),
        ("Period (slots)", "200"),
        ("Periods", "2 s"),
        ("Period (ms)", "2 seconds"),
        ("Update rate (s)", "2"),
        ("Update rate (Hz)", "0.5"),
        ("Publish interval, s", "2"),
    ],
)
def test_spellings_of_a_period(imported, heading, cell):
    assert imported(one_device(heading, cell), LINKS, slot="10 ms").scenario.timing.period == {"a": 200}


@pytest.mark.parametrize("heading", ["Paths", "No. of paths", "# paths", "num_paths", "Disjoint paths"])
def test_spellings_of_the_paths(imported, heading):
    assert imported(one_device(heading, 2), LINKS, period="1s").scenario.streams[0].paths == 2


@pytest.mark.parametrize("heading", ["EUI-64", "eui64", "MAC", "IEEE address", "Address"])
def test_a_survey_may_name_the_devices_by_their_addresses(imported, heading):
    survey = "from,to,rssi\n00124b0000000007,gw,-70\n00:12:4B:00:00:00:00:07,gw,-72\ngw,a,-60"
    result = imported(survey, one_device(heading, "00-12-4b-00-00-00-00-07"), sources="00124B0000000007")
    assert gains(result) == {"a>gw": -71, "gw>a": -60}
    assert {node.id: node.address for node in result.scenario.nodes} == {"a": "00:12:4b:00:00:00:00:07", "gw": None}


def test_a_street_address_is_not_used(imported):
    assert "Columns not used: 'Address'" in imported(one_device("Address", "1 Mill Lane"), LINKS).notes[0]


@pytest.mark.parametrize(
    ("heading", "cell", "options", "message"),
    [
        ("Period", "2", {"slot": "10ms"}, "f0:1: column 'Period': 2 has no unit"),
        ("Deadlines", "2", {"period": "1s"}, "column 'Deadlines': 2 has no unit"),
        ("Period (kg)", "2", {}, "f0:3: column 'Period (kg)': 2 kg is no period"),
        ("Period (ms)", "1,000", {}, "could mean 1.000 or 1000"),
        ("Period (ms)", "125", {}, "f0:3: period: 125 ms is not a whole number of slots"),
        ("Period (s)", "0", {}, "f0:3: period: 0 s is zero"),
        ("deadline_ns", "500", {}, "0.5 us is shorter than one slot"),
        ("Scan (s)", "2", {"period": "1s"}, '--column "Scan (s)=period"'),
        ("Latency (ms)", "200", {"period": "1s"}, '--column "Latency (ms)=deadline"'),
        ("Redundant paths", "1", {"period": "1s"}, '--column "Redundant paths=paths"'),
        ("Paths", "yes", {}, "column 'Paths': expected a number"),
        ("EUI-64", "1.24E+13", {}, "f0:3: column 'EUI-64': '1.24E+13' is no EUI-64"),
        ("Period (s)", "2", {"radio": "sensors"}, "add an option such as --slot 10ms"),
        ("Note", "", {"slot": "10"}, "--slot: 10 has no unit"),
        ("Note", "", {"slot": "0ms"}, "--slot: 0 ms is no duration"),
        ("Note", "", {"period": "15ms"}, "--period: 15 ms is not a whole number of slots"),
        ("Note", "", {"reserve": "15ms"}, "--reserve: 15 ms is not a whole number of slots"),
        ("Note", "", {"backbone": "gx"}, "--backbone: there is no node 'gx'"),
        ("Note", "", {"columns": ["Note"]}, "names no heading"),
        ("Note", "", {"columns": ["Note=perod"]}, "did you mean 'period'"),
        ("Note", "", {"columns": {"Nose": "ignore"}}, "no table has a column 'Nose'"),
    ],
)
def test_what_is_wrong_or_in_doubt_is_refused_by_name(refused, heading, cell, options, message):
    assert message in refused(one_device(heading, cell), LINKS, **options)


def test_a_repeated_address_names_both_nodes(refused):
    assert "f0:5: address: 00:12:4b:00:00:00:00:03 is already the address of 'FT1'" in refused(
        DEVICES.replace("00-04", "00-03")
    )


def test_a_sum_is_no_device(refused):
    assert "f0:4: 'Total' looks like a sum" in refused(one_device("Period (s)", 2) + "\nTotal,,2", LINKS)


def test_a_surveyed_node_that_the_device_list_lacks_is_named(imported):
    assert "'b' may relay, but" in imported(one_device("Period (s)", 2), LINKS + "\nb,a,-70\na,b,-70").warnings[0]


def test_what_no_stream_took_is_named(imported):
    assert "the times of 'FT2' were not used" in imported(DEVICES, sources="FT1").warnings[0]
    assert "no period for 'FV1'" in imported(DEVICES, sources=["FT1", "FT2", "FV1"]).warnings[0]
    assert "periods were not used" in imported(LINKS, "from,to,volume,period (s)\na,gw,3,1").warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        "From,To,RSL (dBm)\na,gw,-70.5",
        "From;To;RSL (dBm)\na;gw;-70,5",
        "From,To,RSL (dBm),PDR\na,gw,-70.5,0.9",
        "From,To,RSL (dBm)\na,gw,-70\nFrom,To,RSL (dBm)\na,gw,-71",
    ],
)
def test_a_refusal_shows_the_option_that_reads_the_file(imported, refused, text):
    message = refused(text)
    assert "'From', 'To', 'RSL (dBm)'" in message
    assert '--column "RSL (dBm)=rssi"' in message
    assert gains(imported(text, columns=["RSL (dBm)=rssi"]))["a>gw"] == -70.5


def test_every_heading_may_be_unknown(imported, refused):
    text = "Von;Nach;Pegel (dBm)\na;gw;-70,5"
    assert "'Von', 'Nach', 'Pegel (dBm)'" in refused(text)
    assert gains(imported(text, columns={"von": "from", "NACH": "to", "Pegel": "rssi"}))["a>gw"] == -70.5


def test_a_given_meaning_keeps_the_unit_and_displaces_another_column(imported):
    text = "ID,Tag,Role,Scan (ms),Period\n1,gw,gateway,,\n2,a,sensor,500,Q3"
    assert imported(text, LINKS, columns=["Tag=id", "Scan=period"]).scenario.timing.period == {"a": 50}
    ignored = imported(text, LINKS, columns=["ID=ignore", "Period=ignore"])
    assert (ignored.scenario.network.nodes, ignored.scenario.timing.period) == (("gw", "a"), {})
    assert "'Scan (ms)' is not known" in ignored.warnings[0]


def test_attributes_of_graphs_are_columns_too():
    graph = nx.Graph([("a", "gw", {"rsl": -70})])
    graph.add_node("a", scan_s=2)
    site = mhwn.import_network(graph, sinks="gw", columns={"rsl": "rssi", "scan_s": "period (s)"}).scenario
    assert (site.gains[0].gain.number, site.timing.period) == (-70, {"a": 200})


def test_the_command_takes_the_options(tmp_path):
    (survey := tmp_path / "survey.csv").write_text("From,To,RSL\na,gw,-70\nb,ap,-70")
    out = tmp_path / "site.json"
    options = ["--column", "RSL=rssi", "--backbone", "gw", "--backbone", "ap", "--slot", "15ms", "--period", "3s"]
    assert main(["import", str(survey), *options, "--deadline", "1s", "-o", str(out)]) == 0
    assert json.loads(out.read_text())["backbone"] == ["gw", "ap"]
    timing = mhwn.load(out).timing
    assert (timing.period, timing.deadline) == ({"a": 200, "b": 200}, {"a": 66, "b": 66})
