"""Cells for streams that each have a period and a deadline. Its blocks are those of `traffic.periodic`."""

from dataclasses import replace

from mhwn_models.algorithms.periodic.auto import PlaceCells, strategies
from mhwn_models.algorithms.periodic.mip import TimeIndexedMip, model
from mhwn_models.traffic.periodic import PERIODIC

periodic = replace(
    PERIODIC,
    methods={"auto": PlaceCells(), "compact": PlaceCells(TimeIndexedMip())},
    around=PlaceCells,
    parts=dict.fromkeys(["master", "compact"], model),
    strategies=strategies,
    restarts=True,
)
