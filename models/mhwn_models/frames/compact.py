"""The compact model: a copy of the slot blocks for each slot of the frame, in one MIP with the frame blocks."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mhwn_dsl import Frame, InputError, Job, Program, colgen, frame_block, repeat_program
from mhwn_dsl.colgen import Master
from mhwn_dsl.solver import Bools, Draft, Floats, Ints, Search, Status
from mhwn_models.frames import auto
from mhwn_models.frames.blocks import frame_length
from mhwn_models.frames.loads import LoadedPatterns, declared_program, hand_in_point, loads_master
from mhwn_models.frames.schedule import Entry
from mhwn_models.frames.start import begin
from mhwn_models.slots.declared import RECHECKS, DeclaredPricing

MOST_VARIABLES = 3_000_000


def solve(job: Job) -> None:
    begin(job)
    tracker, by_length = job.tracker, job.aims_at(frame_length)
    horizon = _horizon(job) - (by_length and tracker.best is not None)
    model = _Compact(job, horizon)
    for _ in range(RECHECKS):
        refuted = len(model.master.row_labels)
        found = colgen.restricted_mip(model.master, tracker, model.accept, job.clock, Search())
        if by_length:  # a frame that does not fit is longer than any that does
            within = math.inf if found.status is Status.INFEASIBLE else found.bound + model.master.offset
            tracker.prove(min(within, horizon + 1))
        if tracker.settled or len(model.master.row_labels) == refuted:
            break
    if not tracker.settled:
        job.log(f"The compact model covers frames of up to {horizon} slots. Column generation deals with longer ones.")
        auto.solve(job)


def model(job: Job) -> Draft:
    begin(job)
    return _Compact(job, _horizon(job)).master.draft()


def _horizon(job: Job) -> int:
    """The best frame so far if the objective is its length, or else enough for every node to send everything alone."""
    network = job.network
    if job.tracker.best is not None and job.aims_at(frame_length):
        return int(job.tracker.best.plan.length)
    return int(np.ceil(network.volume / network.rate.min()) @ network.may_send.sum(axis=1))


class _Compact:
    def __init__(self, job: Job, horizon: int) -> None:
        self.job, self.pricing, network = job, DeclaredPricing(job), job.network
        if job.scenario.traffic == "packets" and (network.rate % 1).any():
            raise InputError("The compact model needs a whole number of packets a slot. Use --method auto.")
        if horizon * (len(network.streams) + len(network.nodes)) * len(network.tail) > MOST_VARIABLES:
            raise InputError(f"The compact model of {horizon} slots is too large for this network. Use --method auto.")
        empty, _ = loads_master(job, declared_program(job), LoadedPatterns(job), [])
        wanted = empty.wants("carried", (len(network.streams), len(network.tail)))
        slots = frame_block(name="slots")(_slots(self.pricing.program, max(horizon, 1), wanted))
        frame = declared_program(job, [slots])
        self.program, self.cells = repeat_program(self.pricing.program, frame, "slot_", "used")
        self.master = Master(self.program, job.engine, [], {})

    def accept(self, master: Master, values: Floats) -> None:
        point, columns = master.point(values), self.program.columns
        entries = []
        for slot in np.flatnonzero(point[columns("used")] > 0.5):
            claimed = self.pricing.read(point[self.cells[slot]])
            if (pattern := self.pricing.realise(claimed)) is None:
                self._refute(self.cells[:, self.pricing.cells(claimed)])
                return
            loads = point[columns("load")[slot]]
            cargo = [
                [(stream, loads[stream, each.node], each.links) for stream in loads[:, each.node].nonzero()[0]]
                for each in pattern
            ]
            entries.append(Entry(1, pattern, cargo))
        hand_in_point(self.job, self.program, point, entries)

    def _refute(self, cells: Ints) -> None:
        labels = self.master.declared_columns(cells)
        rows = [colgen.Row(tuple(row), dict.fromkeys(row, 1.0), -math.inf, len(row) - 1) for row in labels.tolist()]
        self.master.add_rows(rows)


def _slots(one: Program, horizon: int, wanted: Bools) -> Any:
    def slots(frame: Frame) -> Iterator[Any]:
        """Each slot's broadcasts carry loads (h), and the slots add up to the frame's quantities."""
        slot, whole = pd.Index(range(1, horizon + 1), name="slot"), frame.scenario.traffic == "packets"
        used, fastest = frame.variable("used", [slot], binary=True), float(frame.rate.max())
        each = {name: frame.variables_like(one, name, f"slot_{name}", slot) for name in one.variables}
        load = frame.variable("load", [slot, "stream", "node"], upper=fastest, integer=whole)
        heard = frame.variable("heard", [slot, "stream", "link"], upper=frame.array(wanted * fastest, "stream", "link"))
        yield "in_order", used.diff("slot").isel(slot=slice(1, None)) <= 0
        yield "in_use", each["sending"] <= used
        yield "rate", load.sum("stream") <= (frame.rate * each["scheme"]).sum("mcs")
        yield "heard_if_sent", heard <= frame.at_tail(load)
        yield "heard_if_decoded", heard.sum("stream") <= fastest * each["hearing"]
        yield "length", frame.length == used.sum("slot")
        yield "sent", frame.sent == load.sum("slot")
        yield "carried", frame.carried <= heard.sum("slot")
        yield "radiated", frame.radiated == (frame.network.max_power * each["throttle"]).sum("slot")
        yield "airtime", frame.mcs_airtime == each["scheme"].sum("slot")

    return slots
