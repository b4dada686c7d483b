"""SCIP, through PySCIPOpt, which has one interface for linear programs and another for MIPs."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse

from mhwn_backends.base import INFEASIBLE, STOPPED, TOLERANCE, NoOptimum, RunFailed, lines, require
from mhwn_backends.interrupts import Watch
from mhwn_backends.settings import CHANGES_THE_MODEL, Configurable
from mhwn_backends.silence import silence
from mhwn_backends.stored import StoredSolver, check_duals, column_bounds
from mhwn_dsl.clock import Clock
from mhwn_dsl.solver.protocol import Floats, Ints, Matrices, Search, Solution, Solver, Status

_WALL_CLOCK = 2
_FIRST_BURST = 500  # simplex iterations
_TOLERANCE = 1e-7  # as in the other solvers; SCIP's own 1e-6 leaves columns that look improving
_INFINITY = 1e20
_STOPS = {"timelimit", "userinterrupt", "totalnodelimit", "primallimit", "terminate", "gaplimit"}


class _Scip(StoredSolver):
    name = "SCIP"

    def __init__(self, model: Matrices, seed: int, settings: Configurable) -> None:
        super().__init__(model)
        self._settings = settings
        self.users_limits = [name for name in settings.options if name.startswith("limits/")]
        self._api = require("pyscipopt", self.name)
        self._seed = seed
        self.restart()


class ScipLp(_Scip):
    """Linear programs on SCIP's LP interface. The duals of a SCIP `Model` are not to be trusted."""

    def restart(self) -> None:
        parameters = self._api.SCIP_LPPARAM
        self._lp = self._api.LP()
        self._lp.setIntParam(parameters.RANDOMSEED, self._seed)
        self._lp.setIntParam(parameters.TIMING, _WALL_CLOCK)
        self._lp.setIntParam(parameters.PRESOLVING, 0)  # with it, a burst would leave no basis to go on from
        self._lp.setRealParam(parameters.FEASTOL, _TOLERANCE)
        self._lp.setRealParam(parameters.DUALFEASTOL, _TOLERANCE)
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
        for change in zip(columns.tolist(), *_finite(lower, upper, self._lp.infinity()), strict=True):
            self._lp.chgBound(*change)

    def set_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        super().set_row_bounds(rows, lower, upper)
        for change in zip(rows.tolist(), *_finite(lower, upper, self._lp.infinity()), strict=True):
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
        lp.setIntParam(self._api.SCIP_LPPARAM.LPITLIM, iterations)
        lp.setRealParam(self._api.SCIP_LPPARAM.LPTILIM, min(clock.left + 0.02, lp.infinity()))  # its timer is coarse
        objective = _attempt(lp.solve)  # asking for primal simplex after new columns gains nothing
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
        self._lp.addCols(_pairs(entries), cost.tolist(), *_finite(lower, upper, self._lp.infinity()))

    def _append_rows(self, lower: Floats, upper: Floats, entries: sparse.csr_array) -> None:
        self._lp.addRows(_pairs(entries), *_finite(lower, upper, self._lp.infinity()))


class ScipMip(_Scip):
    """Mixed-integer programs on a SCIP `Model`. SCIP keeps nothing between searches, so each has a new one."""

    def run(self, clock: Clock, search: Search) -> Solution:
        self._build()
        self._prepare_search(clock, search)
        with Watch(clock) as watch:
            watch.run_aside(lambda: _attempt(self._scip.optimizeNogil), stop=self._interrupt)
        if self._settings.log is not None:
            self._scip.setLogfile(None)  # which flushes it
        return self._solution()

    def _build(self) -> None:
        model = self._model
        self._scip = self._api.Model()
        self._scip.hideOutput()
        self._scip.setParams(
            {"randomization/randomseedshift": self._seed, "misc/catchctrlc": False, "misc/transsolsorig": False}
        )
        self._scip.setParams(self._settings.options)
        if self._settings.log is not None:
            self._scip.setLogfile(str(self._settings.log))
        columns = zip(model.integer, *_finite(*column_bounds(model), _INFINITY), model.cost, strict=True)
        self._columns = [self._scip.addVar("", "I" if integer else "C", *numbers) for integer, *numbers in columns]
        sides = _finite(model.row_lower, model.row_upper, _INFINITY)
        for pairs, low, high in zip(_pairs(model.matrix), *sides, strict=True):
            terms = self._api.Expr({self._api.scip.Term(self._columns[column]): value for column, value in pairs})
            self._scip.addCons(self._api.ExprCons(terms, low, high))

    def _prepare_search(self, clock: Clock, search: Search) -> None:
        options = self._settings.options
        self._scip.setParam("limits/time", min(clock.left, options.get("limits/time", _INFINITY)))
        limits = [each for each in (search.nodes, options.get("limits/totalnodes")) if each not in (None, -1)]
        self._scip.setParam("limits/totalnodes", min(limits, default=-1))
        if search.target > options.get("limits/primal", -math.inf):
            self._scip.setParam("limits/primal", min(search.target + TOLERANCE, _INFINITY))
        if search.start is not None:
            start = self._scip.createSol()
            for column, value in zip(self._columns, search.start.tolist(), strict=True):
                self._scip.setSolVal(start, column, value)
            self._scip.addSol(start)

    def _interrupt(self) -> None:
        if self._scip.getStageName() in ("PRESOLVING", "SOLVING"):
            self._scip.interruptSolve()
            with suppress(OSError, AttributeError):  # where the symbol is hidden, SCIP stops once its LP is solved
                _interrupt_lp(self._api, self._scip)

    def _solution(self) -> Solution:
        status = self._scip.getStatus()
        if status == "infeasible":
            return INFEASIBLE
        limit = f"SCIP's {status}" if status.endswith("limit") and status not in _STOPS else ""
        if status != "optimal" and status not in _STOPS and not limit:
            raise (NoOptimum if status in ("unbounded", "inforunbd") else RunFailed)(f"status {status}")
        bound = self._scip.getDualbound()
        bound = bound if abs(bound) < _INFINITY else -math.inf
        if self._scip.getNSols() == 0:
            return Solution(Status.STOPPED, bound=bound, limit=limit)
        best = self._scip.getBestSol()
        objective = self._scip.getSolObjVal(best)
        values = np.array([best[column] for column in self._columns])
        outcome = Status.OPTIMAL if status in ("optimal", "gaplimit") else Status.STOPPED
        return Solution(outcome, objective, min(bound, objective), values, limit=limit)


def _attempt(solve: Callable[[], Any]) -> Any:
    """Return what `solve` returns, or raise RunFailed if SCIP gives up."""
    try:
        return solve()
    except MemoryError:
        raise
    except Exception as error:  # PySCIPOpt raises no narrower class
        raise RunFailed(str(error)) from error


def _finite(lower: Floats, upper: Floats, infinity: float) -> list[list[float]]:
    """Return the `lower` and the `upper` bounds as lists, with SCIP's own `infinity`."""
    return np.clip([lower, upper], -infinity, infinity).tolist()


def _pairs(entries: sparse.csr_array | sparse.csc_array) -> list[list[tuple[int, float]]]:
    return [[(position, value) for position, value in zip(*line, strict=True) if value] for line in lines(entries)]


def _runs_from_the_end(positions: Ints) -> list[tuple[int, int]]:
    runs = np.split(positions, np.flatnonzero(np.diff(positions) > 1) + 1)
    return [(int(run[0]), int(run[-1])) for run in reversed(runs) if len(run)]


def _interrupt_lp(api: Any, scip: Any) -> None:
    """Call `SCIPinterruptLP`, which is meant for other threads but which PySCIPOpt does not wrap."""
    signature = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    pointer = signature(("PyCapsule_GetPointer", ctypes.pythonapi))(scip.to_ptr(give_ownership=False), b"scip")
    ctypes.CDLL(api.scip.__file__).SCIPinterruptLP(ctypes.c_void_p(pointer), 1)


class ScipBackend(Configurable):
    """The options and the log are for MIPs. SCIP's interface for linear programs takes neither."""

    name = "scip"
    title = _Scip.name

    def version(self) -> str:
        scip = require("pyscipopt", self.title).Model(createscip=True, defaultPlugins=False)
        return f"{scip.getMajorVersion()}.{scip.getMinorVersion()}.{scip.getTechVersion()}"

    def load(self, matrices: Matrices, *, seed: int = 0, threads: int = 1) -> Solver:
        """Load the `matrices` with a `seed`. SCIP always works in one thread, so `threads` has no effect."""
        kind = ScipMip if matrices.integer.any() else ScipLp
        return kind(matrices, seed % (2**31 - 1), self)

    def _checked(self, option: str, value: Any) -> tuple[str, Any]:
        probe = require("pyscipopt", self.title).Model()
        defaults = probe.getParams()
        if option not in defaults:
            raise self._unknown(option, defaults)
        if option.startswith("numerics/"):
            raise self._refusal(option, CHANGES_THE_MODEL)
        value = self._converted(option, value, type(defaults[option]))
        try:
            with silence:
                probe.setParam(option, value)
        except (ValueError, TypeError, OverflowError):
            raise self._refusal(option, f"{value!r} is not among its values") from None
        return option, value


backend = ScipBackend()
