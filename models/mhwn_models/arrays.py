"""Runs in flat arrays, which is how the kernels hold lists of lists."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from scipy import sparse

from mhwn_dsl.solver import Bools, Ints


def starts(owners: Ints, count: int) -> Ints:
    """Where the run of each owner starts in an ascending list, and where the last one ends."""
    return np.searchsorted(owners, np.arange(count + 1))


def owners(starts: Ints) -> Ints:
    """The inverse of `starts`."""
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))


def runs(starts: Ints, chosen: Ints) -> tuple[Ints, Ints]:
    """The runs of some owners, end to end: for each entry, its owner's place in `chosen` and its own position."""
    lengths = starts[chosen + 1] - starts[chosen]
    place = np.repeat(np.arange(len(chosen)), lengths)
    return place, np.arange(len(place)) + (starts[chosen] - (np.cumsum(lengths) - lengths))[place]


def incidence(rows: Ints, columns: Ints, shape: tuple[int, int]) -> sparse.csr_array:
    """A matrix with a 1 for each pair."""
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape)


def entries_at(matrix: sparse.csr_array, rows: Ints, columns: Ints) -> np.ndarray:
    """The entry for each pair."""
    return np.asarray(matrix[rows, columns]).ravel() if len(rows) else np.zeros(0)


def part_of(matrix: sparse.csr_array, kept: Bools) -> sparse.csr_array:
    """With only some of its entries."""
    ends = np.append(0, np.cumsum(kept))[matrix.indptr]
    return sparse.csr_array((matrix.data[kept], matrix.indices[kept], ends), matrix.shape)


def as_dicts(matrix: sparse.csr_array, labels: Ints) -> list[dict[int, float]]:
    """The entries of each row, by the label of their column."""
    keys = labels[matrix.indices].tolist()
    data = matrix.data.tolist()
    return [dict(zip(keys[start:end], data[start:end], strict=True)) for start, end in pairwise(matrix.indptr.tolist())]
