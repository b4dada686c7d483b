"""Say in the plant's terms why no plan exists, and what would help."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_flow

from mhwn_dsl import InfeasibleError
from mhwn_models.algorithms.periodic.windows import Clash, Overload
from mhwn_models.structure.periodic import PeriodicStream, PeriodicTraffic

MOST_NAMES = 8
LEAVE_OUT = "or let --objective streams choose which streams to leave out"


def listed(names: Iterable[str]) -> str:
    """Join the first few of some `names`, and count the others."""
    names = list(names)
    return ", ".join(names[:MOST_NAMES]) + f" and {len(names) - MOST_NAMES} more" * (len(names) > MOST_NAMES)


def without_route(traffic: PeriodicTraffic, stream: PeriodicStream, most_latency: float) -> str:
    """Say why a `stream` of the `traffic` cannot arrive within `most_latency` even alone, if that is so."""
    words = traffic.timing.in_words
    least = traffic.least_latency(stream)
    if stream.parent is not None and math.isinf(traffic.made(stream)):
        return f"Stream {stream.name!r} comes after a stream that has no route."
    if math.isinf(least) and stream.trees:
        return f"Stream {stream.name!r} cannot be carried on its fixed routes or candidates. Use --routing optimize."
    if math.isinf(least):
        sure = " that meets its reliability within any deadline" * math.isfinite(stream.budget)
        return f"Stream {stream.name!r} has no route{sure}. Add a relay or raise the power; `mhwn check` shows where."
    if least > most_latency:
        since = "" if stream.parent is None else ", counted from the start of its chain"
        less_sure = ", lower its reliability" * math.isfinite(stream.budget)
        return (
            f"Stream {stream.name!r} needs at least {words(least)}{since}, but it may take only {words(most_latency)}. "
            f"Raise its deadline{less_sure} or add an access point near it."
        )
    if stream.paths > 1 and traffic.has("disjoint_paths") and (most := _most_paths(traffic, stream)) < stream.paths:
        return (
            f"Stream {stream.name!r} asks for {stream.paths} paths, but only {most} can share no relay and no link. "
            "Add a relay, or lower its `paths`."
        )
    return ""


def overloaded(traffic: PeriodicTraffic, overload: Overload) -> InfeasibleError:
    """Return the error that says which streams of the `traffic` cause an `overload`."""
    words = traffic.timing.in_words
    names = listed(
        traffic.network.streams[each] for each in np.argsort(-overload.needs)[: np.count_nonzero(overload.needs)]
    )
    more = "more radios" if overload.name in (*traffic.network.nodes, "the backbone") else "more channels"
    return InfeasibleError(
        f"No plan exists: between {overload.begin * (traffic.timing.slot_ms or 1):,.10g} and {words(overload.end)}, "
        f"{overload.name} needs {overload.needs.sum():.0f} cells but has room for {overload.room}. They are for the "
        f"streams {names}. Give those longer periods or deadlines, give {overload.name} {more}, {LEAVE_OUT}."
    )


def clashing(traffic: PeriodicTraffic, clash: Clash) -> InfeasibleError:
    """Return the error that names the periods of a `clash` in the `traffic`."""
    one, other = map(traffic.timing.in_words, clash.periods)
    return InfeasibleError(
        f"No plan exists in which each cell repeats with its period. At {clash.name}, the periods of {one} and {other} "
        f"need {clash.needed} different slots out of every {math.gcd(*clash.periods)}, or their cells will meet. "
        "Choose periods that divide each other, or use --repeat cycle."
    )


def _most_paths(traffic: PeriodicTraffic, stream: PeriodicStream) -> int:
    """Return a bound on the paths that share no relay and no link, by a maximum flow with a capacity on each relay."""
    places = len(traffic.place)
    links = np.flatnonzero(np.isfinite(traffic.reach(stream).on_link))
    goals = np.flatnonzero(traffic.reach(stream).goals)
    through = np.where(traffic.backbone, stream.paths, 1)
    tails = np.concatenate([places + traffic.tail[links], np.arange(places), goals])
    heads = np.concatenate([traffic.head[links], places + np.arange(places), np.full(len(goals), 2 * places)])
    capacity = np.concatenate([np.ones(len(links)), through, np.full(len(goals), stream.paths)]).astype(np.int32)
    graph = sparse.csr_array((capacity, (tails.astype(np.int32), heads.astype(np.int32))), (2 * places + 1,) * 2)
    return int(maximum_flow(graph, places + stream.source, 2 * places).flow_value)
