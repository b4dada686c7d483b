"""Compatible sets whose slots hold packets or retries.

A retry of a stream is a load like its packets, with the number of streams added to the stream's own number.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np
from scipy import sparse

from mhwn_dsl import InputError, Job
from mhwn_dsl.colgen import Column, Master, Prices, Supply
from mhwn_dsl.solver import Bools, Floats
from mhwn_models.arrays import incidence
from mhwn_models.pricing.compatible_set import CompatibleSet, Links, children
from mhwn_models.pricing.dual_values import DualValues, by_stream
from mhwn_models.pricing.rules import rules_over
from mhwn_models.problems.multicast.blocks import flow_trees, routing_of
from mhwn_models.problems.multicast.candidates import allowed_trees
from mhwn_models.problems.multicast.loads import Capacity, Load, LoadedSets
from mhwn_models.problems.multicast.reliability import Hops, link_chances
from mhwn_models.routing.tree_search import TreeSearch, costs_of
from mhwn_models.routing.trees import mask, tree_within
from mhwn_models.schedules.entries import Entry, StreamLoad, as_slots, padded, quietest, serving
from mhwn_models.schedules.first_schedule import fit_loads, loads_on


class RetrySets(LoadedSets):
    """Packets and retries both supply cells."""

    @property
    def supplied(self) -> dict[str, Supply]:
        return super().supplied | dict.fromkeys(["link_cells", "cells"], Supply.AT_MOST)

    def wanted_links(self, master: Master) -> Bools:
        return self._wants_cells(master).any(axis=0) | super().wanted_links(master)

    def dual_values(self, prices: Prices) -> DualValues:
        network = self.network
        none = np.zeros((len(network.streams), len(network.tail)))
        cells = prices.get("link_cells", none).clip(min=0) + prices.get("cells", none).clip(min=0)
        carried = prices.get("carried", none).clip(min=0)
        sent = prices.get("sent", np.zeros(network.may_send.shape))
        gains = (carried @ self._leaves > 0) | (sent > 0)  # elsewhere a packet is no better than a retry
        retries = cells * self._retried[:, network.tail]
        both = {"carried": np.vstack([(carried + cells) * gains[:, network.tail], retries])}
        both["sent"] = np.vstack([sent, 0 * sent])
        both |= {name: prices[name] for name in ("mcs_airtime", "radiated") if name in prices.program.variables}
        return by_stream(network, both)

    def loads(self, master: Master, capacities: Sequence[Capacity]) -> Iterator[Column]:
        yield from super().loads(master, capacities)
        streams = len(self.network.streams)
        wanted = self._wants_cells(master)
        for capacity in capacities:
            useful = wanted[:, list(capacity.links)].any(axis=1) & self._retried[:, capacity.node]
            for stream in np.flatnonzero(useful).tolist():
                supplies = self._cells(stream, capacity.links)
                yield Column(
                    Load(streams + stream, capacity), supplies, {master.row_labels[capacity]: -1.0}, lasting=True
                )

    def name(self, key: CompatibleSet | Load | Capacity) -> str:
        streams = len(self.network.streams)
        if isinstance(key, Load) and key.stream >= streams:
            return "retries" + super().name(key._replace(stream=key.stream - streams)).removeprefix("load")
        return super().name(key)

    def load_supplies(self, stream: int, node: int, links: Links) -> dict[str, dict[int, float]]:
        return super().load_supplies(stream, node, links) | self._cells(stream, links)

    def submit(self, entries: Sequence[Entry], uses: Bools, carried: Floats, objective: float) -> None:
        submit_with_retries(self.job, entries, uses, objective)

    def _cells(self, stream: int, links: Links) -> dict[str, dict[int, float]]:
        first = stream * len(self.network.tail)
        return {"link_cells": dict.fromkeys(links, 1.0), "cells": {first + link: 1.0 for link in links}}

    def _wants_cells(self, master: Master) -> Bools:
        shape = len(self.network.streams), len(self.network.tail)
        return master.wants("cells", shape) | master.wants("link_cells", shape[1:])

    @cached_property
    def _leaves(self) -> sparse.csr_array:
        """(link, node)."""
        tail = self.network.tail
        return incidence(np.arange(len(tail)), tail, (len(tail), len(self.network.nodes)))

    @cached_property
    def _retried(self) -> Bools:
        """(stream, node): which retries exist. Where cells are pooled, those of one stream stand for all."""
        may_send = self.network.may_send
        if not self.network.acks or self.job.checked().mentions("cells"):
            return may_send
        return may_send & (may_send.cumsum(axis=0) == 1)


def likeliest_trees(job: Job) -> Bools:
    """Those of the fewest expected attempts."""
    network = job.network
    search = TreeSearch(job, flow_trees)
    costs = costs_of(len(network.nodes), len(network.tail), [])._replace(link=1 / link_chances(network))
    trees = []
    for stream, allowed in enumerate(allowed_trees(job)):
        found = search.within(costs, stream, allowed, job.clock) if allowed else search.fast(costs, [stream])[0]
        trees.append(mask(network, found.links or frozenset()))
    return np.array(trees)


def quick_retries(job: Job, uses: Bools) -> list[Entry] | None:
    """Submit a first-fit schedule in which each path shares its budget evenly, unless a link is ruled out."""
    network = job.network
    if rules_over(job, np.flatnonzero(uses.any(axis=0))).by_stream:
        raise InputError(
            "A slot block uses `slot.carrying`, which says nothing of retry cells. Take `reliability` out."
        )
    hops = Hops.of(network, uses)
    retries = np.zeros(uses.shape, np.int64)
    retries[hops.stream, hops.link] = hops.evenly(network) - hops.packets
    loads = loads_on(network, uses)
    for stream, own in enumerate(retries):
        for links in children(network, np.flatnonzero(own).tolist()).values():
            loads.append((len(uses) + stream, own[list(links)].max(), links))
    if (entries := fit_loads(job, loads)) is not None:
        submit_with_retries(job, entries, uses)
    return entries


def submit_with_retries(job: Job, entries: Sequence[Entry], uses: Bools, objective: float = math.inf) -> bool:
    """On trees and with just their listeners, if the blocks agree. Spare retries stay, as they cost no slot."""
    network = job.network
    trees = np.array([tree_within(network, *each) for each in enumerate(uses)])
    length = sum(entry.length for entry in entries)
    for routes, lean in ((uses if routing_of(job) == "fixed" else trees, True), (uses, False)):
        cut = _one_load_each(job, entries, routes, lean)
        slots = as_slots(network, cut)
        for each in (slots, padded(slots, length)):
            if (offered := job.offer(each, routes)) is not None and offered <= objective + 1e-6:
                return True
    return False


def _one_load_each(job: Job, entries: Sequence[Entry], uses: Bools, lean: bool) -> list[Entry]:
    """A transmission's spare slots are retries of its last load, so an entry is cut wherever a load ends."""
    streams = len(uses)
    waiting = uses * job.network.volume[:, None]

    def load(stream: int, count: float, links: Links) -> StreamLoad:
        """With `lean`, the first cells that a stream gets on a link are its packets."""
        own = stream % streams
        if job.network.acks and not uses[own, min(links)] and (lean or stream >= streams):
            own = int(uses[:, min(links)].argmax())  # its cells are pooled
        heard = frozenset(link for link in links if uses[own, link]) if lean else links
        packets = min(count, waiting[own, list(heard)].max(initial=0)) if lean else count * (stream < streams)
        waiting[own, list(heard)] -= packets
        return own, float(packets), heard

    pieces = []
    for _, members, loads in entries:
        ends = [list(accumulate(round(amount) for _, amount, _ in own)) for own in loads]
        for start, end in pairwise(sorted({0}.union(*ends))):
            busy = []
            for each, own, until in zip(members, loads, ends, strict=True):
                if (place := bisect_right(until, start)) < len(own):
                    busy.append((each, load(own[place][0], end - start, own[place][2])))
            if busy := [(serving(each, [own]), own) for each, own in busy if own[2]]:
                pieces.append(
                    Entry(end - start, quietest(job, tuple(each for each, _ in busy)), [[own] for _, own in busy])
                )
    return pieces
