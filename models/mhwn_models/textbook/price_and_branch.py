"""The papers' own method, as the baseline: one compatible set a round by MIP, then the restricted MIP.

That is Algorithm 1 of the thesis, and sections 3.2 and 3.3 of Capone et al. (2010). It shares the solver, the blocks
and their scaling with the default method. The masters are those printed, and start from every node sending alone.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mhwn_dsl import Algorithm, Clock, Run, Slot, colgen, product, slot_block
from mhwn_dsl.colgen import SHARES, Master, Priced, Pricer, Prices, Relaxation
from mhwn_dsl.solver import Draft, Search
from mhwn_models.algorithms.attainable import refuse_retries
from mhwn_models.algorithms.first_plan import FirstPlan
from mhwn_models.algorithms.mesh import mesh_rows
from mhwn_models.algorithms.relaxation import on_one_channel
from mhwn_models.columns.airtime import AirtimeRows
from mhwn_models.columns.loads import LoadRows, declared_program
from mhwn_models.columns.sets import BY_MIP, LEAST_GAIN
from mhwn_models.columns.trees import TreeRows, tree_program
from mhwn_models.pricing.mip import PricingMip
from mhwn_models.structure import Structure
from mhwn_models.traffic.candidates import Candidates, own_broadcasts


@slot_block(equation="(3.11f), (3.11g), (5.1i)-(5.1k)")
def violation(slot: Slot) -> Iterator[Any]:
    """How far a compatible set violates the dual master: `scale` is r, `picked` is g and `earned` is U."""
    scale = slot.variable("scale", upper=len(slot.coords["stream"]) / float(slot.rate.min()))
    picked = slot.variable("picked", ["stream", "node"], upper=1)
    earned = slot.variable("earned", ["stream", "link"], upper=1)
    yield "picked", earned <= slot.at_tail(picked)
    yield "heard", earned <= slot.hearing
    if len(slot.rate) == 1:
        yield "rate", picked.sum("stream") <= float(slot.rate[0]) * scale
    else:
        yield "rate", picked.sum("stream") <= (slot.rate * product(slot.scheme, scale)).sum("mcs")


class _OneByOne(LoadRows):
    @property
    def pricers(self) -> Sequence[Pricer]:
        return [self._by_violation]

    @cached_property
    def _violated(self) -> PricingMip:
        return PricingMip(self.problem, more=[violation])

    def _by_violation(self, prices: Prices, clock: Clock) -> Priced:
        others = any(np.any(prices.get(name, 0)) for name in ("sent", "mcs_airtime", "radiated"))
        if (
            prices.get("length") != -1
            or others
            or self.problem.totals.names
            or self.sets.rules.by_stream
            or prices.get("carried") is None
        ):
            return self.sets.by_mip(prices, clock)  # further blocks bring prices that (3.11) has no term for
        program = self._violated.program
        mip = Draft.of(program)
        mip.cost[program.columns("scale")] = 1
        mip.cost[program.columns("earned")] = -prices["carried"]
        sets, most = self._violated.solve(mip, clock)
        # Taking r = 1 / (the highest rate) shows that no reduced cost is below the negative of this.
        return Priced(sets if most > LEAST_GAIN else [], most * self.network.rate.max())


@dataclass(frozen=True)
class PriceAndBranch(Algorithm):
    """Generate one column a round by MIP, as the papers do, and then solve the restricted MIP."""

    first_plan: FirstPlan = FirstPlan(together=False)

    def search(self, run: Run) -> None:
        structure = Structure.of(run.problem)
        refuse_retries(run.problem, "textbook")
        self.first_plan(run)
        if not structure.picks_trees or tree_program(run.problem) is None:
            rows = _as_printed(run)
            rows.note_costs(colgen.price_and_branch(rows.master, run.tracker, rows.accept, run.clock))
            return
        generated = TreeRows(run, BY_MIP)  # section 8.3.1: a set and a tree for each stream a round
        generated.seed(generated.sets.alone())
        root = colgen.solve_root(generated.master, run.tracker, run.clock.part(SHARES.relaxation), colgen.AS_PUBLISHED)
        if not run.tracker.converged:  # the MIP (8.4) over the trees and sets at hand
            listed: Candidates = [[] for _ in run.network.streams]
            for tree in generated.master.labels[generated.trees]:
                listed[tree.stream].append(tree.links)
            program = structure.program(
                ["flow_trees", "candidate_trees"], [own_broadcasts(listed, picking=True)], whole=True
            )
            rows = LoadRows(run, shared=False).over(program, generated.known_sets())
            colgen.restricted_mip(rows.master, run.tracker, rows.accept, run.clock, Search())
        generated.note_costs(root)


def relaxation(run: Run) -> tuple[Master, Relaxation]:
    """Solve the relaxation of a `run`'s problem as the papers do."""
    refuse_retries(run.problem, "textbook")
    run = on_one_channel(run)
    FirstPlan(together=False)(run)
    rows = _as_printed(run)
    return rows.master, colgen.relax(rows.master, run.tracker, rules=colgen.AS_PUBLISHED)


def _as_printed(run: Run) -> LoadRows | AirtimeRows:
    """Build the master (15)-(19) of Capone et al., or (3.4) or (3.14) of the thesis with capacity rows for each set."""
    if Structure.of(run.problem).on_links:
        return mesh_rows(run, [], BY_MIP)
    rows = _OneByOne(run, shared=False)
    return rows.over(declared_program(run.problem), rows.sets.alone())
