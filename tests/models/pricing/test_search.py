"""The heuristic and the exact search against the list of all slots, at random dual values."""

import numpy as np
import pytest

import mhwn_dsl as mhwn
from mhwn_models import multicast
from mhwn_models.kernels.slots.dual_values import by_link_set
from mhwn_models.kernels.slots.local_search import LocalSearch
from mhwn_models.pricing.mip import PricingMip
from tests.models.pricing.priced import RADIOS, Case, search_of


@pytest.mark.sampled("fixed-1", "levels-2", "range-2")
@pytest.mark.parametrize(("power", "schemes"), RADIOS)
def test_the_exact_search_finds_and_proves_the_best_slot(power, schemes):
    case = Case(1, power, schemes)
    for _ in range(12):
        best = case.draw_values()
        found, bound, tight, *_ = case.search.exact(case.values, 0.0, 0.0, 10**7, mhwn.Clock())
        assert (bound, tight) == (pytest.approx(best), True)
        assert max(case.value_of(members) for _, members in found) == pytest.approx(best)
        assert case.search.exact(case.values, 0.0, 0.0, 1, mhwn.Clock()).bound >= best - 1e-9


@pytest.mark.sampled("levels-2", "range-2")
@pytest.mark.parametrize(("power", "schemes"), RADIOS)
def test_the_heuristic_rates_its_sets_rightly_and_comes_close(power, schemes):
    case = Case(4, power, schemes)
    for _ in range(12):
        best = case.draw_values()
        found = case.search.heuristic(case.values, 0.0, [], LocalSearch())
        assert [value for value, _ in found] == pytest.approx([case.value_of(members) for _, members in found])
        assert (0.8 if power == "range" else 1) * best - 1e-9 <= found[0][0] <= best + 1e-9  # a range is on a grid


def test_near_a_seed_its_senders_get_their_best_powers():
    case = Case(3, "range", 2)
    for _ in range(6):
        best = case.draw_values()
        found = case.search.exact(case.values, 0.0, 0.0, 10**7, mhwn.Clock()).found
        loudest = tuple(each._replace(power=100.0, mcs=0) for each in found[0][1])
        value, members = case.search.near(case.values, 0.0, [loudest])[0]
        assert (value, case.value_of(members)) == pytest.approx((best, best))


@pytest.mark.sampled("fixed-2", "range-2")
@pytest.mark.parametrize(("power", "schemes"), RADIOS)
def test_a_listing_covers_every_slot_above_the_floor(power, schemes):
    case = Case(2, power, schemes)
    floor = 0.6 * case.draw_values()
    listed = [case.roles(members) for members in case.search.listing(case.values, floor, 10_000, mhwn.Clock())]
    wanted = [slot for slot, powers in zip(case.slots, case.powers, strict=True) if case.value(slot, powers) > floor]
    assert len(wanted) > 3
    for slot in wanted:
        alike = [
            other for other in listed if {w: m for w, (m, _) in other.items()} == {w: m for w, (m, _) in slot.items()}
        ]
        assert any(all(set(slot[w][1]) <= set(other[w][1]) for w in slot) for other in alike)
    assert case.search.listing(case.values, floor, 1, mhwn.Clock()) is None


@pytest.mark.sampled("2")
@pytest.mark.parametrize("most", [1, 2])
def test_a_users_rows_are_searched_too(most):
    @mhwn.slot_block
    def few_listeners(slot):
        return slot.listening.sum("node") <= most

    case = Case(5, "fixed", 2, multicast.with_blocks(few_listeners))
    allowed = [slot for slot in case.slots if sum(len(listeners) for _, listeners in slot.values()) <= most]
    for _ in range(6):
        case.draw_values()
        best = max(case.value(slot, dict.fromkeys(slot, 100)) for slot in allowed)
        found, bound, *_ = case.search.exact(case.values, 0.0, 0.0, 10**7, mhwn.Clock())
        assert (bound, max(value for value, _ in found)) == pytest.approx((best, best))
        found += case.search.heuristic(case.values, 0.0, [], LocalSearch())
        assert all(case.roles(members) in allowed for _, members in found)


@pytest.mark.sampled("0")
@pytest.mark.parametrize("seed", range(2))
def test_beyond_enumeration_the_search_agrees_with_the_mip(seed):
    job = multicast.job(mhwn.generate("sensors", 24, seed), {})
    network = job.network
    random = np.random.default_rng(seed)
    links = np.sort(random.choice(len(network.tail), 50, replace=False)).tolist()
    values = by_link_set(network, {}, [(network.tail[link], frozenset([link]), random.random()) for link in links])
    true = PricingMip(job).best(values, mhwn.Clock())[1]
    for enough in (0, 0.95 * true, 1.05 * true):
        found, bound, *_ = search_of(job).exact(values, 0.0, enough, 10**9, mhwn.Clock())
        assert true - 1e-4 <= bound <= max(true, enough) + 1e-4
        assert enough > true or max(value for value, _ in found) == pytest.approx(true, abs=1e-4)
    assert search_of(job).exact(values, 0.0, 0.0, 10, mhwn.Clock()).bound >= true - 1e-4


def test_a_search_by_groups_bounds_the_best_slot_at_any_effort():
    job = multicast.job(mhwn.generate("sensors", 60, 1), {})
    network = job.network
    random = np.random.default_rng(1)
    links = [random.choice(np.flatnonzero(network.tail == node)) for node in np.unique(network.tail)]
    values = by_link_set(network, {}, [(network.tail[link], frozenset([link]), random.random()) for link in links])
    search = search_of(job)
    reached = search.heuristic(values, 0.0, [], LocalSearch())[0][0]
    bounds = [search.exact(values, 0.0, 0.0, 10**power, mhwn.Clock()).bound for power in (1, 2, 3, 4, 9)]
    assert bounds[0] > bounds[-1] == pytest.approx(min(bounds)) == pytest.approx(reached)
