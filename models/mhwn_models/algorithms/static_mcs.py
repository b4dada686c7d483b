"""A static MCS in continuous time, by branch and price.

Relaxed, a link mixes its schemes as if they were dynamic. A branch takes one that does so, and forbids it either the
schemes up to some rate or those beyond. Once nobody mixes, the relaxation is a schedule.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from mhwn_dsl import Algorithm, Clock, Problem, Run, colgen
from mhwn_dsl.colgen import SHARES, Branch, Improvement, Master, Neighbourhood, Rounding, Rules
from mhwn_dsl.solver import Floats, Ints
from mhwn_models.algorithms.fairness import PRICING, TO_THE_END, cycle_rows, settle_levels
from mhwn_models.columns.airtime import AirtimeRows
from mhwn_models.columns.sets import Pricing
from mhwn_models.kernels.slots.compatible_set import is_compatible_set
from mhwn_models.schedules.reading import known_sets


@dataclass(frozen=True)
class AssignMcs(Algorithm):
    """Give each link or node its one MCS, by branching and by dives near the best assignment, and then level the flows.

    Attributes:
        pricing: The parameters of the searches for sets.
        rules: For the root relaxation, and for each level.
        improvement: For the turns of branching and diving.
        tried: The number of branches of which the best is taken.
        freed: The share of the best assignment that a dive chooses anew.
    """

    pricing: Pricing = PRICING
    rules: Rules = TO_THE_END
    improvement: Improvement = Improvement(rounds=150, patience=25, least_gain=1e-3)
    tried: int = 4
    freed: float = 0.3

    def search(self, run: Run) -> bool:
        rows = cycle_rows(run, known_sets(run), self.pricing)
        program = rows.master.program
        if "keeps" not in program.variables:
            return False
        clock = run.clock.part(SHARES.main_stage if program.fairness else 1.0)
        root = colgen.solve_root(rows.master, run.tracker, clock.part(SHARES.bound), self.rules)
        _Assignment(rows, self).improve(clock)
        if program.fairness and (best := run.tracker.best):  # with the assignment held, the rest is convex
            used = _by_owner(run.problem, run.problem.quantities(best.plan.slots, best.uses)["link_airtime"]) > 0
            held = cycle_rows(run, rows.known_sets(), self.pricing, {"keeps": used * 1.0})
            settle_levels(held, run.clock.part(SHARES.main_stage), replace(self.rules, proves=False))
        rows.finish(root)
        return True


def _by_owner(problem: Problem, by_link: Floats) -> Floats:
    """Sum an array over the links of each node, if it is the nodes that keep an MCS."""
    if problem.options.get("mcs") == "static":
        return by_link
    return (problem.network.tail == np.arange(len(problem.network.nodes))[:, None]) @ by_link


class _Assignment(Rounding):
    """Settles the MCS of each owner, which is a link or a node. A solution has each owner's MCS, or -1 for none."""

    rules = Rules(proves=False, cheap=True, early=False, stall=2, tail=1e-4, smoothing=0.0)

    def __init__(self, rows: AirtimeRows, parameters: AssignMcs) -> None:
        self.rows = rows
        self.master = rows.master
        self.run = rows.run
        self.parameters = parameters
        self.keeps = rows.master.static_labels("keeps")
        self.near = Neighbourhood(rows.master, rows.run.tracker, self._accept, self)

    def improve(self, clock: Clock) -> None:
        rounds = self.parameters.improvement.rounds
        self.near.dive(clock)
        branching = colgen.Branching(self.master, self.run.tracker, self._at_leaf, self._branches)

        def step(_: int) -> bool:
            branching.run(rounds, clock)
            self.near.search(rounds, clock)
            return not branching.finished

        colgen.iterate(step, self.run.tracker, clock, self.parameters.improvement)

    def fix(self, values: Floats) -> bool:
        """Settle a few of the owners that mix, each on the scheme that carries most for it."""
        loads, mixing = self._mixing(values)
        for owner in mixing[: 1 + len(mixing) // 6]:
            self._assign(owner, int(np.argmax(loads[owner] * self.run.random.uniform(0.5, 1, loads.shape[1]))))
        return len(mixing) > 0

    def solution(self, values: Floats) -> Ints:
        loads = self._loads(values)
        return np.where(loads.any(axis=1), loads.argmax(axis=1), -1)

    def keep(self, solution: Ints | None) -> bool:
        if solution is not None:
            kept = (self.run.random.random(len(solution)) >= self.parameters.freed) & (solution >= 0)
            for owner in np.flatnonzero(kept).tolist():
                self._assign(owner, solution[owner])
        return True

    def _assign(self, owner: int, mcs: int) -> None:
        self.master.lp.set_bounds(np.delete(self.keeps[owner], mcs), 0.0, 0.0)

    def _loads(self, values: Floats) -> Floats:
        """(owner, mcs): the data carried, less any residue that the solver's tolerance leaves on a forbidden MCS."""
        loads = _by_owner(self.run.problem, self.rows.airtime(values)) * self.run.network.rate
        return loads * (self.master.lp.upper[self.keeps] > 0)

    def _mixing(self, values: Floats) -> tuple[Floats, Ints]:
        """Return the loads, and the owners that use several schemes, the most divided first."""
        loads = self._loads(values)
        spill = loads.sum(axis=1) - loads.max(axis=1)
        return loads, np.argsort(-spill, kind="stable")[: np.count_nonzero(spill > 1e-9)]

    def _branches(self, values: Floats) -> list[tuple[Branch, Branch]]:
        by_rate = np.argsort(self.run.network.rate, kind="stable")
        loads, mixing = self._mixing(values)
        pairs = []
        for owner in mixing[: self.parameters.tried]:
            below = np.cumsum(loads[owner, by_rate])
            cut = int(np.argmax(np.minimum(below, below[-1] - below))) + 1
            slow, fast = np.split(self.keeps[owner, by_rate], [cut])
            pairs.append(((slow, 0.0, 0.0), (fast, 0.0, 0.0)))
        return pairs

    def _at_leaf(self, clock: Clock) -> None:
        found = colgen.relax(self.master, self.run.tracker, clock, replace(TO_THE_END, proves=False))
        if found.values is not None and len(self._mixing(found.values)[1]):
            self.near.dive(clock)
        elif found.values is not None:
            self.near.accept(self.master, found.values)

    def _accept(self, master: Master, values: Floats) -> None:
        """Submit a better solution, less the residue of sets that use another MCS than their senders keep."""
        if master.objective(values) >= self.run.tracker.objective - 1e-9:
            return
        values = master.padded(values)
        kept = self._loads(values).argmax(axis=1)
        per_link = self.run.problem.options["mcs"] == "static"
        for members in filter(is_compatible_set, master.chosen(self.rows.sets, values, above=0)):
            if any(kept[min(each.links) if per_link else each.node] != each.mcs for each in members):
                values[master.labels[self.rows.sets][members]] = 0
        self.rows.accept(master, values)
