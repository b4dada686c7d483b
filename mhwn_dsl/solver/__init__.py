"""The protocol that solvers follow, and the registry that finds them."""

from mhwn_dsl.solver.protocol import Backend, Matrices, Search, Solution, Solver, Status
from mhwn_dsl.solver.registry import BackendInfo, find_backend, list_backends

__all__ = [
    "Backend",
    "BackendInfo",
    "Matrices",
    "Search",
    "Solution",
    "Solver",
    "Status",
    "find_backend",
    "list_backends",
]
