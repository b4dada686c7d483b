"""Periodic plans and scenarios in summaries, tables, exports and checks."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import networkx as nx
import pytest

import mhwn_dsl as mhwn
import mhwn_models
from mhwn_dsl.cli import main
from mhwn_dsl.cli.summary import summary, weak_points
from network.builders import nodes_at, plan, scenario, send, slot, stream
from simulation.plants import NODES, cell, drawn, loop, periodic, site

RUN = {"stopped": "time", "seconds": 1, "solver": "highs"}
GIVEN = "given cells that repeat with their periods"
ENERGY = {"transmit": 3, "receive": 2, "airtime": 1}
CHOOSING = {"options": {"objective": "streams"}, "objective": 2, "left_out": ["slow"], "cells": loop().cells[:-1]}


@pytest.mark.parametrize(
    ("claims", "words"),
    [
        ({"bound": 0.25}, f"than 50% of its deadline. No schedule is better than 25.0%, {GIVEN}, so at most 50.0%"),
        ({"bound": 0.5, "status": "optimal"}, "Optimal: no stream takes more than 50% of its deadline. No"),
        (CHOOSING | {"bound": 3}, f"Feasible: 2 of 3 streams carried. No schedule carries a weight above 3, {GIVEN}."),
        (CHOOSING, "Left out: 'slow'."),
        (CHOOSING | {"previous": loop().cells[:1]}, "2 of 3 streams carried; 3 new cells, and 1 kept. No bound"),
        ({"previous": loop().cells[:2], "objective": 3, "bound": 2}, "3 new cells, and 2 kept. No schedule is better"),
        ({"options": {"objective-block": "total"}, "objective": 9}, "Feasible: total = 9. No bound"),
        ({"options": {"objective-block": "total"}, "objective": 0, "bound": -1}, f"is better than -1, {GIVEN}."),
        ({"latencies": {"up": 2, "down": 4}}, "Latency and deadline: up (20 ms of 40 ms), down (40 ms of 80 ms)."),
    ],
)
def test_the_summary_of_each_objective(claims, words):
    assert words in summary(replace(loop(), run=RUN, **claims), None)


def test_verify_gives_latencies_and_relays(tmp_path, capsys):
    loop().save(path := str(tmp_path / "plan.json"))
    assert main(["verify", path]) == 0
    printed = capsys.readouterr().out
    assert "Valid: a plan of 5 cells in a cycle of 200 ms that carries every stream." in printed
    assert "Latency and deadline: up (20 ms of 40 ms), down (40 ms of 80 ms), slow (30 ms of 200 ms)." in printed
    assert "Relays whose loss cuts the most streams: p (2), r (1)." in printed
    assert main(["verify", path, "--delays"]) == 0
    assert "\n  slow (30 ms of 200 ms)\n" in capsys.readouterr().out


def test_the_shortest_battery_life():
    """In each cycle of 0.2 s, p listens and sends twice for 12 units, and q sends once for 4."""
    day = 5 * 86_400
    nodes = [node | {"battery": {"p": 12 * 5 * day, "q": 4 * 6 * day}.get(node["id"])} for node in NODES]
    assert "Shortest battery life: 5 days, at p," in list(weak_points(loop(nodes=nodes, energy=ENERGY)))[-1]
    assert "no `energy` section" in list(weak_points(loop(nodes=nodes)))[-1]
    nodes = [node | {"battery": 600} for node in nodes_at(a=0, b=50, c=100)]
    frame = plan(scenario(nodes, energy=ENERGY), slot(send("a", "b")), slot(send("b", "c")))
    assert next(weak_points(frame)).startswith("Shortest battery life: 200 slots, at b,")


def late():
    """The second cell lies beyond the period, and the cycle has two periods."""
    network = site([stream("a", "x", "=s", period=4)], reserved=[{"period": 8, "at": 0}])
    return periodic(network, [cell("=s", "ap", 3), cell("=s", "px", 5), cell("=s", "px", 6)], {"=s": 3})


def test_csv_has_each_cell_once_for_each_of_its_nodes():
    rows = list(csv.DictReader(mhwn.export(late(), "csv").splitlines()))
    shown = ("node", "action", "peer", "slot", "first_slot", "start_ms")
    assert [" ".join(row[key] for key in shown) for row in rows] == [
        "x listen p 1 5 10",
        "x listen p 2 6 20",
        "p send x 1 5 10",
        "p send x 2 6 20",
        "p listen a 3 3 30",
        "a send p 3 3 30",
    ]
    assert {(row["stream"], row["period"], row["period_ms"]) for row in rows} == {("'=s", "4", "40")}
    rows = csv.DictReader(mhwn.export(drawn(0, "cycle"), "csv").splitlines())
    assert {(row["period"], row["packet"]) for row in rows} == {("24", "0"), ("24", "1")}


def test_graphml_counts_the_packets_and_cells_of_a_cycle():
    graph = nx.parse_graphml(mhwn.export(late(), "graphml"))
    totals = {(tail, head): (data["amount"], data["cells"]) for tail, head, data in graph.edges(data=True)}
    assert totals == {("a", "p"): (2, 2), ("p", "x"): (2, 4)}
    assert [name for name, wired in graph.nodes(data="backbone") if wired] == ["x", "y"]


def test_tables():
    table = late().to_pandas()
    assert table[["slot", "first_slot", "period_ms"]].values.tolist() == [[3, 3, 40], [1, 5, 40], [2, 6, 40]]
    arrays = late().to_xarray()
    assert arrays.start_ms[arrays.sending.sel(node="p")].values.tolist() == [10, 20, 50, 60]
    assert (arrays.sizes["slot"], arrays.release.item(), arrays.received.sel(node="x").item()) == (8, 3, 4)


def test_the_backbone_joins_the_parts_of_a_network_for_periodic_traffic():
    joined = mhwn.check(site([stream("a", "d", period=100)]))
    assert (joined.connected, joined.ok) == (True, True)
    assert "Periods: 1,000 ms, in a cycle of 1,000 ms." in joined.lines
    assert "at most 4 hops" in joined.lines[-1]
    apart = mhwn.check(site([stream("a", "d")]))
    assert (apart.connected, apart.stranded) == (False, ("s",))
    assert "no stream has a period" in repr(apart)


def test_a_check_names_only_the_streams_that_the_backbone_does_not_help():
    nodes = [node | {"relay": node["id"] not in "xy"} for node in NODES] + nodes_at(z=500)
    streams = [stream(*ends, ends, period=9) for ends in ("ay", "xd", "az")]
    found = mhwn.check(site(streams, nodes))
    assert found.stranded == ("az",)
    assert [line.split()[1] for line in found.lines if line.startswith("  ")] == ["'az'"]
    assert "at a node with relay: false" in mhwn.check(site([stream("a", "d", period=9)], nodes)).lines[-1]


def test_a_check_names_a_stream_without_a_period():
    assert "these have none: 't'" in repr(mhwn.check(site([stream("a", "x", period=9), stream("p", "x", "t")])))


def test_an_estimate_names_the_periodic_keys_that_it_ignores():
    assert mhwn.estimate(late()).ignored_keys == ("period", "backbone", "reserved")


@pytest.mark.parametrize("model", ["delay", "channels"])
def test_a_model_that_rearranges_a_frame_refuses_a_periodic_plan(model):
    with pytest.raises(mhwn.InputError, match="a periodic plan has none"):
        getattr(mhwn_models, model).solve(late())


def test_the_sample_stays_readable():
    sample = Path(__file__).parents[1] / "samples" / "plan-v1-periodic.json"
    stored = mhwn.load(sample)
    assert stored.to_dict() == json.loads(sample.read_text())
    assert stored.latencies == {"up": 2, "down": 4, "slow": 1}
    assert mhwn.verify(stored).faults == ()
