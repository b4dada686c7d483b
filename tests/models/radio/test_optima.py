"""Each radio rule, on nine nodes whose optimum is known from listing every slot and tree."""

from pathlib import Path

import pytest

from mhwn_models import multicast

OPTIMA = {
    "acks": 8,
    "beams": 7,
    "beams-acks": 7,
    "duplex": 6,
    "lock": 20,
    "own-power": 14,
    "sic": 6,
    "sic-duplex": 6,
    "spread": 10,
}


@pytest.mark.sampled("beams-acks-7", "sic-duplex-6")
@pytest.mark.parametrize(("rule", "optimum"), OPTIMA.items())
def test_the_optimum_is_found_and_proven(rule, optimum):
    plan = multicast.solve(Path(__file__).parent / "scenarios" / f"rule-{rule}.json")
    assert (plan.objective, plan.bound, plan.changed_rules) == (optimum, optimum, ())
