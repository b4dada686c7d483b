"""Cells for streams that each have a period and a deadline."""

from mhwn_dsl import Formulation
from mhwn_models.algorithms.periodic.auto import PlaceCells, strategies
from mhwn_models.algorithms.periodic.mip import TimeIndexedMip, model
from mhwn_models.families.periodic.blocks import RULES, objective
from mhwn_models.families.periodic.cell_blocks import CELLS
from mhwn_models.radio import COMPATIBLE_SET, VERIFIED
from mhwn_models.traffic.periodic import InTime

periodic = Formulation(
    name="periodic",
    doc="Cells for streams with periods and deadlines: the least latency, the most streams or the fewest changes.",
    blocks=(objective, *RULES, *CELLS, *COMPATIBLE_SET),
    methods={"auto": PlaceCells(), "compact": TimeIndexedMip()},
    parts=dict.fromkeys(["master", "compact"], model),
    verified=VERIFIED | set(CELLS),
    rules=frozenset(RULES),
    objective=objective,
    vocabulary=InTime(),
    strategies=strategies,
    restarts=True,
)
