"""The shortest frame for point-to-point demands whose packets may take different paths."""

from mhwn_dsl import Formulation
from mhwn_models.problems.channels import with_channels
from mhwn_models.problems.multicast.blocks import frame_length
from mhwn_models.problems.unicast import methods
from mhwn_models.problems.unicast.blocks import FRAME_BLOCKS, MeshJob, baselines, capacity, flows
from mhwn_models.radio import COMPATIBLE_SET, VERIFIED
from mhwn_models.radio.one_listener import one_listener
from mhwn_models.schedules.order import in_sensible_order
from mhwn_models.schedules.strategies import strategies

_ON_ONE_CHANNEL = Formulation(
    name="unicast",
    doc="The shortest frame for point-to-point demands, each of which may split over several paths.",
    blocks=(*FRAME_BLOCKS, *COMPATIBLE_SET, one_listener),
    methods={
        "auto": methods.auto,
        "textbook": methods.textbook,
        "compact": methods.compact,
        "greedy-add": methods.greedy_add,
        "matching-remove": methods.matching_remove,
    },
    relaxations={"auto": methods.relaxation, "textbook": methods.textbook_relaxation},
    parts={"master": methods.master_model, "pricing": methods.pricing_model, "compact": methods.compact_model},
    verified=VERIFIED | {one_listener, baselines},
    rules=frozenset({flows, capacity}),
    objective=frame_length,
    shortens=True,
    finish=in_sensible_order,
    job_type=MeshJob,
    strategies=strategies,
)
unicast = with_channels(_ON_ONE_CHANNEL)
