"""Slots that hold at the weakest and the strongest gains, against a list of all slots on tiny networks."""

from itertools import combinations, permutations, product

import numpy as np
import pytest

import mhwn_dsl as mhwn
from mhwn_dsl.report.view import View
from mhwn_models import delay, fair, multicast, unicast
from network.builders import plan, send, slot, stream

PAIRS = ["ab", "cd", "ef", "gh"]
MCS = [{"name": "slow", "sinr": "6 dB", "rate": 1}]
RADIO = {"noise": "-100 dBm", "power": "1 mW", "mcs": MCS}
RADIOS = {
    "plain": {},
    "acks": {"acks": True},
    "own margin": {"capture_margin": "5 dB", "fade_margin": "1 dB"},
    "levels": {"power": ["0.25 mW", "1 mW"], "acks": True},
    "lock_on": {"lock_on": "-78 dBm"},
    "antenna": {"antenna": {"beamwidth": "40 deg", "main": "1 dB", "side": "0 dB"}, "acks": True},
    "two schemes": {"mcs": [*MCS, {"name": "other", "sinr": "9 dB", "rate": 1}]},
    "full duplex": {"self_interference": "-110 dB", "acks": True},
    "own power": {"acks": True},
}


def entry(sender, receiver, gain, down=0, up=0):
    levels = {"gain": gain, "weakest": gain - down, "strongest": gain + up}
    return {"from": sender, "to": receiver} | {key: f"{level} dB" for key, level in levels.items()}


def site(name, seed):
    """Four links, of which the mean gains let most share a slot. With full duplex the first two form a chain."""
    random = np.random.default_rng(seed)
    pairs = ["ab", "bc", *PAIRS[2:]] if name == "full duplex" else PAIRS
    names = sorted(set("".join(pairs)))
    nodes = [{"id": each, "x": random.uniform(0, 99), "y": random.uniform(0, 99)} for each in names]
    if name == "own power":
        nodes[0]["power"] = nodes[3]["power"] = "0.4 mW"
    gains = [
        entry(one, other, -70 if one + other in pairs or other + one in pairs else -86, *random.uniform(0, 9, 2))
        for one, other in permutations(names, 2)
    ]
    streams = [stream(*pair, name=pair, tree=[list(pair)]) for pair in pairs]
    return mhwn.Scenario(radio=RADIO | RADIOS[name], nodes=nodes, gains=gains, streams=streams)


def holds(scenario, powers):
    """Whether these links, each with its sender's power, may share a slot. It reads the scenario's entries alone."""
    radio = scenario.radio
    gains = {(each.sender, each.receiver): each for each in scenario.gains}
    place = {node.id: complex(node.x, node.y) for node in scenario.nodes}
    own = {node.id: node.power.linear for node in scenario.nodes if node.power}
    fade = radio.fade_margin.linear
    margin = fade * (radio.capture_margin.linear if radio.capture_margin else 10**0.3)

    def beam(node, peer, other):
        if not radio.antenna:
            return 1
        turn = np.angle((place[peer] - place[node]) / (place[other] - place[node]), deg=True)
        return radio.antenna.main.linear if abs(turn) <= 20 else radio.antenna.side.linear

    def arriving(on_air, link, source, key):
        gain = getattr(gains[source[0], link[1]], key).linear
        return on_air[source] * gain * beam(*source, link[1]) * beam(link[1], link[0], source[0])

    answers = {link[::-1]: own.get(link[1], power) for link, power in powers.items()}
    for on_air in [powers, answers] if radio.acks else [powers]:
        for link in on_air:
            others = [other for other in on_air if other[0] not in link]
            mean, strongest = ([arriving(on_air, link, each, key) for each in others] for key in ("gain", "strongest"))
            echo = sum(power * 1e-11 for other, power in on_air.items() if other[0] == link[1])
            if arriving(on_air, link, link, "gain") < fade * 10**0.6 * (1e-10 + echo + sum(mean)):
                return False
            if arriving(on_air, link, link, "weakest") < margin * sum(strongest) * (1 - 1e-9):
                return False
            if radio.lock_on and on_air is powers and max(strongest, default=0) >= radio.lock_on.linear:
                return False
    return True


def all_slots(scenario):
    """Each group of links at each choice of powers."""
    own = {node.id: [node.power.linear] for node in scenario.nodes if node.power}
    links = [each.id for each in scenario.streams]
    for group in (group for size in range(1, 5) for group in combinations(links, size)):
        for powers in product(*(own.get(link[0], scenario.network.levels) for link in group)):
            yield dict(zip(group, powers, strict=True))


def shortest(scenario):
    groups = {frozenset(powers) for powers in all_slots(scenario) if holds(scenario, powers)}
    covers = (chosen for size in range(1, 5) for chosen in combinations(groups, size))
    return next(len(chosen) for chosen in covers if len(frozenset().union(*chosen)) == 4)


def as_plan(scenario, powers):
    return plan(scenario, slot(*(send(*link, name=link, power=power) for link, power in powers.items())))


@pytest.mark.parametrize("name", RADIOS)
def test_the_verifier_and_the_report_agree_with_the_rule(name):
    scenario = site(name, 1)
    verdicts = set()
    for powers in all_slots(scenario):
        one = as_plan(scenario, powers)
        verdict = mhwn.verify(one)
        verdicts.add(valid := not any(fault.startswith("slot") for fault in verdict.faults))
        assert valid == holds(scenario, powers)
        assert View(one).timetable.tightest[0].db == pytest.approx(verdict.margin_db, abs=1e-8)
    assert verdicts == {True, False}


@pytest.mark.sampled("antenna")
@pytest.mark.parametrize("name", ["levels", "lock_on", "antenna", "full duplex", "own power"])
def test_the_shortest_frame_is_found_and_proven(name):
    scenario = site(name, 1)
    found = multicast.solve(scenario, routing="fixed")
    assert found.objective == found.bound == shortest(scenario) > 1


def two_links(down, up, **radio):
    """On the mean gains, each signal is 20 dB over the other one."""
    gains = [entry("a", "b", -70, down), entry("c", "d", -70), entry("c", "b", -90, 0, up), entry("a", "d", -90)]
    streams = [stream("a", "b", "ab"), stream("c", "d", "cd")]
    radio = RADIO | {"mcs": [MCS[0] | {"sinr": "12 dB"}]} | radio
    return mhwn.Scenario(radio=radio, nodes=[{"id": name} for name in "abcd"], gains=gains, streams=streams)


def test_a_slot_may_meet_the_margin_exactly():
    assert multicast.solve(two_links(10, 7), routing="fixed").objective == 1


@pytest.mark.slow
def test_the_other_models_hold_the_margin():
    scenario = two_links(10, 7.01)
    assert unicast.solve(scenario).objective == delay.solve(scenario, routing="fixed").objective == 2
    assert fair.solve(scenario, interference="pairwise").objective == pytest.approx(0.5)
    assert min(mhwn.estimate(scenario).flows.values()) == pytest.approx(0.5)


@pytest.mark.sampled("12-1")
@pytest.mark.parametrize(("up", "slots"), [(12, 1), (16, 2)])
def test_a_range_of_power_makes_up_for_a_weak_channel(up, slots):
    """c must be `up` - 7 dB quieter than a, and the SINR of its own link allows just under 8 dB."""
    found = multicast.solve(two_links(10, up, power={"min": "0 mW", "max": "100 mW"}), routing="fixed")
    assert found.objective == found.bound == slots


def test_the_rule_can_be_left_out_by_its_name():
    found = multicast.without_blocks("capture_margin").solve(two_links(10, 10), routing="fixed")
    assert (found.objective, found.changed_rules) == (1, ("capture_margin",))
    assert mhwn.verify(found, without="capture_margin").ok
    assert mhwn.verify(found).faults == (
        "slot 0: 'a' -> 'b' at its weakest is 0.00 dB over the others at their strongest, "
        "3 dB below the capture margin of 3.00 dB",
    )


def test_the_default_margin_is_no_more_than_the_radio_needs():
    scenario = two_links(10, 12, mcs=[MCS[0] | {"sinr": "-3 dB"}])
    assert mhwn.verify(as_plan(scenario, {"ab": 1, "cd": 1})).margin_db == pytest.approx(1)


def test_a_fade_margin_may_use_up_what_the_weakest_channel_has_to_spare():
    margins = [two_links(10, 5, fade_margin=margin) for margin in ("0 dB", "2 dB")]
    spare = [mhwn.verify(as_plan(scenario, {"ab": 1, "cd": 1})).margin_db for scenario in margins]
    assert spare == pytest.approx([2, 0], abs=1e-9)


def test_the_keys_are_saved_only_where_they_are_given(tmp_path):
    scenario = two_links(10, 5, capture_margin="4 dB")
    mhwn.save(scenario, tmp_path / "site.yaml")
    assert mhwn.load(tmp_path / "site.yaml") == scenario
    assert scenario.to_dict()["gains"][0] == entry("a", "b", -70, 10)
    plain = scenario.model_copy(update={"radio": RADIO, "gains": [{"from": "a", "to": "b", "gain": "-70 dB"}]})
    assert plain.network.capture is None
    assert plain.to_dict()["gains"] == [{"from": "a", "to": "b", "gain": "-70 dB"}]


@pytest.mark.parametrize(
    ("keys", "radio", "message"),
    [
        ({"weakest": "-60 dB"}, {}, r"weakest \(-60 dB\) is above gain"),
        ({"strongest": "-80 dB"}, {}, r"strongest \(-80 dB\) is below gain"),
        ({"weakest": -80}, {}, "has no unit"),
        ({"gain": None, "weakest": "-80 dB", "pdr": 1}, {}, "the key 'gain' is missing"),
        ({"weakest": "-80 dB"}, {"cancellation": True}, "cannot be combined with weakest and strongest"),
        ({}, {"cancellation": True, "capture_margin": "3 dB"}, "cannot be combined with capture_margin"),
    ],
)
def test_wrong_keys_are_refused(keys, radio, message):
    gains = [{"from": "a", "to": "b", "gain": "-70 dB"} | keys]
    with pytest.raises(mhwn.InputError, match=message):
        two_links(0, 0).model_copy(update={"radio": RADIO | radio, "gains": gains})
