"""Wherever a result is shown, it says what was held fixed and what went wrong."""

from dataclasses import replace

import pytest

import mhwn_dsl as mhwn
from mhwn_dsl.catalogue import model_names
from mhwn_dsl.cli import main
from mhwn_dsl.cli.summary import summary
from mhwn_dsl.io.plan_wording import held_fixed
from mhwn_dsl.report import notebook
from mhwn_models import multicast
from report.plans import chain

LINE = mhwn.generate("line", 4)


@mhwn.slot_block
def quiet(slot):
    return slot.sending.sum() <= 1


@pytest.fixture(scope="module")
def plan():
    return multicast.with_blocks(quiet).solve(LINE, routing="fixed")


def test_the_built_in_models_have_no_added_blocks():
    assert {mhwn.find_model(name).added_blocks for name in model_names()} == {()}
    assert "added_blocks" not in chain().to_dict()


def test_the_file_the_summary_and_verify_name_the_routes_and_the_added_blocks(plan, tmp_path, capsys):
    plan.save(tmp_path / "plan.json")
    assert mhwn.load(tmp_path / "plan.json").added_blocks == ("quiet",)
    assert summary(plan, None).splitlines()[0].endswith("shorter, given fixed routes and the added block quiet.")
    assert main(["verify", str(tmp_path / "plan.json")]) == 0
    out = capsys.readouterr().out
    assert "added the block quiet. Those are not checked here" in out
    assert "The bound holds given fixed routes" in out


@pytest.mark.parametrize("key", ["failure", "limit", "false_bound"])
def test_the_summary_and_the_page_name_what_went_wrong(plan, monkeypatch, key):
    monkeypatch.setattr(notebook, "MOST_NODES_DRAWN", 0)
    troubled = replace(plan, run={**plan.run, key: "THE CAUSE"})
    for text in (summary(troubled, None).splitlines()[0], notebook.plan_html(troubled)):
        assert "THE CAUSE" in text
        assert "given fixed routes and the added block quiet" in text


@pytest.mark.parametrize(
    ("changes", "stream", "words"),
    [
        ({"options": {"routing": "optimize"}}, {}, ""),
        ({"options": {"routing": "trees"}}, {}, ""),
        ({"options": {"routing": "trees"}}, {"candidates": [[["a", "b"]]]}, "routes from the candidate trees"),
        ({"options": {"routing": "fixed"}}, {}, "fixed routes to the nearest destinations"),
        ({"model": "delay"}, {}, "this frame"),
        ({"model": "channels"}, {}, "the slots of the input plan"),
        ({"options": {"mcs": "static"}, "changed_rules": ["links"]}, {}, "a static MCS and the declared links"),
    ],
)
def test_what_was_held_fixed(changes, stream, words):
    nodes = [{"id": name, "x": 20 * number, "y": 0} for number, name in enumerate("abc")]
    streams = [{"id": "s", "source": "a", "destinations": ["b", "c"], "reach": 1} | stream]
    site = mhwn.Scenario(radio="802.15.4", nodes=nodes, streams=streams)
    assert held_fixed(replace(chain(), **{"model": "multicast", "options": {}, "scenario": site} | changes)) == words


@pytest.mark.parametrize(
    "line",
    [
        "solve multicast site.json -o x.lp --write ./x.lp",
        "solve multicast site.json -o x.json --checkpoint link.json",
        "solve multicast site.json --checkpoint site.json",
        "explain multicast site.json -o x.lp --write x.lp",
        "pareto site.json -o x.png --plot x.png",
        "pareto site.json -o out --plans out",
        "pareto site.json -o slots-3.json --plans .",
    ],
)
def test_no_output_takes_the_place_of_another_or_of_the_input(line, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    mhwn.save(LINE, "site.json")
    (tmp_path / "link.json").symlink_to("x.json")
    assert main(line.split()) == 2
    assert " there" in capsys.readouterr().err
    assert sorted(file.name for file in tmp_path.iterdir()) == ["link.json", "site.json"]
