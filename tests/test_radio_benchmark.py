"""The Contiki-NG benchmark writes applications, and plays only what the user has built."""

import sys
from dataclasses import replace

import pytest

from benchmarks.radios import contiki
from mhwn_dsl.io import load_plan
from report.plans import chain
from simulation.plants import cell, loop


def test_it_writes_applications_and_builds_nothing(tmp_path, monkeypatch):
    def command(line):
        monkeypatch.setattr(sys, "argv", ["contiki", *line.split()])
        contiki.main()

    monkeypatch.chdir(tmp_path)
    chain().save("plan.json")
    command("write applications plan.json")
    folder = tmp_path / "applications" / "01"
    assert load_plan(folder / "plan.json").slots == chain().slots
    assert "arrival_count" in (folder / "main.c").read_text()
    with pytest.raises(SystemExit, match=r"main\.cooja is missing; build that application"):
        command("play applications")
    with pytest.raises(SystemExit, match="exists already"):
        command("write applications plan.json")


def test_a_plan_that_keeps_another_is_written_as_its_change(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    running = loop(reserved=[{"period": 10, "at": 0}])
    running.save("old.json")
    moved = (*running.cells[:-1], cell("slow", "qx", 18))
    replace(running, cells=moved, previous=running.cells, objective=1).save("new.json")
    monkeypatch.setattr(sys, "argv", ["contiki", "write", "applications", "old.json", "new.json"])
    contiki.main()
    assert len(list(tmp_path.glob("applications/01/change/changed/*.bin"))) == 2
