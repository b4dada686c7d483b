"""A user's slot blocks are declared over some of a large network's links only if their rows stay the same."""

import numpy as np
import pytest

import mhwn_dsl as mhwn
from mhwn_dsl.solving import declared_slot
from mhwn_models import multicast
from truth import Truth, tiny, trees_of

SCENARIO = tiny(3, 8, streams=3, goals=1, volumes=(1, 2))


@pytest.fixture(autouse=True)
def every_network_is_large(monkeypatch):
    monkeypatch.setattr(declared_slot, "FEW_TERMS", 0)


@mhwn.slot_block
def quiet_listeners(slot):
    """No other sender is within 150 m of a listener."""
    near = (slot.at_head(slot.distance) < 150) & ~slot.is_tail
    return (near * slot.sending).sum("node") <= 8 * (1 - slot.hearing)


@mhwn.slot_block
def in_company(slot):
    """One link helps the row of another."""
    return 2 * slot.hearing <= slot.hearing.sum("link")


@mhwn.slot_block
def by_count(slot):
    """The row depends on which links there are."""
    return slot.sending.sum("node") <= len(slot.coords["link"]) / len(SCENARIO.network.tail)


@mhwn.slot_block
def by_name(slot):
    return slot.hearing.sel(link="n7->n6") <= 0


@pytest.mark.parametrize(
    ("block", "declared"), [(quiet_listeners, 2), (in_company, None), (by_count, None), (by_name, None)]
)
def test_only_a_block_whose_rows_stay_the_same_gets_fewer_links(block, declared):
    rows = multicast.with_blocks(block).run(SCENARIO, {}).problem.declared_slot.over([0, 1])
    assert len(rows.links) == (declared or len(SCENARIO.network.tail))


def test_the_optimum_under_such_a_block():
    place = SCENARIO.network.position

    def is_quiet(slot):
        pairs = [
            (other, heard) for own, (_, listeners) in slot.items() for heard in listeners for other in {*slot} - {own}
        ]
        return all(np.linalg.norm(place[other] - place[heard]) >= 150 for other, heard in pairs)

    plan = multicast.with_blocks(quiet_listeners).solve(SCENARIO, routing="fixed")
    optimum = Truth(SCENARIO, trees_of(plan), allow=is_quiet).least()
    assert plan.objective == plan.bound == optimum > Truth(SCENARIO, trees_of(plan)).least()
