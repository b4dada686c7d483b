"""The results of a study as one labelled dataset, and as files."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from mhwn_dsl.io.exporters.spreadsheet import as_text, csv_text
from mhwn_dsl.network.values import to_plain
from mhwn_dsl.study.folder import Folder
from mhwn_dsl.study.grid import Grid, Point, spelled
from mhwn_dsl.study.runs import FIGURES, PENDING, WITH_RESULT, Outcome, StudyRun

RESULTS_FORMAT = "mhwn-results/1"
DIMENSIONS = ("scenario", "seed", "model", "solver")


def to_dataset(grid: Grid, runs: Sequence[StudyRun], outcomes: Mapping[str, Outcome]) -> xr.Dataset:
    """Arrange the `outcomes` of the `grid`'s `runs` as a dataset. Settings and options become further coordinates."""
    labels: dict[str, list[Any]] = {
        "scenario": [point.label for point in grid.scenarios],
        "seed": grid.seeds,
        "model": [point.label for point in grid.models],
        "solver": [point.label for point in grid.solvers],
    }
    shape = [len(labels[dimension]) for dimension in DIMENSIONS]
    rows = []
    for run in runs:
        outcome = outcomes.get(run.key, Outcome(PENDING))
        plan = Folder.plan_name(run) if outcome.status in WITH_RESULT else ""
        rows.append({**outcome.row(), "plan": plan, **dict.fromkeys(FIGURES), **outcome.figures})
    names = dict.fromkeys(name for row in rows for name in row)
    variables = {_legal(name): (DIMENSIONS, _array([row.get(name) for row in rows]).reshape(shape)) for name in names}
    settings = _coordinates("scenario", grid.scenarios, prefix="")
    options = _coordinates("model", grid.models, prefix="option_")
    options |= _coordinates("solver", grid.solvers, prefix="solver_")
    return xr.Dataset(variables, labels | settings | options, {"format": RESULTS_FORMAT})


def to_csv(results: xr.Dataset) -> str:
    """Return the `results` as CSV, with a row for each run."""
    columns = list(dict.fromkeys([*DIMENSIONS, *results.coords, *results.data_vars]))
    table = results.to_dataframe(dim_order=DIMENSIONS).reset_index()[columns]
    return csv_text([columns, *(map(_cell, row) for row in table.itertuples(index=False))])


def _cell(value: Any) -> Any:
    return as_text(value) if isinstance(value, str) else to_plain(value)


def _coordinates(dimension: str, points: Sequence[Point], prefix: str) -> dict[str, Any]:
    names = dict.fromkeys(name for point in points for name in point.settings)
    return {_legal(prefix + name): (dimension, _array([each.settings.get(name) for each in points])) for name in names}


def _legal(name: str) -> str:
    """Return a `name` in the characters that NetCDF allows."""
    return re.sub(r"[^\w.+-]", "_", name.encode("ascii", "backslashreplace").decode())


def _array(values: list[Any]) -> np.ndarray:
    """Return an array of numbers, with NaN for what is missing, or of text if any value is not a number."""
    if all(value is None or (isinstance(value, int | float) and not isinstance(value, bool)) for value in values):
        return np.array(values, dtype=float)
    return np.array(["" if value is None else spelled(value) for value in values], dtype=object)
