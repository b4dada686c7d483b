"""What the kernels for a range of power are given."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mhwn_dsl.solver import Bools, Floats, Ints


class Radio(NamedTuple):
    """An `Interference`, with each node's greatest power and the links."""

    gain: Floats
    noise: float
    threshold: Floats
    most: Floats
    rate: Floats
    head: Ints


class Items(NamedTuple):
    """Receptions, each with its sender's least power when alone and a bound on that sender's value.

    The other slot blocks are in `clash`, for each two items. If those do not say all, sets are held to the knapsacks.
    """

    reception: Ints
    node: Ints
    link: Ints
    mcs: Ints
    power: Floats
    potential: Floats
    clash: Bools
    pairwise: bool

    def only(self, kept: Bools) -> Items:
        """Return the items that are `kept`, in the same order."""
        by_item = self.reception, self.node, self.link, self.mcs, self.power, self.potential
        return Items._make([*(each[kept] for each in by_item), self.clash[np.ix_(kept, kept)], self.pairwise])

    def numbers(self, radio: Radio) -> Ints:
        """Return the number of the item for each link and MCS of a `radio`, or -1."""
        number = np.full((len(radio.head), len(radio.rate)), -1)
        number[self.link, self.mcs] = np.arange(len(self.link))
        return number
