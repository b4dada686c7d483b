"""The rows for given routes on a large network, which are shared between streams.

A demand is a set of children that some streams give a node. It has a row for each of those links. In one slot a sender
serves one demand, and covers the rows of it that are heard.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mhwn_dsl import Job
from mhwn_dsl.colgen import Family, Master, Prices, Row, Supply
from mhwn_dsl.solver import Bools, Floats, Ints
from mhwn_models.arrays import owners
from mhwn_models.pricing.compatible_set import Links
from mhwn_models.pricing.family import set_supplies
from mhwn_models.pricing.rules import rules_over
from mhwn_models.problems.multicast.blocks import coverage, flow_trees, given_trees
from mhwn_models.problems.multicast.candidates import strong_trees, weak_trees
from mhwn_models.problems.multicast.job import added_rows, asks_beyond_trees
from mhwn_models.problems.multicast.reformulations import shared_demands
from mhwn_models.schedules.entries import StreamLoad
from mhwn_models.schedules.first_schedule import loads_on

MOST_BY_SIMPLEX = 250  # rows


class Demand(NamedTuple):
    """`stream` stands for all those that the frame blocks treat alike at this node."""

    links: Links
    stream: int


def can_share_demands(job: Job, uses: Bools) -> bool:
    """Whether `coverage` is all that asks for data on links, and the subsets of an allowed set are allowed."""
    rules = rules_over(job, np.flatnonzero(uses.any(axis=0)))
    return job.has(coverage) and not asks_beyond_trees(job) and rules.relaxed.presolved.closed and not rules.by_stream


class DemandRows(Master):
    """A master with those rows. Its relaxation is that of the declared one with `uses` fixed."""

    def __init__(self, job: Job, uses: Bools, sets: Family) -> None:
        self.job = job
        self.network = network = job.network
        self.uses = uses
        self._alike = _alike_streams(job)
        self.waiting: dict[Demand, list[StreamLoad]] = defaultdict(list)
        for load in loads_on(network, uses):
            self.waiting[self.demand_of(load)].append(load)
        self.demands: list[Demand] = []
        self.numbers: dict[Demand, int] = {}
        self.first_row = [0]
        self.row_link, self.row_label = np.zeros((2, 0), np.int64)
        need = np.array(
            [sum(load[1] for load in loads) for demand, loads in self.waiting.items() for _ in demand.links]
        )
        block = shared_demands(need)
        program = job.programs.reformulated(block, [flow_trees, given_trees, strong_trees, weak_trees])
        assert program is not None
        supplies = set_supplies(job) | dict.fromkeys(["demand_served", "sent"], Supply.EXACT)
        fixed = (
            {"uses": uses, "carried": uses * network.volume[:, None]}
            if {"uses", "carried"} & program.variables.keys()
            else {}
        )
        super().__init__(program, job.engine, [sets], supplies, fixed=fixed, approximate=len(need) > MOST_BY_SIMPLEX)
        self._register(list(self.waiting), self.declared_labels(program.rows([block.name])))
        self.declared = len(self.demands)
        self.places |= dict(zip(self.row_label.tolist(), self.row_link.tolist(), strict=True))

    def demand_of(self, load: StreamLoad) -> Demand:
        stream, _, links = load
        return Demand(links, int(self._alike[stream, self.network.tail[min(links)]]))

    def rows_of(self, demand: Demand) -> Ints:
        """Their labels, in order of link."""
        number = self.numbers[demand]
        return self.row_label[self.first_row[number] : self.first_row[number + 1]]

    def add_demands(self, duals: dict[Demand, Floats]) -> None:
        """With no need yet, and with a guess at the dual value of each row."""
        new = [demand for demand in duals if demand not in self.numbers]
        rows = [
            Row((demand, link), lasting=True, place=link, dual=dual)
            for demand in new
            for link, dual in zip(sorted(demand.links), duals[demand].tolist(), strict=True)
        ]
        self.add_rows(rows)
        self._register(new, np.array([self.row_labels[row.key] for row in rows], np.int64))

    def row_prices(self, prices: Prices) -> Floats:
        return np.pad(prices.duals, (0, len(self.lp.row_lower) - len(prices.duals)))[self.row_label]

    def link_prices(self, prices: Prices) -> Floats:
        """The highest of each link's rows."""
        highest = np.zeros(len(self.network.tail))
        np.maximum.at(highest, self.row_link, self.row_prices(prices))
        return highest

    def _register(self, demands: Sequence[Demand], labels: Ints) -> None:
        for demand in demands:
            self.numbers[demand] = len(self.demands)
            self.demands.append(demand)
            self.first_row.append(self.first_row[-1] + len(demand.links))
        links = [link for demand in demands for link in sorted(demand.links)]
        self.row_link = np.append(self.row_link, np.array(links, np.int64))
        self.row_label = np.append(self.row_label, labels)
        self.row_demand = owners(np.array(self.first_row))
        self.demand_node = self.network.tail[self.row_link[self.first_row[:-1]]]
        self.demand_stream = np.array([demand.stream for demand in self.demands], np.int64)


def _alike_streams(job: Job) -> Ints:
    """(stream, node): the first stream whose sending there counts the same in every added row and the objective."""
    added = added_rows(job)
    alike = np.zeros(job.network.may_send.shape, np.int64)
    if added.mentions("sent"):
        matrices = added.matrices
        effect = np.random.default_rng(0).random(len(matrices.row_lower)) @ matrices.matrix + matrices.cost
        effect = np.where(job.network.may_send, effect[added.columns("sent")], np.nan)
        for stream in reversed(range(len(effect))):
            alike[effect == effect[stream]] = stream
    return alike
