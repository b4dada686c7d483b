"""The compact model: a copy of the slot blocks for each slot of the frame, in one MIP with the frame blocks."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mhwn_dsl import Algorithm, Clock, Frame, InputError, Method, Run, colgen, frame_block, repeat_program
from mhwn_dsl.colgen import SHARES, Master, Row
from mhwn_dsl.solver import Draft, Floats, Search, Status
from mhwn_models.algorithms.attainable import refuse_retries
from mhwn_models.algorithms.choice import Auto
from mhwn_models.algorithms.first_plan import FirstPlan
from mhwn_models.algorithms.relaxation import require_one_channel
from mhwn_models.columns.loads import LoadRows, declared_program, routes_at
from mhwn_models.kernels.slots.compatible_set import CompatibleSet
from mhwn_models.pricing.mip import RECHECKS, PricingMip
from mhwn_models.schedules.entries import Entry, cuts_packets
from mhwn_models.schedules.flows import submit_flows
from mhwn_models.schedules.submitting import submit
from mhwn_models.structure import Structure

MOST_VARIABLES = 3_000_000


@dataclass(frozen=True)
class SolveCompactly(Algorithm):
    """Solve one MIP that has a copy of the slot blocks for each slot, up to the length of a first schedule.

    Attributes:
        first_plan: Gives that length.
        beyond: Deals with longer frames, if the objective may prefer one.
    """

    first_plan: FirstPlan = FirstPlan()
    beyond: Method = Auto(prefers=False)

    def search(self, run: Run) -> None:
        refuse_retries(run.problem, "compact")
        self.first_plan(run)
        by_length = Structure.of(run.problem).minimises_length
        horizon = _longest_needed(run) - (by_length and run.tracker.best is not None)
        bound = _Compact(run, horizon).search(run.clock)
        if by_length:  # a frame that does not fit is longer than any that does
            run.tracker.prove(min(bound, horizon + 1))
        if not run.tracker.converged:
            run.log(
                f"The compact model covers frames of up to {horizon} slots. Column generation deals with longer ones."
            )
            self.beyond(run)


@dataclass(frozen=True)
class SolveCycleCompactly(Algorithm):
    """Solve one MIP that has a copy of the slot blocks for each slot of the cycle (Pióro et al. 2014, section 4)."""

    first_plan: FirstPlan = FirstPlan()

    def search(self, run: Run) -> None:
        slots = _slots_a_cycle(run)
        self.first_plan(run)
        clock = run.clock.part(SHARES.main_stage if run.problem.checked().fairness else 1.0)
        run.tracker.prove(_Compact(run, slots).search(clock))


def compact_model(run: Run) -> Draft:
    """Return the one MIP of a `run`, for saving."""
    require_one_channel(run)
    refuse_retries(run.problem, "compact")
    FirstPlan()(run)
    horizon = _slots_a_cycle(run) if Structure.of(run.problem).in_shares else _longest_needed(run)
    return _Compact(run, horizon).master.draft()


def _slots_a_cycle(run: Run) -> int:
    if not run.problem.options.get("slots"):
        raise InputError("The compact model needs a number of slots. Add --slots N.")
    return run.problem.options["slots"]


def _longest_needed(run: Run) -> int:
    """Return the best length of a `run` if that is its objective, or else enough for all nodes to send alone."""
    network = run.network
    if run.tracker.best is not None and Structure.of(run.problem).minimises_length:
        return int(run.tracker.best.plan.length)
    return int(np.ceil(network.volume / network.rate.min()) @ network.may_send.sum(axis=1))


class _Compact:
    """The MIP for frames of up to `horizon` slots. A slot gives airtime to links, or else loads (h) to broadcasts."""

    def __init__(self, run: Run, horizon: int) -> None:
        self.run = run
        self.on_links = Structure.of(run.problem).on_links
        network = run.network
        if not self.on_links:
            if cuts_packets(run.problem.scenario):
                raise InputError("The compact model needs a whole number of packets a slot. Use --method auto.")
            empty = LoadRows(run).over(declared_program(run.problem), []).master
            self.wanted = empty.wants("carried", (len(network.streams), len(network.tail)))
        self.pricing = PricingMip(run.problem)
        if horizon * (len(network.streams) + len(network.nodes)) * len(network.tail) > MOST_VARIABLES:
            raise InputError(f"The compact model of {horizon} slots is too large for this network. Use --method auto.")

        @frame_block
        def slots(frame: Frame) -> Iterator[Any]:
            length = frame.length
            one = self.pricing.program
            slot = pd.Index(range(1, max(horizon, 1) + 1), name="slot")
            used = frame.variable("used", [slot], binary=True)
            each = {name: frame.variables_like(one, name, f"slot_{name}", slot) for name in one.variables}
            yield "in_order", used.diff("slot").isel(slot=slice(1, None)) <= 0
            yield "in_use", each["sending"] <= used
            yield "length", length == used.sum("slot")
            yield "radiated", frame.radiated == (network.full_power * each["throttle"]).sum("slot")
            for name in run.problem.totals.names:
                yield f"total_{name}", frame.total(name) == each[name].sum("slot")
            yield from (self._airtime_rows if self.on_links else self._load_rows)(frame, each, slot)

        whole = declared_program(run.problem, [slots])
        self.program, self.cells = repeat_program(self.pricing.program, whole, "slot_", "used")
        self.master = Master(self.program, run.problem.engine, [], {})

    def search(self, clock: Clock) -> float:
        """Solve, and return a bound on all frames that fit."""
        for _ in range(RECHECKS):
            refuted = len(self.master.row_labels)
            found = colgen.restricted_mip(self.master, self.run.tracker, self._accept, clock, Search())
            if len(self.master.row_labels) == refuted:
                break
        return math.inf if found.status is Status.INFEASIBLE else found.bound + self.master.offset

    def _airtime_rows(self, frame: Any, each: Mapping[str, Any], slot: pd.Index) -> Iterator[Any]:
        on_link = each.get("on_link")
        if on_link is None:
            on_link = frame.variable("slot_on_link", [slot, "link", "mcs"], upper=1)
            yield "heard", on_link.sum("mcs") <= each["hearing"]
            yield "sent", frame.leaving(on_link) <= each["scheme"]
        yield "airtime", frame.link_airtime == on_link.sum("slot")

    def _load_rows(self, frame: Frame, each: Mapping[str, Any], slot: pd.Index) -> Iterator[Any]:
        fastest = float(frame.rate.max())
        load = frame.variable("load", [slot, "stream", "node"], upper=fastest, integer=frame.whole_packets)
        most_heard = frame.array(self.wanted * fastest, "stream", "link")
        heard = frame.variable("heard", [slot, "stream", "link"], upper=most_heard)
        yield "rate", load.sum("stream") <= (frame.rate * each["scheme"]).sum("mcs")
        yield "heard_if_sent", heard <= frame.at_tail(load)
        yield "heard_if_decoded", heard.sum("stream") <= fastest * each["hearing"]
        if "carrying" in each:
            yield "labelled", load <= fastest * each["carrying"]
        yield "sent", frame.sent == load.sum("slot")
        yield "carried", frame.carried <= heard.sum("slot")
        yield "airtime", frame.mcs_airtime == each["scheme"].sum("slot")

    def _accept(self, master: Master, values: Floats) -> None:
        point = master.point(values)
        sets = {}
        for slot in np.flatnonzero(point[self.program.columns("used")] > 0.5).tolist():
            claimed = self.pricing.read(point[self.cells[slot]])
            if (members := self.pricing.realise(claimed)) is None:
                if self.pricing.can_refute(claimed):
                    labels = master.declared_columns(self.cells[:, self.pricing.cells(claimed)]).tolist()
                    master.add_rows([Row(tuple(x), dict.fromkeys(x, 1.0), -math.inf, len(x) - 1) for x in labels])
                return
            sets[slot] = members
        (self._submit_airtime if self.on_links else self._submit_loads)(point, sets)

    def _submit_airtime(self, point: Floats, sets: Mapping[int, CompatibleSet]) -> None:
        on_link = point[self.program.columns("slot_on_link")].sum(axis=2)
        uses = [
            (members, 1.0, [{link: on_link[slot, link] for link in sorted(each.links)} for each in members])
            for slot, members in sets.items()
        ]
        submit_flows(self.run, self.program, point, uses)

    def _submit_loads(self, point: Floats, sets: Mapping[int, CompatibleSet]) -> None:
        entries = []
        for slot, members in sets.items():
            loads = point[self.program.columns("load")[slot]].T
            carried = [
                [(s, amount, each.links) for s, amount in enumerate(loads[each.node]) if amount] for each in members
            ]
            entries.append(Entry(1, members, carried))
        submit(self.run, entries, *routes_at(self.run.problem, self.program, point))
