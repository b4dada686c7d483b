"""The masters of a large network, on the driver's first-order method and bounds by region."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from mhwn_dsl import Clock, Job, colgen
from mhwn_dsl.colgen import SHARES, Master, Stage
from mhwn_dsl.network import fixed_trees
from mhwn_dsl.solver import Bools
from mhwn_models.pricing.compatible_set import CompatibleSet
from mhwn_models.problems.multicast.blocks import on_given_trees
from mhwn_models.problems.multicast.cuts import prove_by_cuts
from mhwn_models.problems.multicast.demand_master import DemandMaster
from mhwn_models.problems.multicast.demand_rounding import dive_on_demands
from mhwn_models.problems.multicast.demands import can_share_demands
from mhwn_models.problems.multicast.job import added_rows
from mhwn_models.problems.multicast.route_costs import note_route_costs
from mhwn_models.problems.multicast.route_rows import RouteRows, allowed_routes
from mhwn_models.problems.multicast.router import Router
from mhwn_models.problems.multicast.start import quick_schedule
from mhwn_models.problems.multicast.tree_master import TreeMaster, tree_program
from mhwn_models.problems.multicast.tree_rounding import choose_trees, relaxed_uses, routes_of
from mhwn_models.routing.trees import trees_of
from mhwn_models.schedules.reading import incumbent_entries, incumbent_sets
from mhwn_models.schedules.shortening import drop_slots

MOST_EXACT = 90  # nodes; beyond, the simplex method is too slow to add anything
MOST_EXACT_ROWS = 400  # unless given trees make no more demands than this
MOST_ON_TREES = 64  # up to here it is the faster one on given trees
MOST_ROUTED = 48  # and up to here with free routes to few destinations
FEW_DESTINATIONS = 4
KEPT_SETS = 500

ON_GIVEN_TREES = (
    Stage(rounds=40, share=0.15, step=3, effort=2),
    Stage(rounds=40, share=0.06, step=5, effort=2),
    Stage(rounds=40, share=0.03, step=8, effort=4),
    Stage(rounds=40, share=0.02, step=12, effort=6),
)
ROUTING = (
    Stage(rounds=60, share=0.25, step=3, effort=1),
    Stage(rounds=80, share=0.08, step=6, effort=2),
    Stage(rounds=60, share=0.04, step=8, effort=2),
    Stage(rounds=60, share=0.02, step=14, effort=4),
)


def is_large(job: Job) -> bool:
    few = job.network.destination.sum(axis=1).max() <= FEW_DESTINATIONS
    most = MOST_ON_TREES if on_given_trees(job) else MOST_ROUTED if few else MOST_EXACT
    return len(job.network.nodes) > min(most, MOST_EXACT)


def solve_in_stages(job: Job, sets: Sequence[CompatibleSet]) -> bool:
    """True if the simplex method should go on from here: on a middling problem, or if this found no plan."""
    middling = len(job.network.nodes) <= MOST_EXACT and not (RouteRows(job).own_variables and not on_given_trees(job))
    clock = job.clock.part(SHARES.main_stage) if middling else job.clock
    master: Master
    if on_given_trees(job):
        if not can_share_demands(job, trees := fixed_trees(job.scenario)):
            return True
        drop_slots(job, incumbent_entries(job), trees, clock.part(SHARES.side_step))
        master = _demand_master(job, trees, dict.fromkeys(sets, 0.0) | incumbent_sets(job))
        middling |= len(master.lp.rows) <= MOST_EXACT_ROWS
    elif tree_program(job) is not None and not added_rows(job).rewards("uses"):
        master = TreeMaster(job, approximate=True)
    else:
        return True
    if not (master.approximate or (isinstance(master, DemandMaster) and middling)):
        return True
    if isinstance(master, TreeMaster):
        prove_by_cuts(job, clock.part(SHARES.side_step))
        master.seed(sets)
    solver = job.notes.get("solver", "the solver")
    job.shared["solvers"] = {"relaxation": "first-order method" if master.approximate else solver}
    stages = (ON_GIVEN_TREES if on_given_trees(job) else ROUTING)[: 3 if len(job.network.nodes) <= MOST_EXACT else None]
    proof, found_plans = colgen.solve_in_stages(master, job.tracker, lambda *step: _dive(master, *step), clock, stages)
    note_route_costs(job, master, proof)
    _keep_columns(job, master)
    if goes_on := (middling or not found_plans) and not job.tracker.converged:
        job.shared["solvers"]["integer phase"] = solver
    return goes_on


def _demand_master(job: Job, uses: Bools, lengths: dict[CompatibleSet, float]) -> DemandMaster:
    master = DemandMaster(job, uses)
    master.sets.at_scale()
    master.sets.seed(lengths)
    return master


def _dive(master: Master, stage: Stage, clock: Clock) -> bool:
    """Choose the trees if they are free, then the slots. False if the blocks turn the plan down."""
    if isinstance(master, DemandMaster):
        return dive_on_demands(master, stage, clock)
    assert isinstance(master, TreeMaster)
    job = master.job
    if master.route_rows.own_variables:
        return _on_chosen_sites(master, stage, clock)
    if (found := choose_trees(master, clock.part(SHARES.main_stage), stage=stage)) is None:
        return True
    uses = routes_of(master, found[0])
    quick_schedule(job, uses)
    if not can_share_demands(job, uses):
        return False
    fixed = _demand_master(job, uses, master.chosen(master.sets, found[1]))
    if not fixed.approximate and len(fixed.lp.rows) > MOST_EXACT_ROWS:
        return False
    colgen.relax(fixed, job.tracker, clock, stage.relaxing(3 * stage.step))
    return dive_on_demands(fixed, replace(stage, share=stage.share / 2, step=stage.step * 3 // 2), clock)


def _on_chosen_sites(master: TreeMaster, stage: Stage, clock: Clock) -> bool:
    """Let a MIP settle the blocks' own variables, and route on the few links that those leave."""
    job = master.job
    values = colgen.relax(master, job.tracker, clock, stage.diving).values
    near = None if values is None else relaxed_uses(master, values)
    if values is None or (uses := allowed_routes(job, clock.part(SHARES.heuristic), near)) is None:
        return job.tracker.best is not None
    sets = [entry.members for entry in quick_schedule(job, uses) or ()]
    job.pool["trees"] = trees_of(uses)
    Router(job, sets, master.route_rows.links_within(uses)).reroute(stage.rounds, clock)
    return True


def _keep_columns(job: Job, master: Master) -> None:
    if isinstance(master, DemandMaster):
        keys = [key for key in master.labels[master.sets] if isinstance(key, bytes)]
        job.pool["sets"] = [master.sets.members(key) for key in keys[-KEPT_SETS:]]
    elif isinstance(master, TreeMaster):
        master.keep_columns()
        del job.pool["sets"][:-KEPT_SETS]
