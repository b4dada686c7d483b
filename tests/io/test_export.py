import csv
import math
import re
import subprocess
import warnings
from dataclasses import replace
from pathlib import Path

import networkx as nx
import pytest

from mhwn_dsl import InputError, export, import_network, simulate
from mhwn_dsl.network import Load, Transmission
from network.builders import SLOW, nodes_at, plan, scenario, send, slot, stream
from report.plans import AWKWARD, awkward, chain, pairwise, shares, tool, two_pairs
from simulation.lossy import funnel, one_link

pytestmark = pytest.mark.filterwarnings(
    "ignore:answers were not planned", "ignore:Contiki-NG allows", "ignore:.*no lock_on"
)

HEADERS = Path(__file__).parent / "contiki"


def rows(exported):
    return [",".join(row) for row in csv.reader(export(exported, "csv").splitlines())]


@pytest.fixture
def installed(tmp_path):
    """What each node asks of TSCH, by the name that the compiled program gives it."""

    def installed(exported):
        export(exported, "contiki", tmp_path / "schedule.c")
        flags = ["-std=c99", "-pedantic", "-Wall", "-Werror", f"-I{HEADERS}", f"-I{tmp_path}"]
        subprocess.run([tool("gcc"), *flags, HEADERS / "main.c", "-o", tmp_path / "run"], check=True)
        printed = subprocess.check_output(tmp_path / "run", encoding="utf-8")
        return {name: calls for name, *calls in map(str.splitlines, printed.split("node ")[1:])}

    return installed


def test_csv_has_a_row_for_each_cell():
    assert rows(chain()) == [
        "node,slot,channel,action,peer,stream,amount,power_mw,mcs",
        "a,0,0,send,b,s,1,1,slow",
        "b,0,0,listen,a,s,1,1,slow",
        "b,1,0,send,c,s,1,1,slow",
        "c,1,0,listen,b,s,1,1,slow",
    ]


def test_a_long_entry_is_spread_over_its_slots_at_the_rate():
    network = scenario(streams=[stream("a", "b", volume=3), stream("a", "b", name="t", volume=2)])
    loads = Load("s", 3, ("b",)), Load("s", 0, ("b",)), Load("t", 2, ("b",))
    spread = plan(network, slot(), slot(Transmission("a", 1, "fast", loads), length=3))
    sends = [row for row in rows(spread) if row.startswith("a,")]
    assert sends == ["a,1,0,send,b,s,2.5,1,fast", "a,2,0,send,b,s,0.5,1,fast", "a,2,0,send,b,t,2,1,fast"]
    with pytest.raises(InputError, match="spans two slots"):
        export(spread, "contiki")


def test_no_name_becomes_a_formula():
    first = next(row for row in csv.reader(export(awkward(), "csv").splitlines()) if row[3] == "send")
    assert first[0] == "'=SUM(A1)"
    assert first[4:6] == [f"{AWKWARD[0]} | {AWKWARD[2]}", AWKWARD[3]]


def test_graphml_holds_the_routes():
    left, source, middle, right = AWKWARD
    graph = nx.parse_graphml(export(awkward(), "graphml"))
    assert set(graph.edges) == {(source, left), (source, middle), (middle, right)}
    assert graph.edges[middle, right] == {"stream": right, "amount": 1, "gain_db": -67.96, "id": "e2"}
    assert graph.nodes[right]["x"] == 150


def test_the_c_source_installs_each_nodes_cells(installed):
    calls = installed(awkward())
    assert list(calls) == AWKWARD
    assert calls[AWKWARD[1]][2] == "send slot 1 channel 0 peer 255"
    assert calls[AWKWARD[2]] == [
        "size 3",
        "advertise slot 0 channel 0 peer 255",
        "listen slot 1 channel 0 peer 1",
        "send slot 2 channel 0 peer 3",
        "result 0 with 3 links",
    ]


def test_too_many_links_are_announced_and_leave_nothing_half_installed(installed):
    with pytest.warns(UserWarning, match="too few for 'b'; define TSCH_SCHEDULE_CONF_MAX_LINKS as 33"):
        calls = installed(chain(volume=16))
    assert [each[-1] for each in calls.values()] == [
        "result 0 with 17 links",
        "result -1 with 0 links",
        "result 0 with 17 links",
    ]


def test_channels_become_offsets(installed):
    with pytest.warns(UserWarning, match="hops over 4 by default"):
        assert installed(two_pairs(channel=4))["c"][2] == "send slot 1 channel 4 peer 3"


def with_rule(**rule):
    return plan(scenario(streams=[stream("a", "b")], radio=rule), slot(send("a", "b")))


def both_ways(radio=None, **keys):
    network = scenario(streams=[stream("a", "b"), stream("b", "a", name="t")], radio=radio)
    return plan(network, slot(send("a", "b"), send("b", "a", name="t")), **keys)


def varied(**second):
    network = scenario(streams=[stream("a", "b", volume=2)], radio={"power": ["1 mW", "2 mW"]})
    return plan(network, slot(send("a", "b")), slot(send("a", "b", **second)))


@pytest.mark.parametrize(
    ("refused", "cause"),
    [
        (varied(power=2), "'a' changes its power"),
        (varied(mcs="fast"), "all links share one"),
        (with_rule(cancellation=True), "it cancels interference"),
        (with_rule(antenna={"beamwidth": "60 deg", "main": "3 dB", "side": "-10 dB"}), "it steers beams"),
        (both_ways(radio={"self_interference": "-110 dB"}), "'a' sends and listens in slot 0"),
        (both_ways(changed_rules=["half_duplex", "sinr"]), "not full duplex"),
        (two_pairs(channel=16), "it uses channel 16"),
        (chain(volume=40_000), "80,001 timeslots"),
        (
            plan(
                scenario(),
                slot(send("a", "b"), send("b", "c", channel=1)),
                model="channels",
                options={"channels": 2, "radios": 2},
            ),
            "'b' is on two channels in slot 0",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:the plan was made under other rules")
def test_what_tsch_cannot_express_is_refused(refused, cause):
    with pytest.raises(InputError, match=f"TSCH cannot express this plan: .*{cause}"):
        export(refused, "contiki")


@pytest.mark.parametrize("to", ["csv", "graphml", "contiki", "contiki-app"])
def test_a_faulty_plan_is_not_exported(tmp_path, to):
    with pytest.raises(InputError, match=r"not valid, so it is not exported.*SINR"):
        export(two_pairs(channel=0), to, tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_a_pairwise_plan_that_would_fail_on_the_air_comes_with_a_warning():
    with pytest.warns(UserWarning, match="only in pairs"):
        export(pairwise(), "csv")


def test_shares_of_a_cycle():
    assert rows(shares())[1] == "a,0,0,send,b,s,0.5,1,slow,0.5"
    with pytest.raises(InputError, match="solve it with --slots N"):
        export(shares(), "contiki")
    assert rows(shares(options={"slots": 4}))[1:3] == ["a,0,0,send,b,s,0.25,1,slow", "a,1,0,send,b,s,0.25,1,slow"]


def test_retry_cells_are_exported(installed):
    retried = one_link([1, 1], 4, pdr=0.5)
    assert [row.split(",")[5:7] for row in rows(retried)[1:5]] == [["s0", "1"], ["s1", "1"], ["s1", "0"], ["s1", "0"]]
    assert installed(retried)["a"][2:-1] == [f"send slot {number} channel 0 peer 1" for number in (1, 2, 3, 4)]


def table(source, name):
    return [float(value) for value in re.findall(r"(-?[\d.]+),", re.search(rf"{name}\[.*?}}", source, re.DOTALL)[0])]


@pytest.mark.parametrize("slots", [1, 2, 3, 15])
def test_the_slotframe_visits_every_channel(slots):
    size = int(re.search(r"MHWN_TIMESLOTS (\d+)", export(one_link([1], slots, pdr=1), "contiki"))[1])
    assert math.gcd(size, 16) == 1
    assert size - slots in (1, 2)


def test_the_export_states_the_queue_that_a_relay_needs(tmp_path):
    names = [f"s{number}" for number in range(9)]
    places = ["id,x,y", "gw,0,0", "relay,40,0", *(f"{name},70,{number - 4}" for number, name in enumerate(names))]
    (tmp_path / "site.csv").write_text("\n".join(places))
    network = import_network(tmp_path / "site.csv", sinks=["gw"]).scenario
    inward = [
        slot(send(tail, [head], name=each.id, mcs="base"))
        for each in network.streams
        for tail, head in ((each.source, "relay"), ("relay", "gw"))
        if tail != head
    ]
    with pytest.warns(UserWarning, match="too few for 'relay'; define QUEUEBUF_CONF_NUM as 12"):
        source = export(plan(network, *inward), "contiki")
    assert "#define QUEUEBUF_CONF_NUM 12" in source
    assert table(source, "mhwn_node_queue") == [0, 10, *[1] * 9]
    assert table(source, "mhwn_node_time_source") == [-1, 0, *[1] * 9]


@pytest.mark.parametrize("to", ["contiki", "contiki-app"])
def test_the_export_warns_of_a_link_with_no_way_back(tmp_path, to):
    heard = ["from,to,rssi", "a,gw,-70", "gw,a,-70", "b,a,-70", "a,b,-70", "b,gw,-85", "gw,b,-99"]
    (tmp_path / "site.csv").write_text("\n".join(heard))
    network = import_network(tmp_path / "site.csv", sinks=["gw"]).scenario
    direct = plan(network, *(slot(send(each.source, ["gw"], name=each.id, mcs="base")) for each in network.streams))
    with pytest.warns(UserWarning, match="no way back on the link from 'b' to 'gw', so"):
        export(direct, to, tmp_path / "out")


@pytest.mark.parametrize("to", ["contiki", "contiki-app"])
def test_answers_are_cautioned_unless_they_were_planned(tmp_path, to):
    with pytest.warns(UserWarning, match="answers were not planned"):
        export(chain(), to, tmp_path / "unplanned")
    with warnings.catch_warnings(action="error"):
        export(funnel(pdr=0.9, retries=2), to, tmp_path / "planned")


def test_a_listener_has_the_power_of_its_answers():
    nodes = nodes_at(a=0, b=50, c=100)
    nodes[0]["power"] = "4 mW"
    network = scenario(nodes, [stream("b", "ac")], radio={"acks": True, "power": ["1 mW", "2 mW"]})
    answered = plan(network, slot(send("b", "a")), slot(send("b", "c")))
    assert table(export(answered, "contiki"), "mhwn_node_power_mw") == [4, 1, 1]


@pytest.mark.parametrize("to", ["csv", "graphml", "contiki", "contiki-app"])
def test_changed_rules_are_named_and_the_rest_still_checked(tmp_path, to):
    loose = two_pairs(channel=0, changed_rules=["sinr"])
    with pytest.warns(UserWarning, match="made under other rules, and is not checked here for sinr"):
        text = export(loose, to, tmp_path / "out")
    assert to == "csv" or "sinr" in text
    with pytest.raises(InputError, match="not valid"):
        export(replace(loose, changed_rules=["half_duplex"]), to, tmp_path / "out")


@pytest.mark.parametrize("name", ["\ufffe", "x\uffff"])
def test_graphml_refuses_a_name_that_xml_cannot_hold(name):
    as_node = plan(scenario(nodes_at(a=0, **{name: 50}), [stream("a", [name])]), slot(send("a", [name])))
    as_stream = plan(scenario(streams=[stream("a", "b", name=name)]), slot(send("a", "b", name=name)))
    for refused in (as_node, as_stream):
        with pytest.raises(InputError, match=r"XML forbids the character U\+FFF[EF]"):
            export(refused, "graphml")
        assert name in export(refused, "csv")


def test_unusual_names_come_back_from_every_format(installed):
    names = ["\ufeffa", " b ", "]]>&amp;", "\U0010ffff\ufdd0", "${nodes}%s\\", "e0"]
    nodes = [{"id": name, "x": 5 * number, "y": 0} for number, name in enumerate(names)]
    network = scenario(nodes, [stream(names[0], names[1:], name=names[2])])
    exported = plan(network, slot(send(names[0], names[1:], name=names[2])))
    assert list(nx.parse_graphml(export(exported, "graphml"))) == names
    assert [row[0] for row in csv.reader(export(exported, "csv").splitlines()[1:])] == names
    assert list(installed(exported)) == names


@pytest.mark.parametrize(
    ("to", "cause"),
    [("csv", "more cells"), ("contiki", "timeslots"), ("contiki-app", "timeslots"), (None, "more cells")],
)
def test_a_huge_plan_is_refused_before_it_is_verified_or_unrolled(tmp_path, to, cause):
    unreachable = plan(scenario(), slot(send("a", "c"), length=10**15))
    with pytest.raises(InputError, match=cause):
        export(unreachable, to, tmp_path / "out") if to else simulate(unreachable)


def test_a_malformed_plan_is_not_measured():
    with pytest.raises(InputError, match=r"not valid.*which the radio does not have"):
        export(plan(scenario(), slot(send("a", "b", mcs="unknown"))), "csv")


@pytest.mark.parametrize("to", ["csv", "graphml", "contiki", "contiki-app"])
def test_a_missed_deadline_is_named(tmp_path, to):
    late = plan(scenario(streams=[stream("a", "c", deadline=1)]), slot(send("a", "b")), slot(send("b", "c")))
    with pytest.warns(UserWarning, match="takes up to 2 slots, but its deadline is 1"):
        export(late, to, tmp_path / "out")


def star(peers, volume):
    names = [f"n{number}" for number in range(peers)]
    nodes = nodes_at(hub=0, **{name: (30, number) for number, name in enumerate(names)})
    network = scenario(
        nodes, [stream("hub", [name], name=name, volume=volume) for name in names], SLOW | {"acks": True}
    )
    return plan(network, *(slot(send("hub", [name], volume, name), length=volume) for name in names))


def test_the_export_states_the_neighbours_that_a_hub_needs():
    """Broadcasts and beacons take two of the 16 places."""
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", ".*packet buffers")
        export(star(14, volume=1), "contiki")
    with pytest.warns(UserWarning, match="too few for 'hub'; define NBR_TABLE_CONF_MAX_NEIGHBORS as 22"):
        assert "#define NBR_TABLE_CONF_MAX_NEIGHBORS 22\n" in export(star(15, volume=1), "contiki")


def test_no_more_buffers_are_advised_than_compile():
    with pytest.warns(UserWarning, match="at most 128 packet buffers, too few for 'hub'"):
        assert "#define QUEUEBUF_CONF_NUM 128\n" in export(star(1, volume=127), "contiki")
