"""The state of a walk of ruin and recreate: its timetable, the running totals, and what undoes a move."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mhwn_dsl.jit import private_inner_kernel, private_kernel
from mhwn_dsl.solver import Floats, Ints
from mhwn_models.kernels.time.grid import BARRED, Grid, add_cell, obstacle
from mhwn_models.kernels.time.insertion import Tables, empty_tables
from mhwn_models.kernels.time.jobs import (
    NO_ROUTE,
    Instance,
    Timetable,
    copy_job,
    cost_of,
    is_in_time,
    not_literal,
    put_back,
    steps_of,
    take_out,
)

IN = not_literal(1)
OUT = not_literal(-1)
MOST_MEMBERS = 20_000_000  # of all slots together


class State(NamedTuple):
    """All that a walk changes."""

    grid: Grid
    tables: Tables
    table: Timetable
    before: Timetable  # of the jobs that the present move has touched
    touched: Ints  # those jobs, and last their number
    move_of: Ints  # the last move that touched each job, and last the present move
    missing: Ints  # the packets of each stream that have no place
    placed: Ints  # the jobs of each chain that have one
    release: Ints  # the release that they share
    worth: Floats
    totals: Floats  # at the positions below


GUIDE, LACKING, COST = range(3)  # what the annealing minimises; required packets without a place; the objective


def empty_state(instance: Instance, table: Timetable) -> State:
    """Allocate the state of a walk on an `instance`. The jobs of its `table` are not in the grid yet."""
    air = instance.air
    jobs, width = table.time.shape
    chains, members = instance.jobs.members.shape
    cycle = len(air.reserved)
    places = min(air.radios.sum() * air.packets.max(), MOST_MEMBERS // cycle, jobs * width)
    grid = Grid(
        np.zeros((cycle, places), np.int32),
        np.zeros(cycle, np.int64),
        np.full(jobs * width, -1),
        np.zeros(jobs * width, np.int64),
        np.zeros(len(air.radios), np.int64),
        np.full(jobs + 1, BARRED),
        width,
        np.zeros(jobs * width, np.int64),
        np.zeros(1, np.int64),
        np.zeros((places + 1) * np.diff(air.first_reception).max(), np.int64),
        np.zeros(2 * places, np.int64),
        np.zeros(air.channels),
    )
    before = Timetable._make(map(np.copy, table))
    aims = instance.aims
    streams = instance.jobs.members[instance.jobs.chain]
    missing = np.bincount(streams[streams >= 0])
    return State(
        grid,
        empty_tables(instance, width),
        table,
        before,
        np.zeros(jobs + 1, np.int64),
        np.zeros(jobs + 1, np.int64),
        missing,
        np.zeros(chains, np.int64),
        np.zeros(chains, np.int64),
        np.zeros(members),
        np.array([aims.weight.sum(), missing @ aims.is_required, aims.weight.sum()]),
    )


@private_inner_kernel
def _count_missing(instance: Instance, state: State, stream: int, change: int) -> None:
    was_whole = state.missing[stream] == 0
    state.missing[stream] += change
    lost = instance.aims.weight[stream] * (int(was_whole) - int(state.missing[stream] == 0))
    state.totals[GUIDE] += lost
    state.totals[COST] += lost
    state.totals[LACKING] += change * instance.aims.is_required[stream]


@private_kernel
def book(instance: Instance, state: State, job: int, sign: int) -> None:
    """Add the cost of a `job` of an `instance` to the totals of the `state`, or subtract it if the `sign` is OUT."""
    route = state.table.route[job]
    if route == NO_ROUTE:
        return
    chain = instance.jobs.chain[job]
    cost = cost_of(instance, state.table, job)
    state.placed[chain] += sign
    state.release[chain] = state.table.release[job]
    state.totals[COST] += sign * cost
    state.totals[GUIDE] += sign * (cost + instance.routes.price[route])
    for member in range(len(state.worth)):
        if instance.routes.carries[route, member]:
            stream = instance.jobs.members[chain, member]
            _count_missing(instance, state, stream, -sign)
            state.totals[GUIDE] -= sign * instance.aims.packet_cost[stream] * state.table.urgency[job]


@private_inner_kernel
def fill_worth(instance: Instance, state: State, job: int) -> float:
    """Fill `state.worth` with what is lost without each stream of a `job` of an `instance`, and return the sum."""
    total = 0.0
    for member in range(len(state.worth)):
        stream = instance.jobs.members[instance.jobs.chain[job], member]
        worth = 0.0
        if stream >= 0 and instance.aims.most_latency[stream]:
            is_decisive = state.missing[stream] <= (state.table.route[job] == NO_ROUTE)
            worth = instance.aims.packet_cost[stream] * state.table.urgency[job]
            worth += instance.aims.weight[stream] * is_decisive
        state.worth[member] = worth
        total += worth
    return total


@private_kernel
def restore_if_valid(instance: Instance, state: State, job: int) -> None:
    """Give a `job` the place that it has in the table of the `state`, unless the `instance` forbids that."""
    table = state.table
    aims = instance.aims
    route = table.route[job]
    first = instance.jobs.members[instance.jobs.chain[job], 0]
    every = instance.jobs.every[job]
    is_valid = route != NO_ROUTE and aims.first_release[first] <= table.release[job] <= aims.last_release[first]
    for step in range(steps_of(instance.routes, route) if is_valid else 0):
        at = instance.routes.first_step[route] + step
        broadcast = instance.routes.broadcast[at]
        time = table.time[job, step]
        channel = table.channel[job, step]
        is_valid = is_in_time(instance, at, time + 1 - instance.jobs.start[job] - table.release[job])
        is_valid = is_valid and obstacle(instance.air, state.grid, broadcast, time, every, channel) < 0
        if not is_valid:
            break
        add_cell(instance.air, state.grid, job * state.grid.width + step, broadcast, time, every, channel)
    if not is_valid:
        take_out(instance, state.grid, table, job)
    book(instance, state, job, IN)


@private_kernel
def eject(instance: Instance, state: State, job: int) -> None:
    """Take a `job` of an `instance` out of the grid, and keep its place in the `state` for `undo`."""
    state.move_of[job] = state.move_of[-1]
    state.touched[state.touched[-1]] = job
    state.touched[-1] += 1
    state.grid.price[job] = BARRED
    copy_job(state.table, state.before, job)
    book(instance, state, job, OUT)
    take_out(instance, state.grid, state.table, job)


@private_kernel
def undo(instance: Instance, state: State) -> None:
    """Give each job of an `instance` that the present move has touched its former place in the `state`."""
    for place in range(state.touched[-1]):
        book(instance, state, state.touched[place], OUT)
        take_out(instance, state.grid, state.table, state.touched[place])
    for place in range(state.touched[-1]):
        copy_job(state.before, state.table, state.touched[place])
        put_back(instance, state.grid, state.table, state.touched[place])
        book(instance, state, state.touched[place], IN)
