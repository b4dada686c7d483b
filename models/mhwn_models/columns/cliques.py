"""A master without slots: links that exclude each other in pairs must take turns within the frame."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from mhwn_dsl import Block, Frame, Problem, Run, frame_block
from mhwn_dsl.colgen import Master, Row, RowFamily
from mhwn_dsl.solver import Floats
from mhwn_models.columns.blocks import whole_broadcasts, within_airtime
from mhwn_models.columns.paths import Paths
from mhwn_models.structure import Structure
from mhwn_models.structure.conflicts import grown_clique, link_conflicts
from mhwn_models.structure.receptions import ReceptionTable
from mhwn_models.structure.slot_rules import rules_over


class CliqueRows(RowFamily):
    """The frame blocks of a `run`, with a row on demand for each clique of the links' conflict graph.

    Every schedule meets these rows, so the master is a relaxation. It generates no slot.

    Attributes:
        master: That master.
        busy: The label of each link's variable for its slots, or -1 if the link can never be heard.
        seeds: The most links from which a clique is grown in one round.
    """

    seeds = 60

    def __init__(self, run: Run) -> None:
        problem = run.problem
        network = run.network
        table = rules_over(problem, np.arange(len(network.tail))).relaxed
        adds_up = Structure.of(problem).on_links or _follows_flows(problem)
        self._conflicts = link_conflicts(table)
        self._conflicts[network.tail[:, None] == network.tail] = False
        self._conflicts |= (network.tail[:, None] == network.tail) & (adds_up | table.presolved.single[network.tail])
        np.fill_diagonal(self._conflicts, False)
        blocks = _blocks(problem, table)
        possible = np.where(table.usable, np.nan, 0.0)
        fixed = {"link_airtime": possible, "_busy": np.where(table.usable.any(axis=1), np.nan, 0.0)}
        paths = Paths.of(problem, blocks)
        program = paths.program if paths else problem.frame(whole=True, more=blocks)
        families, supplies = ([paths], paths.supplies) if paths else ([], {})
        self.master = Master(program, problem.engine, families, supplies, fixed=fixed, rows=[self])
        if paths:
            paths.seed(self.master)
        self.busy = self.master.static_labels("_busy")
        self._conflicts &= self.busy >= 0

    def separate(self, master: Master, values: Floats) -> list[Row]:
        point = master.point(values)
        busy = point[master.program.columns("_busy")]
        length = float(point[master.program.columns("length")])
        label = int(master.static_labels("length"))
        covered = np.zeros(len(busy), bool)
        rows = []
        for seed in np.argsort(-busy, kind="stable")[: min(np.count_nonzero(busy > 1e-6), self.seeds)].tolist():
            clique = grown_clique(self._conflicts, seed, busy)
            if busy[clique].sum() > length * (1 + 1e-6) + 1e-6 and not covered[clique].all():
                covered[clique] = True
                columns = dict.fromkeys(self.busy[clique].tolist(), -1.0)
                limit = {label: 1.0} if label >= 0 else {}
                rows.append(Row(frozenset(clique), columns | limit, lower=0.0 if limit else -length, lasting=True))
        return rows


def _follows_flows(problem: Problem) -> bool:
    """Whether each route holds simple paths along the built-in flows, whose links carry the whole volume."""
    structure = Structure.of(problem)
    return bool(structure.flow_block) and structure.carries_volumes and not structure.added.mentions("flow")


def _blocks(problem: Problem, table: ReceptionTable) -> list[Block]:
    """Return the blocks that tie `_busy` to the routes. Nothing is sent faster than the `table` allows."""
    network = problem.network
    fastest = (table.usable * network.rate).max(axis=1)

    @frame_block
    def _on_the_air(frame: Any) -> Iterator[Any]:
        yield frame.airtime <= frame.length
        yield frame.variable("_busy", "link") == frame.link_airtime.sum("mcs")

    @frame_block
    def _heard(frame: Frame) -> Iterator[Any]:
        capacity = frame.array(fastest, "link") * frame.variable("_busy", "link")
        yield frame.airtime <= frame.length
        if _follows_flows(problem):
            per_goal = frame.array(network.volume / network.reach, "stream")
            yield capacity >= (per_goal * frame.flow).sum(["stream", "goal"])
        else:
            yield capacity >= frame.carried.sum("stream")

    if Structure.of(problem).on_links:
        return [_on_the_air]
    return [_heard, within_airtime, *[whole_broadcasts] * _follows_flows(problem)]
