"""Submit schedules in which links have airtime, by dealing the flows out to the slots."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from mhwn_dsl import Problem, Program, Run
from mhwn_dsl.network import Network, Slot
from mhwn_dsl.solver import Bools, Floats
from mhwn_models.arrays import scaled_rows
from mhwn_models.kernels.routes.paths import without_circles
from mhwn_models.kernels.slots.compatible_set import CompatibleSet
from mhwn_models.schedules.entries import EPSILON, Entry, as_slots, offer_leanest, take, without_idle_senders
from mhwn_models.structure import Structure
from mhwn_models.traffic.cycle_frame import data_unit, slots_a_cycle

Use = tuple[CompatibleSet, float, Sequence[Mapping[int, float]]]
"""A compatible set, the slots that it gets, and for each member the slots that each of its links gets."""


def submit_flows(run: Run, program: Program, point: Floats, uses: Sequence[Use], objective: float = math.inf) -> None:
    """Submit a solution of a master over link airtime.

    Args:
        run: The search.
        program: The master's frame blocks.
        point: The values of their variables.
        uses: The sets in the solution.
        objective: The solution's value, which the schedule must reach.
    """
    network = run.network
    if Structure.of(run.problem).in_shares:
        submit_shares(run, uses, _flows_at(run.problem, program, point))
        return
    carried = point[program.columns("carried")]
    carried = np.round(carried) if run.problem.scenario.traffic == "packets" else carried
    loadings = ((_dealt(network, uses, each), each > 1e-9) for each in (without_circles(network, carried), carried))
    offer_leanest(run, loadings, objective)


def submit_shares(run: Run, uses: Sequence[Use], carried: Floats) -> None:
    """Offer a `run` the cycle of these `uses`: with the fairest flows that it can carry, and with `carried`."""
    problem = run.problem
    network = run.network
    cycle = slots_a_cycle(problem)
    paths = Structure.of(problem).flow_links
    capacity = np.zeros(len(network.tail))
    for members, _, airtimes in uses:
        for each, airtime in zip(members, airtimes, strict=True):
            capacity[list(airtime)] += network.rate[each.mcs] * np.array(list(airtime.values())) / cycle
    if paths is None:
        flows = [without_circles(network, carried), carried.clip(min=0)]
    else:
        fairest = _water_filling(problem, paths, capacity)
        run.offer(without_idle_senders(problem, _dealt(network, uses, fairest, cycle)), fairest > EPSILON)
        if run.clock.expired and run.tracker.best is not None:
            return
        flows = [carried.clip(min=0)]
    for flow in flows:
        total = flow.sum(axis=0)  # the solver's tolerance may let this exceed the capacity
        loads = flow * np.min(capacity[total > 1e-7] / total[total > 1e-7], initial=1.0)
        entries = _dealt(network, uses, loads, cycle)
        lean = without_idle_senders(problem, entries)
        silence = Slot(sum(length for _, length, _ in uses) / cycle - sum(slot.length for slot in lean), ())
        for slots in (lean, [*lean, silence], as_slots(network, entries)):
            if run.offer(slots, loads > EPSILON) is not None:
                return


def _flows_at(problem: Problem, program: Program, point: Floats) -> Floats:
    """(stream, link): the flows at a point of a program over a cycle."""
    unit = data_unit(problem.network)
    suffix = "" if unit == 1 else "_in_units"
    if "carried" + suffix in program.variables:
        return unit * point[program.columns("carried" + suffix)]
    paths = np.asarray(Structure.of(problem).flow_links)
    return unit * point[program.columns("flow" + suffix)][:, None] * paths


def _water_filling(problem: Problem, paths: Bools, capacity: Floats) -> Floats:
    """Raise all flows together, and hold each where a link on its path is full."""
    weight = np.array([stream.weight for stream in problem.scenario.streams])
    weight = weight / weight.max()
    crossing = sparse.csr_array(paths).T.astype(float)
    flow = np.zeros(len(paths))
    rising = np.ones(len(paths), bool)
    while rising.any():
        demand = crossing @ (weight * rising)
        spare = (capacity - crossing @ flow).clip(min=0)
        room = np.divide(spare, demand, out=np.full(len(demand), np.inf), where=demand > 0)
        flow += room.min() * weight * rising
        rising &= (room <= room.min() * (1 + 1e-12) + 1e-12) @ crossing == 0
    return scaled_rows(paths, flow)


def _dealt(network: Network, uses: Sequence[Use], carried: Floats, cycle: int = 1) -> list[Entry]:
    """Deal what each link carries out to the sets in which it is active. Rates are those of a `cycle` of slots."""
    waiting = defaultdict(list)
    for stream, link in np.argwhere(carried > EPSILON).tolist():
        waiting[link].append((stream, float(carried[stream, link]), frozenset([link])))
    entries = []
    for members, length, airtimes in uses:
        loads = []
        for each, airtime in zip(members, airtimes, strict=True):
            rate = network.rate[each.mcs]
            loads.append([load for link, time in airtime.items() for load in take(waiting[link], rate * time / cycle)])
        entries.append(Entry(length / cycle, members, loads))
    return entries
