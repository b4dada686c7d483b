"""A user's blocks, where the frame is given and where it is found first, and frames that are long."""

import pytest

import mhwn_dsl as mhwn
from mhwn_models import channels, delay, multicast
from mhwn_models.algorithms.delay.auto import LeastDelay
from network.builders import DIAMOND, SLOW, nodes_at, plan, scenario, send, slot, stream


def two_hops(volume=1, **claims):
    network = scenario(streams=[stream("a", "c", volume=volume)], radio=SLOW)
    return plan(network, *(slot(send(*hop, volume), length=volume) for hop in ("bc", "ab")), **claims)


@mhwn.slot_block
def quiet(slot):
    return slot.sending.sum("node") <= 1


@pytest.mark.parametrize("model", [delay, channels])
def test_blocks_that_the_input_was_made_under_are_kept_or_named(model, caplog):
    frame = two_hops(added_blocks=("quiet",), changed_rules=("sinr",))
    model.solve(frame)
    assert "does not have: quiet, sinr." in caplog.text
    assert "quiet" in model.with_blocks(quiet).solve(frame).added_blocks
    assert "does not have: sinr." in caplog.text


@pytest.mark.parametrize(("quantity", "said"), [("airtme", "Did you mean 'airtime'"), ("holds", "variable of the MIP")])
def test_a_quantity_that_cannot_be_checked_is_an_error(quantity, said):
    @mhwn.frame_block
    def cap(frame):
        return getattr(frame, quantity) <= 3

    with pytest.raises(mhwn.BlockError, match=said):
        delay.with_blocks(cap).solve(scenario())


@pytest.mark.sampled("p")
@pytest.mark.parametrize("relay", ["p", "q"])
def test_a_block_that_also_speaks_of_delay_guides_the_search_for_a_frame(relay):
    @mhwn.frame_block
    def spare(frame):
        yield frame.airtime.sel(node=relay) <= 0
        yield frame.worst_delay <= 2
        yield mhwn.minimize(3 * frame.delay.sum())

    found = delay.with_blocks(spare).solve(scenario(DIAMOND, radio=SLOW))
    assert (found.objective, found.length) == (6, 2)
    assert not any(relay in link for link in found.routes["s"])


def test_only_the_model_that_misses_a_deadline_warns_of_it(caplog):
    delay.solve(scenario(streams=[stream("a", "c", deadline=2)], radio=SLOW))
    assert "eadline" not in caplog.text
    multicast.solve(scenario(streams=[stream("a", "c", deadline=1)], radio=SLOW))
    assert "Deadlines are missed (streams: 's')" in caplog.text


def test_a_frame_too_long_for_the_time_limit_is_not_unrolled():
    with pytest.raises(mhwn.NoPlanError, match=r"80,000 slots .* Raise the time limit"):
        delay.solve(two_hops(40_000), time_limit=1)


def test_a_broadcast_that_a_slot_block_forbids_is_divided():
    @mhwn.slot_block
    def one_at_a_time(slot):
        return slot.leaving(slot.hearing) <= 1

    given = plan(scenario(nodes_at(a=0, b=50, c=-50), [stream("a", "bc")], SLOW), slot(send("a", "bc")))
    found = delay.with_blocks(one_at_a_time).solve(given, grow=1, method=LeastDelay(prove=mhwn.Then()))
    assert sorted(found.delays["s"].values()) == [1, 2]


def test_a_link_that_a_slot_block_forbids_leaves_no_plan():
    @mhwn.slot_block
    def silent(slot):
        return slot.sending.sel(node="b") <= 0

    with pytest.raises(mhwn.InfeasibleError):
        delay.with_blocks(silent).solve(two_hops())
