"""Plans for streams whose data is merged on the way, so that a link is heard once for all of them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from mhwn_dsl import Algorithm, Problem, Run, colgen
from mhwn_dsl.colgen import SHARES, Column, Improvement, Master, Prices, Rules
from mhwn_dsl.network import fixed_trees
from mhwn_dsl.solver import TOLERANCE, Floats
from mhwn_models.columns.blocks import length_program
from mhwn_models.columns.receiver_sets import ReceiverSets
from mhwn_models.columns.set_rows import SetRows
from mhwn_models.columns.sets import AT_SCALE
from mhwn_models.kernels.routes.trees import Tree, mask, routes_of, tree_links
from mhwn_models.kernels.slots.compatible_set import CompatibleSet, Links, children, links_in
from mhwn_models.kernels.slots.dual_values import DualValues, by_link_set
from mhwn_models.schedules.entries import Entry, offer_leanest
from mhwn_models.schedules.first_schedule import fit_loads
from mhwn_models.schedules.packing import drop_slots
from mhwn_models.schedules.reading import incumbent_entries
from mhwn_models.structure import Structure


@dataclass(frozen=True)
class Aggregate(Algorithm):
    """Schedule each sender once, to any listener that is nearer to the destination. This proves no bound.

    Attributes:
        relaxing: For the column generation before the first dive.
        diving: For that between two steps of a dive.
        improvement: For the dives near the best solution.
    """

    relaxing: Rules = Rules(proves=False, cheap=True, early=False, stall=8, tail=1e-3)
    diving: Rules = Rules(proves=False, cheap=True, stall=2, tail=5e-3, smoothing=0.0, patience=10**6)
    improvement: Improvement = Improvement(rounds=100, patience=4)

    def search(self, run: Run) -> bool:
        structure = Structure.of(run.problem)
        if not (structure.aggregates and structure.minimises_length):
            return False
        if structure.least_demand.max() > run.network.rate.min():  # one slot must be enough for a link
            return False
        rows = _ListenerRows(run, _onward_links(run.problem))
        rounding = colgen.RoundUp(rows.master, run.random)
        rounding.rules = self.diving
        near = colgen.Neighbourhood(rows.master, run.tracker, rows.accept, rounding)
        colgen.relax(rows.master, run.tracker, run.clock.part(SHARES.first_pass), self.relaxing)
        near.dive(run.clock)
        colgen.iterate(
            lambda _: near.search(self.improvement.rounds, run.clock), run.tracker, run.clock, self.improvement
        )
        return True


def _onward_links(problem: Problem) -> list[Links]:
    """For each destination and each node that sends towards it, list the node's links to senders that are nearer.

    Distances favour short links, which bear the most interference.
    """
    network = problem.network
    trees = fixed_trees(problem.scenario)
    weight = 1 / network.gain[network.tail, network.head]
    found: list[Links] = []
    for goal in np.unique(np.nonzero(network.destination)[1]).tolist():
        towards = network.destination[:, goal] & trees[:, network.head == goal].any(axis=1)
        sends = np.isin(np.arange(len(network.nodes)), network.tail[trees[towards].any(axis=0)])
        sends[goal] = False
        usable = sends[network.tail] & ((sends & network.relay)[network.head] | (network.head == goal))
        graph = sparse.csr_array((weight[usable], (network.head[usable], network.tail[usable])), network.gain.shape)
        distance = dijkstra(graph, indices=goal)
        onward = usable & (distance[network.head] < distance[network.tail])
        found += children(network, np.flatnonzero(onward).tolist()).values()
    return list(dict.fromkeys(found))


class _ListenerRows(SetRows):
    """The master in which some link of each of these sets must be heard. It starts from first fit on the strongest."""

    def __init__(self, run: Run, sets: Sequence[Links]) -> None:
        super().__init__(run, mask(run.network, frozenset().union(*sets)), AT_SCALE)
        self.amount = float(Structure.of(run.problem).least_demand.max())
        self.receivers = ReceiverSets(run.network, np.zeros((0, 0)))
        master = self.open(length_program(run.problem))
        gain = run.network.gain[run.network.tail, run.network.head]
        strongest = dict.fromkeys(frozenset([max(sorted(links), key=gain.item)]) for links in sets)
        first = [
            entry.members for entry in fit_loads(run.problem, [(0, self.amount, each) for each in strongest]) or ()
        ]
        self._submit(first)
        master.add(self.sets, first)
        need = float(run.network.rate.min())
        master.add_rows([replace(row, lower=need, lasting=True) for row in self.receivers.rows(master, sets)])

    def dual_values(self, prices: Prices) -> DualValues:
        return by_link_set(self.network, prices, self.receivers.priced(self.master, prices))

    def columns(self, keys: Sequence[CompatibleSet]) -> Iterator[Column]:
        for members, rows in zip(keys, self.receivers.of_sets(self.master, keys), strict=True):
            yield Column(members, self.supplies(members), rows)

    def accept(self, master: Master, values: Floats) -> None:
        """Submit the whole-number solution of the `master` that has these `values`, unless it is worse."""
        if master.objective(values) <= self.run.tracker.objective + TOLERANCE:
            self._submit(list(master.chosen(self.sets, values, above=0.5)))

    def _submit(self, sets: Sequence[CompatibleSet]) -> None:
        """Route the streams over the links that are heard, and give each broadcast to a stream that it serves."""
        run = self.run
        network = self.network
        heard = links_in(sets)
        uses = routes_of(network, (Tree(s, tree_links(network, s, heard)) for s in range(len(network.streams))))
        waiting = set(np.flatnonzero(uses.any(axis=0)).tolist())
        entries = []
        for members in sets:
            loads = []
            for each in members:
                links = each.links & waiting
                waiting -= links
                loads.append([(int(uses[:, min(links)].argmax()), self.amount, links)] if links else [])
            entries.append(Entry(1, members, loads))
        if offer_leanest(run, [(entries, uses)]):
            drop_slots(run, incumbent_entries(run), run.tracker.best.uses, run.clock)
