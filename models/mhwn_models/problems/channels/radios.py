"""What the radios of a node limit: the channels on which it sends or listens, however much it does on each."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from mhwn_dsl import Block, Frame, Job, frame_block
from mhwn_dsl.network import fixed_trees
from mhwn_dsl.solver import Bools, Floats
from mhwn_models.pricing.rules import rules_over
from mhwn_models.problems.channels.blocks import Channels, Radios
from mhwn_models.problems.channels.packer import radios_by_node, require_counts
from mhwn_models.radio import VERIFIED
from mhwn_models.radio.half_duplex import half_duplex
from mhwn_models.routing.trees import certain_destinations, routing_on


@frame_block
def shared_radios(frame: Frame, channels: Channels = 1, radios: Radios = 1) -> Iterator[Any]:
    """With several channels, each radio of a node is on one of them in a slot.

    Where the slot blocks let a node do one thing at a time on a channel, its listening counts as well as its sending.
    """
    require_counts(channels, radios)
    if channels > 1:
        yield frame.airtime <= _radio_slots(frame, channels, radios)


def with_listening(job: Job) -> Block:
    """`shared_radios`, with as much of each node's listening as the job's slot blocks keep apart."""
    network = job.network
    one_role, one_sender, while_silent = _turns(job)
    fastest = _fastest_rates(job)

    @frame_block(name=shared_radios.name)
    def block(frame: Any, channels: Channels = 1, radios: Radios = 1) -> Iterator[Any]:
        available = _radio_slots(frame, channels, radios)
        if hasattr(type(frame), "link_airtime"):
            heard = frame.link_airtime.sum("mcs")
        elif network.reliability.any():
            heard = frame.link_cells
        else:
            heard = frame.carried.sum("stream") / frame.array(fastest, "link")
        yield frame.airtime + frame.array(one_role * 1.0, "node") * frame.entering(heard) <= available
        if not one_role.all():
            yield "listening", frame.array(one_sender * 1.0, "node") * frame.entering(heard) <= available
        if not one_sender.all():
            sending = frame.array(while_silent * 1.0, "link") * frame.at_head(frame.airtime)
            interfaces = frame.array(radios_by_node(frame, radios, channels)[network.head], "link")
            yield "each_link", heard + sending <= interfaces * frame.length

    return block


def busiest_radio(job: Job) -> float:
    """A bound on the length that costs nothing, from what each node must send and receive on any route."""
    network = job.network
    if not set(job.formulation.changed_rules) <= {block.name for block in VERIFIED}:
        return 0.0
    listens = certain_destinations(network)
    sends = network.source[:, None] == np.arange(len(network.nodes))
    if routing_on(job.scenario, job.options.get("routing")) == "fixed":
        stream, link = np.nonzero(fixed_trees(job.scenario))
        listens[stream, network.head[link]] = sends[stream, network.tail[link]] = True
    receiving, sending = (network.volume @ each / network.rate.max() for each in (listens, sends))
    one_role, one_sender, _ = _turns(job)
    busy = np.maximum(sending + one_role * receiving, one_sender * receiving)
    return float((busy / radios_by_node(job, job.options["radios"], job.options["channels"])).max())


def _radio_slots(frame: Frame, channels: int, radios: int) -> Any:
    return frame.array(radios_by_node(frame, radios, channels), "node") * frame.length


def _turns(job: Job) -> tuple[Bools, Bools, Bools]:
    """On one channel: the nodes that have one role, those that hear one sender, and the links whose head is silent."""
    network = job.network
    nodes = range(len(network.nodes))
    if job.has(half_duplex) and network.self_interference is None and not network.cancellation:
        return np.ones(len(nodes), bool), np.ones(len(nodes), bool), np.ones(len(network.tail), bool)
    take_turns = rules_over(job, range(len(network.tail))).take_turns
    entering = [np.flatnonzero(network.head == node) for node in nodes]
    leaving = [np.flatnonzero(network.tail == node) for node in nodes]
    one_role = [take_turns(np.append(entering[node], leaving[node])) for node in nodes]
    while_silent = [
        one_role[head] or take_turns(np.append(leaving[head], link)) for link, head in enumerate(network.head)
    ]
    return np.array(one_role), np.array([take_turns(links) for links in entering]), np.array(while_silent)


def _fastest_rates(job: Job) -> Floats:
    """(link): a rate that it cannot exceed. A link that the slot blocks are not declared on may have any."""
    rate = job.network.rate
    if len(rate) == 1:
        return np.full(len(job.network.tail), rate[0])
    fastest = (rules_over(job).relaxed.usable * rate).max(axis=1)
    return np.where(fastest > 0, fastest, rate.max())
