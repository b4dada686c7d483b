"""Study files: what they expand to, and what is said when they are wrong."""

import sys
from pathlib import Path

import pytest

import mhwn_dsl as mhwn
from mhwn_dsl.network import fixed_trees
from mhwn_dsl.study.grid import read_study
from mhwn_dsl.study.variants import variant_files

STUDIES = Path(__file__).parents[2] / "examples" / "studies"
HEAD = "format: mhwn-study/1\n"
LINE = HEAD + "scenarios: [{family: line}]\n"
SFMP = HEAD + "models: [sfmp]\n"


def grid(**keys):
    return read_study({"format": "mhwn-study/1", "scenarios": [{"family": "line"}], "models": ["sfmp"]} | keys)


def keys(**more):
    return {run.key for run in grid(**more).runs()}


def test_the_papers_studies_expand():
    sizes = {file.stem: len(read_study(file).runs()) for file in STUDIES.glob("*.yaml")}
    assert sizes == {
        "delay": 45,
        "destinations": 72,
        "energy": 12,
        "fairness": 144,
        "heuristics": 36,
        "rates": 72,
        "rates-long": 12,
        "unicast": 144,
    }


def test_lists_are_swept_and_show_in_the_labels():
    found = grid(
        scenarios=[{"family": "line", "nodes": range(3, 5), "volume": 2}, {"name": "site", "file": "example:campus"}],
        models=[
            {"name": "mine", "model": "multicast", "mcs": "static", "energy-budget": [None, 9.5], "gap": 0.2},
            {"model": "delay", "after": {"model": "sfmp", "method": ["auto", "textbook"]}, "gap": 0},
            "estimate",
        ],
        options={"gap": [0, 0.1], "time_limit": 5},
    )
    assert [each.label for each in found.scenarios] == ["line nodes=3 volume=2", "line nodes=4 volume=2", "site"]
    assert [each.label for each in found.models] == [
        "mine energy_budget=null",
        "mine energy_budget=9.5",
        "delay gap=0 after sfmp method=auto gap=0",
        "delay gap=0 after sfmp method=textbook gap=0",
        "delay gap=0 after sfmp method=auto gap=0.1",
        "delay gap=0 after sfmp method=textbook gap=0.1",
        "estimate",
    ]
    assert found.models[1].options == {"gap": 0.2, "time_limit": 5, "mcs": "static", "energy_budget": 9.5}
    assert found.models[5].after.options == {"gap": 0.1, "time_limit": 5, "method": "textbook"}
    assert found.models[6].options == {}


def test_a_run_is_the_same_under_another_name_or_with_its_defaults_spelled_out():
    spelled = {"name": "other", "model": "SFMP", "routing": "fixed", "method": "auto", "gap": 0.0, "time_limit": None}
    assert keys(models=[spelled], solvers=["HiGHS"]) == keys()


@pytest.mark.parametrize(
    "change",
    [
        {"seeds": [1]},
        {"solvers": ["scip"]},
        {"options": {"time_limit": 5}},
        {"scenarios": [{"family": "line", "volume": 2}]},
        {"models": [{"model": "sfmp", "after": "sfmp"}]},
    ],
)
def test_whatever_may_change_the_result_makes_another_run(change):
    assert keys(**change).isdisjoint(keys())


def test_files_count_by_their_content(tmp_path):
    site, variant, helper = (tmp_path / name for name in ("site.yaml", "variant.py", "helper.py"))
    mhwn.save(mhwn.generate("line"), site)
    variant.write_text("import helper")
    helper.write_text("limit = 1")
    study = {"scenarios": [site], "models": [variant]}
    seen = keys(**study)
    site.write_text("# a comment\n" + site.read_text())
    assert keys(**study) == seen
    for file, text in [(site, site.read_text().replace("100", "101")), (variant, "import helper, os"), (helper, "")]:
        file.write_text(text)
        seen |= keys(**study)
    assert len(seen) == 4


def test_a_variant_brings_the_neighbours_that_it_imports(tmp_path):
    code = {"v.py": "from a import x", "a.py": "import v, b.c", "b/__init__.py": "", "b/c.py": "def (", "other.py": ""}
    (tmp_path / "b").mkdir()
    for name, text in code.items():
        (tmp_path / name).write_text(text)
    assert variant_files(tmp_path / "v.py").keys() == code.keys() - {"other.py"}


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ("format: mhwn-study/2\nother: 1", "study.yaml:1: format: mhwn-study/2 is newer"),
        (LINE, "the key 'models' is missing"),
        (LINE + "modles: [sfmp]", "study.yaml:3: modles: unknown key; did you mean 'models'?"),
        (LINE + "models: [unicats]", "study.yaml:3: models[0]: There is no model 'unicats'. Did you mean 'unicast'?"),
        (LINE + "models: [gone.py]", "study.yaml:3: models[0]: gone.py: there is no such file"),
        (LINE + "models: [sfmp, sfmp]", "models[1]: an earlier entry is also labelled 'sfmp'"),
        (LINE + "models: [{model: sfmp, seed: 1}]", "models[0]: the key 'seed' does not belong here"),
        (LINE + "models: [{model: sfmp, gap: 0,1}]", "models[0]: '1' is not the name of an option"),
        (LINE + "models: [{model: sfmp, gap: []}]", "models[0].gap: the list is empty"),
        (LINE + "models: [{model: delay, after: estimate}]", "an estimate neither takes a plan nor makes one"),
        (LINE + "models: [sfmp]\nseeds: 5", "study.yaml:4: seeds: expected a list"),
        (LINE + "models: [sfmp]\nseeds: [-1]", "study.yaml:4: seeds[0]: -1 is out of range"),
        (SFMP + "scenarios: [gone.yaml]", "study.yaml:3: scenarios[0]: gone.yaml: there is no such file"),
        (SFMP + "scenarios: [{nodes: 5}]", "scenarios[0]: give either file"),
        (SFMP + "scenarios: [{file: a.yaml, nodes: 5}]", "a file takes no nodes"),
        (SFMP + "scenarios:\n- family: line\n  nodes: [4, 1]", "study.yaml:5: scenarios[0].nodes: 1 is out of range"),
        (SFMP + "scenarios: [{family: gather, reach: 7}]", "reach: 7 is more than the 6 destinations"),
        (LINE + f"models: [sfmp]\nseeds: {[*range(400)]}\noptions: {{a: {[*range(400)]}}}", "160,000 runs are more"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_wrong_study_gets_its_place_and_cause(command, study, message):
    code, out, err = command(study)
    assert (code, out) == (2, "")
    assert message in err
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--workers", "0"], "workers: 0 will not do"),
        (["--workers", "2", "--scheduler", "unused://"], "Give only one"),
        (["--scheduler", "unused://"], 'pip install "mhwn-dsl[cluster]"'),
        (["-o", "study.yaml"], "cannot make the folder study.yaml"),
    ],
)
def test_wrong_arguments_and_a_missing_extra(command, monkeypatch, arguments, message):
    monkeypatch.setitem(sys.modules, "distributed", None)
    code, _, err = command(LINE + "models: [sfmp]", *arguments)
    assert code == 2
    assert message in err


def test_gather_keeps_the_nearest_sinks_or_leaves_the_choice():
    whole, nearest, reach = (mhwn.generate("gather", **more) for more in ({}, {"nearest": 2}, {"reach": 2}))
    assert whole.nodes == nearest.nodes == reach.nodes
    assert {(len(stream.destinations), stream.reach) for stream in nearest.streams} == {(2, 2)}
    assert {(len(stream.destinations), stream.reach) for stream in reach.streams} == {(6, 2)}
    assert (fixed_trees(nearest) == fixed_trees(reach)).all()
