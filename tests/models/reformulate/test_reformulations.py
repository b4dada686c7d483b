"""Each reformulation alone, against brute force: what it proves, and which of its plans return."""

import math

import pytest

import mhwn_dsl as mhwn
from link_truth import fairest, shortest_unicast
from mhwn_dsl import Kind, Reformulation, Then
from mhwn_dsl.network import gateway_paths
from mhwn_dsl.solving.horizon import within_length
from mhwn_dsl.solving.later_stages import raising, shortening
from mhwn_models import Auto, delay, energy, fair, multicast, unicast
from mhwn_models.algorithms.delay.frame import of_frames
from mhwn_models.algorithms.first_plan import FirstPlan
from mhwn_models.algorithms.stages import StagesOnTrees
from mhwn_models.reformulate.channels import end_to_end, one_channel
from mhwn_models.reformulate.horizon import with_dynamic_mcs, within_horizon
from mhwn_models.reformulate.trees import AsTrees, LeastEnergyFirst, OnSingleTrees, WithoutAddedBlocks, least_sent
from mhwn_models.textbook.fairness import RoundCycle
from retry_truth import RetryTruth
from truth import TWO_MCS, Truth, tiny, weighted

EXACT = Auto(prefers=False)
COSTS = {"transmit": 5, "receive": 1}


def alone(model, scenario, reformulate, method=EXACT, **options):
    """Return the tracker of a run that has solved nothing but the other problem, and the tracker of that problem."""
    run = model.run(scenario, options)
    side = run.solve(reformulate(run.problem), method)
    return run.tracker, side.tracker


def paths_of(scenario):
    net = scenario.network
    return [list(zip(net.tail[path], net.head[path], strict=True)) for path in gateway_paths(scenario)]


@mhwn.frame_block
def duty(frame):
    return frame.airtime <= 0.25 * frame.length


def with_duty(truth):
    for airtime in list(truth.airtime.values()):
        truth.row(weighted((1, airtime), (-0.25, truth.length)), upper=0)
    return truth


@pytest.mark.sampled("Kind.RELAXATION", "Kind.RESTRICTION")
@pytest.mark.parametrize("kind", Kind)
def test_the_kind_decides_whether_a_bound_returns(kind):
    optimum = Truth(scenario := tiny(1)).least()
    ours, _ = alone(multicast, scenario, lambda problem: Reformulation(problem.changed(), kind))
    assert (ours.objective, ours.bound) == (optimum, -math.inf if kind is Kind.RESTRICTION else optimum)


def test_only_a_relaxation_without_a_plan_proves_that_there_is_none():
    @mhwn.frame_block
    def impossible(frame):
        return frame.length <= 1

    def as_a(kind):
        return lambda problem: Reformulation(problem.changed(multicast.with_blocks(impossible)), kind)

    ours, theirs = alone(multicast, tiny(1), as_a(Kind.RESTRICTION))
    assert (ours.bound, theirs.bound) == (-math.inf, math.inf)
    with pytest.raises(mhwn.InfeasibleError):
        multicast.with_blocks(impossible).solve(
            tiny(1), method=lambda run: run.solve(as_a(Kind.RELAXATION)(run.problem), EXACT)
        )


def test_without_added_blocks_the_bound_returns_and_a_plan_that_breaks_them_does_not():
    scenario = tiny(1, volumes=(2,))
    ours, _ = alone(multicast.with_blocks(duty), scenario, WithoutAddedBlocks(EXACT).reformulate)
    assert ours.bound == Truth(scenario).least() < with_duty(Truth(scenario)).least() <= ours.objective


@pytest.mark.slow
def test_single_trees_give_a_plan_for_split_streams_and_no_bound():
    scenario = tiny(6, streams=3, volumes=(3, 5))
    ours, _ = alone(multicast, scenario, OnSingleTrees(EXACT).reformulate, routing="split")
    assert (ours.objective, ours.bound) == (Truth(scenario).least(), -math.inf)


def test_the_least_energy_gives_a_plan_within_any_budget_that_has_one():
    truth = Truth(scenario := tiny(2, energy=COSTS))
    least = truth.least(truth.energy)
    plan = multicast.solve(scenario, energy_budget=least, method=LeastEnergyFirst(EXACT))
    assert (sum(plan.energy.values()), plan.bound) == (least, None)
    with pytest.raises(mhwn.InfeasibleError, match=f"the least possible energy is {least:g}"):
        multicast.solve(scenario, energy_budget=least - 1, method=LeastEnergyFirst(EXACT))


def test_the_least_data_sent_within_a_length():
    truth = Truth(scenario := tiny(3, streams=3))
    length = truth.least()
    least = truth.row(truth.length, upper=length).least(weighted(*((1, sent) for sent in truth.sent.values())))
    ours, theirs = alone(multicast, scenario, lambda problem: least_sent(problem, length))
    assert (theirs.objective, ours.objective, ours.bound) == (least, length, -math.inf)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 4])
def test_trees_to_one_destination_bound_flows_that_split(seed):
    scenario = tiny(seed, streams=3, goals=1, volumes=(2, 5))
    method = Then(FirstPlan(), StagesOnTrees(StagesOnTrees.stages[:1]))
    ours, _ = alone(unicast, scenario, AsTrees(method).reformulate, method)
    optimum = shortest_unicast(scenario)
    assert optimum - 1 <= ours.bound <= optimum <= ours.objective < math.inf


@pytest.mark.slow
def test_a_dynamic_mcs_bounds_a_static_one():
    scenario = tiny(3, mcs=TWO_MCS, volumes=(3, 4))
    ours, _ = alone(multicast, scenario, with_dynamic_mcs, mcs="static")
    assert ours.best is None
    assert ours.bound == Truth(scenario).least() <= Truth(scenario, static=True).least()


@pytest.mark.sampled("3")
@pytest.mark.parametrize("horizon", [3, 50])
def test_a_horizon_for_a_static_mcs_proves_no_more_than_it_covers(horizon):
    scenario = tiny(3, mcs=TWO_MCS, volumes=(3, 4))
    optimum = Truth(scenario, static=True).least()
    ours, _ = alone(multicast, scenario, lambda problem: within_horizon(problem, horizon), mcs="static")
    assert ours.bound == min(optimum, horizon + 1)
    assert ours.objective >= optimum


@pytest.mark.sampled("3")
@pytest.mark.parametrize("horizon", [3, 50])
def test_a_horizon_for_a_big_m_proves_no_more_than_it_covers(horizon):
    @mhwn.frame_block
    def switched(frame):
        return frame.airtime <= 1e9 * frame.variable("on", "node", binary=True)

    optimum = Truth(scenario := tiny(1, volumes=(2,))).least()
    ours, _ = alone(multicast.with_blocks(switched), scenario, lambda problem: within_length(problem, horizon))
    assert ours.bound == min(optimum, horizon)
    assert ours.objective >= optimum


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
def test_problems_on_one_channel_bound_two_channels(seed):
    scenario = tiny(seed, 5, volumes=(2,))
    single = Truth(scenario).least()
    double = RetryTruth(scenario, channels=2).least()
    ours, _ = alone(multicast, scenario, one_channel, channels=2)
    assert (ours.objective, ours.bound) == (single, math.ceil(single / 2))
    for longest in (math.inf, single):
        ours, _ = alone(multicast, scenario, lambda problem, longest=longest: end_to_end(problem, longest), channels=2)
        assert single / 2 <= ours.bound <= double


def test_one_channel_bounds_nothing_if_a_block_reads_the_length():
    ours, _ = alone(multicast.with_blocks(duty), tiny(0, 5), one_channel, channels=2)
    assert (ours.objective, ours.bound) == (with_duty(Truth(tiny(0, 5))).least(), -math.inf)


@pytest.mark.slow
def test_continuous_time_bounds_whole_slots():
    scenario = mhwn.generate("gateways", 6, 1)
    ours, _ = alone(fair, scenario, RoundCycle().reformulate, slots=20)
    assert ours.best is None
    assert ours.progress.bound == pytest.approx(fairest(scenario, paths_of(scenario))[0], rel=1e-5)


@pytest.mark.slow
def test_a_later_outcome_is_raised_with_the_earlier_ones_held():
    scenario = tiny(1, 7, streams=3, goals=1, mcs=TWO_MCS)
    flows = fairest(scenario, paths_of(scenario))
    ours, theirs = alone(fair, scenario, lambda problem: raising(problem, flows[:1], 2))
    assert theirs.progress.objective == pytest.approx(sum(flows[:2]), rel=1e-5)
    assert ours.progress.bound is None


@pytest.mark.slow
def test_the_shortest_of_the_best_plans():
    truth = Truth(scenario := tiny(2, energy=COSTS))
    shortest = truth.row(truth.energy, upper=truth.least(truth.energy)).least()
    run = energy.run(scenario, {})
    EXACT(run)
    assert run.solve(shortening(run.problem, run.tracker.best.point), EXACT).tracker.objective == shortest


@pytest.mark.slow
def test_the_frame_that_is_put_in_order_is_the_shortest():
    run = delay.run(scenario := tiny(1), {})
    side = run.beside(of_frames(run.problem, ()), run.clock)
    EXACT(side)
    assert side.tracker.objective == side.tracker.bound == Truth(scenario).least()
