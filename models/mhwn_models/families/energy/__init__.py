"""The least energy that carries multicast streams: the blocks of `traffic.TREES`, under another objective."""

from dataclasses import replace

from mhwn_models.textbook.methods import with_methods
from mhwn_models.traffic import TREES
from mhwn_models.traffic.trees import energy_budget, least_energy

energy = replace(
    with_methods(TREES).with_blocks(least_energy).without_blocks(energy_budget),
    name="energy",
    doc="The least energy that carries every stream, and among such plans a short frame.",
    objective=least_energy,
    rules=TREES.rules - {energy_budget},
)
ecmp = replace(energy.with_options(routing="optimize"), doc="The least energy with optimised routes (ECMP).")
