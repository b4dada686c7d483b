"""Ageing: which of a master's columns, or of its rows, have long been idle."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mhwn_dsl.solver.protocol import Ints


class Ages:
    """The rounds for which each label has been idle. One that is lasting or gone has no age."""

    def __init__(self) -> None:
        self._idle = np.zeros(0)

    def add(self, labels: Ints, lasting: Sequence[bool]) -> None:
        """New labels, in rising order."""
        self._idle = np.pad(self._idle, (0, labels[-1] + 1 - len(self._idle)), constant_values=np.nan)
        self._idle[labels] = np.where(lasting, np.nan, 0)

    def count_round(self, used: Ints) -> None:
        self._idle += 1
        self._idle[used[used < len(self._idle)]] *= 0

    def retire(self, patience: int, spared: Sequence[Ints]) -> Ints:
        """Forget the labels that have been idle for longer than that, and return them."""
        old = np.setdiff1d(np.flatnonzero(self._idle > patience), np.concatenate([np.zeros(0, np.int64), *spared]))
        self._idle[old] = np.nan
        return old
