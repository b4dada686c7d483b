from collections import Counter
from dataclasses import replace

import pytest

import mhwn_dsl as mhwn
from mhwn_dsl.network import delays
from mhwn_models import multicast
from mhwn_models.schedules.order import in_flow_order
from network.builders import nodes_at, plan, scenario, send, slot, stream

LINE = nodes_at(a=0, b=50, c=100, d=150)


def total_delay(frame):
    return sum(sum(times.values()) for times in delays(frame).values())


def airtimes(frame):
    """The entries, less which stream is sent."""
    return Counter(
        (
            each.length,
            *(
                (sent.node, sent.power_mw, sent.mcs, *((load.amount, load.receivers) for load in sent.loads))
                for sent in each.transmissions
            ),
        )
        for each in frame.slots
    )


def loads(frame):
    return Counter((sent.node, load) for each in frame.slots for sent in each.transmissions for load in sent.loads)


def test_a_chain_is_turned_round():
    hops = [slot(send(*hop)) for hop in ("ab", "bc", "cd")]
    assert list(in_flow_order(plan(scenario(LINE, [stream("a", "d")]), *hops[::-1])).slots) == hops


@pytest.mark.sampled("0")
@pytest.mark.parametrize("seed", range(3))
def test_packets_arrive_sooner_and_nothing_else_changes(seed):
    frame = multicast.solve(mhwn.generate("sensors", 30, seed), routing="fixed")
    arbitrary = replace(frame, slots=sorted(frame.slots, key=repr))
    ordered = in_flow_order(arbitrary)
    assert mhwn.verify(ordered).ok
    assert (airtimes(ordered), loads(ordered)) == (airtimes(arbitrary), loads(arbitrary))
    assert total_delay(ordered) < total_delay(arbitrary)


def test_loads_that_no_source_feeds_and_idle_slots_are_kept():
    frame = plan(scenario(LINE), slot(send("d", "c")), slot(), slot(send("b", "c")), slot(send("a", "b")))
    assert Counter(in_flow_order(frame).slots) == Counter(frame.slots)


def test_a_fluid_plan_is_left_alone():
    fluid = plan(scenario(traffic="fluid"), slot(send("b", "c")), slot(send("a", "b")))
    assert in_flow_order(fluid) is fluid
