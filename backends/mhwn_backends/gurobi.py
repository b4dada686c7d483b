"""Gurobi, through gurobipy."""

from __future__ import annotations

import math
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from mhwn_backends.base import INFEASIBLE, STOPPED, TOLERANCE, BaseSolver, NoOptimum, RunFailed, lines, require
from mhwn_backends.interrupts import Watch
from mhwn_backends.settings import ABOUT_THE_LOG, LOOSER, Configurable
from mhwn_backends.silence import silence
from mhwn_dsl.clock import Clock
from mhwn_dsl.errors import SolverError
from mhwn_dsl.solver.protocol import Floats, Ints, Matrices, Search, Solution, Solver, Status

_PRIMAL_SIMPLEX = 0
_DUAL_SIMPLEX = 1
_SIZE_LIMIT = 2000
_LIMITED = f"size-limited licence: at most {_SIZE_LIMIT:,} variables and {_SIZE_LIMIT:,} constraints"
# For each status that is a stop at a limit, the parameter that sets the limit.
_LIMITS = {
    "CUTOFF": "Cutoff",
    "ITERATION_LIMIT": "IterationLimit",
    "NODE_LIMIT": "NodeLimit",
    "TIME_LIMIT": "TimeLimit",
    "SOLUTION_LIMIT": "SolutionLimit",
    "USER_OBJ_LIMIT": "BestObjStop or BestBdStop",
    "WORK_LIMIT": "WorkLimit",
    "MEM_LIMIT": "SoftMemLimit",
}


@dataclass
class _Row:
    """A Gurobi constraint has one side, so a ranged row is set equal to a slack column that has both bounds."""

    constraint: Any
    lower: float
    upper: float
    slack: Any = None


class GurobiSolver(BaseSolver):
    name = "Gurobi"

    def __init__(self, model: Matrices, seed: int, threads: int, settings: Configurable) -> None:
        self._api = require("gurobipy", self.name)
        self._columns: list[Any] = []
        self._rows: list[_Row] = []
        self._is_mip = bool(model.integer.any())
        self._primal_feasible = False  # while the last basis is, primal simplex is faster than dual
        with _explained():
            self._gurobi = self._api.Model(env=_environment())
        self._set(Seed=seed % 2_000_000_000, Threads=threads, MIPGap=0, MIPGapAbs=1e-10)
        self._set(**settings.options)
        if settings.log is not None:
            self._set(LogFile=str(settings.log))
        self._chooses_method = "Method" not in settings.options
        # The user's options or a file gurobi.env may have set these, and each search keeps within them.
        self._most_seconds = self._gurobi.Params.TimeLimit
        self._most_nodes = self._gurobi.Params.NodeLimit
        self._target = self._gurobi.Params.BestObjStop
        self.add_columns(model.cost, model.lower, model.upper, sparse.csc_array((0, len(model.cost))))
        self.add_rows(model.row_lower, model.row_upper, model.matrix)
        self._assign("VType", np.arange(len(model.cost)), np.where(model.integer, "I", "C"))

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, entries: sparse.csc_array) -> None:
        with _explained():
            for price, low, high, (rows, values) in zip(cost, lower, upper, lines(entries), strict=True):
                column = self._api.Column(values, [self._rows[row].constraint for row in rows])
                self._columns.append(self._gurobi.addVar(low, high, price, column=column))

    def add_rows(self, lower: Floats, upper: Floats, entries: sparse.csr_array) -> None:
        first = len(self._rows)
        with _explained():
            for columns, values in lines(entries):
                terms = self._api.LinExpr(values, [self._columns[column] for column in columns])
                self._rows.append(_Row(self._gurobi.addLConstr(terms, "=", 0), 0, 0))
        self.set_row_bounds(np.arange(first, len(self._rows)), lower, upper)

    def delete_columns(self, columns: Ints) -> None:
        self._remove([self._columns.pop(column) for column in reversed(columns)])

    def delete_rows(self, rows: Ints) -> None:
        gone = [self._rows.pop(row) for row in reversed(rows)]
        self._remove([row.constraint for row in gone] + [row.slack for row in gone if row.slack is not None])

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._assign("LB", columns, lower)
        self._assign("UB", columns, upper)
        self._primal_feasible = False

    def set_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        with _explained():
            for row, low, high in zip(rows.tolist(), lower.tolist(), upper.tolist(), strict=True):
                self._bound_row(self._rows[row], low, high)
        self._primal_feasible = False

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        self._assign("Obj", columns, cost)

    def column_count(self) -> int:
        return len(self._columns)

    def matrices(self) -> Matrices:
        with _explained():
            self._gurobi.update()
            matrix = sparse.csr_array(self._gurobi.getA())[:, [column.index for column in self._columns]]
        row_lower = np.array([row.lower for row in self._rows])
        row_upper = np.array([row.upper for row in self._rows])
        integer = np.array([column.VType != "C" for column in self._columns], dtype=bool)
        return Matrices(self._read("Obj"), self._read("LB"), self._read("UB"), integer, matrix, row_lower, row_upper)

    def restart(self) -> None:
        self._gurobi.reset()
        self._primal_feasible = False

    def run(self, clock: Clock, search: Search) -> Solution:
        with _explained(), Watch(clock) as watch:
            if self._is_mip:
                self._prepare_search(search)
            elif self._chooses_method:
                self._set(Method=_PRIMAL_SIMPLEX if self._primal_feasible else _DUAL_SIMPLEX)
            self._set(TimeLimit=min(clock.left, self._most_seconds))
            # In the main thread gurobipy would take SIGINT for itself.
            try:
                watch.run_aside(self._gurobi.optimize, stop=self._gurobi.terminate)
            except self._api.GurobiError as error:
                if error.errno != self._api.GRB.Error.OUT_OF_MEMORY:
                    raise
                self.restart()
                return replace(STOPPED, limit="Gurobi's MemLimit, or the end of the memory")
            if self._gurobi.Status == self._api.GRB.INTERRUPTED and not (watch.interrupted or clock.expired):
                signal.raise_signal(signal.SIGINT)  # Gurobi 13 heard it before the watch could
        return self._solution()

    def _prepare_search(self, search: Search) -> None:
        self._gurobi.reset()  # or an unchanged model would resume the last search
        self._set(NodeLimit=min(math.inf if search.nodes is None else search.nodes, self._most_nodes))
        self._set(BestObjStop=max(search.target + TOLERANCE, self._target))
        start = np.full(len(self._columns), self._api.GRB.UNDEFINED) if search.start is None else search.start
        self._assign("Start", np.arange(len(start)), start)

    def _solution(self) -> Solution:
        codes = self._api.GRB
        status = self._gurobi.Status
        self._primal_feasible = status == codes.OPTIMAL
        if status == codes.OPTIMAL:
            return self._incumbent(Status.OPTIMAL) if self._is_mip else self._lp_optimum()
        if status in (codes.INFEASIBLE, codes.INF_OR_UNBD) and self._is_mip and self._cutoff < math.inf:
            return replace(STOPPED, limit="Gurobi's Cutoff")  # it has looked only for solutions below the cutoff
        parameter = next((name for code, name in _LIMITS.items() if status == getattr(codes, code)), "")
        if parameter or status == codes.INTERRUPTED:
            found = self._incumbent(Status.STOPPED) if self._is_mip else STOPPED
            return replace(found, limit=f"Gurobi's {parameter}") if self._is_users(parameter) else found
        if status == codes.INFEASIBLE:
            return INFEASIBLE
        # Gurobi's "unbounded" shows a ray but no feasible point.
        raise (NoOptimum if status in (codes.INF_OR_UNBD, codes.UNBOUNDED) else RunFailed)(f"status {status}")

    @property
    def _cutoff(self) -> float:
        cutoff = self._gurobi.Params.Cutoff
        return cutoff if cutoff < self._api.GRB.INFINITY else math.inf

    def _is_users(self, parameter: str) -> bool:
        """Whether the limit in this parameter comes from the user's settings, and not from the clock or `Search`."""
        settings = self._gurobi.Params
        if parameter == "TimeLimit":
            return settings.TimeLimit == self._most_seconds
        if parameter == "NodeLimit":
            return settings.NodeLimit == self._most_nodes
        if parameter == "BestObjStop or BestBdStop":
            return settings.BestObjStop == self._target or settings.BestBdStop < self._api.GRB.INFINITY
        return bool(parameter)

    def _lp_optimum(self) -> Solution:
        objective = self._gurobi.ObjVal
        duals = np.array(self._gurobi.getAttr("Pi", [row.constraint for row in self._rows]))
        return Solution(Status.OPTIMAL, objective, objective, self._read("X"), duals)

    def _incumbent(self, status: Status) -> Solution:
        bound = getattr(self._gurobi, "ObjBound", -math.inf)
        bound = bound if abs(bound) < self._api.GRB.INFINITY else -math.inf
        bound = min(bound, self._cutoff)  # the nodes beyond the cutoff were not searched
        if self._gurobi.SolCount == 0:
            return Solution(status, bound=bound)
        return Solution(status, self._gurobi.ObjVal, min(bound, self._gurobi.ObjVal), self._read("X"))

    def _bound_row(self, row: _Row, lower: float, upper: float) -> None:
        row.lower = lower
        row.upper = upper
        if row.slack is not None:
            row.slack.LB = lower
            row.slack.UB = upper
        elif lower == -math.inf:
            row.constraint.Sense = "<"
            row.constraint.RHS = upper
        elif upper in (lower, math.inf):
            row.constraint.Sense = "=" if upper == lower else ">"
            row.constraint.RHS = lower
        else:
            row.constraint.Sense = "="
            row.constraint.RHS = 0
            row.slack = self._gurobi.addVar(lower, upper, column=self._api.Column([-1.0], [row.constraint]))

    def _remove(self, items: list[Any]) -> None:
        with _explained():
            self._gurobi.update()
            self._gurobi.remove(items)
            self._gurobi.update()

    def _assign(self, attribute: str, columns: Ints, values: np.ndarray) -> None:
        with _explained():
            self._gurobi.setAttr(attribute, [self._columns[column] for column in columns.tolist()], values.tolist())

    def _read(self, attribute: str) -> Floats:
        return np.array(self._gurobi.getAttr(attribute, self._columns))

    def _set(self, **parameters: Any) -> None:
        for parameter, value in parameters.items():
            self._gurobi.setParam(parameter, value)


@contextmanager
def _explained() -> Iterator[None]:
    """Turn Gurobi's errors into ones that say what to do."""
    try:
        yield
    except Exception as error:
        api = require("gurobipy", GurobiSolver.name)
        if not isinstance(error, api.GurobiError):
            raise
        if error.errno == api.GRB.Error.SIZE_LIMIT_EXCEEDED:
            advice = f"The model is too large for Gurobi's {_LIMITED}. Point GRB_LICENSE_FILE at a full licence"
        elif error.errno == api.GRB.Error.NO_LICENSE:
            advice = f"Gurobi has no valid licence ({error}). Point GRB_LICENSE_FILE at one"
        elif error.errno == api.GRB.Error.OUT_OF_MEMORY:
            advice = "Gurobi ran out of memory. Raise its MemLimit if that is set"
        else:
            advice = f"Gurobi failed ({error}). Check its licence and its settings"
        raise SolverError(f"{advice}, or use --solver highs.") from error


@cache
def _environment() -> Any:
    """Return the one environment of the process, since each may take a licence token. It prints no log."""
    api = require("gurobipy", GurobiSolver.name)
    with silence:  # it prints a banner, and each parameter that it reads from gurobi.env
        environment = api.Env(params={"LogToConsole": 0})
        environment.setParam("LogToConsole", 0)
    return environment


class GurobiBackend(Configurable):
    name = "gurobi"
    title = GurobiSolver.name

    def version(self) -> str:
        api = require("gurobipy", self.title)
        with _explained():
            _environment()
        return ".".join(map(str, api.gurobi.version()))

    def load(self, matrices: Matrices, *, seed: int = 0, threads: int = 1) -> Solver:
        return GurobiSolver(matrices, seed, threads, self)

    def _checked(self, option: str, value: Any) -> tuple[str, Any]:
        api = require("gurobipy", self.title)
        known = {name.lower(): name for name in dir(api.GRB.Param) if name[0] != "_"}
        if (name := known.get(option.lower().replace("_", ""))) is None:
            raise self._unknown(option, known.values())
        if name in ("OutputFlag", "LogToConsole", "LogFile"):
            raise self._refusal(option, ABOUT_THE_LOG)
        with api.Model(env=_environment()) as probe:
            _, kind, _, least, most, default = probe.getParamInfo(name)
            value = self._converted(option, value, kind)
            if kind is not str and not least <= value <= most:
                raise self._refusal(option, f"{value!r} is not from {least:g} to {most:g}")
            if name in ("OptimalityTol", "FeasibilityTol", "IntFeasTol", "BarConvTol") and value > default:
                raise self._refusal(option, LOOSER.format(default=default))
            try:
                probe.setParam(name, value)
            except api.GurobiError as error:
                raise self._refusal(option, str(error)) from None
        return name, value

    def note(self) -> str:
        """Return the size limit of the licence, if any. Gurobi shows that limit only by refusing a model."""
        api = require("gurobipy", self.title)
        with api.Model(env=_environment()) as probe:
            try:
                probe.addVars(_SIZE_LIMIT + 1)
                probe.optimize()
            except api.GurobiError as error:
                return _LIMITED if error.errno == api.GRB.Error.SIZE_LIMIT_EXCEEDED else str(error)
        return ""


backend = GurobiBackend()
