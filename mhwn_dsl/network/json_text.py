"""JSON that a person can read and compare: one node, stream or transmission a line."""

import json
from typing import Any

WIDTH = 120
ONE_LINE_KEYS = {"id", "node", "from"}


def to_json(data: Any) -> str:
    """Return `data` as JSON text, in which only what is too long for a line is broken up."""
    return _layout(data, "") + "\n"


def _layout(value: Any, indent: str) -> str:
    text = json.dumps(value, allow_nan=False)
    inner = indent + "  "
    if len(indent) + len(text) <= WIDTH:
        return text
    if isinstance(value, dict) and not ONE_LINE_KEYS & value.keys():
        lines = [f"{inner}{json.dumps(key)}: {_layout(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        return "[\n" + ",\n".join(inner + _layout(item, inner) for item in value) + f"\n{indent}]"
    return text
