"""A checked plan in the formats of other tools."""

import warnings
from collections.abc import Callable, Sequence
from typing import Literal

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.disk import FilePath, write_atomically
from mhwn_dsl.io.exporters.cells import require_few_cells
from mhwn_dsl.io.exporters.contiki import to_contiki
from mhwn_dsl.io.exporters.contiki_app import write_contiki_app
from mhwn_dsl.io.exporters.flows import require_few_flows
from mhwn_dsl.io.exporters.graphml import to_graphml
from mhwn_dsl.io.exporters.spreadsheet import to_csv
from mhwn_dsl.io.exporters.targets import to_target
from mhwn_dsl.io.exporters.tsch import count_timeslots, to_hopping
from mhwn_dsl.io.exporters.validity import require_valid, unchecked
from mhwn_dsl.io.files import as_plan
from mhwn_dsl.network import Plan
from mhwn_dsl.network.problems import suggestion

__all__ = ["export"]

WRITERS = {"csv": to_csv, "graphml": to_graphml}
# Each format, with the quick checks that a plan is not too large for it.
LIMITS: dict[str, list[Callable[[Plan], object]]] = {
    "csv": [require_few_cells],
    "graphml": [],
    "contiki": [count_timeslots, require_few_cells],
    "contiki-app": [count_timeslots, require_few_flows, require_few_cells],
}


def export(
    plan: Plan | FilePath,
    to: Literal["csv", "graphml", "contiki", "contiki-app"],
    path: FilePath | None = None,
    *,
    target: str | None = None,
    hopping: Sequence[int] | str | None = None,
) -> str:
    """Write a plan in the format of another tool. Cautions are Python warnings.

    Args:
        plan: A plan, or the path of one.
        to: `csv` for its cells, `graphml` for its routes, `contiki` for C source that installs its schedule, or
            `contiki-app` for a whole Contiki-NG application.
        path: The file to write, if any. For `contiki-app` it is a folder, and is needed.
        target: For Contiki-NG, the radio to check the plan against: `cc2420`, `cc2538`, `cc26x0` or `nrf52840`.
        hopping: For Contiki-NG, the distinct channels to hop over, as numbers from 11 to 26 or as text such as
            `11-14,20`. By default they are all 16.

    Returns:
        The exported text. For `contiki-app` that is the source of its tables, `mhwn-plan.c`.

    Raises:
        InputError: If the plan is not valid, the format or the radio cannot take it, or `path` cannot be written.
    """
    if to not in LIMITS:
        raise InputError(f"there is no export format {to!r}; {suggestion(str(to), LIMITS)}")
    if to in WRITERS and (target is not None or hopping is not None):
        raise InputError(f"--target and --hopping are for contiki and contiki-app; omit them for {to}")
    plan = as_plan(plan, path)
    radio = to_target(target, plan)
    channels = None if hopping is None else to_hopping(hopping)
    for caution in unchecked(plan, require_valid(plan, "exported", LIMITS[to])):
        warnings.warn(caution, stacklevel=2)
    if to == "contiki-app":
        if path is None:
            raise InputError("contiki-app is several files, so it needs a folder; name one, as in -o FOLDER")
        return write_contiki_app(plan, path, radio, channels)
    text = to_contiki(plan, radio, channels) if to == "contiki" else WRITERS[to](plan)
    if path is not None:
        write_atomically(path, text)
    return text
