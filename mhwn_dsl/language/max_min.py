"""Max-min fairness as an objective: make the smallest outcome as large as possible, then the next, and so on."""

from __future__ import annotations

from typing import Any

import numpy as np

from mhwn_dsl.errors import BlockError, InputError
from mhwn_dsl.language.block import Objective
from mhwn_dsl.language.cautions import declaring
from mhwn_dsl.language.compile import unique_name
from mhwn_dsl.solver.program import Fairness
from mhwn_dsl.solver.protocol import Floats

PRECISION = 1e-5  # to which a later entry is proven; errors grow from one to the next
SAME = 1e-4


def max_min(outcomes: Any, weights: Any = 1.0, *, levels: int | None = None) -> Objective:
    """State the objective of maximising `outcomes / weights`, sorted, lexicographically.

    The plan's objective and bound are those of the smallest.

    Args:
        outcomes: A variable or expression with at least one dimension.
        weights: A positive number for each.
        levels: If given, only this many distinct values are optimised.
    """
    declaration = declaring.get(None)
    if declaration is None or not getattr(outcomes, "coord_dims", None):
        raise BlockError("`max_min` works inside a block, on a variable or expression with at least one dimension.")
    if levels is not None and levels < 1:
        raise InputError(f"levels: {levels} is too few. Give 1 or more.")
    scope = declaration.scope
    grid = (outcomes + 0).const.transpose(*declaration.scope.coords, ..., missing_dims="ignore")
    unit = _unit(outcomes, weights)
    name = unique_name("outcome" if unit == 1 else "outcome_in_units", scope.model.variables)
    outcome = scope.variable(name, [grid.get_index(dim) for dim in grid.dims], lower=-np.inf)
    level = scope.variable(f"{name}_level", lower=-np.inf)
    declaration.constrain(name, unit * weights * outcome == outcomes)
    rows = declaration.constrain(f"{name}_level", level <= outcome)
    return Objective(unit * level, -1, Fairness(name, rows, levels))


def _unit(outcomes: Any, weights: Any) -> float:
    """Return a power of two in which the outcomes are of the order of 1, or else 1 if they are near enough to that."""
    sizes = abs((outcomes + 0).coeffs / weights).to_numpy()
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    exponent = round(np.log2(sizes.min())) if len(sizes) else 0
    return 2.0**exponent if abs(exponent) > 6 else 1.0


def distinct(ranked: Floats) -> int:
    """Count the different values in the ascending vector `ranked`."""
    return int((np.diff(ranked) > SAME * np.maximum(np.abs(ranked[1:]), 1e-2)).sum()) + bool(len(ranked))


def fairer(first: Floats, second: Floats) -> bool:
    """Return whether the ascending vector `first` beats `second` at the first place where they really differ."""
    differ = np.flatnonzero(~np.isclose(first, second, rtol=PRECISION, atol=PRECISION / 10))
    return bool(len(differ) and first[differ[0]] > second[differ[0]])
