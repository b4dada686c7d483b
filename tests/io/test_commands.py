import io
import shutil
import sys
from pathlib import Path

import pytest

from mhwn_dsl import load
from mhwn_dsl.cli import main
from report.plans import awkward, chain, two_pairs

SURVEY = Path(__file__).parents[2] / "examples" / "survey"


@pytest.fixture
def mhwn(tmp_path, monkeypatch, capsys):
    shutil.copytree(SURVEY, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    chain(volume=16).save("plan.json")
    return lambda line: (main(line.split()), *capsys.readouterr())


def test_import_says_what_check_says(mhwn):
    code, told, _ = mhwn("import positions.csv rssi.csv -o farm.yaml")
    assert code == 0
    assert "Fitted the path loss" in told
    assert load("farm.yaml").streams[0].destinations == ("office",)
    code, diagnosis, _ = mhwn("check farm.yaml")
    assert code == 0
    assert "The network is connected." in diagnosis
    assert diagnosis in told


def test_check_exits_3_where_no_plan_exists(mhwn):
    mhwn("import rssi.csv --tx-power 20dBm --sink office --source shed -o weak.yaml")
    code, diagnosis, _ = mhwn("check weak.yaml")
    assert (code, "No plan exists" in diagnosis) == (3, True)


def test_export_prints_its_text_and_warns_apart(mhwn):
    code, text, warned = mhwn("export plan.json --to contiki")
    assert (code, text[:2]) == (0, "/*")
    assert warned.startswith("warning: Contiki-NG allows a node 32 links")


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
@pytest.mark.parametrize("line", ["export --to csv", "export --to graphml", "export --to contiki", "simulate --json"])
def test_piped_output_is_the_file_whatever_the_system_writes(mhwn, monkeypatch, line, encoding):
    awkward().save("names.json")
    assert mhwn(f"{line} names.json -o out.json")[0] == 0
    pipe = io.TextIOWrapper(io.BytesIO(), encoding, newline="\r\n", write_through=True)
    monkeypatch.setattr(sys, "stdout", pipe)
    assert mhwn(f"{line} names.json")[0] == 0
    assert pipe.buffer.getvalue() == Path("out.json").read_bytes()


def test_report_of_a_faulty_plan_warns(mhwn):
    two_pairs(channel=0).save("bad.json")
    code, _, warned = mhwn("report bad.json --slot 0 -o slot.svg")
    assert (code, warned[:30]) == (0, "warning: the plan is not valid")
    assert "This plan is not valid" in Path("slot.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "line", ["import rssi.csv -o rssi.csv", "export plan.json --to csv -o plan.json", "report plan.json -o ./plan.json"]
)
def test_no_command_overwrites_its_input(mhwn, line):
    before = (target := Path(line.split()[-1])).read_bytes()
    code, _, message = mhwn(line)
    assert (code, target.read_bytes()) == (2, before)
    assert "would overwrite the input" in message
