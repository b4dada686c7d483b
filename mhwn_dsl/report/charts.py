"""The figures of a plan that are not maps."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from mhwn_dsl.report.style import (
    FAINT,
    FAULT,
    INK,
    LISTEN,
    MUTED,
    ROUTE,
    SEND,
    SOURCE,
    canvas,
    figure_text,
    legend,
    short_names,
)
from mhwn_dsl.report.view import View

WIDTH = 5.6
HEIGHT = 3.3
ROW_HEIGHT = 0.16
MOST_BUSY_NODES = 15
# A figure grows with its rows up to this number. Beyond it, a picture would take gigabytes.
MOST_ROWS = 1000
RETRY_OPACITY = 0.45

Box = tuple[tuple[float, float], ...]


def schedule(view: View) -> Figure:
    """Draw when each node of the `view` sends and listens."""
    nodes = view.network.nodes
    figure, axes = canvas(8, max(1.2 + ROW_HEIGHT * min(len(nodes), MOST_ROWS), 2.2))
    scale, unit = _time_unit(view)
    edge = 0.6 if max(view.slot_count, len(nodes)) <= 100 else 0
    for (sends, retry), boxes in sorted(_boxes(view, scale).items()):
        label = ("sends" if sends else "listens") + " for a retry" * retry
        cells = PolyCollection(list(boxes), facecolors=SEND if sends else LISTEN, label=label)
        cells.set(alpha=RETRY_OPACITY if retry else 1, edgecolor="white" if edge else "face", linewidth=edge or 0.2)
        axes.add_collection(cells)
    rows = range(0, len(nodes), 1 + (len(nodes) - 1) // MOST_ROWS)
    axes.set_yticks(rows, [view.labels[nodes[row]] for row in rows], parse_math=False, size=8)
    axes.set(xlim=(0, scale * view.time(view.slot_count) or 1), ylim=(len(nodes) - 0.5, -0.5))
    axes.set_xlabel("share of the cycle" if view.in_shares else unit)
    axes.xaxis.set_major_locator(MaxNLocator(integer=not view.in_shares, steps=[1, 2, 5, 10]))
    axes.tick_params(labeltop=len(nodes) > 40)
    axes.grid(axis="y", color=FAINT, lw=0.5)
    if axes.collections:
        legend(figure)
    return figure


def _boxes(view: View, scale: float) -> dict[tuple[bool, bool], dict[Box, None]]:
    """Return the corners of the cells, by whether they send and whether they are for a retry."""
    boxes: dict[tuple[bool, bool], dict[Box, None]] = defaultdict(dict)
    for slots in view.timetable.slots:
        listening = {heard.booking.listener for heard in slots.heard}
        for booking, first, *_ in slots.heard:
            start, stop = (scale * view.time(slot) for slot in (first, first + booking.count))
            for node, sends in ((booking.listener, False), (booking.sent.node, True)):
                top = view.network.index[node] - 0.42
                # With two radios a node may do both, and then each has half of the cell.
                bottom = top + (0.42 if sends and node in listening else 0.84)
                boxes[sends, booking.retry][(start, top), (stop, top), (stop, bottom), (start, bottom)] = None
    return boxes


def _time_unit(view: View) -> tuple[float, str]:
    """Return the duration of a slot and its unit, which is the slot itself if the scenario gives no duration."""
    if view.timing.slot_ms is None or view.in_shares:
        return 1, "slots"
    return view.timing.slot_ms, "milliseconds"


def bottleneck(view: View) -> Figure:
    """Draw the solver's prices if the `view` has them, or else its busiest nodes."""
    labels = view.labels
    if view.bottleneck:
        names = [" \u2192 ".join(labels[name] for name in ends) for ends in view.bottleneck]
        figure, axes = _bar_canvas(names, f"share of the {view.measure}, at the dual prices of the bound")
        for size, colour, kind in ((1, ROUTE, "node"), (2, SOURCE, "link")):
            shares = {row: share for row, (ends, share) in enumerate(view.bottleneck.items()) if len(ends) == size}
            bars = axes.barh(list(shares), list(shares.values()), 0.68, color=colour, label=kind)
            axes.bar_label(bars, fmt="{:.0%}", padding=3, size=8)
    else:
        busiest = view.busiest(MOST_BUSY_NODES)
        label = f"busy time of its radios, as a share of the {view.whole}"
        figure, axes = _bar_canvas([labels[name] for name in busiest], label)
        sending, listening = np.array([view.airtime[name] for name in busiest]).T
        axes.barh(range(len(busiest)), sending, 0.68, color=SEND, label="sends")
        axes.barh(range(len(busiest)), listening, 0.68, sending, color=LISTEN, label="listens")
    legend(figure)
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return figure


def convergence(view: View, width: float = WIDTH) -> Figure:
    """Draw the best objective and the bound of the `view` against the time of the search, `width` inches wide."""
    figure, axes = canvas(width, HEIGHT)
    seconds, objective, bound = np.array(view.trace, dtype=float).T
    axes.fill_between(seconds, objective, bound, step="post", color=FAINT, alpha=0.6, lw=0)
    for values, colour, label, size in ((objective, SEND, "best plan", 7), (bound, LISTEN, "proven bound", 4)):
        if len(known := np.flatnonzero(np.isfinite(values))):
            axes.step(seconds, values, "o-", where="post", color=colour, label=label, markevery=[known[-1]], ms=size)
    axes.set(xlabel="seconds", ylabel=view.measure)
    axes.set_xlim(0, 1.04 * seconds.max() or 1)
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=view.whole == "frame"))
    axes.grid(axis="y", color=FAINT, lw=0.5)
    legend(figure)
    return figure


def delay(view: View) -> Figure:
    """Draw the delay of each stream of the `view`, with its deadline and its delay if no packet is lost."""
    scale, unit = _time_unit(view)
    delays = {name: scale * time for name, time in view.delays.items()}
    figure, axes, ranked = _ranking(delays, f"{unit} until the last needed destination")
    axes.containers[0].set_label(view.delay_name)
    marks = [(view.lossless_delays, "with no loss", "o", SOURCE), (view.deadlines, "deadline", "|", FAULT)]
    for times, label, marker, colour in marks:
        if points := [(scale * times[name], row) for row, name in enumerate(ranked) if name in times]:
            axes.plot(*zip(*points, strict=True), marker, color=colour, mew=1.5, ms=5, label=label)
    if not view.periodic:
        axes.axvline(scale * view.slot_count, color=SEND, ls="--", lw=1.2, label="one frame")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    legend(figure)
    return figure


def energy(view: View) -> Figure:
    """Draw the energy of each node of the `view`."""
    return _ranking(view.energy, f"energy in a {view.whole}")[0]


def flows(view: View) -> Figure:
    """Draw the flow of each stream of the `view`."""
    return _ranking(view.plan.flows or {}, "rate", largest_first=False)[0]


def _ranking(values: Mapping[str, float], label: str, *, largest_first: bool = True) -> tuple[Figure, Axes, list[str]]:
    """Draw a bar for each value, with its name at the left and its number at the right. Also return the names."""
    ranked = sorted(values, key=lambda name: values[name], reverse=largest_first)[:MOST_ROWS]
    if len(ranked) < len(values):
        label += f" (the first {len(ranked):,} of {len(values):,})"
    figure, axes = _bar_canvas(list(short_names(ranked, 24).values()), label)
    axes.barh(range(len(ranked)), [values[name] for name in ranked], 0.68, color=ROUTE)
    for row, name in enumerate(ranked):
        axes.text(1.01, row, figure_text(values[name]), transform=axes.get_yaxis_transform(), va="center", size=8)
    return figure, axes, ranked


def _bar_canvas(names: list[str], label: str) -> tuple[Figure, Axes]:
    figure, axes = canvas(WIDTH, max(HEIGHT, 1 + ROW_HEIGHT * len(names)))
    axes.set_yticks(range(len(names)), names, parse_math=False, color=INK)
    axes.set(xlabel=label, ylim=(max(len(names), 5) - 0.4, -0.6))
    axes.tick_params(axis="y", length=0)
    axes.tick_params(axis="x", labelcolor=MUTED)
    axes.margins(x=0.1)
    axes.grid(axis="x", color=FAINT, lw=0.5)
    return figure, axes
