"""Sets of links whose cells must take turns: those at a node, on the backbone, and in a clique of conflicts."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mhwn_dsl import Problem
from mhwn_dsl.solver import Bools, Floats, Ints
from mhwn_models.structure.conflicts import grown_clique, link_conflicts
from mhwn_models.structure.periodic import PeriodicTraffic
from mhwn_models.structure.slot_rules import rules_over

MOST_RECEPTIONS = 6_000  # whose conflicts take quadratic time to find
MOST_CLIQUES = 100


class SharedLinks(NamedTuple):
    """Sets of links, each with a `name` for messages and the `capacity` in cells that one slot has for it.

    `members` is by set and link.
    """

    name: list[str]
    members: Bools
    capacity: Ints


def shared_links(problem: Problem) -> SharedLinks:
    """Return sets of links of a `problem` whose cells cannot share a channel, or cannot share a radio."""
    return problem.once(_find)


def _find(problem: Problem) -> SharedLinks:
    traffic = PeriodicTraffic.of(problem)
    network = traffic.network
    wanted = traffic.allowed_to_any
    rules = rules_over(problem, np.flatnonzero(wanted))
    found: dict[str, tuple[Bools, int]] = {}
    has_one_role = np.zeros(len(network.nodes), bool)
    for node, name in enumerate(network.nodes):
        sending = wanted & (network.tail == node)
        listening = wanted & (network.head == node)
        has_one_role[node] = rules.take_turns(np.flatnonzero(sending | listening))
        if has_one_role[node]:
            found[name] = sending | listening, traffic.radios[node]
            continue
        found[f"the sender {name}"] = sending, traffic.radios[node]
        if rules.take_turns(np.flatnonzero(listening)):
            found[f"the listener {name}"] = listening, traffic.radios[node]
    if traffic.backbone.sum() > 1 and has_one_role[traffic.backbone].all():
        at_backbone = wanted & (traffic.backbone[network.tail] | traffic.backbone[network.head])
        found["the backbone"] = at_backbone, traffic.radios[traffic.backbone].sum()
    if len(rules.relaxed.node) <= MOST_RECEPTIONS:
        conflicts = link_conflicts(rules.relaxed) & wanted
        np.fill_diagonal(conflicts, False)
        for clique in _cliques(conflicts, _likely_load(traffic) * wanted):
            nodes = np.bincount(np.append(network.tail[clique], network.head[clique]))
            name = "the network" if len(clique) == wanted.sum() else f"the air around {network.nodes[nodes.argmax()]}"
            name += f" ({len(found)})" * (name in found)
            found[name] = np.isin(np.arange(len(wanted)), clique), traffic.channels
    members, capacity = zip(*found.values(), strict=True)
    return SharedLinks(list(found), np.array(members), np.array(capacity, np.int64))


def _likely_load(traffic: PeriodicTraffic) -> Floats:
    """Estimate each link's cells in a slot, by spreading each stream over the links of its shortest routes."""
    load = np.zeros(len(traffic.tail))
    for stream in traffic.streams:
        reach = traffic.reach(stream)
        if np.isfinite(reach.least):
            share = 0.3 ** (reach.before + reach.on_link + reach.after - reach.least).clip(min=0)
            load += share / max(share.sum(), 1e-9) * reach.least * stream.paths / stream.period
    return load


def _cliques(conflicts: Bools, load: Floats) -> list[list[int]]:
    """Grow maximal cliques, each from the most loaded link that none has yet."""
    left = load.copy()
    found: list[list[int]] = []
    while left.any() and len(found) < MOST_CLIQUES:
        found.append(grown_clique(conflicts, int(left.argmax()), load))
        left[found[-1]] = 0
    return found
