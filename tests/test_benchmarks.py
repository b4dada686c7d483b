"""The benchmarks say what happened, also where a run was stopped, refused or lost."""

import os
import signal
from importlib.util import find_spec

import pytest

import mhwn_dsl as mhwn
from benchmarks import growth
from benchmarks.isolation import Lost, in_own_process
from benchmarks.rivals.running import Score, run
from benchmarks.rivals.table import sooner
from benchmarks.runs import Run, ratio, timed
from mhwn_models import multicast
from truth import tiny

LINE = mhwn.generate("line", 3)


def test_a_finished_run_and_a_stopped_one():
    finished = timed(multicast, LINE, 60)
    stopped = timed(multicast, mhwn.load("example:campus"), 0)
    assert (finished.outcome, finished.stopped) == ("2, optimal", False)
    assert finished.first_plan is not None
    assert str(stopped).endswith(", stopped")
    assert "optimal" not in str(stopped)


def test_a_ratio_says_which_run_was_stopped():
    plan = multicast.solve(LINE)
    quick = Run(plan, 0.5, stopped=False)
    slow = Run(plan, 20, stopped=True)
    assert [ratio(slow, quick), ratio(quick, quick), ratio(slow, slow)] == ["over 40", "1.0", "-"]


@pytest.mark.slow
def test_a_cell_says_that_the_licence_refused(installed):
    if "size-limited" not in installed("gurobi").note():
        pytest.skip("Gurobi has a full licence")
    cut = timed(multicast, mhwn.generate("sensors", 20), 60, solver="gurobi", method="textbook")
    assert cut.outcome == f"{cut.plan.length}, bound none, then refused: over the licence's 2,000 variables or rows"
    assert ratio(cut, cut) == "-"


@pytest.mark.slow
def test_a_row_of_growth_fills_its_table():
    row = dict(zip(growth.GROWTH.headings[1:], growth.at_size(growth.Size(20, 1), 60), strict=True))
    assert (row["Streams"], row["Gap"]) == (2, "0.0%")
    assert 100 < row["Peak MB"] < 100_000


def test_a_measurement_has_its_own_process():
    assert in_own_process(os.getpid, patience=60) != os.getpid()
    with pytest.raises(Lost, match="died with code 3"):
        in_own_process(os._exit, 3, patience=60)
    with pytest.raises(Lost, match="killed after 0 s"):
        in_own_process(signal.pause, patience=0)


@pytest.mark.slow
def test_the_rivals_enclose_the_optimum():
    scenario = tiny(0, 7, streams=4)
    for routing in ("fixed", "optimize"):
        plan = multicast.solve(scenario, routing=routing)
        first_fit = run("first_fit", scenario, routing, 0.2)
        assert first_fit.bound <= plan.objective <= first_fit.frame
        if find_spec("ortools"):
            cp_sat = in_own_process(run, "cp_sat", scenario, routing, 60, patience=120)
            assert (cp_sat.frame, cp_sat.bound) == (plan.objective, plan.objective)


def test_a_proof_that_did_not_come_would_have_taken_longer():
    ours = Score(10, 10, 0.1, 0.5)
    stopped = Score(11, 9, 1, 30)
    assert [sooner(ours, stopped), sooner(ours, ours), sooner(stopped, ours)] == ["over 60", "1.0", "-"]
