"""Where the frame's length comes from, according to the prices that prove its bound."""

from __future__ import annotations

import numpy as np

from mhwn_dsl import Job
from mhwn_dsl.colgen import Master, Relaxation
from mhwn_models.frames.tree_master import TreeMaster

LISTED = 5


def note_bottleneck(job: Job, master: Master, root: Relaxation) -> None:
    """Record the senders and links that bear the largest shares of what the plan's routes cost at those prices."""
    if root.prices is None or job.tracker.best is None:
        return
    network, uses = job.network, job.tracker.best.uses
    if isinstance(master, TreeMaster):
        price = np.zeros(uses.shape)
        for _, links, toll in master.priced_audiences(root.prices):
            paying = uses[:, list(links)]
            price[:, list(links)] += toll * paying / paying.sum(axis=1, keepdims=True).clip(min=1)
    else:
        price = root.prices.get("carried", 0.0) * uses
    cost = network.volume @ price
    if cost.sum() > 1e-9:
        share, names = cost / cost.sum(), network.nodes
        job.notes["bottleneck"] = {
            "nodes": [[names[node], part] for node, part in _largest(np.bincount(network.tail, share))],
            "links": [[names[network.tail[link]], names[network.head[link]], part] for link, part in _largest(share)],
        }


def _largest(shares: np.ndarray) -> list[tuple[int, float]]:
    ranked = np.argsort(-shares.round(6), kind="stable")[:LISTED]
    return [(int(at), round(float(shares[at]), 4)) for at in ranked if shares[at] > 1e-4]
