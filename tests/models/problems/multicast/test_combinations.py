"""Features in combination, with values that can be worked out by hand."""

import dataclasses
from pathlib import Path

import pytest

import mhwn_dsl as mhwn
from mhwn_models import fair, multicast, unicast


def site(places, streams, radio=(), **more):
    nodes = [{"id": name, "x": x, "y": 0} for name, x in places.items()]
    return mhwn.Scenario(radio={"preset": "sensors", **dict(radio)}, nodes=nodes, streams=streams, **more)


def line(count, spacing, streams, radio=(), **more):
    return site({name: spacing * k for k, name in enumerate("abcdefgh"[:count])}, streams, radio, **more)


def stream(ends, **more):
    return {"id": ends, "source": ends[0], "destinations": list(ends[1:]), **more}


def test_a_reliable_route_lies_within_a_candidate():
    scenario = mhwn.load(Path(__file__).with_name("candidates-7.json"))
    route = set(multicast.solve(scenario, routing="trees").routes["s1"])
    assert any(route <= set(tree) for tree in scenario.streams[1].candidates)


def test_a_reliability_of_one_needs_a_lossless_candidate():
    asked = stream("ac", reliability=1, candidates=[[["a", "c"]]])
    with pytest.raises(mhwn.InfeasibleError, match="a->c"):
        multicast.solve(line(3, 30, [asked], gains=[{"from": "a", "to": "c", "pdr": 0.5}]), routing="trees")


@pytest.mark.sampled("model0-fixed-1", "model1-trees--1", "model2-fixed--1")
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("model", "routing"), [(multicast, "fixed"), (multicast, "trees"), (unicast, "fixed")])
def test_a_tree_with_spare_destinations_serves_the_best(model, routing, order):
    """While x sends to a, b can send to c but not to a."""
    tree = [["b", "a"], ["b", "c"]]
    gains = [{"from": w, "to": u, "gain": "-90 dB"} for w, u in ("ba", "bc", "xy", "ya")]
    gains += [{"from": "x", "to": "a", "gain": "-91 dB"}]
    scenario = mhwn.Scenario(
        radio={"preset": "sensors", "path_loss": None},
        nodes=[{"id": name} for name in "abcxy"[::order]],
        gains=gains,
        streams=[stream("bac", reach=1, tree=tree, candidates=[tree]), stream("xy")],
    )
    plan = model.solve(scenario, routing=routing)
    assert (plan.objective, plan.bound) == (1, 1)


def test_spare_cells_on_fixed_routes():
    @mhwn.frame_block
    def spare_cells(frame):
        return frame.link_cells >= 3 * frame.uses.sum("stream")

    assert multicast.with_blocks(spare_cells).solve(line(3, 60, [stream("ac")]), routing="fixed").objective == 6


def test_the_least_and_the_greatest_volume_together():
    streams = [stream("ab", volume=1_000_000), stream("cb", volume=0.001)]
    assert multicast.solve(line(3, 50, streams, traffic="fluid")).objective == 1_000_001


def test_many_packets_with_pooled_retries():
    """An attempt and its acknowledgement succeed with 0.81, so 99% of 20,000 packets need 24,445 cells a hop."""
    scenario = line(3, 60, [stream("ac", volume=20_000, reliability=0.99)], {"pdr": 0.9, "acks": True})
    plan = multicast.solve(scenario, gap=0.02)
    assert 2 * 24_445 <= plan.objective <= 1.02 * plan.bound


@pytest.mark.sampled("model0", "model2")
@pytest.mark.parametrize("model", [multicast, unicast, fair])
def test_a_start_may_have_lost_a_node_and_a_stream(model):
    before = model.solve(line(4, 60, [stream("ac"), stream("dc")]))
    now = line(3, 60, [stream("ac")])
    assert model.solve(now, start=before).objective == pytest.approx(0.5 if model is fair else 2)


@pytest.mark.parametrize("model", [unicast, fair])
def test_a_network_without_links_names_the_stream(model):
    with pytest.raises(mhwn.InfeasibleError, match="'ab'"):
        model.solve(line(2, 500, [stream("ab")]), routing="optimize")


@pytest.mark.parametrize("first", [True, False])
def test_a_plan_that_beats_a_bound_raises_an_alarm(first):
    def boastful(job):
        if first:
            job.tracker.prove(1000)
        multicast.methods["auto"](job)
        job.tracker.prove(1000)

    model = dataclasses.replace(multicast, methods={"auto": boastful})
    with pytest.warns(RuntimeWarning, match="beats the bound of 1000"):
        plan = model.solve(line(3, 60, [stream("ac")]), routing="fixed")
    assert (plan.status, plan.objective, plan.bound) == ("feasible", 2, None)
