"""The choice among candidate trees, in the thesis's weak and strong forms. Each block replaces the other."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mhwn_dsl import Block, Frame, Job, Scenario, frame_block
from mhwn_models.pricing.compatible_set import Links
from mhwn_models.problems.multicast.blocks import Routing, given_trees
from mhwn_models.routing.trees import candidate_trees, has_spare_destinations


@frame_block(name="candidate_trees", equation="(8.1b), (8.1c)")
def weak_trees(frame: Frame, routing: Routing = "optimize") -> Iterator[Any]:
    """A stream that has candidates picks one (u). Relaxed, one broadcast serves a share of every tree at once."""
    if routing == "trees" and any(candidates := candidate_trees(frame.scenario)):
        on_tree, picked = yield from _choice(frame, candidates)
        yield "on_route", frame.uses >= on_tree * picked


def strongly_among(trees_of: Callable[[Scenario], list[list[Links]]]) -> Block:
    """The strong form, over whichever trees a function lists for each stream."""

    @frame_block(name="candidate_trees", equation="(8.2)-(8.4), summed over the compatible sets")
    def strong_trees(frame: Frame, routing: Routing = "optimize") -> Iterator[Any]:
        """A stream that has candidates picks one (u). Relaxed, each tree pays for its own share of the broadcasts."""
        if routing == "trees" and any(candidates := trees_of(frame.scenario)):
            on_tree, picked = yield from _choice(frame, candidates)
            forwards = frame.leaving(on_tree).clip(max=1)
            yield "on_route", frame.uses >= (on_tree * picked).sum("tree")
            yield (
                "own_broadcasts",
                frame.sent >= getattr(frame, "covered", frame.volume) * (forwards * picked).sum("tree"),
            )

    return strong_trees


strong_trees = strongly_among(candidate_trees)


def allowed_trees(job: Job) -> list[list[Links]]:
    """For each stream, the trees that the blocks in force keep its route within. An empty list leaves it free."""
    routing = job.options.get("routing")
    in_force = job.has(given_trees) if routing == "fixed" else job.has(strong_trees) or job.has(weak_trees)
    return candidate_trees(job.scenario, routing if in_force else None)


def _choice(frame: Frame, candidates: list[list[Links]]) -> Generator[Any, None, tuple[xr.DataArray, Any]]:
    """State that a stream picks one candidate. Return the links that each one needs, and the variable that picks it.

    A candidate with spare destinations needs no link for certain. The flows then choose the branches within it.
    """
    network = frame.network
    tree = pd.Index(range(1, max(map(len, candidates)) + 1), name="tree")
    member = np.zeros((len(candidates), len(tree), len(frame.coords["link"])))
    spare = np.zeros(member.shape[:2], bool)
    for stream, trees in enumerate(candidates):
        for number, links in enumerate(trees):
            member[stream, number, list(links)] = 1
            spare[stream, number] = has_spare_destinations(network, stream, links)
    on_tree = xr.DataArray(member, coords=[frame.coords["stream"], tree, frame.coords["link"]])
    picked = frame.variable("picked", ["stream", tree], upper=on_tree.max("link"), binary=True)
    listed = on_tree.max(["tree", "link"])
    yield "one", picked.sum("tree") == listed
    # Elsewhere a further link cannot help a route, so these rows would only slow the solver.
    confined = frame.array(spare.any(axis=1) | (network.reliability > 0), "stream") & (listed > 0)
    if confined.any():
        yield "within", (frame.uses - (on_tree * picked).sum("tree")).where(confined) <= 0
    return on_tree * ~spare[:, :, None], picked
