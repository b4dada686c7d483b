"""`mhwn diff`, on plans whose differences are known."""

import json
from dataclasses import replace

import pytest

import mhwn_dsl as mhwn
from mhwn_dsl.cli import main
from mhwn_dsl.network.cells import new_cells
from network.builders import nodes_at, plan, scenario, send, slot, stream
from report.plans import chain, shares
from simulation.plants import NODES, cell, drawn, loop, periodic, site


def grown():
    """The loop goes through q and starts sooner, the stream slow is gone, and the new node e reports."""
    streams = [*(each.to_dict() for each in loop().scenario.streams[:2]), stream("e", "y", "new", period=20)]
    cells = [cell("up", "aq", 1), cell("up", "qx", 2), *loop().cells[2:4], cell("new", "ey", 5)]
    return periodic(site(streams, NODES + nodes_at(e=950)), cells, {"up": 0, "new": 5})


def test_the_cells_nodes_and_streams_that_change():
    found = mhwn.diff(loop(), grown())
    assert [(each.node, each.slot) for each in found.added] == [("a", 1), ("q", 2), ("e", 5)]
    assert [(each.node, each.slot) for each in found.removed] == [("a", 1), ("p", 2), ("q", 17)]
    assert (found.same, found.changed, found.nodes) == (2, (), tuple("xpqaye"))
    assert (found.added_nodes, found.added_streams, found.removed_streams) == (("e",), ("new",), ("slow",))
    assert found.releases == {"up": (1, 0)}
    assert mhwn.diff(grown(), loop()).removed_nodes == ("e",)


@pytest.mark.parametrize("seed", range(5))
def test_the_added_cells_are_those_that_keep_counts(seed):
    old = drawn(0, "period")
    new = drawn(seed, "period")
    assert len(mhwn.diff(old, new).added) == len(new_cells(new.scenario.timing, new.cells, old.cells))


@pytest.mark.parametrize("same", [loop(), drawn(0, "cycle"), chain(volume=3), shares()], ids=repr)
def test_a_plan_does_not_differ_from_itself(same):
    found = mhwn.diff(same, same)
    assert found.same
    assert not found


def test_frames_are_compared_slot_by_slot():
    network = scenario(streams=[stream("a", "b", volume=2)])
    together = plan(network, slot(send("a", "b", 2), length=2))
    assert not mhwn.diff(together, plan(network, slot(send("a", "b")), slot(send("a", "b"))))
    longer = mhwn.diff(together, replace(together, slots=(*together.slots, slot())))
    assert [(old.period, new.period) for old, new in longer.changed] == [(2, 3), (2, 3)]
    assert (longer.added, longer.nodes) == ((), ("a", "b"))


def test_a_frame_is_compared_with_a_periodic_plan():
    network = site([stream("p", "x", period=2)])
    found = mhwn.diff(plan(network, slot(), slot(send("p", "x"))), periodic(network, [cell("s", "px", 1)], {"s": 1}))
    assert (found.same, bool(found)) == (1, False)


def test_refusals():
    elsewhere = plan(scenario(nodes_at(u=0, v=50), [stream("u", "v")]), slot(send("u", "v")))
    with pytest.raises(mhwn.InputError, match="no node in common"):
        mhwn.diff(loop(), elsewhere)
    with pytest.raises(mhwn.InputError, match=r"the new plan cannot be compared: cells\[0\]: the sender 'z'"):
        mhwn.diff(loop(), replace(loop(), cells=(cell("up", "zp", 1),)))


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    loop().save("old.json")
    new = grown()
    replace(new, cells=(*new.cells[:3], replace(new.cells[3], power_mw=0.5), new.cells[4])).save("new.json")
    assert main(["diff", "old.json", "new.json", "-o", "out.json"]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "Cells: 3 added, 3 removed, 1 changed, 1 the same." in printed
    assert "Releases moved (1): up from slot 1 to 0." in printed
    assert "removed q x slow 17 0 20 (200 ms) changed r d down 4 0 10 (100 ms) power_mw 1 to 0.5" in printed
    assert json.loads((tmp_path / "out.json").read_text())["added"][2]["receivers"] == ["y"]
    assert main(["diff", "old.json", "old.json"]) == 0
    assert "the same cells" in capsys.readouterr().out
    assert main(["diff", "old.json", "new.json", "-o", "new.json"]) == 2
