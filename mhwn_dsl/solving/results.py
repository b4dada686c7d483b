"""What solving returns, with the values and duals of blocks as labeled arrays."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from mhwn_dsl.clock import Clock
from mhwn_dsl.colgen import linear_conflict
from mhwn_dsl.errors import InputError, NoPlanError
from mhwn_dsl.io.plan_wording import listed
from mhwn_dsl.language.block import frame_block
from mhwn_dsl.language.frame import Frame
from mhwn_dsl.language.specification import named
from mhwn_dsl.language.time import Time
from mhwn_dsl.network import Plan
from mhwn_dsl.solver.program import Program
from mhwn_dsl.solver.protocol import Floats
from mhwn_dsl.solving.checking import complete
from mhwn_dsl.solving.run import Run
from mhwn_dsl.solving.snapshot import Snapshot

LEAST_SECONDS_FOR_DUALS = 2.0
SECONDS_FOR_DUALS = 60.0  # after a solve without a time limit
ByName = Mapping[str, xr.DataArray]


class Arrays(Mapping[str, xr.DataArray]):
    """Labeled arrays by name. A block with several constraints has them as `block.part`.

    Args:
        arrays: Those that are known.
        more: Computes further ones, which is slow. It is called when a name is missing.
        lists_more: Whether it is also called when the names are listed.
    """

    def __init__(self, arrays: ByName, more: Callable[[], ByName] = dict, *, lists_more: bool = False) -> None:
        self._arrays = arrays
        self._more = more
        self._lists_more = lists_more

    def _known(self, with_more: bool) -> ByName:
        if with_more:
            with suppress(InputError):  # too large to build
                self._arrays = {**self._more(), **self._arrays}
            self._more = dict
        return self._arrays

    def __getitem__(self, name: str) -> xr.DataArray:
        if name not in self._known(name not in self._arrays):
            raise KeyError(f"there is no {name!r} here; the names are {', '.join(self)}")
        return self._arrays[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._known(self._lists_more))

    def __len__(self) -> int:
        return len(self._known(self._lists_more))

    def __repr__(self) -> str:
        return repr(dict(self))


@dataclass(frozen=True)
class Relaxed:
    """A linear relaxation. `value` is its optimum if `converged`; `bound` holds either way.

    A dual is the change in the objective for a unit rise of the constraint's right-hand side.
    """

    value: float
    bound: float
    converged: bool
    values: Mapping[str, xr.DataArray] = field(repr=False)
    duals: Mapping[str, xr.DataArray] = field(repr=False)


def relaxed_by(run: Run, method: str) -> Relaxed:
    """Solve the linear relaxation of a `run` with the `method` of that name."""
    formulation = run.problem.formulation
    if not formulation.relaxations:
        raise InputError(
            f"The model {formulation.name} has no duals: it places transmissions by search, with no linear "
            "relaxation. See `plan.values`, or ask the plan that its frame came from."
        )
    master, found = named("method", method, formulation.relaxations)(run)
    if found.infeasible:
        raise linear_conflict(master, found)
    if found.values is None or found.duals is None:
        limit = listed(sorted(run.problem.engine.limits)) or "the time limit"
        cause = "it was interrupted" if run.clock.interrupted else f"it stopped at {limit}. Raise that limit"
        raise NoPlanError(f"The relaxation had no solution yet when {cause}.")
    program = master.program
    by_name = program.by_constraint(program.unit * program.row_scale * master.declared_duals(found.duals))
    is_lifted = np.isinf(program.matrices.row_lower) & np.isinf(program.matrices.row_upper)  # columns meet these rows
    lifted = {name for name, rows in program.by_constraint(is_lifted).items() if (rows == 1).any()}
    duals = Arrays({name: each for name, each in by_name.items() if name not in lifted or method != "strongest"})
    values = values_at(program, master.point(found.values))
    return Relaxed(program.unit * found.value, program.unit * found.bound, found.converged, values, duals)


def values_at(program: Program, point: Floats) -> Arrays:
    """Return the variables of a `program` at a `point`, and each constraint's left-hand side with all its variables."""
    return Arrays(program.by_constraint(program.left_sides(point)) | program.by_variable(point))


@frame_block
def _quantities(frame: Any) -> Iterator[Any]:
    for name in frame.quantity_names if isinstance(frame, Frame | Time) else ():
        if name not in frame.model.variables:
            yield name, getattr(frame, name) >= 0


class LaterResults:
    """What is worked out only on demand about the final `plan` of a `run`, whose blocks a `snapshot` has kept."""

    def __init__(self, plan: Plan, run: Run, snapshot: Snapshot) -> None:
        self._plan = plan
        self._run = run
        self._snapshot = snapshot

    def values(self) -> Arrays:
        """Return the quantities, the blocks' own variables and the left-hand sides of the frame blocks."""
        return Arrays({**self._plan.decisions, **self._values(whole=False)}, lambda: self._values(whole=True))

    def relaxation(self) -> Relaxed:
        """Solve the relaxation that gives the bound. A block that has no row there gets the declared one's duals."""
        strongest = self._relaxed("strongest")

        def of_other_constraints() -> ByName:
            declared = self._snapshot.run(Clock()).problem.frame(whole=True).constraints
            return {} if declared.keys() <= strongest.duals.keys() else self._relaxed("auto").duals

        return replace(strongest, duals=Arrays(strongest.duals, of_other_constraints, lists_more=True))

    def _values(self, whole: bool) -> ByName:
        """Evaluate the frame blocks. Those that the verifier stands in for are compiled only for the `whole`."""
        problem = self._run.problem
        best = self._run.tracker.best
        known = problem.checked().by_variable(best.point) | problem.quantities(best.plan.schedule, best.uses)
        program = self._snapshot.run(Clock()).problem.frame(whole=whole, more=[_quantities])
        if (point := complete(program, problem.engine, known)) is None:
            return {}
        return {name.removeprefix("_quantities."): values for name, values in values_at(program, point).items()}

    def _relaxed(self, method: str) -> Relaxed:
        limit = self._run.clock.limit
        clock = Clock(max(limit, LEAST_SECONDS_FOR_DUALS) if math.isfinite(limit) else SECONDS_FOR_DUALS)
        with clock.catching_interrupts():
            run = self._snapshot.run(clock)
            found = relaxed_by(run, method if method in run.problem.formulation.relaxations else "auto")
        if not found.converged:
            run.log(
                "The relaxation was stopped before its optimum, so these duals are those of its last round. "
                "For the optimal ones, call the model's `relax` with more time.",
                logging.WARNING,
            )
        return found


class SolvedPlan(Plan):
    """A plan that still knows its formulation. It saves, copies and pickles as a plain one."""

    _evaluate: Callable[[], ByName]
    _relax: Callable[[], Relaxed]

    @classmethod
    def of(cls, plan: Plan, evaluate: Callable[[], ByName], relax: Callable[[], Relaxed]) -> SolvedPlan:
        """Return a `plan` that calls `evaluate` for its `values`, and `relax` for its `duals`."""
        solved = cls(**_fields(plan))
        solved.__dict__.update(_evaluate=evaluate, _relax=relax)
        return solved

    @cached_property
    def values(self) -> Mapping[str, xr.DataArray]:
        """The quantities, the blocks' own variables and the left-hand sides of the frame blocks, in this plan."""
        if "_evaluate" not in vars(self):  # a copy from `dataclasses.replace`
            return self.decisions
        return self._evaluate()

    @cached_property
    def duals(self) -> Mapping[str, xr.DataArray]:
        """The duals of the master that gives the bound. It is solved on first use, in the plan's time limit or 60 s."""
        return self._relax().duals

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Plan) and _fields(self) == _fields(other)

    def __reduce__(self) -> tuple[Any, ...]:
        return _plain, (_fields(self),)


def _fields(plan: Plan) -> dict[str, Any]:
    return {each.name: getattr(plan, each.name) for each in fields(plan)}


def _plain(values: dict[str, Any]) -> Plan:
    return Plan(**values)
