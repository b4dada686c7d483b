"""Periodic plans and failed nodes, against the verifier and against every outcome of the attempts."""

import json
import math
from collections import Counter
from dataclasses import replace
from itertools import product

import pytest

from mhwn_dsl import InputError, simulate, verify
from mhwn_dsl.cli import main
from mhwn_dsl.verifier import latencies
from mhwn_dsl.verifier.outages import streams_cut
from network.builders import DIAMOND, nodes_at, plan, scenario, send, slot, stream
from report.plans import chain
from simulation.plants import cell, drawn, loop, periodic, site

FRAMES = 30_000
ERROR = 0.008  # about four standard errors, with two packets in each cycle


def replayed(plan, failed):
    """The probability of each latency of up and of down, from every way in which the attempts can turn out."""
    pdr = plan.scenario.radio.pdr
    found = {"up": Counter(), "down": Counter()}
    packets = {each.packet for each in plan.cells}
    for packet in packets:
        cells = sorted((each for each in plan.cells if each.packet == packet), key=lambda each: each.slot)
        release = plan.releases["up"] + 12 * (packet or 0)
        for outcome in product([True, False], repeat=len(cells)):
            since = {"a": release}
            for each, heard in zip(cells, outcome, strict=True):
                (listener,) = each.receivers
                if heard and each.node in since and not {each.node, listener} & {*failed}:
                    for name in "xy" if listener == "x" else listener:
                        since.setdefault(name, each.slot + 1)
            for name, end in (("up", "y"), ("down", "d")):
                if end in since:
                    found[name][since[end] - release] += math.prod(pdr if heard else 1 - pdr for heard in outcome)
    return {name: {time: share / len(packets) for time, share in own.items()} for name, own in found.items()}


@pytest.mark.parametrize("repeat", ["period", "cycle"])
@pytest.mark.parametrize(("seed", "failed"), [(0, ""), (1, ""), (2, ""), (3, "p"), (4, "q"), (5, "")])
def test_a_loop_on_two_paths_agrees_with_every_outcome_of_its_attempts(seed, failed, repeat):
    lossy = drawn(seed, repeat)
    results = simulate(lossy, frames=FRAMES, seed=seed, fail=list(failed)).streams
    for name, exact in replayed(lossy, failed).items():
        result = results[name]
        arriving = sum(exact.values())
        assert (result.packets, result.worst_latency) == (2 * FRAMES, max(exact))
        assert result.on_time == pytest.approx(arriving, abs=ERROR)
        assert result.mean_latency == pytest.approx(sum(map(math.prod, exact.items())) / arriving, abs=0.4)
        for percent, latency in result.percentiles.items():
            within = sum(share for time, share in exact.items() if time <= latency) / arriving
            assert within - exact[latency] / arriving - 2 * ERROR < percent / 100 < within + 2 * ERROR
        assert result.worst_latency <= latencies(lossy)[name]


@pytest.mark.parametrize("seed", [0, 2, 5])
def test_without_acks_the_hops_of_one_path_deliver_what_the_verifier_computes(seed):
    lossy = drawn(seed, "period")
    chances = verify(lossy).chances
    results = simulate(lossy, frames=FRAMES).streams
    assert not lossy.scenario.radio.acks
    assert results["down"].delivery == pytest.approx(chances["down"], abs=2 * ERROR)
    alone = [simulate(lossy, frames=FRAMES, fail=relay).streams["up"].delivery for relay in "pq"]
    assert min(alone) == pytest.approx(chances["up"], abs=ERROR)


def test_without_loss_each_packet_takes_its_planned_time():
    result = simulate(loop(), frames=10)
    assert {name: each.percentiles[50] for name, each in result.streams.items()} == {"up": 2, "down": 4, "slow": 3}
    assert [(each.packets, each.on_time) for each in result.streams.values()] == [(20, 1), (20, 1), (10, 1)]
    figures = {name: (node.peak_queue, node.sending, node.listening) for name, node in result.nodes.items()}
    assert [figures[name] for name in "xypq"] == [(1, 0, 3), (1, 2, 0), (1, 2, 2), (1, 1, 0)]


def test_a_cell_waits_for_its_own_packet_while_several_are_under_way():
    network = site([stream("a", "x", period=4, deadline=20)])
    result = simulate(periodic(network, [cell("s", "ap", 0), cell("s", "px", 13)], {"s": 0}), frames=10)
    assert (result.delivery, result.streams["s"].mean_latency, result.nodes["p"].peak_queue) == (1, 14, 4)


def test_each_packet_of_a_cycle_may_end_at_another_destination():
    network = site([stream("a", "pq", period=2, reach=1)], reserved=[{"period": 4, "at": 3}])
    cells = [cell("s", "ap", 0, packet=0), cell("s", "aq", 2, packet=1)]
    alternating = periodic(network, cells, {"s": 0}, options={"repeat": "cycle"})
    assert [simulate(alternating, frames=5, fail=fail).streams["s"].on_time for fail in ((), "q")] == [1, 0.5]
    assert streams_cut(alternating) == {"p": ["s"], "q": ["s"]}


def test_a_stream_within_the_backbone_passes_a_packet_on_at_once():
    streams = [stream("p", "x", "up", period=5), stream("x", "y", "wire", after="up"), stream("y", "r", after="wire")]
    cells = [cell("up", "px", 4), cell("s", "yr", 5)]
    results = simulate(periodic(site(streams), cells, {"up": 4}), frames=5).streams
    assert [(each.on_time, each.worst_latency) for each in results.values()] == [(1, 1), (1, 1), (1, 2)]


def test_a_stream_that_is_left_out_delivers_nothing():
    whole = loop()
    keys = {"options": {"objective": "streams"}, "objective": 2, "left_out": ["slow"]}
    result = simulate(replace(whole, cells=whole.cells[:-1], **keys), frames=10)
    assert (result.streams["slow"].on_time, result.delivery) == (0, 0.8)
    assert "leaves out 'slow'" in result.cautions[0]
    with pytest.raises(InputError, match="nothing to simulate"):
        simulate(replace(whole, cells=(), **keys | {"objective": 0, "left_out": ["up", "down", "slow"]}))


def test_a_plan_with_a_wrong_name_is_refused():
    with pytest.raises(InputError, match=r"not valid.*'nobody', which is not a stream"):
        simulate(replace(loop(), cells=(cell("nobody", "ap", 1),)))


@pytest.mark.parametrize(
    ("fail", "cut"), [("p", ["up", "down"]), ("r", ["down"]), ("y", ["down"]), (["q", "d"], ["down", "slow"])]
)
def test_a_failed_node_neither_sends_nor_listens(fail, cut):
    result = simulate(loop(), frames=5, fail=fail)
    assert {name: each.on_time for name, each in result.streams.items()} == {
        name: name not in cut for name in result.streams
    }
    assert [result.nodes[name].on_air for name in fail] == [0] * len(fail)


def test_a_node_of_a_frame_can_fail_too():
    both = plan(scenario(DIAMOND), slot(send("a", "pq")), slot(send("p", "c")), slot(send("q", "c")))
    assert [simulate(both, frames=5, fail=list(fail)).delivery for fail in ("p", "q", "pq")] == [1, 1, 0]
    assert streams_cut(both) == {}
    with pytest.raises(InputError, match="--fail: the plan has no node 'z'"):
        simulate(both, fail="z")


def test_the_streams_that_a_node_cuts():
    assert streams_cut(loop()) == {"p": ["up", "down"], "r": ["down"]}
    assert streams_cut(drawn(0, "cycle")) == {"r": ["down"]}
    assert streams_cut(chain()) == {"b": ["s"]}
    network = scenario(nodes_at(a=0, b=50, c=100), [stream("a", "bc")])
    assert streams_cut(plan(network, slot(send("a", "b")), slot(send("b", "c")))) == {"b": ["s"]}


def test_the_command_speaks_in_milliseconds(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    loop().save("plan.json")
    assert main(["simulate", "plan.json", "--frames", "9", "--fail", "r", "--fail", "q", "-o", "out.json"]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "Played 9 frames, each a cycle of 200 ms, on the chances of the scenario, without 'r', 'q'." in printed
    assert "Cut off: 2 of 3, namely 'down', 'slow'." in printed
    assert "20 ms 20 ms 20 ms 40 ms 100%" in printed
    stored = json.loads((tmp_path / "out.json").read_text())
    assert (stored["failed"], stored["slot_ms"], stored["streams"]["up"]["percentiles"]["99"]) == (["r", "q"], 10, 2)
