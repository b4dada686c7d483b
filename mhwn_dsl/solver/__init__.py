"""The protocol that solvers follow, and the registry that finds them."""

from mhwn_dsl.solver.draft import Draft, from_lines
from mhwn_dsl.solver.live import Engine, LiveModel
from mhwn_dsl.solver.program import TOLERANCE, upper_limits
from mhwn_dsl.solver.propagation import implied_bounds
from mhwn_dsl.solver.protocol import Backend, Bools, Floats, Ints, Matrices, Search, Solution, Solver, Status
from mhwn_dsl.solver.registry import BackendInfo, find_backend, list_backends
from mhwn_dsl.solver.write import model_text

__all__ = [
    "TOLERANCE",
    "Backend",
    "BackendInfo",
    "Bools",
    "Draft",
    "Engine",
    "Floats",
    "Ints",
    "LiveModel",
    "Matrices",
    "Search",
    "Solution",
    "Solver",
    "Status",
    "find_backend",
    "from_lines",
    "implied_bounds",
    "list_backends",
    "model_text",
    "upper_limits",
]
