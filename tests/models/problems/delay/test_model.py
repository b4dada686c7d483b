"""Deadlines, users' blocks, limits and bad input."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

import mhwn_dsl as mhwn
from mhwn_dsl.network import Load, Transmission
from mhwn_models import delay, multicast
from mhwn_models.algorithms import placement
from mhwn_models.algorithms.delay import slot_order
from network.builders import LINE, SLOW, nodes_at, plan, scenario, send, slot, stream

CHAIN = plan(scenario(), slot(send("b", "c")), slot(send("a", "b")))


@pytest.fixture(scope="module")
def sensors():
    return multicast.solve(mhwn.generate("sensors", 20, 1), routing="fixed")


def rivals(first=None, second=None):
    """Two streams that need the same two links."""
    return scenario(LINE, [stream("a", "c", deadline=first), stream("a", "c", "t", deadline=second)], SLOW)


@pytest.mark.sampled("auto")
@pytest.mark.parametrize("method", ["auto", "textbook", "compact"])
def test_a_deadline_decides_which_stream_goes_first(method):
    found = delay.solve(rivals(second=2), routing="fixed", method=method)
    assert found.delays == {"s": {"c": 4}, "t": {"c": 2}}


@pytest.mark.parametrize(
    ("network", "reason"), [(rivals(1), "needs at least 2 slots to reach 'c'"), (rivals(3, 3), "every deadline")]
)
def test_deadlines_that_cannot_be_met_are_proven_so(network, reason):
    with pytest.raises(mhwn.InfeasibleError, match=reason):
        delay.solve(network, routing="fixed")


@pytest.mark.slow
def test_the_worst_delay_comes_down_to_the_length_of_the_frame():
    found = delay.solve(mhwn.generate("sensors", 40, 3), routing="fixed")
    assert (found.objective, found.status) == (found.length, "optimal")


@pytest.mark.slow
def test_the_number_of_cores_does_not_change_the_plan(monkeypatch):
    frame = multicast.solve(mhwn.generate("sensors", 14, 2), routing="fixed")
    plans = []
    for cores in (1, 5):
        with ThreadPoolExecutor(cores) as threads:
            for module in (placement, slot_order):
                monkeypatch.setattr(module, "on_all_cores", lambda *work: list(threads.map(*work)))
            plans.append(delay.solve(frame, objective="total", seed=7).slots)
    assert plans[0] == plans[1]


def test_without_time_or_when_cancelled_there_is_still_a_plan(sensors):
    hurried = delay.solve(sensors, objective="total", time_limit=0)
    cancelled = delay.solve(sensors, objective="total", callback=lambda progress: True)
    assert (hurried.run["stopped"], cancelled.run["stopped"]) == ("time", "callback")
    assert hurried.length == cancelled.length == sensors.length


def test_a_slot_block_holds_in_every_slot():
    @mhwn.slot_block
    def alone(slot):
        return slot.sending.sum("node") <= 1

    found = delay.with_blocks(alone).solve(
        scenario(LINE, [stream("a", "c"), stream("g", "e", "t")], SLOW), objective="total"
    )
    assert (found.objective, max(len(each.transmissions) for each in found.slots)) == (6, 1)


def test_a_block_that_lengthens_the_frame_does_not_raise_the_bound():
    @mhwn.frame_block
    def restful(frame):
        return frame.length >= 9

    found = delay.with_blocks(restful).solve(rivals(), routing="fixed")
    assert (found.length, found.objective, found.status) == (9, 4, "optimal")


@pytest.mark.slow
def test_blocks_may_constrain_delays_and_weigh_them():
    @mhwn.frame_block
    def urgent(frame):
        return frame.delay.sel(stream="t").sum() <= 2

    @mhwn.frame_block
    def weighted(frame):
        return mhwn.minimize((frame.array([1, 10], "stream") * frame.delay).sum())

    assert delay.with_blocks(urgent).solve(rivals(), routing="fixed").delays["t"] == {"c": 2}
    found = delay.with_blocks(weighted).solve(rivals(), routing="fixed")
    assert (found.objective, found.status) == (24, "optimal")


def test_a_split_frame_keeps_its_parts():
    def hop(tail, head, part):
        return slot(Transmission(tail, 1, "slow", (Load("s", 1, (head,), part),)))

    network = scenario(nodes_at(a=0, p=(50, 20), q=(50, -20), c=100), [stream("a", "c", volume=2)], SLOW)
    slots = hop("p", "c", 0), hop("q", "c", 1), hop("a", "p", 0), hop("a", "q", 1)
    found = delay.solve(plan(network, *slots, options={"routing": "split"}))
    assert (found.objective, found.status, found.options["routing"]) == (4, "optimal", "split")


def test_with_free_routes_the_bound_holds_for_routes_that_were_not_taken():
    detour = [["a", "p"], ["p", "q"], ["q", "c"]]
    network = scenario(nodes_at(a=0, p=(40, 20), q=(60, -20), c=100), [stream("a", "c", tree=detour)], SLOW)
    assert delay.solve(network, routing="fixed").bound == 3
    assert delay.solve(network, routing="optimize").bound == 2


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (scenario(traffic="fluid"), {}, "fluid traffic has no packets"),
        (replace(CHAIN, slots=CHAIN.slots[:1], objective=1), {}, "The plan is not valid: stream 's' reaches 0"),
        (CHAIN, {"grow": -1}, "negative"),
        (CHAIN, {"grow": 1, "free": "order"}, "keeps the frame's composition"),
        (CHAIN, {"start": CHAIN}, "Leave out --start"),
        (
            plan(scenario(), slot(send("a", "b")), slot(send("b", "c", channel=1)), options={"channels": 2}),
            {},
            "channels",
        ),
        (
            plan(scenario(streams=[stream("a", "b", volume=5)]), slot(send("a", "b", 5, mcs="fast"), length=2)),
            {},
            "run on from one slot into the next",
        ),
    ],
)
def test_bad_input_is_refused_with_the_reason(source, options, message):
    with pytest.raises(mhwn.InputError, match=message):
        delay.solve(source, **options)


@pytest.mark.slow
def test_the_mip_is_explained():
    text = str(mhwn.explain(delay, CHAIN, free="order"))
    assert "(7.2b)" in text
    assert "forwarded[hop,time] ≤ at_hand" in text


def test_the_mip_is_written(tmp_path):
    delay.write(CHAIN, tmp_path / "delay.lp", "compact")
    assert "worst_delay" in (tmp_path / "delay.lp").read_text()


def test_deadlines_go_with_their_block():
    found = delay.without_blocks("deadlines").solve(rivals(1), routing="fixed")
    assert (found.objective, found.changed_rules) == (4, ("deadlines",))


def test_the_blocks_that_count_delay_cannot_be_changed():
    with pytest.raises(mhwn.BlockError, match="how delay is counted"):
        delay.without_blocks("crossings").solve(CHAIN)


def test_delays_have_values():
    values = delay.solve(CHAIN).values
    assert (values["worst_delay"], values["delay"].sel(stream="s", node="c"), values["sent"].sum()) == (2, 2, 2)
