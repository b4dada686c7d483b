"""The shortest frame that carries multicast streams."""

from dataclasses import replace

from mhwn_dsl import Formulation
from mhwn_models.problems.channels import with_channels
from mhwn_models.problems.multicast import compact, methods, textbook
from mhwn_models.problems.multicast.blocks import (
    coverage,
    energy_budget,
    flow_trees,
    frame_length,
    given_trees,
    static_mcs,
)
from mhwn_models.problems.multicast.budgeted import from_least_energy
from mhwn_models.problems.multicast.candidates import strong_trees, weak_trees
from mhwn_models.problems.multicast.horizon import within_horizon
from mhwn_models.problems.multicast.job import MulticastJob
from mhwn_models.problems.multicast.preferences import with_preferences
from mhwn_models.problems.multicast.reliability import reliability
from mhwn_models.problems.multicast.strategies import strategies
from mhwn_models.radio import COMPATIBLE_SET, VERIFIED
from mhwn_models.schedules.order import in_sensible_order

_METHODS = {"auto": with_preferences(methods.solve), "textbook": textbook.solve, "compact": compact.solve}

on_one_channel = Formulation(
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
    methods={name: from_least_energy(within_horizon(method)) for name, method in _METHODS.items()},
    relaxations={"auto": methods.relaxation, "textbook": textbook.relaxation},
    parts={"master": methods.master_model, "pricing": methods.pricing_model, "compact": compact.model},
    verified=VERIFIED | {flow_trees, static_mcs, reliability},
    rules=frozenset({coverage, given_trees, strong_trees, weak_trees, energy_budget}),
    objective=frame_length,
    shortens=True,
    finish=in_sensible_order,
    job_type=MulticastJob,
    strategies=strategies,
)
multicast = with_channels(on_one_channel)


def _preset(doc: str, **options: str) -> Formulation:
    return replace(multicast.with_options(**options), doc=doc)


sfmp = _preset("The shortest frame on given trees (SFMP).", routing="fixed")
rfmp = _preset("The shortest frame with optimised routes (RFMP).", routing="optimize")
dmrfmp = _preset("RFMP where a node may change its MCS from slot to slot (DMRFMP).", mcs="dynamic")
smrfmp = _preset("RFMP where each node keeps one MCS (SMRFMP).", mcs="static")
rfmpe = _preset("RFMP within the energy that --energy-budget gives (RFMPE).", routing="optimize")
tfmp = _preset("The shortest frame over generated or candidate trees (TFMP).", routing="trees")
drfmp = _preset("RFMP to the best `reach` destinations of each stream (DRFMP).", routing="optimize")
dtfmp = _preset("TFMP to the best `reach` destinations of each stream (DTFMP).", routing="trees")
