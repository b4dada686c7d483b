"""What a block is handed: dimensions, and the variables declared over them."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from mhwn_dsl.errors import BlockError, did_you_mean
from mhwn_dsl.language.big_m import BIG
from mhwn_dsl.language.cautions import declaring
from mhwn_dsl.language.labels import Dimensions, Table, as_operand, over
from mhwn_dsl.language.strict import strict_linopy
from mhwn_dsl.solver.program import Program
from mhwn_dsl.solver.propagation import implied_bounds
from mhwn_dsl.solver.protocol import Floats


class Scope:
    """Named dimensions and variables. `Frame` and `Slot` are scopes; a plain one serves problems without a radio.

    Args:
        **dimensions: The labels of each.
    """

    _own_variables: tuple[str, ...] = ()  # those that the user's own code has declared

    def __init__(self, **dimensions: Iterable[Any]) -> None:
        self.model = linopy.Model()
        self.coords = {name: pd.Index(list(labels), name=name) for name, labels in dimensions.items()}

    def variable(
        self,
        name: str,
        dims: str | Sequence[str | pd.Index] = (),
        *,
        lower: Any = 0.0,
        upper: Any = np.inf,
        integer: bool = False,
        binary: bool = False,
    ) -> linopy.Variable:
        """Declare a variable. Later blocks find it as an attribute of the scope.

        Args:
            name: One that is not taken.
            dims: Its dimensions, each a name or a named pandas Index.
            lower: A number or a labeled array.
            upper: Likewise.
            integer: Whether it takes whole values.
            binary: Whether it is 0 or 1.
        """
        if name in self.model.variables:
            raise BlockError(f"the variable {name!r} is already declared. Rename it, or read it as `.{name}`.")
        if not sys._getframe(1).f_globals.get("__name__", "").startswith(("mhwn_dsl.", "mhwn_models.")):
            self._own_variables = (*self._own_variables, name)
        indexes = [self._index(dim) for dim in ([dims] if isinstance(dims, str) else dims)]
        own = {index.name: index for index in indexes}
        lower, upper = (as_operand(x, own, {}) if isinstance(x, Table) else x for x in (lower, upper))
        with strict_linopy():
            upper = np.minimum(upper, 1.0) if binary else upper
            whole = integer or binary
            variable = self.model.add_variables(lower, upper, coords=indexes or None, name=name, integer=whole)
        if (variable.lower.to_numpy() > variable.upper.to_numpy()).any():
            raise BlockError(f"the variable {name!r} has a lower bound above its upper bound. Check both.")
        return variable

    def require(self, name: str, constraint: Any) -> None:
        """State a `constraint` that belongs to the quantity `name`, on behalf of whichever block first asked for it."""
        declaring.get().constrain(name, constraint)

    def variables_like(self, program: Program, variable: str, name: str, along: pd.Index) -> linopy.Variable:
        """Copy another `program`'s `variable`, as `name`, for each label of `along`. See `repeat_program`."""
        cells = program.variables[variable]
        matrices = program.matrices
        lower = cells.copy(data=matrices.lower[cells]).clip(max=0)
        upper = cells.copy(data=matrices.upper[cells]).clip(min=0)
        dims = [along, *(cells.get_index(dim) for dim in cells.dims)]
        return self.variable(name, dims, lower=lower, upper=upper, integer=bool(matrices.integer[cells].any()))

    def array(self, values: Any, *dims: str) -> xr.DataArray:
        """Label `values` with `dims` of this scope. A Series, DataFrame, DataArray or dict is matched by its labels."""
        return over(values, {index.name: index for index in map(self._index, dims)})

    @property
    def _dimensions(self) -> Dimensions:
        """The dimensions that data may have."""
        return dict(self.coords.items())

    @property
    def _magnitude(self) -> float:
        """How large the quantities of this scope may be."""
        return 1.0

    def _bounds(self, program: Program, options: Mapping[str, Any]) -> tuple[Floats, Floats]:
        """Return bounds that every solution of a `program` on this scope meets, under the model's `options`."""
        # Small declared bounds stay, because pricing reads from them which variable switches a slot's row off.
        matrices = program.matrices
        lower, upper = implied_bounds(matrices)
        is_small = matrices.upper - matrices.lower <= BIG
        return np.where(is_small, matrices.lower, lower), np.where(is_small, matrices.upper, upper)

    def _index(self, dim: str | pd.Index) -> pd.Index:
        if isinstance(dim, pd.Index):
            return dim
        if dim not in self._dimensions:
            raise BlockError(f"there is no dimension {dim!r}. The dimensions are {', '.join(self.coords)}.")
        return self._dimensions[dim]

    def __getattr__(self, name: str) -> Any:
        model = self.__dict__.get("model")
        if model is not None and name in model.variables:
            return model.variables[name]
        known = sorted(word for word in {*dir(self), *(model.variables if model else ())} if word[0] != "_")
        hint = did_you_mean(name, known).lstrip() or f"It has {', '.join(known)}."
        kind = re.sub(".+(?=Frame$|Slot$|Time$)", "", type(self).__name__).lower()
        raise AttributeError(f"a {kind} has no {name!r}. {self._advice(name) or hint}")

    def _advice(self, name: str) -> str:
        """Say where a `name` belongs that this scope lacks, if that is known."""
        return ""
