"""Helpers for lists of lists, which the kernels hold in flat arrays. Each inner list is a run with an owner."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from itertools import chain, pairwise

import numpy as np
from scipy import sparse

from mhwn_dsl.solver import Bools, Floats, Ints


def starts(owners: Ints, count: int) -> Ints:
    """Return where the run of each of `count` owners starts in the ascending `owners`, and where the last ends."""
    return np.searchsorted(owners, np.arange(count + 1))


def owners(starts: Ints) -> Ints:
    """Return the owner of each entry, given the `starts` of the runs."""
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))


def as_runs(lists: Sequence[Collection[int]]) -> tuple[Ints, Ints]:
    """Put some `lists` end to end. Return the start of each and the end of the last, and then all the entries."""
    return np.cumsum([0, *map(len, lists)]), np.fromiter(chain.from_iterable(lists), np.int64)


def runs(starts: Ints, chosen: Ints) -> tuple[Ints, Ints]:
    """List the entries of the `chosen` runs. Return the place in `chosen` and the position by `starts` of each."""
    lengths = starts[chosen + 1] - starts[chosen]
    place = np.repeat(np.arange(len(chosen)), lengths)
    return place, np.arange(len(place)) + (starts[chosen] - (np.cumsum(lengths) - lengths))[place]


def incidence(rows: Ints, columns: Ints, shape: tuple[int, int]) -> sparse.csr_array:
    """Return a matrix of this `shape` with a 1 at each pair of `rows` and `columns`."""
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape)


def entries_at(matrix: sparse.csr_array, rows: Ints, columns: Ints) -> np.ndarray:
    """Return the entry of a `matrix` at each pair of `rows` and `columns`."""
    return np.asarray(matrix[rows, columns]).ravel() if len(rows) else np.zeros(0)


def part_of(matrix: sparse.csr_array, kept: Bools) -> sparse.csr_array:
    """Return a `matrix` with only those of its stored entries that are `kept`."""
    ends = np.append(0, np.cumsum(kept))[matrix.indptr]
    return sparse.csr_array((matrix.data[kept], matrix.indices[kept], ends), matrix.shape)


def as_dicts(matrix: sparse.csr_array, labels: Ints) -> list[dict[int, float]]:
    """Return the entries of each row of a `matrix`, keyed by the `labels` of their columns."""
    keys = labels[matrix.indices].tolist()
    data = matrix.data.tolist()
    return [dict(zip(keys[start:end], data[start:end], strict=True)) for start, end in pairwise(matrix.indptr.tolist())]


def scaled_rows(marks: Bools, factors: Floats) -> Floats:
    """Return each row of `marks` times its entry of `factors`. Only the marked cells are written, to save memory."""
    rows, columns = np.divmod(np.flatnonzero(marks), marks.shape[1])
    scaled = np.zeros(marks.shape)
    scaled[rows, columns] = factors[rows]
    return scaled
