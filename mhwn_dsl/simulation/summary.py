"""A simulation in words and tables, for the terminal and the report."""

import math

from mhwn_dsl.io.plan_wording import percent
from mhwn_dsl.io.wording import count
from mhwn_dsl.network.problems import first_few
from mhwn_dsl.simulation.result import CONFIDENCE, Simulation

GOOD_DELIVERY = 0.99
UNITS = "Latency is in slots. Sending and listening are in slots a frame."

Table = tuple[list[str], list[list[str]]]


def sentences(simulation: Simulation) -> list[str]:
    """Sum up the `simulation` in a few sentences."""
    streams = simulation.streams
    good = sum(result.delivery >= GOOD_DELIVERY for result in streams.values())
    lines = [
        f"Played {count(simulation.frames, 'frame')} on {simulation.trace or 'the chances of the scenario'}.",
        f"{percent(simulation.delivery)} of packets arrive. "
        f"Streams that deliver {GOOD_DELIVERY:.0%} or more: {good} of {len(streams)}.",
    ]
    if short := [name for name, result in streams.items() if result.falls_short]:
        lines.append(f"Short of the reliability asked for: {len(short)} of {len(streams)}, namely {first_few(short)}.")
    if late := [name for name, each in streams.items() if (each.worst_latency or 0) > (each.deadline or math.inf)]:
        lines.append(f"Late for their deadline: {len(late)} of {len(streams)}, namely {first_few(late)}.")
    return lines


def stream_table(simulation: Simulation) -> Table:
    """Return headings and a row for each stream of the `simulation`, from the lowest delivery up."""
    names = sorted(simulation.streams, key=lambda name: simulation.streams[name].delivery)
    results = [simulation.streams[name] for name in names]
    columns = {
        "Stream": names,
        "Delivery": [percent(each.delivery) for each in results],
        f"{CONFIDENCE:.0%} interval": [_interval(*each.interval) for each in results],
    }
    if any(each.chance is not None for each in results):
        columns["Planned"] = [percent(each.chance or 0) for each in results]
    columns["Mean latency"] = ["-" if each.mean_latency is None else f"{each.mean_latency:.1f}" for each in results]
    columns["Worst latency"] = ["-" if each.worst_latency is None else str(each.worst_latency) for each in results]
    if any(each.deadline is not None for each in results):
        columns["Deadline"] = ["-" if each.deadline is None else str(each.deadline) for each in results]
        columns["On time"] = ["-" if each.on_time is None else percent(each.on_time) for each in results]
    return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]


def _interval(low: float, high: float) -> str:
    """Spell an interval. A low upper end is rounded up, or an interval that begins at 0 could look empty."""
    upper = percent(high) if high > GOOD_DELIVERY else f"{math.ceil(1000 * high) / 10:g}%"
    return f"{percent(low)} to {upper}"


def node_table(simulation: Simulation) -> Table:
    """Return headings and a row for each node of the `simulation`, from the busiest node down."""
    rows = [
        [name, str(result.peak_queue), f"{result.sending:.2f}", str(result.listening), f"{result.on_air:.1%}"]
        for name, result in sorted(simulation.nodes.items(), key=lambda item: -item[1].on_air)
    ]
    return ["Node", "Peak queue", "Sending", "Listening", "On the air"], rows
