"""Write the second halves of cli.md, api.md and api-methods.md from the code: python docs/reference.py"""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from itertools import chain
from pathlib import Path
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

import typer

from mhwn_dsl import Block, Formulation, find_model
from mhwn_dsl.catalogue import model_names
from mhwn_dsl.cli import _app
from mhwn_dsl.explanation.notation import markdown_text

MARK = "<!-- The rest is written by reference.py from the code. Do not edit. -->"
# The public modules by tier. The names in FOR_AUTHORS belong to the second, whichever module has them.
MODELLERS_MODULES = ("mhwn_dsl", "mhwn_models", "mhwn_dsl.io", "mhwn_dsl.network")
AUTHORS_MODULES = ("mhwn_dsl.colgen", "mhwn_dsl.solver", "mhwn_dsl.jit", "mhwn_backends")
MODULES = (*MODELLERS_MODULES, *AUTHORS_MODULES)
FOR_AUTHORS = {
    *("Accepted", "Clock", "Program", "compile_blocks", "repeat_program"),
    *("Algorithm", "Choice", "OnFailure", "Reformulating", "Then", "Within", "SetRows"),
    *("Kind", "Method", "Problem", "Reformulation", "Run", "Vocabulary"),
    *("require_writable", "write_atomically"),
    *("fixed_trees", "gateway_paths", "require_reachable"),
}
RESULTS = (
    "mhwn_dsl.solving.results:SolvedPlan",
    "mhwn_dsl.solving.results:Relaxed",
    "mhwn_dsl.solving.any_family:ColumnSolution",
    "mhwn_dsl.explanation.layout:Explanation",
    "mhwn_dsl.estimates:Estimate",
    "mhwn_dsl.io.diagnosis:Diagnosis",
    "mhwn_dsl.io.importers:Imported",
    "mhwn_dsl.tradeoff:TradeOff",
    "mhwn_dsl.simulation:Simulation",
    "mhwn_dsl.simulation:StreamResult",
    "mhwn_dsl.simulation:NodeResult",
)
# The modules whose docstrings describe a method or a format, by the title of each note.
NOTES = {
    "The default algorithm": "mhwn_models.algorithms",
    "Reading the rows": "mhwn_models.structure",
    "Pricing": "mhwn_models.pricing",
    "Free routes": "mhwn_models.algorithms.routing",
    "Large networks": "mhwn_models.algorithms.stages",
    "Retry cells": "mhwn_models.algorithms.lossy_routing",
    "Several channels": "mhwn_models.algorithms.channels",
    "Least delay": "mhwn_models.algorithms.delay",
    "Fair flows": "mhwn_models.algorithms.fairness",
    "The baselines": "mhwn_models.textbook",
    "Kernels": "mhwn_models.kernels",
    "The verifier": "mhwn_dsl.verifier",
    "Big-M rows": "mhwn_dsl.language.big_m",
    "Checkpoint files": "mhwn_dsl.io.checkpoint",
    "LP and MPS files": "mhwn_dsl.solver.write",
}
# A section of a Google-style docstring: its heading, and the indented lines below.
SECTION = re.compile(
    r"^(Args|Attributes|Returns|Yields|Raises|Examples?|Notes?):\n((?:(?: +.*)?(?:\n|$))+)", re.MULTILINE
)
Definition = ast.FunctionDef | ast.ClassDef


def pages() -> dict[str, str]:
    seen: list[object] = []
    generated = {
        "cli.md": chain(commands(), model_options()),
        "api.md": names_for_modellers(seen),
        "api-methods.md": chain(notes(), names_for_authors(seen)),
    }
    return {name: _with_own_head(name, parts) for name, parts in generated.items()}


def _with_own_head(name: str, parts: Iterator[str]) -> str:
    head = Path(__file__).with_name(name).read_text("utf-8").partition(MARK)[0]
    return "\n\n".join(part.rstrip("\n") for part in [head + MARK, *parts] if part) + "\n"


def commands() -> Iterator[str]:
    group: Any = typer.main.get_command(_app([]))
    for name, command in group.commands.items():
        context = typer.Context(command)
        arguments = [each.metavar for each in command.params if each.param_type_name == "argument"]
        yield f"## {' '.join(['mhwn', name, *arguments])}"
        yield docstring(command.help)
        rows = [_option(*each.get_help_record(context)) for each in command.params]
        yield "\n".join(["| Argument | Meaning |", "|---|---|", *rows]) if rows else ""


def _option(name: str, meaning: str) -> str:
    name = name.removesuffix(" <str>").removesuffix(" <list[str]>").replace("|", r"\|")
    meaning, _, remarks = meaning.partition("  [")
    remarks = remarks.removesuffix("]").replace("x>=0", "0 or more").capitalize()
    return f"| `{name}` | {markdown_text(f'{meaning} {remarks}.' if remarks else meaning)} |"


def model_options() -> Iterator[str]:
    for name in sorted({find_model(name).name for name in model_names()}):
        model = find_model(name)
        yield f"## Options of {name}"
        rows = [_option(f"--method <{'|'.join(model.methods)}>", "The algorithm.  [default: auto]")]
        for option in model.parameters.values():
            values = f" <{'|'.join(option.choices)}>" if option.choices else ""
            default = f"  [default: {option.default}]" if option.default is not None and option.kind is not bool else ""
            rows.append(_option(f"--{option.flag}{values}", option.help + default))
        yield "\n".join(["| Option | Meaning |", "|---|---|", *rows])


def notes() -> Iterator[str]:
    yield "## Notes on the built-in parts"
    for title, module in NOTES.items():
        yield f"### {title}"
        yield f"`{module}`: {docstring(import_module(module).__doc__)}"


def names_for_modellers(seen: list[object]) -> Iterator[str]:
    for module in map(import_module, MODELLERS_MODULES):
        yield f"## {module.__name__}"
        yield docstring(module.__doc__)
        yield from entries(module, [name for name in public_names(module) if name not in FOR_AUTHORS], seen)
        if module.__name__ == MODULES[0]:
            yield "## Results"
            yield "Functions and methods return these. They need not be imported."
            for result in map(resolve_name, RESULTS):
                yield from _entry(result.__name__, result)


def names_for_authors(seen: list[object]) -> Iterator[str]:
    for module in map(import_module, MODULES):
        whole = module.__name__ in AUTHORS_MODULES
        if chosen := [name for name in public_names(module) if whole or name in FOR_AUTHORS]:
            yield f"## {module.__name__}"
            yield docstring(module.__doc__) if whole else ""
            yield from entries(module, chosen, seen)


def public_names(module: ModuleType) -> list[str]:
    """Without the earlier names, which are kept only so that programs go on working."""
    aliases = vars(module).get("_RELEASED_ALIASES", ())
    return [name for name in module.__all__ if name not in aliases and not name.startswith("Released")]


def entries(module: ModuleType, chosen: list[str], seen: list[object]) -> Iterator[str]:
    members = {name: getattr(module, name) for name in chosen}
    again = [name for name, member in members.items() if any(member is other for other in seen)]
    defined = {name: member for name, member in members.items() if _is_ours(member) and name not in again}
    models = {name: member for name, member in members.items() if isinstance(member, Formulation | Block)}
    yield _listed("Also importable from here", again)
    yield _listed("Constants and type aliases", [name for name in members if name not in {*again, *defined, *models}])
    yield "\n".join(_bullet(name, member.doc) for name, member in models.items())
    for name, member in sorted(defined.items(), key=lambda item: inspect.isclass(item[1])):
        yield from _entry(name, member)
    seen += defined.values()


def _entry(name: str, member: Any) -> Iterator[str]:
    node = _definition(member)
    yield f"### {markdown_text(name)}"
    if isinstance(node, ast.FunctionDef):
        yield f"`{_signature(node)}`"
    yield (text := docstring(ast.get_docstring(node)))
    if isinstance(node, ast.FunctionDef):
        return
    bases = [base for base in member.__mro__[1:] if _is_ours(base) and not base.__name__.startswith("Released")]
    public = [base for base in bases if _is_exported(base)]
    own = [member, *(base for base in bases if not any(issubclass(each, base) for each in public))]
    # What a scenario inherits is the machinery of its file, which files.md describes.
    own = [member] if hasattr(member, "model_fields") else own
    body = [statement for each in own for statement in _definition(each).body]
    yield _listed("Extends", [base.__name__ for base in public[:1]])
    explained = {name for line in re.findall(r"^- (`.*?`):", text, re.MULTILINE) for name in re.findall(r"\w+", line)}
    fields = [field for field in getattr(member, "model_fields", None) or _fields(body) if field not in explained]
    yield _listed("Other fields" if explained else "Fields", fields)
    methods = {each.name: each for each in reversed(body) if isinstance(each, ast.FunctionDef)}
    shown = [each for each in body if each in methods.values() and _is_public(each)]
    shown.sort(key=lambda each: each.name != "__init__")
    yield "**Methods and properties**" if shown else ""
    yield "\n".join(_bullet(_signature(each).replace("__init__", name), ast.get_docstring(each)) for each in shown)


def docstring(doc: str | None) -> str:
    """A Google-style docstring as Markdown."""
    first, *rest = SECTION.split(inspect.cleandoc(doc or ""))
    parts = [_prose(first)]
    for heading, body, after in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
        parts += [_section(heading, textwrap.dedent(body).strip("\n")), _prose(after)]
    return "\n\n".join(filter(None, parts))


def _section(heading: str, body: str) -> str:
    if heading.startswith("Example"):
        return f"*{heading}:*\n\n{_fenced(body)}"
    if heading in ("Args", "Attributes", "Raises"):
        items = map(_item, re.split(r"\n(?=\S)", body))
        return "\n".join([f"*{heading.replace('Args', 'Arguments')}:*", "", *items])
    return _wrapped(f"*{heading}:* {markdown_text(' '.join(body.split()))}")


def _item(text: str) -> str:
    name, _, meaning = " ".join(text.split()).partition(":")
    return "- " + _wrapped(f"`{name}`:{markdown_text(meaning)}", indent="  ").lstrip()


def _fenced(code: str) -> str:
    """Not marked `python`, since the manual's tests run such examples, and these need a context."""
    code = re.sub(r"^```.*\n?", "", code, flags=re.MULTILINE).strip("\n")
    return f"```{'pycon' if '>>>' in code else 'py'}\n{code}\n```"


def _is_ours(member: Any) -> bool:
    return (inspect.isclass(member) or inspect.isfunction(member)) and member.__module__.startswith("mhwn_")


def _is_exported(member: type) -> bool:
    return any(member.__name__ in public_names(import_module(module)) for module in MODULES)


def _is_public(method: ast.FunctionDef) -> bool:
    return method.name == "__init__" or not method.name.startswith("_")


def _definition(member: Any) -> Definition:
    """From the source, which has defaults and types as they were written. Of overloads, the last one counts."""
    return _definitions(member.__module__)[member.__name__]


@cache
def _definitions(module: str) -> dict[str, Definition]:
    tree = ast.parse(inspect.getsource(import_module(module)))
    return {node.name: node for node in tree.body if isinstance(node, Definition)}


def _fields(body: list[ast.stmt]) -> list[str]:
    targets = [each.target for each in body if isinstance(each, ast.AnnAssign)]
    targets += [each.targets[0] for each in body if isinstance(each, ast.Assign)]
    return [name for name in map(ast.unparse, targets) if not name.startswith("_")]


def _signature(function: ast.FunctionDef) -> str:
    returns = ast.unparse(function.returns) if function.returns else "None"
    if any(ast.unparse(decorator).endswith("property") for decorator in function.decorator_list):
        return f"{function.name}: {returns}"
    for argument in ast.walk(function.args):
        if isinstance(argument, ast.arg):
            argument.annotation = None
    arguments = [each for each in ast.unparse(function.args).split(", ") if each not in ("self", "cls")]
    call = f"{function.name}({', '.join(arguments).removeprefix('/, ')})"
    return call if returns == "None" else f"{call} -> {returns}"


def _listed(title: str, items: list[str]) -> str:
    return _wrapped(f"{title}: {', '.join(f'`{item}`' for item in items)}.") if items else ""


def _bullet(code: str, doc: str | None) -> str:
    text = textwrap.indent(docstring(doc), "  ")
    return f"- `{code}`" + (f"\\\n{text}" if text else "") + "\n" * ("\n\n" in text)


def _prose(text: str) -> str:
    """An indented paragraph is code."""
    paragraphs = text.strip("\n").split("\n\n")
    return "\n\n".join(
        _fenced(textwrap.dedent(each)) if each.startswith("    ") else markdown_text(each) for each in paragraphs
    )


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(text, 120, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False)


if __name__ == "__main__":
    for name, text in pages().items():
        Path(__file__).with_name(name).write_text(text, encoding="utf-8")
