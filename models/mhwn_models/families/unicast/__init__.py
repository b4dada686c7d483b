"""The shortest frame for point-to-point demands whose packets may take different paths."""

from mhwn_dsl import Formulation
from mhwn_models.algorithms.channels.joint import with_channels
from mhwn_models.families.unicast.blocks import baselines, capacity, flows
from mhwn_models.radio import COMPATIBLE_SET, VERIFIED
from mhwn_models.radio.one_listener import one_listener
from mhwn_models.textbook.configurations import GenerateConfigurations, by_greedy_add, by_matching_remove
from mhwn_models.textbook.methods import with_methods
from mhwn_models.traffic.link_frame import OnLinks
from mhwn_models.traffic.trees import frame_length

_MESH = Formulation(
    name="unicast",
    doc="The shortest frame for point-to-point demands, each of which may split over several paths.",
    blocks=(frame_length, flows, capacity, baselines, *COMPATIBLE_SET, one_listener),
    vocabulary=OnLinks(),
    verified=VERIFIED | {one_listener, baselines},
    rules=frozenset({flows, capacity}),
    objective=frame_length,
    methods={
        "greedy-add": GenerateConfigurations(by_greedy_add),
        "matching-remove": GenerateConfigurations(by_matching_remove),
    },
)
unicast = with_channels(with_methods(_MESH))
