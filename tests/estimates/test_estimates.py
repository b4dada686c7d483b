import itertools
import json
from random import Random

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

from mhwn_dsl.cli import main
from mhwn_dsl.errors import InputError
from mhwn_dsl.estimates import contention, estimate
from mhwn_dsl.io import save
from mhwn_dsl.network import Scenario, generate
from network.builders import SLOW, nodes_at, scenario, stream

B = 12
ONE_MCS = {"mcs": [{"name": "only", "sinr": "4 linear", "rate": B}]}


def figure_1(**keys):
    """Pióro et al. (2014): gateway 1 feeds 2, and gateway 5 feeds 4 and 3. Node 1 drowns 4 -> 3, but not 5 -> 4."""
    nodes = nodes_at(n1=0, n2=50, n3=80, n4=145, n5=200)
    streams = [stream("n1", ["n2"], "f2"), stream("n5", ["n3"], "f3", **keys), stream("n5", ["n4"], "f4")]
    return scenario(nodes, streams, ONE_MCS)


@pytest.mark.parametrize(("method", "flows"), [("nlba", [B / 4] * 3), ("elba", [2 * B / 3, B / 3, B / 3])])
def test_the_papers_example(method, flows):
    result = estimate(figure_1(), method)
    assert list(result.flows.values()) == pytest.approx(flows)
    assert result.mcs == dict.fromkeys([("n1", "n2"), ("n4", "n3"), ("n5", "n4")], "only")


def test_fairness_is_on_flow_over_weight():
    assert estimate(figure_1(weight=2)).flows == pytest.approx({"f2": 3 * B / 5, "f3": 2 * B / 5, "f4": B / 5})


@pytest.mark.parametrize(("weight", "flows"), [(1e300, [B / 2, B / 2, 0]), (1e-310, [B, 0, B])])
def test_extreme_weights(weight, flows):
    assert list(estimate(figure_1(weight=weight)).flows.values()) == pytest.approx(flows)


def test_five_links_in_a_ring_get_more_from_elba_than_any_schedule_gives():
    names = list("abcde")
    ring = list(zip(names, [*names[1:], names[0]], strict=True))
    built = Scenario(
        radio={"noise": "-80 dBm", "power": "0 dBm"} | ONE_MCS,
        nodes=[{"id": name} for name in names],
        gains=[{"from": tail, "to": head, "gain": "-70 dB"} for tail, head in ring],
        streams=[stream(tail, head, tail) for tail, head in ring],
    )
    # Any three of the links share a node, so no schedule gives all five more than 2B / 5.
    assert list(estimate(built, "elba").flows.values()) == pytest.approx([B / 2] * 5)
    assert list(estimate(built, "nlba").flows.values()) == pytest.approx([B / 3] * 5)
    assert "need not be schedulable" in estimate(built).caveat


@pytest.mark.parametrize("pairs", [("ab", "ac"), ("ba", "ca"), ("ba", "ac")])
def test_links_at_one_node_take_turns_however_robust_the_mcs(pairs):
    radio = {"mcs": [{"name": "robust", "sinr": "0.1 dB", "rate": B}]}
    streams = [stream(tail, head, tail + head, tree=[[tail, head]]) for tail, head in pairs]
    assert list(estimate(scenario(nodes_at(a=0, b=-50, c=50), streams, radio)).flows.values()) == [B / 2] * 2


@pytest.mark.parametrize(
    ("buffer", "mcs", "flow", "short"),
    [(0, "fast", 2.5, False), (2, "fast", 2.5, False), (2.1, "slow", 1, False), (9.1, "slow", 1, True)],
)
def test_the_buffer_lowers_the_mcs(buffer, mcs, flow, short):
    result = estimate(scenario(streams=[stream("a", "b")]), buffer_db=buffer)  # the SNR is 12.04 dB
    assert (result.mcs, result.flows) == ({("a", "b"): mcs}, {"s": flow})
    assert result.short_of_buffer == (("a", "b"),) * short


def clique_rows(built, mcs):
    """The airtime that a unit of each flow takes in each clique, worked out link by link."""
    network = built.network
    at = built.network.index
    scheme = {link: network.mcs.index(name) for link, name in mcs.items()}

    def drowns(other, link):
        signal, interference = (network.max_power * network.gain[at[each[0]], at[link[1]]] for each in (link, other))
        return signal / (network.noise + interference) < network.threshold[scheme[link]]

    graph = nx.empty_graph(list(mcs))
    pairs = itertools.combinations(mcs, 2)
    graph.add_edges_from((e, g) for e, g in pairs if set(e) & set(g) or drowns(e, g) or drowns(g, e))
    return [
        [sum(1 / network.rate[scheme[link]] for link in each.tree if link in clique) for each in built.streams]
        for clique in nx.find_cliques(graph)
    ]


def max_min_by_lp(rows, weights):
    """Raise a common floor, and fix the flows whose floor has a price, until all are fixed."""
    count = len(weights)
    fixed = {}
    while free := [each for each in range(count) if each not in fixed]:
        matrix = np.vstack([np.column_stack([-np.eye(count), weights])[free], np.pad(rows, [(0, 0), (0, 1)])])
        bounds = [(fixed.get(each, 0), None) for each in range(count + 1)]
        best = linprog([0] * count + [-1], matrix, [0] * len(free) + [1] * len(rows), bounds=bounds)
        prices = best.ineqlin.marginals[: len(free)]
        fixed |= {each: best.x[each] for each, price in zip(free, prices, strict=True) if price < -1e-7}
    return [fixed[each] for each in range(count)]


@pytest.mark.parametrize("seed", range(10))
def test_elba_agrees_with_linear_programming(seed):
    random = Random(seed)
    data = generate("gateways", 10 + 3 * seed, seed, sources=2 + seed // 2).to_dict()
    weights = [random.choice([0.5, 1, 3]) if seed % 2 else 1 for _ in data["streams"]]
    streams = [each | {"weight": weight} for each, weight in zip(data["streams"], weights, strict=True)]
    built = Scenario.from_dict(data | {"streams": streams})
    result = estimate(built, buffer_db=seed % 3 * 2)
    expected = max_min_by_lp(clique_rows(built, result.mcs), weights)
    assert list(result.flows.values()) == pytest.approx(expected, rel=1e-6)


def test_every_form_says_that_there_is_no_schedule():
    result = estimate(figure_1())
    table = result.to_pandas()
    assert table.iloc[0].tolist() == ["f2", "n1", "n2", 1, pytest.approx(8)]
    assert table.columns[-1] == "estimated_flow"
    for text in (repr(result), table.attrs["caveat"], result.to_dict()["caveat"]):
        assert all(words in text for words in ("schedule", "pairwise", "mhwn solve fair"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "elbaa"}, "did you mean 'elba'"),
        ({"buffer_db": -1}, "buffer_db: -1"),
        ({"buffer_db": float("nan")}, "not finite"),
        ({"buffer_db": 1e9}, "beyond any radio"),
        ({"buffer_db": None}, "expected a number"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        estimate(figure_1(), **options)


def test_too_many_cliques_point_to_nlba(monkeypatch):
    monkeypatch.setattr(contention, "MOST_MEMBERS", 3)
    with pytest.raises(InputError, match="use nlba"):
        estimate(figure_1())


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("MHWN_TRACEBACK", "1")  # so that errors are raised
    monkeypatch.chdir(tmp_path)
    save(figure_1(), "site.json")

    def command(*arguments):
        assert main(["estimate", "site.json", *arguments]) == 0
        return capsys.readouterr().out

    return command


def test_the_command_prints_and_writes(run, tmp_path):
    text = run("--buffer", "3", "-o", "flows.json")
    assert "smallest flow 4, total 16." in text
    assert "f2: n1 -> n2  8\n" in text
    assert "most robust MCS: 1 link." in text
    assert "estimates without a schedule" in text
    assert json.loads((tmp_path / "flows.json").read_text()) == estimate(figure_1(), buffer_db=3).to_dict()
    assert json.loads(run("--method", "nlba", "--json"))["flows"] == pytest.approx({"f2": 3, "f3": 3, "f4": 3})


@pytest.mark.parametrize(("output", "message"), [("site.json", "overwrite the input"), ("flows.csv", "End the name")])
def test_the_command_refuses_a_wrong_output(run, output, message):
    with pytest.raises(InputError, match=message):
        run("-o", output)


def far_apart(radio=None, power=None, gains=(), **keys):
    """The link a -> b, and the link c -> d, whose sender arrives at b 24 dB below a."""
    nodes = nodes_at(a=0, b=50, c=250, d=300)
    nodes[2] |= {"power": power} if power else {}
    return scenario(nodes, [stream("a", "b", **keys), stream("c", "d", "t")], SLOW | (radio or {}), gains=gains)


@pytest.mark.parametrize(
    ("keys", "flow"),
    [
        ({}, 1),
        ({"radio": {"lock_on": "-100 dBm"}}, 0.5),
        ({"power": "200 mW"}, 0.5),
        ({"gains": [{"from": "c", "to": "b", "gain": "-92 dB", "strongest": "-69 dB"}]}, 0.5),
        ({"gains": [{"from": "a", "to": "b", "gain": "-68 dB", "weakest": "-91 dB"}]}, 0.5),
    ],
)
def test_links_contend_under_the_rules_of_reception(keys, flow, caplog):
    assert estimate(far_apart(**keys)).flows == pytest.approx({"s": flow, "t": flow})
    assert not caplog.text


def test_ignored_keys_are_named(caplog):
    result = estimate(far_apart({"pdr": 0.5, "acks": True}, reliability=0.9, deadline=3))
    assert "acks, pdr, reliability, deadline" in result.caveat
    assert "acks, pdr, reliability, deadline" in caplog.text
