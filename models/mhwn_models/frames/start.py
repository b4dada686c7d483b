"""What is known before the search begins: a first-fit schedule, and the user's plan to start from."""

from __future__ import annotations

import logging

import numpy as np

from mhwn_dsl import InputError, Job, Plan
from mhwn_dsl.network import Network, Slot, Transmission, fixed_trees, require_reachable
from mhwn_dsl.solver import Bools
from mhwn_models.frames.first_fit import first_fit
from mhwn_models.frames.schedule import Entry, hand_in
from mhwn_models.frames.trees import candidate_trees, mask
from mhwn_models.slots.pattern import Broadcast, Pattern, as_slot, with_least_powers


def begin(job: Job, *, together: bool = True) -> list[Pattern]:
    """Hand in the first schedules, and return the patterns among them that the blocks allow."""
    require_reachable(job.scenario)
    trees = fixed_trees(job.scenario)
    for stream, listed in enumerate(candidate_trees(job.scenario) if job.options.get("routing") == "trees" else ()):
        trees[stream] = mask(job.network, listed[0]) if listed else trees[stream]
    entries = [*_given(job, job.start, trees)] if job.start else []
    entries += [entry_of(job.network, slot) for slot in job.tracker.best.plan.slots] if job.tracker.best else []
    entries += quick_schedule(job, trees, together=together)
    return allowed(job, [*(entry.pattern for entry in entries), *job.pool.get("patterns", ())])


def quick_schedule(job: Job, uses: Bools, *, together: bool = True) -> list[Entry]:
    whole, static = job.scenario.traffic == "packets", job.options.get("mcs") == "static"
    entries = first_fit(job.network, uses, whole=whole, static=static, together=together)
    if not hand_in(job, entries, uses) and together and job.foreign_slot_blocks:
        entries = first_fit(job.network, uses, whole=whole, static=static, together=False)
        hand_in(job, entries, uses)
    return entries


def allowed(job: Job, patterns: list[Pattern]) -> list[Pattern]:
    distinct = dict.fromkeys(patterns)
    return [each for each in distinct if not job.foreign_slot_blocks or job.allows(as_slot(job.network, each))]


def entry_of(network: Network, slot: Slot, mcs: dict[str, int] | None = None) -> Entry:
    """A plan's slot in the network's numbering. Listeners that have no link are left out."""
    streams = {name: number for number, name in enumerate(network.streams)}

    def read(each: Transmission) -> tuple[Broadcast, list]:
        node, cargo = network.index[each.node], []
        for load in each.loads:
            pairs = [(node, network.index[receiver]) for receiver in load.receivers]
            cargo.append(
                (streams[load.stream], load.amount, frozenset(network.link[p] for p in pairs if p in network.link))
            )
        links = frozenset().union(*(links for *_, links in cargo))
        return Broadcast(node, mcs[each.mcs] if mcs else network.mcs.index(each.mcs), each.power_mw, links), cargo

    read_all = sorted(map(read, slot.transmissions), key=lambda pair: pair[0].node)
    return Entry(int(slot.length), tuple(each for each, _ in read_all), [cargo for _, cargo in read_all])


def _given(job: Job, plan: Plan, trees: Bools) -> list[Entry]:
    """The plan's slots on this radio. Each MCS becomes the fastest one here that needs no more."""
    network, theirs = job.network, plan.scenario.network
    for kind, known, used in (("node", network.nodes, theirs.nodes), ("stream", network.streams, theirs.streams)):
        if strangers := [name for name in used if name not in known]:
            raise InputError(
                f"The plan to start from is for another network: this scenario has no {kind} {strangers[0]!r}. "
                "Start from a plan with the same nodes and streams."
            )
    mcs = {
        name: int(np.argmax(np.where(network.threshold <= needs * (1 + 1e-9), network.rate, -network.threshold)))
        for name, needs in zip(theirs.mcs, theirs.threshold, strict=True)
    }
    try:
        read = [entry_of(network, slot, mcs) for slot in plan.slots]
    except KeyError as error:
        raise InputError(
            f"The plan to start from uses {error}, which its scenario lacks. Run mhwn verify on it."
        ) from None
    entries = [entry._replace(pattern=fit) for entry in read if (fit := _fitted(job, entry.pattern)) is not None]
    carried = np.zeros(trees.shape)
    for stream, amount, links in (cargo for entry in entries for cargoes in entry.cargo for cargo in cargoes):
        carried[stream, list(links)] += amount
    uses = trees if job.options.get("routing") == "fixed" else carried >= network.volume[:, None] - 1e-6
    if not (hand_in(job, entries, uses) or _split_as_it_is(job, plan, carried > 0)):
        reason = job.refusal if len(entries) == len(read) else "some of its slots fail on this radio"
        job.log(
            f"The plan to start from does not hold here ({reason}). Only its valid slots are used.", logging.WARNING
        )
    return entries


def _split_as_it_is(job: Job, plan: Plan, uses: Bools) -> bool:
    loads = (load for slot in plan.slots for each in slot.transmissions for load in each.loads)
    in_parts = job.options.get("routing") == "split" and all(load.part is not None for load in loads)
    return in_parts and plan.scenario.radio == job.scenario.radio and job.offer(plan.slots, uses) is not None


def _fitted(job: Job, pattern: Pattern) -> Pattern | None:
    if not all(each.links for each in pattern) or len({each.node for each in pattern}) < len(pattern):
        return None
    fits = (with_least_powers(job.network, pattern, raising=raising) for raising in (False, True))
    return next((fit for fit in fits if fit is not None and job.allows(as_slot(job.network, fit))), None)
