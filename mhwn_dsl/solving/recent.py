"""Recent programs of the product's own blocks. Declaring them takes most of the time of a small solve."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

from mhwn_dsl.language.block import Block
from mhwn_dsl.solver.program import Program

MOST_PAIRS = 20_000  # of a node and a link, in a network whose programs are kept


def compiled_once(problem: Any, blocks: Sequence[Block], setting: object, compile: Callable[[], Program]) -> Program:
    """Compile some blocks, unless a recent solve on an equal scenario has done so.

    Args:
        problem: The problem that they belong to.
        blocks: The blocks.
        setting: What else their rows depend on, besides the scenario and the blocks' options.
        compile: Compiles them.
    """
    network = problem.network
    is_plain = problem.given is None and _is_ours(type(problem)) and _is_ours(type(problem.formulation.vocabulary))
    is_pure = all(_is_ours(block.function) and not block.function.__closure__ for block in blocks)
    if not (is_plain and is_pure) or len(network.nodes) * len(network.tail) > MOST_PAIRS:
        return compile()
    programs = _programs_on(repr(problem.scenario.to_dict()), network.tail.tobytes(), network.head.tobytes())
    options = [problem.options.get(name) for block in blocks for name in block.parameters]
    key = setting, *blocks, *options
    if key not in programs:
        programs[key] = compile()
    return programs[key]


@lru_cache(maxsize=8)
def _programs_on(*network: object) -> dict[object, Program]:
    return {}


def _is_ours(code: Any) -> bool:
    """A user's code may read data that has changed since. So may a subclass of `Job`, through the adapter."""
    return str(code.__module__).startswith(("mhwn_dsl.language.", "mhwn_dsl.solving.", "mhwn_models."))
