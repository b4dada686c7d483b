"""A verified plan in the formats of other tools."""

import warnings
from typing import Literal

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.disk import FilePath, write_atomically
from mhwn_dsl.io.exporters.contiki import to_contiki
from mhwn_dsl.io.exporters.graphml import to_graphml
from mhwn_dsl.io.exporters.spreadsheet import to_csv
from mhwn_dsl.io.files import as_plan
from mhwn_dsl.io.wording import count
from mhwn_dsl.network import Plan, verify
from mhwn_dsl.network.problems import suggestion

__all__ = ["export"]

WRITERS = {"csv": to_csv, "graphml": to_graphml, "contiki": to_contiki}


def export(plan: Plan | FilePath, to: Literal["csv", "graphml", "contiki"], path: FilePath | None = None) -> str:
    """The plan as text in another format, also written if `path` is given. Cautions are Python warnings."""
    if to not in WRITERS:
        raise InputError(f"there is no export format {to!r}; {suggestion(str(to), WRITERS)}")
    plan = as_plan(plan, path)
    if not (verdict := verify(plan)).ok:
        raise InputError(
            f"the plan is not valid, so it is not exported. It has {count(len(verdict.faults), 'fault')}, the first: "
            f"{verdict.faults[0]}. Solve it again; mhwn verify lists them all"
        )
    if verdict.holds_under_full_interference is False:
        warnings.warn(
            "the plan counts interference only in pairs, and with all senders together some receptions fail; "
            "solve with --interference full before you deploy it",
            stacklevel=2,
        )
    text = WRITERS[to](plan)
    if path is not None:
        write_atomically(path, text)
    return text
