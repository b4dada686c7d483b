"""The routes of a plan as a directed multigraph."""

import io
import re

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
    links = ((stream, *link, amount) for stream, own in links_in_use(plan).items() for link, amount in own.items())
    for number, (stream, tail, head, amount) in enumerate(links):
        gain = round(decibels(network.gain[network.index[tail], network.index[head]]), 2)
        graph.add_edge(tail, head, f"e{number}", stream=stream, amount=float(amount), gain_db=gain)
    nx.write_graphml_xml(graph, text := io.BytesIO())
    return text.getvalue().decode()
