"""Pieces of C source."""

import re
from collections.abc import Iterable, Mapping
from importlib.resources import files
from string import Template

from mhwn_dsl.network import Plan


def from_template(name: str, **fields: object) -> str:
    """The file `name`.in with the fields filled in. Any other dollar sign, such as make's, stays."""
    return Template(files(__package__).joinpath(f"{name}.in").read_text("utf-8")).safe_substitute(fields)


def c_string(name: str) -> str:
    """Octal escapes leave no quote, comment mark or trigraph that could end the text."""
    escaped = re.sub(rb"[^\w .:-]", lambda match: b"\\%03o" % match[0][0], name.encode())
    return f'"{escaped.decode()}"'


def numbered(values: Iterable[object]) -> str:
    """The rows of an array, each with its index."""
    return "\n".join(f"  {value}, /* {number} */" for number, value in enumerate(values))


def c_struct(*fields: object) -> str:
    return f"{{ {', '.join(map(str, fields))} }}"


def defines(macros: Mapping[str, object], margin: str = "") -> str:
    """Return a `#define` line for each of the `macros`, with the `margin` in front."""
    return "\n".join(f"{margin}#define {name} {value}" for name, value in macros.items())


def changed_rules_comment(plan: Plan) -> str:
    """Further lines for the comment that opens a file, or nothing."""
    names = ", ".join(map(c_string, plan.changed_rules))
    return names and f"\n *\n * The plan was made under other rules. The export did not check it for {names}."
