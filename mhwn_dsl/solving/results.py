"""What solving returns, with the values and duals of blocks as labeled arrays."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from mhwn_dsl.colgen import linear_conflict
from mhwn_dsl.errors import InputError, NoPlanError
from mhwn_dsl.io.plan_wording import listed
from mhwn_dsl.language.specification import named
from mhwn_dsl.network import Plan
from mhwn_dsl.solver.program import Program
from mhwn_dsl.solver.protocol import Floats
from mhwn_dsl.solving.run import Run


class Arrays(dict[str, xr.DataArray]):
    """By name. A block with several constraints has them as `block.part`."""

    more: Callable[[], Mapping[str, xr.DataArray]] | None = None  # further arrays, which are dear to compute

    def __missing__(self, name: str) -> xr.DataArray:
        if self.more is not None:
            more = self.more
            self.more = None
            with suppress(InputError):  # too large to build
                self.update({**more(), **self})
            return self[name]
        raise KeyError(f"there is no {name!r} here; the names are {', '.join(self)}")


class Supplemented(Mapping[str, xr.DataArray]):
    """Some `arrays`, and `more` that are computed when a name is missing or when all are listed."""

    def __init__(self, arrays: Mapping[str, xr.DataArray], more: Callable[[], Mapping[str, xr.DataArray]]) -> None:
        self._arrays = arrays
        self._more = more

    @cached_property
    def _all(self) -> Arrays:
        with suppress(InputError):  # too large to build
            return Arrays({**self._more(), **self._arrays})
        return Arrays(self._arrays)

    def __getitem__(self, name: str) -> xr.DataArray:
        return self._arrays[name] if name in self._arrays else self._all[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._all)

    def __len__(self) -> int:
        return len(self._all)

    def __repr__(self) -> str:
        return repr(self._all)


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
    """Each variable, and each constraint's left-hand side once all its variables stand on the left."""
    return Arrays(program.by_constraint(program.left_sides(point)) | program.by_variable(point))


class SolvedPlan(Plan):
    """A plan that still knows its formulation. It saves, copies and pickles as a plain one."""

    _evaluate: Callable[[], Arrays]
    _relax: Callable[[], Relaxed]

    @classmethod
    def of(cls, plan: Plan, evaluate: Callable[[], Arrays], relax: Callable[[], Relaxed]) -> SolvedPlan:
        solved = cls(**_fields(plan))
        solved.__dict__.update(_evaluate=evaluate, _relax=relax)
        return solved

    @cached_property
    def values(self) -> Mapping[str, xr.DataArray]:
        """The quantities, the blocks' own variables and the left-hand sides of the frame blocks, in this plan."""
        values = self._evaluate()
        values.update({**self.decisions, **values})
        return values

    @cached_property
    def duals(self) -> Mapping[str, xr.DataArray]:
        """Those of the master that gives the bound. It is solved on first use, under the plan's time limit or 60 s."""
        return self._relax().duals

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Plan) and _fields(self) == _fields(other)

    def __reduce__(self) -> tuple[Any, ...]:
        return _plain, (_fields(self),)


def _fields(plan: Plan) -> dict[str, Any]:
    return {each.name: getattr(plan, each.name) for each in fields(plan)}


def _plain(values: dict[str, Any]) -> Plan:
    return Plan(**values)
