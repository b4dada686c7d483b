"""The methods of Pióro et al. (2014): pricing by MIP, and rounding a cycle to whole slots."""

from __future__ import annotations

from dataclasses import dataclass, replace

from mhwn_dsl import Choice, InputError, Kind, Method, Problem, Reformulating, Reformulation, Run, Then, colgen
from mhwn_dsl.colgen import SHARES
from mhwn_dsl.solver import Search
from mhwn_models.algorithms.choice import Auto, cycle_algorithm
from mhwn_models.algorithms.fairness import Leximin, SolveCycle, cycle_rows, note_rounding_loss
from mhwn_models.algorithms.first_plan import FirstPlan
from mhwn_models.columns.sets import BY_MIP
from mhwn_models.schedules.reading import entry_of, known_sets


@dataclass(frozen=True)
class PriceCycleByMip(Choice):
    """The default algorithm, with one compatible set a round from the MIP (19) (section 5.3)."""

    def choose(self, problem: Problem) -> Method:
        algorithm = replace(cycle_algorithm(problem), pricing=BY_MIP)
        if isinstance(algorithm, Leximin):
            algorithm = replace(algorithm, rough=None)
        if not isinstance(algorithm, SolveCycle):
            algorithm = replace(algorithm, rules=colgen.AS_PUBLISHED)
        return Then(FirstPlan(), algorithm)


@dataclass(frozen=True)
class RoundCycle(Reformulating):
    """Give whole slots to the sets of a plan in continuous time, which is the input or else is solved first.

    This is section 5.4. `nodes` is the limit of its MIP.
    """

    method: Method = Auto()
    share: float = SHARES.bound
    nodes: int = 500

    def reformulate(self, problem: Problem) -> Reformulation:
        return Reformulation(problem.changed(slots=None), Kind.RELAXATION, slots=None, returns_plans=False)

    def search(self, run: Run) -> None:
        problem = run.problem
        if not problem.options.get("slots"):
            raise InputError("The method rounding needs a number of slots. Add --slots N.")
        if problem.given and problem.given.flows:
            run.pool.setdefault("shares", problem.given)
        if "shares" not in run.pool:  # the searches for later outcomes round the same plan
            best = run.solve(self.reformulate(problem), self.method, self.share).tracker.best
            run.pool["shares"] = best and best.plan
        if (shares := run.pool["shares"]) is None:
            return
        FirstPlan()(run)
        rows = cycle_rows(run, [*(entry_of(problem, slot).members for slot in shares.slots), *known_sets(run)])
        clock = run.clock.part(SHARES.main_stage)
        colgen.restricted_mip(rows.master, run.tracker, rows.accept, clock, Search(nodes=self.nodes))
        if rows.master.program.fairness:
            note_rounding_loss(run, shares.objective)
