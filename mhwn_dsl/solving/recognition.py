"""Find the model's own rules among a user's blocks, by their rows.

A block that states the rows of a rule is solved and verified as that rule.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from mhwn_dsl.errors import BlockError, InputError
from mhwn_dsl.language.block import Block
from mhwn_dsl.language.fingerprint import common_variables, fingerprint
from mhwn_dsl.solver.program import Program
from mhwn_dsl.solving.problem import Problem

MOST_TERMS = 2_000_000  # of a rule that is compiled only to be compared


def recognised(problem: Problem) -> Problem:
    """Return a `problem` with the same rows, in which each block that restates a rule has given way to that rule."""
    network = problem.network
    found: dict[Block, Block] = {}
    if len(network.tail) * len(network.nodes) * len(network.mcs) <= MOST_TERMS:
        found |= _restated(problem, of_slot=True)
    if len(network.tail) * network.destination.sum() <= MOST_TERMS:
        found |= _restated(problem, of_slot=False)
    if found:
        with suppress(InputError):  # another block reads a variable of one that has given way
            other = _with(problem, [found.get(block, block) for block in problem.formulation.blocks])
            other.declared_slot.over(())
            other.checked()
            return recognised(other)  # a rule may shape the variables of those that are still unknown
    return problem


def _restated(problem: Problem, of_slot: bool) -> dict[Block, Block]:
    """Return the rule that each slot block restates, if any, or without `of_slot` each other block."""
    formulation = problem.formulation
    blocks = [block for block in formulation.blocks if (block.kind == "slot") == of_slot]
    unknown = [block for block in blocks if formulation.rule_of(block) is None]
    place = {block.name: number for number, block in enumerate(blocks)}
    missing = [rule for rule in formulation.missing_rules if (rule.kind == "slot") == of_slot]
    missing.sort(key=lambda rule: place.get(rule.name, len(place)))
    if not (unknown and missing):
        return {}
    known = [block for block in formulation.frame_blocks if formulation.rule_of(block)]
    try:
        ours = problem.slot() if of_slot else _stated(problem, known)
        other = _with(problem, [*known, *missing, *(() if of_slot else formulation.slot_blocks)])
        theirs = other.slot() if of_slot else other.programs.frame(without=known)
    except InputError:  # the solve will say so, if the fault is in the user's blocks
        return {}
    common = common_variables(ours, theirs)
    rules = {rule: fingerprint(theirs, rule.name, common) for rule in missing}
    found: dict[Block, Block] = {}
    for block in unknown:
        if (rows := fingerprint(ours, block.name, common)) is None:
            continue
        is_idle = not len(ours.rows([block.name])) and ours.objective_block != block.name
        for rule in rules:
            is_free = rule.name not in place and not is_idle
            if rules[rule] == rows and (rule.name == block.name or is_free) and rule not in found.values():
                found[block] = rule
    return found


def _stated(problem: Problem, known: Sequence[Block]) -> Program:
    """Compile the frame blocks that are not `known`. A vocabulary may refuse to check one that restates a rule."""
    try:
        return problem.formulation.vocabulary.checked(problem)
    except BlockError:
        return problem.programs.frame(without=known)


def _with(problem: Problem, blocks: Sequence[Block]) -> Problem:
    formulation = replace(problem.formulation, blocks=tuple(blocks))
    defaults = {name: parameter.default for name, parameter in formulation.parameters.items()}
    return problem.replaced(formulation=formulation, options={**defaults, **problem.options})
