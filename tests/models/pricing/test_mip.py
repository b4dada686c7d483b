"""The pricing MIP against the list of all slots, at random dual values."""

import pytest

import mhwn_dsl as mhwn
from mhwn_models import multicast, sinr_big_m, sinr_interference, sinr_products
from mhwn_models.pricing.mip import PricingMip
from tests.models.pricing.priced import RADIOS, Case


@pytest.mark.sampled("fixed-1-form1", "range-2-form0")
@pytest.mark.parametrize("form", [sinr_big_m, sinr_products, sinr_interference])
@pytest.mark.parametrize(("power", "schemes"), RADIOS[::2])
def test_each_form_of_sinr_gives_the_best_slot(form, power, schemes):
    case = Case(3, power, schemes, multicast.with_blocks(form))
    best = case.draw_values()
    (members,), bound = PricingMip(case.job).best(case.values, mhwn.Clock())
    assert (bound, case.value_of(members)) == pytest.approx((best, best), abs=1e-4)


def test_without_an_sinr_block_a_slot_may_break_it():
    case = Case(3, "fixed", 1, multicast.without_blocks("sinr"))
    best = case.draw_values()
    (members,), bound = PricingMip(case.job).best(case.values, mhwn.Clock())
    assert bound > best + 1e-3
    assert case.roles(members) not in case.slots
    assert case.search.exact(case.values, 0.0, 0.0, 10**7, mhwn.Clock()).bound == pytest.approx(bound, abs=1e-4)
