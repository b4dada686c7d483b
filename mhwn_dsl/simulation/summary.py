"""A simulation in words and tables, for the terminal and the report."""

import math

from mhwn_dsl.io.plan_wording import percent
from mhwn_dsl.io.wording import count
from mhwn_dsl.network.problems import first_few
from mhwn_dsl.simulation.result import CONFIDENCE, Simulation, StreamResult

GOOD_DELIVERY = 0.99
UNITS = "Latency is in slots. Sending and listening are in slots a frame."

Table = tuple[list[str], list[list[str]]]


def sentences(simulation: Simulation) -> list[str]:
    streams = simulation.streams
    good = sum(result.delivery >= GOOD_DELIVERY for result in streams.values())
    lines = [
        f"Played {count(simulation.frames, 'frame')} on {simulation.trace or 'the chances of the scenario'}.",
        f"{percent(simulation.delivery)} of packets arrive. "
        f"Streams that deliver {GOOD_DELIVERY:.0%} or more: {good} of {len(streams)}.",
    ]
    if short := [name for name, result in streams.items() if result.falls_short]:
        lines.append(f"Short of the reliability asked for: {len(short)} of {len(streams)}, namely {first_few(short)}.")
    if late := [name for name, result in streams.items() if _is_late(result)]:
        lines.append(f"Late for their deadline: {len(late)} of {len(streams)}, namely {first_few(late)}.")
    return lines


def _is_late(result: StreamResult) -> bool:
    return result.deadline is not None and (result.worst_latency or 0) > result.deadline


def stream_table(simulation: Simulation) -> Table:
    """Headings and rows, from the lowest delivery up. Latency is in slots."""
    planned = any(result.chance is not None for result in simulation.streams.values())
    timed = any(result.deadline is not None for result in simulation.streams.values())
    rows = [
        [
            name,
            percent(result.delivery),
            _interval(*result.interval),
            *([percent(result.chance or 0)] if planned else []),
            "-" if result.mean_latency is None else f"{result.mean_latency:.1f}",
            "-" if result.worst_latency is None else str(result.worst_latency),
            *(_timeliness(result) if timed else []),
        ]
        for name, result in sorted(simulation.streams.items(), key=lambda item: item[1].delivery)
    ]
    headings = [
        "Stream",
        "Delivery",
        f"{CONFIDENCE:.0%} interval",
        *(["Planned"] if planned else []),
        "Mean latency",
        "Worst latency",
        *(["Deadline", "On time"] if timed else []),
    ]
    return headings, rows


def _timeliness(result: StreamResult) -> list[str]:
    if result.on_time is None:
        return ["-", "-"]
    return [str(result.deadline), percent(result.on_time)]


def _interval(low: float, high: float) -> str:
    """`percent` rounds down, which would close an interval that begins at 0."""
    upper = percent(high) if high > GOOD_DELIVERY else f"{math.ceil(1000 * high) / 10:g}%"
    return f"{percent(low)} to {upper}"


def node_table(simulation: Simulation) -> Table:
    """Headings and rows, from the busiest node down. Sending and listening are in slots a frame."""
    rows = [
        [name, str(result.peak_queue), f"{result.sending:.2f}", str(result.listening), f"{result.on_air:.1%}"]
        for name, result in sorted(simulation.nodes.items(), key=lambda item: -item[1].on_air)
    ]
    return ["Node", "Peak queue", "Sending", "Listening", "On the air"], rows
