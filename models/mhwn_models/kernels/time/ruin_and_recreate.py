"""Ruin and recreate: insert a job, eject what is in its way, insert those again, and keep the result by annealing.

A required job that stays without a place becomes ever more urgent, as in guided ejection search.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from mhwn_dsl.jit import lean_kernel, private_inner_kernel, private_kernel
from mhwn_dsl.solver import Ints
from mhwn_models.kernels.time.exchange import exchange
from mhwn_models.kernels.time.grid import BARRED, least_at, obstacle
from mhwn_models.kernels.time.insertion import choose, free_cell, next_cell, plan, take_cell, window_of
from mhwn_models.kernels.time.jobs import NO_ROUTE, Instance, Timetable, copy_job, cost_of, steps_of, take_out
from mhwn_models.kernels.time.state import (
    COST,
    GUIDE,
    IN,
    LACKING,
    State,
    book,
    eject,
    empty_state,
    fill_worth,
    restore_if_valid,
    undo,
)

ON_MISSING = 0.6  # the share of moves that begin with a job that lacks a stream
FURTHER_EJECTION = 0.5  # the probability that one more of a move's insertions may eject
MOST_DRAWS = 20
URGENCY_STEP = 0.2
WITHOUT_EJECTING: Any = np.False_


class Walk(NamedTuple):
    """The parameters of one walk, whose temperature falls from `hot` to `cold`."""

    moves: int
    hot: float
    cold: float
    exchanges: int  # after each move
    seed: int = 0


def ruin_and_recreate(
    instance: Instance, walk: Walk, order: Ints, table: Timetable, best: Timetable, stop: Ints
) -> tuple[float, float]:
    """Fit the jobs that have no place, and then walk from move to move.

    Args:
        instance: The problem.
        walk: The parameters.
        order: The jobs, in the order in which they are first fitted.
        table: The start, which becomes the last timetable. Jobs that no longer meet the aims lose their places.
        best: Becomes the best timetable.
        stop: The walk ends when this becomes 1.

    Returns:
        The number of required packets that the best timetable lacks, and its cost.
    """
    has_costs = bool(instance.aims.cell_cost > 0 or instance.aims.latency_cost.any() or instance.routes.arrivals.any())
    return _walk(instance, empty_state(instance, table), walk, order, best, has_costs, stop)


@lean_kernel
def _walk(
    instance: Instance, state: State, walk: Walk, order: Ints, best: Timetable, has_costs: bool, stop: Ints
) -> tuple[float, float]:
    np.random.seed(walk.seed)
    table = state.table
    totals = state.totals
    for job in order:
        restore_if_valid(instance, state, job)
    for job in order:
        if table.route[job] == NO_ROUTE and not stop[0]:
            _insert(instance, state, job, WITHOUT_EJECTING)
    record = (np.inf, np.inf)
    for move in range(walk.moves + 1):
        if (totals[LACKING], totals[COST] + 1e-7) < record:
            record = (totals[LACKING], totals[COST])
            for job in range(len(order)):
                copy_job(table, best, job)
        job = _incomplete_job(instance, state)
        if move == walk.moves or stop[0] or (job < 0 and (not has_costs or totals[COST] < 1e-7)):
            break
        if job < 0 or np.random.random() > ON_MISSING:
            job = _costly_job(instance, table) if has_costs else np.random.randint(len(order))
        temperature = walk.hot * (walk.cold / walk.hot) ** (move / walk.moves)
        _move(instance, state, job, has_costs, -temperature * math.log(np.random.random()))
        change = exchange(instance, state.grid, table, state.before, state.tables.ready, walk.exchanges, temperature)
        totals[GUIDE] += change
        totals[COST] += change
    return record


@private_kernel
def _incomplete_job(instance: Instance, state: State) -> int:
    """Draw a job that lacks a stream which it may carry, or return -1 if there is none."""
    found = 0
    chosen = -1
    for job in range(len(state.table.route)):
        route = state.table.route[job]
        for member in range(len(state.worth)):
            stream = instance.jobs.members[instance.jobs.chain[job], member]
            is_open = stream >= 0 and state.missing[stream] > 0 and instance.aims.most_latency[stream] > 0
            if is_open and (route == NO_ROUTE or not instance.routes.carries[route, member]):
                found += 1
                chosen = job if np.random.random() * found < 1 else chosen
                break
    return chosen


@private_kernel
def _costly_job(instance: Instance, table: Timetable) -> int:
    """Draw a few jobs, and return the one that costs most."""
    chosen = 0
    most = -1.0
    for _ in range(np.random.randint(1, MOST_DRAWS)):
        job = np.random.randint(len(table.route))
        cost = cost_of(instance, table, job)
        if cost > most:
            most = cost
            chosen = job
    return chosen


@private_kernel
def _move(instance: Instance, state: State, job: int, has_costs: bool, threshold: float) -> None:
    """Insert a job anew, and then those that it ejects. Undo all if the guide rises by more than the `threshold`."""
    table = state.table
    prices = state.grid.price
    was_missing = table.route[job] == NO_ROUTE
    state.move_of[-1] += 1
    state.touched[-1] = 0
    ceiling = state.totals[GUIDE] + threshold
    eject(instance, state, job)
    ejecting = was_missing or np.random.random() < (0.7 if has_costs else 0.3)
    scale = (3 * max(1.0, fill_worth(instance, state, job))) ** -np.random.random()
    done = 0
    while done < state.touched[-1]:
        other = np.random.randint(done, state.touched[-1])
        state.touched[done], state.touched[other] = state.touched[other], state.touched[done]
        if ejecting:
            for victim in range(len(table.route)):
                if state.move_of[victim] != state.move_of[-1]:
                    prices[victim] = scale * (0.5 + np.random.random()) * _ejection_price(instance, state, victim)
        _insert(instance, state, state.touched[done], ejecting)
        if ejecting:
            prices[:] = BARRED
        ejecting = ejecting and np.random.random() < FURTHER_EJECTION
        done += 1
    if state.totals[GUIDE] > ceiling:
        undo(instance, state)
    first = instance.jobs.members[instance.jobs.chain[job], 0]
    if instance.aims.is_required[first] and table.route[job] == NO_ROUTE:
        table.urgency[job] += URGENCY_STEP


@private_inner_kernel
def _ejection_price(instance: Instance, state: State, job: int) -> float:
    """Return what a job is worth, times a guess at how hard it is to insert again: its steps over its slots."""
    route = state.table.route[job]
    steps = steps_of(instance.routes, route) if route != NO_ROUTE else 1
    tightness = steps / max(window_of(instance, instance.jobs.chain[job]), steps)
    return (1e-3 + fill_worth(instance, state, job)) * math.sqrt(tightness)


@private_kernel
def _insert(instance: Instance, state: State, job: int, ejecting: bool) -> None:
    """Give a job the cheapest place that is found, if any. If it is `ejecting`, that may be another's."""
    table = state.table
    chain = instance.jobs.chain[job]
    every = instance.jobs.every[job]
    first = instance.aims.first_release[instance.jobs.members[chain, 0]]
    last = instance.aims.last_release[instance.jobs.members[chain, 0]]
    if state.placed[chain]:
        first = last = state.release[chain]
    fill_worth(instance, state, job)
    state.tables.failed[:] = NO_ROUTE
    for attempt in range(len(state.tables.failed)):
        route = choose(instance, state.grid, state.tables, table, job, state.worth, (first, last), ejecting)
        if route == NO_ROUTE:
            return
        if _takes_cells(instance, state, job, route, ejecting):
            table.route[job] = route
            if every == instance.jobs.period[chain]:
                _release_late(instance, table, job, last, last - first + 1 == every)
            book(instance, state, job, IN)
            return
        take_out(instance, state.grid, table, job)
        state.tables.failed[attempt] = route


@private_inner_kernel
def _takes_cells(instance: Instance, state: State, job: int, route: int, ejecting: bool) -> bool:
    """Add a cell for each step of the route that `choose` has found, and return whether each has one."""
    grid = state.grid
    tables = state.tables
    table = state.table
    every = instance.jobs.every[job]
    for step in range(steps_of(instance.routes, route)):
        broadcast = instance.routes.broadcast[instance.routes.first_step[route] + step]
        ejected = state.touched[-1]
        has_place = not tables.is_planned[0] and free_cell(instance, grid, tables, table, job, route, step)
        if not has_place and ejecting and not tables.is_planned[0]:  # the job's own cells are in the way
            plan(instance, grid, tables, table, job, route, step)
        if tables.is_planned[0]:
            has_place = next_cell(instance, grid, tables, table, job, route, step)
        while has_place:
            cell = obstacle(instance.air, grid, broadcast, table.time[job, step], every, table.channel[job, step])
            if cell < 0:
                break
            has_place = grid.price[cell // grid.width] < BARRED
            if has_place:
                eject(instance, state, cell // grid.width)
        if not has_place:
            return False
        take_cell(instance, grid, tables, table, job, route, step)
        # An ejected job frees other slots too. Pricing all again pays where the same link has further attempts.
        if state.touched[-1] > ejected and _repeats(instance, route, step):
            plan(instance, grid, tables, table, job, route, step + 1)
    return True


@private_inner_kernel
def _repeats(instance: Instance, route: int, step: int) -> bool:
    at = instance.routes.first_step[route] + step
    is_last = step + 1 == steps_of(instance.routes, route)
    return not is_last and instance.routes.broadcast[at + 1] == instance.routes.broadcast[at]


@private_kernel
def _release_late(instance: Instance, table: Timetable, job: int, last: int, is_free: bool) -> None:
    """Move the release up to the first cell. If it `is_free`, that may be in the next period, and else up to `last`."""
    steps = steps_of(instance.routes, table.route[job])
    begin = table.time[job, least_at(table.time[job], 0, steps)]
    table.release[job] = begin % instance.jobs.every[job] if is_free else min(begin, last)
    for step in range(steps * is_free):
        table.time[job, step] -= begin - table.release[job]
