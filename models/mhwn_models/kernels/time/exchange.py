"""Exchange cells between two slots: a cell moves, what is in its way moves back, and so on, as in a Kempe chain.

This works in a full timetable, where an ejected job would find no place.
"""

from __future__ import annotations

import math

import numpy as np

from mhwn_dsl.jit import private_inner_kernel, private_kernel
from mhwn_dsl.solver import Ints
from mhwn_models.kernels.time.grid import CLASHES, SAME_RADIO, SHARES, Grid, add_cell, obstacle, relation, remove_cell
from mhwn_models.kernels.time.jobs import NO_ROUTE, Instance, Timetable, copy_job, cost_of, is_in_time, steps_of

WHOLE_SLOTS = 0.2  # the share of the exchanges in which all cells of the two slots move


@private_kernel
def exchange(
    instance: Instance, grid: Grid, table: Timetable, trial: Timetable, ready: Ints, tries: int, temperature: float
) -> float:
    """Try some exchanges, and keep by annealing those that meet the aims and the rules.

    Args:
        instance: The problem.
        grid: The placed cells.
        table: Their times. A job whose cell moves takes each later step in the next turn of that step's slot.
        trial: Room for a second timetable.
        ready: Room for a number for each step of a job.
        tries: How many to try.
        temperature: That of the annealing.

    Returns:
        The change in the cost.
    """
    change = 0.0
    for _ in range(tries):
        change += _try(instance, grid, table, trial, ready, -temperature * math.log(np.random.random()))
    return change


@private_inner_kernel
def _try(instance: Instance, grid: Grid, table: Timetable, trial: Timetable, ready: Ints, threshold: float) -> float:
    job = int(np.random.random() * len(table.route))
    if table.route[job] == NO_ROUTE:
        return 0.0
    step = int(np.random.random() * steps_of(instance.routes, table.route[job]))
    every = instance.jobs.every[job]
    one = table.time[job, step] % every
    distance = int(math.exp(np.random.random() * math.log(every)))  # of any order of magnitude
    other = (one + (distance if np.random.random() < 0.5 else -distance)) % every
    count = _chain(instance, grid, job * grid.width + step, one, other) if one != other else 0
    moving = grid.moving
    change = 0.0
    for place in range(count):
        job = moving[place] // grid.width
        if instance.jobs.every[job] != every:
            return 0.0
        if _is_first_of_job(grid, place):
            if not _retime(instance, grid, table, trial, ready, job, one + other):
                return 0.0
            change += cost_of(instance, trial, job) - cost_of(instance, table, job)
    if change > threshold or not _move(instance, grid, table, trial, count, every):
        return 0.0
    for place in range(count):
        copy_job(trial, table, moving[place] // grid.width)
    return change


@private_inner_kernel
def _chain(instance: Instance, grid: Grid, cell: int, one: int, other: int) -> int:
    """List in `grid.moving` the cells that move with a `cell` of the slot `one`, and return their number.

    They are also marked as seen, with this visit if they are in the slot `one`, and else with the visit before.
    """
    grid.visit[0] += 2
    visit = grid.visit[0]
    is_whole = np.random.random() < WHOLE_SLOTS
    grid.moving[0] = cell
    grid.seen[cell] = visit
    count = 1
    done = 0
    while done < count:
        cell = grid.moving[done]
        done += 1
        for side in range(2):
            slot = other if side else one
            is_across = grid.seen[cell] != visit - side
            for place in range(grid.size[slot]):
                member = grid.members[slot, place]
                if grid.seen[member] >= visit - 1:
                    continue
                bits = relation(instance.air, grid.broadcast[cell], grid.broadcast[member])
                is_in_the_way = bits & (CLASHES if grid.channel[member] == grid.channel[cell] else SAME_RADIO)
                if (
                    is_whole
                    or (is_across and is_in_the_way)
                    or (bits & SHARES and done == 1 and np.random.random() < 0.5)
                ):
                    grid.seen[member] = visit - side
                    grid.moving[count] = member
                    count += 1
    return count


@private_inner_kernel
def _is_first_of_job(grid: Grid, place: int) -> bool:
    is_first = True
    for earlier in range(place):
        is_first &= grid.moving[earlier] // grid.width != grid.moving[place] // grid.width
    return is_first


@private_inner_kernel
def _retime(
    instance: Instance, grid: Grid, table: Timetable, trial: Timetable, ready: Ints, job: int, both: int
) -> bool:
    """Write a job into the `trial`, and return whether it is in time. `both` is the sum of the two slots."""
    routes = instance.routes
    every = instance.jobs.every[job]
    released = instance.jobs.start[job] + table.release[job]
    copy_job(table, trial, job)
    for step in range(len(ready)):
        ready[step] = released
    for step in range(steps_of(routes, table.route[job])):
        at = routes.first_step[table.route[job]] + step
        time = table.time[job, step]
        if grid.seen[job * grid.width + step] >= grid.visit[0] - 1:
            time = both - time % every
        if not ready[step] <= time < ready[step] + every:
            time = ready[step] + (time - ready[step]) % every
        if not is_in_time(instance, at, time + 1 - released):
            return False
        trial.time[job, step] = time
        for entry in range(routes.first_next[at], routes.first_next[at + 1]):
            ready[routes.next_step[entry]] = max(ready[routes.next_step[entry]], time + 1)
    return True


@private_inner_kernel
def _move(instance: Instance, grid: Grid, table: Timetable, trial: Timetable, count: int, every: int) -> bool:
    """Give the moving cells the slots that they have in the `trial`, unless one of them does not fit there."""
    air = instance.air
    routes = instance.routes
    for place in range(count):
        job, step = divmod(grid.moving[place], grid.width)
        remove_cell(air, grid, grid.moving[place], table.time[job, step], every)
    added = 0
    while added < count:
        job, step = divmod(grid.moving[added], grid.width)
        broadcast = routes.broadcast[routes.first_step[table.route[job]] + step]
        if obstacle(air, grid, broadcast, trial.time[job, step], every, table.channel[job, step]) >= 0:
            break
        add_cell(air, grid, grid.moving[added], broadcast, trial.time[job, step], every, table.channel[job, step])
        added += 1
    if added == count:
        return True
    for place in range(added):
        job, step = divmod(grid.moving[place], grid.width)
        remove_cell(air, grid, grid.moving[place], trial.time[job, step], every)
    for place in range(count):
        job, step = divmod(grid.moving[place], grid.width)
        broadcast = routes.broadcast[routes.first_step[table.route[job]] + step]
        add_cell(air, grid, grid.moving[place], broadcast, table.time[job, step], every, table.channel[job, step])
    return False
