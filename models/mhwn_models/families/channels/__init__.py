"""The shortest frame on several channels that holds the slots of a plan. Its blocks are in `traffic.packing`."""

from mhwn_dsl import Formulation
from mhwn_models.algorithms.channels.declared import descend, minimise
from mhwn_models.algorithms.channels.packing import PackPlan, packing_model, strategies
from mhwn_models.radio import COMPATIBLE_SET, VERIFIED
from mhwn_models.traffic.packing import PACKING, frame_length
from mhwn_models.traffic.packing_frame import Packed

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
