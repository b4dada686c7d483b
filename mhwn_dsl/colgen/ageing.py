"""Ageing finds the columns or rows of a master that have long been idle."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mhwn_dsl.solver.protocol import Ints


class Ages:
    """Counts the rounds for which each label has been idle. A label that is lasting or deleted has no age."""

    def __init__(self) -> None:
        self._idle = np.zeros(0)

    def add(self, labels: Ints, lasting: Sequence[bool]) -> None:
        """Start counting for new `labels`, which ascend, except for those that are `lasting`."""
        self._idle = np.pad(self._idle, (0, labels[-1] + 1 - len(self._idle)), constant_values=np.nan)
        self._idle[labels] = np.where(lasting, np.nan, 0)

    def count_round(self, used: Ints) -> None:
        """Make every label one round older, but reset the ages of the `used` ones."""
        self._idle += 1
        self._idle[used[used < len(self._idle)]] *= 0

    def retire(self, patience: int, spared: Sequence[Ints]) -> Ints:
        """Forget and return the labels that have been idle for more than `patience` rounds and are not `spared`."""
        old = np.setdiff1d(np.flatnonzero(self._idle > patience), np.concatenate([np.zeros(0, np.int64), *spared]))
        self._idle[old] = np.nan
        return old
