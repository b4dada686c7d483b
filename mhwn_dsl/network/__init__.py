"""Scenarios and plans, and the public names of the verifier. Nothing here imports a solver or a model."""

from typing import TYPE_CHECKING

import lazy_loader

from mhwn_dsl.network.arrays import Antenna, Network
from mhwn_dsl.network.cells import Cell, PeriodicSchedule, new_cells
from mhwn_dsl.network.gateways import gateway_paths
from mhwn_dsl.network.generate import FAMILIES, generate
from mhwn_dsl.network.plan import Plan, energy_by_node
from mhwn_dsl.network.routes import fixed_trees, require_reachable
from mhwn_dsl.network.scenario import Scenario
from mhwn_dsl.network.slots import Load, Slot, Transmission
from mhwn_dsl.network.timing import MOST_CELLS

if TYPE_CHECKING:
    from mhwn_dsl.verifier import Journey, Verdict, delays, journeys, latencies, verify

# The verifier imports this package, so its names are imported on first use.
_LAZY = {"verifier": ["Journey", "Verdict", "delays", "journeys", "latencies", "verify"]}
__getattr__, _, _ = lazy_loader.attach("mhwn_dsl", (), _LAZY)

__all__ = [
    "FAMILIES",
    "MOST_CELLS",
    "Antenna",
    "Cell",
    "Journey",
    "Load",
    "Network",
    "PeriodicSchedule",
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
    "latencies",
    "new_cells",
    "require_reachable",
    "verify",
]
