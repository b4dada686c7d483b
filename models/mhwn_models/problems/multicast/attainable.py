"""When retry cells cannot be planned, and why."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from mhwn_dsl import InfeasibleError, InputError, Job
from mhwn_dsl.network import Network, fixed_trees
from mhwn_dsl.solver import Bools, Ints
from mhwn_models.problems.multicast.blocks import coverage, flow_trees, given_trees, routing_of
from mhwn_models.problems.multicast.candidates import allowed_trees
from mhwn_models.problems.multicast.reliability import Hops, link_chances, plans_retries, reliability
from mhwn_models.problems.multicast.retries import likeliest_trees
from mhwn_models.routing.losses import MOST_RETRIES, least_cells, loss_budget
from mhwn_models.routing.trees import mask

MOST_NAMED = 5


def refuse_retries(job: Job, method: str) -> None:
    if plans_retries(job):
        raise InputError(f"The method {method} plans no retry cells, which a reliability needs. Use the method auto.")


def require_attainable(job: Job) -> None:
    """Enough retries reach any reliability under 1, on any link."""
    network = job.network
    routing = routing_of(job)
    if plans_retries(job) and routing == "split":
        raise InputError("A split stream has no one path on which to plan retry cells. Leave out --routing split.")
    if not (job.has(reliability) and network.reliability.any()):
        return
    if changed := [
        each.name for each in (coverage, given_trees if routing == "fixed" else flow_trees) if not job.has(each)
    ]:
        raise InputError(
            f"The block reliability rests on the built-in {changed[0]}, which this model changes. "
            "Replace reliability too, or take it out of the streams."
        )
    allowed = allowed_trees(job)
    weak = {}
    for stream in np.flatnonzero(network.reliability == 1).tolist():
        choices = [mask(network, tree) for tree in allowed[stream]] or [network.may_send[stream, network.tail]]
        weak[stream] = min((_weak_links(network, stream, usable) for usable in choices), key=len)
    if failing := [f"{network.streams[stream]!r} must cross {links}" for stream, links in weak.items() if links]:
        more = f" and {len(failing) - MOST_NAMED} more" * (len(failing) > MOST_NAMED)
        raise InfeasibleError(
            f"No retries give a reliability of 1 over a lossy link: {'; '.join(failing[:MOST_NAMED])}{more}. "
            "Any value under 1 is possible. Ask for one such as 0.9999."
        )
    _require_countable(job)


def _require_countable(job: Job) -> None:
    network = job.network
    packets = network.volume.sum()
    share = loss_budget(network.reliability).min() / len(network.nodes)
    if least_cells(packets, link_chances(network).min(), share) < packets + MOST_RETRIES:
        return
    hops, retries = _first_retries(job)
    if retries.max() >= MOST_RETRIES:
        link = hops.link[retries.argmax()]
        raise InputError(
            f"The link {_link(network, network.tail[link], network.head[link])} would need over {MOST_RETRIES:,} retry "
            "cells. Set radio.min_pdr to route around it, or add a relay."
        )


def _first_retries(job: Job) -> tuple[Hops, Ints]:
    """The hops of the given or the likeliest routes, and about how many retries each needs."""
    uses = fixed_trees(job.scenario) if routing_of(job) == "fixed" else likeliest_trees(job)
    hops = Hops.of(job.network, uses)
    return hops, hops.evenly(job.network) - hops.packets


@contextmanager
def naming_weak_links(job: Job) -> Iterator[None]:
    """Where other blocks leave no room for the retries, say what needs them, and how to find what is possible."""
    try:
        yield
    except InfeasibleError as error:
        if job.has(reliability) and (dearest := _dearest_hops(job)):
            raise InfeasibleError(
                f"{error}\nThe reliabilities need the most retry cells on:{dearest}\n"
                "For the best reliability within N slots, run `mhwn pareto --against reliability --max-slots N`."
            ) from None
        raise


def _dearest_hops(job: Job) -> str:
    network = job.network
    hops, retries = _first_retries(job)
    lines = []
    for hop in np.argsort(-retries, kind="stable")[: min(MOST_NAMED, np.count_nonzero(retries))]:
        link = hops.link[hop]
        served = np.unique(hops.path_stream[hops.on_path[:, [hop]].nonzero()[0]])
        named = ", ".join(
            f"{network.streams[each]!r} at {network.reliability[each]:.9g}" for each in served[:MOST_NAMED]
        )
        more = f" and {len(served) - MOST_NAMED} more" * (len(served) > MOST_NAMED)
        lines.append(
            f"\n  {_link(network, network.tail[link], network.head[link])}: about {retries[hop]}, for {named}{more}"
        )
    return "".join(lines)


def _link(network: Network, tail: int, head: int) -> str:
    return f"{network.nodes[tail]}->{network.nodes[head]} ({network.chance[tail, head]:.3g} an attempt)"


def _weak_links(network: Network, stream: int, usable: Bools) -> str:
    """The lossy links on the best path to the last destination that the stream needs."""
    chance = link_chances(network)
    weight = (chance < 1) * (len(network.nodes) - np.log(chance)) + 1e-9
    graph = sparse.csr_array((weight[usable], (network.tail[usable], network.head[usable])), network.gain.shape)
    distance, before = dijkstra(graph, indices=network.source[stream], return_predecessors=True)
    goals = np.flatnonzero(network.destination[stream])
    node = int(goals[np.argsort(distance[goals])[network.reach[stream] - 1]])
    named = []
    while (tail := int(before[node])) >= 0:
        if network.chance[tail, node] < 1:
            named.append(_link(network, tail, node))
        node = tail
    return ", ".join(reversed(named))
