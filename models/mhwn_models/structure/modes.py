"""The choices that make up a slot. A mode is a way for a node to send, and a reception is a mode heard on one link."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mhwn_dsl import Program
from mhwn_dsl.network import Network
from mhwn_dsl.solver import Floats, Ints
from mhwn_models.arrays import entries_at, runs, starts
from mhwn_models.kernels.slots.compatible_set import ANY_STREAM, NO_STREAM


class Modes(NamedTuple):
    """In order of node. Each has a power from `low` to `high` in mW, which are equal unless it stands for a range."""

    node: Ints
    mcs: Ints
    low: Floats
    high: Floats
    stream: Ints

    def where(self, kept: np.ndarray) -> Modes:
        return Modes(*(each[kept] for each in self))


def power_limits(program: Program, network: Network) -> tuple[Floats, Floats]:
    """Each node's least and greatest power while it sends, by the rows on just its own `throttle` and `sending`."""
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
    """A fraction of the full power does not always give back the very number that it came from."""
    known = np.unique(known)
    nearest = known[np.abs(power[:, None] - known).argmin(axis=1)]
    return np.where(np.isclose(power, nearest, rtol=1e-12, atol=0), nearest, power)


def modes_at(network: Network, powers: Sequence[Sequence[tuple[float, float]]], by_stream: bool) -> Modes:
    """Every MCS at each of these ranges of each node. With `by_stream`, also for each stream and for none."""
    listed = [
        (node, mcs, low, high, stream)
        for node, own in enumerate(powers)
        for stream in ([NO_STREAM, *np.flatnonzero(network.may_send[:, node])] if by_stream else [ANY_STREAM])
        for low, high in own
        for mcs in range(len(network.mcs))
    ]
    node, mcs, low, high, stream = np.array(listed, float).reshape(-1, 5).T.copy()
    return Modes(node.astype(np.int64), mcs.astype(np.int64), low, high, stream.astype(np.int64))


def receptions_of(modes: Modes, network: Network) -> tuple[Ints, Ints]:
    """The link and the mode of each, in order of link."""
    return runs(starts(modes.node, len(network.nodes)), network.tail)
