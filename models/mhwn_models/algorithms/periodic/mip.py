"""Solve the time blocks as one MIP, with a copy of the slot blocks for each channel in each slot of the cycle."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from mhwn_dsl import Algorithm, Block, InfeasibleError, Problem, Program, Run, repeat_program, time_block
from mhwn_dsl.network import Cell, PeriodicSchedule
from mhwn_dsl.solver import Bools, Draft, Floats, Ints, Search, Status
from mhwn_models.algorithms.periodic.reasons import LEAVE_OUT
from mhwn_models.kernels.slots.compatible_set import heads
from mhwn_models.structure.conflicts import grown_clique, link_conflicts
from mhwn_models.structure.periodic import PeriodicTraffic
from mhwn_models.structure.shared_links import shared_links
from mhwn_models.structure.slot_rules import rules_over
from mhwn_models.structure.time_rows import TimeRows
from mhwn_models.traffic.periodic.time_indexed import IndexedTime, Packets

MOST_CLIQUES = 200


@dataclass(frozen=True)
class TimeIndexedMip(Algorithm):
    """Solve the time-indexed model as one MIP, over the latencies that a better plan may have.

    Attributes:
        most_terms: A larger model is not built.
        nodes: The limit of the search, which grows with the tracker's effort. None is no limit.
    """

    most_terms: float = math.inf
    nodes: int | None = None

    def search(self, run: Run) -> bool:
        problem = run.problem
        tracker = run.tracker
        traffic = PeriodicTraffic.of(problem)
        ranges = TimeRows.of(problem).implied(tracker.cutoff) if traffic.has_built_in_rules else None
        packets = Packets(traffic, ranges and ranges.upper["latency"])
        if packets.terms > self.most_terms:
            return False
        program, slot_columns = _compiled(problem, packets)
        matrices = program.matrices
        if tracker.best is not None:
            better = sparse.csr_array(matrices.cost[None, :]), [-np.inf], [tracker.cutoff - program.offset]
            matrices = matrices.with_rows(better)
        search = Search(None, self.nodes and self.nodes * tracker.effort, tracker.bound - program.offset + 1e-6)
        found = problem.engine.solve(matrices, run.clock, search)
        before = tracker.objective
        if found.values is not None:
            values = problem.engine.polish(matrices, found.values)
            if run.offer(*_schedule(packets, program, values, values[slot_columns])) is None:
                run.log(f"The MIP's schedule was turned down: {run.refusal}.")
        tracker.tick()
        if not _holds_every_plan(traffic):
            run.log("The MIP cannot hold every plan that these blocks allow, so it proves no bound.", logging.WARNING)
        elif found.status is Status.INFEASIBLE and tracker.best is None:
            raise InfeasibleError(
                "No plan exists: every way to place the cells breaks a deadline or a rule. "
                f"Give the streams longer periods or deadlines, add channels or radios, {LEAVE_OUT}."
            )
        else:
            tracker.prove(min(before, math.inf if found.status is Status.INFEASIBLE else found.bound + program.offset))
        return True


def model(run: Run) -> Draft:
    """Return the MIP of a `run`, for writing to a file."""
    return Draft.of(_compiled(run.problem, Packets(PeriodicTraffic.of(run.problem)))[0])


def _holds_every_plan(traffic: PeriodicTraffic) -> bool:
    """Whether a plan loses nothing without the cells that no destination needs, which the MIP has no variables for."""
    rewards_cells = TimeRows.of(traffic.problem).rewards_cells
    is_closed = rules_over(traffic.problem, range(len(traffic.tail))).relaxed.presolved.closed
    return is_closed and not rewards_cells and traffic.has_built_in_domains


def _compiled(problem: Problem, packets: Packets) -> tuple[Program, Ints]:
    """Return the MIP, and its columns for each channel in each slot and each column of the slot blocks."""
    one = problem.slot()

    @time_block
    def _copies(time: IndexedTime) -> None:
        for name in one.variables:
            time.slot(name)

    blocks = [*problem.formulation.frame_blocks, _copies, _cliques(problem)]
    return repeat_program(one, problem.programs.compile(IndexedTime(problem, packets), blocks), "slot_", "in_use")


def _cliques(problem: Problem) -> Block:
    """Return rows that the slot blocks imply but that their big-M rows hide: conflicting links take turns."""
    network = problem.network
    conflicts = link_conflicts(rules_over(problem, range(len(network.tail))).relaxed)
    traffic = PeriodicTraffic.of(problem)
    has_broadcasts = any(stream.needed > 1 or traffic.kept_broadcasts(stream) for stream in traffic.streams)
    may_broadcast = has_broadcasts & ~rules_over(problem).relaxed.presolved.single[network.tail]
    conflicts &= ~((network.tail[:, None] == network.tail) & may_broadcast)
    np.fill_diagonal(conflicts, False)
    uncovered = conflicts.copy()
    members: list[Bools] = []
    while uncovered.any() and len(members) < MOST_CLIQUES:
        seed = int(uncovered.sum(axis=1).argmax())
        clique = grown_clique(conflicts, seed, uncovered[seed] + 0.01)
        uncovered[np.ix_(clique, clique)] = False
        members.append(np.isin(np.arange(len(conflicts)), clique))
    has_one_role = np.isin(network.nodes, shared_links(problem).name)

    @time_block
    def _take_turns(time: IndexedTime) -> Iterator[Any]:
        if members:
            in_clique = xr.DataArray(
                np.array(members) * 1.0, [pd.RangeIndex(len(members), name="clique"), time.coords["link"]]
            )
            yield "cliques", (in_clique * time.slot("hearing")).sum("link") <= time.in_use
        roles = time.slot("sending") + time.entering(time.slot("hearing"))
        yield "one_role", (roles - time.tuned).where(time.array(has_one_role, "node")) <= 0

    return _take_turns


def _schedule(packets: Packets, program: Program, values: Floats, in_slots: Floats) -> tuple[PeriodicSchedule, Bools]:
    """Read the `values` of the MIP. `in_slots` has those of the slot blocks for each channel in each slot."""
    traffic = packets.traffic
    network = traffic.network
    one = traffic.problem.slot()
    heard = values[program.columns("heard")] > 0.5
    carried = values[program.columns("carried")] > 0.5
    levels = np.unique([*network.peak_power, network.min_power, *(() if network.levels is None else network.levels)])
    uses = np.zeros((len(network.streams), len(network.tail)), bool)
    cells = []
    for packet, path, offset, channel, node in np.argwhere(
        np.moveaxis(values[program.columns("sending")], 2, 4) > 0.5
    ).tolist():
        stream, count = packets.listed[packet]
        links = np.flatnonzero(heard[packet, path, :, offset, channel] & (network.tail == node))
        slot = int(packets.origin[packet]) + offset
        own = in_slots[slot % traffic.cycle * traffic.channels + channel]
        power = own[one.columns("throttle")[node]] * network.full_power
        nearest = levels[np.abs(levels - power).argmin()]
        mode = (
            float(nearest if math.isclose(nearest, power, rel_tol=1e-6) else power),
            network.mcs[own[one.columns("scheme")[node]].argmax()],
        )
        receivers = heads(network, frozenset(links.tolist()))
        cells.append(
            Cell(
                stream.name,
                network.nodes[node],
                receivers,
                slot,
                *mode,
                channel,
                path,
                count if traffic.by_packet else None,
            )
        )
        uses[stream.number, links] = True
    release = values[program.columns("release")].round()
    releases = {chain[0].name: int(release[chain[0].number]) for chain in traffic.chains if carried[chain[0].number]}
    return PeriodicSchedule(
        cells, releases, [stream.name for stream in traffic.streams if not carried[stream.number]]
    ), uses
