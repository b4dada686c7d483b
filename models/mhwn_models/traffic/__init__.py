"""The frame blocks that several models share, and the quantities that those blocks speak of."""

from mhwn_dsl import Formulation
from mhwn_models.radio import COMPATIBLE_SET, VERIFIED
from mhwn_models.traffic.candidates import strong_trees, weak_trees
from mhwn_models.traffic.reliability import reliability
from mhwn_models.traffic.tree_frame import OnTrees
from mhwn_models.traffic.trees import coverage, energy_budget, flow_trees, frame_length, given_trees, static_mcs

TREES = Formulation(
    name="multicast",
    doc="The shortest frame that carries every stream to its destinations.",
    blocks=(
        frame_length,
        coverage,
        given_trees,
        flow_trees,
        strong_trees,
        static_mcs,
        energy_budget,
        reliability,
        *COMPATIBLE_SET,
    ),
    methods={},
    verified=VERIFIED | {flow_trees, static_mcs, reliability},
    rules=frozenset({coverage, given_trees, strong_trees, weak_trees, energy_budget}),
    objective=frame_length,
    vocabulary=OnTrees(),
)
"""The shortest frame for streams on trees, on one channel. Other models are built on it, or reformulated to it."""
