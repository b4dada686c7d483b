"""The method for large networks, on ones small enough to know the truth of."""

import math
from dataclasses import replace

import pytest

import mhwn_dsl as mhwn
from mhwn_dsl import jit as running
from mhwn_dsl.colgen import Stage
from mhwn_dsl.language import compile as compiling
from mhwn_dsl.solving import programs
from mhwn_models import multicast, unicast
from mhwn_models.algorithms.demand_rounding import _DemandRounding
from mhwn_models.algorithms.first_plan import FirstPlan
from mhwn_models.algorithms.stages import StagesOnDemands, StagesOnPaths, StagesOnTrees
from mhwn_models.algorithms.tree_rounding import PathRounding, TreeRounding
from mhwn_models.reformulate.trees import AsTrees
from mhwn_models.traffic.tree_frame import OnTrees
from truth import ONE_MCS, TWO_MCS, Truth, tiny, trees_of, weighted

SPARSE = replace(multicast, vocabulary=OnTrees(most_pairs=0))


def in_one_stage(routing):
    stages = StagesOnDemands if routing == "fixed" else StagesOnTrees
    return mhwn.Then(FirstPlan(bounds=True), stages((Stage(rounds=40, share=0.2, step=4),), most_by_simplex=0))


def as_large(scenario, routing="optimize", model=SPARSE, **options):
    """Solve a network as a large one, in a single short stage, and by nothing else."""
    return model.solve(scenario, routing=routing, method=in_one_stage(routing), **options)


@pytest.mark.sampled("1-fixed-mcs0-packets-fixed", "5-range-mcs4-packets-optimize")
@pytest.mark.parametrize(
    ("seed", "power", "mcs", "traffic", "routing"),
    [
        (1, "fixed", ONE_MCS, "packets", "fixed"),
        (2, "fixed", ONE_MCS, "packets", "optimize"),
        (3, "levels", TWO_MCS, "packets", "fixed"),
        (4, "levels", TWO_MCS, "fluid", "optimize"),
        (5, "range", ONE_MCS, "packets", "optimize"),
        (6, "fixed", ONE_MCS, "packets", "split"),
    ],
)
def test_plan_and_bound_enclose_the_optimum(seed, power, mcs, traffic, routing):
    volumes = (3, 5) if traffic == "packets" else (2.5, 3.3)
    scenario = tiny(seed, 6, streams=3, power=power, mcs=mcs, volumes=volumes, traffic=traffic)
    plan = as_large(scenario, routing)
    optimum = Truth(scenario, trees_of(plan) if routing == "fixed" else None, split=routing == "split").least()
    assert optimum - 2 <= plan.bound <= optimum <= plan.objective <= optimum + 2


@pytest.mark.slow
@pytest.mark.parametrize(("routing", "destinations"), [("fixed", 14), ("optimize", 3), ("optimize", 9)])
def test_it_agrees_with_the_exact_masters(routing, destinations):
    scenario = mhwn.generate("sensors", 20, 5, sources=5, destinations=destinations)
    exact = multicast.solve(scenario, routing=routing, gap=0.1)
    plan = as_large(scenario, routing)
    assert plan.run["solvers"]["relaxation"] == "first-order method"
    assert 0.75 * exact.bound <= plan.bound <= exact.objective
    assert exact.bound <= plan.objective <= 1.25 * exact.objective


def test_a_field_of_150_nodes_is_proven():
    plan = multicast.solve(mhwn.generate("sensors", 150, 1, sources=15, destinations=3), routing="fixed")
    assert plan.status == "optimal"
    assert plan.run["bottleneck"]["links"]
    assert plan.run["solvers"] == {"relaxation": "highs"}  # its demands are few


def test_the_number_of_cores_changes_nothing(monkeypatch):
    scenario = mhwn.generate("sensors", 40, 2, sources=6, destinations=20)
    plans = []
    for cores in (1, 3):
        monkeypatch.setattr(running, "cores", lambda cores=cores: cores)
        running._threads.cache_clear()
        plans.append(as_large(scenario, "fixed"))
    assert plans[0].run["rounds"] > 0
    assert (plans[0].slots, plans[0].bound) == (plans[1].slots, plans[1].bound)


@pytest.mark.sampled("45")
@pytest.mark.parametrize("rounds", [5, 45, 52])
def test_an_interrupt_at_any_stage_gives_a_plan(rounds):
    scenario = mhwn.generate("sensors", 30, 2, sources=6, destinations=3, volume=3)
    plan = as_large(scenario, callback=lambda progress: progress.round >= rounds)
    assert plan.run["stopped"] == "callback"
    assert plan.bound <= plan.objective <= multicast.solve(scenario, time_limit=0).objective


@pytest.mark.parametrize(
    ("model", "stages", "rounding"),
    [
        (multicast.with_options(routing="fixed"), StagesOnDemands, _DemandRounding),
        (multicast, StagesOnTrees, TreeRounding),
        (unicast, StagesOnPaths, PathRounding),
    ],
    ids=["demands", "trees", "paths"],
)
def test_a_dive_that_is_interrupted_leaves_a_valid_plan(monkeypatch, model, stages, rounding):
    fix = rounding.fix

    def fix_and_interrupt(self, values):
        self.rows.run.clock.interrupt()
        return fix(self, values)

    monkeypatch.setattr(rounding, "fix", fix_and_interrupt)
    destinations = 15 if stages is StagesOnDemands else 1
    scenario = mhwn.generate("sensors", 30, 2, sources=8, destinations=destinations, volume=3)
    plan = model.solve(scenario, method=mhwn.Then(FirstPlan(), stages(most_by_simplex=0)))
    assert plan.run["stopped"] == "interrupt"
    assert mhwn.verify(plan)


@pytest.mark.sampled("0")
@pytest.mark.parametrize("seed", range(4))
def test_streams_that_cost_differently_share_no_demand(seed):
    @mhwn.frame_block
    def first_is_expensive(frame):
        return mhwn.minimize(frame.length + 2 * frame.sent.isel(stream=0).sum() + 0.5 * frame.sent.isel(stream=1).sum())

    scenario = tiny(seed, 7, streams=3, goals=3, volumes=(2, 3))
    plan = as_large(scenario, "fixed", multicast.with_blocks(first_is_expensive))
    truth = Truth(scenario, trees_of(plan))
    costs = [((2, 0.5, 0)[stream], sent) for (stream, _), sent in truth.sent.items()]
    optimum = truth.least(weighted((1, truth.length), *costs))
    assert 0.8 * optimum <= plan.bound <= optimum <= plan.objective <= optimum + 2


def test_a_users_slot_block_holds():
    @mhwn.slot_block
    def lonely(slot):
        return slot.sending.sum("node") <= 1

    scenario = tiny(1, 7, streams=3, volumes=(1, 2))
    plan = as_large(scenario, "fixed", SPARSE.with_blocks(lonely))
    assert plan.objective == plan.bound == Truth(scenario, trees_of(plan), allow=lambda slot: len(slot) <= 1).least()


@pytest.mark.slow
def test_sparse_checking_keeps_to_the_fixed_trees_and_still_gives_values():
    scenario = mhwn.generate("sensors", 20, 1)
    free = multicast.solve(scenario)
    dense = multicast.solve(scenario, routing="fixed")
    assert free.objective < dense.objective
    plan = SPARSE.solve(scenario, routing="fixed", start=free)
    assert (plan.objective, plan.routes) == (dense.objective, dense.routes)
    assert plan.values["uses"].equals(dense.values["uses"])
    assert plan.values["coverage"].min() >= 0


@pytest.fixture
def no_grace(monkeypatch):
    """Every program is built anew, and building stops as soon as the run does."""
    monkeypatch.setattr(compiling, "GRACE", 0)
    monkeypatch.setattr(programs, "MOST_PAIRS", 0)


def test_building_stops_once_time_is_up(no_grace):
    with pytest.raises(mhwn.NoPlanError, match="while the model was being built"):
        multicast.solve(tiny(0), time_limit=0)


def test_a_plan_found_before_building_stops_is_kept(no_grace):
    plan = SPARSE.solve(tiny(0), method="compact", callback=lambda progress: progress.objective is not None)
    assert math.isfinite(plan.objective)
    assert plan.values["length"] == plan.objective


@pytest.mark.sampled("fixed")
@pytest.mark.parametrize("routing", ["fixed", "optimize"])
def test_a_large_mesh_gets_the_optimum_of_a_small_one(routing):
    scenario = tiny(4, 7, streams=4, goals=1, volumes=(2, 5))
    exact = unicast.solve(scenario, routing=routing)
    plan = unicast.solve(scenario, routing=routing, method=AsTrees(in_one_stage(routing)))
    assert exact.objective - 1 <= plan.bound <= exact.objective <= plan.objective <= exact.objective + 1
