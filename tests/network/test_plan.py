import json
import math

import numpy as np
import pytest

from network.builders import plan, scenario, send, slot

PLAN = plan(scenario(), slot(send("b", "ac", 2), length=2.0), slot(), slot(send("a", "b")), bound=3)


def test_length_gap_and_repr():
    assert (PLAN.length, PLAN.gap) == (4, 0.25)
    assert plan(scenario()).gap is None
    assert repr(PLAN) == "<Plan multicast: feasible, objective 4, bound 3, 4 slots>"


def test_json_has_integers_hyphens_and_nothing_that_is_not_finite():
    run = {"trace": [(np.int64(1), math.inf, np.float32(0.5))]}
    text = plan(scenario(), slot(length=np.float64(2)), options={"energy_budget": 9.0}, run=run).to_json()
    data = json.loads(text, parse_float=str)
    assert (data["objective"], data["slots"]) == (2, [{"length": 2, "transmissions": []}])
    assert (data["options"], data["run"]) == ({"energy-budget": 9}, {"trace": [[1, None, "0.5"]]})


def test_table_has_a_row_for_each_receiver():
    rows = PLAN.to_pandas()[["slot", "start", "node", "receiver", "amount"]].to_numpy().tolist()
    assert rows == [[0, 0, "b", "a", 2], [0, 0, "b", "c", 2], [2, 3, "a", "b", 1]]


@pytest.mark.parametrize(("name", "expected"), [("sent", [1, 2, 0]), ("received", [2, 1, 2])])
def test_arrays_total_the_frame(name, expected):
    arrays = PLAN.to_xarray()
    assert arrays[name].sel(stream="s").values.tolist() == expected
    assert (arrays.sending * arrays.length).sum("slot").values.tolist() == [1, 2, 0]
