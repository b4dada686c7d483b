"""Scenarios, plans and the verifier. Nothing here imports a solver or a model."""

from mhwn_dsl.network.arrays import Antenna, Network
from mhwn_dsl.network.gateways import gateway_paths
from mhwn_dsl.network.generate import FAMILIES, generate
from mhwn_dsl.network.plan import Load, Plan, Slot, Transmission, energy_by_node
from mhwn_dsl.network.routes import fixed_trees, require_reachable
from mhwn_dsl.network.scenario import Scenario
from mhwn_dsl.network.verifier import Verdict, verify
from mhwn_dsl.network.verifier.attempts import Journey
from mhwn_dsl.network.verifier.playback import delays, journeys

__all__ = [
    "FAMILIES",
    "Antenna",
    "Journey",
    "Load",
    "Network",
    "Plan",
    "Scenario",
    "Slot",
    "Transmission",
    "Verdict",
    "delays",
    "energy_by_node",
    "fixed_trees",
    "gateway_paths",
    "generate",
    "journeys",
    "require_reachable",
    "verify",
]
