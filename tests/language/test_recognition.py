"""A block is known by its rows, and not by which object it is."""

import dataclasses
import functools

import numpy as np
import pytest

import mhwn_dsl as mhwn
from mhwn_dsl.solving.recognition import recognised
from mhwn_models import energy, fair, multicast, unicast
from truth import TWO_MCS, Truth, tiny

SITE = tiny(1, power="levels", mcs=TWO_MCS, goals=1, energy={"transmit": 5, "receive": 1})


def retyped(block):
    @functools.wraps(block.function)
    def same_rows(*arguments, **options):
        return block.function(*arguments, **options)

    return dataclasses.replace(block, function=same_rows)


def blocks_solved(model, scenario=SITE, **options):
    return recognised(model.run(scenario, options).problem).formulation.blocks


@mhwn.frame_block
def whole_volume(frame):
    return 3 * frame.volume * frame.uses - 3 * frame.carried <= 0


@mhwn.frame_block(name="flow_trees")
def reaches_everyone(frame):
    goal = frame.is_destination.rename(node="other") * 1.0
    unit = frame.variable("unit", [goal.get_index("other"), "link", "stream"], upper=goal)
    supply = goal * (frame.is_source * 1.0 - frame.array(np.eye(len(frame.network.nodes)), "node", "other"))
    yield "within", frame.uses >= unit
    yield "kirchhoff", 2 * frame.entering(unit) - 2 * frame.leaving(unit) == -2 * supply


@pytest.mark.sampled("multicast", "fair")
@pytest.mark.parametrize("model", [multicast, energy, unicast, fair], ids=lambda model: model.name)
def test_every_built_in_rule_is_found_in_its_rows(model):
    assert blocks_solved(model.with_blocks(*map(retyped, model.blocks))) == model.blocks


def test_names_order_sign_and_scale_do_not_matter():
    scenario = tiny(2)
    model = multicast.without_blocks("coverage").with_blocks(whole_volume, reaches_everyone)
    assert set(blocks_solved(model, scenario)) == set(multicast.blocks)
    plan = model.solve(scenario)
    assert (plan.objective, plan.status, plan.changed_rules) == (Truth(scenario).least(), "optimal", ())
    assert (plan.values["whole_volume"] <= 0).all()
    assert not model.verify(dataclasses.replace(plan, slots=plan.slots[1:], objective=plan.objective - 1))


@mhwn.frame_block(name="coverage")
def a_little_more(frame):
    return frame.carried >= 1.00001 * frame.volume * frame.uses


@mhwn.frame_block(name="coverage")
def one_link_short(frame):
    return (frame.carried - frame.volume * frame.uses).isel(link=slice(1, None)) >= 0


@mhwn.frame_block(name="objective")
def twice_the_length(frame):
    return mhwn.minimize(2 * frame.length)


@mhwn.slot_block(name="half_duplex")
def may_send_and_listen(slot):
    return slot.sending + slot.listening <= 2


@pytest.mark.parametrize(
    "block", [a_little_more, one_link_short, twice_the_length, may_send_and_listen], ids=lambda b: b.function.__name__
)
def test_other_rows_are_not_taken_for_a_rule(block):
    assert block in blocks_solved(multicast.with_blocks(block))


def test_a_block_stays_if_another_reads_its_variable():
    @mhwn.frame_block
    def shallow(frame):
        return frame.unit.sum("link") <= 3

    assert reaches_everyone in blocks_solved(multicast.with_blocks(reaches_everyone, shallow))
