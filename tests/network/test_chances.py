"""The chance that each stream arrives."""

import itertools
import math
from dataclasses import replace

import pytest

from mhwn_dsl.network import Load, Transmission, verify
from mhwn_dsl.verifier.chances import crossing
from network.builders import DIAMOND, SLOW, plan, scenario, send, slot, stream

LOSSY = SLOW | {"pdr": 0.9}
HOPS = slot(send("a", "b")), slot(send("b", "c"))


def chances(checked):
    return pytest.approx(verify(checked).chances)


@pytest.mark.parametrize("pdr", [0, 0.3, 1])
def test_the_formula_agrees_with_every_outcome_counted(pdr):
    for packets, attempts in itertools.product(range(1, 5), range(8)):
        outcomes = itertools.product((0, 1), repeat=attempts)
        crossed = sum(min(packets, sum(each)) * math.prod(pdr if hit else 1 - pdr for hit in each) for each in outcomes)
        assert crossing(packets, attempts, pdr) == pytest.approx(crossed / packets, abs=1e-14)


def test_a_large_volume():
    assert crossing(10**6, 15 * 10**5, 0.5) == pytest.approx(0.75)


def test_retry_cells_raise_the_chance_until_the_reliability_is_met():
    network = scenario(streams=[stream("a", "c", reliability=0.9801)], radio=LOSSY)
    assert verify(plan(network, *HOPS)).faults == (
        "stream 's' arrives with a chance of 0.81, below its reliability of 0.9801",
    )
    retried = plan(network, slot(send("a", "b"), length=2), HOPS[1], slot(send("b", "c", amount=0)))
    assert verify(retried).ok
    assert chances(retried) == {"s": 0.99 * 0.99}


def test_spare_cells_serve_the_last_load_unless_acks_pool_them():
    streams = [stream("a", "b"), stream("a", "b", name="t")]
    both = slot(Transmission("a", 1, "slow", (Load("s", 1, ("b",)), Load("t", 1, ("b",)))), length=3)
    assert chances(plan(scenario(streams=streams, radio=LOSSY), both)) == {"s": 0.9, "t": 0.99}
    pooled = 1 - 0.19**3 - 3 * 0.81 * 0.19**2 / 2
    assert chances(plan(scenario(streams=streams, radio=LOSSY | {"acks": True}), both)) == {"s": pooled, "t": pooled}


@pytest.mark.parametrize(("reach", "chance"), [(1, 0.9), (2, 0.81)])
def test_the_worst_needed_destination_counts(reach, chance):
    assert chances(plan(scenario(streams=[stream("a", "bc", reach=reach)], radio=LOSSY), *HOPS)) == {"s": chance}


@pytest.mark.parametrize(("routing", "chance"), [("optimize", 0.9 * 0.99), ("fixed", 0.81)])
def test_the_best_path_counts_unless_the_tree_is_fixed(routing, chance):
    network = scenario(DIAMOND, [stream("a", "c", tree=[("a", "p"), ("p", "c")])], LOSSY)
    slots = slot(send("a", "pq")), slot(send("p", "c")), slot(send("q", "c"), length=2)
    assert chances(plan(network, *slots, options={"routing": routing})) == {"s": chance}


def test_no_chances_where_they_say_nothing():
    halves = [slot(send(*link)) for link in ("ap", "pc", "aq", "qc")]
    split = plan(scenario(DIAMOND, [stream("a", "c", volume=2)], LOSSY), *halves, model="unicast")
    for each in (plan(scenario(radio=SLOW), *HOPS), plan(scenario(radio={"pdr": 0.9}), *HOPS), split):
        assert verify(each).ok
        assert verify(each).chances is None


@pytest.mark.parametrize(
    "keys",
    [
        *({"model": model} for model in ("unicast", "channels", "delay", "energy", "unknown")),
        {"model": "fair", "flows": {"s": 1}},
        {"options": {"routing": "split"}},
    ],
)
def test_no_model_ignores_a_reliability(keys):
    checked = plan(scenario(streams=[stream("a", "c", reliability=0.9)], radio=LOSSY), *HOPS)
    assert "reliability" in verify(replace(checked, **keys)).faults[-1]
