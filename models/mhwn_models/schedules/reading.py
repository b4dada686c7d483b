"""Plans read back into compatible sets, to start a search from."""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np

from mhwn_dsl import InputError, Plan, Problem, Run
from mhwn_dsl.network import Network, Slot, Transmission
from mhwn_dsl.solver import Bools, Floats
from mhwn_models.kernels.slots.compatible_set import NO_STREAM, Broadcast, CompatibleSet, links_in
from mhwn_models.schedules.entries import Entry, StreamLoad
from mhwn_models.schedules.pool import recalled_sets
from mhwn_models.structure.slot_rules import admitted, rules_over


def entry_of(problem: Problem, slot: Slot, mcs: dict[str, int] | None = None) -> Entry:
    """Return a plan's `slot` in the numbering of a `problem`, without the listeners that have no link there.

    `mcs` gives the number of each MCS by its name, if the plan was made for another radio.
    """
    network = problem.network
    streams = {name: number for number, name in enumerate(network.streams)}
    by_stream = bool(problem.foreign_slot_blocks) and rules_over(problem).by_stream

    def read(each: Transmission) -> tuple[Broadcast, list[StreamLoad]]:
        node = network.index[each.node]
        loads = []
        for load in each.loads:
            pairs = [(node, network.index[receiver]) for receiver in load.receivers]
            links = frozenset(network.link[pair] for pair in pairs if pair in network.link)
            loads.append((streams[load.stream], load.amount, links))
        links = frozenset().union(*(links for *_, links in loads))
        sender = Broadcast(node, mcs[each.mcs] if mcs else network.mcs.index(each.mcs), each.power_mw, links)
        if by_stream:
            sender = sender._replace(stream=next((stream for stream, amount, _ in loads if amount), NO_STREAM))
        return sender, loads

    read_all = sorted(map(read, slot.transmissions), key=lambda pair: pair[0].node)
    return Entry(slot.length, tuple(each for each, _ in read_all), [loads for _, loads in read_all])


def incumbent_entries(run: Run) -> list[Entry]:
    """Return the entries of the incumbent of a `run`, if it has one."""
    return [entry_of(run.problem, slot) for slot in run.tracker.best.plan.slots] if run.tracker.best else []


def incumbent_sets(run: Run) -> dict[CompatibleSet, float]:
    """Return the compatible sets of the incumbent of a `run`, with the number of slots of each."""
    lengths: dict[CompatibleSet, float] = {}
    for length, members, _ in incumbent_entries(run):
        lengths[members] = lengths.get(members, 0) + length
    return lengths


def known_sets(run: Run) -> list[CompatibleSet]:
    """Return the sets of a `run`'s incumbent, of its pool and of its checkpoint that the slot blocks allow."""
    return admitted(run.problem, [*incumbent_sets(run), *run.pool.get("sets", ()), *recalled_sets(run)])


def remember(run: Run, entries: list[Entry]) -> None:
    """Put the sets of some `entries` into the pool of a `run`."""
    run.pool["sets"] = list(dict.fromkeys([*(entry.members for entry in entries), *run.pool.get("sets", ())]))


def entries_here(run: Run, plan: Plan) -> list[Entry]:
    """Return what still holds of a `plan` that was made for another version of the site.

    Nodes and streams that are gone are left out. Each MCS becomes the fastest one here that needs no more SINR.
    """
    network = run.network
    theirs = plan.scenario.network
    gone = {*theirs.nodes} - {*network.nodes}, {*theirs.streams} - {*network.streams}
    for kind, names, known in zip(("node", "stream"), gone, (theirs.nodes, theirs.streams), strict=True):
        if len(names) == len(known):
            raise InputError(
                f"The plan to start from is for another network: this scenario has no {kind} {known[0]!r}. "
                "Start from a plan that shares nodes and streams with it."
            )
        if names:
            run.log(f"The plan to start from is used without the {kind}s that are gone, such as {min(names)!r}.")
    mcs = {
        name: int(np.argmax(np.where(network.threshold <= needs * (1 + 1e-9), network.rate, -network.threshold)))
        for name, needs in zip(theirs.mcs, theirs.threshold, strict=True)
    }
    try:
        read = [entry_of(run.problem, _without(slot, *gone), mcs) for slot in plan.slots]
    except KeyError as error:
        raise InputError(
            f"The plan to start from uses {error}, which its scenario lacks. Run mhwn verify on it."
        ) from None
    rules = rules_over(run.problem, links_in(entry.members for entry in read))
    return [entry._replace(members=fit) for entry in read if (fit := rules.at_some_powers(entry.members)) is not None]


def _without(slot: Slot, nodes: set[str], streams: set[str]) -> Slot:
    """The slot, less the transmissions and listeners that concern these nodes or streams."""
    if not (nodes or streams):
        return slot
    kept = []
    for sent in slot.transmissions:
        loads = [replace(load, receivers=tuple(sorted({*load.receivers} - nodes))) for load in sent.loads]
        loads = [load for load in loads if load.receivers and load.stream not in streams]
        if loads and sent.node not in nodes:
            kept.append(replace(sent, loads=tuple(loads)))
    return replace(slot, transmissions=tuple(kept))


def carried_by(network: Network, entries: list[Entry]) -> Floats:
    """(stream, link): the data that some `entries` carry on the links of a `network`."""
    carried = np.zeros((len(network.streams), len(network.tail)))
    for stream, amount, links in (load for entry in entries for loads in entry.loads for load in loads):
        carried[stream, list(links)] += amount
    return carried


def links_in_use(problem: Problem, slots: tuple[Slot, ...]) -> Bools:
    """(stream, link): where these `slots` carry anything, on the network of a `problem`."""
    return carried_by(problem.network, [entry_of(problem, slot) for slot in slots]) > 0


def warn_of_start(run: Run) -> None:
    """Warn that the plan to start from was turned down, for the last reason that the `run` has recorded."""
    run.log(
        f"The plan to start from does not hold here ({run.refusal}). Only its valid slots are used.", logging.WARNING
    )
