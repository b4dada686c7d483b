"""The loss of a hop: minus the logarithm of the probability that a packet crosses it. Along a path, losses add up.

With n packets in c cells that each succeed with probability p, that probability is E[min(n, Binomial(c, p))] / n. It is
concave in c, so the loss is convex, and equals the greatest of its chords at every whole number of cells.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mhwn_dsl.network import Network
from mhwn_dsl.solver import Floats, Ints

NEGLIGIBLE = 1e-5  # of the budget; a smaller loss counts as none
MOST_CHORDS = 64  # of a hop; a very weak one gets only some of its chords, which relaxes its rows
MOST_RETRIES = 10**6  # of a hop; one that needs more is counted as needing these, which relaxes its rows
MOST_COUNTED = 1_000  # packets, up to which a bound tabulates the cells for every number of them
SPARE_CHOICES = 5
SLACK = 1e-12  # for a loss that meets its budget exactly


def link_chances(network: Network) -> Floats:
    """Return the probability that one attempt crosses each link of a `network`."""
    return network.chance[network.tail, network.head]


def loss_budget(reliability: Floats) -> Floats:
    """Return the loss that a path may have at each `reliability`. It is infinite where none is asked for."""
    with np.errstate(divide="ignore"):
        return SLACK - np.log(reliability)


def hop_loss(packets: ArrayLike, cells: ArrayLike, chance: ArrayLike) -> Floats:
    """Return the loss of these `packets` in at least as many `cells`, each with a success probability of `chance`."""
    from scipy.special import bdtr  # slow to import, and most runs ask for no reliability

    n, c, p = np.broadcast_arrays(np.asarray(packets, np.int64), np.asarray(cells, np.int64), chance)
    missing = n * bdtr(n - 1, c, p) - c * p * np.where(n > 1, bdtr((n - 2).clip(min=0), c - 1, p), 0.0)
    return -np.log1p(-(missing / n).clip(0, np.nextafter(1, 0)))


def least_cells(packets: ArrayLike, chance: ArrayLike, budget: ArrayLike) -> Ints:
    """Return the fewest cells that keep the loss of `packets` within a `budget`, up to `MOST_RETRIES` retries."""
    n, p, most = np.broadcast_arrays(np.asarray(packets, np.int64), chance, budget)
    too_few = n - 1
    enough = n.copy()
    while (short := (hop_loss(n, enough, p) > most) & (enough < n + MOST_RETRIES)).any():
        too_few = np.where(short, enough, too_few)
        enough = np.where(short, np.minimum(2 * enough, n + MOST_RETRIES), enough)
    while (enough - too_few > 1).any():
        middle = (too_few + enough + 1) // 2
        holds = (hop_loss(n, middle, p) <= most) | (middle == enough)
        too_few = np.where(holds, too_few, middle)
        enough = np.where(holds, middle, enough)
    return enough


def concave_cells(most: int, chance: Floats, budget: float) -> Floats:
    """Return, by hop and for 0 to `most` packets, a function that is concave in them and at most `least_cells`."""
    distinct, hop = np.unique(chance, return_inverse=True)
    packets = np.arange(1, most + 1)[:, None]
    whole = least_cells(packets, distinct, budget)
    # Without the steps that whole cells make, little is lost in making it concave.
    last = hop_loss(packets, whole, distinct).clip(min=1e-300)
    before = hop_loss(packets, np.maximum(whole - 1, packets), distinct).clip(min=1e-300)
    spare = np.log(budget / last) / np.log(before / last).clip(min=1e-12)
    smooth = np.maximum(whole - spare.clip(0, 1), packets)
    cells = np.zeros((most + 1, len(distinct)))
    step = np.inf
    for count in range(most):
        step = np.minimum(step, smooth[count] - cells[count])
        cells[count + 1] = cells[count] + step
    return cells.T[hop]


class SpareCells(NamedTuple):
    """By hop and choice: some `cells` beyond the fewest, and the least `loss` with fewer than the next choice has."""

    cells: Floats
    loss: Floats


def spare_cells(packets: Ints, fewest: Floats, chance: Floats) -> SpareCells:
    """List the choices of spare cells on hops of some `chance`. The last choice counts as losing nothing.

    `fewest` has the cells of each hop for each of the numbers of `packets` that the hop may have.
    """
    steps = np.ceil(fewest[:, :1] - 1e-9) - fewest[:, :1] + np.arange(SPARE_CHOICES)
    most = np.ceil(fewest[:, :, None] + steps[:, None, :] - 1e-9) - 1
    loss = hop_loss(packets[:, None], np.maximum(most, packets[:, None]), chance[:, None, None]).min(axis=1)
    return SpareCells(np.pad(steps.clip(min=0), [(0, 0), (1, 0)]), np.pad(loss, [(0, 0), (0, 1)]))


def chords(packets: ArrayLike, chance: ArrayLike, fewest: Ints, unit: Floats) -> tuple[Floats, Floats]:
    """The lines `loss / unit >= height - slope * (cells - fewest)`, along a last axis. Spare ones are all zero."""
    count = (least_cells(packets, chance, NEGLIGIBLE * unit) - fewest).clip(min=0)[..., None]
    step = np.arange(min(count.max(initial=1), MOST_CHORDS)) * (1 + (count - 1).clip(min=0) // MOST_CHORDS)
    arguments = np.expand_dims(packets, -1), fewest[..., None] + step, np.expand_dims(chance, -1)
    loss = hop_loss(*arguments) / unit[..., None] * (step < count)
    slope = loss - hop_loss(arguments[0], arguments[1] + 1, arguments[2]) / unit[..., None] * (step < count)
    return loss + slope * step, slope
