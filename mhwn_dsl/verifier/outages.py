"""What stops when a node fails, and which battery is empty first."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from mhwn_dsl.network.entries import Stream
from mhwn_dsl.network.plan import Plan, all_slots, energy_by_node
from mhwn_dsl.verifier.attempts import Arc
from mhwn_dsl.verifier.delivery import links_in_use
from mhwn_dsl.verifier.periodic import BACKBONE


class BatteryLife(NamedTuple):
    """For how many `slots` the battery of a `node` lasts."""

    slots: float
    node: str


def streams_cut(plan: Plan) -> dict[str, list[str]]:
    """Find the streams that the loss of each single node cuts off.

    A stream is cut if one of its packets no longer reaches enough destinations on any path, or if the stream that it
    comes after is cut. The lost node itself counts neither as a source nor as a destination that is missed. The
    backbone of a periodic plan does not fail.

    Args:
        plan: A valid plan of any model.

    Returns:
        The ids of those streams, by node. The node that cuts the most is first, and one that cuts none is left out.
    """
    streams = {stream.id: stream for stream in plan.scenario.streams if stream.id not in plan.left_out}
    wired = {} if plan.cells is None else dict.fromkeys(plan.scenario.backbone, BACKBONE)
    needs: dict[str, set[str]] = defaultdict(set)
    for name, paths in _routes(plan):
        needs[name].update(_vital_nodes(streams[name], paths, wired))
    cut: dict[str, list[str]] = {node.id: [] for node in plan.scenario.nodes}
    for name, stream in streams.items():
        vital = set(needs[name])
        while plan.cells is not None and stream.after is not None:
            stream = streams[stream.after]
            vital |= needs[stream.id]
        for node in vital - {BACKBONE}:
            cut[node].append(name)
    return {node: cut[node] for node in sorted(cut, key=lambda node: -len(cut[node])) if cut[node]}


def shortest_battery_life(plan: Plan) -> BatteryLife | None:
    """Return the first battery that a valid `plan` empties if all its cells are used, or None if it drains none."""
    batteries = {node.id: node.battery for node in plan.scenario.nodes if node.battery}
    spent = energy_by_node(plan.scenario, all_slots(plan)) if batteries else None
    if spent is None:
        return None
    slots = 1 if plan.kind == "fair" else plan.length  # the amounts of `fair` are those of a mean slot
    lives = (BatteryLife(slots * battery / spent[node], node) for node, battery in batteries.items() if spent[node])
    return min(lives, default=None)


def _routes(plan: Plan) -> Iterator[tuple[str, Iterable[Iterable[Arc]]]]:
    """Yield a stream's id and the links of each of its paths, once for each packet that has a route of its own."""
    if plan.cells is None:
        yield from ((name, [links]) for name, links in links_in_use(plan).items())
        return
    paths: dict[tuple[str, int | None], dict[int, set[Arc]]] = defaultdict(lambda: defaultdict(set))
    for cell in plan.cells:
        paths[cell.stream, cell.packet][cell.path].update((cell.node, name) for name in cell.receivers)
    yield from ((name, own.values()) for (name, _), own in paths.items())


def _vital_nodes(stream: Stream, paths: Iterable[Iterable[Arc]], wired: Mapping[str, str]) -> Iterator[str]:
    """Yield the nodes without which the `paths` serve too few destinations. The `wired` nodes count as one."""
    import networkx as nx  # slow to import

    source = wired.get(stream.source, stream.source)
    on_every_way: dict[str, set[str]] = {}  # by destination
    for links in paths:
        route = nx.DiGraph((wired.get(tail, tail), wired.get(head, head)) for tail, head in links)
        route.add_node(source)
        dominator = nx.immediate_dominators(route, source) | {source: source}
        for name in stream.destinations:
            if (node := wired.get(name, name)) in dominator:
                passed = set()
                while node != source:
                    passed.add(node)
                    node = dominator[node]
                on_every_way[name] = on_every_way.get(name, passed) & passed
    destinations = set(stream.destinations)
    for node, lost in Counter(node for passed in on_every_way.values() for node in passed).items():
        if len(on_every_way) - lost < min(stream.reach, len(destinations) - (node in destinations)):
            yield node
