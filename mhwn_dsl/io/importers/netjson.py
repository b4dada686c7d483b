"""NetJSON NetworkGraph: the topology that a mesh routing protocol sees."""

import math
from collections import Counter
from typing import Any

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.importers import cells
from mhwn_dsl.io.importers.headings import AXES, heading, table_kind
from mhwn_dsl.io.importers.nodes import read_nodes
from mhwn_dsl.io.importers.records import Record, members, objects, read_edges, to_table
from mhwn_dsl.io.importers.survey import Survey
from mhwn_dsl.io.wording import count

# OLSR's link quality is the share that the source hears of the target; its neighbour link quality, the reverse.
FORTH = ("nlq", "neighbor_link_quality")
BACK = ("lq", "link_quality")
# The cost that these protocols give a link whose ETX is 1.
ETX_UNITS = {"olsr": 1024, "babel": 256, "rpl": 128}
# No network's best link needs more attempts than this.
MOST_BEST_ETX = 50

Ratios = tuple[dict[str, Any], dict[str, Any]]  # the attributes of a link's way forth and of its way back


def read_netjson(data: dict[str, Any], name: str, survey: Survey) -> None:
    """Add the graph in the `data` of the file `name` to the `survey`. A link holds both ways unless both are listed."""
    if not (nodes := objects(data, "nodes", name)):
        raise InputError(f"{name}: the graph has no nodes; add some")
    attributes = [_attributes(node, name) for node in nodes]
    if lacking := sum(table_kind(each) != "positions" for each in attributes):
        if lacking < len(nodes):
            survey.warnings.append(f"{name}: no position for {count(lacking, 'node')}, so none was used")
        attributes = [{key: each[key] for key in each if heading(key).role not in AXES} for each in attributes]
    records = [((node.get("id"),), each) for node, each in zip(nodes, attributes, strict=True)]
    read_nodes(to_table(f"{name} (nodes)", ("id",), records, survey), survey)
    labels = [str(node.get("label", node["id"])) for node in nodes]
    unique = {label for label, times in Counter(labels).items() if times == 1}
    survey.aliases |= {label: str(node["id"]) for label, node in zip(labels, nodes, strict=True) if label in unique}
    if not (links := _links(data, _addresses(nodes), name, survey)):
        return
    table = to_table(f"{name} (links)", ("from", "to"), links, survey)
    readings = read_edges(table, survey, survey.readings)
    for pair in zip(table.names("from"), table.names("to"), strict=True):
        if pair[0] != pair[1] and pair not in readings.deliveries and not readings.heard.get(pair):
            readings.heard[pair] = []  # listed, so a link, though nothing says how good
    readings.swept = readings.listeners = {cells.name(str(node["id"])) for node in nodes}


def _attributes(node: dict[str, Any], name: str) -> dict[str, Any]:
    """Return a node's properties, with any `location` of lat and lng, where map viewers expect a position."""
    properties = members(node, "properties", name)
    location = properties.get("location", node.get("location"))
    merged = properties | location if isinstance(location, dict) else properties
    return {key: value for key, value in merged.items() if key != "location" and value not in (None, "")}


def _addresses(nodes: list[dict[str, Any]]) -> dict[str, str]:
    """Return the node behind each address. A link may end at any interface of a node."""
    interfaces = {
        str(address): str(node["id"])
        for node in nodes
        if isinstance(addresses := node.get("local_addresses"), list)
        for address in addresses
    }
    return interfaces | {str(node["id"]): str(node["id"]) for node in nodes}


def _links(data: dict[str, Any], ids: dict[str, str], name: str, survey: Survey) -> list[Record]:
    listed = []
    mirrored = []
    by_etx = "etx" in str(data.get("metric")).lower()
    links = objects(data, "links", name)
    unit = _etx_unit(str(data.get("protocol")), links, name, survey) if by_etx else 1
    for number, link in enumerate(links, 1):
        place = f"{name}: link {number}"
        ends = [str(link.get(end)) for end in ("source", "target")]
        if unknown := [end for end in ends if end not in ids]:
            raise InputError(f"{place}: it ends at {unknown[0]!r}, which is not a node; add it, or correct the link")
        source, target = (ids[end] for end in ends)
        properties = members(link, "properties", place)
        others = {key: value for key, value in properties.items() if key not in (*FORTH, *BACK)}
        forth, back = _ratios(properties, link.get("cost"), unit, place) if by_etx else ({}, {})
        listed.append(((source, target), others | forth))
        mirrored.append(((target, source), others | back))
    pairs = {pair for pair, _ in listed}
    return [*listed, *(record for record in mirrored if record[0] not in pairs)]


def _etx_unit(protocol: str, links: list[dict[str, Any]], name: str, survey: Survey) -> int:
    """Return the cost that stands for an ETX of 1. Some routing daemons write costs in fixed point."""
    costs = [link.get("cost") for link in links if _stated_ratios(members(link, "properties", name)) is None]
    least = min((cost for cost in costs if isinstance(cost, int | float)), default=1)
    if least <= MOST_BEST_ETX:
        return 1
    unit = next((unit for word, unit in ETX_UNITS.items() if word in protocol.lower()), math.inf)
    if least < unit:
        raise InputError(
            f"{name}: its lowest cost of {least} is too high for an ETX; scale the costs so that the best is 1"
        )
    survey.notes.append(f"{name}: took a cost of {unit} for an ETX of 1, as {protocol} does.")
    return int(unit)


def _stated_ratios(properties: dict[str, Any]) -> Ratios | None:
    """Return the attributes that a link's own properties add to each direction, or None if only its cost tells."""
    if any(heading(key).role in ("pdr", "packet loss") for key in properties):
        return {}, {}
    forth, back = (next((properties[key] for key in keys if key in properties), None) for keys in (FORTH, BACK))
    if forth is None or back is None:
        return None
    return {"pdr": forth}, {"pdr": back}


def _ratios(properties: dict[str, Any], cost: Any, unit: int, place: str) -> Ratios:
    """Return the delivery ratios forth and back. An ETX is one over their product, and is shared evenly."""
    if stated := _stated_ratios(properties):
        return stated
    if not isinstance(cost, int | float) or not cost >= 1:
        raise InputError(f"{place}: its cost of {cost!r} is no ETX, which is 1 or more; correct it or the metric")
    ratio = math.exp((math.log(unit) - math.log(cost)) / 2)
    return {"pdr": ratio}, {"pdr": ratio}
