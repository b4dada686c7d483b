"""The ejection search, against brute force."""

import pytest

import mhwn_dsl as mhwn
from mhwn_models import multicast
from mhwn_models.algorithms.first_plan import FirstPlan
from mhwn_models.schedules.packing import Repacking
from mhwn_models.schedules.reading import incumbent_entries
from retry_truth import lossy
from truth import Truth, tiny, trees_of


def one_sender_a_slot(scenario, model=multicast):
    run = model.run(scenario, {"routing": "fixed"})
    FirstPlan(together=False)(run)
    return run, Repacking.of(run, incumbent_entries(run))


def shortest(run, packing):
    while packing.drop_slot(2000):
        pass
    assert packing.offer(run.tracker.best.uses)
    return run.tracker.best.plan


@pytest.mark.sampled("0", "1")
@pytest.mark.parametrize("seed", range(4))
def test_dropping_slots_ends_at_the_shortest_frame(seed):
    scenario = tiny(seed, 8, streams=4, goals=1, volumes=(1, 2))
    run, packing = one_sender_a_slot(scenario)
    before = packing.length
    plan = shortest(run, packing)
    assert before > plan.length == Truth(scenario, trees_of(plan)).least()


def test_a_users_slot_block_holds():
    @mhwn.slot_block
    def alone(slot):
        return slot.sending.sum() <= 1

    _, packing = one_sender_a_slot(tiny(0, 8, streams=4, goals=1), multicast.with_blocks(alone))
    assert not packing.drop_slot(2000)


def test_retries_move_with_the_packets():
    run, packing = one_sender_a_slot(lossy(0, 7, acks=True))
    before = mhwn.verify(run.tracker.best.plan).chances
    assert mhwn.verify(shortest(run, packing)).chances == pytest.approx(before)


def test_a_range_of_power_is_left_alone():
    assert one_sender_a_slot(tiny(0, power="range"))[1] is None
