"""A bound for free routes to many destinations, where the cheapest tree is too hard to prove.

Whatever its route, a stream must enter every set of nodes that holds one of its destinations but not its source. A
broadcast counts once for such a cut, however many listeners it has there. So this master needs no trees at all.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from mhwn_dsl import Clock, Job, Program, colgen
from mhwn_dsl.colgen import Column, Master, Prices, Regions, Row, Rules
from mhwn_dsl.solver import Bools, Floats
from mhwn_models.arrays import as_dicts, incidence
from mhwn_models.pricing.compatible_set import CompatibleSet, Links, children
from mhwn_models.pricing.dual_values import NOTHING, DualValues, by_link_set
from mhwn_models.pricing.family import CompatibleSets, set_supplies
from mhwn_models.problems.multicast.candidates import strong_trees, weak_trees
from mhwn_models.problems.multicast.reformulations import broadcast_cuts
from mhwn_models.problems.multicast.reliability import reliability
from mhwn_models.routing.minimum_cuts import Broadcasts, short_cuts
from mhwn_models.routing.trees import certain_destinations
from mhwn_models.schedules.reading import incumbent_sets

MANY_DESTINATIONS = 12  # too many for the exact recursion over trees
RELAXING = Rules.heuristic(rounds=40, effort=2)
REGIONS = Regions(shrink=0.6, between=1, rounds=12, tries=3, least_value=0.8)
GOALS_A_ROUND = 15  # whose minimum cuts are looked for


def prove_by_cuts(job: Job, clock: Clock) -> None:
    """Does nothing unless some stream must reach many destinations, and the blocks that the cuts relax are there."""
    network = job.network
    wanted = certain_destinations(network)
    if wanted.sum(axis=1).max() < MANY_DESTINATIONS:
        return
    if (program := job.programs.reformulated(broadcast_cuts, [strong_trees, weak_trees, reliability])) is None:
        return
    master = CutMaster(job, program, wanted)
    relaxed = colgen.relax(master, job.tracker, clock, RELAXING)
    colgen.bound_by_regions(master, job.tracker, clock, relaxed, REGIONS)


class CutMaster(Master):
    """A cut is a mask over the nodes. Its bytes are the key of its row, which is a place of its own."""

    def __init__(self, job: Job, program: Program, wanted: Bools) -> None:
        self.job = job
        self.network = network = job.network
        self.wanted = wanted  # (stream, node)
        self.sets = _Sets(job, self)
        self._places: dict[bytes, int] = {}
        super().__init__(
            program, job.engine, [self.sets], set_supplies(job), separators=[self._short], approximate=True
        )
        self.sets.at_scale()
        self.add_rows(self._rows(np.eye(len(network.nodes), dtype=bool)[self.wanted.any(axis=0)]))
        self.start_from(self.sets, incumbent_sets(job))

    def entering(self, sets: Sequence[CompatibleSet], cuts: Bools) -> sparse.csr_array:
        """(set, cut): the data that one slot brings in."""
        sent = self._broadcasts(sets, np.ones(len(sets)))
        enters = (sent.listeners @ cuts.T > 0) & ~cuts.T[sent.sender]
        owner = np.repeat(np.arange(len(sets)), [len(members) for members in sets])
        by_set = incidence(owner, np.arange(len(owner)), (len(sets), len(owner)))
        return sparse.csr_array(by_set @ (sent.capacity[:, None] * enters))

    def _broadcasts(self, sets: Sequence[CompatibleSet], lengths: Floats) -> Broadcasts:
        network = self.network
        members = [each for members in sets for each in members]
        member = np.repeat(np.arange(len(members)), [len(each.links) for each in members])
        heads = network.head[[link for each in members for link in each.links]]
        return Broadcasts(
            sender=np.array([each.node for each in members], np.int64),
            listeners=incidence(member, heads, (len(members), len(network.nodes))),
            capacity=network.rate[[each.mcs for each in members]] * np.repeat(lengths, list(map(len, sets))),
        )

    def _rows(self, cuts: Bools) -> list[Row]:
        network = self.network
        needs = ((cuts @ self.wanted.T) & ~cuts[:, network.source]) @ network.volume
        labels = self.labels[self.sets]
        lines = as_dicts(self.entering(list(labels), cuts).T.tocsr(), np.array(list(labels.values()), np.int64))
        keys = [cut.tobytes() for cut in cuts]
        return [
            Row(key, line, need, place=self._places.setdefault(key, len(self._places)))
            for key, line, need in zip(keys, lines, needs.tolist(), strict=True)
        ]

    def _short(self, _: Master, values: Floats) -> list[Row]:
        if self.region is not None:
            return []
        network = self.network
        chosen = self.chosen(self.sets, values)
        goals = self.job.random.permutation(np.flatnonzero(self.wanted.any(axis=0)))[:GOALS_A_ROUND]
        supplies = (self.wanted[:, goals].T * network.volume) @ np.eye(len(network.nodes))[network.source]
        return self._rows(short_cuts(self._broadcasts(list(chosen), np.array(list(chosen.values()))), goals, supplies))


class _Sets(CompatibleSets):
    def __init__(self, job: Job, master: CutMaster) -> None:
        super().__init__(job)
        self.master = master
        self._ways_in: dict[bytes, list[tuple[int, Links]]] = {}

    def dual_values(self, prices: Prices) -> DualValues:
        price: dict[tuple[int, Links], float] = defaultdict(float)
        for cut, label in self.master.row_labels.items():
            if label < len(prices.duals) and (dual := prices.duals.item(label)) > NOTHING:
                for way in self._ways_into(cut):
                    price[way] += dual
        return by_link_set(self.network, prices, [(*way, price[way]) for way in sorted(price, key=lambda way: way[0])])

    def columns(self, master: Master, keys: Sequence[CompatibleSet]) -> Iterator[Column]:
        new = [key for key in dict.fromkeys(keys) if key not in master.labels[self]]
        cuts = np.frombuffer(b"".join(master.row_labels), bool).reshape(-1, len(self.network.nodes))
        lines = as_dicts(self.master.entering(new, cuts), np.array(list(master.row_labels.values()), np.int64))
        for members, rows in zip(new, lines, strict=True):
            yield Column(members, self.supplies(master, members), rows)

    def _ways_into(self, cut: bytes) -> list[tuple[int, Links]]:
        """Each sender outside, with its links to the inside."""
        if cut not in self._ways_in:
            network = self.network
            inside = np.frombuffer(cut, bool)
            links = np.flatnonzero(inside[network.head] & ~inside[network.tail])
            self._ways_in[cut] = list(children(network, links.tolist()).items())
        return self._ways_in[cut]
