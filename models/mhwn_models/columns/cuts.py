"""The rows of cuts, which bound free routes to many destinations, where the cheapest tree is too hard to prove.

Whatever its route, a stream must enter every set of nodes that holds one of its destinations but not its source. A
broadcast counts once for such a cut, however many listeners it has there. So this master needs no trees at all.
Where data is merged on the way, the streams that enter a cut may all share one broadcast.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from mhwn_dsl import Program, Run
from mhwn_dsl.colgen import Column, Master, Prices, Row
from mhwn_dsl.solver import Bools, Floats
from mhwn_models.arrays import as_dicts, incidence
from mhwn_models.columns.set_rows import SetRows
from mhwn_models.columns.sets import AT_SCALE
from mhwn_models.kernels.routes.minimum_cuts import Broadcasts, short_cuts
from mhwn_models.kernels.routes.trees import certain_destinations
from mhwn_models.kernels.slots.compatible_set import CompatibleSet, Links, children
from mhwn_models.kernels.slots.dual_values import NOTHING, DualValues, by_link_set
from mhwn_models.schedules.reading import incumbent_sets
from mhwn_models.structure import Structure


class CutRows(SetRows):
    """One row for each cut. A cut is a mask over the nodes, and its bytes are the key of its row.

    Args:
        run: The search.
        program: The frame blocks, without those on routes.
        goals_a_round: The number of destinations whose minimum cuts are looked for in one round.
    """

    def __init__(self, run: Run, program: Program, goals_a_round: int) -> None:
        super().__init__(run, pricing=AT_SCALE)
        self.wanted = certain_destinations(self.network)
        self.demand = Structure.of(run.problem).least_demand
        self.merges = Structure.of(run.problem).aggregates
        self.goals_a_round = goals_a_round
        self._places: dict[bytes, int] = {}
        self._ways_in: dict[bytes, list[tuple[int, Links]]] = {}
        master = self.open(program, approximate=True)
        alone = np.eye(len(self.network.nodes), dtype=bool)
        master.add_rows(self._rows(alone[self.wanted.any(axis=0)]))
        if self.merges:
            master.add_rows(self._rows(~alone[self.network.source]))
        master.start_from(self.sets, incumbent_sets(run))

    def separate(self, master: Master, values: Floats) -> list[Row]:
        if master.region is not None:
            return []
        network = self.network
        chosen = master.chosen(self.sets, values)
        if self.merges:
            stream, goals = self.run.random.permutation(np.argwhere(self.wanted))[: self.goals_a_round].T
            sending = np.eye(len(self.demand))[stream]
        else:
            goals = self.run.random.permutation(np.flatnonzero(self.wanted.any(axis=0)))[: self.goals_a_round]
            sending = self.wanted[:, goals].T.astype(float)
        supplies = (sending * self.demand) @ np.eye(len(network.nodes))[network.source]
        return self._rows(short_cuts(self._broadcasts(list(chosen), np.array(list(chosen.values()))), goals, supplies))

    def dual_values(self, prices: Prices) -> DualValues:
        price: dict[tuple[int, Links], float] = defaultdict(float)
        for cut, label in self.master.row_labels.items():
            if label < len(prices.duals) and (dual := prices.duals.item(label)) > NOTHING:
                for way in self._ways_into(cut):
                    price[way] += dual
        return by_link_set(self.network, prices, [(*way, price[way]) for way in sorted(price, key=lambda way: way[0])])

    def columns(self, keys: Sequence[CompatibleSet]) -> Iterator[Column]:
        labels = self.master.row_labels
        cuts = np.frombuffer(b"".join(labels), bool).reshape(-1, len(self.network.nodes))
        lines = as_dicts(self._entering(keys, cuts), np.array(list(labels.values()), np.int64))
        for members, rows in zip(keys, lines, strict=True):
            yield Column(members, self.supplies(members), rows)

    def _entering(self, sets: Sequence[CompatibleSet], cuts: Bools) -> sparse.csr_array:
        """(set, cut): the data that one slot of the set brings into the cut."""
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
        entering = ((cuts @ self.wanted.T) & ~cuts[:, network.source]) * self.demand
        needs = entering.max(axis=1) if self.merges else entering.sum(axis=1)
        labels = self.master.labels[self.sets]
        lines = as_dicts(self._entering(list(labels), cuts).T.tocsr(), np.array(list(labels.values()), np.int64))
        keys = [cut.tobytes() for cut in cuts]
        return [
            Row(key, line, need, place=self._places.setdefault(key, len(self._places)))
            for key, line, need in zip(keys, lines, needs.tolist(), strict=True)
        ]

    def _ways_into(self, cut: bytes) -> list[tuple[int, Links]]:
        """List each sender outside a cut, with its links to the inside."""
        if cut not in self._ways_in:
            inside = np.frombuffer(cut, bool)
            links = np.flatnonzero(inside[self.network.head] & ~inside[self.network.tail])
            self._ways_in[cut] = list(children(self.network, links.tolist()).items())
        return self._ways_in[cut]
