"""Where exact pricing is slow, `fair` has a plan and a bound before it is done."""

import pytest

import mhwn_dsl as mhwn
from mhwn_models import fair
from mhwn_models.problems.fair import methods


@pytest.mark.parametrize("routing", ["fixed", "optimize"])
def test_regions_enclose_the_smallest_flow_and_leave_the_master_whole(routing, monkeypatch):
    scenario = mhwn.generate("gateways", 14, 1)
    smallest = fair.solve(scenario, routing=routing, levels=1).objective
    monkeypatch.setattr(methods, "_is_easy", lambda *_: False)
    job = fair.job(scenario, {"routing": routing, "levels": 1})
    master = methods._master(job)
    methods._plan_and_bound_roughly(master)
    rough = job.tracker.progress
    assert 0.9 * smallest <= rough.objective <= smallest + 1e-6
    assert smallest - 1e-6 <= rough.bound <= 1.1 * smallest
    assert methods.colgen.relax(master, job.tracker).value == pytest.approx(-smallest)
