"""The routes of a plan as a directed multigraph."""

import io
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import networkx as nx

from mhwn_dsl.errors import InputError
from mhwn_dsl.network import Plan
from mhwn_dsl.network.units import decibels
from mhwn_dsl.verifier.delivery import links_in_use

# XML 1.0 has no way to write these, not even as character references.
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def to_graphml(plan: Plan) -> str:
    """Return the routes of the `plan` as GraphML, with an edge for each stream on each link."""
    network = plan.scenario.network
    for name in (*network.nodes, *network.streams, *plan.changed_rules, *plan.added_blocks):
        if found := NOT_IN_XML.search(name):
            raise InputError(
                f"GraphML cannot hold the name {name!r}, since XML forbids the character U+{ord(found[0]):04X}; "
                "remove that character, or export the plan as csv"
            )
    graph = nx.MultiDiGraph(model=plan.model, status=plan.status, objective=float(plan.objective))
    changes = {"changed_rules": plan.changed_rules, "added_blocks": plan.added_blocks}
    graph.graph |= {key: ", ".join(names) for key, names in changes.items() if names}
    for node in plan.scenario.nodes:
        position = {} if node.x is None else {"x": node.x, "y": node.y, "z": node.z}
        graph.add_node(node.id, **position, relay=node.relay)
    if plan.cells is not None:
        nx.set_node_attributes(graph, {name: name in plan.scenario.backbone for name in graph}, "backbone")
    for number, (tail, head, data) in enumerate(_edges(plan)):
        gain = round(decibels(network.gain[network.index[tail], network.index[head]]), 2)
        graph.add_edge(tail, head, f"e{number}", **data, gain_db=gain)
    nx.write_graphml_xml(graph, text := io.BytesIO())
    return text.getvalue().decode()


def _edges(plan: Plan) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """Yield the ends and the data of each edge. A periodic plan has one for each path, with its totals of a cycle."""
    if plan.cells is None:
        for stream, links in links_in_use(plan).items():
            yield from ((*link, {"stream": stream, "amount": float(amount)}) for link, amount in links.items())
        return
    timing = plan.scenario.timing
    cells: dict[tuple[str, str, str, int], Counter[int]] = defaultdict(Counter)  # for each packet of the cycle
    for cell in plan.cells:
        packets = range(timing.cycle // cell.period(timing)) if cell.packet is None else [cell.packet]
        for head in cell.receivers:
            cells[cell.node, head, cell.stream, cell.path].update(packets)
    for (tail, head, stream, path), own in cells.items():
        yield tail, head, {"stream": stream, "amount": float(len(own)), "path": path, "cells": own.total()}
