"""Plain bounds: the busiest node, and greedy cliques of the conflict graph."""

import numpy as np

from benchmarks.rivals.problem import Problem
from mhwn_dsl.jit import kernel
from mhwn_dsl.solver import Bools, Ints


def bound(problem: Problem) -> int:
    """No frame is shorter than this, on the trees or, with free routes, on any."""
    if problem.routing == "fixed":
        return len(largest_clique(problem))
    network = problem.network
    sourced = np.bincount(network.source, minlength=len(network.nodes))
    return int((network.destination.sum(axis=0) + sourced).max())


def largest_clique(problem: Problem) -> list[tuple[int, int]]:
    """Pairs of a stream and a node that must hear it, each in a slot of its own."""
    network = problem.network
    if problem.routing != "fixed":
        busiest = int(network.destination.sum(axis=0).argmax())
        return [(int(stream), busiest) for stream in np.flatnonzero(network.destination[:, busiest])]
    links = problem.links
    tail = network.tail[links]
    head = network.head[links]
    at_nodes = [(tail == node) | (head == node) for node in np.union1d(tail, head)]
    uses = problem.trees[:, links]

    def streams_by_sender(members: Bools) -> Bools:
        firsts = np.flatnonzero(np.diff(tail[members], prepend=-1))
        return np.logical_or.reduceat(uses[:, members], firsts, axis=1)

    best = max([*at_nodes, *greedy_cliques(problem, links)], key=lambda members: streams_by_sender(members).sum())
    # One broadcast may serve all the children of a sender, so a stream counts once for each sender.
    streams, places = np.nonzero(uses & best)
    listeners = {(int(stream), tail[place]): int(head[place]) for stream, place in zip(streams, places, strict=True)}
    return [(stream, listener) for (stream, _), listener in listeners.items()]


def greedy_cliques(problem: Problem, links: Ints) -> Bools:
    """A row over the `links` for each clique, in which any two are in conflict or have the same sender."""
    tail = problem.network.tail[links]
    adjacent = problem.conflicts(links) | (tail[:, None] == tail)
    cliques = _grow(adjacent, problem.trees[:, links].sum(axis=0) + 1e-3)
    return np.array(list({clique.tobytes(): clique for clique in cliques}.values()))


@kernel
def _grow(adjacent: Bools, weight: np.ndarray) -> Bools:
    """From each vertex, keep adding the candidate that leaves the greatest weight of candidates."""
    cliques = np.zeros_like(adjacent)
    for seed in range(len(adjacent)):
        candidates = np.flatnonzero(adjacent[seed])
        left = np.zeros(len(adjacent))
        for one in candidates:
            for other in candidates:
                left[one] += adjacent[one, other] * weight[other]
        while len(candidates):
            chosen = candidates[left[candidates].argmax()]
            cliques[seed, chosen] = True
            stays = adjacent[chosen][candidates] & (candidates != chosen)
            dropped = candidates[~stays]
            candidates = candidates[stays]
            for other in dropped:
                for one in candidates:
                    left[one] -= adjacent[other, one] * weight[other]
    return cliques
