"""Column generation for the shortest frame of flows that may split."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mhwn_dsl import Algorithm, Problem, Run, colgen
from mhwn_dsl.colgen import SHARES, Improvement, Rules
from mhwn_dsl.solver import Bools, Floats
from mhwn_models.columns.airtime import AirtimeRows
from mhwn_models.columns.blocks import whole_link_airtime
from mhwn_models.columns.rounding_cuts import RoundingCuts
from mhwn_models.columns.sets import Pricing
from mhwn_models.kernels.slots.compatible_set import CompatibleSet, is_compatible_set
from mhwn_models.schedules.reading import incumbent_sets, known_sets
from mhwn_models.structure import Structure


def mesh_rows(
    run: Run,
    sets: Sequence[CompatibleSet],
    pricing: Pricing = Pricing(),
    *,
    rounding: bool = False,
    links: Bools | None = None,
) -> AirtimeRows:
    """Build the master (15)-(19) of Capone et al. (2010).

    Args:
        run: The search.
        sets: The first compatible sets.
        pricing: The parameters of the searches for more.
        rounding: Whether to add cuts, and variables to branch on, for airtime in whole slots.
        links: If given, the only links that may carry data.
    """
    structure = Structure.of(run.problem)
    plain_flows = (
        structure.conserves_flows and structure.airtime_limits_flows and not structure.added.rewards("carried")
    )
    needed = links
    fixed = {}
    if links is not None:
        fixed["carried"] = np.where(links, np.nan, 0.0)
        sets = [tuple(each for each in members if links[list(each.links)].all()) for members in sets]
    elif plain_flows and structure.ignores_airtime:
        needed = usable_links(run.problem)
    rows = AirtimeRows(run, needed, pricing, monotone=structure.ignores_airtime)
    # The cuts rest on whole slots for each link, on the built-in flows, and on circles being of no use.
    rounding &= bool(rows.sets.rules.relaxed.presolved.single.all())
    cuts = [RoundingCuts(run.network)] * (rounding and plain_flows)
    rows.over(run.problem.frame(more=[whole_link_airtime] * rounding), sets, fixed, cuts)
    return rows


def usable_links(problem: Problem) -> Bools:
    """Return, for each link of a `problem`, whether some stream may use it."""
    links = Structure.of(problem).flow_links
    return (problem.network.may_send[:, problem.network.tail] if links is None else links).max(axis=0)


@dataclass(frozen=True)
class SolveMesh(Algorithm):
    """Generate sets for the links' airtime, with cuts for whole slots, and then dive near the incumbent and branch.

    Attributes:
        rough: For the first relaxation.
        fine: For the bound, where there are cuts.
        few_links: On a network of more links, the first searches keep to the links that are in use.
        other_links: The further links that such a search may try, as a share of those.
        on_few_links: When to give those searches up.
    """

    rough: Rules = Rules(stall=4, tail=2e-3, bound_every=1000)
    fine: Rules = Rules(bound_every=0, within=0.005, averaging=20)
    few_links: int = 100
    other_links: float = 0.2
    on_few_links: Improvement = Improvement(patience=6)

    def search(self, run: Run) -> None:
        tracker = run.tracker
        clock = run.clock
        rounding = bool((run.network.rate != 1).any() or (run.network.volume % 1).any())
        rows = mesh_rows(run, known_sets(run), rounding=rounding)
        large = len(run.network.tail) > self.few_links
        rough = colgen.relax(rows.master, tracker, clock.part(SHARES.side_step), self.rough)
        if large and rough.values is not None and tracker.best:
            self._on_few_links(rows, rough.values, rounding, rounds=0)
        rules = self.fine if rounding else Rules()
        root = colgen.solve_root(rows.master, tracker, clock.part(SHARES.relaxation), rules)
        if large and (relaxed := root.values) is not None and tracker.best:
            rounds = self.on_few_links.rounds
            colgen.iterate(
                lambda _: self._on_few_links(rows, relaxed, rounding, rounds), tracker, clock, self.on_few_links
            )
        colgen.improve(rows.master, tracker, rows.accept, clock, root)
        rows.finish(root)

    def _on_few_links(self, whole: AirtimeRows, relaxed: Floats, rounding: bool, rounds: int) -> None:
        """Search where it is quick: on the links of the relaxation and of the best plan, and on a few others."""
        run = whole.run
        master = whole.master
        links = master.point(relaxed)[master.program.columns("carried")].sum(axis=0) > 1e-6
        others = (run.random.random(len(links)) < self.other_links * links.mean()) & usable_links(run.problem)
        counts = incumbent_sets(run)
        sets = [*filter(is_compatible_set, master.chosen(whole.sets, relaxed)), *counts]
        few = mesh_rows(run, sets, rounding=rounding, links=links | run.tracker.best.uses.any(axis=0) | others)
        colgen.relax(few.master, run.tracker, run.clock, replace(self.rough, proves=False, cheap=True))
        colgen.search_neighbourhood(few.master, run.tracker, few.accept, run.clock, counts, rounds)
