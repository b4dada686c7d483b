"""Schedules whose slots hold packets or retries.

A retry of a stream is a load like its packets, with the number of streams added to the stream's own number.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

import numpy as np

from mhwn_dsl import InputError, Run
from mhwn_dsl.solver import Bools
from mhwn_models.kernels.routes.losses import link_chances
from mhwn_models.kernels.routes.trees import mask, trees_within
from mhwn_models.kernels.slots.compatible_set import Links, children
from mhwn_models.pricing.tree_search import Cheapest, TreeSearch, costs_of
from mhwn_models.schedules.entries import Entry, StreamLoad, padded, without_idle_senders
from mhwn_models.schedules.first_schedule import fit_loads, loads_on
from mhwn_models.structure import Structure
from mhwn_models.structure.slot_rules import rules_over
from mhwn_models.traffic.reliability import Hops


def likeliest_trees(run: Run) -> Bools:
    """Return the trees with the fewest expected attempts for the streams of a `run`."""
    network = run.network
    search = TreeSearch(run)
    costs = costs_of(len(network.nodes), len(network.tail), [])._replace(link=1 / link_chances(network))
    trees = []
    for stream, allowed in enumerate(Structure.of(run.problem).candidates):
        found = (
            search.within(costs, stream, allowed, lambda _: Cheapest()) if allowed else search.fast(costs, [stream])[0]
        )
        trees.append(mask(network, found.links or frozenset()))
    return np.array(trees)


def quick_retries(run: Run, uses: Bools) -> list[Entry] | None:
    """Submit a first-fit schedule in which each path shares its budget evenly, unless a link is ruled out."""
    network = run.network
    if rules_over(run.problem, np.flatnonzero(uses.any(axis=0))).by_stream:
        raise InputError(
            "A slot block uses `slot.carrying`, which says nothing of retry cells. Take `reliability` out."
        )
    hops = Hops.of(network, uses)
    retries = np.zeros(uses.shape, np.int64)
    retries[hops.stream, hops.link] = hops.evenly(network) - hops.packets
    loads = loads_on(run.problem, uses)
    for stream, own in enumerate(retries):
        for links in children(network, np.flatnonzero(own).tolist()).values():
            loads.append((len(uses) + stream, own[list(links)].max(), links))
    if (entries := fit_loads(run.problem, loads)) is not None:
        submit_with_retries(run, entries, uses)
    return entries


def submit_with_retries(run: Run, entries: Sequence[Entry], uses: Bools, objective: float = math.inf) -> bool:
    """Offer a schedule with retries, as `submit` does. Spare retries stay, since they cost no slot."""
    network = run.network
    trees = trees_within(network, uses)
    length = sum(entry.length for entry in entries)
    for routes, lean in ((trees if Structure.of(run.problem).chooses_routes else uses, True), (uses, False)):
        slots = without_idle_senders(run.problem, _one_load_each(run, entries, routes, lean))
        for each in (slots, padded(slots, length)):
            if (offered := run.offer(each, routes)) is not None and offered <= objective + 1e-6:
                return True
    return False


def _one_load_each(run: Run, entries: Sequence[Entry], uses: Bools, lean: bool) -> Iterator[Entry]:
    """Cut the entries wherever a load ends, since a transmission's spare slots are retries of its last load."""
    streams = len(uses)
    waiting = uses * run.network.volume[:, None]

    def loaded(stream: int, count: float, links: Links) -> list[StreamLoad]:
        """With `lean`, the first cells that a stream gets on a link are its packets."""
        own = stream % streams
        if run.network.acks and not uses[own, min(links)] and (lean or stream >= streams):
            own = int(uses[:, min(links)].argmax())  # its cells are pooled
        heard = frozenset(link for link in links if uses[own, link]) if lean else links
        packets = min(count, waiting[own, list(heard)].max(initial=0)) if lean else count * (stream < streams)
        waiting[own, list(heard)] -= packets
        return [(own, float(packets), heard)] if heard else []

    for _, members, loads in entries:
        ends = [list(accumulate(round(amount) for _, amount, _ in own)) for own in loads]
        for start, end in pairwise(sorted({0}.union(*ends))):
            current = []
            for own, until in zip(loads, ends, strict=True):
                place = bisect_right(until, start)
                current.append(loaded(own[place][0], end - start, own[place][2]) if place < len(own) else [])
            yield Entry(end - start, members, current)
