"""Among plans of one length: fewer transmissions, and then more margin."""

import pytest

import mhwn_dsl as mhwn
from mhwn_dsl.network import Load, Slot, Transmission, fixed_trees
from mhwn_models import Auto, multicast
from mhwn_models.algorithms.preferences import WithPreferences
from truth import line, placed_at


def transmissions(plan):
    return sum(slot.length * len(slot.transmissions) for slot in plan.slots)


def incumbent_of(scenario, *schedules):
    """A run that was offered these, each a list of slots of (stream, sender, listeners)."""
    run = multicast.run(scenario, {"routing": "fixed"})
    network = scenario.network

    def sent(stream, node, listeners):
        load = Load(network.streams[stream], 1, tuple(listeners))
        return Transmission(node, network.max_power, network.mcs[0], (load,))

    for slots in schedules:
        assert run.offer([Slot(1, tuple(sent(*each) for each in slot)) for slot in slots], fixed_trees(scenario))
    return run


def test_two_broadcasts_become_one():
    scenario = placed_at([(0, 0), (50, 0), (100, 0), (5000, 0), (5050, 0)], ["bac", "de", "ed"])
    run = incumbent_of(scenario, [[(0, "b", "a"), (1, "d", "e")], [(0, "b", "c"), (2, "e", "d")]])
    WithPreferences(lambda run: None)(run)
    assert (run.tracker.best.plan.length, transmissions(run.tracker.best.plan)) == (2, 3)


# The last four could drown b and c, without which their interference would not be counted at all.
PLACES = [(0, 0), (50, 0), (160, 0), (210, 0), (5000, 0), (5050, 0), (50, 72), (50, 120), (160, -72), (160, -120)]
NEAR_AND_FAR = placed_at(PLACES, ["ab", "dc", "ef", "fe"])
CROWDED = [[(0, "a", "b"), (1, "d", "c"), (2, "e", "f")], [(3, "f", "e")]]
APART = [[(0, "a", "b"), (2, "e", "f")], [(1, "d", "c"), (3, "f", "e")]]


@pytest.mark.parametrize("offered", [(CROWDED, APART), (APART, CROWDED)])
def test_of_two_plans_the_one_with_more_margin_stays(offered):
    plan = incumbent_of(NEAR_AND_FAR, *offered).tracker.best.plan
    assert [len(slot.transmissions) for slot in plan.slots] == [2, 2]


def test_senders_that_disturb_each_other_are_parted_where_there_is_room():
    run = incumbent_of(NEAR_AND_FAR, CROWDED)
    WithPreferences(lambda run: None)(run)
    alone = mhwn.verify(multicast.solve(line(2, 50, ["ab"]))).margin_db
    assert run.tracker.best.margin_db == pytest.approx(alone, abs=0.01)


@pytest.mark.slow
def test_free_routes_send_as_little_as_their_length_allows():
    scenario = mhwn.generate("sensors", 14, 3)
    plain = multicast.solve(scenario, method=Auto(prefers=False))
    plan = multicast.solve(scenario)

    @mhwn.frame_block
    def fewest(frame):
        return frame.length <= plan.length, mhwn.minimize(frame.sent.sum())

    least = multicast.with_blocks(fewest).solve(scenario, start=plan)
    assert least.bound == transmissions(plan) < transmissions(plain)
