"""The simulation against closed forms, and against the verifier's chances and delays."""

import json
import random
from dataclasses import replace

import pytest
from scipy.stats import binomtest

from mhwn_dsl import InputError, simulate, verify
from mhwn_dsl.cli import main
from mhwn_dsl.io.plan_wording import percent
from mhwn_dsl.network import Load, Transmission, delays
from mhwn_dsl.simulation.summary import sentences, stream_table
from network.builders import DIAMOND, LINE, SLOW, nodes_at, plan, scenario, send, slot, stream
from report.plans import chain, shares, two_pairs
from simulation.lossy import funnel, one_link, repeats

FRAMES = 100_000
ERROR = 0.006  # about four standard errors


def test_repeats_deliver_the_product_over_the_hops():
    result = simulate(repeats(pdr=0.6), frames=FRAMES).streams["s"]
    exact = (1 - 0.4**3) * (1 - 0.4**2)
    assert (result.destination, result.chance) == ("c", pytest.approx(exact))
    assert result.delivery == pytest.approx(exact, abs=ERROR)


def test_only_the_needed_destinations_count():
    result = simulate(repeats(pdr=0.6, reach=1), frames=FRAMES).streams["s"]
    assert (result.destination, result.delivery) == ("p", pytest.approx(1 - 0.4**2, abs=ERROR))


@pytest.mark.parametrize(("volumes", "cells"), [([1], 3), ([1, 1], 2), ([1, 1, 1], 5), ([3, 1], 7)])
def test_a_links_cells_serve_all_its_streams_alike(volumes, cells):
    pooled = one_link(volumes, cells, pdr=0.6)
    found = {name: result.delivery for name, result in simulate(pooled, frames=FRAMES).streams.items()}
    assert found == pytest.approx(verify(pooled).chances, abs=ERROR)


def test_a_packet_whose_answer_is_lost_still_arrives_and_is_repeated():
    result = simulate(one_link([1], 2, pdr=0.6, back=0.5), frames=FRAMES)
    assert result.streams["s0"].chance == pytest.approx(1 - 0.7**2)
    assert result.streams["s0"].delivery == pytest.approx(1 - 0.4**2, abs=ERROR)
    assert result.nodes["a"].sending == pytest.approx(1.7, abs=ERROR)


@pytest.mark.parametrize("seed", range(12))
def test_in_any_order_of_slots_no_stream_gets_less_than_its_chance(seed):
    draws = random.Random(seed)
    ordered = funnel(pdr=draws.choice([0.5, 0.8]), retries=draws.randrange(5), perfect_answers=True)
    single = [
        slot(send(sent.node, load.receivers, int(turn == 0), name=load.stream))
        for entry in ordered.slots
        for sent in entry.transmissions
        for load in sent.loads
        for turn in range(entry.length)
    ]
    draws.shuffle(single)
    for result in simulate(replace(ordered, slots=single), frames=FRAMES, seed=seed).streams.values():
        assert result.chance - ERROR < result.delivery < 1


@pytest.mark.parametrize("acks", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_without_loss_all_arrives_with_the_plans_delay(seed, acks):
    streams = [stream("a", "ce", volume=2), stream("b", "d", name="t")]
    hops = [*(send(*hop) for hop in ("ab", "bc", "cd", "de") * 2), *(send(*hop, name="t") for hop in ("bc", "cd"))]
    random.Random(seed).shuffle(hops)
    shuffled = plan(scenario(LINE, streams, radio={"acks": acks}), *map(slot, hops))
    found = simulate(shuffled, frames=30).streams
    for name, times in delays(shuffled).items():
        assert found[name].delivery == 1
        # With acks a packet may take another's cell while that one is idle, as in the first frames.
        assert found[name].worst_latency <= max(times.values())
        assert acks or found[name].worst_latency == max(times.values())


@pytest.mark.parametrize("seed", range(30))
def test_spare_cells_do_not_delay_a_packet(seed):
    hops = [send(*hop) for hop in ("ab", "bc", "cd") * 3]
    random.Random(seed).shuffle(hops)
    shuffled = plan(scenario(LINE, [stream("a", "d", volume=2)]), *map(slot, hops))
    assert simulate(shuffled, frames=10).streams["s"].worst_latency <= delays(shuffled)["s"]["d"]


def test_latency_queues_and_time_on_the_air():
    result = simulate(chain(volume=3), frames=10)
    assert (result.streams["s"].mean_latency, result.streams["s"].worst_latency) == (5, 6)
    assert "loses no packet" in result.cautions[0]
    figures = {
        name: (node.peak_queue, node.sending, node.listening, node.on_air) for name, node in result.nodes.items()
    }
    assert figures == {"a": (3, 3, 0, 0.5), "b": (3, 3, 3, 1), "c": (0, 0, 3, 0.5)}


def test_a_deadline_is_held_against_each_packet():
    """The three packets arrive in the slots 4, 5 and 6."""
    network = scenario(streams=[stream("a", "bc", volume=3, deadline=5)])
    result = simulate(replace(chain(volume=3), scenario=network), frames=10)
    assert (result.streams["s"].deadline, result.streams["s"].on_time) == (5, pytest.approx(2 / 3))
    assert "takes up to 6 slots, but its deadline is 5" in result.cautions[0]
    assert sentences(result)[-1] == "Late for their deadline: 1 of 1, namely 's'."
    headings, (row,) = stream_table(result)
    assert (headings[-2:], row[-2:]) == (["Deadline", "On time"], ["5", percent(2 / 3)])
    assert simulate(chain(), frames=10).streams["s"].on_time is None


def test_a_lost_packet_is_not_on_time():
    network = scenario(streams=[stream("a", "b", deadline=1)], radio=SLOW | {"pdr": 0.5})
    result = simulate(plan(network, slot(send("a", "b"), length=2)), frames=FRAMES).streams["s"]
    assert (result.on_time, result.delivery) == pytest.approx((0.5, 0.75), abs=ERROR)


def test_thousands_of_packets_share_the_cells_of_one_link():
    pooled = one_link([2000], 2500, pdr=0.6)
    assert simulate(pooled, frames=50).delivery == pytest.approx(0.6 * 2500 / 2000, abs=0.01)


def test_with_full_duplex_a_packet_does_not_leave_in_the_slot_in_which_it_arrives():
    network = scenario(radio=SLOW | {"acks": True, "self_interference": "-110 dB"})
    both = plan(network, slot(send("a", "b"), send("b", "c")), changed_rules=["sinr", "acks"])
    result = simulate(both, frames=20).streams["s"]
    assert (result.delivery, result.mean_latency) == (1, 2)


def test_a_split_flow_takes_both_paths():
    network = scenario(DIAMOND, [stream("a", "c", volume=2)], radio={"pdr": 0.5})
    split = plan(network, *(slot(send(*hop)) for hop in ("ap", "aq", "pc", "qc")), model="unicast")
    assert simulate(split, frames=FRAMES).delivery == pytest.approx(0.25, abs=ERROR)


def test_a_packet_on_two_paths_has_two_chances_and_counts_once():
    both = plan(
        scenario(DIAMOND, radio={"pdr": 0.5}), slot(send("a", "pq")), slot(send("p", "c")), slot(send("q", "c"))
    )
    assert simulate(both, frames=FRAMES).delivery == pytest.approx(1 - 0.75**2, abs=ERROR)


def test_a_faster_rate_carries_several_packets_a_slot():
    fast = plan(scenario(streams=[stream("a", "b", volume=5)]), slot(send("a", "b", 5, mcs="fast"), length=2))
    result = simulate(fast, frames=5)
    assert (result.delivery, result.streams["s"].mean_latency, result.nodes["a"].sending) == (1, 1.6, 2)


def test_blind_repeats_of_several_packets_are_told_to_fall_short():
    result = simulate(repeats(pdr=0.6, volume=2, reach=1, reliability=0.89), frames=FRAMES)
    assert result.streams["s"].delivery == pytest.approx(1 - 0.4**2, abs=ERROR)
    assert result.streams["s"].falls_short
    assert "cannot tell which packet was lost" in result.cautions[0]


def test_the_interval_is_the_exact_binomial_one():
    for pdr in (0.3, 1):
        result = simulate(one_link([1], 1, pdr), frames=200).streams["s0"]
        assert result.interval == pytest.approx(binomtest(round(200 * result.delivery), 200).proportion_ci())


def test_the_seed_decides():
    first, again, other = (simulate(repeats(), frames=500, seed=seed) for seed in (1, 1, 2))
    assert first == again
    assert first.streams != other.streams


def test_changed_rules_are_named_and_the_rest_still_checked():
    loose = two_pairs(channel=0, changed_rules=["sinr"])
    assert "not checked here for sinr" in simulate(loose, frames=5).cautions[0]
    with pytest.raises(InputError, match="not valid, so it is not simulated"):
        simulate(replace(loose, changed_rules=["half_duplex"]))


def merged():
    """b passes on two packets as one."""
    network = scenario(streams=[stream("a", "c", volume=2)])
    return plan(network, slot(send("a", "b", 2), length=2), slot(send("b", "c")), changed_rules=["coverage"])


def answered_by_two():
    network = scenario(streams=[stream("b", "ac")], radio={"acks": True})
    return plan(network, slot(send("b", "ac")), changed_rules=["acks", "one_listener"])


def overlapping():
    """Each two of three listeners share a broadcast: they all get two, but two packets need coding."""
    network = scenario(nodes_at(a=0, p=50, q=-50, r=(0, 50)), [stream("a", "pqr", volume=2)], radio=SLOW)
    return plan(
        network, *(slot(Transmission("a", 1, "slow", (Load("s", 1, tuple(two)),))) for two in ("pq", "qr", "pr"))
    )


@pytest.mark.parametrize(
    ("refused", "options", "cause"),
    [
        (shares(), {}, "no packets to simulate"),
        (overlapping(), {}, "without coding"),
        (merged(), {}, "cannot be followed"),
        (answered_by_two(), {}, "several listeners would answer 'b'"),
        (chain(), {"frames": 0}, "--frames: 0"),
        (chain(), {"frames": 2.5}, "--frames: 2.5"),
        (chain(), {"seed": -1}, "--seed: -1"),
        (chain(), {"since": "50%"}, "add --trace"),
    ],
)
def test_refusals(refused, options, cause):
    with pytest.raises(InputError, match=cause):
        simulate(refused, **options)


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    one_link([1] * 12, 12, pdr=0.5).save("plan.json")
    assert main(["simulate", "plan.json", "--frames", "100", "--seed", "3", "-o", "out.json"]) == 0
    printed = capsys.readouterr().out
    expected = simulate("plan.json", frames=100, seed=3)
    assert f"{percent(expected.delivery)} of packets arrive. Streams that deliver 99% or more: 0 of 12." in printed
    assert "and 2 more, which --all lists" in printed
    assert (
        json.loads((tmp_path / "out.json").read_text())["streams"]["s0"]["delivery"] == expected.streams["s0"].delivery
    )
    assert main(["simulate", "plan.json", "-o", "plan.json"]) == 2
