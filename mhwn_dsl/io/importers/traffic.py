"""The streams of an imported network: those of a table, or one from each source to the sinks."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import csgraph, csr_array

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.diagnosis import hops_to
from mhwn_dsl.io.importers.survey import Survey
from mhwn_dsl.io.wording import count
from mhwn_dsl.network import Network, Scenario
from mhwn_dsl.network.problems import first_few, nearest
from mhwn_dsl.network.values import to_name

Streams = list[dict[str, Any]]


def known_node(name: object, place: str, survey: Survey) -> str:
    try:
        node = to_name(name)
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None
    node = node if node in survey.nodes else survey.aliases.get(node, node)
    if node not in survey.nodes:
        survey.require_same_ids([node], place)
        match = nearest(node, survey.nodes)
        fix = f"did you mean {match!r}?" if match else f"the nodes are {first_few(survey.nodes)}"
        raise InputError(f"{place}: there is no node {node!r}; {fix}")
    return node


def table_streams(survey: Survey) -> Streams:
    return [
        stream
        | {"source": known_node(stream["source"], place, survey)}
        | {"destinations": [known_node(name, place, survey) for name in _split(stream["destinations"], survey)]}
        for place, stream in survey.streams
    ]


def _split(cell: str, survey: Survey) -> list[str]:
    """A node's own name may hold a separator, so a text is split only while it names no node."""
    parts = [cell]
    for separator in (r"[;|]", ",", r"\s+"):
        pieces = ([part] if part in survey.nodes else re.split(separator, part) for part in parts)
        parts = [piece.strip() for each in pieces for piece in each if piece.strip()]
    return parts


def gathering(sources: Sequence[str], sinks: Sequence[str], reach: int | None) -> Streams:
    return [{"id": source, "source": source, "destinations": list(sinks), "reach": reach} for source in sources]


def best_sink(network: Network) -> str:
    """The first of the nodes that the most others can reach."""
    size = len(network.nodes)
    backwards = csr_array((np.ones(len(network.tail)), (network.head, network.tail)), shape=(size, size))
    _, part = csgraph.connected_components(backwards, connection="strong")
    firsts = sorted(np.unique(part, return_index=True)[1].tolist())
    return network.nodes[
        max(firsts, key=lambda node: len(csgraph.breadth_first_order(backwards, node, return_predecessors=False)))
    ]


def sources_within_reach(scenario: Scenario, sinks: Sequence[str], reach: int | None, survey: Survey) -> list[str]:
    """The other nodes that can reach enough of the sinks: all of them, or those that send in a simulation."""
    network = scenario.network
    reached = np.isfinite(hops_to(network, [network.index[sink] for sink in sinks])).sum(axis=0)
    senders = survey.sources if survey.sources and sinks == survey.sinks else network.nodes
    others = {name: reached[network.index[name]] >= (reach or len(sinks)) for name in senders if name not in sinks}
    cut_off = [name for name, fine in others.items() if not fine]
    if len(cut_off) == len(others):
        both_ways = ", whose acks need each link's way back" if network.acks else ""
        lower = "--reach or --min-pdr," if scenario.radio.min_pdr else "--reach"
        raise InputError(
            f"no node can reach {first_few(sinks)} with this radio{both_ways}; check the units in the files, "
            f"or choose another --sink, a lower {lower} or a stronger --radio"
        )
    if cut_off:
        survey.warnings.append(
            f"{count(len(cut_off), 'node')} cannot reach {first_few(sinks)} and got no stream: {first_few(cut_off, 10)}"
        )
    return [name for name, fine in others.items() if fine]
