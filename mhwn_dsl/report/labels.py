"""Texts on a map, each where it covers no other text and no node."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from mhwn_dsl.network.arrays import Floats
from mhwn_dsl.report.style import INK, MUTED

DIRECTIONS = [(0, 1), (0, -1), (1, 0), (-1, 0), (0.7, 0.7), (-0.7, 0.7), (0.7, -0.7), (-0.7, -0.7)]
# In points. A text at any but the first distance is tied to its place by a line.
DISTANCES = (6, 16, 28, 40, 55, 70, 90)
NODE_RADIUS = 3


class Label(NamedTuple):
    """A `text` about the `point` of a map. A `bold` one may lie on the point itself."""

    text: str
    point: Floats
    bold: bool = False


def place_labels(axes: Axes, nodes: Floats, labels: Iterable[Label]) -> None:
    """Write the `labels` on finished `axes`, each as near to its point as the `nodes` and the earlier labels allow."""
    figure = axes.figure
    assert isinstance(figure, Figure)
    figure.draw_without_rendering()  # which settles the scale
    pixels = figure.dpi / 72
    taken = [Bbox([centre, centre]).padded(NODE_RADIUS * pixels) for centre in axes.transData.transform(nodes)]
    for text, point, bold in labels:
        label = axes.annotate(text, tuple(point), (0, 0), textcoords="offset points", ha="center", va="center")
        label.set(color=INK, size=8, weight="bold" if bold else "normal", parse_math=False, zorder=7, in_layout=False)
        label.set_bbox({"fc": "white", "ec": "none", "pad": 0.5, "alpha": 0.8})
        box = label.get_window_extent().padded(pixels)
        offsets = [(0.0, 0.0, 0)] if bold else []
        offsets += [
            (x * (distance * pixels + box.width / 2), y * (distance * pixels + box.height / 2), distance)
            for distance in DISTANCES
            for x, y in DIRECTIONS
        ]

        def clashes(offset: tuple[float, float, int], box: Bbox = box) -> float:
            moved = box.translated(*offset[:2])
            return moved.count_overlaps(taken) if axes.bbox.count_contains(moved.corners()) == 4 else math.inf

        x, y, distance = next((each for each in offsets if not clashes(each)), None) or min(offsets, key=clashes)
        label.set_position((x / pixels, y / pixels))
        taken.append(box.translated(x, y))
        if distance > DISTANCES[0]:
            line = {"arrowstyle": "-", "color": MUTED, "lw": 0.5}
            axes.annotate("", tuple(point), label.get_position(), textcoords="offset points", arrowprops=line)
