"""Insert one job where that costs least, by dynamic programming over its steps and their slots."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mhwn_dsl.jit import inner_kernel, kernel, lean_kernel
from mhwn_dsl.solver import Floats, Ints
from mhwn_models.kernels.time.grid import BARRED, Grid, add_cell, least_at, obstacle, price_channels
from mhwn_models.kernels.time.jobs import NO_CHANNEL, NO_ROUTE, Instance, Timetable, kept_channel, steps_of

ROUTES_TRIED = 4  # in one insertion
SLOTS_TRIED = 600  # the releases that are tried, times the slots that each leaves
DELAY_COST = 1e-5  # of a slot, so that the earliest of equal slots is taken
CROWDING_COST = 1e-6  # of each other cell on a channel, so that margins stay wide
NOT_PRICED = -1.0


class Tables(NamedTuple):
    """The room in which an insertion works. A row of `price` belongs to one broadcast, and is filled on demand."""

    price: Floats  # (row, slot of the job's span)
    row: Ints  # of each broadcast, or -1
    owner: Ints  # the broadcast of each row in use, and last their number
    to_go: Floats  # (step, slot from the release): the least cost of the step and those after it, from that slot on
    here: Floats  # the same if the step takes just that slot
    ready: Ints


@kernel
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
        np.empty((width, longest + 2)),
        np.zeros(width, np.int64),
    )


@inner_kernel
def forget_prices(tables: Tables) -> None:
    """Empty the prices of some `tables`, because the grid or the job has changed."""
    for row in range(tables.owner[-1]):
        tables.row[tables.owner[row]] = -1
    tables.owner[-1] = 0


@inner_kernel
def _row_of(instance: Instance, tables: Tables, job: int, broadcast: int, window: int) -> int:
    if tables.row[broadcast] < 0:
        row = tables.row[broadcast] = tables.owner[-1]
        tables.owner[row] = broadcast
        tables.owner[-1] += 1
        span = min(instance.jobs.every[job], instance.jobs.period[instance.jobs.chain[job]] + window)
        tables.price[row, :span] = NOT_PRICED
    return tables.row[broadcast]


@lean_kernel
def _price(instance: Instance, grid: Grid, job: int, broadcast: int, time: int) -> float:
    """Return the least price of a cell at a time, and leave that of each channel in `grid.by_channel`."""
    every = instance.jobs.every[job]
    least = price_channels(instance.air, grid, broadcast, time, every) + instance.aims.cell_cost
    old = kept_channel(instance.routes, broadcast, time % every)
    if old == NO_CHANNEL:
        return least
    grid.by_channel[old] -= instance.aims.cell_cost
    return min(least, grid.by_channel[old] + instance.aims.cell_cost)


@inner_kernel
def window_of(instance: Instance, chain: int) -> int:
    """Return the greatest latency that any stream of a `chain` of an `instance` may have."""
    longest = 0
    for member in range(instance.jobs.members.shape[1]):
        stream = instance.jobs.members[chain, member]
        longest = max(longest, instance.aims.most_latency[stream] if stream >= 0 else 0)
    return longest


@lean_kernel
def _plan_steps(instance: Instance, grid: Grid, tables: Tables, job: int, route: int, release: int) -> float:
    """Fill `to_go` and `here` from the last step backwards, and return the cost of the whole route.

    The steps of one job are taken not to conflict, and a step that waits for several shares its cost among them.
    """
    routes = instance.routes
    aims = instance.aims
    every = instance.jobs.every[job]
    start = instance.jobs.start[job]
    window = window_of(instance, instance.jobs.chain[job])
    total = 0.0
    for step in range(steps_of(routes, route) - 1, -1, -1):
        at = routes.first_step[route] + step
        stream = routes.stream[at]
        row = _row_of(instance, tables, job, routes.broadcast[at], window)
        soonest = aims.least_latency[stream] - 1 if routes.is_last[at] else 0
        slope = DELAY_COST + aims.latency_cost[stream] * routes.is_last[at]
        best = tables.to_go[step, window] = BARRED
        place = (release + window) % every
        for offset in range(window - 1, -1, -1):
            place = place - 1 if place else every - 1
            cost = slope * offset if soonest <= offset < aims.most_latency[stream] else BARRED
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
        if best >= BARRED:
            return BARRED
        total += best if routes.waits_for[at] == 0 else 0.0
    return total


@lean_kernel
def choose(
    instance: Instance, grid: Grid, tables: Tables, table: Timetable, job: int, worth: Floats, first: int, last: int
) -> int:
    """Try some routes and releases for a job, write the best release into the table, and return the best route.

    Args:
        instance: The problem.
        grid: The other jobs, with the price of ejecting each.
        tables: Room to work in.
        table: The timetable. The release that the job has there is tried first.
        job: The job.
        worth: What each stream of the job's chain is worth. A route that leaves one out pays that.
        first: The first release that is allowed.
        last: The last one.
    """
    routes = instance.routes
    chain = instance.jobs.chain[job]
    count = routes.first_route[chain + 1] - routes.first_route[chain]
    releases = last - first + 1
    tries = min(releases, 1 + SLOTS_TRIED // max(window_of(instance, chain), 1))
    former = min(max(table.release[job], first), last) - first
    best = BARRED
    chosen = NO_ROUTE
    forget_prices(tables)
    for turn in range(min(count, ROUTES_TRIED)):
        # Routes come cheapest first, and cheap ones are drawn more often.
        route = routes.first_route[chain] + (turn if count <= ROUTES_TRIED else int(count * np.random.random() ** 2))
        fixed = routes.price[route]
        for member in range(len(worth)):
            fixed += 0.0 if routes.carries[route, member] else worth[member]
        for attempt in range(tries if fixed < best else 0):
            shift = attempt if tries == releases or attempt == 0 else np.random.randint(releases)
            release = first + (former + shift) % releases
            cost = fixed + _plan_steps(instance, grid, tables, job, route, release)
            if cost < best:
                best = cost
                chosen = route
                table.release[job] = release
    return chosen


@lean_kernel
def begin_route(instance: Instance, grid: Grid, tables: Tables, table: Timetable, job: int, route: int) -> None:
    """Prepare the `tables` for `next_cell` on a `route`. The other arguments are those of `choose`."""
    tables.ready[:] = 0
    forget_prices(tables)
    _plan_steps(instance, grid, tables, job, route, table.release[job])


@lean_kernel
def next_cell(
    instance: Instance, grid: Grid, tables: Tables, table: Timetable, job: int, route: int, step: int
) -> bool:
    """Write the cheapest time and channel for a `step` of a `route` into the table, and return whether there is one.

    Each is priced again by all the rules before it is taken. The other arguments are those of `choose`.
    """
    broadcast = instance.routes.broadcast[instance.routes.first_step[route] + step]
    every = instance.jobs.every[job]
    window = window_of(instance, instance.jobs.chain[job])
    row = tables.row[broadcast]
    checked = -1
    while True:
        offset = least_at(tables.here[step], tables.ready[step], window)
        if offset >= window or tables.here[step, offset] >= BARRED:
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


@lean_kernel
def _best_channel(instance: Instance, grid: Grid, job: int, broadcast: int, time: int) -> int:
    """Return the cheapest channel. One that is free of conflicts in pairs is also held against the sums of loads."""
    every = instance.jobs.every[job]
    prices = grid.by_channel
    _price(instance, grid, job, broadcast, time)
    for place in range(grid.count[time % every]):
        prices[grid.channel[grid.members[time % every, place]]] += CROWDING_COST / grid.members.shape[1]
    channel = least_at(prices, 0, len(prices))
    for _ in range(len(prices)):
        cell = obstacle(instance.air, grid, broadcast, time, every, channel) if prices[channel] < BARRED else -1
        if cell < 0 or prices[channel] >= grid.price[cell // grid.width] - instance.aims.cell_cost > 0:
            break
        prices[channel] += grid.price[cell // grid.width]
        channel = least_at(prices, 0, len(prices))
    return channel


@lean_kernel
def take_cell(
    instance: Instance, grid: Grid, tables: Tables, table: Timetable, job: int, route: int, step: int, replan: bool
) -> None:
    """Add the cell that `next_cell` has found to the grid. With `replan`, ejections have made the prices stale."""
    routes = instance.routes
    at = routes.first_step[route] + step
    time = table.time[job, step]
    every = instance.jobs.every[job]
    add_cell(instance.air, grid, job * grid.width + step, routes.broadcast[at], time, every, table.channel[job, step])
    for entry in range(routes.first_next[at], routes.first_next[at + 1]):
        later = routes.next_step[entry]
        tables.ready[later] = max(tables.ready[later], time + 1 - instance.jobs.start[job] - table.release[job])
    if replan:
        forget_prices(tables)
        _plan_steps(instance, grid, tables, job, route, table.release[job])
