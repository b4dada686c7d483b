"""HiGHS, the default solver."""

from __future__ import annotations

import atexit
import re
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from mhwn_backends.base import (
    INFEASIBLE,
    OUT_OF_MEMORY,
    STOPPED,
    TOLERANCE,
    UNBOUNDED,
    BaseSolver,
    NoOptimum,
    RunFailed,
    require,
)
from mhwn_backends.interrupts import Watch
from mhwn_backends.settings import ABOUT_THE_LOG, CHANGES_THE_MODEL, LOOSER, Configurable
from mhwn_dsl.clock import Clock
from mhwn_dsl.errors import SolverError
from mhwn_dsl.solver.protocol import Floats, Ints, Matrices, Search, Solution, Solver, Status

_DUAL_SIMPLEX = 1
_PRIMAL_SIMPLEX = 4
_NO_LIMIT = 2**31 - 1
_FEASIBLE = 2
_PATIENCE = 1.0  # seconds; a search hears no interrupt and no time limit while it solves an LP or a sub-MIP
_LAST_WAIT = 10.0  # seconds
_STOPS = {"kTimeLimit", "kInterrupt", "kHighsInterrupt", "kSolutionLimit", "kIterationLimit", "kObjectiveTarget"}
_STOPS |= {"kObjectiveBound"}
_LIMIT = re.compile("_limit$|^mip_max_|^objective_")
_REFUSED = dict.fromkeys(["output_flag", "log_to_console", "log_file"], ABOUT_THE_LOG)
_REFUSED |= dict.fromkeys(["infinite_bound", "infinite_cost", "solve_relaxation"], CHANGES_THE_MODEL)
_REFUSED |= dict.fromkeys(["small_matrix_value", "large_matrix_value"], CHANGES_THE_MODEL)
_OUTCOMES = {"kMemoryLimit": OUT_OF_MEMORY, "kInfeasible": INFEASIBLE, "kUnbounded": UNBOUNDED}
_OUTCOMES |= dict.fromkeys(_STOPS, STOPPED) | {"kOptimal": Solution(Status.OPTIMAL)}


class HighsSolver(BaseSolver):
    name = "HiGHS"

    def __init__(self, model: Matrices, seed: int, threads: int, settings: Configurable) -> None:
        self._settings = settings
        self.users_limits = list(filter(_LIMIT.search, settings.options))
        self._api = require("highspy", self.name)
        self._seed = seed % _NO_LIMIT
        self._threads = threads
        self._highs = self._new_highs()
        self._is_mip = bool(model.integer.any())
        self._primal_feasible = False  # while the last basis is, primal simplex is twice as fast as dual
        self.add_columns(model.cost, model.lower, model.upper, sparse.csc_array((0, len(model.cost))))
        self.add_rows(model.row_lower, model.row_upper, model.matrix)
        if self._is_mip:
            columns = np.flatnonzero(model.integer)
            _check(self._highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8)))

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, entries: sparse.csc_array) -> None:
        _check(self._highs.addCols(len(cost), cost, lower, upper, *_compressed(entries)))

    def add_rows(self, lower: Floats, upper: Floats, entries: sparse.csr_array) -> None:
        _check(self._highs.addRows(len(lower), lower, upper, *_compressed(entries)))
        self._primal_feasible = False

    def delete_columns(self, columns: Ints) -> None:
        _check(self._highs.deleteCols(len(columns), columns))
        self._is_mip = self._is_mip and bool(self.matrices().integer.any())

    def delete_rows(self, rows: Ints) -> None:
        _check(self._highs.deleteRows(len(rows), rows))

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        _check(self._highs.changeColsBounds(len(columns), columns, lower, upper))
        self._primal_feasible = False

    def set_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        _check(self._highs.changeRowsBounds(len(rows), rows, lower, upper))
        self._primal_feasible = False

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        _check(self._highs.changeColsCost(len(columns), columns, cost))

    def column_count(self) -> int:
        return self._highs.getNumCol()

    def matrices(self) -> Matrices:
        self._highs.ensureColwise()
        lp = self._highs.getLp()
        entries = lp.a_matrix_
        matrix = sparse.csc_array((entries.value_, entries.index_, entries.start_), (lp.num_row_, lp.num_col_))
        integer = np.array([int(kind) for kind in lp.integrality_] or [0] * lp.num_col_, dtype=bool)
        cost, lower, upper = map(np.array, (lp.col_cost_, lp.col_lower_, lp.col_upper_))
        return Matrices(cost, lower, upper, integer, matrix.tocsr(), np.array(lp.row_lower_), np.array(lp.row_upper_))

    def restart(self) -> None:
        self._highs.clearSolver()
        self._primal_feasible = False

    def run(self, clock: Clock, search: Search) -> Solution:
        found = self._run_mip(clock, search) if self._is_mip else self._run_lp(clock)
        if self._is_mip and (cutoff := self._settings.options.get("objective_bound", np.inf)) < found.bound:
            found = replace(found, status=Status.STOPPED, bound=cutoff)  # nothing beyond it was searched
        return found

    def _run_lp(self, clock: Clock) -> Solution:
        highs = self._highs
        strategy = _PRIMAL_SIMPLEX if self._primal_feasible else _DUAL_SIMPLEX
        # The time limit counts all earlier runs of the model too.
        options = self._settings.options
        seconds = min(clock.left, options.get("time_limit", np.inf))
        _set(highs, time_limit=highs.getRunTime() + seconds, simplex_strategy=options.get("simplex_strategy", strategy))
        with Watch(clock) as watch:

            def poll(_kind: int, _message: str, _progress: object, reply: Any, _data: object) -> None:
                reply.user_interrupt = watch.interrupted

            highs.setCallback(poll, None)
            highs.startCallback(self._api.cb.kCallbackSimplexInterrupt)
            _run(highs)
        self._primal_feasible = highs.getModelStatus().name == "kOptimal"
        if not self._primal_feasible:
            return _outcome(highs)
        found = highs.getSolution()
        objective = highs.getObjectiveValue()
        return Solution(Status.OPTIMAL, objective, objective, np.array(found.col_value), np.array(found.row_dual))

    def _run_mip(self, clock: Clock, search: Search) -> Solution:
        # HiGHS keeps nothing between searches, and a copy can be left behind if it ignores an interrupt.
        highs = self._new_highs()
        _check(highs.passModel(self._highs.getLp()))
        options = self._settings.options
        nodes = _NO_LIMIT if search.nodes is None else search.nodes
        _set(
            highs,
            time_limit=min(clock.left, options.get("time_limit", np.inf)),
            mip_max_nodes=min(nodes, options.get("mip_max_nodes", _NO_LIMIT)),
            objective_target=max(search.target + TOLERANCE, options.get("objective_target", -np.inf)),
            solver="choose",  # with another, some versions solve only the relaxation
        )
        if search.start is not None:
            _check(highs.setSolution(len(search.start), np.arange(len(search.start)), search.start))
        with Watch(clock) as watch:
            progress = _Progress(self._api.cb, highs, watch)
            try:
                if not watch.run_aside(lambda: _run(highs), patience=_PATIENCE):
                    atexit.register(_wait_for, watch, highs, self._api.cb)
                    return progress.best
                outcome = _outcome(highs)
            except MemoryError:
                outcome = OUT_OF_MEMORY
        if outcome is OUT_OF_MEMORY:  # HiGHS then has lost its own solution
            return replace(progress.best, limit=outcome.limit)
        return outcome if outcome is INFEASIBLE or outcome is UNBOUNDED else _with_incumbent(highs, outcome)

    def _new_highs(self) -> Any:
        highs = self._api.Highs()
        _set(highs, output_flag=False, random_seed=self._seed, threads=self._threads, mip_rel_gap=0.0)
        _set(highs, **self._settings.options)
        if self._settings.log is not None:
            _set(highs, log_to_console=False, output_flag=True, log_file=str(self._settings.log))
        return highs


class _Progress:
    """Passes an interrupt on to a search, and keeps its best solution and bound in case it does not answer."""

    def __init__(self, kinds: Any, highs: Any, watch: Watch) -> None:
        self.best = STOPPED
        self._improved = int(kinds.kCallbackMipImprovingSolution)
        self._watch = watch
        highs.setCallback(self._hear, None)
        highs.startCallback(kinds.kCallbackMipImprovingSolution)
        highs.startCallback(kinds.kCallbackMipInterrupt)

    def _hear(self, kind: int, _message: str, news: Any, reply: Any, _data: object) -> None:
        if int(kind) == self._improved:
            self.best = replace(self.best, objective=news.objective_function_value, values=np.array(news.mip_solution))
        else:
            self.best = replace(self.best, bound=min(news.mip_dual_bound, self.best.objective))
            reply.user_interrupt = self._watch.interrupted


def _wait_for(watch: Watch, highs: Any, kinds: Any) -> None:
    """Wait for an abandoned search, which would abort the process by calling back or ending while Python shuts down."""
    watch.join(_LAST_WAIT)
    highs.stopCallback(kinds.kCallbackMipImprovingSolution)
    highs.stopCallback(kinds.kCallbackMipInterrupt)


def _run(highs: Any) -> None:
    if highs.run().name == "kError" and highs.getModelStatus().name == "kNotset":
        # HiGHS refuses to run while its scheduler has another model's number of threads.
        highs.resetGlobalScheduler(True)
        highs.run()


def _outcome(highs: Any) -> Solution:
    """Return how the last run ended, without its values. Raise RunFailed if HiGHS gave up."""
    status = highs.getModelStatus().name
    if status in _OUTCOMES:
        return _OUTCOMES[status]
    raise (NoOptimum if status == "kUnboundedOrInfeasible" else RunFailed)(f"status {status}")


def _with_incumbent(highs: Any, outcome: Solution) -> Solution:
    info = highs.getInfo()
    if info.primal_solution_status != _FEASIBLE:
        return Solution(Status.STOPPED, bound=info.mip_dual_bound)
    objective = info.objective_function_value
    values = np.array(highs.getSolution().col_value)
    return Solution(outcome.status, objective, min(objective, info.mip_dual_bound), values)


def _set(highs: Any, **options: Any) -> None:
    for option, value in options.items():
        _check(highs.setOptionValue(option, value))


def _check(code: Any) -> None:
    """Raise SolverError for a return code that means an error. HiGHS itself raises nothing."""
    if code.name == "kError":
        raise SolverError("HiGHS refused a change to the model. Look for a huge or undefined coefficient or bound.")


def _compressed(entries: sparse.csr_array | sparse.csc_array) -> tuple[int, Ints, Ints, Floats]:
    entries.sum_duplicates()
    return entries.nnz, entries.indptr[:-1], entries.indices, entries.data


class HighsBackend(Configurable):
    name = "highs"
    title = HighsSolver.name

    def version(self) -> str:
        return require("highspy", self.title).Highs().version()

    def load(self, matrices: Matrices, *, seed: int = 0, threads: int = 1) -> Solver:
        return HighsSolver(matrices, seed, threads, self)

    def _checked(self, option: str, value: Any) -> tuple[str, Any]:
        api = require("highspy", self.title)
        highs = api.Highs()
        highs.setOptionValue("output_flag", False)
        status, default = highs.getOptionValue(option)
        if status.name == "kError":
            raise self._unknown(option, (name for name in dir(api.HighsOptions) if name[0] != "_"))
        if option in _REFUSED:
            raise self._refusal(option, _REFUSED[option])
        value = self._converted(option, value, type(default))
        if option.endswith("tolerance") and value > default:
            raise self._refusal(option, LOOSER.format(default=default))
        if highs.setOptionValue(option, str(value)).name == "kError":
            raise self._refusal(option, f"{value!r} is not among its values")
        return option, value


backend = HighsBackend()
