"""An explanation set as plain text, Markdown or LaTeX."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from mhwn_dsl.explanation.formula import INDEX
from mhwn_dsl.explanation.notation import Maths, latex_text, markdown_text
from mhwn_dsl.language.block import Block
from mhwn_dsl.language.specification import named
from mhwn_dsl.solving.algorithm import Step

WIDTH = 110
INDICES = "Indices: " + ", ".join(f"{letter} {dim}" for dim, letter in INDEX.items()) + "."
PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath}
\setlength{\parindent}{0pt}
\begin{document}"""


@dataclass(frozen=True)
class Constraint:
    name: str
    dims: tuple[str, ...]
    rows: int | None  # None without a scenario

    def __str__(self) -> str:
        if not self.dims:
            return f"{self.name}: a single row"
        return f"{self.name}: over {', '.join(self.dims)}" + ("" if self.rows is None else f"; {self.rows:,} rows")


@dataclass(frozen=True)
class BlockNote:
    block: Block
    formulas: list[Maths]
    constraints: list[Constraint]
    remark: str = ""
    strategy: str = ""  # how it will be solved

    @property
    def credit(self) -> str:
        """The block's kind, and the published equation that it states, if any."""
        return f"{self.block.kind} block" + (f"; {self.block.equation}" if self.block.equation else "")

    @property
    def sizes(self) -> list[str]:
        """A line for each constraint, with its dimensions and its number of rows."""
        return [str(constraint) for constraint in self.constraints]


@dataclass(frozen=True)
class Explanation:
    """A formulation in words and as maths. Print it, or ask for `markdown()` or `latex()`.

    Attributes:
        name: The model's name.
        doc: Its description.
        options: The value of each of its options.
        blocks: For each block, its formulas, the dimensions and sizes of its constraints, and how it will be solved.
        steps: The algorithm that `solve` runs on this input, with one line for each step.
        symbols: Each quantity that the formulas use, with its meaning.
        slow: The names of the blocks that will be slow on a large network, with the user's own first.
    """

    name: str
    doc: str
    options: dict[str, Any]
    blocks: list[BlockNote]
    symbols: list[tuple[Maths, str]]
    steps: list[Step] = field(default_factory=list)
    slow: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        lines = [f"{self.name}: {self.doc}", *self._preface()]
        for note in self.blocks:
            body = [note.block.doc, note.remark, *(f"  {formula.text}" for formula in note.formulas), *note.sizes]
            body.append(textwrap.fill(note.strategy, WIDTH))
            lines += ["", f"{note.block.name}  ({note.credit})", textwrap.indent("\n".join(filter(None, body)), "  ")]
        if self.steps:
            lines += ["", "Algorithm", *(f"{'  ' * (depth + 1)}{name}: {doc}" for depth, name, doc in self.steps)]
        width = max((len(symbol.text) for symbol, _ in self.symbols), default=0)
        lines += ["", "Symbols", *(f"  {symbol.text:{width}}  {meaning}" for symbol, meaning in self.symbols)]
        return "\n".join([*lines, f"  {INDICES}"]) + "\n"

    def only(self, name: str) -> Explanation:
        """Return the part about the block of this `name`, with its symbols. Raises InputError if there is none."""
        note = named("block", name, {each.block.name: each for each in self.blocks})
        words = set(re.findall(r"\w+", " ".join(formula.text for formula in note.formulas)))
        return replace(
            self,
            options={option: value for option, value in self.options.items() if option in note.block.parameters},
            blocks=[note],
            symbols=[each for each in self.symbols if each[0].text.partition("[")[0] in words],
            steps=[],
            slow=[name] * (name in self.slow),
        )

    def markdown(self, level: int = 1) -> str:
        """Set the explanation in Markdown.

        Args:
            level: That of its title's heading.

        Returns:
            A page, with the formulas in `math` fences.
        """
        text = markdown_text
        title = "#" * level
        parts = [f"{title} {text(self.name)}", *map(text, [self.doc, *self._preface()])]
        for note in self.blocks:
            parts += [f"{title}# {text(note.block.name)}", text(f"{note.block.doc} ({note.credit})"), text(note.remark)]
            parts += [f"```math\n{formula.latex.replace('`', '')}\n```" for formula in note.formulas]
            parts += [
                "\n".join(f"- {text(size)}" for size in note.sizes),
                _with_code(note.strategy, text, "`{}`".format),
            ]
        if self.steps:
            steps = [f"{'  ' * depth}- `{name}`: {text(doc)}" for depth, name, doc in self.steps]
            parts += [f"{title}# Algorithm", "\n".join(steps)]
        rows = [f"| `{symbol.text}` | {text(meaning)} |" for symbol, meaning in self.symbols]
        parts += [f"{title}# Symbols", "\n".join(["| Symbol | Meaning |", "|---|---|", *rows]), INDICES]
        return "\n\n".join(filter(None, parts)) + "\n"

    def latex(self) -> str:
        """Set the explanation as a whole LaTeX document."""
        text = latex_text
        parts = [PREAMBLE, rf"\section*{{{text(self.name)}}}"]
        parts += map(text, [self.doc, *self._preface()])
        for note in self.blocks:
            parts += [
                rf"\subsection*{{{text(note.block.name)}}}",
                text(f"{note.block.doc} ({note.credit}) {note.remark}"),
            ]
            parts += [*(rf"\[ {formula.latex} \]" for formula in note.formulas), text("; ".join(note.sizes))]
            parts.append(_with_code(note.strategy, text, lambda code: rf"\texttt{{{latex_text(code)}}}"))
        if self.steps:
            parts.append(r"\subsection*{Algorithm}")
            parts += [rf"\hspace*{{{depth}em}}{text(f'{name}: {doc}')}" for depth, name, doc in self.steps]
        parts += [
            r"\subsection*{Symbols}",
            *(f"${symbol.latex}$: {text(meaning)}" for symbol, meaning in self.symbols),
        ]
        return "\n\n".join(filter(None, [*parts, INDICES, r"\end{document}"])) + "\n"

    def _repr_markdown_(self) -> str:
        return self.markdown(2)

    def _preface(self) -> Iterator[str]:
        chosen = [f"{name.replace('_', '-')} {value}" for name, value in self.options.items() if value is not None]
        yield f"Options: {', '.join(chosen) or 'none'}."
        if self.slow:
            advice = "The notes below say why, and give a form that is fast."
            yield f"Slow on a large network: {', '.join(self.slow)}. {advice}"


def _with_code(sentence: str, prose: Callable[[str], str], code: Callable[[str], str]) -> str:
    """Set a sentence that has code between backticks."""
    return "".join((code if place % 2 else prose)(part) for place, part in enumerate(sentence.split("`")))
