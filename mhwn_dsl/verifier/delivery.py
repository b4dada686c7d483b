"""Whether the frame carries every stream from its source to enough of its destinations."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from mhwn_dsl.network.entries import Stream
from mhwn_dsl.network.plan import Plan
from mhwn_dsl.network.problems import first_few
from mhwn_dsl.network.trees import reachable
from mhwn_dsl.verifier.common import Rules, any_route, demand, no_delivery, option, slack, transmissions

Carried = dict[tuple[str, str], float]


def delivery_faults(plan: Plan, without: Rules) -> Iterator[str]:
    """Yield a fault for each stream that a `plan` does not deliver, `without` some rules."""
    if no_delivery(without):
        return
    routing = option(plan, "routing")
    on_trees = (routing != "optimize" if plan.kind == "fair" else routing == "fixed") and not any_route(without)
    if "coverage" in without:
        yield from _broken_routes(plan, on_trees)
    else:
        yield from _short_deliveries(plan, on_trees, routing == "trees" and not any_route(without))
        yield from _part_faults(plan)


def delivers(plan: Plan) -> bool:
    """Return whether the loads of a `plan` deliver every stream by some route, so that the frame can be played."""
    return not any(delivery_faults(plan, frozenset({"given_trees"})))


def may_split(plan: Plan) -> bool:
    return plan.kind in ("unicast", "channels", "fair") or option(plan, "routing") == "split"


def carried_whole(plan: Plan) -> bool:
    """Return whether a `plan` delivers every stream over links that each carry all of it."""
    carried = carried_by_stream(plan)
    return all(
        len(stream.destinations) - len(_missed(stream, demand(plan, stream), carried[stream.id], False)) >= stream.reach
        for stream in plan.scenario.streams
    )


def _broken_routes(plan: Plan, on_trees: bool) -> Iterator[str]:
    """Whatever the slots carry, the routes must join each source to enough destinations."""
    routes = _stated_routes(plan)
    for stream in plan.scenario.streams:
        links = set(routes.get(stream.id, ()))
        where = ""
        if stream.tree is not None and on_trees:
            links &= set(stream.tree)
            where = " on its given tree"
        reached = reachable(stream.source, links)
        missed = [name for name in stream.destinations if name not in reached]
        if (served := len(stream.destinations) - len(missed)) < stream.reach and demand(plan, stream) > 0:
            yield (
                f"the route of stream {stream.id!r} reaches {served} of the {stream.reach} destinations it needs"
                f"{where}: it misses {first_few(missed)}"
            )


def _stated_routes(plan: Plan) -> dict[str, list[tuple[str, str]]]:
    """Return each stream's links, from the plan's routes, or else its paths, or else its loads."""
    if plan.routes is not None:
        return {name: [(tail, head) for tail, head in route] for name, route in plan.routes.items()}
    if plan.paths is not None:
        return {name: [link for path in each for link in pairwise(path["nodes"])] for name, each in plan.paths.items()}
    return {name: [link for link in links if links[link]] for name, links in carried_by_stream(plan).items()}


def _short_deliveries(plan: Plan, on_trees: bool, on_candidates: bool) -> Iterator[str]:
    carried = carried_by_stream(plan)
    splits = may_split(plan)
    for stream in plan.scenario.streams:
        links = carried[stream.id]
        where = ""
        volume = demand(plan, stream)
        if stream.tree is not None and on_trees:
            links = {link: links[link] for link in stream.tree if link in links}
            where = " on its given tree"
        missed = _missed(stream, volume, links, splits)
        if (served := len(stream.destinations) - len(missed)) < stream.reach:
            most = _max_flow(links, stream.source, missed[0]) if splits else widest(links, stream.source, missed[0])
            yield (
                f"stream {stream.id!r} reaches {served} of the {stream.reach} destinations it needs{where}: "
                f"it misses {first_few(missed)}, and {most:.10g} of its {volume:.10g} units get to {missed[0]!r}"
            )
        elif on_candidates and stream.candidates:
            trees = ({link: links.get(link, 0) for link in tree} for tree in stream.candidates)
            fewest = min(len(_missed(stream, volume, tree, False)) for tree in trees)
            if len(stream.destinations) - fewest < stream.reach:
                yield f"stream {stream.id!r} follows none of its candidate trees"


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
        widths = (
            [widest(links, stream.source, name) for links in parts[stream.id].values()] for name in stream.destinations
        )
        served = [each for each in widths if sum(each) >= enough]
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


def _missed(stream: Stream, volume: float, links: Carried, splits: bool) -> list[str]:
    enough = volume - slack(volume)
    reached = reachable(stream.source, (link for link, amount in links.items() if amount >= enough))
    missed = [name for name in stream.destinations if name not in reached]
    if splits and len(stream.destinations) - len(missed) < stream.reach:
        return [name for name in missed if _max_flow(links, stream.source, name) < enough]
    return missed


def widest(links: Carried, source: str, destination: str) -> float:
    """Return the most that one path over the `links` carries from a `source` to a `destination`."""
    for width in sorted(set(links.values()), reverse=True):
        if destination in reachable(source, (link for link, amount in links.items() if amount >= width)):
            return width
    return 0.0


def _max_flow(links: Carried, source: str, destination: str) -> float:
    import networkx as nx  # slow to import, and most plans do not split their flows

    graph = nx.DiGraph()
    graph.add_nodes_from([source, destination])
    graph.add_weighted_edges_from(((*link, amount) for link, amount in links.items()), weight="capacity")
    # The default, preflow-push, can fail on rounding errors in fractional capacities.
    return float(nx.maximum_flow_value(graph, source, destination, flow_func=nx.flow.edmonds_karp))
