"""The ways to solve `fair`. Each settles the smallest flow, and the convex ones all the others as well."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from mhwn_dsl import Clock, InputError, Job, Plan, colgen
from mhwn_dsl.colgen import SHARES, Master, Regions, Relaxation, Rules
from mhwn_dsl.network import require_reachable
from mhwn_dsl.solver import Draft, Floats, Search
from mhwn_models.pricing.compatible_set import ANY_STREAM, CompatibleSet, children
from mhwn_models.pricing.family import pricing_model_at
from mhwn_models.pricing.first_fit import broadcasts_to
from mhwn_models.pricing.rules import rules_over
from mhwn_models.problems.fair.blocks import fixed_paths, static_mcs
from mhwn_models.problems.fair.job import FairJob
from mhwn_models.problems.fair.master import FairMaster, by_owner
from mhwn_models.problems.fair.static import StaticSearch
from mhwn_models.radio.power import is_fixed
from mhwn_models.schedules.bottleneck import note_bottleneck
from mhwn_models.schedules.links import LinkCompact, refuse_reliability
from mhwn_models.schedules.reading import entries_here, entry_of, known_sets, warn_of_start

TO_THE_END = Rules(early=False, bound_every=0)
ROUGHLY = Rules(proves=False, cheap=True, early=False, stall=10, tail=1e-4)
REGIONS = Regions(level=3, rounds=12, tries=3, least_value=0.5)


def auto(job: Job, *, by_mip: bool = False) -> None:
    master = _master(job, by_mip=by_mip)
    fair = master.job
    rules = colgen.AS_PUBLISHED if by_mip else TO_THE_END
    if _is_convex(master):
        if not by_mip:
            _plan_and_bound_roughly(master)
        _settle_levels(master, job.clock, rules, proves=True)
        return
    clock = job.clock.part(SHARES.main_stage if master.program.fairness else 1.0)
    if job.options.get("slots") or not _only_keeps_mcs(master):
        root = _in_whole_slots(master, clock, by_mip)
    else:
        root = colgen.solve_root(master, job.tracker, clock.part(SHARES.bound), rules)
        StaticSearch(master).solve(clock)
        if master.program.fairness and job.tracker.best:  # with the assignment held, the rest is convex
            best = job.tracker.best
            used = by_owner(fair, fair.quantities(best.plan.slots, best.uses)["link_airtime"]) > 0
            held = FairMaster(fair, master.known(), by_mip=by_mip, fixed={"keeps": used * 1.0})
            _settle_levels(held, job.clock.part(SHARES.main_stage), rules, proves=False)
    _finish(master, root)


def textbook(job: Job) -> None:
    """Section 5.3: one compatible set a round, by the MIP (19)."""
    auto(job, by_mip=True)


def compact(job: Job) -> None:
    """The models of section 4, with a variable for each link in each slot."""
    model = _compact(job)
    job.tracker.prove(model.search(job.clock.part(SHARES.main_stage if job.checked().fairness else 1.0)))


def rounding(job: Job) -> None:
    """Section 5.4: give whole slots to the sets of a plan in continuous time, the input's or else a new one."""
    if not job.options.get("slots"):
        raise InputError("The method rounding needs a number of slots. Add --slots N.")
    if "shares" not in job.pool:
        job.pool["shares"] = job.given if job.given and job.given.flows else _in_continuous_time(job)
    if (shares := job.pool["shares"]) is None:
        return
    master = _master(job, [entry_of(job, slot).members for slot in shares.slots])
    colgen.restricted_mip(master, job.tracker, master.accept, job.clock.part(SHARES.main_stage), Search(nodes=500))
    if master.program.fairness:
        _note_loss(job, shares.objective)


def relaxation(job: Job) -> tuple[Master, Relaxation]:
    master = FairMaster(_begin(job), known_sets(job), declared=True)
    return master, colgen.relax(master, job.tracker, rules=TO_THE_END)


def master_model(job: Job) -> Draft:
    return relaxation(job)[0].draft()


def pricing_model(job: Job) -> Draft:
    return pricing_model_at(*relaxation(job))


def compact_model(job: Job) -> Draft:
    return _compact(job).master.draft()


def _master(job: Job, sets: Sequence[CompatibleSet] = (), *, by_mip: bool = False) -> FairMaster:
    fair = _begin(job)
    return FairMaster(fair, [*sets, *known_sets(job)], by_mip=by_mip)


def _begin(job: Job) -> FairJob:
    """Check the input, and submit the start and a first schedule in which the links take turns."""
    assert isinstance(job, FairJob)
    network = job.network
    if len(several := np.flatnonzero(network.destination.sum(axis=1) > 1)):
        raise InputError(f"Stream {network.streams[several[0]]!r} has several destinations. Use the model multicast.")
    if job.options.get("interference") == "pairwise" and not is_fixed(network):
        raise InputError(
            "Pairwise interference needs a fixed power. Give the radio one power, or use full interference."
        )
    if network.rate.min() < 0.1:
        raise InputError(f"The rate {network.rate.min():g} is too small for exact flows. Count rates in smaller units.")
    refuse_reliability(job)
    require_reachable(job.scenario)
    if job.start is not None:
        _start_from(job, job.start)
    if job.tracker.best is None:
        _take_turns(job)
    return job


def _start_from(job: FairJob, plan: Plan) -> None:
    network = job.network
    theirs = plan.scenario.network
    if not plan.flows:
        raise InputError("The plan to start from must be a plan of the model fair.")
    if (network.nodes, network.streams, network.link) != (theirs.nodes, theirs.streams, theirs.link):
        job.pool["sets"] = [*job.pool.get("sets", ()), *(entry.members for entry in entries_here(job, plan))]
        job.refusal = "its nodes, links or streams differ"
        warn_of_start(job)
        return
    uses = job.quantities(plan.slots, np.zeros((len(network.streams), len(network.tail)), bool))["carried"] > 0
    if job.offer(plan.slots, uses) is None:
        warn_of_start(job)


def _take_turns(job: FairJob) -> None:
    network = job.network
    paths = job.paths if job.paths is not None else fixed_paths(job.scenario, "fastest")
    links = np.flatnonzero(paths.any(axis=0))
    rules = rules_over(job, links)
    served = children(network, links.tolist()) if job.options.get("mcs") == "static-node" else {}
    found = [
        broadcasts_to(rules, frozenset([link]), ANY_STREAM, served.get(network.tail[link])) for link in links.tolist()
    ]
    if len(alone := [each[0] for each in found if each]) < len(links):
        return
    weight = np.array([stream.weight for stream in job.scenario.streams])
    need = (weight @ paths)[links] / network.rate[[each.mcs for each in alone]]
    slots = job.cycle * need / need.sum()
    if job.options.get("slots"):
        slots = np.floor(slots * (1 - len(links) / job.cycle) + 1) * (job.cycle >= len(links))
    uses = [((each,), x, [dict.fromkeys(each.links, x)]) for each, x in zip(alone, slots.tolist(), strict=True) if x]
    job.submit(uses, weight[:, None] * paths / need.sum())


def _is_convex(master: FairMaster) -> bool:
    whole = master.lp.integer[master.static_columns].any() or master.sets.whole
    return not whole and master.program.fairness is not None


def _only_keeps_mcs(master: FairMaster) -> bool:
    """Whether the static MCS is all that keeps the problem from being a linear program."""
    if not (master.job.has(static_mcs) and "keeps" in master.program.variables):
        return False
    return bool(np.isin(np.flatnonzero(master.lp.integer), master.static_labels("keeps")).all())


def _plan_and_bound_roughly(master: FairMaster) -> None:
    """A plan from the local search alone and, where exact pricing is slow, bounds by region."""
    job = master.job
    rough = colgen.relax(master, job.tracker, job.clock.part(SHARES.side_step), ROUGHLY)
    if rough.values is None or rough.duals is None:
        return
    master.accept(master, rough.values)
    if not _is_easy(master, rough.duals):
        colgen.bound_by_regions(master, job.tracker, job.clock.part(SHARES.last_stage), rough, REGIONS)


def _is_easy(master: FairMaster, duals: Floats) -> bool:
    """Whether a moderate search settles these dual values, or else the search cannot at any effort."""
    if not master.sets.is_searched:
        return True
    priced = master.sets.pricers[REGIONS.level - 1](master.prices(duals), master.job.clock)
    master.add(master.sets, priced.keys)
    return priced.tight


def _settle_levels(master: FairMaster, clock: Clock, rules: Rules, *, proves: bool) -> None:
    job = master.job
    first = None
    for found, proven in colgen.leximin(master, job.tracker, clock, replace(rules, proves=proves)):
        first = first or found
        if first.infeasible and job.tracker.best is None:
            raise colgen.linear_conflict(master, first)
        if found.values is not None:
            master.accept(master, found.values)
            if (
                proves
                and proven
                and job.tracker.best
                and job.tracker.ranked(job.tracker.best)[proven - 1] >= -found.value * (1 - 1e-5)
            ):
                job.proven = proven
    job.all_levels = proves
    if proves and first:
        _finish(master, first)


def _in_whole_slots(master: FairMaster, clock: Clock, by_mip: bool) -> Relaxation:
    job = master.job
    if by_mip:
        root = colgen.price_and_branch(master, job.tracker, master.accept, clock)
    else:
        root = colgen.solve(master, job.tracker, master.accept, clock, Rules(dives=2, nodes=100))
    if (
        job.options.get("slots")
        and master.program.fairness
        and root.converged
        and "keeps" not in master.program.variables
    ):
        _note_loss(job, master.program.unit * root.value)
    return root


def _in_continuous_time(job: Job) -> Plan | None:
    side = job.variant(job.formulation, job.clock.part(SHARES.bound), slots=None)
    auto(side)
    if side.tracker.bound > -np.inf:
        job.tracker.prove(side.tracker.bound)
    return side.tracker.best and side.tracker.best.plan


def _note_loss(job: Job, continuous: float) -> None:
    if job.tracker.best is not None and continuous > 0:
        job.notes["rounding_loss"] = round(max(0.0, 1 - job.tracker.best.plan.objective / continuous), 6)


def _finish(master: FairMaster, root: Relaxation) -> None:
    job = master.job
    job.pool["sets"] = master.known()
    if root.prices is not None and root.values is not None:
        note_bottleneck(job, (root.prices["link_airtime"].clip(min=0) * master.airtime(root.values)).sum(axis=1))


def _compact(job: Job) -> _Compact:
    if not job.options.get("slots"):
        raise InputError("The compact model needs a number of slots. Add --slots N.")
    return _Compact(_begin(job), job.options["slots"])


class _Compact(LinkCompact):
    job: FairJob

    def submit(self, point: Floats, sets: Mapping[int, CompatibleSet]) -> None:
        self.job.submit(self.uses(point, sets), self.job.carried_at(self.program, point))
