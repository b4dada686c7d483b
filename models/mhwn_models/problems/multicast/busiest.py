"""A bound that costs nothing: the time that the busiest node needs for what it must receive and send."""

from __future__ import annotations

import numpy as np

from mhwn_dsl import Job
from mhwn_dsl.network import fixed_trees
from mhwn_models.pricing.rules import rules_over
from mhwn_models.problems.multicast.blocks import coverage, flow_trees, on_given_trees, routing_of
from mhwn_models.routing.trees import certain_destinations
from mhwn_models.schedules.bottleneck import note_bottleneck
from mhwn_models.schedules.compact import minimises_length


def prove_by_busiest_node(job: Job) -> None:
    """Receiving and sending add up only where the slot's rows keep them apart, as do the senders that are heard."""
    network = job.network
    routed = on_given_trees(job) or (routing_of(job) != "fixed" and job.has(flow_trees))
    if not (minimises_length(job) and routed and job.has(coverage)):
        return
    if on_given_trees(job):
        trees = fixed_trees(job.scenario)
        stream, link = np.nonzero(trees)
        listens, sends = np.zeros((2, *network.destination.shape), bool)
        listens[stream, network.head[link]] = sends[stream, network.tail[link]] = True
        possible = trees.any(axis=0)
    else:
        listens = certain_destinations(network)
        sends = network.source[:, None] == np.arange(len(network.nodes))
        possible = np.ones(len(network.tail), bool)
    receiving, sending = (network.volume @ each / network.rate.max() for each in (listens, sends))
    for busy, hears, is_heard in ((sending, False, True), (receiving + sending, True, True), (receiving, True, False)):
        node = busy.argmax()
        touches = possible & (hears & (network.head == node) | is_heard & (network.tail == node))
        links = np.flatnonzero(touches)
        if busy[node] > job.tracker.bound and (
            not hears or rules_over(job, np.flatnonzero(possible)).take_turns(links)
        ):
            job.tracker.prove(float(busy[node]))
            if job.tracker.optimal:
                note_bottleneck(job, network.volume @ job.tracker.best.uses * touches)
