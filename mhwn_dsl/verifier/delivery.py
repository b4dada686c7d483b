"""Whether the frame carries every stream from its source to enough of its destinations."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

from mhwn_dsl.network.entries import Stream
from mhwn_dsl.network.plan import Plan
from mhwn_dsl.network.problems import first_few
from mhwn_dsl.network.trees import reachable
from mhwn_dsl.verifier.common import Rules, any_route, demand, no_delivery, option, slack, transmissions

Carried = dict[tuple[str, str], float]


def delivery_faults(plan: Plan, without: Rules) -> Iterator[str]:
    """Yield a fault for each stream that a `plan` does not deliver, `without` some rules.

    Without the rule `coverage`, the plan's routes must reach the destinations, whatever its slots carry.
    """
    if no_delivery(without):
        return
    routing = option(plan, "routing")
    on_trees = (routing != "optimize" if plan.kind == "fair" else routing == "fixed") and not any_route(without)
    by_loads = "coverage" not in without
    carried = carried_by_stream(plan) if by_loads else _stated_routes(plan)
    splits = by_loads and may_split(plan)
    for stream in plan.scenario.streams:
        links = carried.get(stream.id, {})
        where = ""
        volume = demand(plan, stream)
        if stream.tree is not None and on_trees:
            links = {link: links[link] for link in stream.tree if link in links}
            where = " on its given tree"
        missed = _missed(stream, volume, links, splits)
        if (served := len(stream.destinations) - len(missed)) < stream.reach and volume > 0:
            fault = (
                f"stream {stream.id!r} reaches {served} of the {stream.reach} destinations it needs{where}: "
                f"it misses {first_few(missed)}"
            )
            if not by_loads:
                yield f"the route of {fault}"
                continue
            goal = missed[0]
            most = max_flow(links, stream.source, goal)[0] if splits else best_paths(links, stream.source)[goal]
            yield f"{fault}, and {most:.10g} of its {volume:.10g} units get to {goal!r}"
        elif by_loads and routing == "trees" and stream.candidates and not any_route(without):
            trees = ({link: links.get(link, 0) for link in tree} for tree in stream.candidates)
            if not any(_carries_whole(stream, volume, tree) for tree in trees):
                yield f"stream {stream.id!r} follows none of its candidate trees"
    if by_loads:
        yield from _part_faults(plan)


def delivers(plan: Plan) -> bool:
    """Return whether the loads of a `plan` deliver every stream by some route, so that the frame can be played."""
    return not any(delivery_faults(plan, frozenset({"given_trees"})))


def merges_packets(plan: Plan, without: Rules) -> bool:
    """Return whether the loads of a `plan` are not the streams' own packets, which `without` some rules is allowed."""
    return (no_delivery(without) or "coverage" in without) and not delivers(plan)


def may_split(plan: Plan) -> bool:
    return plan.kind in ("unicast", "channels", "fair") or option(plan, "routing") == "split"


def carried_whole(plan: Plan) -> bool:
    """Return whether a `plan` delivers every stream over links that each carry all of it."""
    carried = carried_by_stream(plan)
    return all(_carries_whole(stream, demand(plan, stream), carried[stream.id]) for stream in plan.scenario.streams)


def _carries_whole(stream: Stream, volume: float, links: Carried) -> bool:
    return len(stream.destinations) - len(_missed(stream, volume, links, splits=False)) >= stream.reach


def _stated_routes(plan: Plan) -> dict[str, Carried]:
    """Return each stream's links, with unlimited room, from the plan's routes, or else its paths, or else its loads."""
    if plan.routes is not None:
        routes = {name: [(tail, head) for tail, head in route] for name, route in plan.routes.items()}
    elif plan.paths is not None:
        routes = {name: [arc for path in each for arc in pairwise(path["nodes"])] for name, each in plan.paths.items()}
    else:
        routes = {name: list(links) for name, links in links_in_use(plan).items()}
    return {name: dict.fromkeys(links, math.inf) for name, links in routes.items()}


def _part_faults(plan: Plan) -> Iterator[str]:
    """Check the numbered parts of streams. A maximum flow alone could count one broadcast as different data."""
    parts: dict[str, dict[int, Carried]] = defaultdict(lambda: defaultdict(lambda: defaultdict(float)))
    for sent in transmissions(plan):
        for load in sent.loads:
            for name in load.receivers if load.part is not None else ():
                parts[load.stream][load.part or 0][sent.node, name] += load.amount
    for stream in (stream for stream in plan.scenario.streams if stream.id in parts):
        volume = demand(plan, stream)
        enough = volume - slack(volume)
        widths = [best_paths(links, stream.source) for links in parts[stream.id].values()]
        arriving = ([part[name] for part in widths] for name in stream.destinations)
        served = [each for each in arriving if sum(each) >= enough]
        if len(served) < stream.reach or sum(map(min, zip(*served, strict=True))) < enough:
            yield f"the parts of stream {stream.id!r} do not bring its whole volume to {stream.reach} destinations"


def carried_by_stream(plan: Plan) -> dict[str, Carried]:
    """Return the amount of each stream on each link, over the whole frame of a `plan`."""
    carried: dict[str, Carried] = {stream.id: defaultdict(float) for stream in plan.scenario.streams}
    for sent in transmissions(plan):
        for load in sent.loads:
            links = carried[load.stream]
            for name in load.receivers:
                links[sent.node, name] += load.amount
    return carried


def links_in_use(plan: Plan) -> dict[str, Carried]:
    """Return `carried_by_stream` of a `plan`, without the links that have only retry cells."""
    return {name: {link: x for link, x in links.items() if x} for name, links in carried_by_stream(plan).items()}


def _missed(stream: Stream, volume: float, links: Carried, splits: bool) -> list[str]:
    enough = volume - slack(volume)
    reached = reachable(stream.source, (link for link, amount in links.items() if amount >= enough))
    missed = [name for name in stream.destinations if name not in reached]
    if splits and len(stream.destinations) - len(missed) < stream.reach:
        return [name for name in missed if max_flow(links, stream.source, name)[0] < enough]
    return missed


def best_paths(
    links: Carried, source: str, start: float = math.inf, extend: Callable[[float, float], float] = min
) -> dict[str, float]:
    """Return the value of the best path from a `source` to each node, or 0 if there is none, by Dijkstra's search.

    A path's value is `start`, and `extend` joins it with that of each of its `links`. By default that is its width.
    """
    onward = defaultdict(list)
    for (tail, head), value in links.items():
        onward[tail].append((head, value))
    best: dict[str, float] = defaultdict(float)
    waiting = [(-start, source)]
    while waiting:
        negated, node = heapq.heappop(waiting)
        best.setdefault(node, -negated)
        for head, value in onward.pop(node, ()):
            heapq.heappush(waiting, (-extend(-negated, value), head))
    return best


def max_flow(links: Carried, source: str, destination: str) -> tuple[float, dict[str, dict[str, Any]]]:
    """Return the most that some `links` take from a `source` to a `destination`, and that flow by tail and head."""
    import networkx as nx  # slow to import, and most plans do not split their flows

    graph = nx.DiGraph()
    graph.add_nodes_from([source, destination])
    graph.add_weighted_edges_from(((*link, amount) for link, amount in links.items()), weight="capacity")
    # The default, preflow-push, can fail on rounding errors in fractional capacities.
    return nx.maximum_flow(graph, source, destination, flow_func=nx.flow.edmonds_karp)
