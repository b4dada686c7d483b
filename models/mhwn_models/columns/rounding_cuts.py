"""A stronger bound for packets that do not fill their slots.

Relaxed, a link that must carry five packets at eight a slot needs five eighths of one. The rows here say that airtime
comes in whole slots: on one link for one stream, and across every cut between sources and destinations.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from mhwn_dsl.colgen import Master, Row, RowFamily
from mhwn_dsl.network import Network
from mhwn_dsl.solver import Bools, Floats

ROWS_A_ROUND = 40
SETS_A_START = 12


class RoundingCuts(RowFamily):
    """Mixed-integer rounding of `airtime x rate >= what some streams must carry`. Valid for flows without circles."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.between = network.destination.sum(axis=1) == 1  # streams whose destination is certain
        self.goal = network.destination.argmax(axis=1)
        self._roundings_of = cache(lambda total: list(self._roundings(total)))

    def separate(self, master: Master, values: Floats) -> list[Row]:
        airtime, carried = (master.static_labels(name) for name in ("whole_airtime", "carried"))
        time, flow = (np.where(labels >= 0, values[labels], 0.0) for labels in (airtime, carried))
        found = [*self._on_links(airtime, carried, time, flow), *self._on_cuts(airtime, carried, time, flow)]
        rows = [row for _, row in sorted(found, key=lambda each: -each[0])[:ROWS_A_ROUND]]
        return [replace(row, columns={label: x for label, x in row.columns.items() if label >= 0}) for row in rows]

    def _on_links(self, airtime: Any, carried: Any, time: Floats, flow: Floats) -> Iterator[tuple[float, Row]]:
        """The streams that a link carries fill its slots, but for a remainder that needs a slot of its own."""
        volume = self.network.volume
        for link in np.flatnonzero(flow.any(axis=0)).tolist():
            ranked = np.argsort(-flow[:, link] / volume, kind="stable")[: np.count_nonzero(flow[:, link] > 1e-6)]
            groups = [ranked[:count] for count in range(1, len(ranked) + 1)] + [
                ranked[[at]] for at in range(1, len(ranked))
            ]
            best = None
            for streams in groups:
                total = float(volume[streams].sum())
                missing = total - float(flow[streams, link].sum())
                for unit, weights, need, remainder in self._roundings_of(total):
                    excess = need - weights @ time[link] - missing / remainder
                    excess /= math.sqrt(1 + len(streams) / remainder**2)
                    if excess > 1e-3 and (best is None or excess > best[0]):
                        columns = dict(zip(airtime[link].tolist(), weights, strict=True))
                        columns |= dict.fromkeys(carried[streams, link].tolist(), -1 / remainder)
                        best = excess, Row((link, tuple(sorted(streams)), unit), columns, need - total / remainder)
            if best:
                yield best

    def _on_cuts(self, airtime: Any, carried: Any, time: Floats, flow: Floats) -> Iterator[tuple[float, Row]]:
        network = self.network
        for inside in self._node_sets(time):
            links = np.flatnonzero(inside[network.tail] & ~inside[network.head])
            total = network.volume[self.between & inside[network.source] & ~inside[self.goal]].sum()
            across = time[links].sum(axis=0)
            for unit, weights, need, _ in self._roundings_of(total):
                if (excess := need - weights @ across) > 1e-2:
                    columns = dict(zip(airtime[links].ravel().tolist(), np.tile(weights, len(links)), strict=True))
                    yield excess, Row((inside.tobytes(), unit), columns, need)

    def _roundings(self, total: float) -> Iterator[tuple[float, Floats, float, float]]:
        """For each unit: the weight of a slot at each rate, the slots needed, and what the last one carries."""
        rate = self.network.rate
        for unit in np.unique([*rate, *([total] if 0 < total < rate.max() else [])]).tolist():
            need = np.ceil(total / unit - 1e-9)
            remainder = total - unit * (need - 1)
            if need:
                yield unit, np.minimum(rate // unit + np.minimum(rate % unit / remainder, 1), need), need, remainder

    def _node_sets(self, time: Floats) -> Iterator[Bools]:
        """From each node, sets grown along the busiest links, and their complements."""
        network = self.network
        nodes = len(self.network.nodes)
        seen = set()
        busy = np.zeros((nodes, nodes))
        busy[network.tail, network.head] = time.sum(axis=1)
        busy += busy.T
        for start in range(nodes):
            inside = np.arange(nodes) == start
            for _ in range(min(SETS_A_START, nodes - 1)):
                if inside.tobytes() not in seen:
                    seen |= {inside.tobytes(), (~inside).tobytes()}
                    yield from (inside.copy(), ~inside)
                inside[np.argmax(np.where(inside, -1, busy[inside].sum(axis=0)))] = True
