"""Products and conditions, made linear with constants computed from the variables' bounds."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import linopy
import numpy as np
import xarray as xr
from linopy.constants import TERM_DIM
from linopy.constraints import ConstraintBase

from mhwn_dsl.errors import BlockError
from mhwn_dsl.language.cautions import declaring
from mhwn_dsl.language.compile import columns_of, unique_name


def product(first: Any, second: Any, *, name: str = "product") -> linopy.Variable:
    """Return a variable equal to `first * second`, over the dimensions of both.

    Args:
        first: A factor. One of the two must be binary, as `x` or `1 - x` is.
        second: The other, a variable or expression with finite bounds.
        name: That of the new variable.

    Raises:
        BlockError: If neither is binary, or one is unbounded.
    """
    declaration = declaring.get(None)
    if declaration is None:
        raise BlockError("`product` works only inside a block.")
    switch = _linear(first)
    amount = _linear(second)
    if not _is_binary(switch):
        switch, amount = amount, switch
    if not _is_binary(switch):
        raise BlockError(f"neither {_names(amount)} nor {_names(switch)} is binary. `product` needs one binary factor.")
    low = _extreme(amount, -1, "product")
    high = _extreme(amount, 1, "product")
    grid = (switch + amount).const.reset_coords(drop=True)
    name = unique_name(name, declaration.scope.model.variables)
    result = declaration.scope.variable(
        name,
        [grid.get_index(dim) for dim in grid.dims],
        lower=low.clip(max=0).broadcast_like(grid),
        upper=high.clip(min=0).broadcast_like(grid),
        integer=_is_binary(amount),
    )
    declaration.constrain(f"{name}_off_below", result <= switch * high)
    if low.any():
        declaration.constrain(f"{name}_off_above", result >= switch * low)
    declaration.constrain(f"{name}_on_below", result <= amount - (1 - switch) * low)
    declaration.constrain(f"{name}_on_above", result >= amount - (1 - switch) * high)
    return result


def implies(condition: Any, constraint: Any) -> Any:
    """Enforce a constraint only under a condition, with the smallest big-M that the bounds allow.

    Args:
        condition: A binary, as `x` or `1 - x`, or a list of which all must be 1.
        constraint: Its variables must be bounded.

    Returns:
        What a block returns or yields.

    Raises:
        BlockError: If the condition is not binary, or a variable is unbounded.
    """
    if not isinstance(constraint, ConstraintBase):
        raise BlockError("the second argument of `implies` must be a constraint, such as `x <= 3`.")
    conditions = [_linear(each) for each in (condition if isinstance(condition, Sequence) else [condition])]
    for each in conditions:
        if not _is_binary(each):
            raise BlockError(f"the condition {_names(each)} of `implies` is not binary. Use `x` or `1 - x`.")
    met = sum(conditions[1:], conditions[0])
    signs = set(np.unique(constraint.sign))
    if len(signs) > 1:
        raise BlockError("`implies` takes constraints of one sense at a time. Split this one.")
    left = constraint.lhs
    right = constraint.rhs.reset_coords(drop=True)
    rows = []
    if ">=" not in signs:
        excess = (_extreme(left, 1, "implies") - right).clip(min=0).fillna(0)
        rows.append(left + met * excess <= right + len(conditions) * excess)
    if "<=" not in signs:
        excess = (_extreme(left, -1, "implies") - right).clip(max=0).fillna(0)
        rows.append(left + met * excess >= right + len(conditions) * excess)
    return rows[0] if len(rows) == 1 else rows


def _linear(factor: Any) -> linopy.LinearExpression:
    expression = factor.to_linexpr() if hasattr(factor, "to_linexpr") else factor
    if not isinstance(expression, linopy.LinearExpression):
        raise BlockError(f"a {type(factor).__name__} is not a variable or linear expression. Multiply data with `*`.")
    return expression


def _terms(expression: linopy.LinearExpression, direction: int) -> xr.DataArray:
    """Return the greatest (1) or least (-1) value of each term."""
    columns = columns_of(expression.model)
    lower, upper = (np.append(bound, 0.0) for bound in (columns.lower, columns.upper))  # an absent term has label -1
    labels, coefficients = xr.broadcast(expression.vars, expression.coeffs)
    label = labels.to_numpy()
    coefficient = coefficients.to_numpy()
    value = upper[label]
    falling = coefficient * direction < 0
    value[falling] = lower[label[falling]]
    with np.errstate(invalid="ignore"):
        value *= coefficient
    value[np.isnan(value)] = 0
    return coefficients.copy(data=value)


def _extreme(expression: linopy.LinearExpression, direction: int, user: str) -> xr.DataArray:
    terms = _terms(expression, direction)
    total = terms.sum(TERM_DIM, skipna=False)
    if np.isinf(total).any():
        name = _names(expression, np.isinf(terms))
        raise BlockError(
            f"`{user}` needs finite bounds, but {name} is unbounded. Declare it with `lower=` and `upper=`; for a "
            "built-in quantity, declare a bounded variable of your own, constrain the two to be equal, and use that."
        )
    return (total + expression.const.fillna(0)).reset_coords(drop=True)


def _is_binary(expression: linopy.LinearExpression) -> bool:
    """Return whether the expression is always 0 or 1: whole multiples of integer variables, within those bounds."""
    constant = expression.const.fillna(0)
    return bool(
        np.append(columns_of(expression.model).integer, True)[expression.vars.to_numpy()].all()
        and (expression.coeffs.fillna(0) % 1 == 0).all()
        and (constant % 1 == 0).all()
        and (_terms(expression, -1).sum(TERM_DIM) + constant >= 0).all()
        and (_terms(expression, 1).sum(TERM_DIM) + constant <= 1).all()
    )


def _names(expression: linopy.LinearExpression, where: Any = True) -> str:
    labels = expression.vars.where(where, -1)
    return " + ".join(repr(name) for name, v in expression.model.variables.items() if np.isin(v.labels, labels).any())
