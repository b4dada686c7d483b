"""The kernels of the first-order method."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mhwn_dsl.jit import kernel
from mhwn_dsl.solver.protocol import Bools, Floats

IDLE_EVERY = 8  # sweeps between looks at a column that is at its lower bound


class Columns(NamedTuple):
    """A sparse matrix by columns. Its indices are unsigned, which spares the kernels a test for negative ones."""

    first: NDArray[np.uint32]
    row: NDArray[np.uint32]
    amount: Floats


@kernel
def row_statistics(
    columns: Columns, sign: Floats, cost: Floats, lower: Floats, values: Floats
) -> tuple[Floats, Floats, Floats, Floats, Bools]:
    """For each row, times its sign: the largest coefficient, and that among the columns that have a cost; the positive
    and the negative part of its activity; and whether the activity can be negative."""
    unit = np.zeros(len(sign))
    costed_unit = np.zeros(len(sign))
    gain = np.zeros(len(sign))
    loss = np.zeros(len(sign))
    can_fall = np.zeros(len(sign), np.bool_)
    for column in range(len(values)):
        for entry in range(columns.first[column], columns.first[column + 1]):
            row = columns.row[entry]
            amount = sign[row] * columns.amount[entry]
            unit[row] = max(unit[row], abs(amount))
            if cost[column] != 0:
                costed_unit[row] = max(costed_unit[row], abs(amount))
            gain[row] += max(amount * values[column], 0.0)
            loss[row] -= min(amount * values[column], 0.0)
            can_fall[row] |= amount < 0 or lower[column] < 0
    return unit, costed_unit, gain, loss, can_fall


@kernel
def within_rows(columns: Columns, factor: Floats) -> Columns:
    """Return the matrix `columns` with each row times its `factor`, and without the rows whose factor is 0."""
    kept = Columns(np.zeros_like(columns.first), np.empty_like(columns.row), np.empty_like(columns.amount))
    count = 0
    for column in range(len(columns.first) - 1):
        for entry in range(columns.first[column], columns.first[column + 1]):
            if factor[columns.row[entry]] != 0:
                kept.row[count] = columns.row[entry]
                kept.amount[count] = columns.amount[entry] * factor[columns.row[entry]]
                count += 1
        kept.first[column + 1] = count
    return Columns(kept.first, kept.row[:count], kept.amount[:count])


@kernel
def borrowed_curvature(columns: Columns, cost: Floats, penalty: Floats, costed: Bools) -> Floats:
    """Return, for each row that is not `costed`, the mean curvature that its columns get from the costed rows."""
    mean = np.zeros(len(costed))
    count = np.zeros(len(costed))
    for column in range(len(cost)):
        if cost[column] != 0:
            continue
        entries = range(columns.first[column], columns.first[column + 1])
        curvature = 0.0
        uncosted = 0
        for entry in entries:
            curvature += costed[columns.row[entry]] * penalty[columns.row[entry]] * columns.amount[entry] ** 2
            uncosted += not costed[columns.row[entry]]
        for entry in entries:
            row = columns.row[entry]
            if not costed[row]:
                count[row] += 1
                mean[row] += (curvature / uncosted - mean[row]) / count[row]
    return mean


@partial(kernel, fastmath={"reassoc": True, "contract": True})
def descend(
    columns: Columns,
    cost: Floats,
    lower: Floats,
    upper: Floats,
    penalty: Floats,
    floor: Floats,
    values: Floats,
    dual: Floats,
    sweeps: int,
) -> None:
    """Move each column's value to its best given the others, and keep `dual` in step.

    That is each row's multiplier plus its penalty times its violation. It counts where it is above `floor`.
    The inner loops have no branches, which would be mispredicted half of the time.
    """
    first, row, amount = columns
    for sweep in range(sweeps):
        for column in range(len(values)):
            if values[column] == lower[column] and (sweep % IDLE_EVERY or lower[column] == upper[column]):
                continue
            entries = range(first[column], first[column + 1])
            slope = cost[column]
            curvature = 0.0
            steepest = 0.0
            for entry in entries:
                binds = dual[row[entry]] > floor[row[entry]]
                bend = penalty[row[entry]] * amount[entry] ** 2
                slope -= max(dual[row[entry]], floor[row[entry]]) * amount[entry]
                curvature += binds * bend
                steepest += bend
            step = -slope / (curvature if curvature > 0 else steepest + 1e-12)
            step = min(max(step, lower[column] - values[column]), upper[column] - values[column])
            if step == 0:
                continue
            # The step may make further rows bind, and must not overshoot once they do.
            curvature = 0.0
            for entry in entries:
                spring = penalty[row[entry]] * amount[entry]
                binds = dual[row[entry]] - min(spring * step, 0.0) > floor[row[entry]]
                curvature += binds * spring * amount[entry]
            if curvature > 0 and abs(slope) / curvature < abs(step):
                step = -slope / curvature
            values[column] += step
            for entry in entries:
                dual[row[entry]] -= penalty[row[entry]] * amount[entry] * step
