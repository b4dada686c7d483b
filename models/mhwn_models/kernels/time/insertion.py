"""Insert one job where that costs least.

Where it fits between the others, the earliest fit is best. Otherwise, and where old cells are cheaper than new ones,
dynamic programming over its steps and their slots finds what to eject.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mhwn_dsl.jit import private_inner_kernel, private_kernel
from mhwn_dsl.solver import Bools, Floats, Ints
from mhwn_models.kernels.time.grid import BARRED, Grid, add_cell, is_free, least_at, obstacle, price_channels
from mhwn_models.kernels.time.jobs import (
    NO_CHANNEL,
    NO_ROUTE,
    Instance,
    Timetable,
    cost_of_arrivals,
    kept_channel,
    not_literal,
    steps_of,
)

ROUTES_TRIED = 4  # in one insertion
ROUTES_FAILED = 3  # before an insertion gives up
SLOTS_AHEAD = 40  # the fewest beyond a route's steps in which ejections are looked for
SLOTS_TRIED = 600  # the releases that are tried, times the slots that each leaves
DELAY_COST = 1e-5  # of a slot, so that the earliest of equal slots is taken
CROWDING_COST = 1e-6  # of each other cell on a channel, so that margins stay wide
NOT_PRICED = -1.0
NONE_DONE = not_literal(0)


class Tables(NamedTuple):
    """The room in which an insertion works. A row of `price` belongs to one broadcast, and is filled on demand."""

    price: Floats  # (row, slot of the job's span)
    row: Ints  # of each broadcast, or -1
    owner: Ints  # the broadcast of each row in use, and last their number
    to_go: Floats  # (step, slot from the release): the least cost of the step and those after it, from that slot on
    here: Floats  # the same if the step takes just that slot
    ready: Ints  # the first slot that each step may take
    end: Ints  # the slot before which the steps are planned, and how far that may lie ahead
    failed: Ints  # the routes on which the job's own cells have just been in each other's way
    is_planned: Bools  # whether `here` holds for the route that is being inserted


def empty_tables(instance: Instance, width: int) -> Tables:
    """Allocate the tables for an `instance` whose routes have at most `width` steps."""
    longest = instance.aims.most_latency.max()
    span = min(instance.jobs.every.max(), instance.jobs.period.max() + longest)
    broadcasts = len(instance.routes.kept_row)
    rows = min(ROUTES_TRIED * width, broadcasts)
    return Tables(
        np.empty((rows, span)),
        np.full(broadcasts, -1),
        np.zeros(rows + 1, np.int64),
        np.empty((width, longest + 2)),
        np.full((width, longest + 2), BARRED),
        np.zeros(width, np.int64),
        np.zeros(2, np.int64),
        np.full(ROUTES_FAILED, NO_ROUTE),
        np.zeros(1, np.bool_),
    )


@private_inner_kernel
def forget_prices(tables: Tables) -> None:
    """Empty the prices of some `tables`, because the grid or the job has changed."""
    for row in range(tables.owner[-1]):
        tables.row[tables.owner[row]] = -1
    tables.owner[-1] = 0


@private_inner_kernel
def _row_of(instance: Instance, tables: Tables, job: int, broadcast: int, window: int) -> int:
    if tables.row[broadcast] < 0:
        row = tables.row[broadcast] = tables.owner[-1]
        tables.owner[row] = broadcast
        tables.owner[-1] += 1
        span = min(instance.jobs.every[job], instance.jobs.period[instance.jobs.chain[job]] + window)
        tables.price[row, :span] = NOT_PRICED
    return tables.row[broadcast]


@private_inner_kernel
def _price(instance: Instance, grid: Grid, job: int, broadcast: int, time: int) -> float:
    """Return the least price of a cell at a time, and leave that of each channel in `grid.by_channel`."""
    every = instance.jobs.every[job]
    least = price_channels(instance.air, grid, broadcast, time, every) + instance.aims.cell_cost
    old = kept_channel(instance.routes, broadcast, time % every)
    if old == NO_CHANNEL:
        return least
    grid.by_channel[old] -= instance.aims.cell_cost
    return min(least, grid.by_channel[old] + instance.aims.cell_cost)


@private_inner_kernel
def window_of(instance: Instance, chain: int) -> int:
    """Return the greatest latency that any stream of a `chain` of an `instance` may have."""
    longest = 0
    for member in range(instance.jobs.members.shape[1]):
        stream = instance.jobs.members[chain, member]
        longest = max(longest, instance.aims.most_latency[stream] if stream >= 0 else 0)
    return longest


@private_inner_kernel
def _follow(instance: Instance, tables: Tables, at: int, offset: int) -> None:
    """Make the steps that wait for one ready after its `offset`. `at` counts the steps of all routes."""
    for entry in range(instance.routes.first_next[at], instance.routes.first_next[at + 1]):
        later = instance.routes.next_step[entry]
        tables.ready[later] = max(tables.ready[later], offset + 1)


@private_inner_kernel
def _cost_at(instance: Instance, at: int, offset: int) -> float:
    """Return what the time of a step costs, at an `offset` from the release."""
    routes = instance.routes
    slope = instance.aims.latency_cost[routes.stream[at]] * routes.is_last[at]
    return slope * offset + cost_of_arrivals(instance, at, offset + 1)


@private_kernel
def _first_free(instance: Instance, grid: Grid, job: int, at: int, release: int, ready: int) -> int:
    """Return the first offset from `ready` on at which a step conflicts with no cell in a pair, or -1."""
    stream = instance.routes.stream[at]
    broadcast = instance.routes.broadcast[at]
    time = instance.jobs.start[job] + release
    soonest = instance.aims.least_latency[stream] - 1 if instance.routes.is_last[at] else 0
    for offset in range(max(ready, soonest), instance.aims.most_latency[stream]):
        if is_free(instance.air, grid, broadcast, time + offset, instance.jobs.every[job]):
            return offset
    return -1


@private_kernel
def _earliest_fit(instance: Instance, grid: Grid, tables: Tables, job: int, route: int, release: int) -> float:
    """Return what the latencies of a route cost if each step takes its first free slot, or BARRED if one has none."""
    routes = instance.routes
    tables.ready[:] = 0
    cost = 0.0
    for at in range(routes.first_step[route], routes.first_step[route + 1]):
        offset = _first_free(instance, grid, job, at, release, tables.ready[at - routes.first_step[route]])
        if offset < 0:
            return BARRED
        cost += _cost_at(instance, at, offset)
        _follow(instance, tables, at, offset)
    return cost


@private_kernel
def _plan_steps(instance: Instance, grid: Grid, tables: Tables, job: int, route: int, release: int, done: int) -> float:
    """Fill `to_go` and `here` for the steps that are not `done`, last step first, and return the cost of the route.

    The steps of one job are taken not to conflict, and a step that waits for several shares its cost among them.
    """
    routes = instance.routes
    aims = instance.aims
    every = instance.jobs.every[job]
    start = instance.jobs.start[job]
    window = window_of(instance, instance.jobs.chain[job])
    steps = steps_of(routes, route)
    end = 0
    for step in range(done, steps):
        end = max(end, tables.ready[step], aims.least_latency[routes.stream[routes.first_step[route] + step]])
    end = tables.end[0] = min(window, end + steps + tables.end[1])
    total = 0.0
    for step in range(steps - 1, done - 1, -1):
        at = routes.first_step[route] + step
        stream = routes.stream[at]
        row = _row_of(instance, tables, job, routes.broadcast[at], window)
        soonest = aims.least_latency[stream] - 1 if routes.is_last[at] else 0
        best = tables.to_go[step, end] = BARRED
        place = (release + end) % every
        soonest = max(soonest, tables.ready[step])
        for offset in range(end - 1, -1, -1):
            place = place - 1 if place else every - 1
            is_allowed = soonest <= offset < aims.most_latency[stream]
            cost = DELAY_COST * offset + _cost_at(instance, at, offset) if is_allowed else BARRED
            for entry in range(routes.first_next[at], routes.first_next[at + 1]):
                later = routes.next_step[entry]
                rest = tables.to_go[later, offset + 1]
                cost += rest if rest >= BARRED else rest / routes.waits_for[at - step + later]
            if cost < BARRED:
                if tables.price[row, place] == NOT_PRICED:
                    tables.price[row, place] = _price(instance, grid, job, routes.broadcast[at], start + place)
                cost += tables.price[row, place]
            tables.here[step, offset] = cost
            best = tables.to_go[step, offset] = min(best, cost)
        total += best if routes.waits_for[at] == 0 else 0.0
    return total


@private_kernel
def choose(
    instance: Instance,
    grid: Grid,
    tables: Tables,
    table: Timetable,
    job: int,
    worth: Floats,
    releases: tuple[int, int],
    ejecting: bool,
) -> int:
    """Try some routes and releases for a job, write the best release into the table, and return the best route.

    Args:
        instance: The problem.
        grid: The other jobs, with the price of ejecting each.
        tables: Room to work in.
        table: The timetable. The release that the job has there is tried first.
        job: The job.
        worth: What each stream of the job's chain is worth. A route that leaves one out pays that.
        releases: The first and the last release that are allowed.
        ejecting: Whether any job may be ejected.
    """
    routes = instance.routes
    chain = instance.jobs.chain[job]
    count = routes.first_route[chain + 1] - routes.first_route[chain]
    first, last = releases
    span = last - first + 1
    window = window_of(instance, chain)
    tries = min(span, 1 + SLOTS_TRIED // max(window, 1))
    former = min(max(table.release[job], first), last) - first
    counts_cells = instance.aims.cell_cost > 0
    best = BARRED
    chosen = NO_ROUTE
    tables.end[1] = window if counts_cells else min(window, SLOTS_AHEAD / (1e-3 + np.random.random()))
    forget_prices(tables)
    for turn in range(min(count, ROUTES_TRIED)):
        # Routes come cheapest first, and cheap ones are drawn more often.
        route = routes.first_route[chain] + (turn if count <= ROUTES_TRIED else int(count * np.random.random() ** 2))
        fixed = routes.price[route]
        for member in range(len(worth)):
            fixed += 0.0 if routes.carries[route, member] else worth[member]
        for other in range(ROUTES_FAILED):
            fixed += BARRED * (tables.failed[other] == route)
        for attempt in range(tries):
            if fixed >= best:
                break
            release = first + (former + (attempt if tries == span or not attempt else np.random.randint(span))) % span
            cost = BARRED if counts_cells else _earliest_fit(instance, grid, tables, job, route, release)
            is_planned = counts_cells or (ejecting and (cost >= BARRED or cost > 0))
            if is_planned:
                tables.ready[:] = 0
                cost = _plan_steps(instance, grid, tables, job, route, release, NONE_DONE)
            if fixed + cost < best:
                best = fixed + cost
                chosen = route
                table.release[job] = release
                tables.is_planned[0] = is_planned
    tables.ready[:] = 0
    if chosen != NO_ROUTE and tables.is_planned[0]:
        plan(instance, grid, tables, table, job, chosen, NONE_DONE)
    return chosen


@private_kernel
def plan(instance: Instance, grid: Grid, tables: Tables, table: Timetable, job: int, route: int, done: int) -> None:
    """Price the steps of a `route` that are not `done`, on the grid as it now is. See `choose` for the rest."""
    forget_prices(tables)
    _plan_steps(instance, grid, tables, job, route, table.release[job], done)
    tables.is_planned[0] = True


@private_kernel
def free_cell(
    instance: Instance, grid: Grid, tables: Tables, table: Timetable, job: int, route: int, step: int
) -> bool:
    """Do as `next_cell` does, but take the first cell for which nothing is ejected."""
    at = instance.routes.first_step[route] + step
    broadcast = instance.routes.broadcast[at]
    offset = _first_free(instance, grid, job, at, table.release[job], tables.ready[step])
    while offset >= 0:
        time = table.time[job, step] = instance.jobs.start[job] + table.release[job] + offset
        channel = table.channel[job, step] = _best_channel(instance, grid, job, broadcast, time)
        if grid.by_channel[channel] <= CROWDING_COST:
            return True
        offset = _first_free(instance, grid, job, at, table.release[job], offset + 1)
    return False


@private_kernel
def next_cell(
    instance: Instance, grid: Grid, tables: Tables, table: Timetable, job: int, route: int, step: int
) -> bool:
    """Write the cheapest time and channel for a `step` of a `route` into the table, and return whether there is one.

    Each is priced again by all the rules before it is taken. The other arguments are those of `choose`.
    """
    broadcast = instance.routes.broadcast[instance.routes.first_step[route] + step]
    every = instance.jobs.every[job]
    row = tables.row[broadcast]
    checked = -1
    while True:
        offset = least_at(tables.here[step], tables.ready[step], tables.end[0])
        if offset >= tables.end[0] or tables.here[step, offset] >= BARRED:
            return False
        if offset == checked:
            return True
        time = table.time[job, step] = instance.jobs.start[job] + table.release[job] + offset
        channel = table.channel[job, step] = _best_channel(instance, grid, job, broadcast, time)
        price = grid.by_channel[channel] + instance.aims.cell_cost
        place = (table.release[job] + offset) % every
        if price <= tables.price[row, place] + DELAY_COST:
            return True
        tables.here[step, offset] += price - tables.price[row, place]
        tables.price[row, place] = price
        checked = offset


@private_kernel
def _best_channel(instance: Instance, grid: Grid, job: int, broadcast: int, time: int) -> int:
    """Return the cheapest channel. One that is free of conflicts in pairs is also held against the sums of loads."""
    every = instance.jobs.every[job]
    prices = grid.by_channel
    _price(instance, grid, job, broadcast, time)
    for place in range(grid.size[time % every]):
        prices[grid.channel[grid.members[time % every, place]]] += CROWDING_COST / grid.members.shape[1]
    channel = least_at(prices, 0, len(prices))
    for _ in range(len(prices)):
        cell = obstacle(instance.air, grid, broadcast, time, every, channel) if prices[channel] < BARRED else -1
        if cell < 0 or prices[channel] >= grid.price[cell // grid.width] - instance.aims.cell_cost > 0:
            break
        prices[channel] += grid.price[cell // grid.width]
        channel = least_at(prices, 0, len(prices))
    return channel


@private_kernel
def take_cell(
    instance: Instance, grid: Grid, tables: Tables, table: Timetable, job: int, route: int, step: int
) -> None:
    """Add the cell that `next_cell` or `free_cell` has found to the grid. The arguments are theirs."""
    at = instance.routes.first_step[route] + step
    time = table.time[job, step]
    broadcast = instance.routes.broadcast[at]
    every = instance.jobs.every[job]
    add_cell(instance.air, grid, job * grid.width + step, broadcast, time, every, table.channel[job, step])
    _follow(instance, tables, at, time - instance.jobs.start[job] - table.release[job])
