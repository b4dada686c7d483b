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
    solo: Floats
    clash: Bools
    pairwise: bool

    def only(self, kept: Bools) -> Items:
        """Some of them, in the same order."""
        by_item = {name: getattr(self, name)[kept] for name in ("reception", "node", "link", "mcs", "power", "solo")}
        return self._replace(**by_item, clash=self.clash[np.ix_(kept, kept)])
