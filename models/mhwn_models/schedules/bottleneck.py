"""Where the frame's length comes from, according to the prices that prove its bound."""

from __future__ import annotations

import numpy as np

from mhwn_dsl import Run
from mhwn_dsl.network import Network
from mhwn_dsl.solver import Bools, Floats
from mhwn_models.kernels.routes.trees import certain_destinations

LISTED = 5


def note_bottleneck(run: Run, cost: Floats) -> None:
    """Record the senders and links that bear the largest shares, given what the plan spends on each link."""
    if cost.sum() > 1e-9:
        network = run.network
        share = cost / cost.sum()
        names = run.network.nodes
        run.notes["bottleneck"] = {
            "nodes": [[names[node], part] for node, part in _largest(np.bincount(network.tail, share))],
            "links": [[names[network.tail[link]], names[network.head[link]], part] for link, part in _largest(share)],
        }


def least_busy(network: Network, trees: Bools | None, demand: Floats) -> tuple[Floats, Floats]:
    """Return the slots for which each node of a `network` must receive and send each stream's `demand`.

    The routes are the given `trees`, or else any.
    """
    listens = certain_destinations(network)
    sends = network.source[:, None] == np.arange(len(network.nodes))
    if trees is not None:
        stream, link = np.nonzero(trees)
        listens[stream, network.head[link]] = sends[stream, network.tail[link]] = True
    return demand @ listens / network.rate.max(), demand @ sends / network.rate.max()


def _largest(shares: np.ndarray) -> list[tuple[int, float]]:
    ranked = np.argsort(-shares.round(6), kind="stable")[:LISTED]
    return [(int(at), round(float(shares[at]), 4)) for at in ranked if shares[at] > 1e-4]
