"""Random positions that always make a connected network."""

import math
from random import Random

import numpy as np

from mhwn_dsl.network.arrays import Flags, Floats
from mhwn_dsl.network.radio import Radio

# Large layouts are rarely connected as drawn, so they get fewer draws before their stray nodes are moved.
MOST_POINTS_DRAWN = 3000


def link_range(preset: str) -> float:
    """Return the longest link of a radio `preset`, in metres."""
    return Radio.model_validate(preset).link_range


def scatter(
    random: Random, nodes: int, side: float, link: float, leaves: range = range(0), pitch: float | None = None
) -> Floats:
    """Return distinct points in a square, such that the relays are connected and every leaf has a link to one.

    Args:
        random: The source of every choice.
        nodes: How many points.
        side: The side of the square in metres.
        link: The longest link in metres.
        leaves: The nodes that do not relay.
        pitch: If given, the points lie on a grid of this pitch, which must have many more points than `nodes`.
    """
    relay = ~np.isin(range(nodes), leaves)
    for _ in range(max(1, MOST_POINTS_DRAWN // nodes)):
        points = _snap(np.array([(random.random() * side, random.random() * side) for _ in relay]), side, pitch)
        attached = _attached(points, relay, link)
        if attached.all():
            return points
    for stray in np.flatnonzero(~attached):
        points[stray] = _free_point_near(random, points[attached & relay], points, side, link, pitch)
        attached[stray] = True
    return points


def below(random: Random, limit: int) -> int:
    """Draw from `random` a whole number under `limit`. Only `random()` is the same in every version of Python."""
    return int(random.random() * limit)


def _attached(points: Floats, relay: Flags, link: float) -> Flags:
    """Mark the nodes in reach of the largest connected group of relays, except those that repeat an earlier point."""
    from scipy.sparse.csgraph import connected_components  # slow to import

    distance = np.hypot(*(np.subtract.outer(axis, axis) for axis in points.T))
    first_at_point = ~np.tril(distance == 0, k=-1).any(axis=1)
    near = distance < link * (1 - 1e-9)
    relays = np.flatnonzero(relay & first_at_point)
    _, group = connected_components(near[np.ix_(relays, relays)], directed=False)
    return near[relays[group == np.bincount(group).argmax()]].any(axis=0) & first_at_point


def _snap(points: Floats, side: float, pitch: float | None) -> Floats:
    """Move the points into the square, and to the corner of their cell of the grid or else to the nearest 0.1 m."""
    if pitch is None:
        return points.clip(0, side).round(1)
    return points.clip(0, side - pitch) // pitch * pitch


def _free_point_near(
    random: Random, anchors: Floats, taken: Floats, side: float, link: float, pitch: float | None
) -> Floats:
    # Nodes take few of the possible points, so this ends at once.
    while True:
        radius = 0.95 * link * math.sqrt(random.random())
        angle = math.tau * random.random()
        step = radius * np.array([math.cos(angle), math.sin(angle)])
        anchor = anchors[below(random, len(anchors))]
        point = _snap(anchor + step, side, pitch)
        if math.dist(anchor, point) < 0.99 * link and not (taken == point).all(axis=1).any():
            return point
