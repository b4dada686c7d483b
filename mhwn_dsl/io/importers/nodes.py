"""The nodes: their ids, positions, roles and transmit powers, from each table and then from all files together."""

import re
import unicodedata
from collections import defaultdict

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.importers.headings import heading, table_kind
from mhwn_dsl.io.importers.levels import read_powers
from mhwn_dsl.io.importers.periodic import read_demands
from mhwn_dsl.io.importers.positions import flatten, read_points, with_heights
from mhwn_dsl.io.importers.sheet import Row
from mhwn_dsl.io.importers.survey import Survey
from mhwn_dsl.io.importers.table import Table
from mhwn_dsl.io.wording import count
from mhwn_dsl.network.entries import EUI_64, to_address
from mhwn_dsl.network.problems import first_few, nearest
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


def tells_duties(header: Row, rows: list[Row]) -> bool:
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
    if is_placed:
        in_degrees = not ("x" in table and "y" in table)
        points = read_points(table, in_degrees=in_degrees)
        for row, name, point in zip(table.rows, names, points, strict=True):
            survey.add_position(name, point, table.place(row), in_degrees=in_degrees)
        unit = "latitude and longitude" if in_degrees else table.unit("x") or "m"
        held = f"{count(len(names), 'position')} in {unit}"
    else:
        for row, name in zip(table.rows, names, strict=True):
            survey.add_node(name, table.place(row))
        held = f"{count(len(names), 'node')} without positions"
    for row, name, address, demand in zip(table.rows, names, addresses, read_demands(table, survey), strict=True):
        if address and survey.addresses.setdefault(name, address) != address:
            raise InputError(f"{table.place(row)}: node {name!r} already has another address; keep one of them")
        if demand and survey.demands.setdefault(name, demand) != demand:
            raise InputError(
                f"{table.place(row)}: node {name!r} already has a stream; list several in a table of streams"
            )
        if demand:
            survey.demand_places[name] = table.place(row)
    _read_duties(table, names, survey)
    survey.notes.append(f"Read {table.name}: {held}.{table.ignored()}")


def _read_addresses(table: Table) -> list[str | None]:
    """Return each row's EUI-64. A column headed mac or address may hold something else, so its cells decide."""
    for column in table.headed("mac", "macaddress", "address"):
        if any(map(EUI_64.fullmatch, map(str.lower, table.written(column)))):
            table.assign(column, "address")
        elif column in table.headed("address"):
            table.assign(column, None)
    return table.optional("address", lambda text, _: to_address(text))


def _read_ids(table: Table, survey: Survey) -> list[str]:
    """Return the name of each row's node: its id, or else what stands in the likeliest column, or else its number."""
    if table.first_of("tag", "address"):
        for column in table.headed("name", "device", "sensor", "label"):
            if len(set(table.written(column)) - {""}) < len(table.rows):
                table.assign(column, None)  # it describes the nodes, as in "flow meter"
    if "id" not in table:
        if not (candidates := table.id_candidates()):
            survey.notes.append(f"{table.name} has no column of ids, so its nodes are numbered from 1.")
            return [str(number + 1) for number in range(len(table.rows))]
        table.assign(candidates[0], "id")
        if heading(title := table.title("id")).role != "tag":
            survey.notes.append(f"{table.name} has no column called id; took {title!r} for it.")
    return table.names("id")


def _read_duties(table: Table, names: list[str], survey: Survey) -> None:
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


def settle_nodes(survey: Survey) -> None:
    """Bring all positions of the `survey` into metres, and require that its files agree on the nodes."""
    _merge_addresses(survey)
    if survey.degrees and survey.metres:
        place = survey.nodes[next(iter(survey.degrees))]
        raise InputError(f"{place}: these positions are in degrees, but others are in metres; use one kind")
    if survey.degrees:
        survey.metres, origin = flatten(survey.degrees, survey.nodes)
        survey.notes.append(f"Turned degrees (WGS 84) into metres east and north of {origin!r}.")
    survey.metres = with_heights(survey)
    if survey.drawn and (survey.metres or survey.readings):
        survey.warnings.append("the graph's edges have no gains and were not used; links follow from the rest")
    else:
        survey.readings += survey.drawn
    if len(survey.nodes) < 2 or not (survey.metres or survey.readings or survey.medium):
        raise InputError("a network needs two nodes or more, with positions or measurements; add a file of them")
    for readings in survey.readings:
        survey.require_same_ids(
            {name for pair in (*readings.heard, *readings.unheard) for name in pair}, readings.place
        )
    if survey.metres:
        if lacking := [name for name in survey.nodes if name not in survey.metres]:
            match = nearest(lacking[0], survey.metres)
            fix = f"is {lacking[0]!r} a slip for {match!r}? If not, add" if match else "add"
            raise InputError(f"{survey.nodes[lacking[0]]}: no position for {first_few(lacking)}; {fix} the positions")
        survey.nodes = {name: survey.nodes[name] for name in survey.metres}
    elif all(map(str.isdecimal, survey.nodes)):
        survey.nodes = dict(sorted(survey.nodes.items(), key=lambda item: (len(item[0]), item[0])))
    _warn_of_twins(survey)
    unlisted = [name for name in survey.nodes if name not in survey.listed]
    if unlisted and survey.listed and (survey.addresses or survey.demands):
        survey.warnings.append(f"{first_few(unlisted)} may relay, but are not in the device list; check their names")
    if not survey.sinks and len(survey.access_points) < len(survey.nodes):
        survey.sinks = [name for name in survey.nodes if name in survey.access_points]
    if leaves := [name for name in survey.nodes if name in survey.leaves]:
        survey.notes.append(f"Not relaying: {first_few(leaves)}.")
    if own := [name for name in survey.nodes if name in survey.powers]:
        survey.notes.append(f"With a transmit power of their own: {first_few(own)}.")


def _merge_addresses(survey: Survey) -> None:
    """Give the nodes their ids where measurements call them by their addresses."""
    owners = survey.owners(name for name in survey.nodes if name not in survey.listed and name not in survey.metres)
    if not owners:
        return
    for readings in survey.readings:
        readings.rename(owners)
    survey.nodes = {name: place for name, place in survey.nodes.items() if name not in owners}
    for name in owners.keys() & survey.powers.keys():
        survey.powers.setdefault(owners[name], survey.powers.pop(name))
    survey.notes.append(f"Recognised {count(len(set(owners.values())), 'node')} by their addresses.")


def _warn_of_twins(survey: Survey) -> None:
    alike = defaultdict(list)
    for name in survey.nodes:
        alike[unicodedata.normalize("NFKC", name).casefold().strip(" .")].append(name)
    for names in (each for each in alike.values() if len(each) > 1):
        survey.warnings.append(f"{survey.nodes[names[1]]}: {first_few(names)} look alike, but are two nodes")
