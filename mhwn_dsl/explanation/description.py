"""Explain a formulation by running its blocks."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from mhwn_dsl.catalogue import find_model
from mhwn_dsl.errors import BlockError, InfeasibleError, InputError
from mhwn_dsl.explanation.formula import dims_of, index
from mhwn_dsl.explanation.layout import BlockNote, Constraint, Explanation
from mhwn_dsl.explanation.notation import indexed, word
from mhwn_dsl.explanation.tracing import Trace
from mhwn_dsl.language.block import Block
from mhwn_dsl.solver.program import Program
from mhwn_dsl.solving.algorithm import outline
from mhwn_dsl.solving.formulation import Formulation, Source
from mhwn_dsl.solving.recognition import recognised
from mhwn_dsl.solving.run import Method, Run
from mhwn_dsl.solving.solve import stages


def explain(
    formulation: Formulation | Block, scenario: Source | None = None, *, method: str | Method = "auto", **options: Any
) -> Explanation:
    """Show each block of a model with its formulas and dimensions, and say how it will be solved.

    Args:
        formulation: A model or a variant, or one block. That is shown in the first built-in model that can run it.
        scenario: A scenario, a plan or the path of either, which gives the blocks their sizes. Without one, the blocks
            run on a small network with several MCS and power levels.
        method: The algorithm whose steps are listed, as `solve` takes it.
        **options: The model's options.

    Returns:
        The explanation, to print or to set in Markdown or LaTeX.

    Raises:
        InputError: The scenario or an option is wrong.
        BlockError: A block fails on the given scenario.

    Example:
        >>> print(mhwn.explain(multicast, "example:campus", routing="fixed"))
    """
    if isinstance(formulation, Block):
        return _explain_block(formulation, scenario, options)
    run: Run = formulation.job(formulation.vocabulary.sample() if scenario is None else scenario, options)
    options = dict(run.problem.options)
    notes = {}
    symbols = {}
    aim = None
    failing = []
    scopes = (run.problem.frame_scope, run.problem.slot_scope)
    for fresh, of_kind in zip(scopes, (formulation.frame_blocks, formulation.slot_blocks), strict=True):
        scope = fresh()
        for block in of_kind:
            trace = Trace(block)
            try:
                program = run.problem.programs.compile(scope, [trace.block])
            except BlockError:
                if scenario is None:
                    notes[block] = BlockNote(block, [], [], "Its formula depends on the scenario; give one to see it.")
                    failing.append(block.name)
                    continue
                run.problem.programs.compile(fresh(), of_kind)  # untraced, for the exact line
                raise
            is_own = not formulation.rule_of(block)
            notes[block] = _note(block, trace, program, sized=scenario is not None, is_own=is_own)
            if program.objective_block and aim:
                notes[aim] = BlockNote(aim, [], notes[aim].constraints, f"Its objective gives way to {block.name}.")
            aim = block if program.objective_block else aim
            for name in sorted(trace.used & set(dir(type(scope)))):
                symbol = indexed(word(name), [index(dim) for dim in dims_of(getattr(scope, name))])
                symbols[symbol] = _meaning(getattr(type(scope), name))
    if failing:  # for want of a scenario
        run = run.beside(run.problem.changed(formulation.without_blocks(*failing)), run.clock)
    run = run.beside(recognised(run.problem), run.clock)
    strategies = formulation.strategies(run) if formulation.strategies else {}
    blocks = [_with_strategy(note, strategies) for note in notes.values()]
    steps = []
    if scenario is not None and run.problem.checked().objective_block and (formulation.methods or method != "auto"):
        with suppress(InfeasibleError):  # a stream that cannot be routed leaves nothing to choose
            searches = stages(run.problem, formulation.algorithm(method))
            steps = [step for search in searches for step in outline(search, run.problem)]
    slow = [note.block for note in blocks if note.strategy.startswith("Slow")]
    names = [block.name for block in sorted(slow, key=lambda block: bool(formulation.rule_of(block)))]
    return Explanation(formulation.name, formulation.doc, options, blocks, list(symbols.items()), steps, names)


def _explain_block(block: Block, scenario: Source | None, options: Mapping[str, Any]) -> Explanation:
    errors = []
    names = ["periodic"] if block.kind == "time" else ["multicast", "unicast", "fair", "delay"]
    for model in map(find_model, names):
        try:
            variant = model.with_blocks(block)
            variant.run(model.vocabulary.sample() if scenario is None else scenario, options).problem.checked()
        except InputError as error:
            errors.append(error)
        else:
            return explain(variant, scenario, **options).only(block.name)
    if scenario is None:
        return explain(find_model(names[0]).with_blocks(block), **options).only(block.name)
    raise errors[0]


def _with_strategy(note: BlockNote, strategies: Mapping[str, str]) -> BlockNote:
    in_force = note.constraints or not note.remark
    return replace(note, strategy=strategies.get(note.block.name, "")) if in_force else note


def _note(block: Block, trace: Trace, program: Program, sized: bool, is_own: bool) -> BlockNote:
    constraints = [
        Constraint(name, dims_of(rows), int((rows >= 0).sum()) if sized else None)
        for name, rows in program.constraints.items()
    ]
    idle = not constraints and program.objective_block is None
    remark = "It states no row here. Does it return one?" if is_own else "Not in force with these options."
    formulas = [*trace.formulas.values(), *(trace.definitions if is_own else ())]
    return BlockNote(block, formulas, constraints, remark * idle)


def _meaning(quantity: Any) -> str:
    """Return the first line of a quantity's docstring, without the dimensions."""
    line = (inspect.getdoc(quantity) or "").partition("\n")[0]
    text = line.partition("): ")[2] if line.startswith("(") else line
    return text[:1].upper() + text[1:]
