"""The shortest frame for point-to-point demands whose packets may take different paths."""

from mhwn_dsl import Formulation
from mhwn_models.bands import with_channels
from mhwn_models.frames.blocks import frame_length
from mhwn_models.latency.order import in_sensible_order
from mhwn_models.meshes import methods
from mhwn_models.meshes.blocks import FRAME_BLOCKS, MeshJob
from mhwn_models.slots.blocks import COMPATIBLE_SET
from mhwn_models.slots.links import one_listener
from mhwn_models.slots.sinr import FORMS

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
    verified=frozenset({one_listener, *COMPATIBLE_SET, *FORMS}),
    objective=frame_length,
    shortens=True,
    finish=in_sensible_order,
    job_type=MeshJob,
)
unicast = with_channels(_ON_ONE_CHANNEL)
