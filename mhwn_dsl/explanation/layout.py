"""An explanation set as plain text, Markdown or LaTeX."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Iterator

from mhwn_dsl.explanation.formula import INDEX
from mhwn_dsl.explanation.notation import latex_text, markdown_text
from mhwn_dsl.explanation.notes import BlockNote, Notes

WIDTH = 110
INDICES = "Indices: " + ", ".join(f"{letter} {dim}" for dim, letter in INDEX.items()) + "."
PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath}
\setlength{\parindent}{0pt}
\begin{document}"""


def as_text(explanation: Notes) -> str:
    lines = [f"{explanation.name}: {explanation.doc}", _options(explanation)]
    for note in explanation.blocks:
        body = [note.block.doc, note.remark, *(f"  {formula.text}" for formula in note.formulas), *_sizes(note)]
        body.append(textwrap.fill(note.strategy, WIDTH))
        lines += ["", f"{note.block.name}  ({_credit(note)})", textwrap.indent("\n".join(filter(None, body)), "  ")]
    if explanation.steps:
        lines += ["", "Algorithm", *(f"{'  ' * (depth + 1)}{name}: {doc}" for depth, name, doc in explanation.steps)]
    width = max((len(symbol.text) for symbol, _ in explanation.symbols), default=0)
    lines += ["", "Symbols", *(f"  {symbol.text:{width}}  {meaning}" for symbol, meaning in explanation.symbols)]
    return "\n".join([*lines, f"  {INDICES}"]) + "\n"


def as_markdown(explanation: Notes, level: int) -> str:
    text = markdown_text
    title = "#" * level
    parts = [f"{title} {text(explanation.name)}", text(explanation.doc), text(_options(explanation))]
    for note in explanation.blocks:
        parts += [f"{title}# {text(note.block.name)}", text(f"{note.block.doc} ({_credit(note)})"), text(note.remark)]
        parts += [f"```math\n{formula.latex.replace('`', '')}\n```" for formula in note.formulas]
        parts += ["\n".join(f"- {text(size)}" for size in _sizes(note)), _with_code(note.strategy, text, "`{}`".format)]
    if explanation.steps:
        steps = [f"{'  ' * depth}- `{name}`: {text(doc)}" for depth, name, doc in explanation.steps]
        parts += [f"{title}# Algorithm", "\n".join(steps)]
    rows = [f"| `{symbol.text}` | {text(meaning)} |" for symbol, meaning in explanation.symbols]
    parts += [f"{title}# Symbols", "\n".join(["| Symbol | Meaning |", "|---|---|", *rows]), INDICES]
    return "\n\n".join(filter(None, parts)) + "\n"


def as_latex(explanation: Notes) -> str:
    text = latex_text
    parts = [PREAMBLE, rf"\section*{{{text(explanation.name)}}}", text(explanation.doc), text(_options(explanation))]
    for note in explanation.blocks:
        parts += [
            rf"\subsection*{{{text(note.block.name)}}}",
            text(f"{note.block.doc} ({_credit(note)}) {note.remark}"),
        ]
        parts += [*(rf"\[ {formula.latex} \]" for formula in note.formulas), text("; ".join(_sizes(note)))]
        parts.append(_with_code(note.strategy, text, lambda code: rf"\texttt{{{latex_text(code)}}}"))
    if explanation.steps:
        parts.append(r"\subsection*{Algorithm}")
        parts += [rf"\hspace*{{{depth}em}}{text(f'{name}: {doc}')}" for depth, name, doc in explanation.steps]
    parts += [
        r"\subsection*{Symbols}",
        *(f"${symbol.latex}$: {text(meaning)}" for symbol, meaning in explanation.symbols),
    ]
    return "\n\n".join(filter(None, [*parts, INDICES, r"\end{document}"])) + "\n"


def _with_code(sentence: str, prose: Callable[[str], str], code: Callable[[str], str]) -> str:
    """Set a sentence that has code between backticks."""
    return "".join((code if place % 2 else prose)(part) for place, part in enumerate(sentence.split("`")))


def _options(explanation: Notes) -> str:
    chosen = [f"{name.replace('_', '-')} {value}" for name, value in explanation.options.items() if value is not None]
    return f"Options: {', '.join(chosen) or 'none'}."


def _credit(note: BlockNote) -> str:
    return f"{note.block.kind} block" + (f"; {note.block.equation}" if note.block.equation else "")


def _sizes(note: BlockNote) -> Iterator[str]:
    for each in note.constraints:
        over = f"over {', '.join(each.dims)}" if each.dims else "a single row"
        yield f"{each.name}: {over}" + (f"; {each.rows:,} rows" if each.rows is not None and each.dims else "")
