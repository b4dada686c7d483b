"""Cells of RSSI, gain, path loss and transmit power, and the placeholders that radios write among them."""

from mhwn_dsl.io.importers import cells
from mhwn_dsl.io.importers.survey import Survey
from mhwn_dsl.io.importers.table import Table
from mhwn_dsl.network.problems import first_few
from mhwn_dsl.network.units import decibels
from mhwn_dsl.network.values import shown

POWER_UNITS = ("dbm", "mw")
RATIO_UNITS = ("db", "linear")

# What drivers and loggers write for "no reading". None of these is ever a level.
NO_READING = {0, 127, 128, 255, -255, -256, 999, -999, 9999, -9999, 32767, -32768, 65535}
# The floor of a signed byte. Long-range radios do hear such levels.
BYTE_FLOOR = {-127, -128}
APART_DB = 10


def to_level(numbers: cells.Numbers, measure: str, cell: str, unit: str) -> float:
    """Read a `cell` of this `measure` and `unit` with `numbers`, as an RSSI in dBm or else as a gain in dB."""
    level = numbers.decibels(cell, unit, units=POWER_UNITS if measure == "rssi" else RATIO_UNITS)
    if measure == "path loss":
        if level <= 0:
            raise ValueError(f"a loss of {shown(cell)} is no loss; if these are gains, head them gain")
        return -level
    if level >= 0:
        raise ValueError(
            f"{shown(cell)} is too strong for a measurement; add its minus sign or its unit, "
            "or leave the cell empty if nothing was heard"
        )
    return level


def _placeholders(table: Table, measure: str, survey: Survey) -> set[str]:
    """Return the cells in the column of this measure that stand for no reading, and note them in the survey."""
    numbers = {text: figure[0] for text in set(table.texts(measure)) if (figure := cells.figure(text))}
    marks = NO_READING - {127, 128} if measure == "path loss" else NO_READING
    real = [number for number in numbers.values() if number not in marks | BYTE_FLOOR]
    if not real:
        return set()
    if min(*real, decibels(survey.options.radio.noise.linear)) > max(BYTE_FLOOR) + APART_DB:
        marks = marks | BYTE_FLOOR
    found = {text for text, number in numbers.items() if number in marks}
    if found:
        survey.notes.append(
            f"{table.name}: took {first_few(sorted(found))} for a placeholder, where nothing was heard."
        )
    return found


def read_levels(table: Table, measure: str, survey: Survey) -> list[float | None]:
    """Return the `table`'s column of this `measure`, with None for an empty cell or a placeholder."""
    placeholders = _placeholders(table, measure, survey)
    return table.optional(
        measure, lambda cell, unit: None if cell in placeholders else to_level(table.numbers, measure, cell, unit)
    )


def read_powers(table: Table) -> list[float | None]:
    """Return the transmit power of each row of the `table` in dBm, or None where it gives none."""
    role = "power" if "tx power" not in table and _is_transmit_power(table) else "tx power"
    in_dbm = any(number < 0 and not own for number, own in filter(None, table.figures(role)))

    def to_dbm(cell: str, unit: str) -> float:
        number, own = table.numbers.split(cell)
        if number > 0 and not (own or unit or in_dbm):
            raise ValueError(f"{number:g} could be dBm or mW; state the unit in the heading, as in tx_power (dBm)")
        return table.numbers.decibels(cell, unit, units=POWER_UNITS)

    return table.optional(role, to_dbm)


def _is_transmit_power(table: Table) -> bool:
    """Return whether a column that is headed just `power` holds transmit powers, and no supply or received power."""
    if table.unit("power") not in ("", *POWER_UNITS):
        return False
    figures = [cells.figure(text) for text in set(table.texts("power")) if not cells.is_missing(text)]
    return all(figure and figure[0] >= -40 and figure[1] in ("", *POWER_UNITS) for figure in figures)
