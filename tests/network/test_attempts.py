"""Delays on lossy links, against the simulation, and the warnings about deadlines and keys."""

from dataclasses import replace
from random import Random

import pytest

import mhwn_dsl as mhwn
from mhwn_dsl.network import delays
from mhwn_dsl.network.ignored_keys import ignored_keys
from network.builders import DIAMOND, SLOW, nodes_at, plan, scenario, send, slot, stream

TREE = nodes_at(a=0, b=60, c=120, d=180, e=(60, 60))


def shuffled_frame(seed, acks):
    """Each packet has one to three cells on each hop, in any order. Some links lose nothing."""
    random = Random(seed)
    routes = [("a", "d", ["ab", "bc", "cd"]), ("b", "de", ["bc", "cd", "be"]), ("e", "c", ["eb", "bc"])]
    routes = random.sample(routes, random.randint(1, 3))
    volumes = [random.choice([1, 1, 2]) for _ in routes]
    gains = [{"from": hop[0], "to": hop[1], "pdr": random.choice([0.6, 0.6, 1])} for hop in ("ab", "bc", "cd", "be")]
    streams = []
    slots = []
    for (source, goals, hops), volume in zip(routes, volumes, strict=True):
        streams.append(stream(source, goals, source, volume=volume, deadline=1000))
        for hop in hops:
            slots += [slot(send(*hop, name=source), length=random.choice([1, 1, 2])) for _ in range(volume)]
            slots += [slot(send(*hop, 0, source))] * random.randint(0, 1)
    random.shuffle(slots)
    return plan(scenario(TREE, streams, SLOW | {"acks": acks}, gains=gains), *slots)


def played_and_planned(frame, frames=3000):
    played = mhwn.simulate(frame, frames=frames).streams
    return [(played[name].worst_latency, max(times.values())) for name, times in delays(frame).items()]


@pytest.mark.parametrize("acks", [False, True])
def test_no_packet_is_played_later_than_its_delay(acks):
    pairs = [pair for seed in range(20) for pair in played_and_planned(shuffled_frame(seed, acks))]
    assert all(played <= planned for played, planned in pairs)
    assert sum(played == planned for played, planned in pairs) > len(pairs) / 2


def test_a_packet_may_wait_for_the_last_cell_that_it_shares():
    network = scenario(streams=[stream("a", "b", name) for name in "st"], radio=SLOW | {"pdr": 0.7, "acks": True})
    frame = plan(network, slot(send("a", "b"), length=2), slot(send("a", "b", name="t"), length=3))
    assert played_and_planned(frame) == [(5, 5), (5, 5)]


def test_a_packet_that_is_lost_on_one_path_comes_by_the_slower_one():
    network = scenario(DIAMOND, [stream("a", "c", deadline=9)], radio=SLOW | {"pdr": 0.7})
    frame = plan(network, slot(send("q", "c")), slot(send("a", "pq")), slot(send("p", "c")))
    assert played_and_planned(frame) == [(4, 4)]


def test_a_plan_that_promises_nothing_counts_no_loss_and_says_so():
    network = scenario(streams=[stream("a", "b", name) for name in "st"], radio=SLOW | {"pdr": 0.7, "acks": True})
    frame = plan(network, slot(send("a", "b")), slot(send("a", "b", name="t")))
    assert delays(frame) == {"s": {"b": 1}, "t": {"b": 2}}
    assert "After a loss, 's' may take 2 slots" in mhwn.verify(replace(frame, delays=delays(frame))).cautions[0]


@pytest.mark.parametrize(("deadline", "warned"), [(2, True), (3, False)])
def test_a_missed_deadline_is_a_caution_and_no_fault(deadline, warned):
    network = scenario(streams=[stream("a", "c", deadline=deadline)])
    verdict = mhwn.verify(plan(network, slot(send("b", "c")), slot(send("a", "b"))))
    assert verdict.ok
    assert ["'s' takes up to 3 slots" in each for each in verdict.cautions] == [True] * warned


def test_a_deadline_of_fluid_traffic_is_said_to_be_unchecked():
    network = scenario(streams=[stream("a", "b", deadline=2)], traffic="fluid")
    assert "not checked (streams: 's')" in mhwn.verify(plan(network, slot(send("a", "b")))).cautions[0]


@pytest.mark.parametrize(
    ("model", "routing", "ignored"),
    [
        ("multicast", "optimize", ["weight", "tree", "candidates"]),
        ("multicast", "trees", ["weight", "tree"]),
        ("unicast", "fixed", ["weight", "candidates"]),
        ("fair", "fixed", ["volume", "candidates", "pdr"]),
    ],
)
def test_a_model_names_the_keys_that_it_ignores(model, routing, ignored):
    keys = {"weight": 2, "volume": 3, "tree": [["a", "b"]], "candidates": [[["a", "b"]]]}
    network = scenario(streams=[stream("a", "b", **keys)], radio={"pdr": 0.9})
    assert [each.split("`")[1] for each in ignored_keys(network, model, {"routing": routing})] == ignored
    assert not list(ignored_keys(scenario(), model, {"routing": routing}))
