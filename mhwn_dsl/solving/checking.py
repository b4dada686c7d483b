"""Hold known values against a program, whichever way they were found."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from mhwn_dsl.clock import Clock
from mhwn_dsl.colgen.reduction import reduce
from mhwn_dsl.language.big_m import tighten
from mhwn_dsl.solver.live import Engine, spread
from mhwn_dsl.solver.program import TOLERANCE, Program
from mhwn_dsl.solver.protocol import Bools, Floats, Status
from mhwn_dsl.solver.rays import unbounded

SECONDS = 10.0  # for the blocks' own variables; granted even after the time limit, or a plan could be lost


def complete(
    program: Program, engine: Engine, known: Mapping[str, ArrayLike], tolerance: float = TOLERANCE
) -> Floats | None:
    """Return the best point of a `program` that has the `known` values, or None if none meets every row.

    The `engine` solves for the other variables. The `tolerance` is that of `Program.broken`.
    """
    point, unknown = partial_point(program, known)
    if unknown.any():
        rest = reduce(program, {}, known)
        static = tighten(rest.static).matrices  # the known values bound what a big-M must lift
        found = engine.for_checks.solve(static, Clock(SECONDS))
        if found.status is Status.UNBOUNDED:
            raise unbounded(program, engine, static, partial(spread, positions=rest.columns, size=len(point)))
        if found.values is None:
            return None
        point = rest.constants.copy()
        point[rest.columns] = engine.polish(static, found.values).clip(static.lower, static.upper)
    return None if len(program.broken(point, tolerance)) else point


def partial_point(program: Program, known: Mapping[str, ArrayLike]) -> tuple[Floats, Bools]:
    """Return the `known` values, with 0 for the `program`'s other columns and for NaN, and which those are."""
    point = np.zeros(len(program.matrices.cost))
    unknown = np.ones(len(point), bool)
    for name in known.keys() & program.variables.keys():
        point[program.columns(name)] = known[name]
        unknown[program.columns(name)] = False
    unknown |= np.isnan(point)
    return np.nan_to_num(point), unknown


def why_broken(program: Program, known: Mapping[str, ArrayLike], tolerance: float = TOLERANCE) -> str:
    """Say why `complete` found no point for this `program`, these `known` values and this `tolerance`."""
    point, unknown = partial_point(program, known)
    rows = program.broken(point, tolerance)
    rows = rows[abs(program.matrices.matrix[rows]) @ unknown == 0]
    if lines := program.describe(rows, most=3):
        return f"it breaks {lines[0]}"
    return "no values of the blocks' own variables suit it"
