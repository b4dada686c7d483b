"""A long sum that is repeated along another dimension gets a variable of its own, so that its terms stand once."""

from __future__ import annotations

import math
from typing import Any

import linopy
import numpy as np
from linopy.expressions import BaseExpression

MOST_TERMS = 500_000  # after repeating
SHORTEST = 8  # terms of a sum that is worth a variable


def named_if_long(operand: Any, other: Any, declaration: Any) -> Any:
    """Return an `operand`, or a new variable of the `declaration` that equals it, if the `other` would repeat it."""
    if not (isinstance(operand, linopy.LinearExpression) and isinstance(other, linopy.Variable | BaseExpression)):
        return operand
    dims = other.coord_dims if isinstance(other, BaseExpression) else other.dims
    copies = math.prod(other.sizes[dim] for dim in dims if dim not in operand.coord_dims)
    if operand.nterm < SHORTEST or copies < SHORTEST or operand.vars.size * copies <= MOST_TERMS:
        return operand
    if operand.const.isnull().any():  # a masked cell states no row
        return operand
    scope = declaration.scope
    variables = scope.model.variables
    lower = np.concatenate([*(variable.lower.to_numpy().ravel() for _, variable in variables.items()), [0]])
    parts = lower[operand.vars.to_numpy()], operand.coeffs.fillna(0), operand.const
    never_negative = all((each >= 0).all() for each in parts)
    prefix = f"_sum_in_{declaration.block}_"
    name = prefix + str(sum(each.startswith(prefix) for each in variables))
    total = scope.variable(
        name, [operand.indexes[dim] for dim in operand.coord_dims], lower=0 if never_negative else -np.inf
    )
    declaration.constrain(name, total == operand)
    return total.to_linexpr()
