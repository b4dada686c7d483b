"""HiGHS, the default solver."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from mhwn_backends.base import INFEASIBLE, STOPPED, UNBOUNDED, BaseSolver, NoOptimum, RunFailed, require
from mhwn_dsl.clock import Clock
from mhwn_dsl.errors import SolverError
from mhwn_dsl.solver.protocol import Floats, Ints, Matrices, Search, Solution, Solver, Status

_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4
_NO_LIMIT = 2**31 - 1
_STOPS = {"kTimeLimit", "kInterrupt", "kHighsInterrupt", "kSolutionLimit", "kObjectiveTarget"}


class HighsSolver(BaseSolver):
    name = "HiGHS"

    def __init__(self, model: Matrices, seed: int, threads: int) -> None:
        self._api = require("highspy", self.name)
        self._highs = self._api.Highs()
        self._is_mip = bool(model.integer.any())
        self._primal_feasible = False  # whether the last basis still is
        self._set(output_flag=False, random_seed=seed % _NO_LIMIT, threads=threads, mip_rel_gap=0.0)
        self.add_columns(model.cost, model.lower, model.upper, sparse.csc_array((0, len(model.cost))))
        self.add_rows(model.row_lower, model.row_upper, model.matrix)
        if self._is_mip:
            columns = np.flatnonzero(model.integer)
            self._check(self._highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8)))

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, entries: sparse.csc_array) -> None:
        self._check(self._highs.addCols(len(cost), cost, lower, upper, *_compressed(entries)))

    def add_rows(self, lower: Floats, upper: Floats, entries: sparse.csr_array) -> None:
        self._check(self._highs.addRows(len(lower), lower, upper, *_compressed(entries)))
        self._primal_feasible = False

    def delete_columns(self, columns: Ints) -> None:
        self._check(self._highs.deleteCols(len(columns), columns))

    def delete_rows(self, rows: Ints) -> None:
        self._check(self._highs.deleteRows(len(rows), rows))

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._check(self._highs.changeColsBounds(len(columns), columns, lower, upper))
        self._primal_feasible = False

    def set_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        self._check(self._highs.changeRowsBounds(len(rows), rows, lower, upper))
        self._primal_feasible = False

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        self._check(self._highs.changeColsCost(len(columns), columns, cost))

    def column_count(self) -> int:
        return self._highs.getNumCol()

    def matrices(self) -> Matrices:
        self._highs.ensureColwise()
        lp = self._highs.getLp()
        entries = lp.a_matrix_
        matrix = sparse.csc_array((entries.value_, entries.index_, entries.start_), (lp.num_row_, lp.num_col_))
        integer = np.array([int(kind) for kind in lp.integrality_] or [0] * lp.num_col_, dtype=bool)
        cost, lower, upper = np.array(lp.col_cost_), np.array(lp.col_lower_), np.array(lp.col_upper_)
        return Matrices(cost, lower, upper, integer, matrix.tocsr(), np.array(lp.row_lower_), np.array(lp.row_upper_))

    def restart(self) -> None:
        self._highs.clearSolver()
        self._primal_feasible = False

    def run(self, clock: Clock, search: Search) -> Solution:
        if self._is_mip:
            self._prepare_mip(clock, search)
        else:
            self._prepare_lp(clock)
        self._watch(clock)
        if self._highs.run() == self._api.HighsStatus.kError and self._status() == "kNotset":
            # HiGHS refuses to run while its scheduler has another model's number of threads.
            self._highs.resetGlobalScheduler(True)
            self._highs.run()
        return self._solution()

    def _prepare_lp(self, clock: Clock) -> None:
        # An LP's time limit counts all earlier runs of the model too; a MIP's does not.
        self._set(
            time_limit=self._highs.getRunTime() + clock.left,
            simplex_strategy=_PRIMAL_SIMPLEX if self._primal_feasible else _DUAL_SIMPLEX,
        )

    def _prepare_mip(self, clock: Clock, search: Search) -> None:
        nodes = _NO_LIMIT if search.nodes is None else min(search.nodes, _NO_LIMIT)
        self._set(time_limit=clock.left, mip_max_nodes=nodes, objective_target=float(search.target) + 1e-9)
        self._highs.clearSolver()
        if search.start is not None:  # given last, since any change to the model discards it
            self._check(self._highs.setSolution(len(search.start), np.arange(len(search.start)), search.start))

    def _watch(self, clock: Clock) -> None:
        """Have HiGHS call back into Python, which is also when a pending SIGINT handler runs."""

        def poll(_kind: int, _message: str, _progress: object, reply: Any, _data: object) -> None:
            reply.user_interrupt = clock.interrupted

        kinds = self._api.cb.HighsCallbackType
        self._highs.setCallback(poll, None)
        self._highs.startCallback(kinds.kCallbackMipInterrupt if self._is_mip else kinds.kCallbackSimplexInterrupt)

    def _status(self) -> str:
        return self._highs.getModelStatus().name

    def _solution(self) -> Solution:
        status = self._status()
        self._primal_feasible = status == "kOptimal"
        if status == "kOptimal":
            return self._incumbent(Status.OPTIMAL) if self._is_mip else self._lp_optimum()
        if status in _STOPS:
            return self._incumbent(Status.STOPPED) if self._is_mip else STOPPED
        if status == "kInfeasible":
            return INFEASIBLE
        if status == "kUnbounded":
            return UNBOUNDED
        raise (NoOptimum if status == "kUnboundedOrInfeasible" else RunFailed)(f"status {status}")

    def _lp_optimum(self) -> Solution:
        found, objective = self._highs.getSolution(), self._highs.getObjectiveValue()
        return Solution(Status.OPTIMAL, objective, objective, np.array(found.col_value), np.array(found.row_dual))

    def _incumbent(self, status: Status) -> Solution:
        info = self._highs.getInfo()
        if info.primal_solution_status != self._api.kSolutionStatusFeasible:
            return Solution(status, bound=info.mip_dual_bound)
        objective = info.objective_function_value
        bound = objective if status is Status.OPTIMAL else min(objective, info.mip_dual_bound)
        return Solution(status, objective, bound, np.array(self._highs.getSolution().col_value))

    def _set(self, **options: float) -> None:
        for option, value in options.items():
            self._check(self._highs.setOptionValue(option, value))

    def _check(self, code: object) -> None:
        """HiGHS reports errors only by return code."""
        if code == self._api.HighsStatus.kError:
            raise SolverError("HiGHS refused a change to the model. Look for a huge or undefined coefficient or bound.")


def _compressed(entries: sparse.csr_array | sparse.csc_array) -> tuple[int, Ints, Ints, Floats]:
    entries.sum_duplicates()
    return entries.nnz, entries.indptr[:-1], entries.indices, entries.data


class HighsBackend:
    def version(self) -> str:
        return require("highspy", HighsSolver.name).Highs().version()

    def load(self, matrices: Matrices, *, seed: int = 0, threads: int = 1) -> Solver:
        return HighsSolver(matrices, seed, threads)


backend = HighsBackend()
