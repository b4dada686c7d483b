"""What the page says in its facts and tables, held against figures worked out by hand."""

from dataclasses import replace

import pytest

from mhwn_dsl import figure, simulate, write_report
from mhwn_dsl.cli import main
from mhwn_dsl.report.facts import headline
from mhwn_dsl.report.style import margin_text, short_names
from mhwn_dsl.report.tables import decision_tables, node_table, stream_table
from mhwn_dsl.report.view import View
from mhwn_dsl.report.weak_spots import weak_spots
from network.builders import SLOW, nodes_at, plan, scenario, send, slot, stream
from report.plans import aggregated, beamed, chain, control_loop, shared_retries, shares


def read(table):
    """The rows of a table by their first text, each as a mapping from its headings."""
    rows = [[getattr(cell, "text", cell) for cell in row] for row in table.rows]
    return {row[0]: dict(zip(table.headings[1:], row[1:], strict=True)) for row in rows}


def facts(made):
    return {fact.label: f"{fact.value}. {fact.remark}" for fact in headline(View(made))["facts"]}


def weak(made):
    return {table.name: read(table) for table in weak_spots(View(made))}


def test_the_result_names_the_bound_and_the_assumptions():
    assert "No schedule is shorter than 2 slots, so at most 66.7% can be" in facts(chain(volume=3, bound=2))["Result"]
    network = scenario(gains=[{"from": "a", "to": "b", "gain": "-60 dB"}])
    assumptions = " ".join(headline(View(replace(chain(), scenario=network)))["assumptions"])
    assert "1 pair measured; the other 5 have path loss" in assumptions
    assert "Links in use with a measured gain: 1 of 2." in assumptions


def test_the_page_names_its_file_and_site(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    chain().save("north.json")
    write_report("north.json", "page.html")
    assert "<title>north.json: A frame" in (tmp_path / "page.html").read_text("utf-8")
    assert main(["report", "north.json", "-o", "page.html", "--site", "Hall <3>"]) == 0
    assert "<title>Hall &lt;3&gt; \u00b7 north.json: A frame" in (tmp_path / "page.html").read_text("utf-8")
    assert main(["report", "north.json", "-o", "map.png", "--site", "Hall"]) == 2
    assert "end the name in .html" in capsys.readouterr().err


def test_a_stream_shows_its_reach_hops_and_deadline():
    network = scenario(nodes_at(a=0, b=50, c=100, d=150), [stream("a", "cd", reach=1, deadline=8)])
    row = read(stream_table(View(plan(network, slot(send("a", "b")), slot(send("b", "c"))))))["s"]
    shown = {"To": "any 1 of c, d", "Hops": "2", "Delay": "2 slots", "Deadline": "8 slots", "Deadline used": "25%"}
    assert row == {"From": "a", **shown}
    assert read(stream_table(View(shares())))["s"]["Rate"] == "0.5"


def test_the_delay_of_a_lossy_frame_is_the_worst_that_happens():
    """The packet's own cell is the second, but it may cross in the last retry cell, which is the fifth."""
    row = read(stream_table(View(shared_retries())))["s"]
    assert (row["Worst delay"], simulate(shared_retries(), frames=20_000).streams["s"].worst_latency) == ("5 slots", 5)


def test_a_frame_without_retries_also_gives_the_delay_with_no_loss():
    network = scenario(streams=[stream("a", "b"), stream("a", "b", name="t")], radio=SLOW | {"acks": True, "pdr": 0.5})
    row = read(stream_table(View(plan(network, slot(send("a", "b")), slot(), slot(send("a", "b", name="t"))))))["s"]
    assert (row["Delay with no loss"], row["Worst delay"]) == ("1 slot", "3 slots")


def test_a_periodic_plan_in_milliseconds():
    streams = read(stream_table(View(control_loop())))
    assert list(streams) == ["valve", "level", "fast"]
    shown = ["Hops", "Period", "Release", "Worst latency", "Deadline", "Arrives"]
    assert [streams["level"][key] for key in shown] == ["2", "100 ms", "10 ms", "30 ms", "80 ms", "89.1%"]
    assert [streams["valve"][key] for key in shown] == ["1", "100 ms", "after level", "40 ms", "100 ms", "90%"]
    node = read(node_table(View(control_loop())))["d"]
    assert (node["Sends"], node["Listens"], node["Peers"]) == ("20%", "10%", "1")
    assert facts(control_loop())["Tightest deadline"] == "40% used. Stream valve takes up to 40 ms of 100 ms."


def test_streams_that_are_left_out_come_first():
    cells = tuple(cell for cell in control_loop().cells if cell.stream != "fast")
    made = control_loop(cells=cells, left_out=["fast"], options={"objective": "streams"}, objective=2)
    assert headline(View(made))["title"].startswith("2 of 3 streams")
    table = stream_table(View(made))
    assert (next(iter(read(table))), read(table)["fast"]["Carried"], table.failing) == ("fast", "left out", {"fast"})


def test_the_weak_spots():
    tables = weak(control_loop())
    assert tables["losses"] == {"b": {"Streams cut": "2", "Which": "level, valve"}}
    assert tables["weakest"]["a \u2192 b"] == {"One attempt": "90%", "Cells": "2 cells for 1 packet", "Crosses": "99%"}
    # In slot 2, a is 300 m from gw2: 16 / (1 + 1 / 81) over the 2 that it needs. Slot 7 has 9.03 dB.
    assert View(control_loop()).timetable.at(2).heard[0].data == pytest.approx(8.9776, abs=1e-3)
    assert tables["margins"]["d \u2192 gw2"]["Slot"] == "2"
    assert next(iter(weak(beamed())["weakest"].items()))[1]["Crosses"] == "96%"


def test_a_merged_packet_has_its_route_and_no_false_weak_spot():
    assert read(stream_table(View(aggregated())))["s"]["Hops"] == "2"
    assert "losses" not in weak(aggregated())


def test_a_variants_decisions():
    built = {"labels": {"node": ["a", "b", "c"]}, "nonzero": [["b", 1]]}
    made = chain(run={"decisions": {"built": built, "spare": {"labels": {}, "nonzero": []}}})
    first, second = decision_tables(View(made))
    assert (first.caption, first.note, read(first)) == (
        "Decision: built",
        "Not 0: 1 of 3 values.",
        {"b": {"Value": "1"}},
    )
    assert (first.rows[0][0].link, list(read(second))) == ("#node=b", ["0"])
    (damaged,) = decision_tables(View(chain(run={"decisions": {"built": {"labels": 3}}})))
    assert "run.decisions.built of this plan is damaged" in damaged.note


@pytest.mark.parametrize(
    "changes",
    [
        {"releases": {}},
        {"left_out": ["ghost"]},
        {"cells": ()},
        {"cells": (replace(control_loop().cells[0], node="ghost"), replace(control_loop().cells[1], slot=-3, path=7))},
        {"scenario": chain().scenario},
        {"model": "multicast"},
    ],
)
def test_a_faulty_periodic_plan_still_has_a_page(tmp_path, changes):
    write_report(made := replace(control_loop(), **changes), tmp_path / "page.html")
    assert "This plan is not valid" in (tmp_path / "page.html").read_text("utf-8")
    assert figure(made, "schedule").get_suptitle() == "This plan is not valid"


@pytest.mark.parametrize(
    ("db", "text"),
    [
        (9.03, "+9.0 dB"),
        (0.043, "+0.043 dB"),
        (0.0, "<0.001 dB"),
        (-0.002, "\u22120.0020 dB"),
        (-1e999, "\u2212\u221e dB"),
    ],
)
def test_a_small_margin_does_not_read_as_zero(db, text):
    assert margin_text(db) == text


@pytest.mark.parametrize(
    "pattern", ["{}-north-wing-sensor-unit", "00:12:4b:00:14:b5:d9:{}", "building-seven-floor-{}-temperature-sensor"]
)
def test_short_names_keep_the_part_that_differs(pattern):
    labels = short_names([pattern.format(number) for number in range(10, 40)]).values()
    assert len(set(labels)) == 30
    assert max(map(len, labels)) == 16
