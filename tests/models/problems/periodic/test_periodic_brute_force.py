"""The model periodic against the enumeration of every plan."""

import pytest

import mhwn_dsl as mhwn
from mhwn_models import periodic
from mhwn_models.algorithms.periodic.auto import PlaceCells
from mhwn_models.algorithms.periodic.mip import TimeIndexedMip
from periodic_truth import TooLarge, Truth, plant

WITHOUT_MIP = mhwn.Then(*(step for step in PlaceCells().steps.steps if "Mip" not in repr(step)))


@mhwn.time_block
def total_latency(time):
    return mhwn.minimize(time.latency.sum())


@mhwn.slot_block
def one_sender(slot):
    return slot.sending.sum("node") <= 1


def known(truth):
    try:
        return truth()
    except TooLarge:
        pytest.skip("too many plans to list")


def assert_proven(model, data, best, **options):
    scenario = mhwn.Scenario.from_dict(data)
    if best is None:
        with pytest.raises(mhwn.InfeasibleError):
            model.solve(scenario, **options)
    else:
        plan = model.solve(scenario, **options)
        assert (plan.status, plan.objective) == ("optimal", pytest.approx(best))


@pytest.mark.sampled("0", "1", "2", "3", "4", "5", "6", "7")
@pytest.mark.parametrize("seed", range(80))
def test_the_default_method_proves_the_optimum(seed):
    data, options = plant(seed)
    assert_proven(periodic, data, known(Truth(data, options).optimum), **options)


@pytest.mark.sampled("100")
@pytest.mark.parametrize("seed", range(100, 160))
def test_the_mip_alone_proves_the_optimum(seed):
    data, options = plant(seed)
    assert_proven(periodic, data, known(Truth(data, options).optimum), method=TimeIndexedMip(), **options)


@pytest.mark.sampled(*map(str, range(200, 212)))
@pytest.mark.parametrize("seed", range(200, 400))
def test_no_bound_without_the_mip_is_false(seed):
    data, options = plant(seed)
    best = known(Truth(data, options).optimum)
    try:
        plan = periodic.solve(mhwn.Scenario.from_dict(data), method=WITHOUT_MIP, **options)
    except mhwn.InfeasibleError:
        assert best is None
    except mhwn.NoPlanError:
        assert best is None or options["radios"] > 1  # only the MIP makes two attempts in one slot
    else:
        low, high = (plan.objective, plan.bound) if options["objective"] == "streams" else (plan.bound, plan.objective)
        assert low - 1e-6 <= best <= high + 1e-6


@pytest.mark.sampled("400", "403")
@pytest.mark.parametrize("seed", range(400, 430))
def test_a_users_time_block_and_slot_block_together(seed):
    data, options = plant(seed)
    options["objective"] = "latency"
    best = known(Truth(data, options, most_senders=1).least_total)
    assert_proven(periodic.with_blocks(total_latency, one_sender), data, best, **options)


@pytest.mark.sampled("500", "501", "502")
@pytest.mark.parametrize("seed", range(500, 560))
def test_the_fewest_new_cells_after_a_release_has_moved(seed):
    data, options = plant(seed)
    options |= {"repeat": "period", "objective": "streams"}
    old = periodic.solve(mhwn.Scenario.from_dict(data), method=WITHOUT_MIP, **options)
    first = data["streams"][0]
    first["release"] = (old.releases.get("s0", 0) + 1) % first["period"]
    options["objective"] = "latency"
    best = known(lambda: Truth(data, options).fewest_new(old.to_dict()["cells"]))
    assert_proven(periodic, data, best, keep=old, **options)
