"""The two generators of configurations of Capone et al. (2010)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import networkx as nx
import numpy as np

from mhwn_dsl import Algorithm, Run, colgen
from mhwn_dsl.colgen import SHARES
from mhwn_dsl.solver import Ints, Search
from mhwn_models.algorithms.first_plan import FirstPlan
from mhwn_models.algorithms.mesh import mesh_rows, usable_links
from mhwn_models.kernels.slots.compatible_set import Broadcast, CompatibleSet
from mhwn_models.structure.slot_rules import SlotRules, rules_over


@dataclass(frozen=True)
class GenerateConfigurations(Algorithm):
    """Solve the integer master over single links and random configurations, which proves no bound (section 5.2).

    Attributes:
        generate: Makes one configuration, from the slot blocks, the usable links and a random generator.
        nodes: The limit of the MIP.
    """

    generate: Callable[[SlotRules, Ints, np.random.Generator], CompatibleSet]
    nodes: int = 2000
    first_plan: FirstPlan = FirstPlan(together=False)

    def search(self, run: Run) -> None:
        self.first_plan(run)
        links = np.flatnonzero(usable_links(run.problem))
        rules = rules_over(run.problem, links)
        clock = run.clock.part(SHARES.heuristic)
        sets = list[CompatibleSet]()
        while len(sets) < run.problem.options["configurations"] and not clock.expired:
            sets.append(self.generate(rules, links, run.random))
        rows = mesh_rows(run, sets)
        colgen.restricted_mip(rows.master, run.tracker, rows.accept, run.clock, Search(nodes=self.nodes))


def by_greedy_add(rules: SlotRules, links: Ints, random: np.random.Generator) -> CompatibleSet:
    """Keep adding the link that can send fastest, at random among equals, without harm to those before it."""
    members: CompatibleSet = ()
    for mcs in np.argsort(-rules.network.rate, kind="stable").tolist():
        for link in random.permutation(links).tolist():
            members = _joined(rules, members, link, mcs) or members
    return members


def by_matching_remove(rules: SlotRules, links: Ints, random: np.random.Generator) -> CompatibleSet:
    """Take a maximum matching, drop its loudest interferer until the rest hold, then raise their rates."""
    network = rules.network
    graph = nx.Graph()
    weights = random.integers(1, 1000, len(links)).tolist()
    for link, weight in zip(random.permutation(links).tolist(), weights, strict=True):
        graph.add_edge(int(network.tail[link]), int(network.head[link]), link=link, weight=weight)
    kept = sorted(graph.edges[pair]["link"] for pair in nx.max_weight_matching(graph, maxcardinality=True))
    slowest = int(network.threshold.argmin())
    while (members := rules.quietest(tuple(_broadcast(rules, link, slowest) for link in kept))) is None and kept:
        gain = network.gain[np.ix_(network.tail[kept], network.head[kept])]
        kept.pop(int(np.argmax(gain.sum(axis=1) - gain.diagonal())))
    members = members or ()
    for mcs in np.argsort(network.rate, kind="stable").tolist():
        for link in kept if network.rate[mcs] > network.rate[slowest] else ():
            others = tuple(each for each in members if link not in each.links)
            members = _joined(rules, others, link, mcs) or members
    return members


def _joined(rules: SlotRules, members: CompatibleSet, link: int, mcs: int) -> CompatibleSet | None:
    network = rules.network
    busy = {end for each in members for end in (each.node, network.head[min(each.links)])}
    if network.tail[link] in busy or network.head[link] in busy:
        return None
    return rules.quietest(tuple(sorted([*members, _broadcast(rules, link, mcs)])))


def _broadcast(rules: SlotRules, link: int, mcs: int) -> Broadcast:
    node = int(rules.network.tail[link])
    return Broadcast(node, mcs, float(rules.high[node]), frozenset([link]))
