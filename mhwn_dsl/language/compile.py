"""Run blocks on a scope and turn the linopy objects that they state into a Program."""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Generator, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from types import GeneratorType
from typing import Any

import linopy
import numpy as np
import xarray as xr
from linopy.constants import TERM_DIM
from linopy.constraints import AnonymousScalarConstraint, ConstraintBase
from linopy.expressions import BaseExpression
from scipy import sparse

from mhwn_dsl.clock import Clock
from mhwn_dsl.errors import BlockError, OutOfTime
from mhwn_dsl.language.big_m import Tightened, tighten
from mhwn_dsl.language.block import Block, Objective
from mhwn_dsl.language.cautions import declaring, log_once
from mhwn_dsl.language.labels import Dimensions
from mhwn_dsl.language.mistakes import not_a_constraint, pointing_at_line
from mhwn_dsl.language.scaling import require_fitting_units, scaled
from mhwn_dsl.language.scope import Scope
from mhwn_dsl.language.strict import strict_linopy
from mhwn_dsl.solver.program import TOLERANCE, Program
from mhwn_dsl.solver.protocol import Floats, Matrices

GRACE = 2.0  # seconds of processor time that building may always take, so that a short limit still gives a plan
MOST_TERMS = 500_000  # of a sum, once it is repeated along another dimension
SHORTEST = 8  # terms of a sum that is worth a variable


@dataclass
class Declaration:
    """What the blocks have stated so far."""

    scope: Scope
    clock: Clock
    block: str = ""
    kind: str = ""
    constraints: dict[str, xr.Dataset] = field(default_factory=dict)
    owners: dict[str, str] = field(default_factory=dict)
    terms: Counter[str] = field(default_factory=Counter)
    objective: tuple[str, Objective] | None = None
    aiming_blocks: list[str] = field(default_factory=list)
    began: float = field(default_factory=time.thread_time)
    # For each dimension that may be misnamed: the one that it resembles, and whether it came from pandas.
    suspects: dict[Hashable, tuple[Hashable, bool]] = field(default_factory=dict)

    @property
    def dimensions(self) -> Dimensions:
        """The labels of each dimension of the scope, and of the variables that are declared so far."""
        variables = (variable for _, variable in self.scope.model.variables.items())
        own = {dim: index for variable in variables for dim, index in variable.indexes.items()}
        return {**own, **self.scope._dimensions}

    def watch_time(self) -> None:
        if time.thread_time() - self.began >= GRACE and self.clock.whole.expired:
            raise OutOfTime(self.clock.interrupted)

    def constrain(self, part: str, constraint: Any) -> str:
        self.watch_time()
        if isinstance(constraint, AnonymousScalarConstraint):
            constraint = constraint.to_constraint()
        if not isinstance(constraint, ConstraintBase):
            raise not_a_constraint(constraint)
        self._require_ours(constraint)
        name = unique_name(f"{self.block}.{part}" if part else self.block, self.constraints)
        data = constraint.data
        if not np.isfinite(data["coeffs"].to_numpy()[data["vars"].to_numpy() >= 0]).all():
            raise BlockError("a coefficient is infinite or not a number. Check the data that multiplies the variables.")
        if "node" in data.dims and (end := {"tail", "head"} & set(data.dims)):
            raise BlockError(
                f"this pairs every {min(end)} with every node, as they are different dimensions. "
                "To sum links by their node, use `.leaving(x)` or `.entering(x)` instead of `groupby`."
            )
        self.constraints[name] = data
        self.owners[name] = self.block
        self.terms[self.block] += data["vars"].size
        return name

    def aim(self, objective: Objective) -> None:
        expression = objective.expression
        expression = expression.to_linexpr() if hasattr(expression, "to_linexpr") else expression
        if not isinstance(expression, linopy.LinearExpression):
            raise BlockError("the objective must be linear in the variables. Use `product` for a product of two.")
        if expression.coord_dims:
            raise BlockError(f"the objective has dimensions {expression.coord_dims}. Sum over them.")
        self._require_ours(expression)
        self.aiming_blocks.append(self.block)
        self.objective = self.block, replace(objective, expression=expression)

    def named_if_long(self, operand: Any, other: Any) -> Any:
        """Return an `operand`, or a new variable that equals it, if it is a long sum that the `other` would repeat."""
        if not (isinstance(operand, linopy.LinearExpression) and isinstance(other, linopy.Variable | BaseExpression)):
            return operand
        copies = math.prod(other.sizes[dim] for dim in other.coord_dims if dim not in operand.coord_dims)
        if operand.nterm < SHORTEST or copies < SHORTEST or operand.vars.size * copies <= MOST_TERMS:
            return operand
        if operand.const.isnull().any():  # a masked cell states no row
            return operand
        model = self.scope.model
        lower = np.append(columns_of(model).lower, 0)  # an absent term has label -1
        parts = lower[operand.vars.to_numpy()], operand.coeffs.fillna(0), operand.const
        least = 0 if all((each >= 0).all() for each in parts) else -np.inf
        prefix = f"_sum_in_{self.block}_"
        name = prefix + str(sum(each.startswith(prefix) for each in model.variables))
        total = self.scope.variable(name, [operand.indexes[dim] for dim in operand.coord_dims], lower=least)
        self.constrain(name, total == operand)
        return total.to_linexpr()

    def _require_ours(self, stated: Any) -> None:
        if stated.model is not self.scope.model:
            raise BlockError("this uses a variable kept from another run. Get variables from the block's argument.")


def unique_name(name: str, taken: Any) -> str:
    """Return the `name`, with a number after it if it is already `taken`."""
    names = (name if count == 1 else f"{name}_{count}" for count in range(1, len(taken) + 2))
    return next(candidate for candidate in names if candidate not in taken)


def compile_blocks(
    scope: Scope, blocks: Iterable[Block], options: Mapping[str, Any] | None = None, clock: Clock | None = None
) -> Program:
    """Run blocks, and compile what they state.

    Args:
        scope: What each is handed.
        blocks: In order.
        options: Each block gets those that it takes.
        clock: If its whole run is over and this has taken some seconds, it stops between two constraints.

    Raises:
        BlockError: If a block is wrongly written. It points at the line.
        NoPlanError: If time ran out.
    """
    declaration = Declaration(scope, clock or Clock())
    token = declaring.set(declaration)
    try:
        with strict_linopy():
            for block in blocks:
                _declare(declaration, block, options or {})
            program = _assemble(declaration)
        if program.objective_block is not None:
            require_fitting_units(program, scope._magnitude)
        big_m = tighten(program.matrices, lambda _: scope._bounds(program, options or {}))
        return scaled(_tightened(program, big_m, declaration.clock), big_m)
    finally:
        declaring.reset(token)


def _tightened(program: Program, big_m: Tightened, clock: Clock) -> Program:
    """Put the tightened rows into a program, and refuse or warn of a big-M that has swallowed its row's constant."""
    if not len(big_m.rows):
        return program
    for name in program.blocks_of(big_m.rows[big_m.error > big_m.size / 10]):
        raise BlockError(
            f"block {name}: its big-M is so large that the constant beside it is lost in rounding. "
            "Use a smaller M, or `implies`."
        )
    for name in program.blocks_of(big_m.rows[big_m.error > big_m.size * TOLERANCE]):
        message = "its big-M is so large that the constant beside it loses digits. Use a smaller M, or `implies`."
        log_once(f"block {name}: {message}", clock)
    lowered = program.matrices.matrix - big_m.matrices.matrix
    loose = program.blocks_of(big_m.rows[big_m.loose])
    return replace(program, matrices=big_m.matrices, lowered=lowered, loose_blocks=loose)


def _declare(declaration: Declaration, block: Block, options: Mapping[str, Any]) -> None:
    declaration.block = block.name
    declaration.kind = block.kind
    declaration.suspects.clear()
    arguments = {name: options[name] for name in block.parameters if name in options}
    with pointing_at_line(block, declaration.scope) as place:
        stated = block(declaration.scope, **arguments)
        for part, statement in statements(stated):
            place.line = stated.gi_frame.f_lineno if isinstance(stated, GeneratorType) and stated.gi_frame else None
            if not isinstance(statement, Objective):
                declaration.constrain(part, statement)
            elif block.kind == "slot":
                raise BlockError("a slot block cannot set the objective. Use a frame block.")
            else:
                declaration.aim(statement)


def statements(stated: Any, part: str = "") -> Iterator[tuple[str, Any]]:
    """Give each constraint and objective in what a block has `stated`, with its name. That is `part` by default."""
    if isinstance(stated, tuple) and len(stated) == 2 and isinstance(stated[0], str):
        yield from statements(stated[1], stated[0])
    elif isinstance(stated, dict):
        yield from statements([(str(name), each) for name, each in stated.items()])
    elif isinstance(stated, GeneratorType):
        for each in _yielded_and_returned(stated, part):
            yield from statements(each, part)
    elif isinstance(stated, list | tuple):
        for each in stated:
            yield from statements(each, part)
    elif stated is not None:
        yield part, stated


def _yielded_and_returned(generator: Generator[Any, None, Any], part: str) -> Iterator[Any]:
    """Yield what the generator yields, and then the constraints and objectives that it returns."""
    returned = yield from generator
    for name, stated in statements(returned, part):
        # Anything else is a result for a block that calls this one with `yield from`.
        if isinstance(stated, ConstraintBase | AnonymousScalarConstraint | Objective):
            yield name, stated


def _assemble(declaration: Declaration) -> Program:
    """Build the program from the constraints themselves, since `Model.matrices` would drop an impossible `0 >= 1`."""
    model = declaration.scope.model
    columns = columns_of(model)
    positions = {}
    parts = []
    count = 0
    for name, data in declaration.constraints.items():
        declaration.watch_time()
        positions[name], entries, lower, upper = _rows(data, list(declaration.scope.coords), count, len(columns.cost))
        parts.append((entries, lower, upper))
        count += len(lower)
    block, objective = declaration.objective or (None, None)
    cost, offset = _costs(objective, len(columns.cost))
    return Program(
        replace(columns.with_rows(*parts), cost=cost),
        variables={name: variable.labels for name, variable in model.variables.items()},
        constraints=positions,
        owners=declaration.owners,
        objective_block=block,
        unit=objective.sign if objective else 1,
        offset=offset,
        terms=declaration.terms,
        fairness=objective.fairness if objective else None,
        own_variables=declaration.scope._own_variables,
        aiming_blocks=tuple(declaration.aiming_blocks),
    )


def columns_of(model: linopy.Model) -> Matrices:
    """Return the variables of a `model`, without costs or rows. Scopes mask no variable, so labels are columns."""
    variables = [variable for _, variable in model.variables.items()]
    cost, lower, upper, integer = np.zeros((4, sum(variable.size for variable in variables)))
    for variable in variables:
        labels = variable.labels.to_numpy()
        lower[labels] = variable.lower.to_numpy()
        upper[labels] = variable.upper.to_numpy()
        integer[labels] = bool(variable.attrs["integer"])
    return Matrices(cost, lower, upper, integer > 0, sparse.csr_array((0, len(cost))), np.zeros(0), np.zeros(0))


def _rows(
    data: xr.Dataset, order: list[str], first: int, width: int
) -> tuple[xr.DataArray, sparse.csr_array, Floats, Floats]:
    grid = data["vars"].isel({TERM_DIM: slice(0, 1)}).sum(TERM_DIM).transpose(*order, ..., missing_dims="ignore")

    def spread(name: str, *extra: str) -> np.ndarray:
        sizes = {dim: data.sizes[dim] for dim in (*grid.dims, *extra)}
        return data[name].variable.set_dims(sizes).to_numpy()

    rhs = spread("rhs")
    sign = spread("sign")
    live = ~np.isnan(rhs)
    labels = spread("vars", TERM_DIM)[live]
    coefficients = spread("coeffs", TERM_DIM)[live]
    rows, terms = np.nonzero((labels >= 0) & (coefficients != 0))
    matrix = sparse.csr_array((coefficients[rows, terms], (rows, labels[rows, terms])), shape=(len(labels), width))
    matrix.eliminate_zeros()
    position = np.full(live.shape, -1)
    position[live] = first + np.arange(len(labels))
    lower = np.where(sign == "<=", -np.inf, rhs)
    upper = np.where(sign == ">=", np.inf, rhs)
    return grid.copy(data=position), matrix, lower[live], upper[live]


def _costs(objective: Objective | None, width: int) -> tuple[Floats, float]:
    if objective is None:
        return np.zeros(width), 0.0
    labels = objective.expression.vars.to_numpy()
    coefficients = objective.expression.coeffs.to_numpy()
    cost = np.bincount(labels[labels >= 0], coefficients[labels >= 0], minlength=width)
    return objective.sign * cost.astype(float), objective.sign * float(objective.expression.const)
