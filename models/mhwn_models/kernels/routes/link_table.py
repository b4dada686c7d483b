"""Sets of links by number, for arithmetic on many of them at once."""

from __future__ import annotations

from array import array
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from mhwn_dsl.solver import Ints
from mhwn_models.arrays import runs, starts
from mhwn_models.kernels.slots.compatible_set import Links


class LinkTable:
    """Numbers sets of links, on a network that has this number of `links`."""

    def __init__(self, links: int) -> None:
        self.width = links
        self._numbers: dict[Links, int] = {}
        self._first = array("q", [0])
        self._links = array("q")

    def number(self, links: Links) -> int:
        """Return the number of the set of these `links`, and give it one if it is new."""
        if (number := self._numbers.get(links)) is None:
            number = self._numbers[links] = len(self._numbers)
            self._links.extend(sorted(links))
            self._first.append(len(self._links))
        return number

    def matrix(self, numbers: Sequence[int] | Ints) -> sparse.csr_array:
        """Return a matrix with a row for each of these `numbers`, which is 1 at the links of that set."""
        place, entry = runs(np.frombuffer(self._first, np.int64), np.asarray(numbers, np.int64))
        links = np.frombuffer(self._links, np.int64)[entry]
        return sparse.csr_array((np.ones(len(links)), links, starts(place, len(numbers))), (len(numbers), self.width))
