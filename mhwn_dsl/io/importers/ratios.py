"""Columns of delivery ratios, packet loss and packet counts."""

import statistics
from collections.abc import Sequence

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.importers import cells
from mhwn_dsl.io.importers.headings import COUNTS, FRACTION, OUTCOMES, PERCENT, holds_measurements
from mhwn_dsl.io.importers.levels import NO_READING, RATIO_UNITS
from mhwn_dsl.io.importers.survey import Survey
from mhwn_dsl.io.importers.table import Table
from mhwn_dsl.network.values import shown

# Two antennas a hand's breadth apart lose more than this.
LEAST_PATH_LOSS_DB = 20
# A path loss and its RSSI differ by the transmit power and the antennas' gains, which is no more than this.
MOST_POWER_DBM = 36
# Packets that are received twice can lift a ratio a little above 1.
MOST_PDR = 1.1
UNKNOWN = -1
# What a log with a row for each packet says in a column such as `received`, and in one such as `status`.
YES_OR_NO = dict.fromkeys(["true", "yes", "y", "t", "x", "1", "1.0"], True)
YES_OR_NO |= dict.fromkeys(["false", "no", "n", "f", "0", "0.0"], False)
ARRIVED = dict.fromkeys(["ok", "success", "received", "delivered", "ack", "acked", "pass"], True)
ARRIVED |= dict.fromkeys(["lost", "fail", "failed", "missed", "dropped", "timeout", "noack", "no ack", "error"], False)


def settle_loss(table: Table, survey: Survey) -> None:
    """Decide whether the `table`'s column `loss` holds path loss or packet loss, and note that in the `survey`.

    Raises:
        InputError: If neither its unit, its values nor the other columns tell which.
    """
    if "loss" not in table:
        return
    figures = table.figures("loss")
    units = {table.unit("loss"), *(figure[1] for figure in figures if figure)}
    if units & {*RATIO_UNITS, *PERCENT, *FRACTION}:
        role = "path loss" if units & {*RATIO_UNITS} else "packet loss"
    elif role := _meaning_of_loss(table, [figure[0] if figure else None for figure in figures]):
        survey.notes.append(f"{table.name}: took the column {table['loss'].title!r} for {role}.")
    else:
        raise table.error("loss", "it could be lost power or lost packets; head it path loss (dB) or packet loss (%)")
    table["loss"].role = role


def _meaning_of_loss(table: Table, losses: list[float | None]) -> str:
    given = [loss for loss in losses if loss is not None]
    if not (beside := table.first_of("rssi", "gain", "path loss")):
        return "" if any(0 <= loss < LEAST_PATH_LOSS_DB for loss in given) else "path loss"
    both = zip(losses, table.figures(beside), strict=True)
    pairs = [(loss, level[0]) for loss, level in both if loss is not None and level and level[0] not in NO_READING]
    powers = [loss - abs(level) for loss, level in pairs]
    if not pairs or any(loss < 2 * LEAST_PATH_LOSS_DB for loss, _ in pairs) or max(map(abs, powers)) > MOST_POWER_DBM:
        return "packet loss" if max(given, default=0) <= 100 else ""
    mirrors_the_level = len(set(pairs)) > 1 and max(powers) - min(powers) <= 1
    return "path loss" if mirrors_the_level and beside != "path loss" else ""


def read_ratios(
    table: Table, levels: Sequence[float | None], survey: Survey
) -> tuple[list[float | None], list[float | None]]:
    """Return each row's delivery ratio and number of packets, or None where the `table` and `levels` do not say."""
    if "pdr" in table:
        ratios = read_shares(table, "pdr")
    elif "packet loss" in table:
        _require_evident_loss(table, levels)
        if not table.unit("packet loss") and not any(text.endswith("%") for text in table.texts("packet loss")):
            scale = "in percent" if _in_percent(table, "packet loss") else "as fractions"
            survey.notes.append(f"{table.name}: read the packet loss {scale}; a unit in its heading changes that.")
        ratios = [None if share is None else round(1 - share, 12) for share in read_shares(table, "packet loss")]
    elif outcomes := _outcomes(table, levels, survey):
        return outcomes, [1.0] * len(outcomes)
    else:
        return _counted(table, survey)
    # Beside a ratio the count is an extra, and a column headed `sent` may as well hold a time.
    packets = table.optional(
        "sent", lambda cell, _: max(table.numbers.split(cell)[0], 0) if cells.is_number(cell) else None
    )
    return ratios, packets


def read_shares(table: Table, role: str) -> list[float | None]:
    """Return the `table`'s column with this `role` as fractions, whether it is in percent or in fractions."""
    in_percent = _in_percent(table, role)
    most = MOST_PDR if role == "pdr" and not in_percent else 1

    def to_share(cell: str, unit: str) -> float | None:
        number, own = table.numbers.split(cell)
        if (own or unit) not in ("", *PERCENT, *FRACTION):
            raise ValueError(f"{own or unit!r} is no unit of a share; use % or fraction")
        if number == UNKNOWN:
            return None
        share = round(number / 100, 12) if own in PERCENT or in_percent else number
        if not 0 <= share <= most:
            raise ValueError(f"{shown(cell)} is no share of the packets; write 0 to 1 or 0% to 100%, or leave it empty")
        return min(share, 1)

    return table.optional(role, to_share)


def _in_percent(table: Table, role: str) -> bool:
    """Return whether a column is in percent. Without a unit, values above 1 show it, and doubtful ones are refused."""
    figures = [figure for text in set(table.texts(role)) if (figure := cells.figure(text))]
    bare = [number for number, own in figures if number > 0 and not own]
    unit = table.unit(role)
    in_percent = unit in PERCENT or (not unit and max(bare, default=0) > (MOST_PDR if role == "pdr" else 1))
    too_low = in_percent and role != "packet loss" and bare and max(bare) < 2
    mostly_low = in_percent and not unit and role != "packet loss" and statistics.median(bare) <= 1
    mixed = bare and not (in_percent or unit) and any(own in PERCENT for _, own in figures)
    if too_low or mostly_low or mixed:
        raise table.error(role, f"{min(bare):g} could be a fraction or in percent; write all like 95%, or like 0.95")
    return in_percent


def _require_evident_loss(table: Table, levels: Sequence[float | None]) -> None:
    """Refuse a loss of 1 among zeros, which may be 1% or all packets, unless its row shows that none arrived."""
    figures = table.figures("packet loss")
    if table.unit("packet loss") or not {*figures} <= {None, (0, ""), (1, "")}:
        return
    heard = [level is not None or not any(levels) for level in levels]
    if any(figure == (1, "") and came for figure, came in zip(figures, heard, strict=True)):
        raise table.error("packet loss", "1 could be 1% or all packets; head it loss (%) or loss (fraction)")


def _outcomes(table: Table, levels: Sequence[float | None], survey: Survey) -> list[float | None]:
    """In a log with a row for each packet, return 1 for each that arrived and 0 for each that was lost."""
    said: list[bool | None] = [None] * len(levels)
    if role := next((role for role in (*OUTCOMES, "status") if _holds_outcomes(table, role)), None):
        yes_or_no = {word: flag != (role == "lost") for word, flag in YES_OR_NO.items()}
        said = table.optional(role, lambda cell, _: (yes_or_no | ARRIVED)[cell.lower()])
        clue = f"the column {table[role].title!r}"
    elif "sequence" in table and None in levels and not table.first_of(*OUTCOMES):
        clue = "a missing level"
    else:
        return []
    survey.notes.append(f"{table.name}: took each row for one packet, and {clue} to tell which were lost.")
    # An empty cell says no, which under `lost` means that the packet arrived.
    only_losses_are_marked = role == "lost" and not any(levels)
    unsaid = [level is not None or only_losses_are_marked for level in levels]
    return [float(came if flag is None else flag) for flag, came in zip(said, unsaid, strict=True)]


def _holds_outcomes(table: Table, role: str) -> bool:
    words = {text.lower() for text in table.texts(role) if not cells.is_missing(text)}
    if role == "status":
        return words <= ARRIVED.keys() and not all(map(ARRIVED.get, words))  # a status of 0 or 1 could mean either
    if not words or not words <= YES_OR_NO.keys() | ARRIVED.keys():
        return False
    # Beside another count, 0 and 1 are counts too.
    others = (table.texts(other) for other in COUNTS if other != role)
    return not all(map(cells.is_number, words)) or not any(any(map(cells.is_number, set(texts))) for texts in others)


def _counted(table: Table, survey: Survey) -> tuple[list[float | None], list[float | None]]:
    """Return the ratios that follow from two of the counts of sent, received and lost packets, and the first count."""
    if "success" in table and "sent" in table and not table.first_of("received", "lost"):
        table["success"].role = "received"
    if sum(role in table for role in COUNTS) < 2:
        if role := table.first_of(*OUTCOMES, "sequence"):
            cause = (
                "gives no delivery ratios on its own; "
                "add the counts sent and received, or a row for each packet with received as true or false"
            )
            if not holds_measurements(table):
                raise table.error(role, f"it {cause}")
            survey.warnings.append(f"{table.name}: the column {table[role].title!r} {cause}")
        return [None] * len(table.rows), [None] * len(table.rows)
    ratios: list[float | None] = []
    packets: list[float | None] = []
    columns = [table.optional(role, table.numbers.plain) for role in COUNTS]
    for row, sent, received, lost in zip(table.rows, *columns, strict=True):
        if sent is None and received is not None and lost is not None:
            sent = received + lost
        if received is None and sent is not None and lost is not None:
            received = sent - lost
        if sent is not None and received is not None and not 0 <= received <= sent:
            raise InputError(f"{table.place(row)}: {received:g} of {sent:g} packets cannot arrive; correct the counts")
        ratios.append(received / sent if sent and received is not None else None)
        packets.append(sent)
    return ratios, packets
