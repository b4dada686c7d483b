"""Periodic traffic as the search in time takes it, and that search's timetables as cells."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from mhwn_dsl.network import Cell, PeriodicSchedule
from mhwn_dsl.solver import Bools
from mhwn_models.arrays import owners
from mhwn_models.kernels.slots.compatible_set import heads
from mhwn_models.kernels.time.jobs import NO_CHANNEL, Jobs, Timetable
from mhwn_models.schedules.steps import KeptCells, RouteTable
from mhwn_models.structure.periodic import PeriodicTraffic


def jobs_of(traffic: PeriodicTraffic) -> Jobs:
    """Return a job for each packet of the `traffic` that has cells of its own."""
    chains = traffic.chains
    period = np.array([chain[0].period for chain in chains])
    first = np.cumsum([0, *(traffic.packets(chain[0]) for chain in chains)])
    chain = owners(first)
    members = np.full((len(chains), max(map(len, chains))), -1)
    for row, streams in zip(members, chains, strict=True):
        row[: len(streams)] = [stream.number for stream in streams]
    every = np.full(len(chain), traffic.cycle) if traffic.by_packet else period[chain]
    return Jobs(chain, (np.arange(len(chain)) - first[chain]) * period[chain], every, period, members)


def schedule_of(traffic: PeriodicTraffic, routes: RouteTable, table: Timetable) -> tuple[PeriodicSchedule, Bools]:
    """Return the cells of the streams of the `traffic` whose jobs all have a place, and their links by stream.

    The `table` gives the places, and numbers the `routes`.
    """
    network = traffic.network
    jobs = routes.jobs
    members = jobs.members[jobs.chain]
    has_place = np.vstack([routes.routes.carries, np.zeros(members.shape[1], bool)])[table.route]
    is_whole = ~np.isin(np.arange(len(network.streams)), members[~has_place])
    uses = np.zeros((len(network.streams), len(network.tail)), bool)
    cells = []
    releases = {}
    listeners = cache(partial(heads, network))
    for job in np.flatnonzero(is_whole[members[:, 0]]).tolist():
        releases[network.streams[members[job, 0]]] = int(table.release[job])
        packet = int(jobs.start[job] // jobs.period[jobs.chain[job]]) if traffic.by_packet else None
        for (stream, path, sent, _), slot, channel in routes.cells(table, job):
            if is_whole[stream]:
                hop = network.streams[stream], network.nodes[sent.node], listeners(sent.links)
                cells.append(Cell(*hop, slot, sent.power, network.mcs[sent.mcs], channel, path, packet))
                for link in sent.links:
                    uses[stream, link] = True
    return PeriodicSchedule(cells, releases, [network.streams[each] for each in np.flatnonzero(~is_whole)]), uses


def with_releases(traffic: PeriodicTraffic, schedule: PeriodicSchedule, wanted: Mapping[str, int]) -> PeriodicSchedule:
    """Return a `schedule` of the `traffic` with the `wanted` release for each chain whose deadlines allow that."""
    timing = traffic.timing
    free = [name for name in schedule.releases if name in wanted and name not in timing.release]
    earlier = {name: (schedule.releases[name] - wanted[name]) % timing.period[name] for name in free}
    for cell in schedule.cells:
        first = timing.first[cell.stream]
        if cell.slot - schedule.releases[first] + earlier.get(first, 0) >= timing.deadline[cell.stream]:
            earlier.pop(first, None)
    releases = {name: wanted[name] % timing.period[name] for name in earlier}
    shift = {name: releases[name] + earlier[name] - schedule.releases[name] for name in earlier}
    cells = [replace(cell, slot=cell.slot + shift.get(timing.first[cell.stream], 0)) for cell in schedule.cells]
    return PeriodicSchedule(cells, {**schedule.releases, **releases}, schedule.left_out)


def kept_cells(traffic: PeriodicTraffic, old: Sequence[Cell]) -> KeptCells:
    """Return some `old` cells of the `traffic` as the search takes them."""
    keys = [(traffic.stream_of(cell).number, traffic.links_of(cell)) for cell in old]
    rows = {key: row for row, key in enumerate(dict.fromkeys(keys))}
    every = [traffic.cycle if traffic.by_packet else traffic.stream_of(cell).period for cell in old]
    channels = np.full((len(rows), max(every, default=0)), NO_CHANNEL, np.int16)
    for cell, key, slots in zip(old, keys, every, strict=True):
        channels[rows[key], cell.slot % slots] = cell.channel
    return KeptCells(rows, channels)
