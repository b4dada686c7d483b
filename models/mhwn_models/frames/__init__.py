"""The shortest frame that carries multicast streams."""

from dataclasses import replace

from mhwn_dsl import Formulation
from mhwn_models.frames import auto, compact, textbook
from mhwn_models.frames.blocks import coverage, flow_trees, frame_length, given_trees, static_mcs
from mhwn_models.slots.blocks import COMPATIBLE_SET
from mhwn_models.slots.sinr import FORMS

multicast = Formulation(
    name="multicast",
    doc="The shortest frame that carries every stream to its destinations.",
    blocks=(frame_length, coverage, given_trees, flow_trees, static_mcs, *COMPATIBLE_SET),
    methods={"auto": auto.solve, "textbook": textbook.solve, "compact": compact.solve},
    relaxations={"auto": auto.relaxation, "textbook": textbook.relaxation},
    parts={"master": auto.master_model, "pricing": auto.pricing_model, "compact": compact.model},
    verified=frozenset({flow_trees, *COMPATIBLE_SET, *FORMS}),
    objective=frame_length,
    shortens=True,
)


def _preset(doc: str, **options: str) -> Formulation:
    return replace(multicast.with_options(**options), doc=doc)


sfmp = _preset("The shortest frame on given trees (SFMP).", routing="fixed")
rfmp = _preset("The shortest frame with optimised routes (RFMP).", routing="optimize")
dmrfmp = _preset("RFMP where a node may change its MCS from slot to slot (DMRFMP).", mcs="dynamic")
smrfmp = _preset("RFMP where each node keeps one MCS (SMRFMP).", mcs="static")
