"""What is known before the search begins: a first-fit schedule, and the user's plan to start from."""

from __future__ import annotations

from mhwn_dsl import Job, Plan
from mhwn_dsl.colgen import SHARES
from mhwn_dsl.network import fixed_trees, require_reachable
from mhwn_dsl.solver import Bools
from mhwn_models.pricing.compatible_set import CompatibleSet
from mhwn_models.pricing.rules import admitted
from mhwn_models.problems.multicast.attainable import require_attainable
from mhwn_models.problems.multicast.blocks import routing_of
from mhwn_models.problems.multicast.candidates import allowed_trees
from mhwn_models.problems.multicast.reliability import plans_retries
from mhwn_models.problems.multicast.retries import likeliest_trees, quick_retries, submit_with_retries
from mhwn_models.problems.multicast.route_rows import RouteRows, allowed_routes
from mhwn_models.problems.multicast.submitting import submit
from mhwn_models.routing.trees import mask, tree_links
from mhwn_models.schedules.entries import Entry
from mhwn_models.schedules.first_schedule import fit_loads, loads_on, trees_over_usable_links
from mhwn_models.schedules.reading import carried_by, entries_here, known_sets, warn_of_start


def begin(job: Job, *, together: bool = True) -> list[CompatibleSet]:
    """Submit the first schedules, and return the compatible sets that are known so far."""
    require_reachable(job.scenario)
    require_attainable(job)
    trees = fixed_trees(job.scenario)
    routing = routing_of(job)
    if plans_retries(job) and routing != "fixed":
        trees = likeliest_trees(job)
    for stream, listed in enumerate(allowed_trees(job) if routing == "trees" else ()):
        if listed and not plans_retries(job):
            trees[stream] = mask(job.network, tree_links(job.network, stream, listed[0]))
    fitted = quick_schedule(job, trees, together=together)
    if fitted is None and routing != "fixed" and (others := trees_over_usable_links(job)) is not None:
        fitted = quick_schedule(job, others, together=together)
    if job.tracker.best is None and routing in ("optimize", "trees") and RouteRows(job).names:
        others = allowed_routes(job, job.clock.part(SHARES.side_step))
        fitted = fitted if others is None else quick_schedule(job, others, together=together)
    entries = [*(_given(job, job.start, trees) if job.start else ()), *(fitted or ())]
    return admitted(job, [*(entry.members for entry in entries), *known_sets(job)])


def quick_schedule(job: Job, uses: Bools, *, together: bool = True) -> list[Entry] | None:
    """Submit a first-fit schedule of these routes. None if the slot blocks rule one of their links out."""
    if plans_retries(job):
        return quick_retries(job, uses)
    if (entries := fit_loads(job, loads_on(job.network, uses), together=together)) is not None:
        submit(job, entries, uses)
    return entries


def _given(job: Job, plan: Plan, trees: Bools) -> list[Entry]:
    entries = entries_here(job, plan)
    carried = carried_by(job.network, entries)
    uses = trees if routing_of(job) == "fixed" else carried >= job.network.volume[:, None] - 1e-6
    if plans_retries(job):
        holds = _as_it_is(job, plan) or submit_with_retries(job, entries, uses)
    else:
        holds = submit(job, entries, uses) or _as_it_is(job, plan)
    if not holds:
        warn_of_start(job)
    return entries


def _as_it_is(job: Job, plan: Plan) -> bool:
    """Trimming would undo the parts of a split stream, or what other rules allow."""
    if plan.scenario.radio != job.scenario.radio or plan.routes is None:
        return False
    try:
        return job.offer(plan.slots, job.uses_of(plan.routes)) is not None
    except KeyError:  # it has a link that is none here
        return False
