"""Unicast against brute force and the published grid."""

import numpy as np
import pytest

import mhwn_dsl as mhwn
from link_truth import shortest_unicast
from mhwn_dsl import colgen
from mhwn_models import unicast
from mhwn_models.algorithms.first_plan import FirstPlan
from mhwn_models.algorithms.mesh import SolveMesh, mesh_rows
from truth import ONE_MCS, TWO_MCS, tiny

THREE_MCS = [*TWO_MCS, {"name": "fastest", "sinr": "17 dB", "rate": 8}]


def mesh(seed, nodes=6, **more):
    return tiny(seed, nodes, **{"streams": 3, "goals": 1, "volumes": (3, 5, 7)} | more)


@pytest.mark.sampled("schemes0-packets-fixed", "schemes1-packets-levels", "schemes2-fluid-range")
@pytest.mark.parametrize("power", ["fixed", "levels", "range"])
@pytest.mark.parametrize(("schemes", "traffic"), [(ONE_MCS, "packets"), (THREE_MCS, "packets"), (TWO_MCS, "fluid")])
def test_optima(power, schemes, traffic):
    scenario = mesh(len(schemes), power=power, mcs=schemes, traffic=traffic)
    plan = unicast.solve(scenario)
    assert (plan.objective, plan.status) == (shortest_unicast(scenario), "optimal")
    for stream in scenario.streams:
        assert sum(path["amount"] for path in plan.paths[stream.id]) == pytest.approx(stream.volume)


@pytest.mark.sampled("fixed-schemes0")
@pytest.mark.parametrize(("power", "schemes"), [("fixed", ONE_MCS), ("range", TWO_MCS)])
def test_methods_agree(power, schemes):
    scenario = mesh(2, 5, streams=2, power=power, mcs=schemes, volumes=(2, 3))
    optimum = shortest_unicast(scenario)
    compact, textbook = (unicast.solve(scenario, method=method) for method in ("compact", "textbook"))
    assert (compact.objective, compact.status) == (optimum, "optimal")
    assert textbook.bound <= optimum <= textbook.objective <= optimum + 1
    assert unicast.relax(scenario, method="textbook").value == pytest.approx(unicast.relax(scenario).value)
    for method in ("greedy-add", "matching-remove"):
        plan = unicast.solve(scenario, method=method, configurations=20)
        assert plan.bound is None
        assert plan.objective >= optimum


@pytest.mark.slow
def test_the_baselines_share_slots():
    scenario = mesh(0, 12, streams=4)
    alone = unicast.solve(scenario, method="greedy-add", configurations=0).objective
    for method in ("greedy-add", "matching-remove"):
        assert unicast.solve(scenario, method=method, configurations=60).objective < alone


@pytest.mark.slow
def test_rounding_cuts_raise_the_bound():
    scenario = mesh(1, 8, streams=4, power="range", mcs=THREE_MCS, volumes=(1,))
    seen = []
    plan = unicast.solve(scenario, callback=seen.append, gap=0.1)
    first_bound = colgen.relax(mesh_rows(run := unicast.run(scenario, {}), [], rounding=True).master, run.tracker).bound
    assert np.ceil(unicast.relax(scenario).value) < np.ceil(first_bound - 1e-6) <= shortest_unicast(scenario)
    assert all(at.bound is None or at.bound <= plan.objective for at in seen)


def test_users_blocks():
    @mhwn.slot_block
    def alone(slot):
        return slot.sending.sum() <= 1

    @mhwn.frame_block
    def one_path(frame):
        return frame.leaving(frame.uses) <= 1

    scenario = mesh(1, 8)
    plan = unicast.with_blocks(alone, one_path).solve(scenario)
    assert plan.objective == shortest_unicast(scenario, lambda slot: len(slot) <= 1) > shortest_unicast(scenario)
    assert all(len(paths) == 1 for paths in plan.paths.values())


def test_fixed_routing_takes_the_fewest_hops():
    scenario = mesh(4, 8)
    plan = unicast.solve(scenario, routing="fixed")
    trees = mhwn.network.fixed_trees(scenario)
    assert [len(paths[0]["nodes"]) - 1 for paths in plan.paths.values()] == trees.sum(axis=1).tolist()
    assert unicast.solve(scenario, start=plan, time_limit=0).objective <= plan.objective


def test_several_destinations_need_a_reach_of_one():
    with pytest.raises(mhwn.InputError, match="multicast"):
        unicast.solve(mesh(0, goals=2))
    data = mesh(0, streams=1, goals=2, reach=1).to_dict()
    (stream,) = data["streams"]
    each = [
        mhwn.Scenario.from_dict(data | {"streams": [stream | {"destinations": [d]}]}) for d in stream["destinations"]
    ]
    assert unicast.solve(mhwn.Scenario.from_dict(data)).objective == min(map(shortest_unicast, each))


def test_a_reliability_is_refused():
    data = tiny(0, goals=1).to_dict()
    data["streams"][1]["reliability"] = 0.99
    with pytest.raises(mhwn.InputError, match=r"'s1'.*reliability.*multicast"):
        unicast.solve(mhwn.Scenario.from_dict(data))


def test_a_variant_whose_traffic_needs_no_airtime_is_refused():
    with pytest.raises(mhwn.BlockError, match="Keep the block `capacity`"):
        unicast.without_blocks("capacity").solve(mhwn.generate("mesh", 8), time_limit=5)


@pytest.mark.sampled("1")
@pytest.mark.parametrize("seed", range(5))
def test_the_search_on_few_links_keeps_the_optimum(seed):
    scenario = tiny(seed, 7, streams=3, goals=1, volumes=(3, 5), mcs=TWO_MCS)
    plan = unicast.solve(scenario, method=mhwn.Then(FirstPlan(), SolveMesh(few_links=0)))
    assert plan.objective == plan.bound == shortest_unicast(scenario)
