"""What a problem tells the driver: its columns, how to find good ones, and rows to add on demand."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from mhwn_dsl.clock import Clock
from mhwn_dsl.colgen.columns import Column, Pricer, Prices, Row
from mhwn_dsl.colgen.master import Master
from mhwn_dsl.solver.protocol import Floats

Separator = Callable[[Master, Floats], Sequence[Row]]
"""Given the values of the columns by label, returns valid rows that they violate."""

Accept = Callable[[Master, Floats], object]
"""Receives the values, by label, of each whole-number solution, and offers it to the tracker."""


class Family(ABC):
    """One kind of column. To get a bound before convergence, set `counted_by` or `most`.

    Attributes:
        counted_by: A scalar quantity to which every column supplies 1.
        most: The most that the family's variables can sum to.
        least: The least that they can sum to.
    """

    counted_by: str | None = None
    most: float = math.inf
    least: float = 0.0

    @property
    @abstractmethod
    def pricers(self) -> Sequence[Pricer]:
        """The pricers, from the cheapest to the exact one. Each runs only when those before it find nothing."""

    @abstractmethod
    def columns(self, master: Master, keys: Sequence[Any]) -> Iterable[Column]:
        """Build columns. Those that the master already has are skipped.

        Args:
            master: The master that they are for, to which this may add rows first.
            keys: What a pricer, or the caller of `Master.add`, proposed.
        """

    def name(self, key: Any) -> str:
        """What a column, or a row that the family added, is called in a saved model.

        Args:
            key: Its key.
        """
        return str(key)

    def listing(self, prices: Prices, allowance: float, clock: Clock) -> Sequence[Any] | None:
        """Enumerate columns by reduced cost.

        Args:
            prices: The dual values.
            allowance: The largest reduced cost to list.
            clock: When to give up.

        Returns:
            The key of every undominated column within the allowance, or None if they are too many.
        """
        return None
