"""A link that is exactly at its limit is a link, although a sum of decibels is not exact once it is made linear."""

import pytest

import mhwn_dsl as mhwn
from mhwn_models import fair, multicast, unicast
from network.builders import plan, send, slot, stream

RADIO = {"noise": "-98 dBm", "power": "3 dBm", "mcs": [{"name": "slow", "sinr": "8 dB", "rate": 1}]}
RANGE = {"min": "0 mW", "max": "3 dBm"}
RADIOS = {
    "fixed": {},
    "levels": {"power": ["-7 dBm", "3 dBm"], "acks": True},
    "range": {"power": RANGE, "acks": True},
    "cancellation": {"cancellation": True},
    "cancellation in a range": {"cancellation": True, "power": RANGE},
    "antenna": {"antenna": {"beamwidth": "40 deg", "main": "2 dB", "side": "-9 dB"}, "power": "-1 dBm"},
    "min_pdr": {"acks": True, "pdr": 0.7, "min_pdr": 0.49},
}


def pair(gain="-93 dB", volume=1, **radio):
    return mhwn.Scenario(
        radio=RADIO | radio,
        nodes=[{"id": "a", "x": 0, "y": 0}, {"id": "b", "x": 9, "y": 0}],
        gains=[{"from": "a", "to": "b", "gain": gain}, {"from": "b", "to": "a", "gain": gain}],
        streams=[stream("a", "b", volume=volume)],
    )


@pytest.mark.sampled("fixed", "cancellation in a range", "min_pdr")
@pytest.mark.parametrize("name", RADIOS)
def test_a_link_at_its_threshold_is_used(name):
    found = multicast.solve(pair(**RADIOS[name]), routing="fixed")
    assert found.objective == found.bound == 1
    assert not pair("-93.000001 dB", **RADIOS[name]).network.link


def test_the_other_models_use_it_too():
    assert unicast.solve(pair()).objective == 1
    assert fair.solve(pair(), interference="pairwise").objective == pytest.approx(1)


def test_a_faster_mcs_at_its_threshold_is_used():
    schemes = [{"name": "slow", "sinr": "1 dB", "rate": 1}, {"name": "fast", "sinr": "8 dB", "rate": 2}]
    assert multicast.solve(pair(volume=2, mcs=schemes), routing="fixed").objective == 1


@pytest.mark.parametrize("dbm", range(1, 9))
def test_a_sender_that_arrives_exactly_at_lock_on_is_a_fault(dbm):
    gains = {"ab": -50, "cd": -50, "cb": -90 - dbm}
    scenario = mhwn.Scenario(
        radio=RADIO | {"power": f"{dbm} dBm", "lock_on": "-90 dBm"},
        nodes=[{"id": name} for name in "abcd"],
        gains=[{"from": one, "to": other, "gain": f"{gain} dB"} for (one, other), gain in gains.items()],
        streams=[stream("a", "b"), stream("c", "d", "t")],
    )
    power = 10 ** (dbm / 10)
    (fault,) = mhwn.verify(plan(scenario, slot(send("a", "b", power=power), send("c", "d", 1, "t", power)))).faults
    assert "locks on" in fault
