"""The routes and paths that a plan lists, held against what its slots carry."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from mhwn_dsl.network.entries import Stream
from mhwn_dsl.network.plan import Plan
from mhwn_dsl.verifier.common import Rules, above, demand, differ, is_finite, no_delivery
from mhwn_dsl.verifier.delivery import Carried, carried_by_stream

Paths = Sequence[Mapping[str, Any]]


def route_faults(plan: Plan, without: Rules) -> Iterator[str]:
    """Yield the faults in the routes and paths that a `plan` lists, `without` some rules."""
    carried = carried_by_stream(plan)
    for key, listed in (("routes", plan.routes), ("paths", plan.paths)):
        for name in listed or ():
            if name not in carried:
                yield f"{key} names {name!r}, which is not a stream of the scenario"
    if no_delivery(without):
        return
    for stream in plan.scenario.streams:
        links = carried[stream.id]
        paths = (plan.paths or {}).get(stream.id, ())
        misshapen = list(_shape_faults(stream, paths))
        yield from misshapen
        if plan.paths is not None and not misshapen:
            needed = demand(plan, stream)
            if differ(total := sum(path["amount"] for path in paths), needed):
                yield f"the paths of stream {stream.id!r} add up to {total:.10g}, not to {needed:.10g}"
        if "coverage" not in without:
            yield from _uncarried(stream, (plan.routes or {}).get(stream.id, ()), () if misshapen else paths, links)


def _shape_faults(stream: Stream, paths: Paths) -> Iterator[str]:
    for number, path in enumerate(paths):
        nodes = path["nodes"]
        place = f"path {number} of stream {stream.id!r}"
        if not nodes or nodes[0] != stream.source or nodes[-1] not in stream.destinations:
            yield f"{place} does not run from {stream.source!r} to a destination"
        if not (is_finite(path["amount"]) and path["amount"] >= 0):
            yield f"{place} has an amount of {path['amount']}"
    if len({path["nodes"][-1] for path in paths if path["nodes"]}) > 1:
        yield f"the paths of stream {stream.id!r} end at different nodes"


def _uncarried(stream: Stream, route: Sequence[tuple[str, str]], paths: Paths, links: Carried) -> Iterator[str]:
    for tail, head in (link for link in route if not links.get(link)):
        yield f"the route of stream {stream.id!r} has the link {tail!r} -> {head!r}, but no slot carries it there"
    crossing: Carried = defaultdict(float)
    for path in paths:
        for link in pairwise(path["nodes"]):
            crossing[link] += path["amount"]
    for (tail, head), amount in crossing.items():
        if above(amount, room := links.get((tail, head), 0)):
            yield (
                f"the paths of stream {stream.id!r} put {amount:.10g} units on {tail!r} -> {head!r}, "
                f"but the slots carry {room:.10g} there"
            )
