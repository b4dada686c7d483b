"""The time blocks of periodic traffic, and the quantities that they speak of."""

from mhwn_dsl import Formulation
from mhwn_models.radio import COMPATIBLE_SET, VERIFIED
from mhwn_models.traffic.periodic.blocks import RULES, objective
from mhwn_models.traffic.periodic.cell_blocks import CELLS
from mhwn_models.traffic.periodic.vocabulary import InTime

PERIODIC = Formulation(
    name="periodic",
    doc="Cells for streams with periods and deadlines: the least latency, the most streams or the fewest changes.",
    blocks=(objective, *RULES, *CELLS, *COMPATIBLE_SET),
    methods={},
    verified=VERIFIED | set(CELLS),
    rules=frozenset(RULES),
    objective=objective,
    vocabulary=InTime(),
)
"""The model without its methods. A frame that is put in order is reformulated to it."""
