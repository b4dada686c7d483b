"""Pricing for the masters over link airtime."""

import numpy as np
import pytest

import mhwn_dsl as mhwn
from link_truth import link_sets
from mhwn_dsl.colgen import Prices
from mhwn_models import unicast
from mhwn_models.columns.airtime import AirtimeRows
from mhwn_models.columns.sets import Pricing
from truth import TWO_MCS, tiny


@pytest.mark.sampled("range")
@pytest.mark.parametrize("power", ["levels", "range"])
def test_pricers_against_all_sets_of_links(power):
    scenario = tiny(1, 7, goals=1, power=power, mcs=TWO_MCS)
    random = np.random.default_rng(0)
    run = unicast.run(scenario, {})
    net = scenario.network
    slots = link_sets(scenario.network)
    family = AirtimeRows(run, None, Pricing(), monotone=True).sets
    program = run.problem.frame()
    for draw in range(10):
        per_column = np.zeros(len(program.matrices.cost))
        cells = program.columns("link_airtime")
        per_column[cells] = price = random.random(cells.shape) * (random.random(cells.shape) < 0.7)
        prices = Prices(program, per_column, np.zeros(0))
        best = max(sum(price[net.link[w, u], mcs] for w, (mcs, (u,)) in slot.items()) for slot in slots)
        for pricer in [family.pricers[2], *[family.by_mip] * (draw < 2)]:
            found = pricer(prices, mhwn.Clock())
            values = [sum(price[min(each.links), each.mcs] for each in key) for key in found.keys]
            assert (found.best, max(values)) == (pytest.approx(best, abs=1e-5), pytest.approx(best, abs=1e-5))
