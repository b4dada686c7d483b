"""networkx graphs and GraphML. Their attributes are read as the columns of two tables."""

import warnings
from collections import Counter
from typing import Any
from xml.etree.ElementTree import Element, tostring

import networkx as nx

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.importers.nodes import read_nodes
from mhwn_dsl.io.importers.records import read_edges, to_table
from mhwn_dsl.io.importers.survey import Survey


def read_graphml(root: Element, name: str, survey: Survey) -> None:
    """Add the graph under the XML `root` of the file `name` to the `survey`."""
    if len(root.findall(".//{*}graph")) != 1:
        raise InputError(f"{name}: expected one graph, with no graphs nested in it; save it that way")
    ids = Counter(node.get("id") for node in root.iterfind(".//{*}node"))
    if wrong := [each for each, times in ids.items() if each is None or times > 1]:
        raise InputError(f"{name}: the node id {wrong[0]!r} is missing or repeated; give each node its own")
    for end in (edge.get(side) for edge in root.iterfind(".//{*}edge") for side in ("source", "target")):
        if end not in ids:
            raise InputError(f"{name}: an edge ends at {end!r}, which is not a node; add it, or correct the edge")
    try:
        with warnings.catch_warnings(action="ignore"):  # of ports and untyped keys, which do not matter here
            graph = nx.parse_graphml(tostring(root, encoding="unicode"))
    except (nx.NetworkXError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{name}: this is not valid GraphML ({error}); check its keys and their types") from None
    read_graph(graph, name, survey)


def read_graph(graph: nx.Graph, name: str, survey: Survey) -> None:
    """Add the nodes and edges of a `graph` to the `survey`. Messages call it `name`."""
    if not graph:
        raise InputError(f"{name}: the graph has no nodes; add some")
    if len({str(node) for node in graph}) < len(graph):
        raise InputError(f"{name}: two nodes read the same as text, such as 1 and '1'; rename one")
    defaults = graph.graph.get("node_default", {})
    records = [((node,), _with_axes(defaults | data, name)) for node, data in graph.nodes(data=True)]
    read_nodes(to_table(f"{name} (nodes)", ("id",), records, survey), survey)

    defaults = graph.graph.get("edge_default", {})
    directed = graph if graph.is_directed() else graph.to_directed(as_view=True)
    if records := [((tail, head), defaults | data) for tail, head, data in directed.edges(data=True)]:
        read_edges(to_table(f"{name} (edges)", ("from", "to"), records, survey), survey, survey.drawn)


def _with_axes(data: dict[Any, Any], name: str) -> dict[Any, Any]:
    """Turn the attribute `pos`, in which networkx's generators keep a position, into x, y and z."""
    if (pos := data.pop("pos", None)) is None:
        return data
    if isinstance(pos, str) or not hasattr(pos, "__len__") or len(pos) not in (2, 3):
        raise InputError(f"{name}: the attribute pos is {pos!r}; give two or three numbers, or attributes x and y")
    return dict(zip("xyz", pos, strict=False)) | data
