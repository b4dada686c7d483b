"""Tell a built-in block from one that a user has put in its place."""

from __future__ import annotations

from mhwn_dsl import Block, Problem


def built_in(problem: Problem, name: str) -> Block | None:
    """Return the block of this `name`, if it is in force in the `problem` and is the one that the model came with."""
    formulation = problem.formulation
    declared = {*formulation.verified, *formulation.rules, formulation.objective}
    for block in formulation.blocks:
        if block.name == name and block in declared and block.function.__module__.startswith("mhwn_models."):
            return block
    return None
