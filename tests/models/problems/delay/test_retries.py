"""Frames with retry cells."""

import pytest

import mhwn_dsl as mhwn
from mhwn_models import delay
from mhwn_models.algorithms.delay.auto import LeastDelay
from network.builders import LINE, SLOW, nodes_at, plan, scenario, send, slot, stream

LOSSY = SLOW | {"pdr": 0.5}


def cells(found):
    return [(sent.node, sent.loads[0].amount) for each in found.slots for sent in each.transmissions]


@pytest.mark.sampled("order-textbook", "all-auto", "all-compact")
@pytest.mark.parametrize("method", ["auto", "textbook", "compact"])
@pytest.mark.parametrize("free", ["order", "all"])
def test_a_packet_is_passed_on_after_its_last_cell(free, method):
    network = scenario(streams=[stream("a", "c", reliability=0.6)], radio=LOSSY)
    found = delay.solve(
        plan(network, slot(send("b", "c"), length=2), slot(send("a", "b"), length=3)), free=free, method=method
    )
    assert cells(found) == [("a", 0), ("a", 0), ("a", 1), ("b", 0), ("b", 1)]
    assert (found.objective, found.status) == (5, "optimal")
    assert mhwn.verify(found).chances == pytest.approx({"s": 0.875 * 0.75})


def test_without_time_the_cells_are_still_kept():
    network = scenario(streams=[stream("a", "c", reliability=0.5)], radio=LOSSY)
    given = plan(network, slot(send("a", "b"), length=2), slot(send("b", "c"), length=2))
    assert cells(delay.solve(given, time_limit=0)) == [("a", 0), ("a", 1), ("b", 0), ("b", 1)]
    hasty = plan(
        network,
        slot(send("a", "b")),
        slot(send("b", "c", 0)),
        slot(send("b", "c")),
        slot(send("a", "b", 0)),
        model="delay",
        objective=3,
    )
    assert "worst delay is 7" in mhwn.verify(hasty).faults[0]  # a succeeds in slot 4, and b in slot 3 of the next frame


def test_under_acks_the_packets_of_a_link_share_its_cells():
    streams = [stream("a", "b", name, reliability=0.4) for name in "st"]
    network = scenario(streams=streams, radio=LOSSY | {"acks": True})
    given = plan(network, slot(send("a", "b")), slot(send("a", "b", name="t"), length=5))
    found = delay.solve(given, objective="total")
    assert (found.objective, found.status) == (6 + 6, "optimal")
    assert mhwn.verify(found).chances == mhwn.verify(given).chances


@pytest.mark.parametrize("method", ["auto", "compact"])
def test_each_listener_waits_for_its_own_retry_cells(method):
    network = scenario(nodes_at(a=0, b=50, c=-50), [stream("a", "bc", reliability=0.7)], LOSSY)
    given = plan(network, slot(send("a", "bc"), length=2), slot(send("a", "c", 0)))
    found = delay.solve(given, method=method)
    heard = [each.transmissions[0].loads[0].receivers for each in found.slots]
    last = {name: max(number for number, names in enumerate(heard, 1) if name in names) for name in "bc"}
    assert (found.objective, found.delays) == (3, {"s": last})


def test_retries_that_no_delay_depends_on_are_in_order_too():
    """The long way to g decides the worst delay, and leaves the cells of x free."""
    nodes = [*LINE, *nodes_at(x=9000, y=9050, z=8950)]
    network = scenario(nodes, [stream("a", "g", "t"), stream("x", "yz", reliability=0.5)], LOSSY)
    hops = [send(*hop, name="t") for hop in ("ab", "bc", "cd", "de", "ef", "fg")]
    own = [send("x", "yz"), send("x", "y", 0), send("x", "z", 0)]
    slots = [slot(hop, *own[number : number + 1]) for number, hop in enumerate(hops)]
    found = delay.solve(plan(network, *slots), method=LeastDelay(prove=mhwn.Then()))
    assert [amount for node, amount in cells(found) if node == "x"][-1] == 1
    assert (found.objective, mhwn.verify(found).chances["s"]) == (6, 0.75)


def chain(acks, **asked):
    streams = [stream(name, "d", name, reliability=0.9, **asked) for name in "abc"]
    return scenario(LINE[:4], streams, SLOW | {"pdr": 0.8, "acks": acks})


@pytest.mark.sampled("False")
@pytest.mark.parametrize("acks", [False, True])
def test_no_packet_is_played_later_than_the_plan_says(acks):
    network = chain(acks)
    hops = [send(*hop, name=name) for name in "abc" for hop in ("cd", "bc", "ab") if hop >= name]
    found = delay.solve(plan(network, *(slot(hop, length=4) for hop in hops)), objective="total")
    played = mhwn.simulate(found, frames=3000).streams
    assert max(times["d"] for times in found.delays.values()) <= found.length
    assert all(played[name].worst_latency <= times["d"] for name, times in found.delays.items())


@pytest.mark.parametrize(("acks", "least"), [(False, 3 * 2), (True, 3 * 3)])
def test_a_deadline_that_no_route_meets_reliably_is_proven_impossible(acks, least):
    """Each of three hops must lose at most 10%, with attempts that fail with 20%, or under acks with 36%."""
    with pytest.raises(mhwn.InfeasibleError, match=f"at least {least} slots to reach 'd' on any route"):
        delay.solve(chain(acks, deadline=least - 1))
