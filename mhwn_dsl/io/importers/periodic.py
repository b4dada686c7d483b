"""Periodic traffic: the columns that device lists and tables of streams share, the slot, and the backbone."""

import re
from typing import Any

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.importers.columns import option
from mhwn_dsl.io.importers.headings import TIME_UNITS, heading
from mhwn_dsl.io.importers.ratios import read_shares
from mhwn_dsl.io.importers.survey import Survey
from mhwn_dsl.io.importers.table import Table
from mhwn_dsl.network.problems import first_few
from mhwn_dsl.network.units import Quantity

TIMES = ("period", "deadline", "release")
DEFAULT_SLOT = Quantity(10.0, "ms")  # of TSCH in IEEE 802.15.4 at 2.4 GHz
# No TSCH slotframe is longer. A number beyond it is a duration, such as the nanoseconds of TSN benchmarks.
MOST_SLOTS = 65_535
USUAL_DEADLINE_SLOTS = 1_000
# Parts of a heading that is not known, but that may stand for one of these columns.
HINTS = {
    "deadline": "deadline|latency|delay",
    "period": "period|interval|(update|publish|report|scan|sampl|burst).*(rate|time|freq)",
    "paths": "paths|routes|redundan",
    "reliability": "reliab",
    "eui-64": "eui",
}


def read_demands(table: Table, survey: Survey) -> list[dict[str, Any]]:
    """Return the keys of a stream that each row of the `table` gives. Any doubts are added to the `survey`."""
    columns: dict[str, list[Any]] = {role: _read_times(table, role, survey) for role in TIMES}
    columns["paths"] = table.optional("paths", table.numbers.plain)
    columns["reliability"] = read_shares(table, "reliability")
    for title in table.unread():
        if meaning := _hinted(title, table):
            survey.doubts.append(
                f"{table.place(table.header)}: the column {title!r} is not known, but may be needed; "
                f"add {option(title, meaning)} if it means that, or {option(title, 'ignore')}"
            )
    rows = zip(*columns.values(), strict=True)
    return [{key: value for key, value in zip(columns, row, strict=True) if value is not None} for row in rows]


def _read_times(table: Table, role: str, survey: Survey) -> list[Quantity | float | None]:
    """Read a column of times. A number without any unit counts slots, unless there is reason to doubt that."""
    bare: list[float] = []

    def to_time(cell: str, unit: str) -> Quantity | float:
        number, own = table.numbers.split(cell)
        unit = (own or unit).rstrip(".")
        if not unit:
            bare.append(number)
        if unit in ("", "slot", "slots"):
            return number
        if unit == "hz" and role == "period" and number > 0:
            return Quantity(1000 / number, "ms")
        if unit not in TIME_UNITS:
            raise ValueError(f"{number:g} {unit} is no {role}; give it in ms, s, min, h or slots")
        return Quantity(number / 1000, "us") if TIME_UNITS[unit] == "ns" else Quantity(number, TIME_UNITS[unit])

    times = table.optional(role, to_time)
    if not bare:
        return times
    fix = f"name the unit, such as ms, s or slots, in the heading or with {option(table[role].title, f'{role} (ms)')}"
    if max(bare) > MOST_SLOTS:
        raise table.error(role, f"{max(bare):,.0f} has no unit, and looks like a time, such as nanoseconds; {fix}")
    survey.unitless.append(table.error(role, f"{bare[0]:g} has no unit, though other times have one; {fix}"))
    if max(bare) >= USUAL_DEADLINE_SLOTS or "period" in table:
        survey.warnings.append(f"{table.name}: took the {role}s, which have no unit, for slots; if they are not, {fix}")
    else:
        survey.notes.append(f"{table.name}: took the {role}s for slots.")
    return times


def _hinted(title: str, table: Table) -> str | None:
    """Return the column that the `table` lacks, and that its unknown `title` may stand for."""
    role, unit, word = heading(title)
    lacking = [meaning for meaning in HINTS if not role and heading(meaning).role not in table]
    by_word = [meaning for meaning in lacking if re.search(HINTS[meaning], word)]
    by_unit = [meaning for meaning in ("period", "deadline") if meaning in lacking and unit in TIME_UNITS]
    return next(iter(by_word + by_unit), None)


def settle_slot(survey: Survey, *, is_802_15_4: bool) -> Quantity | None:
    """Return the duration of a slot, if the `survey` gives or needs one. A radio that `is_802_15_4` has a default."""
    slot = survey.slot
    times = [survey.options.reserve, *(time for role in TIMES for time in survey.stream_values(role))]
    if slot is None and any(isinstance(time, Quantity) for time in times):
        if not is_802_15_4:
            raise InputError("times with a unit need the duration of a slot; add an option such as --slot 10ms")
        slot = DEFAULT_SLOT
        survey.notes.append(f"Assumed slots of {slot}; --slot changes that.")
    if slot and survey.unitless:
        raise survey.unitless[0]
    if survey.doubts and (slot or survey.stream_values("period")):
        raise InputError("\n".join(survey.doubts))
    survey.warnings += survey.doubts
    return slot


def settle_backbone(survey: Survey) -> None:
    """Take the nodes that the user names for the `survey`'s backbone, or else its access points and their gateways."""
    if survey.options.backbone:
        survey.backbone = list(dict.fromkeys(survey.node(name, "--backbone") for name in survey.options.backbone))
    elif survey.stream_values("period") and 0 < len(survey.access_points) < len(survey.nodes):
        survey.backbone = [name for name in survey.nodes if name in survey.access_points or name in survey.sinks]
        survey.notes.append(f"Took {first_few(survey.backbone)} for a wired backbone; --backbone changes that.")
