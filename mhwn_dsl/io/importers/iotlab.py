"""The list of nodes that FIT IoT-LAB's API and command-line tools print."""

from typing import Any

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.importers import cells
from mhwn_dsl.io.importers.nodes import read_nodes
from mhwn_dsl.io.importers.records import Record, to_table
from mhwn_dsl.io.importers.survey import Survey
from mhwn_dsl.network.problems import first_few

OUT_OF_ORDER = ("absent", "dead", "suspected")


def read_iotlab(items: list[dict[str, Any]], name: str, survey: Survey) -> None:
    """Add the `items` of the file `name` to the `survey`, under short names such as m3-1. Options take both forms."""
    addresses = [str(item.get("network_address") or "") for item in items]
    if len(sites := dict.fromkeys(address.partition(".")[2].partition(".")[0] for address in addresses if address)) > 1:
        raise InputError(
            f"{name}: it lists the sites {first_few(sites)}, each with coordinates of its own; "
            "list one, as in iotlab-status --nodes --site grenoble"
        )
    nodes = [(address.partition(".")[0], item) for address, item in zip(addresses, items, strict=True)]
    survey.aliases |= {address: address.partition(".")[0] for address in addresses}
    placed = [(node, item) for node, item in nodes if not any(map(cells.is_missing, _axes(item)[:2]))]
    if not placed:
        raise InputError(f"{name}: no node in this IoT-LAB list has a position; list them with iotlab-status --nodes")
    records: list[Record] = [((node, *_axes(item)), {}) for node, item in placed]
    read_nodes(to_table(f"{name} (nodes)", ("id", "x", "y", "z"), records, survey), survey)
    if unplaced := [node for node, _ in nodes if node not in survey.metres]:
        survey.warnings.append(f"{name}: left out the nodes that have no position: {first_few(unplaced, 10)}")
    if broken := [node for node, item in placed if str(item.get("state")).lower() in OUT_OF_ORDER]:
        survey.leaves.update(broken)
        survey.warnings.append(f"{name}: these nodes are out of order, so they do not relay: {first_few(broken, 10)}")
    if len(radios := dict.fromkeys(str(item.get("archi")).partition(":")[2] for _, item in placed)) > 1:
        survey.warnings.append(f"{name}: its nodes have the radios {first_few(radios)}, but all were given the same")


def _axes(item: dict[str, Any]) -> list[str]:
    return [str(item.get(axis, "")).strip() for axis in "xyz"]
