"""Match a block's data to dimensions by its labels, where pandas, xarray or linopy would go by position or name."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from difflib import get_close_matches
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from mhwn_dsl.errors import BlockError, nearest
from mhwn_dsl.language.cautions import warn_at_line
from mhwn_dsl.network.problems import first_few

Dimensions = Mapping[Hashable, pd.Index]
Table: TypeAlias = pd.Series | pd.DataFrame


def as_operand(table: Table, partner: Dimensions, known: Dimensions) -> xr.DataArray:
    """Return a pandas `table` as an array that fits the other operand.

    Args:
        table: One operand.
        partner: The dimensions of the other operand.
        known: Those of the scope and of its variables.
    """
    values, axes = _split(table, partner or known)
    names: list[Hashable] = []
    for axis in axes:
        free, spare = ({name: index for name, index in each.items() if name not in names} for each in (partner, known))
        name = axis.name
        if name is None:
            name = dimension_with(axis, free) or dimension_with(axis, spare) or next(iter(free), f"dim_{len(names)}")
        elif name not in partner and name not in known:
            name = dimension_with(axis, free) or name
        names.append(name)
    return _in_order(values, axes, names, {**known, **partner})


def over(values: Any, dimensions: Dimensions) -> xr.DataArray:
    """Return `values` as an array over exactly these `dimensions`. Labeled values are matched by their labels."""
    if isinstance(values, Mapping):
        values = pd.Series(values)
    axes: list[pd.Index] = []
    if isinstance(values, Table | xr.DataArray):
        values, axes = _split(values, dimensions)
    if len(axes) != len(dimensions):
        return xr.DataArray(values, coords=list(dimensions.values()))
    free = {name: index for name, index in dimensions.items() if name not in [axis.name for axis in axes]}
    names = []
    for axis in axes:
        names.append(axis.name if axis.name in dimensions else dimension_with(axis, free) or next(iter(free)))
        free.pop(names[-1], None)
    return _in_order(values, axes, names, dimensions).transpose(*dimensions)


def dimension_with(labels: pd.Index, dimensions: Dimensions) -> Hashable | None:
    """Return the one of the `dimensions` that these `labels` name best, or None if they name none."""
    given = set(_as_text(labels))
    named = {name: set(_as_text(index)) for name, index in dimensions.items() if _refer_to(labels, index)}
    return max(named, key=lambda name: len(given & named[name]) / len(given | named[name]), default=None)


def dimension_meant(labels: pd.Index, dimensions: Dimensions) -> Hashable | None:
    """Return the one of the `dimensions` for which the name of these `labels` may be a mistake."""
    alike = [str(name) for name, index in dimensions.items() if len(index) == len(labels)]
    nearest = get_close_matches(str(labels.name).lower(), alike, n=1, cutoff=0.8)
    return dimension_with(labels, dimensions) or next(iter(nearest), None)


def _in_order(values: np.ndarray, axes: list[pd.Index], names: list[Hashable], dimensions: Dimensions) -> xr.DataArray:
    """Name the axes of some values. Along each that is one of the dimensions, take the entries for its labels."""
    coords = []
    for number, (axis, name) in enumerate(zip(axes, names, strict=True)):
        if name in dimensions and not axis.equals(dimensions[name]):
            values = values.take(_positions(axis, dimensions[name]), number)
        coords.append(dimensions.get(name, axis).rename(name))
    return xr.DataArray(values, coords)


def _positions(labels: pd.Index, wanted: pd.Index) -> np.ndarray:
    """Find each wanted label. Labels that say nothing about the dimension leave the entries in their order."""
    dim = wanted.name
    given = _as_text(labels)
    if not _refer_to(labels, wanted):
        if len(labels) != len(wanted):
            raise BlockError(f"this has {len(labels)} entries for {len(wanted)} labels of {dim!r}. Index it by those.")
        is_shuffle = set(given) == set(_as_text(wanted)) and not given.equals(_as_text(wanted))
        if is_shuffle or not labels.equals(pd.RangeIndex(len(labels))):
            warn_at_line(
                f"this data is matched to {dim!r} by position, so its entry {given[0]!r} goes to {wanted[0]!r}. "
                f"Index it by the labels of {dim!r} as text, or pass `.to_numpy()` if that is what you mean."
            )
        return np.arange(len(labels))
    if given.has_duplicates:
        raise BlockError(f"this has the label {given[given.duplicated()][0]!r} twice. Give one entry for each {dim}.")
    positions = given.get_indexer(_as_text(wanted))
    if len(missing := wanted[positions < 0]):
        raise BlockError(
            f"this has no entry for {len(missing)} of the {len(wanted)} labels of {dim!r} (the first is "
            f"{missing[0]!r}). Add them, as with `.reindex(labels, fill_value=0)`."
        )
    return positions


def _refer_to(labels: pd.Index, dimension: pd.Index) -> bool:
    """Whether the labels are meant as those of a dimension. Numbers may agree by chance, so they must hold them all."""
    found = _as_text(dimension).isin(_as_text(labels))
    if not pd.api.types.is_numeric_dtype(labels):
        return bool(found.any())
    counts_rows = labels.name is None and labels.equals(pd.RangeIndex(len(labels)))
    return bool(found.any() and found.all() and not counts_rows)


def _split(data: Table | xr.DataArray, dimensions: Dimensions) -> tuple[np.ndarray, list[pd.Index]]:
    """Return the values and the axes of labeled data. Pairs of nodes become links, if those are a dimension."""
    if isinstance(data, xr.DataArray):
        return data.to_numpy(), [data.get_index(dim).rename(dim) for dim in data.dims]
    index = data.index
    if isinstance(data, pd.DataFrame) or index.nlevels == 1:
        return data.to_numpy(), [axis.to_flat_index() for axis in data.axes]
    links = pd.Index(["->".join(map(str, pair)) for pair in index], name="link")
    if "link" in dimensions and not set(index.names) & set(dimensions) and _refer_to(links, dimensions["link"]):
        return data.to_numpy(), [links]
    values, axes = _split(data.rename_axis(list(map(str, range(index.nlevels)))).to_xarray(), dimensions)
    return values, [axis.rename(name) for axis, name in zip(axes, index.names, strict=True)]


def _as_text(labels: pd.Index) -> pd.Index:
    """Return the `labels` as text, which ids are even where a table has read them as numbers."""
    return pd.Index([str(label) for label in labels], object)


def wrong_name(dimensions: Dimensions, asked: Mapping[Any, Any], has_labels: bool) -> str:
    """Name the first of those `asked` for that is none of the `dimensions` or, if it `has_labels`, of their labels."""
    for dim, labels in asked.items():
        if dim in ("drop", "method", "tolerance", "errors"):
            continue
        if dim not in dimensions:
            return f"there is no dimension {dim!r} here. {nearest_of(dim, dimensions)}"
        if has_labels and dim == "link" and isinstance(labels, tuple):
            return f"there is no link {labels!r}. The label of a link is text, such as {'->'.join(map(str, labels))!r}."
        is_plain = has_labels and not isinstance(labels, slice) and np.asarray(labels).dtype != bool
        for label in np.ravel(labels).tolist() if is_plain else ():
            if label not in dimensions[dim]:
                return f"there is no {dim} {label!r}. {nearest_of(label, dimensions[dim])}"
    return ""


def nearest_of(word: object, known: Iterable[Any]) -> str:
    """Suggest the one of some `known` names that is nearest to a `word`, or else list a few."""
    names = {str(name): name for name in known}
    if match := nearest(str(word), list(names)):
        return f"Did you mean {names[match]!r}?"
    return f"There are {first_few(names)}." if names else "It has none."
