"""The search and the MIP against every schedule of tiny frames, and against each other."""

from itertools import permutations, product

import pytest

import mhwn_dsl as mhwn
from mhwn_dsl.network import Slot, delays
from mhwn_models import delay, multicast, pdmp
from mhwn_models.algorithms.delay.auto import LeastDelay
from mhwn_models.algorithms.delay.placing import PlacePackets
from mhwn_models.algorithms.delay.start import FindFrame
from network.builders import LINE, SLOW, nodes_at, plan, scenario, send, slot, stream
from slot_truth import CASES, case, slots_of_case, workable_slots

WITHOUT_MIP = LeastDelay(prove=mhwn.Then())


def measure(network, slots, objective):
    """Flood the repeating frame, one hop a slot."""
    arrived = {each.id: {each.source: 0} for each in network.streams}
    for now in range(1, 8 * len(slots) + 1):
        for sent in slots[(now - 1) % len(slots)].transmissions:
            for load in sent.loads:
                if arrived[load.stream].get(sent.node, now) < now:
                    for name in load.receivers:
                        arrived[load.stream].setdefault(name, now)
    times = [arrived[each.id][name] for each in network.streams for name in each.destinations]
    return max(times) if objective == "worst" else sum(times)


def by_trying_all(network, length, objective, workable=None):
    """Every way of giving each link of each stream a slot. Only the verifier's word on single slots is used."""
    workable = workable or workable_slots(network)
    frames = (
        [workable.get(tuple(at == number for at in placed)) for number in range(length)]
        for placed in product(range(length), repeat=len(next(iter(workable))))
    )
    return min(measure(network, slots, objective) for slots in frames if None not in slots)


TINY = {
    "pipeline": [stream("a", "g")],
    "crossing": [stream("a", "d"), stream("f", "c", "t")],
    "fork": [stream("c", "ae"), stream("g", "e", "t")],
}


@pytest.mark.sampled("pipeline-2-worst")
@pytest.mark.parametrize("objective", ["worst", "total"])
@pytest.mark.parametrize(("name", "grow"), [("pipeline", 0), ("pipeline", 2), ("crossing", 0), ("fork", 1)])
def test_search_and_mip_each_find_the_best_of_all_schedules(name, grow, objective):
    network = scenario(LINE, TINY[name], SLOW)
    frame = multicast.solve(network, routing="fixed")
    best = min(by_trying_all(network, frame.length + more, objective) for more in range(grow + 1))
    proven = delay.solve(frame, method="compact", objective=objective, grow=grow)
    assert (proven.objective, proven.status) == (best, "optimal")
    searched = delay.solve(frame, objective=objective, grow=grow, method=WITHOUT_MIP)
    assert searched.bound <= searched.objective == best == measure(network, searched.slots, objective)
    assert frame.length <= searched.length <= frame.length + grow


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_other_radios_and_changed_blocks_hold_in_the_search_the_mip_and_the_bounds(name):
    network, change, changed_rules = case(name)
    model = change(delay)
    frame = change(multicast).solve(network, routing="fixed")
    best = by_trying_all(network, frame.length, "total", slots_of_case(name))
    proven = model.solve(frame, method="compact", objective="total")
    assert (proven.objective, proven.status, proven.changed_rules) == (best, "optimal", changed_rules)
    searched = model.solve(network, routing="fixed", objective="total", method=WITHOUT_MIP)
    assert searched.bound <= searched.objective == best


@pytest.mark.sampled("textbook")
@pytest.mark.parametrize("method", ["auto", "textbook", "compact"])
def test_the_thesis_example_goes_from_21_to_5(method):
    network = scenario(LINE, [stream("a", "f")], SLOW)
    backwards = [slot(send(tail, head)) for tail, head in ["ef", "de", "cd", "bc", "ab"]]
    assert measure(network, backwards, "worst") == 21
    found = pdmp.solve(plan(network, *backwards), method=method)
    assert (found.objective, found.status, found.delays) == (5, "optimal", {"s": {"f": 5}})
    assert list(found.slots) == backwards[::-1]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "textbook", "compact"])
def test_with_only_the_order_free_the_best_permutation_is_found(method):
    network = scenario(LINE, [stream("a", "g"), stream("g", "f", "t")], SLOW)
    pairs = [("ab", "fg"), ("bc",), ("cd",), ("de",), ("ef",)]
    slots = [*(slot(*(send(*hop) for hop in hops)) for hops in pairs), slot(send("g", "f", name="t"))][::-1]
    best = min(measure(network, order, "total") for order in permutations(slots))
    found = pdmp.solve(plan(network, *slots), method=method, objective="total")
    assert found.objective == best
    assert method == "textbook" or found.status == "optimal"


def small_sensors(seed):
    return multicast.solve(mhwn.generate("sensors", 10, seed), routing="fixed")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_search_and_mip_agree_and_more_freedom_never_hurts(seed):
    frame = small_sensors(seed)
    optima = []
    for free in ("order", "packets", "composition", "all"):
        proven = delay.solve(frame, method="compact", free=free, objective="total")
        searched = delay.solve(frame, free=free, objective="total", method=WITHOUT_MIP)
        assert proven.status == "optimal"
        assert searched.bound <= proven.objective == searched.objective
        optima.append(proven.objective)
    assert optima == sorted(optima, reverse=True)


@pytest.mark.sampled("power2")
@pytest.mark.parametrize("power", ["1 mW", ["0.3 mW", "1 mW"], {"min": "0 mW", "max": "1 mW"}])
def test_several_packets_rates_and_powers(power):
    schemes = [{"name": "slow", "sinr": "2 linear", "rate": 1}, {"name": "fast", "sinr": "6 linear", "rate": 2}]
    streams = [stream("a", "c", volume=2), stream("f", "eg", "t", volume=2)]
    frame = multicast.solve(scenario(LINE, streams, {"mcs": schemes, "power": power}), routing="fixed")
    searched, proven = (delay.solve(frame, method=method) for method in ("auto", "compact"))
    assert searched.status == proven.status == "optimal"
    assert searched.objective == proven.objective >= frame.length == searched.length


def test_under_a_range_of_power_the_mip_may_use_any_powers():
    streams = [stream("a", "d"), stream("g", "e", "t")]
    ranged, *fixed = (
        delay.solve(
            scenario(LINE, streams, SLOW | {"power": power}), routing="fixed", objective="total", method="compact"
        )
        for power in ({"min": "0 mW", "max": "1 mW"}, "1 mW", ["0.1 mW", "0.3 mW", "1 mW"])
    )
    assert ranged.status == "optimal"
    assert ranged.objective == measure(ranged.scenario, ranged.slots, "total")
    assert all(ranged.objective <= each.objective for each in fixed if each.length <= ranged.length)


def test_a_frame_that_is_not_the_shortest_does_not_bound_the_delay():
    network = scenario(LINE, [stream("a", "c"), stream("g", "e", "t")], SLOW)
    slots = [slot(send(*hop, name=name)) for hop, name in [("bc", "s"), ("ab", "s"), ("fe", "t"), ("gf", "t")]]
    boastful = plan(network, *slots, Slot(2, ()), status="optimal", bound=6)
    found = delay.solve(boastful)
    assert (found.objective, found.bound, found.length) == (2, 2, 6)


@pytest.mark.sampled("0")
@pytest.mark.parametrize("seed", range(3))
def test_the_search_in_time_alone_fills_slots_with_several_packets(seed):
    streams = [stream("a", "d", volume=2), stream("b", "d", "t"), stream("f", "dg", "u", volume=2)]
    network = scenario(LINE, streams, {"mcs": [{"name": "fast", "sinr": "2 linear", "rate": 3}]})
    frame = multicast.solve(network, routing="fixed")
    backwards = plan(network, *frame.slots[::-1], options=frame.options)
    found = delay.solve(backwards, method=mhwn.Then(FindFrame(head_start=False), PlacePackets()), seed=seed)
    assert found.objective == delay.solve(frame, method="compact").objective < max(delays(backwards)["s"].values())
    assert max(sum(load.amount for load in sent.loads) for each in found.slots for sent in each.transmissions) == 3


@pytest.mark.parametrize(("volume", "routing"), [(1, "trees"), (2, "optimize")])
def test_a_deadline_moves_a_stream_off_the_route_of_the_shortest_frame(volume, routing):
    """The node x is busy with its own stream, so the shortest frame takes s to t around it."""
    gains = [{"from": a, "to": b, "gain": "-90 dB"} for a, b in ("sx", "xt", "sa", "ab", "bt", "xu")]
    streams = [stream("s", "t", volume=volume, deadline=2 * volume), stream("x", "u", "busy", volume=5 * volume)]
    nodes = [{"id": name} for name in "sxabtu"]
    network = mhwn.Scenario(radio={"preset": "sensors", "path_loss": None}, nodes=nodes, gains=gains, streams=streams)
    assert ("s", "a") in multicast.solve(network).routes["s"]
    assert set(delay.solve(network, grow=5, routing=routing).routes["s"]) == {("s", "x"), ("x", "t")}


def test_two_channels_let_two_links_at_one_place_send_at_once():
    network = scenario(nodes_at(a=0, b=10, c=20, d=30), [stream("a", "b"), stream("c", "d", "t")], SLOW)
    in_turn = plan(network, slot(send("a", "b")), slot(send("c", "d", name="t")))
    assert [delay.solve(in_turn, channels=count, objective="total").objective for count in (1, 2)] == [1 + 2, 1 + 1]
