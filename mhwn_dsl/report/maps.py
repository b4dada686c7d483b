"""The network from above, with its routes or with one slot."""

from collections import Counter
from collections.abc import Collection, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Wedge

from mhwn_dsl.network import Network
from mhwn_dsl.network.arrays import Floats
from mhwn_dsl.report.labels import Label, place_labels
from mhwn_dsl.report.layout import places
from mhwn_dsl.report.style import (
    FAINT,
    FAULT,
    INK,
    LISTEN,
    MUTED,
    ROUTE,
    SEND,
    SOURCE,
    WIRED,
    canvas,
    legend,
    margin_text,
    short_names,
)
from mhwn_dsl.report.view import View
from mhwn_dsl.verifier.delivery import Carried

MOST_LABELS = 80
MOST_LINKS = 3000
# How far a beam is drawn, as a share of its link.
BEAM_LENGTH = 0.42


def route_map(
    network: Network, routes: Mapping[str, Carried], stream: str | None = None, backbone: Collection[str] = ()
) -> Figure:
    """Draw the `network` and its `backbone` with the `routes` of all streams or one `stream`. Width shows the load."""
    points = places(network)
    figure, axes = _base(network, points)
    shown = list(range(len(network.streams))) if stream is None else [network.streams.index(stream)]
    load = Counter[tuple[str, str]]()
    for number in shown:
        load.update(routes.get(network.streams[number], {}))
    most = max(max(load.values(), default=1), 4 * min(load.values(), default=0))  # equal loads are drawn thin
    for (tail, head), amount in load.items():
        width = (0.6 + 2 * amount / most) * _scale(points)
        _arrow(axes, points, network.index[tail], network.index[head], ROUTE, width, bend=0.12 * ((head, tail) in load))
    destinations = set(np.flatnonzero(network.destination[shown].any(axis=0)).tolist())
    if wired := {network.index[name] for name in backbone}:
        _mark(axes, points, wired, WIRED, "s", "wired backbone")
    _mark(axes, points, set(network.source[shown]), SOURCE, "o", "source")
    _mark(axes, points, destinations, INK, "s", "destination", ring=True)
    legend(figure)
    on_routes = {network.index[name] for link in load for name in link}
    place_labels(axes, points, _names(network, points, on_routes | destinations | wired))
    return figure


def slot_map(view: View, slot: int) -> Figure:
    """Draw one `slot` of the `view`: each reception with its SINR margin, its beams and its acknowledgement."""
    index = view.network.index
    points = places(view.network)
    figure, axes = _base(view.network, points)
    slots = view.timetable.at(slot)
    axes.set_title(view.slot_name(slots.first, slots.length), loc="left", size=10, color=INK)
    # They come with the least margin first, and that is the one to keep of a link's several loads.
    links = {(index[each.booking.sent.node], index[each.booking.listener]): each for each in reversed(slots.heard)}
    for (tail, head), heard in links.items():
        _arrow(axes, points, tail, head, SEND if heard.data >= 0 else FAULT, 1.8 * _scale(points))
        if heard.ack is not None:
            _arrow(axes, points, head, tail, LISTEN if heard.ack >= 0 else FAULT, _scale(points), bend=0.3)
        if antenna := view.network.antenna:
            _beam(axes, points[tail], points[head], antenna.beamwidth, SEND)
            _beam(axes, points[head], points[tail], antenna.beamwidth, LISTEN)
    if view.network.acks:
        axes.plot([], [], color=LISTEN, lw=1, label="acknowledges")
    sending = {index[sent.node] for sent in slots.transmissions}
    listening = {head for _, head in links}
    _mark(axes, points, sending, SEND, "o", "sends")
    _mark(axes, points, listening - sending, LISTEN, "o", "listens")
    if both := sending & listening:
        _mark(axes, points, both, LISTEN, "o", "also listens", ring=True)
    legend(figure)
    lowest = list(links.items())[-MOST_LABELS // 2 :]
    margins = [Label(margin_text(heard.least), points[list(link)].mean(axis=0), bold=True) for link, heard in lowest]
    place_labels(axes, points, [*margins, *_names(view.network, points, sending | listening)])
    return figure


def background_links(network: Network) -> list[tuple[int, int]]:
    """List each linked pair of the `network` once, or none if they are so many that the map would be grey."""
    if len(network.link) > 2 * MOST_LINKS:
        return []
    return sorted({(min(link), max(link)) for link in network.link})


def _base(network: Network, points: Floats) -> tuple[Figure, Axes]:
    width, height = np.ptp(points, axis=0) + 1e-9
    figure, axes = canvas(7.5, float(np.clip(1.2 + 6.3 * height / width, 2.5, 7.5)))
    axes.add_collection(
        LineCollection([points[list(link)] for link in background_links(network)], colors=FAINT, lw=0.6)
    )
    axes.scatter(
        points[:, 0], points[:, 1], s=45 * _scale(points) ** 2, facecolor="white", edgecolor=MUTED, lw=0.9, zorder=3
    )
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.08)
    if network.position is None:
        axes.set_axis_off()
        figure.supxlabel("No positions are known: strong links are drawn short.", size=9, color=MUTED)
    else:
        axes.set(xlabel="x (m)", ylabel="y (m)")
    return figure, axes


def _names(network: Network, points: Floats, active: Collection[int]) -> list[Label]:
    """Name all nodes if they are few, or else the `active` ones if those are few."""
    labels = list(short_names(network.nodes).values())
    named = next((each for each in (range(len(points)), sorted(active)) if len(each) <= MOST_LABELS), ())
    return [Label(labels[node], points[node]) for node in named]


def _scale(points: Floats) -> float:
    return float(np.clip(6 / np.sqrt(len(points)), 0.35, 1))


def _arrow(axes: Axes, points: Floats, tail: int, head: int, colour: str, width: float, *, bend: float = 0) -> None:
    """Draw an arrow between two nodes. A `bend` leaves room for an arrow in the other direction."""
    gap = 5.5 * _scale(points)
    size = 6 * _scale(points) + 2 * width
    style = {"arrowstyle": "-|>", "color": colour, "lw": width, "shrinkA": gap, "shrinkB": gap, "mutation_scale": size}
    style["connectionstyle"] = f"arc3,rad={bend}"
    axes.annotate("", tuple(points[head]), tuple(points[tail]), arrowprops=style, zorder=2).set_in_layout(False)


def _beam(axes: Axes, node: Floats, target: Floats, beamwidth: float, colour: str) -> None:
    east, north = target - node
    bearing = np.degrees(np.arctan2(north, east))
    edges = bearing - beamwidth / 2, bearing + beamwidth / 2
    axes.add_patch(Wedge(tuple(node), BEAM_LENGTH * np.hypot(east, north), *edges, fc=colour, alpha=0.16, zorder=1))


def _mark(
    axes: Axes, points: Floats, nodes: Collection[int], colour: str, marker: str, label: str, *, ring: bool = False
) -> None:
    size, face = (120, "none") if ring else (55, colour)
    x, y = points[sorted(nodes)].T
    axes.scatter(x, y, size * _scale(points) ** 2, marker=marker, fc=face, ec=colour, lw=1.2, label=label, zorder=4)
