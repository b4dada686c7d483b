"""Changes that must not matter leave the optimum as the brute force has it."""

import pytest

import mhwn_dsl as mhwn
import mhwn_models
from tests.properties import changes
from tests.properties.cases import draw

CASES = [
    (30, changes.reversed_nodes),
    (80, changes.far_nodes),
    (60, changes.many_far_nodes),
    (140, changes.many_far_nodes),
    (80, changes.large_units),
    (170, changes.other_units),
    (90, changes.large_units),
    (130, changes.other_units),
    (160, changes.large_weights),
    (130, changes.small_weights),
]


@pytest.mark.sampled("30-reversed_nodes", "60-many_far_nodes", "80-large_units", "170-other_units", "130-small_weights")
@pytest.mark.parametrize(("seed", "change"), CASES, ids=lambda each: getattr(each, "__name__", each))
def test_a_change_that_must_not_matter(seed, change):
    case, (optimum, *_) = draw(seed)
    data, factor = change(case.site.scenario, case.model)
    assert data != case.site.scenario
    assert not case.rules

    plan = getattr(mhwn_models, case.model).solve(mhwn.Scenario(**data), **case.options)

    assert plan.status == "optimal"
    assert plan.objective / factor == pytest.approx(optimum, rel=1e-4)
