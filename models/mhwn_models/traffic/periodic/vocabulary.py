"""How a periodic schedule gives the quantities of time blocks their values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mhwn_dsl import InputError, Plan, Problem, Program, Scenario, Time, Vocabulary, generate, time_block
from mhwn_dsl.network import PeriodicSchedule, latencies, new_cells
from mhwn_dsl.solver import Bools
from mhwn_models.structure.periodic import PeriodicTraffic
from mhwn_models.structure.time_rows import QUANTITIES, is_time_indexed
from mhwn_models.traffic.periodic.time_indexed import IndexedTime, Packets
from mhwn_models.traffic.radios import channel_count


@time_block
def _quantities_in_time(time: Time) -> None:
    """The quantities that the searches read, whether or not a block asks for them."""
    for name in QUANTITIES:
        getattr(time, name)


@dataclass(frozen=True)
class InTime(Vocabulary):
    """The vocabulary of periodic traffic. Checks do without a variable for each cell, unless a block reads one."""

    def prepared(self, scenario: Scenario) -> Scenario:
        return scenario.with_wired_sources()

    def sample(self) -> Scenario:
        data = generate("grid", 4).to_dict()
        up = {"id": "up", "source": "n1", "destinations": ["n4"], "period": 8, "release": 0}
        down = {"id": "down", "source": "n4", "destinations": ["n2", "n3"], "after": "up"}
        changes = {"radio": data["radio"] | {"pdr": 0.99}, "backbone": ["n4"], "reserved": [{"period": 8, "at": 7}]}
        return Scenario.from_dict(data | changes | {"streams": [up | {"paths": 2, "reliability": 0.9}, down]})

    def frame(self, problem: Problem) -> IndexedTime:
        return IndexedTime(problem)

    def checked(self, problem: Problem) -> Program:
        return problem.once(_checked)

    def quantities(self, problem: Problem, slots: PeriodicSchedule, uses: Bools) -> dict[str, Any]:
        scenario = problem.scenario
        timing = scenario.timing
        network = problem.network
        options = {"repeat": problem.options.get("repeat")}
        plan = Plan(model="periodic", options=options, status="", objective=0, scenario=scenario, **slots._asdict())
        found = latencies(plan, problem.formulation.changed_rules)
        carried = np.isin(network.streams, list(found))
        busy = np.zeros(len(network.nodes))
        for cell in slots.cells:
            share = 1 / (timing.period[cell.stream] if cell.packet is None else timing.cycle)
            for name in (cell.node, *cell.receivers):
                busy[network.index[name]] += share
        kept = problem.options.get("keep")
        quantities = {
            "release": np.where(
                carried, [slots.releases.get(timing.first[name], 0) for name in network.streams], np.nan
            ),
            "latency": np.array([min(found.get(name, np.nan), 1e9) for name in network.streams]),
            "carried": carried * 1.0,
            "busy": busy,
            "new_cells": len(new_cells(timing, slots.cells, kept.cells) if kept else slots.cells),
            "latencies": found,
        }
        return quantities | _cell_by_cell(problem, slots) if "heard" in problem.checked().variables else quantities

    def details(self, problem: Problem, quantities: Mapping[str, Any]) -> dict[str, Any]:
        kept = problem.options.get("keep")
        return {"latencies": quantities["latencies"], "previous": kept and kept.cells}

    def plan_options(self, problem: Problem, options: dict[str, Any]) -> dict[str, Any]:
        return options | {"keep": True} if "keep" in options else options


def _checked(problem: Problem) -> Program:
    _check_input(problem)
    program = problem.frame(more=[_quantities_in_time])
    if is_time_indexed(program).any():
        program = problem.frame(whole=True, more=[_quantities_in_time])
    _check_objective(problem, program)
    return program


def _check_input(problem: Problem) -> None:
    channel_count(problem)
    kept = problem.options.get("keep")
    if problem.scenario.traffic != "packets":
        raise InputError("A periodic stream sends whole packets, but the traffic is fluid. Use `traffic: packets`.")
    if problem.network.rate.max() < 1:
        raise InputError("A cell carries one packet, but every MCS has a rate below 1. Count rates in packets a slot.")
    if kept is not None and kept.cells is None:
        raise InputError(f"option keep: this plan of the model {kept.model} has no cells. Give a periodic plan.")
    if kept is not None and "cycle" in (problem.options.get("repeat"), kept.options.get("repeat")):
        raise InputError("option keep: only cells that repeat with their period can be kept. Use --repeat period.")


def _check_objective(problem: Problem, program: Program) -> None:
    formulation = problem.formulation
    built_in = [block.name for block in formulation.blocks if formulation.rule_of(block)]
    has_own_objective = program.objective_block not in (*built_in, None)
    may_leave_out = problem.options.get("objective") == "streams"
    if has_own_objective and may_leave_out and not program.without(built_in).mentions("carried"):
        raise InputError(
            f"option objective: streams lets streams be left out, but the block {program.objective_block} states "
            "another objective, which gains nothing by carrying them. Drop the option, or reward `time.carried`."
        )


def _cell_by_cell(problem: Problem, schedule: PeriodicSchedule) -> dict[str, Any]:
    """Return the variable `heard` of the time-indexed model in a schedule. Cells beyond its offsets are left out."""
    traffic = PeriodicTraffic.of(problem)
    packets = Packets(traffic)
    heard = np.zeros(problem.checked().variables["heard"].shape)
    for cell in schedule.cells:
        packet = np.searchsorted(packets.stream, traffic.stream_of(cell).number) + (cell.packet or 0)
        if 0 <= (offset := cell.slot - packets.origin[packet]) < packets.offsets:
            heard[packet, cell.path, list(traffic.links_of(cell)), offset, cell.channel] = 1
    return {"heard": heard}
