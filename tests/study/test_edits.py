"""A result belongs to the code as it now reads, and to a plan that is whole."""

import importlib
import json
import sys
from pathlib import Path

import pytest

import mhwn_dsl as mhwn
from mhwn_backends.base import BaseSolver
from mhwn_dsl.study import driver

VARIANT = """
from mhwn_models import multicast
from site_rules import LEAST
import mhwn_dsl as mhwn

@mhwn.frame_block
def floor(frame, least: int = LEAST):
    return frame.length >= least

model = multicast.with_blocks(floor)
"""
STUDY = {"format": "mhwn-study/1", "scenarios": [{"family": "line", "nodes": 3}], "models": ["variant.py"]}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Holds a variant, which imports a module from the path, which imports its setting from another."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(driver, "save_figure", lambda *_: None)
    Path("lib").mkdir()
    monkeypatch.syspath_prepend(tmp_path / "lib")
    Path("variant.py").write_text(VARIANT)
    Path("lib/site_rules.py").write_text("from site_numbers import LEAST\n")
    set_least(5)
    yield
    for name in ("site_rules", "site_numbers"):
        sys.modules.pop(name, None)


def set_least(least):
    Path("lib/site_numbers.py").write_text(f"LEAST = {least}\n")


def least_of(path):
    return mhwn.find_model(path).parameters["least"].default


def test_find_model_sees_an_edit_of_the_same_size_in_the_same_second():
    assert least_of("variant.py") == 5
    set_least(7)
    assert least_of("variant.py") == 7


def test_each_variant_gets_the_module_beside_it_and_the_caller_keeps_its_own():
    own = importlib.import_module("site_rules")
    for least in (8, 9):
        Path(f"at{least}").mkdir()
        Path(f"at{least}/variant.py").write_text(VARIANT)
        Path(f"at{least}/site_rules.py").write_text(f"LEAST = {least}\n")
    assert [least_of(path) for path in ("at8/variant.py", "at9/variant.py", "variant.py")] == [8, 9, 5]
    assert sys.modules["site_rules"] is own


def test_a_sweep_repeats_a_run_and_those_after_it_only_after_an_edit(done):
    study = STUDY | {"models": ["variant.py", {"model": "sfmp", "after": "variant.py"}]}
    assert mhwn.sweep(study, "out").objective.values.flat[0] == 5
    for record in Path("out/runs").iterdir():  # as an earlier release wrote them
        record.write_text(json.dumps({k: v for k, v in json.loads(record.read_text()).items() if k != "imports"}))
    assert "the added block floor" in mhwn.sweep(study, "out").message.values.flat[0]
    assert len(done) == 2
    set_least(7)
    assert mhwn.sweep(study, "out").objective.values.flat[0] == 7
    assert len(done) == 4


def test_a_plan_that_is_cut_short_is_found_again(done):
    mhwn.sweep(STUDY, "out")
    (plan,) = Path("out/plans").iterdir()
    plan.write_bytes(plan.read_bytes()[:100])
    mhwn.sweep(STUDY, "out")
    assert (len(done), mhwn.load(plan).length) == (2, 5)


@pytest.mark.slow
def test_a_sweep_names_a_failure_of_the_solver_and_can_retry_it(done, command, monkeypatch):
    def refusing(*_):
        raise mhwn.SolverError("the licence ran out")

    study = json.dumps(STUDY | {"models": [{"model": "sfmp", "method": "textbook"}]})
    with monkeypatch.context() as patch:
        patch.setattr(BaseSolver, "solve", refusing)
        assert "the licence ran out" in command(study)[1]
    assert command(study, "--retry")[1].startswith("1 result: 1 optimal.")
