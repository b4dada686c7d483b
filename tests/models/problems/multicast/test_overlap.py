"""The bounds by overlapping regions and by far destinations, against brute force."""

import numpy as np
import pytest

import mhwn_dsl as mhwn
from link_truth import shortest_unicast
from mhwn_dsl import colgen
from mhwn_dsl.colgen.overlap import OverlappingRegions
from mhwn_models import multicast, unicast
from mhwn_models.algorithms.far_destinations import FarDestinations
from mhwn_models.algorithms.first_plan import FirstPlan
from mhwn_models.algorithms.stages import StagesOnPaths, StagesOnTrees
from mhwn_models.columns.regions import distances_from_centres
from mhwn_models.columns.trees import TreeRows
from mhwn_models.schedules.reading import known_sets
from truth import TWO_MCS, Truth, tiny, weighted


@mhwn.slot_block
def one_sender(slot):
    return slot.sending.sum("node") <= 1


@mhwn.frame_block
def duty(frame):
    return frame.airtime <= 0.3 * frame.length


def with_duty(scenario):
    truth = Truth(scenario)
    for airtime in list(truth.airtime.values()):
        truth.row(weighted((1, airtime), (-0.3, truth.length)), upper=0)
    return truth


VARIANTS = {
    "built in": (multicast, Truth),
    "slot block": (multicast.with_blocks(one_sender), lambda each: Truth(each, allow=lambda slot: len(slot) <= 1)),
    "frame block": (multicast.with_blocks(duty), with_duty),
}


def relaxed_rows(model, scenario):
    run = model.run(scenario, {})
    FirstPlan()(run)
    rows = TreeRows(run, approximate=True)
    rows.seed(known_sets(run))
    return rows, colgen.relax(rows.master, run.tracker, rules=colgen.Rules.heuristic(40))


def by_overlap(model, scenario, **parameters):
    """Return the bound, which no tracker has rounded or held against a plan, and the whole relaxation's value."""
    rows, relaxed = relaxed_rows(model, scenario)
    overlap = colgen.Overlap(**parameters)
    distances = distances_from_centres(rows.network, np.ones(len(rows.network.tail)), overlap.radius, 3)
    tracker = colgen.Tracker(rows.master.program, mhwn.Clock())
    regions = OverlappingRegions(rows.master, tracker, relaxed, distances, overlap)
    return regions.bound(1, mhwn.Clock()).bound, relaxed.value


@pytest.mark.sampled("1-slot block", "2-frame block")
@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("seed", range(6))
def test_regions_of_any_size_bound_the_optimum(seed, variant):
    model, truth = VARIANTS[variant]
    scenario = tiny(seed, 7, streams=3, goals=1 + seed % 2, volumes=(4, 6))
    optimum = truth(scenario).least()
    small, _ = by_overlap(model, scenario, radius=4, growth=1)
    grown, relaxed = by_overlap(model, scenario, radius=4, growth=1.5)
    assert 0 < small <= optimum + 1e-6
    assert 0.85 * relaxed <= grown <= optimum + 1e-6


@pytest.mark.sampled("0")
@pytest.mark.parametrize("seed", range(5))
def test_far_destinations_bound_a_flood(seed):
    scenario = tiny(seed, 7, streams=2, goals=6, volumes=(2,))
    rows, relaxed = relaxed_rows(multicast, scenario)
    fewer = FarDestinations(count=2).reformulation(rows, relaxed.duals).problem.scenario
    assert [len(stream.destinations) for stream in fewer.streams] == [2, 2]
    optimum = Truth(scenario).least()
    assert 0.6 * optimum <= Truth(fewer).least() <= optimum


@pytest.mark.sampled("0-far")
@pytest.mark.parametrize("bound", ["far", "overlap"])
@pytest.mark.parametrize("seed", range(5))
def test_the_stages_prove_no_more_than_the_optimum_with_either(seed, bound):
    scenario = tiny(seed, 7, streams=2, goals=4, volumes=(4, 6))
    stages = (colgen.Stage(rounds=20, share=0.3, step=3),) * 2
    methods = {
        "far": StagesOnTrees(stages, most_destinations=2, far_destinations=FarDestinations(count=2)),
        "overlap": StagesOnTrees(stages, overlap=colgen.Overlap(radius=4, least_gap=-1)),
    }
    plan = multicast.solve(scenario, method=mhwn.Then(FirstPlan(), methods[bound]))
    optimum = Truth(scenario).least()
    assert 0.6 * optimum <= plan.bound <= optimum <= plan.objective


def test_far_destinations_are_not_used_where_a_block_could_notice_them():
    flood = tiny(0, goals=5)
    assert FarDestinations.suit(multicast.run(flood, {}).problem)
    assert not FarDestinations.suit(multicast.with_blocks(one_sender).run(flood, {}).problem)
    assert not FarDestinations.suit(multicast.run(tiny(0, goals=5, reach=4), {}).problem)


@pytest.mark.sampled("1")
@pytest.mark.parametrize("seed", range(6))
def test_streams_that_are_dealt_to_paths_enclose_the_optimum(seed):
    scenario = tiny(seed, 7, streams=3, goals=1, volumes=(5, 8), **{"mcs": TWO_MCS} if seed % 2 else {})
    plan = unicast.solve(scenario, method=mhwn.Then(FirstPlan(), StagesOnPaths(StagesOnPaths.stages[:1])))
    optimum = shortest_unicast(scenario)
    assert 0.85 * optimum <= plan.bound <= optimum <= plan.objective <= optimum + 2
