"""What the verifier asks of paths, of each node's radios and of the model `fair`."""

import json
from dataclasses import replace

import pytest

from mhwn_dsl import InputError, load
from mhwn_dsl.cli.summary import summary
from mhwn_dsl.network import Load, Transmission, delays, verify
from network.builders import DIAMOND, nodes_at, plan, scenario, send, slot, stream


def path(nodes, amount):
    return {"nodes": list(nodes), "amount": amount}


def split(*paths):
    hops = [slot(send("a", "p", 2), length=2), slot(send("p", "c", 2), length=2)]
    hops += [slot(send("a", "q")), slot(send("q", "c"))]
    return plan(scenario(DIAMOND, [stream("a", "c", volume=3)]), *hops, model="unicast", paths={"s": paths})


def shared(flow=0.5, shares=(0.5, 0.5), weight=1, **keys):
    hops = (slot(send(*hop, share), length=share) for hop, share in zip(("ab", "bc"), shares, strict=True))
    claims = {"model": "fair", "objective": flow / weight, "flows": {"s": flow}}
    return plan(scenario(streams=[stream("a", "c", weight=weight)]), *hops, **claims | keys)


def fork(*slots, **options):
    """From a to both p and q."""
    network = scenario(DIAMOND, [stream("a", "p", "s"), stream("a", "q", "t")])
    return plan(network, *slots, model="fair", objective=0.25, flows={"s": 0.25, "t": 0.25}, options=options)


def detour(**options):
    network = scenario(DIAMOND, [stream("a", "c", tree=[["a", "p"], ["p", "c"]])])
    hops = (slot(send(*hop, 0.5), length=0.5) for hop in ("aq", "qc"))
    return plan(network, *hops, model="fair", objective=0.5, flows={"s": 0.5}, options=options)


def crowd(distance, **options):
    """At b the signal is 16 and each other sender (100 / distance) ** 4 times the noise; 2 to 1 is needed."""
    far = distance + 10
    nodes = nodes_at(a=-50, b=0, c=(0, distance), d=(0, far), e=(0, -distance), f=(0, -far))
    pairs = ("ab", "cd", "ef")
    network = scenario(nodes, [stream(a, b, a) for a, b in pairs])
    together = slot(*(send(a, b, name=a) for a, b in pairs))
    return plan(network, together, model="fair", flows=dict.fromkeys("ace", 1), options=options)


def relayed(radios_of_b, **options):
    nodes = nodes_at(a=0, b=50, c=100)
    nodes[1]["radios"] = radios_of_b
    hops = send("a", "b"), send("b", "c", channel=1)
    slots = [slot(hop) for hop in hops] if options.get("assignment") else [slot(*hops)]
    return plan(scenario(nodes), *slots, options={"channels": 2} | options)


def both(*receivers):
    loads = tuple(Load(name, 0.25, tuple(to)) for name, to in zip("st", receivers, strict=True))
    return slot(Transmission("a", 1, "slow", loads), length=0.5)


SLOW_TO_P = slot(send("a", "p", 0.25), length=0.25)
FAST_TO_P = slot(send("a", "p", 0.25, mcs="fast"), length=0.25)
FAST_TO_Q = slot(send("a", "q", 0.25, "t", mcs="fast"), length=0.25)


@pytest.mark.parametrize(
    "valid",
    [
        split(path("apc", 2), path("aqc", 1)),
        shared(),
        shared(bound=0.6),
        shared(0.25, (0.25, 0.5), options={"slots": 4}),
        shared(weight=2, paths={"s": [path("abc", 0.5)]}),
        detour(routing="optimize"),
        fork(both("p", "q"), node_split=True),
        fork(SLOW_TO_P, FAST_TO_Q, mcs="static"),
        relayed(2),
        relayed(2, assignment="static"),
    ],
)
def test_valid_plans_pass_and_survive_a_file(valid, tmp_path):
    assert verify(valid).faults == ()
    valid.save(tmp_path / "plan.json")
    assert load(tmp_path / "plan.json") == valid


@pytest.mark.parametrize(
    ("damaged", "words"),
    [
        (split(path("apc", 2)), "add up to 2, not to 3"),
        (split(path("apc", 1), path("aqc", 2)), "put 2 units on 'a' -> 'q'"),
        (split(path("apc", 2), path("ac", 1)), "the slots carry 0 there"),
        (split(path("apc", 2), path("qc", 1)), "does not run from 'a'"),
        (split(path("apc", 2), path("aq", 1)), "to a destination"),
        (split(path("", 3)), "does not run"),
        (split(path("apc", 4), path("aqc", -1)), "an amount of -1"),
        (replace(split(), paths={"x": []}), "paths names 'x'"),
        (shared(shares=(0.5, 0.6)), "more than one cycle"),
        (shared(shares=(0.5, -0.5)), "its length is -0.5"),
        (shared(options={"slots": 3}), "not a multiple of 1/3"),
        (shared(options={"slots": 0}), "option slots"),
        (shared(options={"interference": "none"}), "option interference"),
        (shared(0.6), "0.5 of its 0.6 units"),
        (shared(flows={}), "no entry for stream 's'"),
        (shared(flows={"s": -1}), "the flow of stream 's' is -1"),
        (shared(weight=2, objective=0.5), "smallest flow is 0.25"),
        (shared(bound=0.4), "upper bound 0.4 is below"),
        (shared(bound=0.6, status="optimal"), "claims to be optimal"),
        (shared(paths={"s": [path("abc", 0.4)]}), "not to 0.5"),
        (detour(), "on its given tree"),
        (fork(both("p", "q")), "one receiver"),
        (fork(both("pq", "q"), node_split=True), "one load to"),
        (fork(SLOW_TO_P, FAST_TO_Q, mcs="static-node"), "'a' uses the MCS"),
        (fork(SLOW_TO_P, FAST_TO_P, FAST_TO_Q, mcs="static"), "'a' -> 'p' uses the MCS"),
        (crowd(67), "SINR"),
        (crowd(55, interference="pairwise"), "SINR"),
        (replace(crowd(67, interference="pairwise"), model="unicast"), "SINR"),
        (relayed(1, radios=2), "its radios allow 1"),
        (relayed(1, radios=2, assignment="static"), "under static assignment its radios allow 1"),
    ],
)
def test_damaged_plans_fail(damaged, words):
    assert words in "\n".join(verify(damaged).faults)


@pytest.mark.parametrize(
    ("distance", "interference", "holds"), [(67, "pairwise", False), (90, "pairwise", True), (90, "full", None)]
)
def test_a_pairwise_plan_says_whether_it_holds_in_full(distance, interference, holds):
    verdict = verify(crowd(distance, interference=interference))
    assert (verdict.ok, verdict.holds_under_full_interference) == (True, holds)


@pytest.mark.parametrize(
    ("claims", "run", "words"),
    [
        ({"status": "optimal", "bound": 1}, {}, "Optimal: the smallest flow is 1."),
        ({"bound": 1}, {"levels": 1}, "no schedule raises it, given fixed routes and pairwise interference. The"),
        ({"bound": 1}, {"levels": 2}, "The lowest 2 levels of flow are proven"),
        ({"bound": 1.5}, {}, "No schedule raises it above 1.5"),
        ({}, {"rounding_loss": 0.05}, "Flows: 1 (3 streams).\nWhole slots lose 5.0%"),
        ({}, {}, "does not hold under full interference"),
    ],
)
def test_the_summary_of_a_fair_plan(claims, run, words):
    record = {"stopped": "time", "seconds": 1, "solver": "any"} | run
    assert words in summary(replace(crowd(67, interference="pairwise"), run=record, **claims), None)


def test_a_fair_plan_has_no_delays():
    with pytest.raises(InputError, match="no delay"):
        delays(shared())


def test_a_misshapen_path_is_refused_with_its_place(tmp_path):
    (tmp_path / "plan.json").write_text(json.dumps(split({"nodes": ["a"]}).to_dict()))
    with pytest.raises(InputError, match=r"paths\.s\[0\].*amount"):
        load(tmp_path / "plan.json")


def test_weights_and_radios_are_positive():
    with pytest.raises(InputError, match="weight"):
        shared(weight=-1)
    with pytest.raises(InputError, match="radios"):
        relayed(0)


def test_a_plan_shows_itself_in_a_notebook():
    assert "A frame of 6 slots" in split(path("apc", 2), path("aqc", 1))._repr_html_()
