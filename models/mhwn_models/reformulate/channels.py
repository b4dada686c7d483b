"""Problems on one channel that stand for a problem on several.

Laid end to end, the channels of a frame are a single-channel frame with the same transmissions. It has at most
`channels` entries for each slot, and keeps no node busier than its radios allow.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from mhwn_dsl import Accepted, Block, Frame, Kind, Problem, Reformulation, frame_block, minimize
from mhwn_dsl.solver import Bools, Floats
from mhwn_models.schedules.bottleneck import least_busy
from mhwn_models.schedules.unrolling import flattened
from mhwn_models.structure import Structure
from mhwn_models.structure.slot_rules import rules_over
from mhwn_models.traffic.radios import Channels, Radios, channel_count, radios_by_node, shared_radios

STRETCHED = "stretched_length"  # a variable of this name is `frame.length`


def one_channel(problem: Problem) -> Reformulation:
    """Return the `problem` on one channel. If no row reads the length, its bound divided by `channels` holds."""
    kind = Kind.RELAXATION if Structure.of(problem).only_objective_reads_length else Kind.RESTRICTION
    channels = channel_count(problem)
    return Reformulation(problem.changed(channels=1), kind, lambda bound: bound / channels, None, takes_start=True)


def end_to_end(problem: Problem, longest: float = math.inf) -> Reformulation:
    """Return the relaxation of a `problem` in which the channels are laid end to end.

    Args:
        problem: It has several channels.
        longest: If it is finite, the length of a plan of a problem whose objective is the length. The relaxation then
            minimises `channels` times the length, as a cost on each entry, so that each round proves a bound.
    """
    channels = channel_count(problem)

    @frame_block
    def _shared_channels(frame: Frame) -> Iterator[Any]:
        entries = frame.model.variables["length"]
        if longest == math.inf:
            yield entries <= channels * frame.length
            return
        places = entries + frame.variable("vacant", upper=channels * longest, integer=True)
        yield places == channels * frame.length
        yield minimize(places)

    formulation = stretched(problem, most=longest).formulation.with_blocks(_shared_channels)
    if Structure.of(problem).shares_radios:
        formulation = replace(formulation, verified=formulation.verified - {shared_radios})
        formulation = formulation.with_blocks(_with_listening(problem))
    scale = 1 if longest == math.inf else channels
    return Reformulation(problem.changed(formulation), Kind.RELAXATION, lambda bound: bound / scale, flattened, False)


def stretched(problem: Problem, least: int = 0, most: float = math.inf) -> Problem:
    """Return a `problem` whose blocks may choose their `frame.length` freely, from `least` to `most`."""

    @frame_block
    def _stretch(frame: Frame) -> None:
        frame.variable("length", integer=True)
        frame.variable(STRETCHED, lower=least, upper=most, integer=True)

    formulation = problem.formulation
    # Without a built-in objective, the verifier does not take the objective for the number of entries.
    return problem.changed(replace(formulation, blocks=(_stretch, *formulation.blocks), objective=None))


def stretched_length(problem: Problem, accepted: Accepted) -> int:
    """Return the length that the blocks of a stretched `problem` chose for an `accepted` schedule."""
    return round(float(accepted.point[problem.checked().columns(STRETCHED)]))


def _with_listening(problem: Problem) -> Block:
    """Return `shared_radios`, with as much of each node's listening as the slot blocks keep apart."""
    network = problem.network
    one_role, one_sender, while_silent = _turns(problem)
    fastest = _fastest_rates(problem)

    @frame_block(name=shared_radios.name)
    def block(frame: Any, channels: Channels = 1, radios: Radios = 1) -> Iterator[Any]:
        interfaces = frame.array(radios_by_node(frame.scenario, radios, channels), "node")
        available = interfaces * frame.length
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
            yield "each_link", heard + sending <= frame.at_head(interfaces) * frame.length

    return block


def busiest_radio(problem: Problem) -> float:
    """Return a bound on the length in a `problem`, from what each node must send and receive on any route."""
    structure = Structure.of(problem)
    on_trees = structure.connects_destinations and structure.carries_volumes
    on_paths = structure.conserves_flows and structure.airtime_limits_flows
    if not (structure.shares_radios and (on_trees or on_paths)):
        return 0.0
    routes = structure.given_trees if on_trees else structure.flow_links
    receiving, sending = least_busy(
        problem.network, routes, structure.least_demand if on_trees else problem.network.volume
    )
    one_role, one_sender, _ = _turns(problem)
    busy = np.maximum(sending + one_role * receiving, one_sender * receiving)
    return float((busy / radios_by_node(problem.scenario, problem.options["radios"], channel_count(problem))).max())


def _turns(problem: Problem) -> tuple[Bools, Bools, Bools]:
    """Mark the nodes that have one role on a channel, those that hear one sender, and the links with a silent head."""
    network = problem.network
    nodes = range(len(network.nodes))
    if Structure.of(problem).one_role_a_node:
        return np.ones(len(nodes), bool), np.ones(len(nodes), bool), np.ones(len(network.tail), bool)
    take_turns = rules_over(problem, range(len(network.tail))).take_turns
    entering = [np.flatnonzero(network.head == node) for node in nodes]
    leaving = [np.flatnonzero(network.tail == node) for node in nodes]
    one_role = [take_turns(np.append(entering[node], leaving[node])) for node in nodes]
    while_silent = [
        one_role[head] or take_turns(np.append(leaving[head], link)) for link, head in enumerate(network.head)
    ]
    return np.array(one_role), np.array([take_turns(links) for links in entering]), np.array(while_silent)


def _fastest_rates(problem: Problem) -> Floats:
    """Return a rate for each link that it cannot exceed. One that the slot blocks are not declared on may have any."""
    rate = problem.network.rate
    if len(rate) == 1:
        return np.full(len(problem.network.tail), rate[0])
    fastest = (rules_over(problem).relaxed.usable * rate).max(axis=1)
    return np.where(fastest > 0, fastest, rate.max())
