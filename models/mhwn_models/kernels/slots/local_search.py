"""Good sets of candidates: a greedy start, then simulated annealing."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mhwn_dsl.jit import kernel, on_all_cores, private_inner_kernel
from mhwn_dsl.solver import Bools, Floats, Ints
from mhwn_models.kernels.slots.candidates import (
    SOMETHING,
    Candidates,
    Memory,
    add_load,
    empty_memory,
    signature_of,
    value_of,
)

PIECES = 4  # of a round's walks, for the cores to share
SHARED_FROM = 1_000_000  # moves times resources, in all walks
OVERHEAD = 60  # of a move, in resources


@dataclass(frozen=True)
class LocalSearch:
    """The parameters of one round.

    Attributes:
        walks: How many. Most begin at a set of the master's solution, and the others greedily.
        sweeps: Moves of a walk, for each candidate.
        work: The most moves times resources in one sweep.
        heat: The range of the first temperatures, as shares of the average sender's value.
        columns: The most sets to return.
    """

    walks: int = 40
    sweeps: int = 12
    work: int = 250_000
    heat: tuple[float, float] = (0.02, 0.25)
    columns: int = 20


def search_locally(
    candidates: Candidates, potential: Floats, seeds: Bools, parameters: LocalSearch, random: np.random.Generator
) -> Bools:
    """Mark, by walk and candidate, the best set of each walk. Some walks start from `seeds`, others by `potential`."""
    count, resources = candidates.load.shape
    sets = np.zeros((min(parameters.walks, 2 * count), count), bool)
    seeds = seeds[: len(sets) * 3 // 4]
    sets[len(sets) - len(seeds) :] = seeds
    noise = random.gumbel(size=sets.shape) * np.linspace(0, 2, len(sets))[:, None]
    orders = np.argsort(-np.log(potential) - noise, axis=1)
    heats = random.uniform(*parameters.heat, len(sets))
    moves = parameters.sweeps * min(count, parameters.work // (resources + 1))
    pieces = [(slice(at, None, PIECES), int(random.integers(2**31))) for at in range(PIECES)]

    def walk(piece: tuple[slice, int]) -> None:
        walks, seed = piece
        own = sets[walks].copy()
        _anneal(candidates, empty_memory(candidates, 64), own, orders[walks].copy(), heats[walks].copy(), moves, seed)
        sets[walks] = own

    list(on_all_cores(walk, pieces) if moves * len(sets) * (resources + OVERHEAD) > SHARED_FROM else map(walk, pieces))
    return sets


class _Set(NamedTuple):
    size: Ints
    members: Ints
    total: Floats


@kernel
def _anneal(
    candidates: Candidates, memory: Memory, sets: Bools, orders: Ints, heats: Floats, moves: int, seed: int
) -> None:
    """Replace each row of `sets` by the best set met on a walk from it. The first moves fill it in its row's order."""
    np.random.seed(seed)
    count, resources = candidates.load.shape
    now = _Set(np.zeros(1, np.int64), np.empty(count + 1, np.int64), np.empty(resources))
    trial = _Set(np.zeros(1, np.int64), np.empty(count + 1, np.int64), np.empty(resources))
    for walk in range(len(sets)):
        now.size[0] = 0
        now.total[:] = 0.0
        for candidate in range(count):
            if sets[walk, candidate]:
                _join(candidates, now, candidate)
        value = _evaluate(candidates, memory, now)
        best = value
        for move in range(-count if not now.size[0] else 0, moves):
            greedy = move < 0
            candidate = orders[walk, move] if greedy else int(np.random.random() * count)
            if not _propose(candidates, now, trial, candidate, 1.0 if greedy else np.random.random()):
                continue
            heat = 0.0 if greedy else heats[walk] * value / max(now.size[0], 1) * max(0.0, 1 - 1.2 * move / moves)
            other = _evaluate(candidates, memory, trial)
            if other > value + heat * np.log(np.random.random()):
                now, trial = trial, now
                value = other
                if value > best:
                    best = value
                    sets[walk] = False
                    for place in range(now.size[0]):
                        sets[walk, now.members[place]] = True


@private_inner_kernel
def _propose(candidates: Candidates, now: _Set, trial: _Set, candidate: int, draw: float) -> bool:
    """Drop the candidate if it is a member. Else add it, half of the time in place of the heaviest load on a check."""
    first = candidates.first_check[candidate]
    resource = candidates.resource[first + int(2 * draw % 1 * (candidates.first_check[candidate + 1] - first))]
    leaving = -1
    heaviest = 0.0 if draw < 0.5 else np.inf
    for place in range(now.size[0]):
        member = now.members[place]
        if candidates.node[member] == candidates.node[candidate]:
            leaving = place
            break
        if candidates.load[member, resource] > heaviest:
            leaving = place
            heaviest = candidates.load[member, resource]
    if leaving < 0 and not signature_of(candidates, candidate, now.total, candidates.room, -1):
        return False
    trial.size[0] = now.size[0]
    for place in range(now.size[0]):
        trial.members[place] = now.members[place]
    if leaving < 0:
        add_load(candidates, candidate, 1.0, now.total, trial.total)
    else:
        add_load(candidates, now.members[leaving], -1.0, now.total, trial.total)
        trial.size[0] -= 1
        trial.members[leaving] = trial.members[trial.size[0]]
        if now.members[leaving] == candidate:
            return True
        if not signature_of(candidates, candidate, trial.total, candidates.room, -1):
            return False
        add_load(candidates, candidate, 1.0, trial.total, trial.total)
    trial.members[trial.size[0]] = candidate
    trial.size[0] += 1
    return True


@private_inner_kernel
def _evaluate(candidates: Candidates, memory: Memory, each: _Set) -> float:
    """Drop members that have no value until none is left, and return the value of the others."""
    place = 0
    total = 0.0
    while place < each.size[0]:
        member = each.members[place]
        value = value_of(candidates, memory, member, each.total, candidates.limit, -1)
        if value >= SOMETHING:
            place += 1
            total += value
        else:
            each.size[0] -= 1
            each.members[place] = each.members[each.size[0]]
            add_load(candidates, member, -1.0, each.total, each.total)
            place = 0
            total = 0.0
    return total


@private_inner_kernel
def _join(candidates: Candidates, each: _Set, candidate: int) -> None:
    each.members[each.size[0]] = candidate
    each.size[0] += 1
    add_load(candidates, candidate, 1.0, each.total, each.total)
