"""The choice among candidate trees, in the thesis's weak and strong forms. Each block replaces the other."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mhwn_dsl import Block, Frame, frame_block
from mhwn_models.kernels.routes.trees import candidate_trees, has_spare_destinations
from mhwn_models.kernels.slots.compatible_set import Links
from mhwn_models.traffic.trees import Routing

Candidates = list[list[Links]]


@frame_block(name="candidate_trees", equation="(8.1b), (8.1c)")
def weak_trees(frame: Frame, routing: Routing = "optimize") -> Iterator[Any]:
    """A stream that has candidates picks one (u). Relaxed, one broadcast serves a share of every tree at once."""
    if routing == "trees" and any(candidates := candidate_trees(frame.scenario)):
        yield from _choice(frame, candidates, strong=False)


@frame_block(name="candidate_trees", equation="(8.2)-(8.4), summed over the compatible sets")
def strong_trees(frame: Frame, routing: Routing = "optimize") -> Iterator[Any]:
    """A stream that has candidates picks one (u). Relaxed, each tree pays for its own share of the broadcasts."""
    if routing == "trees" and any(candidates := candidate_trees(frame.scenario)):
        yield from _choice(frame, candidates, strong=True)


def own_broadcasts(candidates: Candidates, *, picking: bool = False) -> Block:
    """Return the rows that complete the strong form. They follow from `coverage`, so an algorithm adds them.

    Args:
        candidates: The trees of each stream.
        picking: Whether the block also states the choice among them, in place of `strong_trees`.
    """

    @frame_block(name=strong_trees.name)
    def block(frame: Frame) -> Iterator[Any]:
        if picking:
            yield from _choice(frame, candidates, strong=True)
        forwards = frame.leaving(_needed_links(frame, candidates)).clip(max=1)
        yield "own_broadcasts", frame.sent >= frame.volume * (forwards * frame.picked).sum("tree")

    return block


def _choice(frame: Frame, candidates: Candidates, *, strong: bool) -> Iterator[Any]:
    """State that a stream picks one candidate and uses its links. The `strong` form sums over the candidates."""
    on_tree = _links(frame, candidates)
    needed = _needed_links(frame, candidates)
    picked = frame.variable("picked", ["stream", on_tree.get_index("tree")], upper=on_tree.max("link"), binary=True)
    listed = on_tree.max(["tree", "link"])
    yield "one", picked.sum("tree") == listed
    # Elsewhere a further link cannot help a route, so these rows would only slow the solver.
    confined = ((needed < on_tree).any(["tree", "link"]) | (frame.network.reliability > 0)) & (listed > 0)
    if confined.any():
        yield "within", (frame.uses - (on_tree * picked).sum("tree")).where(confined) <= 0
    yield "on_route", frame.uses >= ((needed * picked).sum("tree") if strong else needed * picked)


def _needed_links(frame: Frame, candidates: Candidates) -> xr.DataArray:
    """As `_links`, but a candidate with spare destinations needs no link for certain. The flows choose its branches."""
    needed = [
        [frozenset() if has_spare_destinations(frame.network, stream, links) else links for links in trees]
        for stream, trees in enumerate(candidates)
    ]
    return _links(frame, needed)


def _links(frame: Frame, candidates: Candidates) -> xr.DataArray:
    """(stream, tree, link): 1 where the candidate has the link."""
    tree = pd.Index(range(1, max(map(len, candidates)) + 1), name="tree")
    member = np.zeros((len(candidates), len(tree), len(frame.coords["link"])))
    for stream, trees in enumerate(candidates):
        for number, links in enumerate(trees):
            member[stream, number, list(links)] = 1
    return xr.DataArray(member, coords=[frame.coords["stream"], tree, frame.coords["link"]])
