"""Declared links, and plans held against a model."""

from dataclasses import replace

import pytest

import mhwn_dsl as mhwn
from mhwn_models import multicast
from truth import line

LINE = line(5, 30, ["ae"])


@mhwn.slot_block(name="half_duplex")
def full_duplex(slot):
    return slot.listening <= 1


@mhwn.slot_block
def alone(slot):
    return slot.sending.sum("node") <= 1


@pytest.mark.sampled("30-4", "120-1")
@pytest.mark.parametrize(("reach", "hops"), [(30, 4), (60, 2), (120, 1)])
def test_declared_links_reach_less_far_or_further(reach, hops):
    model = multicast.without_blocks("sinr").with_blocks(alone).with_links(lambda slot: slot.distance <= reach)
    plan = model.solve(LINE)
    assert (plan.objective, plan.bound, plan.changed_rules) == (hops, hops, ("links", "sinr"))


def test_links_must_be_declared_by_pair():
    with pytest.raises(mhwn.BlockError, match="true or false for each `node` and `other`"):
        multicast.with_links(lambda slot: slot.distance).solve(LINE)


def test_a_plan_holds_under_its_own_rules_and_not_under_the_built_in_ones(tmp_path):
    model = multicast.with_blocks(full_duplex)
    model.solve(line(3, 40, ["ac"])).save(tmp_path / "plan.json")
    plan = mhwn.load(tmp_path / "plan.json")
    assert model.verify(plan).faults == ()
    assert "half duplex" in multicast.verify(plan).faults[0]
    assert mhwn.verify(plan).changed_rules == ("half_duplex",)
    assert "alone" in model.with_blocks(alone).verify(plan).faults[0]


def test_a_frame_block_a_link_and_the_objective_are_held_too():
    @mhwn.frame_block
    def idle(frame):
        return frame.sent.sel(node="c") <= 0

    @mhwn.frame_block
    def doubled(frame):
        return mhwn.minimize(2 * frame.length)

    plan = multicast.solve(LINE)
    assert "idle" in multicast.with_blocks(idle).verify(plan).faults[0]
    assert "'a' -> 'c'" in multicast.with_links(lambda slot: slot.distance <= 30).verify(plan).faults[0]
    model = multicast.with_blocks(doubled)
    assert "the model's is 4" in model.verify(replace(model.solve(LINE), objective=3, bound=3)).faults[0]


def test_a_kind_that_the_verifier_does_not_know_is_refused():
    with pytest.raises(mhwn.BlockError, match="The verifier knows no kind of model 'ours'"):
        replace(multicast, name="mine", kind="ours")
