"""Guards against Python that runs in a block but means something else than it says.

linopy's settings and classes are process-wide, so they are changed only for the length of our calls.
"""

from __future__ import annotations

import inspect
import logging
import re
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, wraps
from typing import Any
from unittest.mock import patch

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from linopy.constraints import AnonymousScalarConstraint, ConstraintBase
from linopy.expressions import BaseExpression, ScalarLinearExpression
from linopy.variables import ScalarVariable

from mhwn_dsl.errors import BlockError
from mhwn_dsl.language.cautions import declaring, users_frame, warn_at_line
from mhwn_dsl.language.labels import Dimensions, Table, as_operand, dimension_meant, wrong_name

ARITHMETIC = [f"__{side}{name}__" for name in ("add", "sub", "mul", "truediv", "and", "or") for side in ("", "r")]
COMPARISONS = ["__le__", "__ge__", "__eq__", "__ne__", "__lt__", "__gt__"]
METHODS = ["__matmul__", "add", "sub", "mul", "div", "le", "ge", "eq", "dot", "where", "fillna"]
LINEAR = ["__add__", "__sub__", "__le__", "__ge__", "__eq__"]
MAY_BE_ABSENT = re.compile(r"\.get\(|getattr\(|(?<![.\w])sum\(")

_one_at_a_time = threading.RLock()
_guarding = threading.local()


@contextmanager
def strict_linopy() -> Iterator[None]:
    """Put the guards in place for the length of a `with` statement. Such statements may be nested."""
    if getattr(_guarding, "on", False):
        yield
        return
    with _one_at_a_time, linopy.options, ExitStack() as patches:
        for owner, name, value in _replacements():
            patches.enter_context(patch.object(owner, name, value, create=True))
        linopy.options["semantics"] = "v1"  # mismatched labels raise
        yield


def _replacements() -> Iterator[tuple[Any, str, Any]]:
    owner: type
    yield _guarding, "on", True
    yield logging.getLogger("linopy.expressions"), "disabled", True
    # Allow `x.sel(node="a") + x.sel(node="b")`: only the labels of dimensions carry meaning here.
    yield linopy.semantics, "conflicting_aux_coord", lambda *_, **__: None
    # Python would silently drop one half of a chained comparison.
    for owner in (ConstraintBase, AnonymousScalarConstraint):
        yield owner, "__bool__", _truth_of_constraint
    for owner in (linopy.Variable, BaseExpression, ScalarVariable, ScalarLinearExpression):
        yield owner, "__bool__", _truth_of_variable
    for owner in (linopy.Variable, linopy.LinearExpression, xr.DataArray, pd.Series, pd.DataFrame):
        guard = _with_array_in_order if issubclass(owner, Table) else _with_labels_checked
        for name in [*ARITHMETIC, *COMPARISONS, *METHODS]:
            if inspect.isfunction(method := getattr(owner, name, None)):
                yield owner, name, guard(method)
    for owner in (linopy.Variable, linopy.LinearExpression, xr.DataArray):
        for name in ("sel", "drop_sel", "sum", "rename"):
            if inspect.isfunction(method := getattr(owner, name, None)):
                yield owner, name, _with_names_explained(method)


def _truth_of_constraint(_: object) -> bool:
    raise BlockError(
        "a constraint was used as true or false, as in `0 <= x <= 1`, `a and b` or `if x >= 1`. "
        "Yield each constraint by itself, and use `implies` for a condition."
    )


def _truth_of_variable(variable: object) -> bool:
    if declaring.get(None) is None:
        return True
    if not _tests_presence(variable):
        raise BlockError(
            "a variable or expression was used as true or false, as in `if x`, `not x` or `x or y`. It has no value "
            "until the model is solved. Use `implies` for a condition, or `x is not None` to test that it exists."
        )
    warn_at_line("a variable or expression is always true, whatever its value. Write `x is not None` if you mean that.")
    return True


def _tests_presence(variable: object) -> bool:
    """Whether the user's code may only ask if an expression exists, as `if total` after `total = None` does."""
    frame = users_frame()
    with suppress(OSError, IndexError):  # typed at a prompt
        lines, first = inspect.getsourcelines(frame)
        if MAY_BE_ABSENT.search(lines[frame.f_lineno - max(first, 1)]):
            return True
        for name in (name for name, value in frame.f_locals.items() if value is variable):
            for value in re.findall(rf"\b{re.escape(name)}\b(?::[^=\n]+)? ?= ?(.+)", "".join(lines)):
                if MAY_BE_ABSENT.search(value) or re.search(r"\bNone\b|^(0|0\.0|False)\s*($|#)", value):
                    return True
    return False


@cache  # the guards are put in place at every compilation
def _with_labels_checked(method: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a method of variables, expressions or arrays whose first argument is the other operand."""

    @wraps(method)
    def guarded(self: Any, *arguments: Any, **keywords: Any) -> Any:
        declaration = declaring.get(None)
        if declaration is None or not arguments or not hasattr(arguments[0], "shape"):
            return method(self, *arguments, **keywords)
        other, *rest = arguments
        is_table = isinstance(other, Table)
        if is_table:
            other = as_operand(other, _dimensions(self), declaration.dimensions)
        if not isinstance(self, xr.DataArray):
            _refuse_text(other)
        if isinstance(other, xr.DataArray | linopy.Variable | BaseExpression):
            _check_new_dimensions(self, other, declaration, is_table)
        if declaration.kind == "frame" and method.__name__ in LINEAR:
            self, other = declaration.named_if_long(self, other), declaration.named_if_long(other, self)
        return method(self, other, *rest, **keywords)

    return guarded


@cache
def _with_names_explained(method: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a method that takes dimensions or their labels, so that its error names the one that is wrong."""

    @wraps(method)
    def guarded(self: Any, *arguments: Any, **keywords: Any) -> Any:
        try:
            return method(self, *arguments, **keywords)
        except (KeyError, ValueError) as error:
            first = arguments[0] if arguments else keywords.get("dim", {})
            asked = {**first, **keywords} if isinstance(first, Mapping) else dict.fromkeys(np.ravel(first).tolist())
            if declaring.get(None) and (mistake := wrong_name(_dimensions(self), asked, "sel" in method.__name__)):
                error.add_note(mistake)
            raise

    return guarded


@cache
def _with_array_in_order(method: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a method of pandas, which takes an array's entries by position. The result stays a table where it can."""

    @wraps(method)
    def guarded(self: Table, *arguments: Any, **keywords: Any) -> Any:
        declaration = declaring.get(None)
        if declaration and arguments and isinstance(other := arguments[0], xr.DataArray) and other.ndim:
            axes = [list(map(str, axis)) for axis in self.axes]
            if axes != [list(map(str, index)) for index in _dimensions(other).values()]:
                array = as_operand(self, _dimensions(other), declaration.dimensions)
                if hasattr(array, method.__name__):
                    return getattr(array, method.__name__)(*arguments, **keywords)
        return method(self, *arguments, **keywords)

    return guarded


def _dimensions(operand: Any) -> Dimensions:
    indexes = operand.indexes
    return {dim: indexes[dim] for dim in _dims(operand) if dim in indexes}


def _dims(operand: Any) -> tuple[Any, ...]:
    return operand.coord_dims if isinstance(operand, BaseExpression) else operand.dims


def _refuse_text(operand: Any) -> None:
    """Refuse an `operand` that is text. It is no number, and as a mask all of it would be true."""
    if isinstance(operand, xr.DataArray) and operand.dtype.kind == "U" and operand.size and (operand != "").all():
        name = repr(operand.name) if operand.name else "this data"
        raise BlockError(
            f"{name} is text, such as {operand.to_numpy().item(0)!r}, where a number or a flag is needed. "
            "Write numbers, or true and false, without quotes, or compare the text with `==`."
        )


def _check_new_dimensions(first: Any, second: Any, declaration: Any, is_table: bool) -> None:
    """Note a dimension that data brings under an unknown name, and speak up when it meets the one that it resembles."""
    for one, other in ((first, second), (second, first)):
        if isinstance(one, xr.DataArray) and not isinstance(other, xr.DataArray):
            for dim in set(one.dims).difference(_dims(other), declaration.dimensions):
                meant = dimension_meant(one.get_index(dim).rename(dim), declaration.scope.coords)
                if meant is not None and (meant not in one.dims or str(dim).lower().rstrip("s") == meant):
                    declaration.suspects.setdefault(dim, (meant, is_table))
    for dim, (meant, refused) in list(declaration.suspects.items()):
        if dim in _dims(first) and dim in _dims(second):
            if not isinstance(first, xr.DataArray) and not isinstance(second, xr.DataArray):
                del declaration.suspects[dim]  # variables were renamed to it on purpose
        elif {dim, meant} <= {*_dims(first), *_dims(second)}:
            del declaration.suspects[dim]
            message = (
                f"this pairs every {meant} with every entry of the dimension {dim!r}, which only your data has. "
                f"If that is meant to be {meant!r}, name it so, as with `.array(data, {meant!r})`."
            )
            if refused:
                raise BlockError(message)
            warn_at_line(message)
