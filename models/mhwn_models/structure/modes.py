"""The choices that make up a slot. A mode is a way for a node to send, and a reception is a mode heard on one link."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mhwn_dsl import Program
from mhwn_dsl.network import Network
from mhwn_dsl.solver import Floats, Ints
from mhwn_models.arrays import entries_at
from mhwn_models.kernels.slots.compatible_set import ANY_STREAM, NO_STREAM


class Modes(NamedTuple):
    """The modes in order of node. The power is from `low` to `high` in mW, which differ only for a range."""

    node: Ints
    mcs: Ints
    low: Floats
    high: Floats
    stream: Ints


def power_limits(program: Program, network: Network) -> tuple[Floats, Floats]:
    """Return each node's least and greatest power, from the `program`'s rows on its `throttle` and `sending` alone."""
    matrices = program.matrices
    throttle = program.columns("throttle")
    counts = np.diff(matrices.matrix.indptr)
    rows = np.flatnonzero(counts <= 2)
    entries = matrices.matrix[rows][:, throttle].tocoo()
    row = rows[entries.row]
    switch = entries_at(matrices.matrix, row, program.columns("sending")[entries.col])
    own = counts[row] == 1 + (switch != 0)
    limits = (np.array([matrices.row_lower[row], matrices.row_upper[row]]) - switch) / entries.data
    low = np.zeros(len(throttle))
    high = np.ones(len(throttle))
    np.maximum.at(low, entries.col[own], limits.min(axis=0)[own])
    np.minimum.at(high, entries.col[own], limits.max(axis=0)[own])
    known = np.array([network.min_power, network.max_power, *network.peak_power])
    return _snapped(low * network.full_power, known), _snapped(high * network.full_power, known)


def _snapped(power: Floats, known: Floats) -> Floats:
    """Replace each power by a `known` one from which it differs only by rounding."""
    known = np.unique(known)
    nearest = known[np.abs(power[:, None] - known).argmin(axis=1)]
    return np.where(np.isclose(power, nearest, rtol=1e-12, atol=0), nearest, power)


def modes_at(network: Network, powers: Sequence[Sequence[tuple[float, float]]], by_stream: bool) -> Modes:
    """Return a mode for each MCS and range in each node's `powers`. With `by_stream`, each stream has its own too."""
    listed = [
        (node, mcs, low, high, stream)
        for node, own in enumerate(powers)
        for stream in ([NO_STREAM, *np.flatnonzero(network.may_send[:, node])] if by_stream else [ANY_STREAM])
        for low, high in own
        for mcs in range(len(network.mcs))
    ]
    node, mcs, low, high, stream = np.array(listed, float).reshape(-1, 5).T.copy()
    return Modes(node.astype(np.int64), mcs.astype(np.int64), low, high, stream.astype(np.int64))
