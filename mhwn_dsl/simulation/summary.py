"""A simulation in words and tables, for the terminal and the report."""

import math

from mhwn_dsl.io.plan_wording import percent
from mhwn_dsl.io.wording import count
from mhwn_dsl.network.problems import first_few
from mhwn_dsl.simulation.result import CONFIDENCE, Simulation, StreamResult

GOOD_DELIVERY = 0.99
UNITS = "Times without a unit are in slots. Sending and listening are in slots a frame."

Table = tuple[list[str], list[list[str]]]


def sentences(simulation: Simulation) -> list[str]:
    """Sum up the `simulation` in a few sentences."""
    streams = simulation.streams
    good = sum(result.delivery >= GOOD_DELIVERY for result in streams.values())
    frames = count(simulation.frames, "frame")
    if simulation.cycle:
        frames += f", each a cycle of {_time(simulation, simulation.cycle)}{' slots' * (simulation.slot_ms is None)},"
    failures = f", without {first_few(simulation.failed)}" if simulation.failed else ""
    lines = [
        f"Played {frames} on {simulation.trace or 'the chances of the scenario'}{failures}.",
        f"{percent(simulation.delivery)} of packets arrive. "
        f"Streams that deliver {GOOD_DELIVERY:.0%} or more: {good} of {len(streams)}.",
    ]
    if timed := {name: result.on_time for name, result in streams.items() if result.on_time is not None}:
        worst = min(timed, key=timed.__getitem__)
        lines.append(
            f"Streams that are on time {GOOD_DELIVERY:.0%} of the time or more: "
            f"{sum(share >= GOOD_DELIVERY for share in timed.values())} of {len(timed)}. "
            f"The lowest share is {percent(timed[worst])}, of {worst!r}."
        )
    if cut := [name for name, result in streams.items() if result.delivery == 0]:
        lines.append(f"Cut off: {len(cut)} of {len(streams)}, namely {first_few(cut)}.")
    if short := [name for name, result in streams.items() if result.falls_short]:
        lines.append(f"Short of the reliability asked for: {len(short)} of {len(streams)}, namely {first_few(short)}.")
    if late := [name for name, each in streams.items() if (each.worst_latency or 0) > (each.deadline or math.inf)]:
        lines.append(f"Late for their deadline: {len(late)} of {len(streams)}, namely {first_few(late)}.")
    return lines


def stream_table(simulation: Simulation) -> Table:
    """Return headings and a row for each stream of the `simulation`, from the worst served up."""
    names = sorted(simulation.streams, key=lambda name: _share_served(simulation.streams[name]))
    results = [simulation.streams[name] for name in names]
    columns = {
        "Stream": names,
        "Delivery": [percent(each.delivery) for each in results],
        f"{CONFIDENCE:.0%} interval": [_interval(*each.interval) for each in results],
    }
    if any(each.chance is not None for each in results):
        columns["Planned"] = [percent(each.chance or 0) for each in results]
    if simulation.cycle:
        columns["Median latency"] = [_time(simulation, each.percentiles.get(50)) for each in results]
        columns["99% within"] = [_time(simulation, each.percentiles.get(99)) for each in results]
    else:
        columns["Mean latency"] = [_time(simulation, each.mean_latency, ".1f") for each in results]
    columns["Worst latency"] = [_time(simulation, each.worst_latency) for each in results]
    if any(each.deadline is not None for each in results):
        columns["Deadline"] = [_time(simulation, each.deadline) for each in results]
        columns["On time"] = ["-" if each.on_time is None else percent(each.on_time) for each in results]
    return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]


def _share_served(result: StreamResult) -> float:
    return result.delivery if result.on_time is None else result.on_time


def _time(simulation: Simulation, slots: float | None, digits: str = ".10g") -> str:
    """Write a number of `slots` with these `digits`, in milliseconds if a slot has a duration."""
    if slots is None:
        return "-"
    return format(slots, digits) if simulation.slot_ms is None else f"{slots * simulation.slot_ms:,{digits}} ms"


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
