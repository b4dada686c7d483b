"""The model periodic, as its users meet it."""

import functools
from dataclasses import replace

import pytest

import mhwn_dsl as mhwn
from mhwn_dsl.cli import main
from mhwn_models import delay, multicast, periodic
from mhwn_models.algorithms.periodic.search import EarliestFit


def site(*streams, links=("a-b", "b-c", "c-d"), radio=None, **more):
    """Nodes that hear only their neighbours on these links."""
    pairs = [pair for link in links for pair in (link.split("-"), link.split("-")[::-1])]
    return mhwn.Scenario(
        radio={"preset": "sensors", "path_loss": None, "slot": "10 ms", **(radio or {})},
        nodes=[{"id": name} for name in sorted({pair[0] for pair in pairs})],
        gains=[{"from": tail, "to": head, "gain": "-90 dB"} for tail, head in pairs],
        streams=list(streams),
        **more,
    )


def stream(name, **keys):
    return {"id": name, "source": name[0], "destinations": list(name[1:]), **keys}


def test_a_control_loop_counts_from_its_first_release(tmp_path):
    loop = site(stream("ac", period="100 ms", release="20 ms"), stream("cb", after="ac", deadline="55 ms"))
    plan = periodic.solve(loop)
    assert (plan.status, plan.latencies, plan.objective) == ("optimal", {"ac": 2, "cb": 3}, 0.6)
    assert [cell.slot for cell in plan.cells] == [2, 3, 4]
    plan.save(tmp_path / "plan.yaml")
    assert mhwn.load(tmp_path / "plan.yaml").cells == plan.cells
    assert periodic.verify(plan)


def test_the_backbone_carries_a_packet_without_a_cell():
    plan = periodic.solve(site(stream("ad", period=10), links=("a-b", "c-d"), backbone=["b", "c"]))
    assert [(cell.node, *cell.receivers) for cell in plan.cells] == [("a", "b"), ("c", "d")]


def test_fixed_routes_have_the_fewest_hops_and_keep_apart():
    ring = site(stream("ac", period=10, paths=2), links=("a-b", "b-c", "a-d", "d-e", "e-c", "d-b"))
    plan = periodic.solve(ring, routing="fixed")
    hops = [{cell.node + cell.receivers[0] for cell in plan.cells if cell.path == path} for path in (0, 1)]
    assert sorted(hops, key=len) == [{"ab", "bc"}, {"ad", "de", "ec"}]
    assert plan.status == "optimal"


def test_attempts_follow_from_the_reliability():
    plan = periodic.solve(site(stream("ac", period=20, reliability=0.999), radio={"pdr": 0.9}))
    assert len(plan.cells) == 8  # three attempts on a hop lose all that the stream may lose
    assert mhwn.verify(plan).chances["ac"] == pytest.approx(0.9999**2)


@pytest.mark.parametrize(
    ("streams", "words"),
    [
        ([stream("ad", period=10, deadline=2)], "needs at least 30 ms, but it may take only 20 ms"),
        ([stream("ac", period=10, paths=2)], "asks for 2 paths, but only 1"),
        (
            [stream("ac", period=10, release=0, deadline=3), stream("ca", period=10, release=0, deadline=3)],
            "between 0 and 30 ms, b needs 4 cells but has room for 3. They are for the streams ac, ca",
        ),
        ([stream("ab", period=16), stream("cb", period=125)], "160 ms and 1,250 ms .* --repeat cycle"),
    ],
)
def test_the_reason_why_no_plan_exists(streams, words):
    with pytest.raises(mhwn.InfeasibleError, match=words):
        periodic.solve(site(*streams))


def test_cells_for_each_packet_carry_periods_without_a_common_divisor():
    plan = periodic.solve(site(stream("ab", period=16), stream("cb", period=125)), repeat="cycle", gap=1)
    assert len(plan.cells) == 125 + 16


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"period": "15 ms"}, r"streams\[0\].period: 15 ms is not a whole number of slots of 10 ms"),
        ({"period": 10, "deadline": "5 ms"}, "shorter than one slot"),
        ({"period": 10, "release": 10}, "not less than the period"),
        ({"period": "1 m"}, "is not a duration"),
        ({"period": 10, "volume": 2}, "one packet in each period"),
        ({"period": 10, "after": "ab"}, "wait for itself"),
        ({"after": "abc"}, "did you mean 'ab'"),
        ({}, "needs a period for every stream"),
        ({"period": 10, "deadline": 10**9}, "over the limit of 100,000 slots"),
        ({"period": 100_001}, "limit of a cycle is 100,000"),
    ],
)
def test_wrong_times_are_refused(keys, words):
    with pytest.raises(mhwn.InputError, match=words):
        periodic.solve(site(stream("ab", **keys)))


def test_too_many_cells_are_refused():
    streams = [stream("ad", id=f"s{number}", period=1) for number in range(4)]
    with pytest.raises(mhwn.InputError, match="over 1,000,000 cells"):
        periodic.solve(site(*streams, stream("ab", period=100_000)), objective="streams")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda cells: cells[:1], "does not reach"),
        (lambda cells: [cells[0], replace(cells[1], slot=cells[0].slot)], "before that node has the packet"),
        (lambda cells: [cells[0], replace(cells[1], slot=6)], "takes 60 ms, but its deadline is 50 ms"),
        (lambda cells: [cells[0], replace(cells[1], slot=5)], "slot 5: it is reserved"),
        (lambda cells: [cells[0], replace(cells[1], slot=11)], "slot 1: 'b' sends while it listens"),
        (lambda cells: [cells[0], replace(cells[1], path=1)], "has no path 1"),
        (lambda cells: [cells[0], replace(cells[1], channel=1)], "only channel 0"),
        (lambda cells: [cells[0], replace(cells[1], slot=3)], "claims a latency of 2"),
    ],
)
def test_the_verifier_finds_each_fault(change, words):
    plan = periodic.solve(site(stream("ac", period=10, release=1, deadline=5), reserved=[{"period": 10, "at": 5}]))
    assert words in " ".join(mhwn.verify(replace(plan, cells=tuple(change(plan.cells)))).faults)


def test_a_new_device_leaves_the_running_plan_alone(tmp_path, capsys):
    running = [stream("ac", period=12), stream("ca", period=12)]
    old = periodic.solve(site(*running))
    old.save(tmp_path / "old.json")
    mhwn.save(site(*running, stream("dc", period=6)), tmp_path / "site.yaml")
    paths = [str(tmp_path / name) for name in ("site.yaml", "old.json", "new.json")]
    assert main(["solve", "periodic", paths[0], "--keep", paths[1], "-o", paths[2]]) == 0
    new = mhwn.load(paths[2])
    assert (new.status, new.objective) == ("optimal", 1)
    assert set(old.cells) < set(new.cells)
    assert periodic.verify(new)
    assert main(["solve", "periodic", paths[0], "--keep", paths[1], "--repeat", "cycle"]) == 2
    assert "Use --repeat period" in capsys.readouterr().err


@pytest.mark.parametrize("method", ["auto", "compact"])
def test_the_weight_comes_before_the_new_cells(method):
    old = periodic.solve(site(stream("ab", period=2, release=0, deadline=1), stream("cb", period=2)))
    later = site(stream("ab", period=2), stream("cb", period=2), stream("ba", period=2, weight=5))
    plan = periodic.solve(later, keep=old, objective="streams", method=method)
    assert (plan.objective, len(set(plan.cells) - set(old.cells))) == (6, 1)


def test_an_old_cell_keeps_its_channel_and_an_idle_listener():
    links = ("a-b", "a-c")
    old = periodic.solve(site(stream("abc", period=8), links=links))
    old = replace(old, cells=(replace(old.cells[0], channel=11),))
    data = site(stream("abc", period=8, reach=1, reliability=0.9), links=links).to_dict()
    data["gains"][2]["pdr"] = 0.5  # from a to c
    plan = periodic.solve(mhwn.Scenario.from_dict(data), keep=old, channels=15, method="compact")
    assert (plan.objective, plan.cells[0].channel) == (0, 11)
    assert periodic.solve(old.scenario, keep=old, channels=15).cells == old.cells


def test_the_search_carries_the_start_of_a_chain_whose_own_cells_conflict():
    chain = site(stream("ab", period=1), stream("bc", after="ab", deadline=2))
    assert periodic.solve(chain, objective="streams", method=EarliestFit()).left_out == ("bc",)


def test_a_network_without_links_carries_nothing():
    data = site(stream("ab", period=4), radio={"acks": True, "pdr": 0}).to_dict()
    assert periodic.solve(mhwn.Scenario.from_dict(data), objective="streams").left_out == ("ab",)


def test_no_proof_is_claimed_where_a_block_asks_for_idle_cells():
    twice = mhwn.time_block(name="twice")(lambda time: time.heard.sum() >= 2)
    with pytest.raises(mhwn.NoPlanError):
        periodic.with_blocks(twice).solve(site(stream("ab", period=4), links=("a-b",)), method="compact")


def test_spare_slots_of_the_backbone_stay_free():
    streams = [stream("ab", id=f"s{number}", period=10) for number in range(10)]
    plan = periodic.solve(site(*streams, backbone=["b"]), objective="streams", spare=0.3)
    assert (plan.status, plan.objective) == ("optimal", 7)


def test_rows_on_time_tie_streams_together():
    @mhwn.time_block
    def in_step(time):
        yield time.release.sel(stream="ab") + 3 == time.release.sel(stream="dc")
        yield time.latency.sel(stream="ab") >= 4

    plan = periodic.with_blocks(in_step).solve(site(stream("ab", period=10), stream("dc", period=10)))
    assert (plan.status, plan.latencies["ab"], plan.releases["dc"] - plan.releases["ab"]) == ("optimal", 4, 3)
    assert plan.values["latency"].sel(stream="ab") == 4


def test_a_block_on_single_cells_is_left_to_the_mip():
    @mhwn.time_block
    def detour(time):
        return time.uses.sel(link="a->c") == 0

    triangle = site(stream("ac", period=4), links=("a-b", "b-c", "a-c"))
    assert periodic.with_blocks(detour).solve(triangle).latencies == {"ac": 2}


def test_a_removed_rule_is_gone():
    late = site(stream("ad", period=10, deadline=2))
    plan = periodic.without_blocks("deadlines").solve(late)
    assert (plan.objective, plan.changed_rules) == (1.5, ("deadlines",))
    assert not mhwn.verify(plan)


@pytest.mark.sampled("rates-d")
@pytest.mark.parametrize("preset", ["rates-c", "rates-d"])
def test_powers_and_schemes_are_chosen(preset):
    data = mhwn.generate("line", 4, radio=preset).to_dict()
    data["streams"] = [{"id": "s", "source": "n1", "destinations": ["n4"], "period": 3}]
    scenario = mhwn.Scenario.from_dict(data)
    assert periodic.solve(scenario).objective == periodic.solve(scenario, method="compact").objective == 1


@pytest.mark.sampled("scip")
@pytest.mark.parametrize("solver", ["scip", "gurobi"])
def test_every_backend_solves_the_mip(solver, installed):
    installed(solver)
    crossing = site(stream("ac", period=4, release=0), stream("ca", period=4, release=0), links=("a-b", "b-c"))
    assert periodic.solve(crossing, solver=solver, method="compact").objective == 1


def test_a_plant_repeats_and_resumes(tmp_path):
    plant = mhwn.generate("plant", 20, seed=1)
    first = periodic.solve(plant, channels=4, gap=0.5, checkpoint=tmp_path / "saved.json")
    assert periodic.solve(plant, channels=4, gap=0.5).cells == first.cells
    for again in ({"checkpoint": tmp_path / "saved.json"}, {"start": first}):
        assert periodic.solve(plant, channels=4, time_limit=0, **again).objective <= first.objective


@pytest.mark.sampled("delay")
@pytest.mark.parametrize(("model", "keys"), [(periodic, {"period": 4}), (delay, {})], ids=["periodic", "delay"])
def test_retyped_blocks_are_recognised(model, keys):
    def retyped(block):
        return replace(block, function=functools.wraps(block.function)(lambda *a, **k: block.function(*a, **k)))

    plan = model.with_blocks(*map(retyped, model.blocks)).solve(site(stream("ac", **keys)))
    assert (plan.status, plan.changed_rules) == ("optimal", ())


@pytest.mark.slow
def test_explain_shows_the_maths_and_the_steps():
    text = str(mhwn.explain(periodic, site(stream("ac", period=4))))
    assert "latency[s] ≤ deadline[s]" in text
    assert "RuinAndRecreate" in text


def test_a_time_block_needs_periodic_traffic():
    with pytest.raises(mhwn.BlockError, match="Add it to `periodic`"):
        multicast.with_blocks(mhwn.time_block(lambda time: None))


def test_delay_orders_several_channels():
    both_ways = site(stream("ad"), stream("da"))
    one, two = (delay.solve(both_ways, channels=channels, routing="fixed") for channels in (1, 2))
    assert (one.length, two.length, two.objective, two.status) == (4, 4, 4, "optimal")
    assert mhwn.verify(two)
    with pytest.raises(mhwn.InputError, match="orders one channel"):
        delay.solve(both_ways, channels=2, method="textbook")


def test_delay_leaves_the_shortest_frames_route_for_a_deadline():
    links = ("s-x", "x-t", "s-a", "a-b", "b-t", "x-u")
    plan = delay.solve(site(stream("st", deadline=2), stream("xu", volume=4), links=links), grow=5)
    assert plan.delays["st"]["t"] == 2
