"""What the search in time is given, and what it changes.

A chain is a stream with all that come after it. A job is one packet of a chain, or all its packets if cells repeat with
their period. A route of a chain is a list of steps, each one cell, in which every step comes after those it waits for.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from mhwn_dsl.jit import private_inner_kernel, private_kernel
from mhwn_dsl.solver import Bools, Floats, Ints
from mhwn_models.kernels.time.grid import Air, Grid, add_cell, remove_cell


def not_literal(number: int) -> Any:
    """Return a `number` as a constant that is no literal. For each literal argument, numba compiles a kernel again."""
    return np.int64(number)


NO_ROUTE: int = not_literal(-1)
NO_CHANNEL = -1


class Jobs(NamedTuple):
    """The jobs, and the streams of each chain."""

    chain: Ints
    start: Ints  # the first slot of the job's period
    every: Ints  # the slots after which its cells repeat
    period: Ints  # of each chain
    members: Ints  # (chain, member): its streams, padded with -1


class Routes(NamedTuple):
    """Each chain has a run of routes, each route a run of steps, and each step a run of steps that wait for it."""

    first_route: Ints
    price: Floats  # of the slots that a route takes from others
    carries: Bools  # (route, member)
    first_step: Ints
    broadcast: Ints
    stream: Ints
    is_last: Bools  # whether no step of the same stream waits for it
    arrivals: Floats  # how many destinations count its time
    waits_for: Ints  # how many steps
    first_next: Ints
    next_step: Ints  # counted within the route
    kept_row: Ints  # of each broadcast
    kept_channel: np.ndarray  # (row, slot): the channel of an old cell, or NO_CHANNEL


class Aims(NamedTuple):
    """What a timetable must meet and what it costs, by stream. A chain has the release of its first stream."""

    first_release: Ints
    last_release: Ints
    least_latency: Ints
    most_latency: Ints  # 0 for a stream that must be left out
    is_required: Bools
    weight: Floats  # what it costs to leave the stream out
    packet_cost: Floats  # a cost on each missing packet, which guides the search
    latency_cost: Floats
    cell_cost: float  # of a cell that is not an old one
    due: Ints  # the latency beyond which an arrival is late
    arrival_cost: float = 0.0  # of each slot until an arrival
    late_cost: float = 0.0  # of each slot by which it is late


class Timetable(NamedTuple):
    """The route and the release of each job, and the time and channel of each of its steps."""

    route: Ints
    release: Ints
    time: np.ndarray
    channel: np.ndarray
    urgency: Floats  # rises while a required job has no place


class Instance(NamedTuple):
    """All that the walks of one round share."""

    air: Air
    jobs: Jobs
    routes: Routes
    aims: Aims


@private_inner_kernel
def steps_of(routes: Routes, route: int) -> int:
    """Return the number of steps in one `route` of the `routes`."""
    return routes.first_step[route + 1] - routes.first_step[route]


@private_inner_kernel
def is_in_time(instance: Instance, at: int, latency: int) -> bool:
    """Return whether a step of an `instance` may end after this `latency`. `at` counts the steps of all routes."""
    stream = instance.routes.stream[at]
    least = instance.aims.least_latency[stream] * instance.routes.is_last[at]
    return least <= latency <= instance.aims.most_latency[stream]


@private_kernel
def put_back(instance: Instance, grid: Grid, table: Timetable, job: int) -> None:
    """Add the cells that a `job` of an `instance` has in a `table` to the `grid`, unchecked."""
    route = table.route[job]
    for step in range(steps_of(instance.routes, route) if route != NO_ROUTE else 0):
        broadcast = instance.routes.broadcast[instance.routes.first_step[route] + step]
        time = table.time[job, step]
        every = instance.jobs.every[job]
        add_cell(instance.air, grid, job * grid.width + step, broadcast, time, every, table.channel[job, step])


@private_kernel
def take_out(instance: Instance, grid: Grid, table: Timetable, job: int) -> None:
    """Remove whichever cells a `job` of an `instance` has in the `grid`, and its route in the `table`."""
    for step in range(grid.width):
        cell = job * grid.width + step
        if grid.broadcast[cell] >= 0:
            remove_cell(instance.air, grid, cell, table.time[job, step], instance.jobs.every[job])
    table.route[job] = NO_ROUTE


@private_inner_kernel
def copy_job(source: Timetable, target: Timetable, job: int) -> None:
    """Copy the route, the release and the cells of a `job` from the table `source` to the table `target`."""
    target.route[job] = source.route[job]
    target.release[job] = source.release[job]
    for step in range(source.time.shape[1]):
        target.time[job, step] = source.time[job, step]
        target.channel[job, step] = source.channel[job, step]


@private_inner_kernel
def kept_channel(routes: Routes, broadcast: int, slot: int) -> int:
    """Return the channel of the old cell that sends a `broadcast` of the `routes` in a `slot`, or NO_CHANNEL."""
    row = routes.kept_row[broadcast]
    return routes.kept_channel[row, slot] if row >= 0 else NO_CHANNEL


@private_inner_kernel
def cost_of_arrivals(instance: Instance, at: int, latency: int) -> float:
    """Return what the arrivals of a step cost after this `latency`. See `is_in_time` for the other arguments."""
    aims = instance.aims
    late = max(0, latency - aims.due[instance.routes.stream[at]])
    return instance.routes.arrivals[at] * (aims.arrival_cost * latency + aims.late_cost * (late + 2 * (late > 0)))


@private_inner_kernel
def cost_of(instance: Instance, table: Timetable, job: int) -> float:
    """Return what the latencies and the new cells of a `job` of an `instance` cost in a `table`."""
    routes = instance.routes
    route = table.route[job]
    if route == NO_ROUTE:
        return 0.0
    cost = 0.0
    arrival = 0
    end = routes.first_step[route + 1]
    for at in range(routes.first_step[route], end):
        step = at - routes.first_step[route]
        time = table.time[job, step]
        if instance.aims.cell_cost:
            old = kept_channel(routes, routes.broadcast[at], time % instance.jobs.every[job])
            cost += instance.aims.cell_cost * (old != table.channel[job, step])
        latency = time + 1 - instance.jobs.start[job] - table.release[job]
        cost += cost_of_arrivals(instance, at, latency)
        arrival = max(arrival, latency)
        if at + 1 == end or routes.stream[at + 1] != routes.stream[at]:
            cost += instance.aims.latency_cost[routes.stream[at]] * arrival
            arrival = 0
    return cost
