"""linopy's arithmetic in numpy, for operands whose labels already agree.

linopy aligns and copies its datasets many times in each operation, which takes milliseconds however small they are.
Each shortcut gives the expression that linopy would, with its dimensions in the order in which they appear. It returns
None wherever there is something to align, to mask or to complain of, and linopy's own method then runs.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import wraps
from typing import Any, NamedTuple
from unittest.mock import patch

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from linopy import Constraint, LinearExpression, Variable

from mhwn_dsl.solver.protocol import Ints

TERM = "_term"
TESTED_RELEASES = ("0.10.",)  # of linopy, since the shortcuts know the fields of its expressions


class _Grid(NamedTuple):
    """The dimensions of an operand, other than that of its terms, and its coordinates."""

    sizes: dict[Hashable, int]
    coords: Mapping[Hashable, xr.Variable]
    indexes: Mapping[Hashable, Any]

    def spread(self, values: xr.Variable) -> np.ndarray:
        """Over all the dimensions, in their order, with any terms last."""
        sizes = self.sizes | ({TERM: values.sizes[TERM]} if TERM in values.dims else {})
        return values.values if values.dims == tuple(sizes) else values.set_dims(sizes).values

    def dataset(self, **fields: np.ndarray) -> xr.Dataset:
        dims = (*self.sizes, TERM)
        variables = {name: xr.Variable(dims[: np.ndim(values)], values) for name, values in fields.items()}
        return xr.Dataset(variables, xr.Coordinates(self.coords, self.indexes))


class _Linear(NamedTuple):
    """An operand. A constant has no `coeffs` or `vars`."""

    grid: _Grid
    const: xr.Variable
    coeffs: Any = None
    vars: Any = None


@contextmanager
def shortcuts() -> Iterator[None]:
    """Put the shortcuts in front of linopy's methods."""
    with ExitStack() as patches:
        for owner, name, method in _METHODS if linopy.__version__.startswith(TESTED_RELEASES) else ():
            patches.enter_context(patch.object(owner, name, method))
        yield


def summed_by(operand: Any, dim: str, group: Ints, groups: pd.Index) -> LinearExpression | None:
    """Along `dim`, into the position in `groups` that each of its labels has. An empty group sums to 0."""
    own = _read(operand) if linopy.__version__.startswith(TESTED_RELEASES) else None
    if own is None or own.vars is None or dim not in own.grid.sizes or groups.name in own.grid.coords:
        return None
    order = np.argsort(group, kind="stable")
    rank = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    members = np.full((len(groups), rank.max() + 1), -1)
    members[group[order], rank] = order
    labels = xr.Coordinates({groups.name: groups})
    axis = list(own.grid.sizes).index(dim)
    sizes = dict((groups.name, len(groups)) if name == dim else (name, size) for name, size in own.grid.sizes.items())
    rest = _without(own.grid, dim)
    grid = _Grid(sizes, {**rest.coords, **labels.variables}, {**rest.indexes, **labels.xindexes})

    def gathered(values: xr.Variable, padding: float) -> np.ndarray:
        padded = np.insert(own.grid.spread(values), len(group), padding, axis=axis)
        return np.moveaxis(padded.take(members, axis), axis + 1, -1).reshape(*sizes.values(), -1)

    const = gathered(own.const, 0).sum(axis=-1)
    return _expression(operand.model, grid, gathered(own.coeffs, np.nan), gathered(own.vars, -1), const)


def _scaled(self: Any, coefficient: Any = 1, **_: Any) -> LinearExpression | None:
    own = _read(self)
    factor = _read(coefficient)
    if own is None or factor is None or factor.vars is not None or (grid := _joined(own.grid, factor.grid)) is None:
        return None
    times = grid.spread(factor.const)
    const = np.zeros(times.shape) if type(self) is Variable else grid.spread(own.const) * times
    return _expression(self.model, grid, grid.spread(own.coeffs) * times[..., None], grid.spread(own.vars), const)


def _negated(self: LinearExpression) -> LinearExpression | None:
    return _scaled(self, -1)


def _added(self: LinearExpression, other: Any) -> LinearExpression | None:
    found = _combined(self, other, 1)
    return found and _expression(self.model, *found)


def _compared(self: LinearExpression, sign: Any, rhs: Any, join: Any = None) -> Constraint | None:
    if join is not None or not isinstance(sign, str) or (found := _combined(self, rhs, -1)) is None:
        return None
    grid, coeffs, labels, const = found
    signs = np.full(const.shape, sign)
    data = grid.dataset(coeffs=coeffs, vars=labels, sign=signs, rhs=-const, scaling=np.ones(const.shape))
    return Constraint(data, self.model, skip_broadcast=True)


def _summed(self: LinearExpression, dim: Any = None, *more: Any, **options: Any) -> LinearExpression | None:
    own = _read(self)
    if more or options or own is None or not isinstance(dim, str) or dim not in own.grid.sizes:
        return None
    axis = list(own.grid.sizes).index(dim)
    grid = _without(own.grid, dim)
    coeffs, labels = (
        np.moveaxis(own.grid.spread(each), axis, -1).reshape(*grid.sizes.values(), -1)
        for each in (own.coeffs, own.vars)
    )
    return _expression(self.model, grid, coeffs, labels, own.grid.spread(own.const).sum(axis))


def _combined(self: LinearExpression, other: Any, sign: int) -> tuple[_Grid, Any, Any, Any] | None:
    """The parts of `self + sign * other`."""
    first = _read(self)
    second = _read(other)
    if first is None or second is None or (grid := _joined(first.grid, second.grid)) is None:
        return None
    coeffs = grid.spread(first.coeffs)
    labels = grid.spread(first.vars)
    if second.vars is not None:
        coeffs = np.concatenate([coeffs, sign * grid.spread(second.coeffs)], axis=-1)
        labels = np.concatenate([labels, grid.spread(second.vars)], axis=-1)
    return grid, coeffs, labels, grid.spread(first.const) + sign * grid.spread(second.const)


def _read(operand: Any) -> _Linear | None:
    """None unless it is a plain number, array, variable or expression, with nothing absent."""
    if isinstance(operand, int | float | np.integer | np.floating):
        found = _Linear(_Grid({}, {}, {}), xr.Variable((), float(operand)))
    elif type(operand) is xr.DataArray and operand.dtype.kind in "bif" and TERM not in operand.dims:
        found = _Linear(_grid(operand, operand.variable), xr.Variable(operand.dims, operand.values.astype(float)))
    elif type(operand) is Variable:
        cells = operand.data.variables["labels"]
        labels = xr.Variable((*cells.dims, TERM), cells.values[..., None])
        const = cells.copy(data=np.where(cells.values < 0, np.nan, 0.0))
        found = _Linear(_grid(operand.data, cells), const, labels.copy(data=np.ones(labels.shape)), labels)
    elif type(operand) is LinearExpression and operand._csr is None and operand.data.sizes[TERM]:
        fields = operand.data.variables
        found = _Linear(_grid(operand.data, fields["const"]), fields["const"], fields["coeffs"], fields["vars"])
    else:
        return None
    is_plain = found.grid.indexes.keys() == found.grid.sizes.keys() and found.const.size
    return found if is_plain and np.isfinite(found.const.values).all() else None


def _grid(labeled: xr.Dataset | xr.DataArray, cells: xr.Variable) -> _Grid:
    return _Grid(dict(cells.sizes), dict(labeled.coords.variables), dict(labeled.xindexes))


def _without(grid: _Grid, dim: str) -> _Grid:
    return _Grid(
        {name: size for name, size in grid.sizes.items() if name != dim},
        {name: coord for name, coord in grid.coords.items() if dim not in coord.dims},
        {name: index for name, index in grid.indexes.items() if name != dim},
    )


def _joined(first: _Grid, second: _Grid) -> _Grid | None:
    """None if the two differ in a coordinate that both have."""
    for name in first.coords.keys() & second.coords.keys():
        if name in first.indexes and name in second.indexes:
            if not first.indexes[name].equals(second.indexes[name]):
                return None
        elif not first.coords[name].equals(second.coords[name]):
            return None
    return _Grid(first.sizes | second.sizes, {**second.coords, **first.coords}, {**second.indexes, **first.indexes})


def _expression(model: linopy.Model, grid: _Grid, coeffs: Any, labels: Any, const: Any) -> LinearExpression:
    expression = LinearExpression.__new__(LinearExpression)
    expression._data = grid.dataset(coeffs=coeffs, vars=labels, const=const)
    expression._data.attrs["name"] = None
    expression._model = model
    expression._csr = None
    return expression


def _before(owner: type, name: str, shortcut: Callable[..., Any]) -> tuple[type, str, Callable[..., Any]]:
    original = getattr(owner, name)

    @wraps(original)
    def method(*arguments: Any, **keywords: Any) -> Any:
        found = shortcut(*arguments, **keywords) if linopy.options["semantics"] == "v1" else None
        return original(*arguments, **keywords) if found is None else found

    return owner, name, method


_METHODS = (
    _before(Variable, "to_linexpr", _scaled),
    _before(LinearExpression, "__mul__", _scaled),
    _before(LinearExpression, "__neg__", _negated),
    _before(LinearExpression, "__add__", _added),
    _before(LinearExpression, "to_constraint", _compared),
    _before(LinearExpression, "sum", _summed),
)
