"""Linear programs on SCIP's LP interface. The duals of a SCIP `Model` are not to be trusted."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from mhwn_backends.base import INFEASIBLE, STOPPED, NoOptimum, RunFailed, lines, require
from mhwn_backends.stored import StoredSolver, check_duals
from mhwn_dsl.clock import Clock
from mhwn_dsl.solver.protocol import Floats, Ints, Matrices, Search, Solution, Status

_WALL_CLOCK = 2
_FIRST_BURST = 500  # simplex iterations
_TOLERANCE = 1e-7  # as in the other solvers; SCIP's own 1e-6 leaves columns that look improving


class ScipLp(StoredSolver):
    name = "SCIP"

    def __init__(self, model: Matrices, seed: int) -> None:
        super().__init__(model)
        self._api = require("pyscipopt", self.name)
        self._parameters = self._api.SCIP_LPPARAM
        self._seed = seed
        self.restart()

    def restart(self) -> None:
        self._lp = self._api.LP()
        self._lp.setIntParam(self._parameters.RANDOMSEED, self._seed)
        self._lp.setIntParam(self._parameters.TIMING, _WALL_CLOCK)
        self._lp.setIntParam(self._parameters.PRESOLVING, 0)  # with it, a burst would leave no basis to go on from
        self._lp.setRealParam(self._parameters.FEASTOL, _TOLERANCE)
        self._lp.setRealParam(self._parameters.DUALFEASTOL, _TOLERANCE)
        model = self._model
        self._append_columns(model.cost, model.lower, model.upper, sparse.csc_array((0, len(model.cost))))
        self._append_rows(model.row_lower, model.row_upper, model.matrix)

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, entries: sparse.csc_array) -> None:
        super().add_columns(cost, lower, upper, entries)
        self._append_columns(cost, lower, upper, entries)

    def add_rows(self, lower: Floats, upper: Floats, entries: sparse.csr_array) -> None:
        super().add_rows(lower, upper, entries)
        self._append_rows(lower, upper, entries)

    def delete_columns(self, columns: Ints) -> None:
        super().delete_columns(columns)
        for first, last in _runs_from_the_end(columns):
            self._lp.delCols(first, last)

    def delete_rows(self, rows: Ints) -> None:
        super().delete_rows(rows)
        for first, last in _runs_from_the_end(rows):
            self._lp.delRows(first, last)

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        super().set_bounds(columns, lower, upper)
        for change in zip(columns.tolist(), self._finite(lower), self._finite(upper), strict=True):
            self._lp.chgBound(*change)

    def set_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        super().set_row_bounds(rows, lower, upper)
        for change in zip(rows.tolist(), self._finite(lower), self._finite(upper), strict=True):
            self._lp.chgSide(*change)

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        super().set_costs(columns, cost)
        for change in zip(columns.tolist(), cost.tolist(), strict=True):
            self._lp.chgObj(*change)

    def run(self, clock: Clock, search: Search) -> Solution:
        """Solve in bursts of iterations, since the interface holds the GIL and has no callback for an interrupt.

        A burst counts iterations, not seconds, so that a run repeats. The bursts grow, so that a run cannot cycle.
        """
        burst = _FIRST_BURST
        while not clock.expired:
            if solution := self._run_burst(burst, clock):
                return solution
            burst += burst // 10
        return STOPPED

    def _run_burst(self, iterations: int, clock: Clock) -> Solution | None:
        lp = self._lp
        lp.setIntParam(self._parameters.LPITLIM, iterations)
        lp.setRealParam(self._parameters.LPTILIM, min(clock.left + 0.02, lp.infinity()))  # its timer is coarse
        try:
            objective = lp.solve()  # asking for primal simplex after new columns gains nothing
        except MemoryError:
            raise
        except Exception as error:  # PySCIPOpt raises no narrower class
            raise RunFailed(str(error)) from error
        if lp.isOptimal():
            duals = np.array(lp.getDual())
            check_duals(self._model, objective, duals)  # once a binding row is set free, SoPlex may stop too early
            return Solution(Status.OPTIMAL, objective, objective, np.array(lp.getPrimal()), duals)
        if lp.getNIterations() >= iterations or clock.expired:
            return None
        if lp.getDualRay() is not None:
            return INFEASIBLE
        raise RunFailed("no status") if lp.getPrimalRay() is None else NoOptimum

    def _append_columns(self, cost: Floats, lower: Floats, upper: Floats, entries: sparse.csc_array) -> None:
        self._lp.addCols(_pairs(entries), cost.tolist(), self._finite(lower), self._finite(upper))

    def _append_rows(self, lower: Floats, upper: Floats, entries: sparse.csr_array) -> None:
        self._lp.addRows(_pairs(entries), self._finite(lower), self._finite(upper))

    def _finite(self, bounds: Floats) -> list[float]:
        return np.clip(bounds, -self._lp.infinity(), self._lp.infinity()).tolist()


def _pairs(entries: sparse.csr_array | sparse.csc_array) -> list[list[tuple[int, float]]]:
    return [[(position, value) for position, value in zip(*line, strict=True) if value] for line in lines(entries)]


def _runs_from_the_end(positions: Ints) -> list[tuple[int, int]]:
    runs = np.split(positions, np.flatnonzero(np.diff(positions) > 1) + 1)
    return [(int(run[0]), int(run[-1])) for run in reversed(runs) if len(run)]
