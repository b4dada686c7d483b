"""Rules on the streams that share a slot."""

import pytest

import mhwn_dsl as mhwn
from mhwn_models import multicast, unicast
from truth import Truth, placed_at

FAR_APART = placed_at([(0, 0), (40, 0), (900, 0), (940, 0), (1800, 0), (1840, 0)], ["ab", "cd", "ef"])


@mhwn.slot_block
def apart(slot):
    return slot.carrying.sel(stream=["ab", "cd"]).sum() <= 1


@pytest.mark.sampled("auto")
@pytest.mark.parametrize("method", ["auto", "compact"])
def test_two_streams_that_may_not_share_a_slot(method):
    plan = multicast.with_blocks(apart).solve(FAR_APART, method=method)
    assert (Truth(FAR_APART).least(), plan.objective, plan.bound) == (1, 2, 2)
    for slot in plan.slots:
        assert not {"ab", "cd"} <= {load.stream for sent in slot.transmissions for load in sent.loads}


def test_a_model_that_gives_slots_to_links_refuses_rules_on_streams():
    with pytest.raises(mhwn.BlockError, match=r"slot\.carrying.*multicast"):
        unicast.with_blocks(apart).solve(FAR_APART)


def test_a_quantity_of_the_frame_is_refused_with_the_kind_of_block_that_has_it():
    with pytest.raises(mhwn.BlockError, match=r"a slot has no 'length'.*frame_block"):
        multicast.with_blocks(mhwn.slot_block(name="short")(lambda slot: slot.length <= 3)).solve(FAR_APART)
