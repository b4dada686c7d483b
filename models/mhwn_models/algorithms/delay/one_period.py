"""A frame is periodic traffic with one period, whose packets are all released in the first slot."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from mhwn_dsl import InputError, Kind, Plan, Problem, Reformulation, Run, Time, minimize, time_block
from mhwn_dsl.network import Cell, Slot, Transmission
from mhwn_models.algorithms.delay.hops import Hops
from mhwn_models.algorithms.delay.playing import keeps_routes, sums_delays
from mhwn_models.algorithms.periodic.search import EarliestFit, RuinAndRecreate
from mhwn_models.schedules.reading import links_in_use
from mhwn_models.schedules.unrolling import packets_a_slot
from mhwn_models.structure import Structure
from mhwn_models.traffic.periodic import PERIODIC

MOST_PACKETS = 2_000


def is_one_period(problem: Problem) -> bool:
    """Whether any slot may change in a `problem`, and each cell is one packet that crosses at its first attempt."""
    network = problem.network
    is_plain = packets_a_slot(network).max() == 1 and not network.reliability.any()
    return bool(is_plain and problem.options["free"] == "all" and network.volume.sum() <= MOST_PACKETS)


def place_as_periodic(run: Run, hops: Hops, search: RuinAndRecreate, length: int, share: float) -> None:
    """Submit frames that the search for periodic traffic finds.

    Args:
        run: The search for the least delay.
        hops: The frame to start from.
        search: The parameters.
        length: The slots of the new frames.
        share: The part of the time that it gets.
    """
    problem, stream_of = _as_periodic(run, hops, length)
    returned = None

    def from_the_frame(side: Run) -> None:
        side.start = _as_cells(problem, hops) if length == hops.given.length else None
        EarliestFit()(side)
        if not sums_delays(run.problem) and not Structure.of(run.problem).has_own_objective:
            side.tracker.prove(min(run.tracker.bound, side.tracker.objective))  # nothing below it is worth a search
        search(side)

    def take_plan(side: Run) -> None:
        nonlocal returned
        if (best := side.tracker.best) is not returned:
            returned = best
            slots = _as_slots(best.plan, stream_of, length)
            run.offer(slots, links_in_use(run.problem, tuple(slots)))
        if run.tracker.converged:
            side.clock.expire()

    with suppress(InputError):  # a user's slot block may name the streams, which are packets here
        run.solve(
            Reformulation(problem, Kind.RESTRICTION, slots=None, returns_plans=False), from_the_frame, share, take_plan
        )


def _as_periodic(run: Run, hops: Hops, length: int) -> tuple[Problem, dict[str, tuple[str, int | None]]]:
    """Return the periodic problem with a stream for each packet, and the stream and part that each belongs to."""
    problem = run.problem
    network = run.network
    table = hops.table
    keeps_one_tree = (network.volume == 1).all() or run.tracker.best is None
    is_free = not keeps_routes(problem) and problem.options["routing"] == "optimize" and keeps_one_tree
    deadlines = problem.scenario.timing.given_deadline if Structure.of(problem).meets_deadlines else {}
    streams = []
    stream_of = {}
    for own in np.split(table, np.flatnonzero(np.diff(table.packet)) + 1):
        stream = problem.scenario.streams[own["stream"][0]]
        longest = int(own["depth"].max()) * length
        data: dict[str, Any] = {"id": str(own["packet"][0]), "source": stream.source, "attributes": stream.attributes}
        data |= {"period": length, "release": 0, "deadline": min(deadlines.get(stream.id, longest), longest)}
        if is_free:
            data |= {"destinations": stream.destinations, "reach": stream.reach}
        else:
            data["destinations"] = [network.nodes[node] for node in own["head"][own["goal"] >= 0]]
            data["tree"] = [(network.nodes[tail], network.nodes[head]) for tail, head in own[["tail", "head"]].tolist()]
        streams.append(data)
        stream_of[str(own["packet"][0])] = stream.id, None if own["part"][0] < 0 else int(own["part"][0])

    @time_block(name="objective")
    def _least_delay(time: Time) -> Iterator[Any]:
        worst = time.variable("worst", integer=True)
        yield time.latency <= worst
        yield minimize(time.latency.sum() if sums_delays(problem) else worst)

    model = replace(PERIODIC, blocks=PERIODIC.frame_blocks, links=problem.formulation.links)
    model = model.with_blocks(_least_delay, *problem.formulation.slot_blocks)
    linked = np.zeros(network.gain.shape, bool)
    linked[network.tail, network.head] = True
    scenario = problem.scenario.model_copy(update={"streams": streams, "backbone": (), "reserved": ()})
    changed = problem.changed(model, objective="latency", routing="optimize" if is_free else "fixed")
    return changed.replaced(scenario=scenario.with_links(linked)), stream_of


def _as_cells(problem: Problem, hops: Hops) -> Plan:
    """Return the frame as a periodic plan. Its slots count only modulo the period."""
    network = problem.network
    receivers = defaultdict(list)
    for hop, slot, mode in zip(
        hops.table[["packet", "head"]].tolist(), hops.given.slot.tolist(), hops.given.mode, strict=True
    ):
        receivers[str(hop[0]), slot, mode].append(network.nodes[hop[1]])
    cells = tuple(
        Cell(packet, network.nodes[mode.node], tuple(heads), slot, mode.power, network.mcs[mode.mcs], mode.channel)
        for (packet, slot, mode), heads in receivers.items()
    )
    return Plan(model="periodic", status="feasible", objective=0, scenario=problem.scenario, cells=cells)


def _as_slots(plan: Plan, stream_of: dict[str, tuple[str, int | None]], length: int) -> list[Slot]:
    on_air: list[list[Transmission]] = [[] for _ in range(length)]
    for cell in plan.cells or ():
        sent = cell.transmission()
        stream, part = stream_of[cell.stream]
        on_air[cell.slot % length].append(replace(sent, loads=(replace(sent.loads[0], stream=stream, part=part),)))
    return [Slot(1, tuple(each)) for each in on_air]
