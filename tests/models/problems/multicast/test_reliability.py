"""Retry cells, against brute force."""

import itertools
import math
from collections import defaultdict

import numpy as np
import pytest

import mhwn_dsl as mhwn
from mhwn_dsl import colgen
from mhwn_dsl.cli import main
from mhwn_models import Auto, delay, energy, fair, multicast, unicast
from mhwn_models.algorithms.first_plan import FirstPlan
from mhwn_models.algorithms.lossy_routing import fewest_cells
from mhwn_models.columns.trees import TreeRows
from mhwn_models.schedules.reading import known_sets
from retry_truth import RetryTruth, crossing, lossy
from truth import line


def chain(streams, *, nodes=3, acks=False, pdr=0.8, reliability=0.99, **more):
    """Nodes a, b, ... that each hear only the next."""
    data = line(nodes, 50, streams).to_dict() | more
    data["radio"] |= {"pdr": pdr, "acks": acks}
    data["streams"] = [stream | {"reliability": reliability} for stream in data["streams"]]
    return mhwn.Scenario(**data)


def shortcut(pdr):
    return [{"from": tail, "to": head, "gain": "-80 dB", "pdr": pdr} for tail, head in ("ac", "ca")]


def assert_optimal(plan, optimum):
    assert (plan.objective, plan.bound, plan.status) == (optimum, optimum, "optimal")


@pytest.fixture(scope="module")
def plan():
    return multicast.solve(chain(["ad", "bd"], nodes=4, acks=True, pdr=0.9), routing="fixed")


@pytest.mark.sampled("0-fixed-shape0-False", "5-optimize-shape3-True")
@pytest.mark.parametrize("acks", [False, True])
@pytest.mark.parametrize(
    ("seed", "routing", "shape"),
    [
        (0, "fixed", {"nodes": 6, "asked": (0.99, 0.8, None), "volumes": (1, 3)}),
        (3, "fixed", {"nodes": 6, "goals": 3, "reach": 2, "power": "levels"}),
        (2, "optimize", {"asked": (0.95, None), "goals": 1, "volumes": (2,)}),
        (5, "optimize", {"asked": (0.99, 0.7), "reach": 1}),
    ],
)
def test_the_shortest_frame(seed, routing, shape, acks):
    scenario = lossy(seed, acks=acks, **shape)
    plan = multicast.solve(scenario, routing=routing)
    assert_optimal(plan, RetryTruth(scenario, plan.routes if routing == "fixed" else None).least())
    assert any(load.amount == 0 for slot in plan.slots for sent in slot.transmissions for load in sent.loads)


@pytest.mark.slow
def test_a_range_of_powers():
    plan = multicast.solve(lossy(1, 5, power="range", goals=1), routing="fixed")
    assert_optimal(plan, RetryTruth(plan.scenario, plan.routes).least())


@pytest.mark.sampled("1")
@pytest.mark.parametrize("seed", range(6))
def test_pooled_cells_count_against_the_radios_in_a_valid_bound(seed):
    scenario = lossy(seed, acks=True, asked=(0.99, 0.99, 0.99), goals=1, volumes=(1, 2))
    plan = multicast.solve(scenario, channels=2, method=Auto(most_retry_terms=0, prefers=False))
    optimum = RetryTruth(scenario, channels=2).least()
    assert 0.8 * optimum <= plan.bound <= optimum <= plan.objective


def test_two_channels():
    scenario = chain(["ad"], nodes=4, acks=True, pdr=0.9)
    plan = multicast.solve(scenario, routing="fixed", channels=2)
    assert plan.bound <= RetryTruth(scenario, channels=2).least() == plan.objective < RetryTruth(scenario).least()


@pytest.mark.parametrize("acks", [False, True])
@pytest.mark.parametrize("asked", [(0.9, 0.9, 0.9), (0.999, 0.5, 0.9), (None, 0.99, None), (0.8, None, 1)])
def test_the_demand_of_the_bound_is_never_more_than_some_streams_need_on_a_link(asked, acks):
    scenario = lossy(7, acks=acks, asked=asked, volumes=(1, 2, 4), ratios=(0.5, 0.8, 0.97, 1))
    net = scenario.network
    demand = fewest_cells(net)
    groups = [list(each) for size in (1, 2, 3)[: 3 if acks else 1] for each in itertools.combinations(range(3), size)]
    for ((tail, head), link), streams in itertools.product(net.link.items(), groups):
        packets = int(net.volume[streams].sum())
        wanted = net.reliability[streams].max() - 1e-13
        needed = next(c for c in itertools.count(packets) if crossing(packets, c, net.chance[tail, head]) >= wanted)
        assert demand[streams, link].sum() <= needed + 1e-9
    assert (demand > net.volume[:, None]).any()


@pytest.mark.sampled("4")
@pytest.mark.parametrize("seed", [1, 4])
def test_rows_for_pooled_cells_raise_the_bound_and_keep_it_under_the_optimum(seed):
    scenario = lossy(seed, acks=True, asked=(0.99,) * 3, goals=1, volumes=(1, 2), ratios=(0.6, 0.8))
    values = []
    for separates in (False, True):
        run = multicast.run(scenario, {})
        FirstPlan()(run)
        rows = TreeRows(run, cells=fewest_cells(scenario.network))
        rows.seed(known_sets(run))
        values.append(
            colgen.relax(rows.master, run.tracker, rules=colgen.Rules(early=False, separates=separates)).bound
        )
    assert values[0] + 1 < values[1] <= RetryTruth(scenario).least() + 1e-6


@pytest.mark.sampled("1-False", "1-True")
@pytest.mark.parametrize("acks", [False, True])
@pytest.mark.parametrize("seed", [1, 4, 6])
def test_a_shared_loss_budget_raises_the_bound_and_keeps_it_under_the_optimum(seed, acks):
    scenario = lossy(seed, 5, acks=acks, asked=(0.9, 0.9), goals=1, ratios=(0.6, 0.8))
    values = []
    for shares_budget in (False, True):
        run = multicast.run(scenario, {})
        FirstPlan()(run)
        rows = TreeRows(run, cells=fewest_cells(scenario.network), shares_budget=shares_budget)
        rows.seed(known_sets(run))
        values.append(colgen.relax(rows.master, run.tracker, rules=colgen.Rules(early=False)).bound)
    assert values[0] + 0.1 < values[1] <= RetryTruth(scenario).least() + 1e-6


def test_a_very_weak_link():
    plan = multicast.solve(chain(["ac"], pdr=0.01), routing="fixed")
    assert_optimal(
        plan, next(c for c in itertools.count() if (1 - 0.99 ** (c // 2)) * (1 - 0.99 ** (c - c // 2)) >= 0.99)
    )


def test_a_hopeless_link_is_avoided_or_named():
    scenario = chain(["ac"], gains=shortcut(1e-20))
    assert_optimal(multicast.solve(scenario), RetryTruth(chain(["ac"])).least())
    with pytest.raises(mhwn.InputError, match=r"a->c \(1e-20 an attempt\) would need over 1,000,000"):
        multicast.solve(scenario, routing="fixed")


def test_a_reliability_of_one():
    scenario = chain(["ac"], pdr=1, reliability=1, gains=shortcut(0.9))
    assert set(multicast.solve(scenario).routes["ac"]) == {("a", "b"), ("b", "c")}
    with pytest.raises(mhwn.InfeasibleError, match=r"'ac' must cross a->c \(0.9 an attempt\)"):
        multicast.solve(scenario, routing="fixed")


@pytest.mark.slow
def test_the_least_energy_counts_the_airtime_of_retries():
    scenario = chain(["ac"], energy={"transmit": 10, "receive": 2, "airtime": 1})
    assert_optimal(energy.solve(scenario, routing="fixed"), 2 * (10 + 2) + RetryTruth(scenario).least())


def test_a_frame_block_on_cells():
    @mhwn.frame_block
    def spare_cells(frame):
        return frame.link_cells >= 5 * frame.uses.sum("stream")

    scenario = chain(["ac"])
    assert RetryTruth(scenario).least() < 10
    assert_optimal(multicast.with_blocks(spare_cells).solve(scenario, routing="fixed"), 10)


def test_a_slot_block():
    @mhwn.slot_block
    def alone(slot):
        return slot.sending.sum("node") <= 1

    scenario = chain(["ab", "ed"], nodes=5)
    optimum = RetryTruth(scenario, allow=lambda slot: len(slot) <= 1).least()
    assert optimum > RetryTruth(scenario).least()
    assert_optimal(multicast.with_blocks(alone).solve(scenario, routing="fixed"), optimum)


def test_too_few_slots_name_the_links_and_streams():
    @mhwn.frame_block
    def short(frame):
        return frame.length <= 5

    with pytest.raises(mhwn.InfeasibleError, match=r"(?s)short.*a->b \(0.8 an attempt\).*'ac' at 0.99.*--max-slots"):
        multicast.with_blocks(short).solve(chain(["ac"]), routing="fixed")


def test_a_hops_retries_follow_its_packets_and_precede_the_next_hop(plan):
    cells = defaultdict(list)
    for at, slot in enumerate(plan.slots):
        for sent in slot.transmissions:
            cells[sent.node].append((at, sent.loads[0].amount))
    for node, packets in (("a", 1), ("b", 2), ("c", 2)):
        assert [amount for _, amount in cells[node]] == [1] * packets + [0] * (len(cells[node]) - packets)
    assert cells["a"][-1] < cells["b"][1]
    assert cells["b"][-1] < cells["c"][0]


@pytest.mark.slow
def test_an_earlier_plan_is_taken_up():
    plan = multicast.solve(chain(["ac"]), routing="fixed")
    first_fit = multicast.solve(plan.scenario, routing="fixed", time_limit=0)
    resumed = multicast.solve(plan.scenario, routing="fixed", time_limit=0, start=plan)
    assert resumed.objective == plan.objective < first_fit.objective


def test_values_and_duals(plan):
    cells = plan.values["link_cells"]
    assert cells.sum() == plan.values["cells"].sum() == plan.length
    counts = np.sort(cells.values[cells.values > 0]).astype(int).tolist()
    chance = math.prod(crossing(packets, count, 0.81) for packets, count in zip((1, 2, 2), counts, strict=True))
    assert mhwn.verify(plan).chances["ad"] == pytest.approx(chance)
    assert plan.duals["reliability.cells"].values == pytest.approx(1)  # no two hops can share a slot


def test_delay_keeps_the_retries(plan):
    ordered = delay.solve(plan)
    assert ordered.length == ordered.objective == plan.length
    assert mhwn.verify(ordered).chances == pytest.approx(mhwn.verify(plan).chances)


@pytest.mark.slow
def test_explain_and_write(plan, tmp_path, capsys):
    mhwn.save(plan.scenario, path := str(tmp_path / "site.yaml"))
    assert main(["explain", "multicast", path, "--routing", "fixed"]) == 0
    assert "reliability.budget" in capsys.readouterr().out
    assert main(["solve", "multicast", path, "--routing", "fixed", "--write", str(tmp_path / "master.lp")]) == 0
    assert "retries" in (tmp_path / "master.lp").read_text()


@pytest.mark.parametrize(
    ("model", "options", "reason"),
    [
        (multicast, {"routing": "split"}, "no one path"),
        (multicast, {"method": "textbook"}, "textbook plans no retry cells"),
        (multicast, {"method": "compact"}, "compact plans no retry cells"),
        (unicast, {}, "unicast plans no retry cells"),
        (fair, {}, "fair plans no retry cells"),
    ],
)
def test_what_cannot_plan_retries_says_so(model, options, reason):
    with pytest.raises(mhwn.InputError, match=reason):
        model.solve(chain(["ac"]), **options)
