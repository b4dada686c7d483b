"""The frame's totals of slot variables, against brute force."""

import pytest

import mhwn_dsl as mhwn
from mhwn_models import multicast
from mhwn_models.algorithms.declared import SolveDeclared
from truth import Truth, all_slots, tiny, weighted

SCENARIO = tiny(1, 7, streams=3, volumes=(1, 2))


def truth_and_total(per_slot):
    truth = Truth(SCENARIO)
    return truth, dict(zip(truth.length, map(per_slot, all_slots(SCENARIO.network)), strict=True))


def test_the_total_of_a_built_in_variable_in_the_objective():
    @mhwn.frame_block
    def radio_on(frame):
        return mhwn.minimize(frame.length + 2 * frame.total("listening").sum())

    truth, listeners = truth_and_total(lambda slot: sum(len(heard) for _, heard in slot.values()))
    plan = multicast.with_blocks(radio_on).solve(SCENARIO)
    assert plan.objective == plan.bound == truth.least(weighted((1, truth.length), (2, listeners)))


@pytest.mark.sampled("1")
@pytest.mark.parametrize("most", [0, 1])
def test_the_total_of_a_users_variable_in_a_row(most):
    @mhwn.slot_block
    def crowding(slot):
        return slot.sending.sum("node") <= 1 + 6 * slot.variable("crowded", binary=True)

    @mhwn.frame_block
    def seldom(frame):
        return frame.total("crowded") <= most

    truth, crowded = truth_and_total(lambda slot: len(slot) > 1)
    free = truth.least()
    plan = multicast.with_blocks(crowding, seldom).solve(SCENARIO)
    assert plan.objective == plan.bound == truth.row(crowded, upper=most).least() > free
    assert plan.values["total_crowded"] == most


def test_an_unknown_variable_has_no_total():
    with pytest.raises(mhwn.BlockError, match=r"no variable 'sleeping'.*sending"):
        multicast.with_blocks(mhwn.frame_block(name="x")(lambda frame: frame.total("sleeping") <= 1)).solve(SCENARIO)


@pytest.mark.slow
@pytest.mark.parametrize("least", [1, 3])
def test_a_total_that_a_slot_may_choose(least):
    @mhwn.slot_block
    def beaconing(slot):
        return slot.sending.sum("node") <= 7 - 6 * slot.variable("beacon", binary=True)

    @mhwn.frame_block
    def often(frame):
        return frame.total("beacon") >= least + 10

    truth, may_beacon = truth_and_total(lambda slot: len(slot) <= 1)
    plan = multicast.with_blocks(beaconing, often).solve(SCENARIO, method=SolveDeclared())
    assert plan.objective == plan.bound == truth.row(may_beacon, lower=least + 10).least()
