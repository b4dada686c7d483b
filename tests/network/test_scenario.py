import copy
import json
import math
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from pydantic import ValidationError

from mhwn_dsl.errors import InputError
from mhwn_dsl.network import Scenario
from mhwn_dsl.network.presets import PRESETS
from network.builders import RADIO, nodes_at, scenario, stream

SAMPLE = json.loads((Path(__file__).parents[1] / "samples/scenario-v1.json").read_text())


def scheme(**keys):
    return {"mcs": [{"name": "m", "sinr": "3 dB", "rate": 1} | keys]}


def with_radio(radio):
    return Scenario(radio=radio, nodes=nodes_at(a=0, b=1), streams=[stream("a", "b")])


def test_arrays_follow_the_physics():
    network = scenario(nodes_at(a=0, b=50, c=100, sinks="ac"), [stream("a", "bc", volume=3, reach=1)]).network
    np.testing.assert_allclose(network.gain * 1e8, [[0, 16, 1], [16, 0, 16], [1, 16, 0]])
    assert network.link == {(0, 1): 0, (1, 0): 1, (1, 2): 2, (2, 1): 3}
    assert (network.tail.tolist(), network.head.tolist()) == ([0, 1, 1, 2], [1, 0, 2, 1])
    assert network.may_send.tolist() == [[True, True, False]]
    assert network.destination.tolist() == [[False, True, True]]
    assert (network.volume[0], network.reach[0], network.levels.tolist()) == (3, 1, [1])


def test_a_measured_gain_is_directed_and_overrides_path_loss():
    network = scenario(gains=[{"from": "a", "to": "c", "gain": "-60 dB"}]).network
    assert (network.gain[0, 2], network.gain[2, 0]) == pytest.approx((1e-6, 1e-8))


@pytest.mark.parametrize(("unmeasured", "expected"), [(None, 0), ("-90 dB", 1e-9)])
def test_measured_gains_need_no_positions(unmeasured, expected):
    gains = [{"from": "a", "to": "c", "gain": "-60 dB"}]
    network = scenario([{"id": "a"}, {"id": "c"}], radio={"unmeasured_gain": unmeasured}, gains=gains).network
    assert network.position is None
    np.testing.assert_allclose(network.gain, [[0, 1e-6], [expected, 0]])


def test_two_nodes_may_share_a_point_once_their_gains_are_measured():
    gains = [{"from": one, "to": other, "gain": "-30 dB"} for one, other in ("ac", "ca")]
    np.testing.assert_allclose(scenario(nodes_at(a=0, c=0), gains=gains).network.gain, [[0, 1e-3], [1e-3, 0]])


def test_fade_margin_raises_thresholds_and_removes_links():
    network = scenario(radio={"fade_margin": "10 dB"}).network
    assert network.threshold == pytest.approx([20, 100])
    assert not network.link


def test_power_modes():
    levels = scenario(radio={"power": ["10 dBm", "1 mW", "0 dBm"]}).network
    continuous = scenario(radio={"power": {"min": "0 mW", "max": "1 W"}}).network
    assert (levels.levels.tolist(), levels.min_power, levels.max_power) == ([1, 10], 1, 10)
    assert (continuous.levels, continuous.min_power, continuous.max_power) == (None, 0, 1000)


@pytest.mark.parametrize("reference", [10, 1000])
def test_path_loss_by_frequency(reference):
    built = scenario(radio={"path_loss": {"exponent": 4, "frequency": "5 GHz", "reference_distance": reference}})
    expected = (0.0599584916 / (4 * math.pi * reference)) ** 2 * (reference / 50) ** 4
    assert built.network.gain[0, 1] == pytest.approx(expected, rel=1e-9, abs=0)
    assert Scenario.from_dict(built.to_dict()) == built


@pytest.mark.parametrize("text", ["100mW", "0.1 W", "20 dBm", "20DBM", "\u221210 dBW", "1e5 \u00b5W", "100,0\u00a0mw"])
def test_spellings_of_a_power(text):
    built = scenario(radio={"power": text})
    assert built.network.max_power == pytest.approx(100)
    assert built.to_dict()["radio"]["power"] in ("100 mW", "20 dBm")


@pytest.mark.parametrize(
    ("preset", "ranges"),
    [
        ("sensors", [66.8]),
        ("rates-d", [170]),
        ("802.11a", [273.5, 230.0, 228.0, 193.7, 160.2, 131.7, 103.8, 93.5]),
    ],
)
def test_presets_give_the_published_ranges(preset, ranges):
    network = with_radio(preset).network
    longest = (network.max_power * network.gain[0, 1] / network.noise / network.threshold) ** 0.25
    assert longest[: len(ranges)] == pytest.approx(ranges, rel=0.005)


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_can_be_overridden_and_is_written_in_full(preset):
    radio = with_radio({"preset": preset, "power": "7 mW"}).to_dict()["radio"]
    assert radio.keys() == {"noise", "power", "path_loss", "mcs"}
    assert (radio["power"], radio["mcs"]) == ("7 mW", PRESETS[preset]["mcs"])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"radio": {"power": 20}}, "radio.power: 20 has no unit, so it could mean '20 mW' or '20 dBm'"),
        ({"radio": {"power": "20 dB"}}, "is not a power"),
        ({"radio": {"noise": "-101 mW"}}, "is negative; drop the sign, or write -101 dBm"),
        ({"radio": {"noise": "0 mW"}}, "above 0 mW"),
        ({"radio": {"noise": "1e9 dBm"}}, "beyond any radio"),
        ({"radio": {"power": "1,000 mW"}}, "could mean 1.000 or 1000"),
        ({"radio": {"power": []}}, "at least one power level"),
        ({"radio": {"power": {"min": "2 mW", "max": "0 dBm"}}}, "min (2 mW) is above max (0 dBm)"),
        ({"radio": {"power": {"min": "0 mW", "maxx": "1 mW"}}}, "radio.power.maxx: unknown key; did you mean 'max'?"),
        ({"radio": {"mcs": []}}, "at least one MCS"),
        ({"radio": scheme(sinr="0 linear")}, "radio.mcs[0].sinr: 0 linear is nothing at all"),
        ({"radio": scheme(sinr=8)}, "'8 dB' or '8 linear'"),
        ({"radio": scheme(rate=0)}, "rate: 0 is zero"),
        ({"radio": {"mcs": RADIO["mcs"] * 2}}, "'slow' is already the name of mcs[0]"),
        ({"radio": {"fade_margin": "-1 dB"}}, "would lower the thresholds"),
        ({"radio": {"preset": "802.11"}}, "did you mean '802.11a'?"),
        ({"radio": {"path_loss": None}}, "nothing says how signals travel"),
        ({"radio": {"path_loss": {"exponent": 2}}}, "either gain_at_1m or frequency"),
        ({"gains": [{"from": "a", "to": "b", "gain": "90 dB"}]}, "for a loss write -90 dB"),
        ({"gains": [{"from": "a", "to": "b", "gain": "-9 dB"}] * 2}, "gains[0] already gives 'a' -> 'b'"),
        ({"gains": [{"from": "a", "to": "a", "gain": "-9 dB"}]}, "to itself"),
        ({"nodes": nodes_at(a=0, c=math.nan)}, "nodes[1].x: nan is not finite"),
        ({"nodes": [*nodes_at(a=0), {"id": "c"}]}, "path loss needs every position"),
        ({"nodes": [{"id": "a"}] * 5001}, "more than the limit of 5000"),
        ({"streams": [stream("a", "ac")]}, "'a' is the source"),
        ({"streams": [stream("a", "cc")]}, "listed twice"),
        ({"streams": [stream("a", "C")]}, "there is no node 'C'; did you mean 'c'?"),
        ({"streams": [stream("a", "c", reach=2)]}, "more than the number of destinations, 1"),
        ({"streams": [stream("a", "c", reach=0)]}, "reach: 0 is zero"),
        ({"streams": [stream("a", "c", volume=1.5)]}, "not a whole number of packets"),
        ({"streams": [stream("a", "c", volume=-1)]}, "negative"),
        ({"streams": [stream("a", "c", volume=True)]}, "expected a number"),
        ({"streams": [stream("a", "c", tree=[("a", "c")])]}, "no link 'a' -> 'c': it lacks 3.0 dB"),
        ({"streams": [stream("a", "c", tree=[("a", "b")])]}, "reaches 0 of 1 destinations"),
        ({"streams": [stream("a", "c", tree=[("b", "c")])]}, "no path from the source 'a' to 'b'"),
        ({"streams": [stream("a", "b", tree=[("a", "b"), ("b", "a")])]}, "leads into the source"),
        ({"streams": [stream("a", "c", tree=[("a", "b"), ("b", "c"), ("c", "b")])]}, "'b' is entered twice"),
        (
            {
                "nodes": nodes_at(a=0, b=50, c=100, sinks="b"),
                "streams": [stream("a", "c", tree=[("a", "b"), ("b", "c")])],
            },
            "'b' has relay: false",
        ),
        ({"energy": {"transmit": -1, "receive": 0}}, "energy.transmit: -1 is negative"),
        ({"traffic": "packet"}, "did you mean 'packets'?"),
        ({"format": "mhwn-scenario/2"}, "upgrade mhwn-dsl"),
    ],
)
def test_bad_values_are_refused_with_the_reason(keys, message):
    with pytest.raises(InputError) as caught:
        scenario(**keys)
    assert message in str(caught.value)


def test_a_scenario_is_immutable_and_can_be_hashed_and_pickled():
    built = Scenario.from_dict(SAMPLE)
    with pytest.raises(ValidationError):
        built.traffic = "fluid"
    with pytest.raises(TypeError):
        built.nodes[0].attributes["battery"] = 0
    with pytest.raises(ValueError, match="read-only"):
        built.network.gain[0, 1] = 1
    assert {built: 1}[pickle.loads(pickle.dumps(built))] == 1


def test_a_copy_is_checked_and_gets_its_own_network():
    built = scenario()
    assert len(built.network.link) == 4
    assert len(built.model_copy(update={"nodes": nodes_at(a=0, b=10, c=20)}).network.link) == 6
    with pytest.raises(InputError, match="no node 'c'"):
        built.model_copy(update={"nodes": built.nodes[:2]})


def places(data, path=()):
    children = data.items() if isinstance(data, dict) else enumerate(data) if isinstance(data, list) else ()
    for key, child in children:
        yield (*path, key)
        yield from places(child, (*path, key))


JUNK = [
    None,
    True,
    -1,
    0,
    1e308,
    10**400,
    math.inf,
    "",
    "a",
    "no",
    "1 mW",
    "1 dB",
    [],
    [[]],
    ["a"],
    {},
    {1: 2},
    "remove",
]


@settings(derandomize=True, deadline=None, max_examples=600)
@given(st.lists(st.tuples(st.sampled_from(list(places(SAMPLE))), st.sampled_from(JUNK)), min_size=1, max_size=3))
def test_damaged_data_is_refused_or_still_a_scenario(changes):
    data = copy.deepcopy(SAMPLE)
    for (*parents, last), junk in sorted(dict(changes).items(), key=lambda change: -len(change[0])):
        holder = data
        for key in parents:
            holder = holder[key]
        holder[last] = junk
        if junk == "remove" and isinstance(holder, dict):
            del holder[last]
    try:
        built = Scenario.from_dict(data)
    except InputError:
        return
    assert np.isfinite(built.network.gain).all()
    assert Scenario.from_dict(built.to_dict()) == built


def test_the_layer_imports_no_solver_and_nothing_slow():
    code = "import sys, mhwn_dsl.io, mhwn_dsl.network; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"highspy", "linopy", "mhwn_backends", "mhwn_models", "numba", "pandas", "xarray"} & set(modules)
