"""Read one attribute of all nodes, streams or entries of `gains`, and warn where it looks like a mistake."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from mhwn_dsl.errors import BlockError
from mhwn_dsl.language.cautions import warn_at_line
from mhwn_dsl.network.problems import nearest


def attribute_values(kind: str, entries: Sequence[Any], name: str, default: Any) -> list[Any]:
    """Return each entry's value under `attributes`, else that of its key of this name, else the default.

    Args:
        kind: What an entry is called in messages.
        entries: The nodes, streams or measured gains of a scenario.
        name: Of the attribute or key.
        default: None if there is none.
    """
    # A key's own default, such as a weight of 1, gives way to the caller's unless the scenario uses the key.
    uses_key = default is None or any(name in entry.model_fields_set for entry in entries)
    found = [entry.attributes.get(name, _key(entry, name) if uses_key else None) for entry in entries]
    if all(value is None for value in found) and not any(_key(entry, name) is not None for entry in entries):
        _report_missing(kind, entries, name, default)
    values = [default if value is None else value for value in found]
    text = next((value for value in values if isinstance(value, str)), None)
    if text and any(isinstance(value, Real | np.bool_) for value in (default, *values)):
        warn_at_line(
            f"the attribute {name!r} of a {kind} is the text {text!r}, but its default or another {kind} has a number "
            "or a flag. So all its values are taken as text. Write numbers, true and false without quotes or units."
        )
    return values


def _key(entry: Any, name: str) -> Any:
    value = vars(entry).get(name)
    return value if isinstance(value, Real | str) else None


def _report_missing(kind: str, entries: Sequence[Any], name: str, default: Any) -> None:
    known = {key for entry in entries for key in entry.attributes}
    known |= {key for entry in entries for key in entry.model_fields_set if _key(entry, key) is not None}
    match = nearest(name, sorted(known))
    hint = f" Did you mean {match!r}?" if match else ""
    if default is not None:
        warn_at_line(f"no {kind} has the attribute {name!r}, so each gets the default of {default!r}.{hint}")
    elif hint:
        raise BlockError(f"no {kind} has the attribute {name!r}.{hint}")
