"""The size of a big-M changes neither a plan nor its check."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import mhwn_dsl as mhwn
from mhwn_dsl.language.big_m import tighten
from mhwn_dsl.solver.protocol import Matrices
from mhwn_models import multicast

PLACES = {"src": (0, 0), "north": (35, 10), "south": (35, -10), "gw": (70, 0)}
DIAMOND = mhwn.Scenario(
    radio="802.15.4",
    nodes=[{"id": name, "x": x, "y": y} for name, (x, y) in PLACES.items()],
    streams=[{"id": "f", "source": "src", "destinations": ["gw"]}],
)


@mhwn.frame_block
def duty(frame, m: float = 1e6, rest: float = 3.0):
    """The two senders each need one slot, so the frame has `rest` slots."""
    return rest * frame.at_tail(frame.airtime) - frame.length <= m * (1 - frame.uses)


@mhwn.frame_block
def sites(frame, m: float = 1e12):
    built = frame.variable("built", "node", binary=True)
    yield frame.airtime <= m * built
    yield frame.length >= 4 * built.sum()


@pytest.mark.parametrize("seed", range(20))
def test_tightening_keeps_exactly_the_whole_number_solutions(seed):
    random = np.random.default_rng(seed)
    lower = np.array([0, 0, -2, 0, 0.0])
    upper = np.array([1, 1, 2, 3, 2.0])
    matrix = random.integers(-3, 4, (3, 5)).astype(float)
    matrix[:, :2] = random.choice([-1e9, -1e6, 1e6, 1e12], (3, 2))
    limit = random.integers(-2, 4, 3) + matrix[:, :2].clip(min=0).sum(axis=1)
    sign = random.choice([-1, 1], 3)
    sides = np.where(sign < 0, -limit, -np.inf), np.where(sign > 0, limit, np.inf)
    declared = Matrices(np.zeros(5), lower, upper, np.ones(5, bool), sparse.csr_array(sign[:, None] * matrix), *sides)
    tightened = tighten(declared).matrices
    points = np.array(list(itertools.product(*map(np.arange, lower, upper + 1))))

    def solutions(model):
        activity = points @ model.matrix.toarray().T
        return ((model.row_lower <= activity) & (activity <= model.row_upper)).all(axis=1).tolist()

    assert solutions(tightened) == solutions(declared)
    assert abs(tightened.matrix).max() <= 32


@pytest.mark.sampled("optimize-1000000000000.0-3")
@pytest.mark.parametrize(("routing", "m", "rest"), [("fixed", 1e6, 3), ("optimize", 1e12, 3), ("optimize", 1e9, 150)])
def test_a_rule_on_unbounded_quantities(routing, m, rest, caplog):
    plan = multicast.with_blocks(duty).solve(DIAMOND, routing=routing, m=m, rest=rest)
    assert (plan.status, plan.objective, plan.bound) == ("optimal", rest, rest)
    assert not caplog.text


def test_a_blocks_own_binaries():
    plan = multicast.with_blocks(sites).solve(DIAMOND)
    assert (plan.status, plan.objective) == ("optimal", 8)
    assert float(plan.values["sites"].sel(node="src")) == 1 - 1e12


def test_verify_is_not_misled():
    plan = multicast.solve(DIAMOND)
    for block in (duty, sites):
        assert not multicast.with_blocks(block).verify(plan).ok


def test_a_slot_block():
    @mhwn.slot_block
    def alone(slot):
        return slot.sending.sum() - slot.sending <= 1e12 * (1 - slot.sending)

    line = mhwn.generate("line", 8)
    model = multicast.with_blocks(alone)
    assert not model.verify(multicast.solve(line)).ok
    plan = model.solve(line)
    assert (plan.objective, plan.bound) == (7, 7)


@pytest.mark.slow
def test_a_big_m_that_must_stay_is_named(caplog):
    @mhwn.frame_block
    def fewest(frame):
        return mhwn.minimize(frame.built.sum())

    assert replace(multicast, shortens=False).with_blocks(sites, fewest).solve(DIAMOND).objective == 2
    assert "block sites: its big-M" in caplog.text


def switched(constant, m):
    @mhwn.frame_block
    def rule(scope):
        return scope.variable("x", upper=5) <= constant + m * (1 - scope.variable("on", binary=True))

    return mhwn.compile_blocks(mhwn.Scope(), [rule])


def test_the_constant_beside_a_big_m_is_recovered_or_reported(caplog):
    program = switched(0.3, 1e12)
    assert [len(program.broken(np.array([x, 1]))) for x in (0.3, 0.30001)] == [0, 1]
    assert not caplog.text
    switched(1 / 3, 1e12)
    assert "block rule: its big-M" in caplog.text
    with pytest.raises(mhwn.BlockError, match="block rule: its big-M"):
        switched(3, 1e18)
