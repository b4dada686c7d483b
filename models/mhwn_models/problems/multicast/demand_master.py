"""The master over demands. A column is a compatible set with a demand for each member."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mhwn_dsl import Clock, Job
from mhwn_dsl.colgen import Column, Master, Priced, Prices
from mhwn_dsl.solver import Bools, Floats, Ints
from mhwn_models.arrays import owners
from mhwn_models.pricing.compatible_set import ANY_STREAM, Broadcast, CompatibleSet
from mhwn_models.pricing.dual_values import DualValues, by_option
from mhwn_models.pricing.family import CompatibleSets
from mhwn_models.pricing.pool import keep_sets
from mhwn_models.problems.multicast.demands import Demand, DemandRows
from mhwn_models.routing.link_table import LinkTable
from mhwn_models.schedules.entries import Entry

TIE_BREAK = 1e-7  # the price of a row that has none, so that a slot serves it where it can
MOST_RELABELLED = 8_000  # members of the sets in use, in one round
MOST_ELITE = 300


class FixedSlot(NamedTuple):
    """A column that a dive has fixed. It serves no demand any more, but counts in the frame blocks."""

    entry: int
    members: CompatibleSet
    sent: tuple[tuple[int, float], ...]


class DemandMaster(DemandRows):
    """Whole numbers need `DemandRounding`."""

    def __init__(self, job: Job, uses: Bools) -> None:
        self.sets = LabelledSets(job, self, uses)
        super().__init__(job, uses, self.sets)


def _broadcasts_in(key: bytes) -> Any:
    return np.frombuffer(key, np.int32)[::2]


class LabelledSets(CompatibleSets):
    """A key is the bytes of the number of each member's broadcast and of its demand."""

    def __init__(self, job: Job, master: DemandRows, uses: Bools) -> None:
        super().__init__(job, uses.max(axis=0))
        self.master = master
        self.price = np.zeros(0)  # of each demand row, when last priced
        self._broadcasts: list[Broadcast] = []
        self._numbers: dict[Broadcast, int] = {}
        self._listeners = LinkTable(len(job.network.tail))
        self._facts: list[tuple[int, int, int, float]] = []  # each broadcast's listeners, node, MCS and power
        self._served: dict[tuple[int, int], dict[int, float]] = {}
        self._elite: list[Ints] = []  # what only an exact search could find, which is tried again and again

    def dual_values(self, prices: Prices) -> DualValues:
        master = self.master
        price = master.row_prices(prices)
        rows = np.flatnonzero(price > TIE_BREAK)
        demands, option = np.unique(master.row_demand[rows], return_inverse=True)
        order = np.argsort(master.demand_node[demands], kind="stable")
        node = master.demand_node[demands[order]]
        base = self._sending_prices(prices)[demands[order]]
        any_stream = np.full(len(node), ANY_STREAM)
        return by_option(
            self.network, prices, node, base, any_stream, np.argsort(order)[option], master.row_link[rows], price[rows]
        )

    def in_use(self, prices: Prices) -> Sequence[CompatibleSet]:
        """A sample is enough to search from."""
        keys = [key for key in prices.in_use.get(self, ()) if isinstance(key, bytes)]
        sets = [self.members(keys[at]) for at in self.job.random.permutation(len(keys))[: self.local_search.walks]]
        keep_sets(self.job, sets)
        return sets

    def keys(self, sets: Sequence[CompatibleSet], prices: Prices) -> list[bytes]:
        return self._labelled([self._numbered(each) for each in sets], prices, 1e-5)[0]

    def seed(self, lengths: dict[CompatibleSet, float]) -> None:
        """Start from these sets, used for so long each."""
        master = self.master
        keys, kept = self._labelled([self._numbered(each) for each in lengths], master.prices(np.zeros(0)), -np.inf)
        values: dict[bytes, float] = defaultdict(float)
        for key, length in zip(keys, np.array(list(lengths.values()))[kept].tolist(), strict=True):
            values[key] += length
        master.start_from(self, values)

    def members(self, key: bytes) -> CompatibleSet:
        return tuple(self._broadcasts[number] for number in _broadcasts_in(key).tolist())

    def demands(self, key: bytes) -> list[Demand]:
        return [self.master.demands[number] for number in np.frombuffer(key, np.int32)[1::2].tolist()]

    def columns(self, master: Master, keys: Sequence[bytes | FixedSlot]) -> Iterator[Column]:
        for key in (key for key in keys if key not in master.labels[self]):
            if isinstance(key, FixedSlot):
                yield Column(key, self.supplies(master, key.members) | {"sent": dict(key.sent)})
                continue
            declared: dict[int, float] = {}
            added: dict[int, float] = {}
            pairs = np.frombuffer(key, np.int32).reshape(-1, 2).tolist()
            for broadcast, demand in pairs:
                (declared if demand < self.master.declared else added).update(self._serves(broadcast, demand))
            plain = master.program.variables.keys() <= {"length", "demand_served"}
            supplies = self.supplies(master, () if plain else self.members(key)) | {"demand_served": declared}
            if "sent" in master.program.variables:
                supplies["sent"] = dict(self._sent(*pair) for pair in pairs)
            yield Column(key, supplies, added)

    def fixed(self, number: int, entry: Entry) -> FixedSlot:
        nodes = len(self.network.nodes)
        sent: dict[int, float] = defaultdict(float)
        for member, loads in zip(entry.members, entry.loads, strict=True):
            for stream, amount, _ in loads:
                sent[stream * nodes + member.node] += amount
        return FixedSlot(number, entry.members, tuple(sent.items()))

    def _heuristic(self, prices: Prices, clock: Clock) -> Priced:
        """Besides new sets, those in use may now serve other demands better."""
        self.price = self.master.row_prices(prices)
        keys = [key for key in prices.in_use.get(self, ()) if isinstance(key, bytes)]
        keys = [keys[at] for at in self.job.random.permutation(len(keys))]
        keys = keys[: np.searchsorted(np.cumsum([len(key) // 8 for key in keys]), MOST_RELABELLED)]
        known = [*(_broadcasts_in(key) for key in keys), *self._elite]
        return Priced([*self._labelled(known, prices, 1e-5)[0], *super()._heuristic(prices, clock).keys])

    def _exact(self, effort: int, prices: Prices, clock: Clock) -> Priced:
        priced = super()._exact(effort, prices, clock)
        self._elite = [*self._elite, *(_broadcasts_in(key) for key in priced.keys)][-MOST_ELITE:]
        return priced

    def _numbered(self, members: CompatibleSet) -> Ints:
        for each in members:
            if each not in self._numbers:
                self._numbers[each] = len(self._broadcasts)
                self._broadcasts.append(each)
                self._facts.append((self._listeners.number(each.links), each.node, each.mcs, each.power))
        return np.array([self._numbers[each] for each in members], np.int64)

    def _labelled(self, sets: Sequence[Ints], prices: Prices, least_gain: float) -> tuple[list[bytes], Ints]:
        """Let each member serve its dearest demand. Returns the keys of the sets that gain enough, and their places."""
        master = self.master
        broadcasts, member = np.unique(np.concatenate([np.zeros(0, np.int64), *sets]), return_inverse=True)
        facts = np.array([self._facts[number] for number in broadcasts.tolist()]).reshape(-1, 4)
        listeners, node, mcs = facts[:, :3].T.astype(np.int64)
        wanted = master.lp.row_lower[master.row_label] > 0
        price = (master.row_prices(prices) + TIE_BREAK)[wanted]
        shape = len(self.network.tail), len(master.demands)
        served = self._listeners.matrix(listeners) @ sparse.csr_array(
            (price, (master.row_link[wanted], master.row_demand[wanted])), shape
        )
        value = served.data + self._sending_prices(prices)[served.indices]
        best = np.lexsort((value, owners(served.indptr)))[served.indptr[1:][serves := np.diff(served.indptr) > 0] - 1]
        demand = np.full(len(broadcasts), -1)
        demand[serves] = served.indices[best]
        gain = np.zeros(len(broadcasts))
        gain[serves] = value[best]
        on_the_air = prices.get("mcs_airtime", np.zeros((len(self.network.nodes), len(self.network.mcs))))[node, mcs]
        gain = (
            gain * self.network.rate[mcs]
            + on_the_air
            + prices.get("radiated", np.zeros(len(self.network.nodes)))[node] * facts[:, 3]
        )

        owner = np.repeat(np.arange(len(sets)), [len(each) for each in sets])
        kept = (serves & (gain > 0))[member]
        sizes = np.bincount(owner[kept], minlength=len(sets))
        gains = np.bincount(owner[kept], gain[member[kept]], len(sets)) + prices["length"]
        packed = np.column_stack([broadcasts, demand]).astype(np.int32)[member[kept]].tobytes()
        ends = np.append(0, 8 * np.cumsum(sizes)).tolist()
        good = np.flatnonzero((gains > least_gain) & ((sizes > 0) | (gains > 0)))
        return [packed[ends[each] : ends[each + 1]] for each in good.tolist()], good

    def _sending_prices(self, prices: Prices) -> Floats:
        master = self.master
        sent = prices.get("sent")
        return np.zeros(len(master.demands)) if sent is None else sent[master.demand_stream, master.demand_node]

    def _serves(self, broadcast: int, demand: int) -> dict[int, float]:
        """The rate, for each cell of a declared demand or each label of an added one that the broadcast covers."""
        if (broadcast, demand) not in self._served:
            master = self.master
            sender = self._broadcasts[broadcast]
            rows = [
                row for row in range(*master.first_row[demand : demand + 2]) if master.row_link[row] in sender.links
            ]
            places = rows if demand < master.declared else master.row_label[rows].tolist()
            self._served[broadcast, demand] = dict.fromkeys(places, float(self.network.rate[sender.mcs]))
        return self._served[broadcast, demand]

    def _sent(self, broadcast: int, demand: int) -> tuple[int, float]:
        sender = self._broadcasts[broadcast]
        return self.master.demands[demand].stream * len(self.network.nodes) + sender.node, self.network.rate[sender.mcs]
