import math
from dataclasses import replace
from functools import cache

import pytest
from hypothesis import given, settings, strategies as st

from mhwn_dsl.network import fixed_trees, generate, verify
from network.builders import DIAMOND, nodes_at, plan, scenario, send, slot, stream

CHAIN = scenario(energy={"transmit": 10, "receive": 1})
FIRST = slot(send("a", "b"))
SECOND = slot(send("b", "c"))
PAIRS = scenario(nodes_at(a=0, b=50, c=100, d=150), [stream("a", "b"), stream("c", "d", "t")])


def chain(first=FIRST, **keys):
    return plan(CHAIN, first, SECOND, **keys)


def via(relay, amount=1):
    return slot(send("a", relay, amount)), slot(send(relay, "c", amount))


def pairs(channel, **options):
    return plan(PAIRS, slot(send("a", "b"), send("c", "d", name="t", channel=channel)), options=options)


def both_hops_at_once(**options):
    return plan(CHAIN, slot(send("a", "b"), send("b", "c", channel=1)), options=options)


def test_the_margin_is_that_of_the_tightest_link():
    verdict = verify(plan(scenario(nodes_at(a=0, b=40, c=90)), FIRST, SECOND))
    assert verdict.ok
    assert verdict.margin_db == pytest.approx(10 * math.log10(16 / 2))
    assert verdict.tightest == "'b' -> 'c' in slot 1"


def test_there_is_no_margin_if_nobody_listens():
    assert verify(plan(CHAIN, slot(send("a", "")))).margin_db is None


@pytest.mark.parametrize(("shortfall", "ok"), [(1e-10, True), (1e-8, False)])
def test_the_sinr_has_a_slack_of_one_part_in_a_billion(shortfall, ok):
    built = scenario(radio={"power": {"min": "0 mW", "max": "1 mW"}})
    assert verify(plan(built, slot(send("a", "b", power=(1 - shortfall) / 8)), SECOND)).ok == ok


@pytest.mark.parametrize(
    "sound",
    [
        chain(status="optimal", bound=2),
        chain(slot(send("a", "b", 2, mcs="fast"))),
        plan(CHAIN, FIRST, slot(), slot(send("b", "a", 0)), SECOND),
        chain(model="energy", objective=22, options={"energy_budget": 22}),
        chain(objective=-7, bound=3, options={"objective-block": "mine"}),
        chain(options={"energy-budget": None, "mcs": "static"}, routes={"s": (("a", "b"), ("b", "c"))}),
        plan(scenario(streams=[stream("a", "bc", reach=1)]), FIRST),
        plan(scenario(nodes_at(a=0, b=50, c=100, sinks="ac")), FIRST, SECOND),
        plan(scenario(DIAMOND, [stream("a", "c", tree=[("a", "p"), ("p", "c")])]), *via("q")),
        plan(scenario(DIAMOND, [stream("a", "c", volume=2)]), *via("p"), *via("q"), model="unicast"),
        plan(scenario(DIAMOND, traffic="fluid"), *via("p", 0.3), *via("q", 0.7), options={"routing": "split"}),
        pairs(1, channels=2),
        both_hops_at_once(channels=2, radios=2),
    ],
)
def test_sound_plans_pass(sound):
    assert verify(sound).faults == ()


@pytest.mark.parametrize(
    ("wrong", "fault"),
    [
        (chain(slot(send("z", "b"))), "slot 0: the sender 'z' is not a node"),
        (chain(slot(send("a", "z"))), "sends to 'z', which is not a node"),
        (chain(slot(send("a", "b", name="z"))), "not a stream"),
        (chain(slot(send("a", "b", mcs="z"))), "the radio does not have"),
        (chain(slot(send("a", "b", math.nan))), "an amount of nan"),
        (chain(slot(send("a", "b", -1))), "an amount of -1"),
        (chain(slot(send("a", "b", power=math.nan))), "sends at nan mW"),
        (chain(slot(send("a", "b", power=0.9))), "sends at 0.9 mW, but the radio allows 1 mW"),
        (chain(slot(send("a", "bc"))), "'a' -> 'c' has an SINR of 0.00 dB, 3.01 dB below"),
        (chain(slot(send("a", "bb"))), "twice"),
        (chain(slot(send("a", "ab"))), "half duplex"),
        (chain(slot(send("a", "b"), send("b", "c"))), "'b' sends while it listens to 'a'"),
        (chain(slot(send("a", "b"), send("c", "b"))), "'b' listens to 2 senders at once"),
        (chain(slot(send("a", "b"), send("a", ""))), "'a' sends 2 transmissions at once"),
        (chain(slot(send("a", "b", 2))), "sends 2 units, but at the rate of slow there is room for 1"),
        (chain(slot(send("a", "b", 1.5, mcs="fast"))), "1.5 packets"),
        (chain(slot(send("a", "b"), length=1.5)), "not a whole number of slots"),
        (chain(slot(send("a", "b"), length=math.inf)), "its length is inf"),
        (plan(CHAIN, FIRST), "stream 's' reaches 0 of the 1 destinations"),
        (plan(scenario(radio={"fade_margin": "10 dB"}), FIRST, SECOND), "below the 13.01 dB"),
        (plan(scenario(nodes_at(a=0, b=50, c=100, sinks="b")), FIRST, SECOND), "'b' forwards stream 's'"),
        (plan(scenario(DIAMOND, [stream("a", "c", volume=2)]), *via("p"), *via("q")), "1 of its 2 units get to 'c'"),
        (
            plan(scenario(DIAMOND, traffic="fluid"), *via("p", 0.3), *via("q", 0.6), options={"routing": "split"}),
            "0.9 of its 1 units",
        ),
        (plan(scenario(streams=[stream("a", "c", volume=1e-3)], traffic="fluid"), *via("b", 0)), "reaches 0"),
        (
            plan(
                scenario(DIAMOND, [stream("a", "c", tree=[("a", "p"), ("p", "c")])]),
                *via("q"),
                options={"routing": "fixed"},
            ),
            "on its given tree",
        ),
        (plan(CHAIN, FIRST, slot(send("b", "ac")), model="unicast"), "has one receiver"),
        (plan(CHAIN, FIRST, slot(send("a", "b", mcs="fast")), SECOND, options={"mcs": "static"}), "static assignment"),
        (pairs(0), "'a' -> 'b' has an SINR of -0.26 dB"),
        (pairs(1), "only channel 0"),
        (both_hops_at_once(channels=2), "'b' is on 2 channels at once"),
        (
            chain(slot(send("a", "b", channel=1)), options={"channels": 2, "assignment": "static"}),
            "'b' uses 2 channels",
        ),
        (chain(options={"energy-budget": 21}), "uses 22 of energy, above the budget of 21"),
        (chain(options={"energy-budget": "21"}), "not a number"),
        (chain(options={"routing": "Fixed"}), "the option routing is 'Fixed'"),
        (plan(scenario(), FIRST, SECOND, model="energy"), "no energy section"),
        (chain(model="energy"), "the frame's energy is 22"),
        (chain(objective=1), "the frame's length is 2"),
        (chain(objective=math.nan), "must be finite"),
        (chain(bound=3), "above the objective"),
        (chain(status="optimal"), "it has no bound"),
        (chain(status="optimal", bound=1.5), "does not meet"),
        (chain(status="best"), "the status is 'best'"),
        (chain(routes={"s": (("a", "c"),)}), "no slot carries it"),
        (chain(model="gossip"), "cannot judge"),
    ],
)
def test_each_fault_is_named(wrong, fault):
    verdict = verify(wrong)
    assert not verdict.ok
    assert fault in "\n".join(verdict.faults)


@cache
def one_sender_at_a_time(seed):
    """A plan on 70 nodes with nothing to spare: every load and listener is needed."""
    built = generate("gather", 70, seed, sources=3, destinations=4)
    network = built.network
    slots = []
    for name, uses in zip(network.streams, fixed_trees(built), strict=True):
        for tail in sorted(set(network.tail[uses])):
            receivers = [network.nodes[head] for head in network.head[uses & (network.tail == tail)]]
            slots.append(slot(send(network.nodes[tail], receivers, name=name, power=100, mcs="base")))
    return plan(built, *slots)


def with_load(sent, **changes):
    return replace(sent, loads=(replace(sent.loads[0], **changes),))


DAMAGE = [
    lambda sent: [],
    lambda sent: [sent, sent],
    lambda sent: [replace(sent, power_mw=100.001)],
    lambda sent: [replace(sent, channel=1)],
    lambda sent: [with_load(sent, amount=0)],
    lambda sent: [with_load(sent, amount=2)],
    lambda sent: [with_load(sent, receivers=sent.loads[0].receivers[1:])],
    lambda sent: [with_load(sent, stream="s1" if sent.loads[0].stream != "s1" else "s2")],
    lambda sent: [sent, replace(sent, node=sent.loads[0].receivers[0], loads=())],
]


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.integers(0, 3), st.sampled_from(DAMAGE), st.data())
def test_any_damage_to_a_tight_plan_is_found(seed, damage, data):
    sound = one_sender_at_a_time(seed)
    slots = list(sound.slots)
    number = data.draw(st.integers(0, len(slots) - 1))
    slots[number] = slot(*damage(*slots[number].transmissions))
    assert verify(sound).ok
    assert not verify(replace(sound, slots=slots)).ok


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.integers(0, 3), st.data())
def test_merged_slots_pass_exactly_when_the_physics_allows(seed, data):
    sound = one_sender_at_a_time(seed)
    chosen = data.draw(st.sets(st.integers(0, len(sound.slots) - 1), min_size=2, max_size=3))
    together = [sound.slots[number].transmissions[0] for number in sorted(chosen)]
    merged = plan(sound.scenario, slot(*together), *(each for n, each in enumerate(sound.slots) if n not in chosen))

    place = {node.id: (node.x, node.y) for node in sound.scenario.nodes}

    def decodes(sent, receiver):
        heard = {each.node: 1e-2 / math.dist(place[each.node], place[receiver]) ** 4 for each in together}
        return heard.pop(sent.node) >= 10**0.8 * (10**-10.1 + sum(heard.values()))

    roles = [name for sent in together for name in (sent.node, *sent.loads[0].receivers)]
    possible = len(set(roles)) == len(roles) and all(
        decodes(sent, name) for sent in together for name in sent.loads[0].receivers
    )
    assert verify(merged).ok == possible
