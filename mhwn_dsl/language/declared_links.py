"""Links that a model declares, in place of those that the radio makes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mhwn_dsl.errors import BlockError, InputError
from mhwn_dsl.language.block import Block
from mhwn_dsl.language.mistakes import pointing_at_line
from mhwn_dsl.language.slot import Slot
from mhwn_dsl.network import Scenario


def with_declared_links(scenario: Scenario, declare: Callable[[Slot], Any]) -> Scenario:
    """Return the `scenario` with the links that `declare` marks when it is given a `Slot`."""
    scope = Slot(scenario)
    with pointing_at_line(Block("links", "slot", declare), scope):
        linked = declare(scope)
        if isinstance(linked, xr.DataArray | pd.DataFrame) and linked.ndim == 2:
            linked = scope.array(linked, "node", "other")
        if np.shape(linked) != scenario.network.gain.shape or np.asarray(linked).dtype != bool:
            raise BlockError("this must give true or false for each `node` and `other`, as `slot.distance <= 80` does.")
    declared = scenario.with_links(np.asarray(linked))
    network = declared.network
    for stream in scenario.streams:
        for tail, head in (link for _, tree in stream.given_trees() for link in tree):
            if (network.index[tail], network.index[head]) not in network.link:
                raise InputError(
                    f"A tree of stream {stream.id!r} uses {tail!r} -> {head!r}, which is not among the links that the "
                    "model declares. Route around it, or declare it."
                )
    return declared
