"""Tables with a row for each node: its id, address, position, role, transmit power and traffic."""

import re

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.importers.headings import heading, table_kind
from mhwn_dsl.io.importers.levels import read_powers
from mhwn_dsl.io.importers.periodic import read_demands
from mhwn_dsl.io.importers.positions import read_points
from mhwn_dsl.io.importers.sheet import Row
from mhwn_dsl.io.importers.survey import Survey
from mhwn_dsl.io.importers.table import Table
from mhwn_dsl.io.wording import count
from mhwn_dsl.network.entries import EUI_64, to_address
from mhwn_dsl.network.values import to_flag

SUMS = ("total", "totals", "grand total", "sum", "average", "mean")
# Roles as IEEE 802.15.4, Zigbee, Thread and RPL name them, in lower case with single spaces.
SINKS = "sink|gateway|gw|((do)?dag)?root|(pan)?coordinator|zc|border ?router|6lbr|base ?station"
# These are the sinks if nothing above is. Beside a gateway, they are ordinary nodes of a Wi-Fi mesh.
ACCESS_POINTS = "access ?point|ap|backbone ?router|6?bbr|concentrator|collector|hub"
LEAVES = "leaf|end ?(device|node|point)s?|reduced ?function|rfd|non ?rout(er|ing)"
SINK = re.compile(rf"(?<!non )\b({SINKS})\b")
ACCESS_POINT = re.compile(rf"(?<!non )\b({ACCESS_POINTS})\b")
LEAF = re.compile(rf"(?<!non )\b({LEAVES})\b|^(zed|s?sed|med|fed|mtd)\b")


def describes_radios(header: Row, rows: list[Row]) -> bool:
    """Return whether the `header` and `rows` of a table without positions describe radios, not people or parts."""
    roles = {each.role for each in map(heading, header.cells) if each.word != "address"}
    if roles & {"relay", "tx power", "power", "period", "deadline", "paths", "address"}:
        return True
    texts = (_to_words(cell) for row in rows for cell in row.cells)
    return any(_is_leaf(words) or SINK.search(words) or ACCESS_POINT.search(words) for words in texts)


def read_nodes(table: Table, survey: Survey) -> None:
    """Add a `table` of nodes, with or without positions, to the `survey`."""
    addresses = _read_addresses(table)
    names = _read_ids(table, survey)
    is_placed = table_kind(table.header.cells) == "positions"
    if names[-1].lower().rstrip(":") in SUMS and (is_placed or table.first_of("period", "deadline", "paths")):
        raise InputError(f"{table.place(table.rows[-1])}: {names[-1]!r} looks like a sum; remove or rename the row")
    places = list(map(table.place, table.rows))
    if is_placed:
        in_degrees = not ("x" in table and "y" in table)
        for name, point, place in zip(names, read_points(table, in_degrees=in_degrees), places, strict=True):
            survey.add_position(name, point, place, in_degrees=in_degrees)
        unit = "latitude and longitude" if in_degrees else table.unit("x") or "m"
        held = f"{count(len(names), 'position')} in {unit}"
    else:
        for name, place in zip(names, places, strict=True):
            survey.add_node(name, place)
        held = f"{count(len(names), 'node')} without positions"
    for name, place, address, demand in zip(names, places, addresses, read_demands(table, survey), strict=True):
        if address and survey.addresses.setdefault(name, address) != address:
            raise InputError(f"{place}: node {name!r} already has another address; keep one of them")
        if demand:
            if survey.demands.setdefault(name, demand) != demand:
                raise InputError(f"{place}: node {name!r} already has a stream; list several in a table of streams")
            survey.demand_places[name] = place
    _read_roles(table, names, survey)
    survey.notes.append(f"Read {table.name}: {held}.{table.ignored()}")


def _read_addresses(table: Table) -> list[str | None]:
    """Return each row's EUI-64. A column headed mac or address may hold something else, so its cells decide."""
    for column in (each for each in table.columns if each.word in ("mac", "macaddress", "address")):
        if any(EUI_64.fullmatch(cell.lower()) for cell in column.cells):
            column.role = "address"
        elif column.word == "address":
            column.role = None
    return table.optional("address", lambda text, _: to_address(text))


def _read_ids(table: Table, survey: Survey) -> list[str]:
    """Return the name of each row's node: its id, or else what stands in the likeliest column, or else its number."""
    if table.first_of("tag", "address"):
        for column in table.columns:
            if column.word in ("name", "device", "sensor", "label") and len(set(column.cells) - {""}) < len(table.rows):
                column.role = None  # it describes the nodes, as in "flow meter"
    if "id" not in table:
        candidates = [column for role in ("tag", "address", None) for column in table.columns if column.role == role]
        if not candidates:
            survey.notes.append(f"{table.name} has no column of ids, so its nodes are numbered from 1.")
            return [str(number + 1) for number in range(len(table.rows))]
        column = next((each for each in candidates if len(set(each.cells)) == len(table.rows)), candidates[0])
        if column.role != "tag":
            survey.notes.append(f"{table.name} has no column called id; took {column.title!r} for it.")
        column.role = "id"
    return table.names("id")


def _read_roles(table: Table, names: list[str], survey: Survey) -> None:
    """Record in the `survey` which of the `table`'s `names` do not relay, are sinks or have their own power."""
    columns = (
        table.optional("relay", lambda text, _: to_flag(text)),
        table.optional("role", _to_words),
        table.optional("type", _to_words),
        read_powers(table),
    )
    for name, relay, role, kind, power in zip(names, *columns, strict=True):
        if relay is False or (relay is None and (_is_leaf(role or "") or _is_leaf(kind or ""))):
            survey.leaves.add(name)
        if SINK.search(role or kind or "") and name not in survey.sinks:
            survey.sinks.append(name)
        if ACCESS_POINT.search(role or kind or ""):
            survey.access_points.add(name)
        if power is not None:
            survey.powers[name] = power
    survey.listed.update(names)
    for title, texts in table.unread().items():
        given = [text for text in texts if text]
        if len(set(given)) == len(given) > len(texts) / 2:
            survey.labels[table.place(table.header), title] = set(given)


def _is_leaf(words: str) -> bool:
    return bool(LEAF.search(words)) and "router eligible" not in words


def _to_words(cell: str, unit: str = "") -> str:
    """Split a cell into words, so that `SleepyEndDevice` and `sleepy_end_device` read the same."""
    return " ".join(re.findall(r"[a-z0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).lower()))
