"""Optimal TDMA scheduling and routing for multi-hop wireless networks, as a modelling language."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mhwn_dsl.lazy import on_first_use

if TYPE_CHECKING:
    from mhwn_dsl.catalogue import find_model
    from mhwn_dsl.clock import Clock
    from mhwn_dsl.colgen import Progress
    from mhwn_dsl.compat.job import Job
    from mhwn_dsl.errors import BlockError, InfeasibleError, InputError, MhwnError, NoPlanError, SolverError
    from mhwn_dsl.estimates import estimate
    from mhwn_dsl.explanation import explain
    from mhwn_dsl.io import load, save
    from mhwn_dsl.io.diagnosis import check
    from mhwn_dsl.io.exporters import export
    from mhwn_dsl.io.importers import import_network
    from mhwn_dsl.language.block import Block, frame_block, maximize, minimize, slot_block
    from mhwn_dsl.language.compile import compile_blocks
    from mhwn_dsl.language.frame import Frame
    from mhwn_dsl.language.linearise import implies, product
    from mhwn_dsl.language.max_min import max_min
    from mhwn_dsl.language.repeat import repeat_program
    from mhwn_dsl.language.scope import Scope
    from mhwn_dsl.language.slot import Slot
    from mhwn_dsl.network import Plan, Scenario, generate
    from mhwn_dsl.precompile import warm_up
    from mhwn_dsl.report import figure, write_report
    from mhwn_dsl.simulation import simulate
    from mhwn_dsl.solver.program import Program
    from mhwn_dsl.solving.algorithm import Algorithm, Choice, OnFailure, Reformulating, Then, Within
    from mhwn_dsl.solving.formulation import Formulation
    from mhwn_dsl.solving.incumbent import Accepted
    from mhwn_dsl.solving.problem import Problem
    from mhwn_dsl.solving.reformulation import Kind, Reformulation
    from mhwn_dsl.solving.run import Method, Run
    from mhwn_dsl.solving.vocabulary import Vocabulary
    from mhwn_dsl.study.driver import sweep
    from mhwn_dsl.tradeoff import pareto
    from mhwn_dsl.verifier import verify

# Imported on first use: linopy takes seconds to load, and `mhwn --help` and `mhwn verify` do without it.
_HOMES = {
    "catalogue": ["find_model"],
    "clock": ["Clock"],
    "colgen": ["Progress"],
    "errors": ["BlockError", "InfeasibleError", "InputError", "MhwnError", "NoPlanError", "SolverError"],
    "estimates": ["estimate"],
    "explanation": ["explain"],
    "io": ["load", "save"],
    "io.diagnosis": ["check"],
    "io.exporters": ["export"],
    "io.importers": ["import_network"],
    "language.block": ["Block", "frame_block", "maximize", "minimize", "slot_block"],
    "language.compile": ["compile_blocks"],
    "solving.formulation": ["Formulation"],
    "language.frame": ["Frame"],
    "solving.incumbent": ["Accepted"],
    "compat.job": ["Job"],
    "language.linearise": ["implies", "product"],
    "language.max_min": ["max_min"],
    "solver.program": ["Program"],
    "language.repeat": ["repeat_program"],
    "language.scope": ["Scope"],
    "language.slot": ["Slot"],
    "network": ["Plan", "Scenario", "generate"],
    "precompile": ["warm_up"],
    "report": ["figure", "write_report"],
    "simulation": ["simulate"],
    "solving.algorithm": ["Algorithm", "Choice", "OnFailure", "Reformulating", "Then", "Within"],
    "solving.problem": ["Problem"],
    "solving.reformulation": ["Kind", "Reformulation"],
    "solving.run": ["Method", "Run"],
    "solving.vocabulary": ["Vocabulary"],
    "study.driver": ["sweep"],
    "tradeoff": ["pareto"],
    "verifier": ["verify"],
}

_RELEASED_ALIASES = ["Job"]

__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("mhwn-dsl")
    return on_first_use(__name__, _HOMES)(name)


def __dir__() -> list[str]:
    return __all__
