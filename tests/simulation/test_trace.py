"""Plans played on small traces whose outcome can be worked out."""

from dataclasses import replace

import pytest

from mhwn_dsl import InputError, simulate
from network.builders import SLOW, nodes_at, plan, scenario, send, slot, stream
from report.plans import two_pairs
from simulation.lossy import funnel, one_link
from simulation.plants import cell, periodic, site

CHANNELS = (11, 12, 13, 14)


@pytest.fixture
def trace(tmp_path):
    """A K7 file in which each node sends on each channel, hour by hour. `heard` gives RSSI and pdr, or None."""

    def trace(heard, nodes="ab", channels=CHANNELS, hours=4):
        rows = [
            f"2024-05-01T{hour:02}:00:00,{tail},{head},{channel},{found[0]},{found[1]},100"
            for hour in range(hours)
            for channel in channels
            for tail in nodes
            for head in f"{nodes}z"
            if tail != head and (found := (-50, 1) if head == "z" else heard(tail + head, channel, hour))
        ]
        path = tmp_path / "site.k7"
        path.write_text("\n".join(["{}", "datetime,src,dst,channel,mean_rssi,pdr,tx_count", *rows]))
        return path

    return trace


def test_the_trace_replaces_the_scenarios_chances(trace):
    result = simulate(one_link([1], 2, pdr=1), trace=trace(lambda *_: (-60, 0.5)), frames=50_000)
    assert result.delivery == pytest.approx(0.75, abs=0.01)
    assert result.nodes["a"].sending == pytest.approx(1.75, abs=0.01)
    assert result.trace == "site.k7 from 2024-05-01 00:00:00 to 2024-05-01 03:00:00"


@pytest.mark.parametrize(("idle", "cells", "delivery"), [(0, 1, 0.75), (2, 1, 0.75), (0, 2, 1)])
def test_a_cell_visits_every_channel_and_its_retry_takes_another(trace, idle, cells, delivery):
    one_dead = trace(lambda link, channel, hour: None if channel == 12 else (-60, 1))
    network = scenario(nodes_at(a=0, b=50), [stream("a", "b")], radio=SLOW)
    padded = plan(network, slot(send("a", "b"), length=cells), *[slot()] * idle)
    assert simulate(padded, trace=one_dead, frames=400).delivery == delivery


@pytest.mark.parametrize(
    ("span", "delivery"), [({}, 0.5), ({"until": "50%"}, 1), ({"since": "2024-05-01 02:00"}, 0)], ids=str
)
def test_a_span_of_time(trace, span, delivery):
    fading = trace(lambda link, channel, hour: (-60, 1) if hour < 2 else None)
    result = simulate(one_link([1], 1, pdr=1), trace=fading, frames=512, **span)
    assert result.delivery == delivery
    assert any("nothing was heard in this trace on 'a -> b'" in each for each in result.cautions) == (delivery == 0)


@pytest.mark.parametrize(("stray", "channel", "delivery"), [(-64, 0, 1), (-62, 0, 0), (-62, 1, 1)])
def test_a_sender_within_3_db_on_the_same_channel_drowns_a_packet(trace, stray, channel, delivery):
    measured = trace(lambda link, *_: {"cb": (stray, 1), "ad": None}.get(link, (-60, 1)), nodes="abcd")
    result = simulate(two_pairs(channel, changed_rules=["sinr"]), trace=measured, frames=20)
    assert [each.delivery for each in result.streams.values()] == [delivery, 1]
    assert any("other senders drown 'a -> b'" in each for each in result.cautions) == (delivery == 0)


def test_the_scenario_gives_the_capture_margin_and_the_levels_that_a_trace_lacks(trace):
    def delivery(level, radio, weakest):
        ours = two_pairs(0)
        gains = [
            {"from": "a", "to": "b", "gain": "-50 dB", "weakest": weakest},
            {"from": "c", "to": "b", "gain": "-80 dB", "strongest": "-64 dB"},
        ]
        site = ours.scenario.model_copy(update={"radio": ours.scenario.radio.to_dict() | radio, "gains": gains})
        levels = {"cb": (level and level - 4, 1), "ab": (level, 1), "ad": None}
        measured = trace(lambda link, *_: levels.get(link, (-60, 1)), nodes="abcd")
        changed = replace(ours, scenario=site, changed_rules=("capture_margin", "sinr"))
        return next(iter(simulate(changed, trace=measured, frames=20).streams.values())).delivery

    assert [delivery(-60, {"capture_margin": margin}, "-50 dB") for margin in ("4 dB", "5 dB")] == [1, 0]
    assert [delivery("", {}, weakest) for weakest in ("-60 dB", "-62 dB")] == [1, 0]


def test_a_node_that_goes_deaf_leaves_the_network_and_takes_its_children_along(trace):
    deaf = trace(lambda link, channel, hour: None if link[1] == "r" and hour >= 2 else (-60, 1), nodes="abgr")
    result = simulate(funnel(pdr=1, retries=0), trace=deaf, frames=512)
    # Its own packets would still be heard.
    assert result.streams["r"].delivery == 0.5
    assert "no beacon gets to 'a', 'r'" in result.cautions[0]


def test_a_failed_node_drowns_nobody(trace):
    measured = trace(lambda link, *_: {"cb": (-62, 1), "ad": None}.get(link, (-60, 1)), nodes="abcd")
    result = simulate(two_pairs(0, changed_rules=["sinr"]), trace=measured, frames=20, fail="c")
    assert [each.delivery for each in result.streams.values()] == [1, 0]
    assert not any("drown" in each for each in result.cautions)


@pytest.mark.parametrize(
    ("first", "hopping", "on_time"), [(0, None, 0), (1, None, 1), (0, "11-13", 2 / 3), (0, [13, 14], 1)], ids=str
)
def test_a_periodic_cell_visits_only_the_channels_that_its_period_allows(trace, first, hopping, on_time):
    """The standard's order is 11, 12, 13, 14, and the channel is that of the slot's number modulo their count."""
    one_dead = trace(lambda link, channel, hour: None if channel == 11 else (-60, 1), nodes="pxy")
    every_fourth = periodic(site([stream("p", "y", period=4)]), [cell("s", "px", first)], {"s": first})
    result = simulate(every_fourth, trace=one_dead, frames=300, hopping=hopping)
    assert result.streams["s"].on_time == pytest.approx(on_time)
    assert any("some cells visit only 1 of" in each for each in result.cautions) == (hopping != "11-13")


@pytest.mark.parametrize(("deaf_to", "on_time"), [("x", 1), ("y", 1), ("xy", 0)])
def test_a_node_on_two_paths_keeps_its_time_from_either_access_point(trace, deaf_to, on_time):
    measured = trace(lambda link, *_: None if link[0] in deaf_to and link[1] == "a" else (-60, 1), nodes="axy")
    network = site([stream("a", "x", period=5, paths=2)], nodes_at(x=0, a=50, y=100))
    both = periodic(network, [cell("s", "ax", 0), cell("s", "ay", 1, path=1)], {"s": 0})
    assert simulate(both, trace=measured, frames=20).streams["s"].on_time == on_time


def test_hopping_needs_measured_channels(trace):
    measured = trace(lambda *_: (-60, 1), nodes="abcd")
    for options, cause in [
        ({"hopping": "11-12"}, "add --trace"),
        ({"hopping": "14-15", "trace": measured}, "has nothing on channel 15"),
        ({"hopping": "14", "trace": measured}, "--hopping: it covers 1 channel"),
    ]:
        with pytest.raises(InputError, match=cause):
            simulate(two_pairs(), **options)


def test_a_trace_without_channels_holds_both_ways(trace):
    one_way = trace(lambda link, *_: (-60, 1) if link == "ab" else None, channels=[""])
    result = simulate(one_link([1], 2, pdr=0.1), trace=one_way, frames=20)
    assert (result.delivery, result.nodes["a"].sending) == (1, 1)
    assert "names no channels" in result.cautions[0]


def test_a_trace_that_does_not_cover_the_plan_is_refused(trace):
    with pytest.raises(InputError, match=r"site\.k7: it has no node 'c'"):
        simulate(two_pairs(), trace=trace(lambda *_: (-60, 1)))
    with pytest.raises(InputError, match="it covers 1 channel, but the plan uses 2"):
        simulate(two_pairs(), trace=trace(lambda *_: (-60, 1), nodes="abcd", channels=[11]))
    cancelling = plan(scenario(streams=[stream("a", "b")], radio={"cancellation": True}), slot(send("a", "b")))
    with pytest.raises(InputError, match="cannot test this plan: it cancels interference"):
        simulate(cancelling, trace=trace(lambda *_: (-60, 1)))
