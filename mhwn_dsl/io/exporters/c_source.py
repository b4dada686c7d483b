"""Pieces of C source."""

import re
from collections.abc import Iterable, Mapping, Sized
from importlib.resources import files
from itertools import accumulate
from string import Template


def from_template(name: str, **fields: object) -> str:
    """Fill the `fields` into the template `name`.in. Any other dollar sign, such as make's, stays."""
    return Template(files(__package__).joinpath(f"{name}.in").read_text("utf-8")).safe_substitute(fields)


def c_string(name: str) -> str:
    """Return a `name` as a C string. Octal escapes replace all that could end a string or a comment."""
    escaped = re.sub(rb"[^\w .:-]", lambda match: b"\\%03o" % match[0][0], name.encode())
    return f'"{escaped.decode()}"'


def numbered(values: Iterable[object]) -> str:
    """Return the `values` as the rows of a C array, each with its index in a comment."""
    return "\n".join(f"  {value}, /* {number} */" for number, value in enumerate(values))


def by_node(tables: Iterable[list[str]]) -> str:
    """Return the `tables` of all nodes as the rows of one C array, with a comment where each node's rows begin."""
    blocks = ([f"  /* node {node} */", *(f"  {row}," for row in rows)] for node, rows in enumerate(tables) if rows)
    return "\n".join(line for block in blocks for line in block)


def first_rows(tables: Iterable[Sized]) -> list[int]:
    """Return the index at which each of the `tables` begins in `by_node`, and then the number of all rows."""
    return list(accumulate(map(len, tables), initial=0))


def c_struct(*fields: object) -> str:
    """Return the C initialiser of a structure with these `fields`."""
    return f"{{ {', '.join(map(str, fields))} }}"


def defines(macros: Mapping[str, object], margin: str = "") -> str:
    """Return a `#define` line for each of the `macros`, with the `margin` in front."""
    return "\n".join(f"{margin}#define {name} {value}" for name, value in macros.items())
