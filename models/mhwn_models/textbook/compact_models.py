"""Each model as one MIP, with a variable for each link in each slot."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from mhwn_dsl import Algorithm, Block, Frame, InputError, Method, Program, Run
from mhwn_dsl.colgen import SHARES
from mhwn_dsl.solver import Draft, Floats
from mhwn_models.algorithms.attainable import refuse_retries
from mhwn_models.algorithms.choice import Auto
from mhwn_models.algorithms.first_plan import FirstPlan
from mhwn_models.algorithms.relaxation import require_one_channel
from mhwn_models.columns.loads import LoadRows, declared_program, routes_at
from mhwn_models.kernels.slots.compatible_set import CompatibleSet
from mhwn_models.schedules.entries import Entry, cuts_packets
from mhwn_models.schedules.flows import submit_flows
from mhwn_models.schedules.submitting import submit
from mhwn_models.structure import Structure
from mhwn_models.textbook.compact import Compact, longest_needed
from mhwn_models.traffic.link_frame import LinkFrame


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
        horizon = longest_needed(run) - (by_length and run.tracker.best is not None)
        bound = _model(run, horizon).search(run.clock)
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
        run.tracker.prove(_OnLinks(run, slots).search(clock))


def compact_model(run: Run) -> Draft:
    """Return the one MIP of a `run`, for saving."""
    require_one_channel(run)
    refuse_retries(run.problem, "compact")
    FirstPlan()(run)
    horizon = _slots_a_cycle(run) if Structure.of(run.problem).in_shares else longest_needed(run)
    return _model(run, horizon).master.draft()


def _slots_a_cycle(run: Run) -> int:
    if not run.problem.options.get("slots"):
        raise InputError("The compact model needs a number of slots. Add --slots N.")
    return run.problem.options["slots"]


def _model(run: Run, horizon: int) -> Compact:
    return (_OnLinks if Structure.of(run.problem).on_links else _Loaded)(run, horizon)


class _Loaded(Compact):
    """Each slot's broadcasts carry loads (h)."""

    def __init__(self, run: Run, horizon: int) -> None:
        network = run.network
        self.whole = run.problem.scenario.traffic == "packets"
        if cuts_packets(run.problem.scenario):
            raise InputError("The compact model needs a whole number of packets a slot. Use --method auto.")
        empty = LoadRows(run).over(declared_program(run.problem), []).master
        self.wanted = empty.wants("carried", (len(network.streams), len(network.tail)))
        super().__init__(run, horizon)

    def frame(self, more: Sequence[Block]) -> Program:
        return declared_program(self.run.problem, more)

    def totals(self, frame: Frame, each: Mapping[str, Any], slot: pd.Index) -> Iterator[Any]:
        fastest = float(frame.rate.max())
        load = frame.variable("load", [slot, "stream", "node"], upper=fastest, integer=self.whole)
        heard = frame.variable(
            "heard", [slot, "stream", "link"], upper=frame.array(self.wanted * fastest, "stream", "link")
        )
        yield "rate", load.sum("stream") <= (frame.rate * each["scheme"]).sum("mcs")
        yield "heard_if_sent", heard <= frame.at_tail(load)
        yield "heard_if_decoded", heard.sum("stream") <= fastest * each["hearing"]
        if "carrying" in each:
            yield "labelled", load <= fastest * each["carrying"]
        yield "sent", frame.sent == load.sum("slot")
        yield "carried", frame.carried <= heard.sum("slot")
        yield "airtime", frame.mcs_airtime == each["scheme"].sum("slot")

    def submit(self, point: Floats, sets: Mapping[int, CompatibleSet]) -> None:
        entries = []
        for slot, members in sets.items():
            loads = point[self.program.columns("load")[slot]].T
            carried = [
                [(s, amount, each.links) for s, amount in enumerate(loads[each.node]) if amount] for each in members
            ]
            entries.append(Entry(1, members, carried))
        submit(self.run, entries, *routes_at(self.run.problem, self.program, point))


class _OnLinks(Compact):
    """Each slot gives airtime to the links that are heard in it."""

    def submit(self, point: Floats, sets: Mapping[int, CompatibleSet]) -> None:
        on_link = point[self.program.columns("slot_on_link")].sum(axis=2)
        uses = [
            (members, 1.0, [{link: on_link[slot, link] for link in sorted(each.links)} for each in members])
            for slot, members in sets.items()
        ]
        submit_flows(self.run, self.program, point, uses)

    def totals(self, frame: LinkFrame, each: Mapping[str, Any], slot: pd.Index) -> Iterator[Any]:
        on_link = each.get("on_link")
        if on_link is None:
            on_link = frame.variable("slot_on_link", [slot, "link", "mcs"], upper=1)
            yield "heard", on_link.sum("mcs") <= each["hearing"]
            yield "sent", frame.leaving(on_link) <= each["scheme"]
        yield "airtime", frame.link_airtime == on_link.sum("slot")
