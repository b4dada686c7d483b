"""Any other solver that linopy supports. The model is declared afresh for each solve, and each answer is checked."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import linopy
import numpy as np
from scipy import sparse

from mhwn_backends.base import INFEASIBLE, TOLERANCE, NoOptimum, RunFailed, is_feasible
from mhwn_backends.dialects import ALWAYS_HARMLESS, DIALECTS, Dialect
from mhwn_backends.programs import LOG, MODEL, SOLUTION, Report
from mhwn_backends.redeclared import Redeclared, empty_rows
from mhwn_backends.settings import Configurable
from mhwn_backends.silence import silence
from mhwn_backends.stored import StoredSolver, check_duals
from mhwn_dsl.clock import Clock
from mhwn_dsl.errors import NotInstalled, SolverError
from mhwn_dsl.solver.protocol import Backend, Floats, Matrices, Search, Solution, Solver, Status

REFUSALS = "no match for|matches for|short match|valid range|illegal|possible options|is not a valid"
_STOPS = {"time_limit", "iteration_limit", "terminated_by_limit", "user_interrupt", "resource_interrupt"}
_NO_OPTIMUM = {"infeasible", "unbounded", "infeasible_or_unbounded"}


class GeneralSolver(StoredSolver):
    def __init__(self, model: Matrices, backend: GeneralBackend) -> None:
        super().__init__(model)
        self._settings = backend
        self._dialect = backend.dialect
        self.name = backend.name
        self.users_limits = list(backend.options)
        self.log = ""

    def run(self, clock: Clock, search: Search) -> Solution:
        """Solve with the user's options. Such a solver gives no bound, so an unknown option voids a MIP's proof."""
        options = self._settings.options
        harmless = re.compile(f"{ALWAYS_HARMLESS}|{self._dialect.harmless}", re.IGNORECASE)
        doubtful = not all(map(harmless.fullmatch, options))
        try:
            found = self._run(clock, search, options)
        except NoOptimum:
            if not doubtful:
                raise
            return self._run(clock, search, {})  # an option may have cut off every solution
        if doubtful and self._model.integer.any() and found.status is Status.OPTIMAL:
            return replace(found, bound=-math.inf)
        return found

    def _run(self, clock: Clock, search: Search, options: Mapping[str, Any]) -> Solution:
        model = self._model
        empty = empty_rows(self._model)
        if np.any(model.row_lower[empty] > TOLERANCE) or np.any(model.row_upper[empty] < -TOLERANCE):
            return INFEASIBLE  # linopy would drop the row
        with TemporaryDirectory(prefix="mhwn-") as folder, silence:
            declared = Redeclared(model)
            report = self._ask(declared.model, Path(folder), self._options(clock, search, options))
            log = Path(folder, LOG)
            self.log = log.read_text(errors="replace") if log.exists() else ""
        if self._settings.log is not None:
            with suppress(OSError), self._settings.log.open("a", encoding="utf-8") as file:
                file.write(self.log)
        values = declared.values(report.values)
        if report.condition == "optimal":
            return self._optimum(values, declared.duals(report.duals))
        if report.condition in _STOPS or clock.expired:  # cut short, CBC may call a feasible model infeasible
            limit = f"a limit on the resources of {self.name}" if report.condition == "resource_interrupt" else ""
            if not self._fits(values):
                return Solution(Status.STOPPED, limit=limit)
            return Solution(Status.STOPPED, float(model.cost @ values), values=values, limit=limit)
        if report.condition in _NO_OPTIMUM:
            raise NoOptimum(report.condition)
        if cause := _complaint(self.log) or report.error:
            raise SolverError(f"{self.name} failed ({cause}). Check its licence and settings, or use --solver highs.")
        raise RunFailed(report.condition)

    def _options(self, clock: Clock, search: Search, given: Mapping[str, Any]) -> dict[str, Any]:
        options: dict[str, Any] = {}
        if self._model.integer.any() and self._dialect.gap:
            options[self._dialect.gap] = 0
        if clock.left < 1e6:
            options[self._dialect.time] = math.ceil(clock.left + 0.1)  # GLPK takes whole seconds, and CBC ends early
        if self.name == "cbc" and search.nodes is not None:
            options["maxNodes"] = search.nodes
        limits = options.keys() & given.keys() - {self._dialect.gap}
        return {**options, **given} | {name: min(options[name], given[name]) for name in limits}

    def _ask(self, model: linopy.Model, folder: Path, options: dict[str, Any]) -> Report:
        if self._dialect.run:
            model.to_file(folder / MODEL, progress=False)
            return self._dialect.run(folder, options)
        files: dict[str, Any] = {"problem_fn": folder / MODEL, "solution_fn": folder / SOLUTION, "log_fn": folder / LOG}
        try:
            _, condition = model.solve(self.name, progress=False, keep_files=True, **files, **options)
        except MemoryError:
            raise
        except Exception as error:  # each solver's package has its own classes
            return Report("error", error=f"{type(error).__name__}: {error}")
        if condition == "licensing_problems":
            return Report(condition, error="its licence does not allow this solve")
        return Report(condition, _by_label(model.variables, "solution"), _by_label(model.constraints, "dual"))

    def _optimum(self, values: Floats, duals: Floats) -> Solution:
        if not self._fits(values):
            raise RunFailed("its solution breaks the model")
        objective = float(self._model.cost @ values)
        if self._model.integer.any():
            return Solution(Status.OPTIMAL, objective, objective, values)
        check_duals(self._model, objective, duals)
        return Solution(Status.OPTIMAL, objective, objective, values, duals)

    def _fits(self, values: Floats) -> bool:
        """Check feasibility. Files round their numbers, so the tolerance grows with the terms of a row."""
        scale = np.max(abs(self._model.matrix) @ abs(values), initial=0)
        return is_feasible(self._model, values, 10 * TOLERANCE + 1e-7 * scale)


def _complaint(text: str) -> str:
    """Return the first line of a log that tells of an error. linopy hides some, such as those of CPLEX's licence."""
    lines = re.findall(r"^.*(?:\berror\b|out of memory|bad_alloc).*$", text, re.MULTILINE | re.IGNORECASE)
    return lines[0].strip() if lines else ""


def _by_label(items: Any, field: str) -> dict[int, float]:
    """Return one field of linopy's variables or constraints, such as the solution, by label."""
    held = [item.data for _, item in items.items() if field in item.data]
    pairs = (pair for data in held for pair in zip(data.labels.values.flat, data[field].values.flat, strict=True))
    return {int(label): float(value) for label, value in pairs}


def _number_or_text(value: Any) -> Any:
    if isinstance(value, bool):
        return "on" if value else "off"
    for kind in (int, float):
        with suppress(ValueError):
            return kind(str(value))
    return str(value)


@dataclass(frozen=True)
class GeneralBackend(Configurable):
    name: str
    dialect: Dialect

    @property
    def title(self) -> str:
        return self.name

    def version(self) -> str:
        """Return the version of linopy, which does not tell that of the solver."""
        with silence:  # linopy imports the solver's package, which may print a banner
            installed = self.name in linopy.available_solvers
        if not installed:
            raise NotInstalled(f"{self.name} is not installed. Install it with: {self.dialect.install}")
        return f"linopy {linopy.__version__}"

    def load(self, matrices: Matrices, *, seed: int = 0, threads: int = 1) -> Solver:
        """Load the `matrices`. The solver keeps its own defaults for `seed` and `threads`."""
        self.version()
        if matrices.integer.any() and self.dialect.gap is None:
            raise SolverError(f"{self.name} solves only linear programs. Use --solver highs.")
        return GeneralSolver(matrices, self)

    def _checked(self, option: str, value: Any) -> tuple[str, Any]:
        """Try the `option` with its `value` in a small solve, since there is no list of the solver's options."""
        value = _number_or_text(value)
        if re.search("tol|^(integer|primal|dual)T", option, re.IGNORECASE) and option != self.dialect.gap:
            raise self._refusal(option, "a tolerance could make a bound false. Leave it out")
        if option in (self.dialect.time, "maxNodes") and isinstance(value, str):
            raise self._refusal(option, f"{value!r} is not a number")
        try:
            text = self._try(2, {option: value})
        except SolverError as error:
            self._try(2, {})  # so that no option is blamed for a missing licence
            raise self._refusal(option, f"the solver does not know it, or not this value ({_cause(error)})") from None
        if complaint := re.search(f"^.*({REFUSALS}).*$", text, re.MULTILINE | re.IGNORECASE):
            raise self._refusal(option, f"the solver says {complaint[0].strip()!r}")
        return option, value

    def note(self) -> str:
        """Say what the licence allows, which only a solve shows. Raise SolverError if it allows nothing."""
        try:
            self._try(2, {})
        except SolverError as error:
            raise SolverError(f"installed, but it has no licence or cannot run: {_cause(error)}") from None
        slow = "slow: the model is rebuilt for each solve"
        try:
            self._try((self.dialect.size_limit or 1) + 1, {})
        except SolverError:
            return f"size-limited licence: at most {self.dialect.size_limit:,} variables; {slow}"
        return slow

    def _try(self, size: int, options: Mapping[str, Any]) -> str:
        """Solve a knapsack problem of some `size` with these `options`, and return the log."""
        ones = np.ones(size)
        integer = np.full(size, bool(self.dialect.gap))
        model = Matrices(-ones, 0 * ones, ones, integer, sparse.csr_array([ones]), np.array([-np.inf]), np.array([1.5]))
        solver = GeneralSolver(model, replace(self, options=options, log=None))
        solver.solve(Clock())
        return solver.log


def _cause(error: SolverError) -> str:
    """Return the solver's own words, which an `error` has in brackets."""
    return " ".join(str(error).partition("(")[2].rpartition(")")[0].split())


def backends() -> dict[str, Backend]:
    return {name: GeneralBackend(name, dialect) for name, dialect in DIALECTS.items()}
