"""A variant's own variables as results, its duals, and a loop of interrupted solves."""

import signal
from dataclasses import replace

import numpy as np
import pytest

import mhwn_dsl as mhwn
from mhwn_dsl.cli.summary import summary
from mhwn_models import fair, multicast
from truth import line, placed_at, tiny


@mhwn.slot_block
def count_senders(slot):
    yield slot.variable("senders", integer=True, upper=9) == slot.sending.sum()
    yield slot.variable("heard", "link", binary=True) == slot.hearing


@mhwn.frame_block
def relays(frame):
    busy = frame.variable("busy", "node", binary=True)
    yield frame.airtime <= 20 * busy
    yield frame.variable("count") == busy.sum()
    yield mhwn.minimize(frame.length + 0.01 * frame.count)


def unrolled(plan):
    return [slot for slot in plan.slots for _ in range(round(slot.length))]


@pytest.mark.sampled("2")
@pytest.mark.parametrize("channels", [1, 2])
def test_decisions_describe_the_plan_also_after_loading(channels, tmp_path):
    site = line(5, 50, ["ae", "ac"])
    solved = multicast.with_blocks(count_senders, relays).solve(site, channels=channels)
    solved.save(tmp_path / "plan.json")
    plan = mhwn.load(tmp_path / "plan.json")
    assert plan.decisions.keys() == {"senders", "heard", "busy", "count"}
    assert plan.values["busy"].to_series().to_dict() == {"a": 1, "b": 1, "c": 1, "d": 1, "e": 0}
    assert plan.decisions["senders"].equals(solved.values["senders"])
    senders = plan.decisions["senders"].sum([dim for dim in ["channel"] if channels > 1])
    assert senders.values.tolist() == [len(slot.transmissions) for slot in unrolled(plan)]
    assert plan.decisions["heard"].sel(link="d->e").sum() == 1
    assert "busy, by node: 1 at a, b, c, d.\ncount = 4." in summary(solved, None)
    model = multicast.with_blocks(count_senders, relays)
    assert model.verify(plan).ok
    plan.run["decisions"]["busy"]["nonzero"].pop()
    assert "with the plan's values of busy and count, it breaks relays" in model.verify(plan).faults[0]


def test_slots_of_one_entry_may_differ():
    @mhwn.slot_block
    def mark(slot):
        return slot.variable("marked", binary=True) <= slot.sending.sel(node="a", drop=True)

    @mhwn.frame_block
    def two_marks(frame):
        return frame.total("marked") == 2

    data = line(3, 50, ["ac"]).to_dict()
    data["streams"][0]["volume"] = 3
    plan = multicast.with_blocks(mark, two_marks).solve(mhwn.Scenario.from_dict(data))
    marked = plan.decisions["marked"].values
    assert (marked.sum(), len(marked)) == (2, 6)
    assert {unrolled(plan)[at].transmissions[0].node for at in np.flatnonzero(marked)} == {"a"}


def test_a_cycle_in_shares_has_a_value_for_each_share():
    plan = fair.with_blocks(count_senders).solve(line(4, 50, ["ad"]))
    assert plan.decisions["senders"].values.tolist() == [len(slot.transmissions) for slot in plan.slots]


def test_a_built_in_model_stores_no_decisions():
    assert "decisions" not in multicast.solve(line(3, 50, ["ac"])).run


@pytest.mark.sampled("-1")
@pytest.mark.parametrize("sense", [1, -1])
def test_duals_under_free_routes_are_the_slope_of_the_master_over_trees(sense):
    @mhwn.frame_block
    def duty(frame, spare: float = 0.0):
        yield frame.airtime.sum() <= 0.5 * frame.length + spare
        yield mhwn.minimize(frame.length) if sense > 0 else mhwn.maximize(-frame.length)

    model = multicast.with_blocks(duty)
    site = tiny(1, 6, streams=2, goals=3)
    values = [model.relax(site, method="strongest", spare=spare).value for spare in (0.0, 0.01)]
    plan = model.solve(site)
    assert plan.duals["duty"] == pytest.approx((values[1] - values[0]) / 0.01) == pytest.approx(-2 * sense)
    assert sense * plan.bound == np.ceil(sense * values[0] - 1e-6)
    assert {"whole_trees", "coverage"} <= set(plan.duals)
    assert plan.duals["coverage"].dims == ("stream", "link")


def test_an_interrupted_solve_warns_and_a_second_interrupt_ends_the_loop(caplog):
    def interrupt(progress):
        if progress.objective is not None and len(sent) == len(plans):
            sent.append(progress)
            signal.raise_signal(signal.SIGINT)

    def loop():
        for _ in range(5):
            plans.append(multicast.solve(site, callback=interrupt))

    site = placed_at([(0, 0), (50, 20), (50, -25), (100, 0), (150, 20), (150, -25)], ["ea", "fa", "cab"])
    sent = []
    plans = []
    with pytest.raises(KeyboardInterrupt):
        loop()
    assert [plan.run["stopped"] for plan in plans] == ["interrupt"]
    assert sum("was interrupted" in message for message in caplog.messages) == 1


def test_listing_the_duals_on_fixed_routes_solves_one_relaxation():
    solved = []

    def counted(run):
        solved.append(run)
        return multicast.relaxations["strongest"](run)

    plan = replace(multicast, relaxations={"auto": counted, "strongest": counted}).solve(tiny(1), routing="fixed")
    assert set(plan.duals) == set(multicast.relax(tiny(1), routing="fixed").duals)
    assert len(solved) == 1


def test_a_changed_copy_of_a_plan_has_the_values_that_it_stores():
    assert replace(multicast.solve(tiny(1), routing="fixed"), bound=None).values == {}
