"""`product` and `implies` allow exactly the points that they should."""

import itertools

import pytest

import mhwn_dsl as mhwn
from mhwn_dsl.solver import Engine, find_backend
from mhwn_dsl.solving.checking import complete

ENGINE = Engine(find_backend()[1])


def compiled(function):
    return mhwn.compile_blocks(mhwn.Scope(i=["p", "q"], j=["r"]), [mhwn.frame_block(function)])


@pytest.mark.sampled("minimize--3-2", "maximize--3-2", "minimize-2-5", "maximize--5--1")
@pytest.mark.parametrize(("lower", "upper"), [(0, 1), (0, 7.5), (-3, 2), (2, 5), (-5, -1)])
@pytest.mark.parametrize("aim", [mhwn.minimize, mhwn.maximize])
def test_a_product_is_the_product(lower, upper, aim):
    def block(scope):
        switch = scope.variable("b", "i", binary=True)
        amount = scope.variable("x", "j", lower=lower, upper=upper)
        result = mhwn.product(2 * amount + 1, 1 - switch)
        assert set(result.dims) == {"i", "j"}
        return aim(result.sum())

    program = compiled(block)
    for x in (lower, (lower + upper) / 2, upper):
        point = complete(program, ENGINE, {"b": [0, 1], "x": [x]})
        assert point[program.columns("product")].ravel() == pytest.approx([2 * x + 1, 0])


@pytest.mark.parametrize("sense", ["__le__", "__ge__", "__eq__"])
def test_implies_binds_only_where_all_conditions_hold(sense):
    def block(scope):
        first = scope.variable("a", binary=True)
        second = scope.variable("b", binary=True)
        x = scope.variable("x", "i", lower=-2, upper=3)
        return mhwn.implies([first, 1 - second], getattr(x.sel(i="p") - 2 * x.sel(i="q"), sense)(1))

    program = compiled(block)
    for a, b, p, q in itertools.product([0, 1], [0, 1], [-2, 1, 3], [-2, 0, 3]):
        allowed = not (a and not b) or getattr(p - 2 * q, sense)(1)
        assert (complete(program, ENGINE, {"a": a, "b": b, "x": [p, q]}) is not None) == allowed


def test_the_big_m_is_the_smallest_for_each_row():
    def block(scope):
        x = scope.variable("x", "i", upper=scope.array([10, 100], "i"))
        return mhwn.implies(scope.variable("b", binary=True), x <= 4)

    program = compiled(block)
    assert program.matrices.matrix.toarray()[:, program.columns("b")].tolist() == [6, 96]
