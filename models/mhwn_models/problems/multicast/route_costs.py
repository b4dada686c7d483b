"""What a multicast plan's routes cost at the dual values that prove its bound."""

from __future__ import annotations

import numpy as np

from mhwn_dsl import Job
from mhwn_dsl.colgen import Master, Relaxation
from mhwn_models.problems.multicast.demand_master import DemandMaster
from mhwn_models.problems.multicast.tree_master import TreeMaster
from mhwn_models.schedules.bottleneck import note_bottleneck


def note_route_costs(job: Job, master: Master, root: Relaxation) -> None:
    if root.prices is None or job.tracker.best is None:
        return
    uses = job.tracker.best.uses
    if isinstance(master, TreeMaster):
        price = np.zeros(uses.shape)
        for _, links, dual in master.meeting.priced(master, root.prices):
            paying = uses[:, list(links)]
            price[:, list(links)] += dual * paying / paying.sum(axis=1, keepdims=True).clip(min=1)
        price += root.prices.get("link_cells", 0.0) * uses
    elif isinstance(master, DemandMaster):
        price = master.link_prices(root.prices) * uses
    else:
        price = sum(root.prices.get(name, 0.0) for name in ("carried", "cells", "link_cells")) * uses
    note_bottleneck(job, job.network.volume @ price)
