"""Column generation for fair flows in a cycle.

In continuous time with a dynamic MCS, the dual values show which flows cannot rise, and these are held while the others
go on (Pióro et al. 2014, Appendix B). Free routes are generated as paths. On a large network, regions or cliques of
conflicting links give the bound. A static MCS is found by branch and price. Whole slots come from dives and the
restricted MIP, after which all slots that could matter are listed, if they are few.

With a static MCS or whole slots, the later flows are settled by conditional means (Algorithm 1), to a relative
precision of about 1e-5. The smallest flow gets 70% of a time limit. After a flow that cannot be proven, one last search
raises all the remaining flows together.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mhwn_dsl import Algorithm, Clock, Run, Within, colgen
from mhwn_dsl.colgen import SHARES, Regions, Relaxation, Rules
from mhwn_dsl.solver import Floats
from mhwn_models.algorithms.clique_relaxation import BoundByCliques
from mhwn_models.columns.airtime import AirtimeRows
from mhwn_models.columns.blocks import path_capacity
from mhwn_models.columns.paths import Paths
from mhwn_models.columns.sets import Pricing
from mhwn_models.kernels.slots.compatible_set import CompatibleSet
from mhwn_models.schedules.reading import known_sets
from mhwn_models.structure import Structure
from mhwn_models.traffic.cycle_frame import slots_a_cycle
from mhwn_models.traffic.link_frame import has_flows

PRICING = Pricing(efforts=(10**5, 10**7, 2 * 10**8, 2 * 10**9))
TO_THE_END = Rules(early=False, bound_every=0)
ROUGH = Rules(proves=False, cheap=True, early=False, stall=10, tail=1e-4)
REGIONS = Regions(level=3, rounds=12, tries=3, least_value=0.5)


def cycle_rows(
    run: Run,
    sets: Sequence[CompatibleSet],
    pricing: Pricing = PRICING,
    fixed: Mapping[str, Any] | None = None,
    *,
    declared: bool = False,
) -> AirtimeRows:
    """Build the master (17) of Pióro et al. (2014), or (20) where the MCS is static.

    Args:
        run: The search.
        sets: The first compatible sets.
        pricing: The parameters of the searches for more.
        fixed: Values for declared variables, as `Master` takes them.
        declared: Whether to keep a variable for each stream and link, even if the paths are fixed.
    """
    problem = run.problem
    structure = Structure.of(problem)
    paths = structure.flow_links
    plain = structure.ignores_airtime and structure.airtime_limits_flows
    needed = paths.max(axis=0) if plain and paths is not None else None
    monotone = plain and problem.options.get("mcs", "dynamic") == "dynamic"
    rows = AirtimeRows(run, needed, pricing, monotone=monotone, whole=problem.options.get("slots") is not None)
    rows.sets.counted_by = None
    rows.sets.most = slots_a_cycle(problem)
    program = None
    if paths is not None and not (declared or has_flows(problem.checked())):
        program = structure.replacing(["flows", "capacity"], [path_capacity(paths)])
    generated = None if declared or rows.whole else Paths.of(problem)
    master = rows.over(generated.program if generated else program or problem.frame(), sets, fixed, paths=generated)
    if structure.airtime_limits_flows:
        labels = master.declared_labels(master.program.rows(["capacity", "path_capacity"])).tolist()
        master.places |= dict(zip(labels, labels, strict=True))
    return rows


def settle_levels(rows: AirtimeRows, clock: Clock, rules: Rules) -> None:
    """Raise the outcomes level by level in the master of `rows`, under some `rules`, until the `clock` expires."""
    run = rows.run
    tracker = run.tracker
    first = None
    for found, proven in colgen.leximin(rows.master, tracker, clock, rules):
        first = first or found
        if first.infeasible and tracker.best is None:
            raise colgen.linear_conflict(rows.master, first)
        if found.values is not None:
            rows.accept(rows.master, found.values)
            reached = proven and tracker.best and tracker.ranked(tracker.best)[proven - 1] >= -found.value * (1 - 1e-5)
            if rules.proves and reached:
                run.proven = proven
    run.all_levels = rules.proves
    if rules.proves and first:
        rows.finish(first)


def begin_roughly(rows: AirtimeRows, rules: Rules, regions: Regions) -> None:
    """Get a plan from the local search under some `rules`, and a bound by cliques and `regions` if pricing is slow.

    The master of the `rows` must have no whole numbers.
    """
    run = rows.run
    clock = run.clock.part(SHARES.side_step)
    rough = _relax_and_submit(rows, clock, rules)
    is_cut_short = clock.expired
    if rough.duals is None or _is_easy(rows, rough.duals, regions.level):
        return
    if Structure.of(run.problem).flow_links is None:  # free flows may go around a region
        Within(SHARES.bound, BoundByCliques())(run)
    share = SHARES.side_step if is_cut_short else SHARES.last_stage
    colgen.bound_by_regions(rows.master, run.tracker, run.clock.part(share), rough, regions)
    if is_cut_short:
        _relax_and_submit(rows, run.clock.part(SHARES.last_stage), rules)


def _relax_and_submit(rows: AirtimeRows, clock: Clock, rules: Rules) -> Relaxation:
    found = colgen.relax(rows.master, rows.run.tracker, clock, rules)
    if found.values is not None:
        rows.accept(rows.master, found.values)
    return found


def _is_easy(rows: AirtimeRows, duals: Floats, level: int) -> bool:
    """Whether the search of this `level` settles these `duals` of a master's `rows`, or else no search can at all."""
    if not rows.sets.is_searched:
        return True
    priced = rows.master.price(rows.sets, level - 1, rows.master.prices(duals), rows.run.clock)
    rows.master.add(rows.sets, priced.keys)
    return priced.tight


@dataclass(frozen=True)
class Leximin(Algorithm):
    """Raise the flows level by level on one linear master, holding those that cannot rise.

    Attributes:
        pricing: The parameters of the searches for sets.
        rules: For the column generation at each level.
        rough: For a first plan from the local search alone, or None for no such plan.
        regions: For a bound by region after that plan, where exact pricing is slow.
    """

    pricing: Pricing = PRICING
    rules: Rules = TO_THE_END
    rough: Rules | None = ROUGH
    regions: Regions = REGIONS

    def search(self, run: Run) -> bool:
        if run.problem.checked().fairness is None:
            return False
        rows = cycle_rows(run, known_sets(run), self.pricing)
        if self.rough is not None:
            begin_roughly(rows, self.rough, self.regions)
        settle_levels(rows, run.clock, self.rules)
        return True


@dataclass(frozen=True)
class SolveCycle(Algorithm):
    """Generate sets for the cycle, and get whole numbers from dives and the restricted MIP.

    Attributes:
        pricing: The parameters of the searches for sets. With the MIP alone, there are no dives.
        rules: For the column generation and the dives.
    """

    pricing: Pricing = PRICING
    rules: Rules = Rules(dives=2, nodes=100)

    def search(self, run: Run) -> None:
        rows = cycle_rows(run, known_sets(run), self.pricing)
        program = rows.master.program
        if not (rows.whole or program.matrices.integer.any() or self.pricing.only_by_mip):
            begin_roughly(rows, ROUGH, REGIONS)
        clock = run.clock.part(SHARES.main_stage if program.fairness else 1.0)
        if self.pricing.only_by_mip:
            root = colgen.price_and_branch(rows.master, run.tracker, rows.accept, clock)
        else:
            root = colgen.solve(rows.master, run.tracker, rows.accept, clock, self.rules)
        if rows.whole and program.fairness and root.converged and "keeps" not in program.variables:
            note_rounding_loss(run, program.unit * root.value)
        rows.finish(root)


def note_rounding_loss(run: Run, continuous: float) -> None:
    """Record what the incumbent of a `run` loses to whole slots, given the smallest flow in `continuous` time."""
    if run.tracker.best is not None and continuous > 0:
        run.notes["rounding_loss"] = round(max(0.0, 1 - run.tracker.best.plan.objective / continuous), 6)
