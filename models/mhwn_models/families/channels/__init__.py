"""The shortest frame on several channels that holds the slots of a plan."""

from mhwn_dsl import Formulation
from mhwn_models.algorithms.channels.packing import PackPlan, strategies
from mhwn_models.families.channels.blocks import PACKING, frame_length
from mhwn_models.families.channels.frame import Packed
from mhwn_models.radio import COMPATIBLE_SET, VERIFIED
from mhwn_models.textbook.packing import descend, minimise, packing_model

channels = Formulation(
    name="channels",
    doc="The shortest multi-channel frame that holds the slots of a given plan.",
    blocks=(frame_length, *PACKING, *COMPATIBLE_SET),
    vocabulary=Packed(),
    verified=VERIFIED | set(PACKING),
    objective=frame_length,
    methods={"auto": PackPlan(), "textbook": PackPlan(descend), "compact": PackPlan(minimise)},
    parts=dict.fromkeys(["master", "compact"], packing_model),
    strategies=strategies,
)
