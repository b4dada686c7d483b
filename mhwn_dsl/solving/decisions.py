"""Work out the values that a variant's own variables have in its plan."""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from mhwn_dsl.io.plan_wording import listed
from mhwn_dsl.network import Plan
from mhwn_dsl.network.decisions import stored
from mhwn_dsl.solver.program import Program
from mhwn_dsl.solver.protocol import Floats
from mhwn_dsl.solving.checking import complete, why_broken
from mhwn_dsl.solving.incumbent import Accepted
from mhwn_dsl.solving.run import Run
from mhwn_dsl.solving.totals import Copy, copies_of

MOST_CELLS = 5_000_000  # of one slot variable, over the whole frame


def decisions(run: Run, plan: Plan) -> dict[str, Any]:
    """Return each of the user's variables in the final `plan` of a `run`, in the form that a plan stores."""
    program = run.problem.checked()
    values = program.by_variable(run.tracker.best.point)
    arrays = {name: values[name].reset_coords(drop=True) for name in program.own_variables}
    if plan.slots and run.problem.foreign_slot_blocks and run.problem.declared_slot.over(()).program.own_variables:
        arrays = dict(_by_slot(run, plan)) | arrays
    return {name: stored(array) for name, array in arrays.items()}


def faults_of_decisions(run: Run, plan: Plan, accepted: Accepted) -> tuple[str, ...]:
    """Hold the frame's variables that a `plan` stores against the blocks of a `run`, which has `accepted` its slots."""
    program = run.problem.checked()
    claimed = {name: array for name, array in plan.decisions.items() if name in program.own_variables}
    if not claimed:
        return ()
    if wrong := [name for name, array in claimed.items() if array.shape != program.variables[name].shape]:
        return (f"the plan's {wrong[0]} has another shape than the model's variable",)
    known = run.problem.quantities(plan.schedule, accepted.uses) | claimed
    if run.problem.totals.determined:
        known |= run.problem.totals.in_frame(plan.slots, known)
    point = complete(program, run.problem.engine, known)
    if point is None or not program.within_bounds(point):
        return (f"with the plan's values of {listed(list(claimed))}, {why_broken(program, known)}",)
    return ()


def _by_slot(run: Run, plan: Plan) -> Iterator[tuple[str, xr.DataArray]]:
    """Yield each slot variable over the frame's slots, or over the entries of a cycle in shares, and its channels."""
    program, points = _points(run, plan)
    scale = plan.options.get("slots") if plan.kind == "fair" else 1  # None for a cycle in any shares
    lengths = [1 if scale is None else round(slot.length * scale) for slot in plan.slots]
    places = [(copy.entry, copy.transmissions[0].channel if copy.transmissions else 0) for copy, _ in points]
    weights: dict[tuple[int, int], float] = defaultdict(float)
    for place, (copy, _) in zip(places, points, strict=True):
        weights[place] += copy.weight
    starts = np.cumsum([0, *lengths])
    channels = plan.options.get("channels", 1)
    for name in program.own_variables:
        cells = program.variables[name].reset_coords(drop=True)
        if starts[-1] * channels * cells.size > MOST_CELLS:
            run.log(f"The slot variable {name} has too many values for the plan to hold.", logging.WARNING)
            continue
        values = np.zeros((starts[-1], channels, *cells.shape))
        filled = np.zeros((len(lengths), channels), np.int64)
        for place, (copy, point) in zip(places, points, strict=True):
            count = 1 if scale is None else round(copy.weight * lengths[copy.entry] / (weights[place] or 1))
            first = starts[copy.entry] + filled[place]
            values[first : first + count, place[1]] = point[cells.to_numpy()]
            filled[place] += count
        coords = {"slot": range(starts[-1]), "channel": range(channels), **cells.indexes}
        array = xr.DataArray(values, coords, ["slot", "channel", *cells.dims])
        if "link" in array.dims:  # the blocks of a large network are declared over the links in use
            array = array.reindex(link=run.problem.frame_scope().coords["link"], fill_value=0)
        yield name, array.isel(channel=0, drop=True) if channels == 1 else array


def _points(run: Run, plan: Plan) -> tuple[Program, list[tuple[Copy, Floats]]]:
    """Return the slot blocks, and their variables in each part of a `plan`."""
    problem = run.problem
    if not problem.totals.determined:
        quantities = problem.quantities(plan.slots, run.tracker.best.uses)
        return problem.totals.program, problem.totals.values(plan.slots, quantities)
    slot = problem.declared_slot
    copies = copies_of(plan.slots, plan.length)
    groups = dict.fromkeys(copy.transmissions for copy in copies)
    rows = slot.over(link for group in groups for link in slot.links_of(group))
    found = {group: slot.point(group, foreign_only=True) for group in groups}
    return rows.program, [(copy, point) for copy in copies if (point := found[copy.transmissions]) is not None]
