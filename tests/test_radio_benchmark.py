"""The Contiki-NG benchmark writes applications, and plays only what the user has built."""

import sys

import pytest

from benchmarks.radios import contiki
from mhwn_dsl.io import load_plan
from report.plans import chain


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
