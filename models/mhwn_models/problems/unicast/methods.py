"""The ways to solve `unicast`."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from mhwn_dsl import InputError, Job, Program, colgen
from mhwn_dsl.colgen import SHARES, Improvement, Master, Relaxation, Rules
from mhwn_dsl.network import fixed_trees, require_reachable
from mhwn_dsl.solver import Bools, Draft, Floats, Ints, Search
from mhwn_models.pricing.compatible_set import CompatibleSet, is_compatible_set
from mhwn_models.pricing.family import pricing_model_at
from mhwn_models.pricing.rules import SlotRules, rules_over
from mhwn_models.problems.unicast.as_trees import solve_as_multicast
from mhwn_models.problems.unicast.baselines import by_greedy_add, by_matching_remove
from mhwn_models.problems.unicast.blocks import FRAME_BLOCKS, capacity, flows
from mhwn_models.problems.unicast.rounding import RoundingCuts, whole_link_airtime
from mhwn_models.routing.paths import require_unicast, without_circles
from mhwn_models.routing.trees import within_trees
from mhwn_models.schedules.bottleneck import note_bottleneck
from mhwn_models.schedules.compact import longest_needed, solve_compactly
from mhwn_models.schedules.entries import offer_leanest
from mhwn_models.schedules.first_schedule import fit_loads, loads_on
from mhwn_models.schedules.link_sets import LinkSets, dealt
from mhwn_models.schedules.links import LinkCompact, Use, is_plain, refuse_reliability
from mhwn_models.schedules.reading import carried_by, entries_here, incumbent_sets, known_sets, warn_of_start

ROUGH = Rules(stall=4, tail=2e-3, bound_every=1000)
FINE = Rules(bound_every=0, within=0.005, averaging=20)
ON_FEW_LINKS = Improvement(patience=6)
FEW_LINKS = 100
MOST_FLOWS = 1_000_000  # pairs of stream and link, beyond which the declared master is too large to be of use
OTHER_LINKS = 0.2  # that a search on few links may try, as a share of those in use


class _Mesh:
    """The master (15)-(19). With `rounding`, it has cuts and variables to branch on. It may be kept to `links`."""

    def __init__(
        self,
        job: Job,
        sets: Sequence[CompatibleSet],
        *,
        rounding: bool = False,
        by_mip: bool = False,
        links: Bools | None = None,
    ) -> None:
        self.job = job
        self.rounding = rounding
        plain = is_plain(job, FRAME_BLOCKS)
        built_in = job.has(flows) and job.has(capacity) and not job.added(FRAME_BLOCKS).rewards("carried")
        needed = _usable(job) if plain and built_in else None
        self.family = LinkSets(job, needed if links is None else links, plain=plain)
        self.family.only_by_mip = by_mip
        # The cuts rest on the built-in flows, on circles being of no use, and on whole slots for each link.
        single = self.family.rules.relaxed.presolved.single.all()
        separators = [RoundingCuts(job.network)] * bool(rounding and built_in and single)
        fixed = {"whole_airtime": np.where(self.family.usable, np.nan, 0.0)}
        if links is not None:
            fixed["carried"] = np.where(links, np.nan, 0.0)
            sets = [tuple(each for each in members if links[list(each.links)].all()) for members in sets]
        program = job.frame(more=[whole_link_airtime] * bool(rounding and single))
        fixed = self.family.fixing(fixed)
        self.master = Master(
            program, job.engine, [self.family], self.family.supplied, separators=separators, fixed=fixed
        )
        self.family.seed(self.master, sets)

    def accept(self, master: Master, values: Floats) -> None:
        if (objective := master.objective(values)) < self.job.tracker.objective:
            _submit(self.job, master.program, master.point(values), self.family.uses(master, values), objective)

    def note_bottleneck(self, root: Relaxation) -> None:
        if root.prices is not None and (best := self.job.tracker.best):
            airtime = self.job.quantities(best.plan.slots, best.uses)["link_airtime"]
            note_bottleneck(self.job, (root.prices["link_airtime"].clip(min=0) * airtime).sum(axis=1))


def auto(job: Job) -> None:
    """A rough relaxation and a first dive, then the bound, then improvement."""
    tracker = job.tracker
    clock = job.clock
    network = job.network
    sets = _begin(job)
    solve_as_multicast(job)
    if tracker.best and (tracker.converged or len(network.streams) * len(network.tail) > MOST_FLOWS):
        return
    mesh = _Mesh(job, sets, rounding=bool((network.rate != 1).any() or (network.volume % 1).any()))
    large = len(network.tail) > FEW_LINKS
    rough = colgen.relax(mesh.master, tracker, clock.part(SHARES.side_step), ROUGH)
    if large and rough.values is not None and tracker.best:
        _on_few_links(mesh, rough.values, rounds=0)
    root = colgen.solve_root(mesh.master, tracker, clock.part(SHARES.relaxation), FINE if mesh.rounding else Rules())
    if large and (relaxed := root.values) is not None and tracker.best:
        colgen.iterate(lambda _: _on_few_links(mesh, relaxed, ON_FEW_LINKS.rounds), tracker, clock, ON_FEW_LINKS)
    colgen.improve(mesh.master, tracker, mesh.accept, clock, root)
    job.pool["sets"] = list(filter(is_compatible_set, mesh.master.labels[mesh.family]))
    mesh.note_bottleneck(root)


def _on_few_links(whole: _Mesh, relaxed: Floats, rounds: int) -> None:
    """Search where it is quick: on the links of the relaxation and the best plan, and a few others."""
    job = whole.job
    master = whole.master
    links = master.point(relaxed)[master.program.columns("carried")].sum(axis=0) > 1e-6
    others = (job.random.random(len(links)) < OTHER_LINKS * links.mean()) & _usable(job)
    counts = incumbent_sets(job)
    sets = [*filter(is_compatible_set, master.chosen(whole.family, relaxed)), *counts]
    few = _Mesh(job, sets, rounding=whole.rounding, links=links | job.tracker.best.uses.any(axis=0) | others)
    colgen.relax(few.master, job.tracker, job.clock, replace(ROUGH, proves=False, cheap=True))
    colgen.search_neighbourhood(few.master, job.tracker, few.accept, job.clock, counts, rounds)


def textbook(job: Job) -> None:
    """Sections 3.2 and 3.3: one configuration a round by MIP, then the restricted MIP."""
    _begin(job, together=False)
    mesh = _Mesh(job, [], by_mip=True)
    mesh.note_bottleneck(colgen.price_and_branch(mesh.master, job.tracker, mesh.accept, job.clock))


def compact(job: Job) -> None:
    """Section 3.1."""
    _begin(job)
    solve_compactly(job, _Compact, auto)


def greedy_add(job: Job) -> None:
    _from_generator(job, by_greedy_add)


def matching_remove(job: Job) -> None:
    _from_generator(job, by_matching_remove)


def relaxation(job: Job) -> tuple[Master, Relaxation]:
    master = _Mesh(job, _begin(job)).master
    return master, colgen.relax(master, job.tracker, rules=Rules(early=False))


def textbook_relaxation(job: Job) -> tuple[Master, Relaxation]:
    _begin(job, together=False)
    master = _Mesh(job, [], by_mip=True).master
    return master, colgen.relax(master, job.tracker, rules=colgen.AS_PUBLISHED)


def master_model(job: Job) -> Draft:
    return relaxation(job)[0].draft()


def pricing_model(job: Job) -> Draft:
    return pricing_model_at(*relaxation(job))


def compact_model(job: Job) -> Draft:
    _begin(job)
    return _Compact(job, longest_needed(job)).master.draft()


class _Compact(LinkCompact):
    def submit(self, point: Floats, sets: Mapping[int, CompatibleSet]) -> None:
        _submit(self.job, self.program, point, self.uses(point, sets))


def _from_generator(job: Job, generate: Callable[[SlotRules, Ints, np.random.Generator], CompatibleSet]) -> None:
    """The integer master over generated configurations and single links. It proves no bound."""
    _begin(job, together=False)
    links = np.flatnonzero(_usable(job))
    rules = rules_over(job, links)
    clock = job.clock.part(SHARES.heuristic)
    sets = list[CompatibleSet]()
    while len(sets) < job.options["configurations"] and not clock.expired:
        sets.append(generate(rules, links, job.random))
    mesh = _Mesh(job, sets)
    colgen.restricted_mip(mesh.master, job.tracker, mesh.accept, job.clock, Search(nodes=2000))


def _usable(job: Job) -> Bools:
    network = job.network
    fixed = job.options.get("routing") == "fixed"
    return (within_trees(job.scenario) if fixed else network.may_send[:, network.tail]).max(axis=0)


def _begin(job: Job, *, together: bool = True) -> list[CompatibleSet]:
    """Check the input, submit the first schedules, and return their compatible sets."""
    network = job.network
    require_unicast(network)
    refuse_reliability(job)
    if job.scenario.traffic == "packets" and (network.rate % 1).any():
        raise InputError(
            "The model unicast needs a whole number of packets a slot. Round the rates, or use fluid traffic."
        )
    require_reachable(job.scenario)
    paths = fixed_trees(job.scenario)
    fitted = fit_loads(job, loads_on(network, paths), together=together) or []
    offer_leanest(job, [(fitted, paths)])
    given = entries_here(job, job.start) if job.start else []
    if job.start and not offer_leanest(job, [(given, carried_by(network, given) > 0)]):
        warn_of_start(job)
    return [*(entry.members for entry in (*given, *fitted)), *known_sets(job)]


def _submit(job: Job, program: Program, point: Floats, uses: Sequence[Use], objective: float = math.inf) -> None:
    network = job.network
    carried = point[program.columns("carried")]
    carried = np.round(carried) if job.scenario.traffic == "packets" else carried
    loadings = ((dealt(network, uses, each), each > 1e-9) for each in (without_circles(network, carried), carried))
    offer_leanest(job, loadings, objective)
