"""The model `channels`, against trying every packing."""

import functools
import itertools
import logging
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import mhwn_dsl as mhwn
from mhwn_dsl.network import Load, Transmission
from mhwn_models.families.channels import channels
from network.builders import SLOW, nodes_at, plan, scenario, send, slot, stream

METHODS = ("auto", "textbook", "compact")


def ring(seed, size=5, entries=5, own_radios=False):
    """Everybody hears everybody, and each entry is one broadcast, a stream of its own, for one or two slots."""
    random = np.random.default_rng(seed)
    names = "abcdefghijklmnop"[:size]
    nodes = nodes_at(**{name: 3 * number for number, name in enumerate(names)})
    for node in nodes[:2] if own_radios else ():
        node["radios"] = int(random.integers(1, 4))
    streams = []
    slots = []
    for number in range(entries):
        source, *goals = random.permutation(list(names))[: random.integers(2, 4)].tolist()
        length = int(random.integers(1, 3))
        streams.append(stream(source, goals, f"s{number}", volume=length))
        slots.append(slot(send(source, goals, length, f"s{number}"), length=length))
    return plan(scenario(nodes, streams), *slots)


def shortest(given, channel_count, radios, assignment):
    own = {node.id: node.radios or radios for node in given.scenario.nodes}
    sets = [
        {sent.node, *sent.loads[0].receivers} for entry in given.slots for sent in entry.transmissions * entry.length
    ]

    def tunable(on):
        return all(len({f for f, nodes in zip(on, sets, strict=True) if name in nodes}) <= own[name] for name in own)

    @functools.cache
    def fewest(left):
        groups = (
            (left[0], *others) for size in range(channel_count) for others in itertools.combinations(left[1:], size)
        )
        fitting = (g for g in groups if all(sum(name in sets[each] for each in g) <= own[name] for name in own))
        return 1 + min(fewest(tuple(each for each in left if each not in g)) for g in fitting) if left else 0

    if assignment == "dynamic":
        return fewest(tuple(range(len(sets))))
    choices = itertools.product(range(channel_count), repeat=len(sets))
    return min(max(Counter(on).values()) for on in choices if tunable(on))


def chain(volume, amount=None, length=None, mcs="slow", **keys):
    """a -> b, then b -> c."""
    network = scenario(streams=[stream("a", "c", volume=volume)], **keys)
    hops = (slot(send(*hop, amount or volume, mcs=mcs), length=length or volume) for hop in ("ab", "bc"))
    return plan(network, *hops)


@pytest.mark.sampled("0-dynamic", "3-static")
@pytest.mark.parametrize("assignment", ["dynamic", "static"])
@pytest.mark.parametrize("seed", [0, 1, 3, 4])
def test_every_method_proves_the_shortest_packing(seed, assignment):
    given = ring(seed, own_radios=seed > 2)
    radios = 1 + seed % 2
    truth = shortest(given, 3, radios, assignment)
    for method in METHODS:
        found = channels.solve(given, channels=3, radios=radios, assignment=assignment, method=method)
        assert (found.objective, found.bound, found.status) == (truth, truth, "optimal")
        assert "given plan's slots" in found.run["bound_covers"]


def test_an_odd_ring_needs_more_slots_than_any_node_is_busy():
    network = scenario(nodes_at(a=0, b=5, c=10), [stream(a, b, a, volume=2) for a, b in ("ab", "bc", "ca")])
    given = plan(network, *(slot(send(a, b, 2, a), length=2) for a, b in ("ab", "bc", "ca")))
    found = channels.solve(given, channels=3)
    assert (found.objective, found.status) == (6, "optimal")


@pytest.mark.parametrize("assignment", ["dynamic", "static"])
def test_identical_slots_are_counted_and_not_listed(assignment):
    found = channels.solve(chain(500_001), channels=4, radios=3, assignment=assignment)
    assert (found.objective, found.status) == (333_334, "optimal")
    assert len(found.slots) < 30


def test_the_papers_model_refuses_a_plan_that_is_too_long():
    with pytest.raises(mhwn.InputError, match="--method auto"):
        channels.solve(chain(5_000), channels=4, radios=3, method="textbook")


def test_an_entry_of_several_streams_is_cut_into_whole_packets():
    network = scenario(
        streams=[stream("a", "b", "s", volume=4), stream("a", "b", "t", volume=3)],
        radio={"mcs": [{"name": "slow", "sinr": "2 linear", "rate": 3}]},
    )
    sent = Transmission("a", 1, "slow", (Load("s", 4, ("b",)), Load("t", 3, ("b",))))
    found = channels.solve(plan(network, slot(sent, length=3)), channels=3, radios=3)
    assert [[load.amount for load in each.loads] for each in found.slots[0].transmissions] == [[3], [1, 2], [1]]


@pytest.mark.parametrize("assignment", ["dynamic", "static"])
@pytest.mark.parametrize(("traffic", "length"), [("packets", 4), ("fluid", 3)])
def test_no_packet_is_cut_at_a_rate_of_two_and_a_half(traffic, length, assignment):
    given = chain(15, length=6, mcs="fast", traffic=traffic)
    found = channels.solve(given, channels=4, radios=4, assignment=assignment)
    assert (found.objective, found.bound) == (length, 3)


def test_paths_and_options_of_the_given_plan_are_kept():
    paths = {"s": [{"nodes": ["a", "b", "c"], "amount": 4}]}
    given = replace(chain(4), model="unicast", paths=paths, options={"routing": "fixed"})
    found = channels.solve(given, channels=2, radios=2)
    assert (found.objective, found.paths, found.options["routing"]) == (4, paths, "fixed")


def test_a_packed_plan_can_be_packed_again():
    wide = channels.solve(chain(4), channels=4, radios=4)
    assert (wide.objective, channels.solve(wide, channels=2, radios=2).objective) == (2, 4)


def test_a_block_on_the_length_is_met_with_silent_slots():
    @mhwn.frame_block
    def duty_cycle(frame):
        return frame.airtime <= 0.4 * frame.length

    found = channels.with_blocks(duty_cycle).solve(chain(4), channels=2, radios=2)
    assert (found.objective, found.length, found.status) == (10, 10, "optimal")


def test_a_slot_block_holds_on_each_channel():
    alone = mhwn.slot_block(name="alone")(lambda slot: slot.sending.sum("node") <= 1)
    assert channels.with_blocks(alone).solve(chain(4), channels=2, radios=2).objective == 4


@pytest.mark.parametrize(
    ("block", "error", "words"),
    [
        (mhwn.frame_block(name="x")(lambda frame: frame.length <= 3), mhwn.InfeasibleError, "no solution"),
        (mhwn.frame_block(name="x")(lambda frame: frame.airtime <= 3), mhwn.InfeasibleError, "no solution"),
        (mhwn.slot_block(name="x")(lambda slot: slot.sending.sel(node="a") == 0), mhwn.InfeasibleError, "slot block"),
        (mhwn.frame_block(name="x")(lambda frame: frame.used.sum("slot") >= 1), mhwn.BlockError, "interchangeable"),
        (mhwn.frame_block(name="placed_once")(lambda frame: None), mhwn.BlockError, "cannot be changed"),
    ],
)
def test_blocks_that_cannot_be_met_or_honoured(block, error, words):
    with pytest.raises(error, match=words):
        channels.with_blocks(block).solve(chain(4), channels=2, radios=2)


@pytest.mark.parametrize(
    ("given", "options", "words"),
    [
        (scenario(), {}, "mhwn solve unicast SCENARIO"),
        (chain(4, amount=3), {}, "not valid"),
        (replace(chain(1), model="fair"), {}, "shares of a cycle"),
        (chain(1), {"channels": 0}, "channels: 0 is too few"),
        (chain(1), {"radios": -1}, "radios: -1 is too few"),
    ],
)
def test_bad_input_is_refused(given, options, words):
    with pytest.raises(mhwn.InputError, match=words):
        channels.solve(given, **options)


@pytest.mark.parametrize("method", METHODS)
def test_without_time_there_is_still_a_plan(method):
    given = ring(1, 8, 20)
    found = channels.solve(given, channels=4, radios=2, assignment="static", method=method, time_limit=0)
    assert found.bound <= found.objective < given.length


def test_a_callback_stops_the_search():
    found = channels.solve(ring(1, 8, 20), channels=4, radios=2, assignment="static", callback=lambda _: True)
    assert found.run["stopped"] == "callback"


def test_a_seed_repeats():
    one, other = (channels.solve(ring(2, 10, 30), channels=5, radios=1, seed=3) for _ in range(2))
    assert one.slots == other.slots


def test_a_start_is_used_only_if_it_packs_the_same_slots(caplog):
    given = ring(2, 10, 12)
    options = {"channels": 4, "radios": 2, "assignment": "static"}
    best = channels.solve(given, **options)
    assert channels.solve(given, time_limit=0, **options).objective > best.objective
    assert channels.solve(given, time_limit=0, start=best, **options).objective == best.objective
    with caplog.at_level(logging.WARNING, "mhwn"):
        assert channels.solve(chain(4), start=best, **options).objective == 4
    assert "no packing of these slots" in caplog.text


def test_the_model_is_saved(tmp_path):
    channels.write(chain(2), tmp_path / "model.lp", "compact", channels=2, radios=2, assignment="static")
    assert "tuned" in (tmp_path / "model.lp").read_text()


def test_a_plan_under_looser_rules_is_packed_only_with_those_rules():
    given = plan(scenario(), slot(send("a", "b"), send("b", "c")), changed_rules=("half_duplex", "sinr"))
    with pytest.raises(mhwn.InputError, match=r"other rules \(half_duplex, sinr\)"):
        channels.solve(given, channels=2)
    found = channels.without_blocks("half_duplex", "sinr").solve(given, channels=2)
    assert (found.objective, found.changed_rules) == (1, ("half_duplex", "sinr"))


def test_retry_cells_stay_with_their_stream():
    streams = [stream("a", "b", "s"), stream("a", "b", "t", reliability=0.9)]
    network = scenario(streams=streams, radio=SLOW | {"pdr": 0.5})
    sent = Transmission("a", 1, "slow", (Load("s", 1, ("b",)), Load("t", 1, ("b",))))
    found = channels.solve(plan(network, slot(sent, length=6)), channels=3, radios=3)
    assert found.objective == 2
    assert mhwn.verify(found).chances == pytest.approx({"s": 0.5, "t": 1 - 0.5**5})


@pytest.mark.parametrize("assignment", ["dynamic", "static"])
def test_the_placement_has_values(assignment):
    values = channels.solve(chain(2), channels=2, radios=2, assignment=assignment).values
    assert (values["length"], values["used"].sum(), values["placed"].sum(), values["sent"].sum()) == (2, 2, 4, 4)
    assert assignment == "dynamic" or values["tuned"].sel(node="b").sum() == 2
