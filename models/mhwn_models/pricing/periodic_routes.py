"""Cheap routes for a periodic stream: a tree with its attempts for each of the stream's paths."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations_with_replacement, islice

import numpy as np

from mhwn_dsl.network import Cell
from mhwn_dsl.solver import Bools, Floats, Ints
from mhwn_models.kernels.routes.attempts import Route
from mhwn_models.kernels.slots.compatible_set import Links
from mhwn_models.structure.periodic import PeriodicStream, PeriodicTraffic

OLD_CELL = 0.02  # what an attempt in an old cell costs, as a share of a new one
MOST_COMBINATIONS = 200  # of a stream's candidate trees


def cheap_routes(
    traffic: PeriodicTraffic,
    stream: PeriodicStream,
    cost: Floats,
    usable: Bools,
    old: Route,
    random: np.random.Generator | None,
) -> list[Route] | None:
    """Find a route for each path of a stream in turn, off the links and relays of those before it.

    Args:
        traffic: The problem's streams.
        stream: The one to route.
        cost: That of one attempt on each link.
        usable: The links that the slot blocks let a packet cross.
        old: The attempts that the stream has in a plan to keep, which cost next to nothing.
        random: If given, it chooses among the stream's candidate trees. Otherwise all are compared.

    Returns:
        The routes, or None if none are found.
    """
    found = []
    for trees in _combinations(stream, random):
        allowed = traffic.allowed(stream) & usable
        routes = []
        for tree in trees:
            within = allowed if tree is None else allowed & np.isin(np.arange(len(allowed)), list(tree))
            if (route := _grown_tree(traffic, stream, within, cost, old)) is None:
                break
            routes.append(route)
            allowed = allowed & ~traffic.barred_by(stream.source, frozenset(route))
        else:
            found.append(routes)
            if random is not None:
                break
    return min(found, key=lambda routes: sum(cost[list(each)] @ list(each.values()) for each in routes), default=None)


def attempts_in(traffic: PeriodicTraffic, cells: Iterable[Cell]) -> Mapping[int, Route]:
    """Return, by the number of each stream of the `traffic`, its attempts on each link in some `cells`."""
    found: dict[int, Counter[int]] = defaultdict(Counter)
    for cell in cells:
        if not cell.packet:
            found[traffic.stream_of(cell).number].update(traffic.links_of(cell))
    return found


def _combinations(stream: PeriodicStream, random: np.random.Generator | None) -> Iterator[tuple[Links | None, ...]]:
    """Yield ways to give each path of a stream a tree to keep to. None leaves the path free."""
    if not stream.trees:
        return iter([(None,) * stream.paths])
    order = range(len(stream.trees)) if random is None else random.permutation(len(stream.trees)).tolist()
    return islice(
        combinations_with_replacement([stream.trees[each] for each in order], stream.paths), MOST_COMBINATIONS
    )


def _grown_tree(
    traffic: PeriodicTraffic, stream: PeriodicStream, allowed: Bools, cost: Floats, old: Route
) -> Route | None:
    """Add the cheapest path to a further destination, until enough are reached. Attempts in the tree are free."""
    graph = traffic.graph(stream)
    link = graph.choices.link
    attempts = graph.choices.attempts
    slots = attempts / max(stream.deadline - traffic.made(stream), 0.5)
    paid: Ints = np.zeros(len(cost), np.int64)
    paid[list(old)] = list(old.values())
    waiting = stream.goals.copy()
    route: Route = {}
    while stream.goals.sum() - waiting.sum() < stream.needed:
        price = cost[link] * ((attempts - paid[link]).clip(min=0) + OLD_CELL * attempts)
        path, _ = graph.cheapest_path(stream.source, waiting > 0, allowed, price, slots)
        if not path:
            return None
        for each, count in path.items():
            route[each] = max(count, route.get(each, 0))
            waiting[traffic.head[each]] = 0
            allowed = allowed & (traffic.head != traffic.head[each])
            allowed[each] = True
            heard_too = traffic.network.tail == traffic.network.tail[each] if not traffic.network.acks else each
            paid[heard_too] = np.maximum(paid[heard_too], count)
    return route
