"""Python in a block does what its author meant, or is refused or warned of with its line."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mhwn_dsl as mhwn
from mhwn_models import multicast

COST = {"gw": 1, "south": 2, "north": 9, "src": 4}
IN_ORDER = [4, 9, 2, 1]


def diamond(ids=("src", "north", "south", "gw"), stream=(), **node):
    places = [(0, 0), (35, 10), (35, -10), (70, 0)]
    nodes = [{"id": name, "x": x, "y": y} for name, (x, y) in zip(ids, places, strict=True)]
    nodes[1] |= node
    streams = [{"id": "f", "source": ids[0], "destinations": [ids[3]], **dict(stream)}]
    return mhwn.Scenario(radio="802.15.4", nodes=nodes, streams=streams)


def compiled(function, site=None):
    return mhwn.compile_blocks(mhwn.Frame(site or diamond()), [mhwn.frame_block(function)])


def costs(expression, site=None):
    """The coefficient of each node's `radiated` in the sum of an expression."""
    program = compiled(lambda frame: mhwn.minimize(expression(frame).sum()), site)
    return (program.unit * program.matrices.cost[program.columns("radiated")]).tolist()


@pytest.mark.parametrize("name", [None, "node", "id"])
@pytest.mark.parametrize(
    "expression",
    [
        lambda frame, cost: frame.radiated * cost,
        lambda frame, cost: cost * frame.radiated,
        lambda frame, cost: (1 * frame.radiated) / (1 / cost),
        lambda frame, cost: frame.radiated @ cost,
        lambda frame, cost: frame.radiated * frame.array(cost, "node"),
        lambda frame, cost: frame.radiated * frame.array(cost.to_dict(), "node"),
        lambda frame, cost: frame.radiated * frame.array(xr.DataArray(cost), "node"),
        lambda frame, cost: frame.radiated * (frame.array(np.ones(4), "node") * cost),
        lambda frame, cost: frame.radiated * (cost * frame.array(np.ones(4), "node")),
        lambda frame, cost: frame.radiated * cost.to_frame("cost"),
    ],
)
def test_a_series_is_matched_by_its_labels(expression, name, caplog):
    cost = pd.Series(COST).rename_axis(name)
    assert costs(lambda frame: expression(frame, cost)) == pytest.approx(IN_ORDER)
    assert not caplog.text


def test_ids_that_a_table_read_as_numbers():
    cost = pd.Series([1, 2, 9, 4]).rename_axis("id")
    assert costs(lambda frame: frame.radiated * cost, diamond("3210")) == IN_ORDER


def test_a_series_as_a_limit_a_mask_and_a_bound():
    cost = pd.Series(COST)

    def block(frame):
        yield frame.radiated.where(cost > 1) <= cost
        frame.variable("own", "node", upper=cost)

    program = compiled(block)
    assert program.matrices.row_upper.tolist() == IN_ORDER[:3]
    assert program.matrices.upper[program.columns("own")].tolist() == IN_ORDER


def test_tables_over_two_dimensions_and_over_links():
    frame = mhwn.Frame(diamond())
    assert frame.array(pd.DataFrame({"f": COST}), "stream", "node").values.tolist() == [IN_ORDER]
    assert frame.array({(node, "f"): cost for node, cost in COST.items()}, "stream", "node").values.tolist() == [
        IN_ORDER
    ]
    toll = pd.Series({(tail, head): COST[head] for tail in COST for head in COST})
    assert frame.array(toll, "link").values.tolist() == [COST[head] for head in frame.head.values]
    assert frame.at_head(pd.Series(COST)).values.tolist() == [COST[head] for head in frame.head.values]


def test_declared_links_keep_their_labels():
    linked = pd.DataFrame(False, index=list(COST), columns=list(COST))
    linked.loc["src", "south"] = linked.loc["south", "gw"] = True
    assert set(multicast.with_links(lambda _: linked).job(diamond(), {}).network.link) == {(0, 2), (2, 3)}


def test_data_without_labels_goes_by_position(caplog):
    assert costs(lambda frame: frame.radiated * pd.Series(IN_ORDER)) == IN_ORDER
    assert not caplog.text
    assert costs(lambda frame: frame.radiated * pd.Series(IN_ORDER, list("abcd"))) == IN_ORDER
    assert "by position" in caplog.text


@pytest.mark.parametrize(
    ("block", "words"),
    [
        (lambda frame: frame.airtime <= pd.Series(COST).drop("north"), "no entry .* 'north'"),
        (lambda frame: frame.airtime <= pd.Series(COST).rename_axis("id") * frame.length, "dimension 'id'"),
        (lambda frame: frame.length >= (5 if frame.airtime.sel(node="gw") else 3), "true or false"),
        (lambda frame: frame.length >= (5 if not frame.length else 3), "true or false"),
        (lambda frame: (frame.length or frame.airtime) >= 1, "true or false"),
        (lambda frame: (frame.sent and frame.airtime) >= 1, "true or false"),
        (lambda frame: 10 <= frame.length <= 20, "true or false"),
        (lambda frame: max(frame.length, 3) <= 5, "`max`"),
        (lambda frame: frame.airtime.where(frame.node_attribute("role", "relay")) <= 0, "'role' is text"),
        (lambda frame: frame.airtime <= frame.node_attribute("Role"), "Did you mean 'role'"),
    ],
)
def test_refusals_name_the_line(block, words):
    with pytest.raises(mhwn.BlockError, match=rf"test_guards.py:\d+: .*{words}"):
        compiled(block, diamond(attributes={"role": "sensor"}))


def test_a_named_expression_is_neither_true_nor_false():
    def block(frame):
        busy = frame.airtime.sel(node="gw")
        return frame.length >= 5 if busy else None

    with pytest.raises(mhwn.BlockError, match="true or false"):
        compiled(block)


def test_a_test_for_an_expression_that_may_be_missing_still_runs(caplog):
    def total(frame):
        found = None
        for node, cost in COST.items():
            term = cost * frame.radiated.sel(node=node)
            found = found + term if found else term
        return found

    assert costs(total) == IN_ORDER
    assert caplog.text.count("always true") == 1


@pytest.mark.parametrize("name", ["nodes", "Node", "id"])
def test_a_misspelt_dimension_is_named(name, caplog):
    share = xr.DataArray(IN_ORDER, coords={name: list(diamond().network.nodes)})
    compiled(lambda frame: frame.airtime <= share * frame.length)
    compiled(lambda frame: mhwn.minimize((share * frame.airtime).sum()))
    assert caplog.text.count(f"dimension {name!r}") == 2


def test_dimensions_of_ones_own_are_no_mistake(caplog):
    def block(frame):
        yield frame.airtime <= xr.DataArray([1, 2, 3, 4], coords={"season": list("abcd")}) * frame.length
        yield frame.airtime - frame.airtime.rename(node="peer") <= frame.distance.rename(other="peer")
        yield frame.at_tail(frame.distance).rename(node="peer") * frame.uses <= frame.airtime.rename(node="peer")
        yield frame.airtime <= pd.Series([1, 2], pd.Index([1, 2], name="level"))

    compiled(block, diamond("1234"))
    assert not caplog.text


def test_what_a_generator_returns_holds():
    @mhwn.frame_block
    def both(frame):
        yield frame.airtime <= 9
        return frame.length >= 30

    model = multicast.with_blocks(both)
    assert model.solve(diamond()).length == 30
    assert "30" in str(mhwn.explain(model, diamond()))


def test_a_generator_may_return_a_result_for_its_caller():
    def block(frame):
        yield frame.airtime <= 9
        return frame.airtime

    assert len(compiled(block).constraints) == 1


def test_attributes_see_the_keys_of_their_name(caplog):
    frame = mhwn.Frame(diamond(stream={"weight": 100, "deadline": 7}, radios=2, relay=False))
    assert frame.stream_attribute("weight", 1).item() == 100
    assert frame.stream_attribute("deadline").item() == 7
    assert frame.node_attribute("radios", 1).values.tolist() == [1, 2, 1, 1]
    assert frame.node_attribute("relay").values.tolist() == [True, False, True, True]
    assert mhwn.Frame(diamond(stream={"weight": 2, "attributes": {"weight": 3}})).stream_attribute("weight").item() == 3
    assert mhwn.Frame(diamond()).stream_attribute("weight", 5).item() == 5
    assert not caplog.text


def test_doubtful_attributes_are_warned_of_once_in_a_run(caplog):
    @mhwn.frame_block
    def cap(frame):
        yield frame.airtime <= frame.node_attribute("batery", 5)
        yield frame.airtime <= 5 + (frame.node_attribute("battery", 5) == 2)

    multicast.with_blocks(cap).solve(diamond(attributes={"battery": "2 Ah"}))
    assert caplog.text.count("Did you mean 'battery'?") == caplog.text.count("the text '2 Ah'") == 1
