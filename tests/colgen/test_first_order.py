"""The first-order method against the simplex method."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import mhwn_dsl as mhwn
from backends.problems import model
from mhwn_dsl.colgen import Family, Master, Supply
from mhwn_dsl.colgen.first_order import FirstOrder
from mhwn_dsl.solver import Engine, find_backend


def cover(seed):
    random = np.random.default_rng(seed)
    return (random.random((20, 60)) < 0.25) * 1.0, random.integers(1, 9, 20) * 1.0


def settled(solver):
    for _ in range(800):
        found = solver.solve(mhwn.Clock())
    return found


@pytest.mark.parametrize("seed", range(3))
def test_values_and_duals_come_to_the_linear_optimum(seed):
    matrix, need = cover(seed)
    found = settled(FirstOrder(model(np.ones(60), matrix, need)).lp)
    true = linprog(np.ones(60), -matrix, -need).fun
    assert (found.objective, need @ found.duals) == pytest.approx((true, true), rel=1e-3)
    assert (matrix @ found.values >= need - 1e-2).all()
    assert found.approximate


def test_it_follows_columns_and_rows_that_come_and_go():
    matrix, need = cover(0)
    solver = FirstOrder(model(np.ones(40), matrix[:15, :40], need[:15])).lp
    settled(solver)
    solver.add_columns(np.ones(20), [False] * 20, sparse.csc_array(matrix[:15, 40:]))
    solver.add_rows(need[15:], np.full(5, np.inf), sparse.csr_array(matrix[15:]))
    solver.delete_columns(np.arange(10))
    solver.delete_rows(np.arange(3))
    true = linprog(np.ones(50), -matrix[3:, 10:], -need[3:]).fun
    assert settled(solver).objective == pytest.approx(true, rel=1e-3)


def test_an_upper_limit_has_a_negative_dual():
    matrix, need = cover(0)
    rows = np.vstack([matrix, np.arange(60) < 40])
    limits = np.append(need, -np.inf), np.append(np.full(20, np.inf), 3)
    found = settled(FirstOrder(model(np.ones(60), rows, *limits)).lp)
    true = linprog(np.ones(60), np.vstack([-matrix, rows[-1]]), np.append(-need, 3))
    assert found.objective == pytest.approx(true.fun, rel=1e-3)
    assert np.append(need, 3) @ found.duals == pytest.approx(true.fun, rel=1e-2)
    assert found.duals[-1] < 0


def test_a_row_keeps_its_dual_when_the_columns_that_drew_on_it_are_gone():
    # Two costed columns supply two rows, and a free one, of which one unit is needed, draws on both.
    solver = FirstOrder(model([1, 1, 0], np.array([[1.0, 0, -1], [0, 1, -1], [0, 0, 1]]), [0, 0, 1])).lp
    assert settled(solver).duals == pytest.approx([1, 1, 2], rel=1e-3)
    solver.delete_rows(np.array([2]))
    solver.delete_columns(np.arange(3))
    assert solver.solve(mhwn.Clock()).duals == pytest.approx([1, 1, 0], rel=1e-3)


@pytest.mark.parametrize(("most", "is_used"), [(5, True), (None, False)])
def test_the_method_is_used_only_if_bounds_or_rows_limit_each_declared_variable(most, is_used):
    @mhwn.frame_block
    def block(scope):
        length = scope.variable("length")
        spare = scope.variable("spare")
        yield length + spare >= 7
        yield mhwn.minimize(length)
        if most:
            yield 2 * spare <= most

    class Slots(Family):
        counted_by = "length"
        pricers = ()

        def columns(self, master, keys):
            return []

    program = mhwn.compile_blocks(mhwn.Scope(), [block])
    master = Master(program, Engine(find_backend()[1]), [Slots()], {"length": Supply.EXACT}, approximate=True)
    assert master.approximate == is_used
    assert master.lp.upper.tolist() == [pytest.approx(2.5) if is_used else np.inf]
