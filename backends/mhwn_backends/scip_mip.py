"""Mixed-integer programs on a SCIP `Model`."""

from __future__ import annotations

import ctypes
import math
from contextlib import suppress
from typing import Any

import numpy as np

from mhwn_backends.base import INFEASIBLE, TOLERANCE, NoOptimum, RunFailed, lines, require
from mhwn_backends.interrupts import Watch
from mhwn_backends.stored import StoredSolver, column_bounds
from mhwn_dsl.clock import Clock
from mhwn_dsl.solver.protocol import Floats, Matrices, Search, Solution, Status

_INFINITY = 1e20
_STOPS = {"timelimit", "userinterrupt", "totalnodelimit", "primallimit", "terminate"}


class ScipMip(StoredSolver):
    """Costs and bounds go to SCIP just before a run, when they are known not to cross.

    SCIP keeps nothing between searches, so the model is simply built again if its rows or columns have changed.
    """

    name = "SCIP"

    def __init__(self, model: Matrices, seed: int) -> None:
        super().__init__(model)
        self._api = require("pyscipopt", self.name)
        self._seed = seed
        self.restart()

    def restart(self) -> None:
        self._scip = self._api.Model()
        self._scip.hideOutput()
        self._scip.setParams(
            {"randomization/randomseedshift": self._seed, "misc/catchctrlc": False, "misc/transsolsorig": False}
        )
        # An integer that is created with the bounds 0 and 1 would stay binary.
        self._columns = [self._scip.addVar(vtype="I" if integer else "C", lb=None) for integer in self._model.integer]
        self._matrix = self._model.matrix
        self._rows = [self._scip.addCons(self._terms(*line) >= 0) for line in lines(self._matrix)]

    def run(self, clock: Clock, search: Search) -> Solution:
        if self._matrix is not self._model.matrix:
            self.restart()
        self._pass_costs_and_bounds()
        self._prepare_search(clock, search)
        try:
            with Watch(clock) as watch:
                watch.run_aside(self._optimize, stop=self._interrupt)
            return self._solution()
        finally:
            self._scip.freeTransform()  # SCIP takes changes only to the untransformed model

    def _pass_costs_and_bounds(self) -> None:
        model = self._model
        self._scip.setObjective(self._terms(np.arange(len(model.cost)).tolist(), model.cost.tolist()))
        for column, lower, upper in zip(self._columns, *map(_finite, column_bounds(model)), strict=True):
            self._scip.chgVarUb(column, _INFINITY)  # the bounds may not cross even for a moment
            self._scip.chgVarLb(column, lower)
            self._scip.chgVarUb(column, upper)
        for row, lower, upper in zip(self._rows, _finite(model.row_lower), _finite(model.row_upper), strict=True):
            self._scip.chgRhs(row, _INFINITY)
            self._scip.chgLhs(row, lower)
            self._scip.chgRhs(row, upper)

    def _prepare_search(self, clock: Clock, search: Search) -> None:
        self._scip.setParam("limits/time", min(clock.left, _INFINITY))
        self._scip.setParam("limits/totalnodes", -1 if search.nodes is None else search.nodes)
        self._scip.resetParam("limits/primal")
        if search.target > -math.inf:
            self._scip.setParam("limits/primal", min(search.target + TOLERANCE, _INFINITY))
        if search.start is not None:
            start = self._scip.createSol()
            for column, value in zip(self._columns, search.start.tolist(), strict=True):
                self._scip.setSolVal(start, column, value)
            self._scip.addSol(start)

    def _optimize(self) -> None:
        try:
            self._scip.optimizeNogil()
        except MemoryError:
            raise
        except Exception as error:  # PySCIPOpt raises no narrower class
            raise RunFailed(str(error)) from error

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
        outcome = Status.OPTIMAL if status == "optimal" else Status.STOPPED
        return Solution(outcome, objective, min(bound, objective), values, limit=limit)

    def _terms(self, columns: list[int], values: list[float]) -> Any:
        term = self._api.scip.Term
        pairs = zip(columns, values, strict=True)
        return self._api.Expr({term(self._columns[column]): value for column, value in pairs if value})


def _finite(bounds: Floats) -> list[float]:
    return np.clip(bounds, -_INFINITY, _INFINITY).tolist()


def _interrupt_lp(api: Any, scip: Any) -> None:
    """Call `SCIPinterruptLP`, which is meant for other threads but which PySCIPOpt does not wrap."""
    signature = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    pointer = signature(("PyCapsule_GetPointer", ctypes.pythonapi))(scip.to_ptr(give_ownership=False), b"scip")
    ctypes.CDLL(api.scip.__file__).SCIPinterruptLP(ctypes.c_void_p(pointer), 1)
