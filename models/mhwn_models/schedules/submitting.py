"""Submit multicast schedules, with no more loads than their trees need."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from mhwn_dsl import Run
from mhwn_dsl.solver import Bools, Floats
from mhwn_models.arrays import scaled_rows
from mhwn_models.kernels.routes.trees import trees_within
from mhwn_models.schedules.entries import Entry, carrying, offer_leanest
from mhwn_models.structure import Structure


def submit(
    run: Run, entries: Sequence[Entry], uses: Bools, carried: Floats | None = None, objective: float = math.inf
) -> bool:
    """Offer a schedule on trees, and return whether it was accepted.

    Args:
        run: The search.
        entries: The schedule.
        uses: Its routes, by stream and link.
        carried: What the solver counted on each link, where that may be less than the loads.
        objective: The value that the schedule must reach.
    """
    network = run.network
    structure = Structure.of(run.problem)

    def loadings() -> Iterator[tuple[Sequence[Entry], Bools]]:
        routes = [uses]
        if structure.connects_destinations and structure.given_trees is None:
            routes.insert(0, trees_within(network, uses))
        for each in routes[: 1 if np.array_equal(routes[0], uses) else 2]:
            if structure.demand is None:
                wanted = scaled_rows(each, network.volume) if carried is None else carried
            else:
                wanted = (
                    scaled_rows(each, structure.least_demand) if structure.has_even_demands else each * structure.demand
                )
            yield carrying(entries, wanted), each
        yield entries if carried is None else carrying(entries, carried, keep_unheard=True), uses

    return offer_leanest(run, loadings(), objective)
