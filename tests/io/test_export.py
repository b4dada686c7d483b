import csv
import subprocess
from pathlib import Path

import networkx as nx
import pytest

from mhwn_dsl import InputError, export
from mhwn_dsl.network import Load, Transmission
from network.builders import plan, scenario, send, slot, stream
from report.plans import AWKWARD, awkward, chain, pairwise, shares, tool, two_pairs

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


def varied(**second):
    network = scenario(streams=[stream("a", "b", volume=2)], radio={"power": ["1 mW", "2 mW"]})
    return plan(network, slot(send("a", "b")), slot(send("a", "b", **second)))


@pytest.mark.parametrize(
    ("refused", "cause"),
    [
        (varied(power=2), "'a' changes its power"),
        (varied(mcs="fast"), "all links share one"),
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
def test_what_tsch_cannot_express_is_refused(refused, cause):
    with pytest.raises(InputError, match=f"TSCH cannot express this plan: .*{cause}"):
        export(refused, "contiki")


@pytest.mark.parametrize("to", ["csv", "graphml", "contiki"])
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
