"""Compatible sets over the links of the routes: those of a frame, or on small networks all of them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations, product
from typing import Any

import numpy as np

from mhwn_dsl import Problem
from mhwn_dsl.solver import Ints
from mhwn_models.algorithms.delay.hops import Hops, Mode, Schedule
from mhwn_models.kernels.slots.compatible_set import ANY_STREAM, NO_STREAM, Broadcast, CompatibleSet, Links, children
from mhwn_models.kernels.slots.dual_values import by_link_set
from mhwn_models.pricing.search import SetSearch
from mhwn_models.schedules.unrolling import packets_a_slot
from mhwn_models.structure.modes import modes_at
from mhwn_models.structure.receptions import ReceptionTable
from mhwn_models.structure.slot_rules import SlotRules, rules_over

MOST_SETS = 40_000
MOST_CHECKED = 3_000  # sets that are held against the rows one by one


@dataclass(frozen=True)
class AllowedSets:
    """Some compatible sets, whose subsets a schedule may use.

    Attributes:
        hops: The frame.
        receptions: The knapsacks, at every power that the frame has.
        sets: The sets.
        in_frame: The set of each slot of the frame, where they are the frame's own.
        complete: Whether every allowed slot on the routes is part of one of them.
    """

    hops: Hops
    receptions: ReceptionTable
    sets: list[CompatibleSet]
    in_frame: Ints
    complete: bool = False

    @property
    def room(self) -> np.ndarray:
        """(compatible set, arc): the packets that the arc can carry in a slot."""
        arcs = self.hops.arcs
        streams = np.where(arcs.retry > 0, NO_STREAM, arcs.stream)
        packets = packets_a_slot(self.receptions.network)
        served = defaultdict(list)
        for arc, (link, stream) in enumerate(zip(arcs.link.tolist(), streams.tolist(), strict=True)):
            served[link, ANY_STREAM].append(arc)
            served[link, stream].append(arc)
        room = np.zeros((len(self.sets), len(arcs)), np.int32)
        for row, members in zip(room, self.sets, strict=True):
            for each in members:
                row[[arc for link in each.links for arc in served[link, each.stream]]] = packets[each.mcs]
        return room

    @property
    def retries_broadcasts(self) -> bool:
        """Whether a node that has retry cells may send a packet to several listeners at once."""
        arcs = self.hops.arcs
        senders = arcs["tail"][np.bincount(arcs.branch)[arcs.branch] > 1]
        return bool(np.isin(senders[~self.receptions.presolved.single[senders]], arcs["tail"][arcs.retry > 0]).any())

    def schedule(self, holds: Ints, slot: Ints) -> Schedule:
        """Return the schedule in which each slot `holds` one of the sets, and each hop has a `slot`."""
        used = set(holds.tolist())
        modes = {(c, each.node): Mode(each.node, each.power, each.mcs) for c in used for each in self.sets[c]}
        senders = zip(holds[slot].tolist(), self.hops.table["tail"].tolist(), strict=True)
        return Schedule(len(holds), slot, [modes[sender] for sender in senders])


def broadcast_on(table: ReceptionTable, arc: Any, mode: Mode) -> Broadcast:
    """Return the broadcast in a `mode` to the one listener of an `arc` or a hop, labelled as the `table` needs."""
    sender = Broadcast(mode.node, mode.mcs, mode.power, frozenset([int(arc["link"])]))
    return table.labelled(sender, [] if arc["retry"] else [int(arc["stream"])])


def of_frame(problem: Problem, hops: Hops) -> AllowedSets:
    """Return the set of each slot of `hops`, with each further link of the routes that the `problem` then allows."""
    rules = rules_over(problem, hops.arcs.link)
    table = receptions_of(rules, hops)
    on_air: list[dict[int, Broadcast]] = [{} for _ in range(hops.given.length)]
    for hop, slot, mode in zip(np.asarray(hops.table), hops.given.slot, hops.given.mode, strict=True):
        sender = broadcast_on(table, hop, mode)
        known = on_air[slot].get(mode.node, sender)
        on_air[slot][mode.node] = known._replace(links=known.links | sender.links)
    slots = [tuple(sorted(senders.values())) for senders in on_air]
    links = children(problem.network, set(hops.arcs.link.tolist()))
    widened = {members: _widened(rules, table, members, links) for members in dict.fromkeys(slots)}
    numbers = {members: number for number, members in enumerate(dict.fromkeys(widened.values()))}
    return AllowedSets(hops, table, list(numbers), np.array([numbers[widened[each]] for each in slots], np.int64))


def every(problem: Problem, frame: AllowedSets) -> AllowedSets | None:
    """Return all maximal compatible sets of a `problem` on the routes of a `frame`, or None if they are too many."""
    hops = frame.hops
    rules = rules_over(problem, hops.arcs.link)
    found = _at_least_powers(problem, rules, hops) if rules.continuous else _listed(problem, rules, hops)
    if found is None:
        return None
    complete = not rules.continuous or (bool(rules.forms) and rules.relaxed.presolved.exact)
    own = [] if complete else list(filter(rules.admits, frame.sets))
    sets = [*own, *found, ()]
    room = replace(frame, sets=sets).room
    maximal: list[int] = []
    for number in np.argsort(-room.sum(axis=1), kind="stable").tolist():
        if not (room[maximal] >= room[number]).all(axis=1).any():
            maximal.append(number)
    return replace(frame, sets=[sets[number] for number in maximal], complete=complete)


def receptions_of(rules: SlotRules, hops: Hops) -> ReceptionTable:
    """Return the knapsacks of some slot `rules`. Of a range of power, they have the levels that the `hops` use."""
    if not rules.continuous:
        return rules.discrete
    powers: list[set[tuple[float, float]]] = [set() for _ in rules.network.nodes]
    for mode in hops.given.mode:
        powers[mode.node].add((mode.power, mode.power))
    return rules.at(modes_at(rules.network, [sorted(own) for own in powers], rules.by_stream))


def _widened(rules: SlotRules, table: ReceptionTable, members: CompatibleSet, links: dict[int, Links]) -> CompatibleSet:
    for place in range(len(members)):
        for link in sorted(links[members[place].node] - members[place].links):
            sender = members[place]._replace(links=members[place].links | {link})
            wider = (*members[:place], sender, *members[place + 1 :])
            if table.fits(wider) and (table.presolved.exact or rules.meets_rows(wider)):
                members = wider
    return members


def _listed(problem: Problem, rules: SlotRules, hops: Hops) -> list[CompatibleSet] | None:
    """The sets that fit. Where the knapsacks relax some rows, those have the last word unless the sets are many."""
    network = problem.network
    each_sender: Any = {"mcs_airtime": np.ones((len(network.nodes), len(network.mcs)))}
    search = SetSearch(rules, np.asarray(hops.uses.any(axis=0)), np.random.default_rng(problem.engine.seed))
    found = search.listing(by_link_set(network, each_sender, []), 1.0, MOST_SETS, problem.clock)
    if found is None or rules.relaxed.presolved.exact:
        return found
    if sum(2 ** sum(len(each.links) for each in members if len(each.links) > 1) for members in found) > MOST_CHECKED:
        return found
    narrower = (each for members in found for each in product(*(_with_some_listeners(sender) for sender in members)))
    return list(filter(rules.meets_rows, dict.fromkeys(narrower)))


def _at_least_powers(problem: Problem, rules: SlotRules, hops: Hops) -> list[CompatibleSet] | None:
    """Under a range of power the listeners decide the powers, so sets are grown sender by sender."""
    links = children(problem.network, set(hops.arcs.link.tolist()))
    most = MOST_SETS if rules.forms and rules.relaxed.presolved.exact else MOST_CHECKED
    if sum(2 ** len(each) for each in links.values()) > most:
        return None
    schemes = np.flatnonzero(packets_a_slot(problem.network)).tolist()
    senders = {
        (node, ANY_STREAM if not rules.by_stream else NO_STREAM if retry else stream)
        for stream, node, retry in hops.arcs[["stream", "tail", "retry"]].tolist()
    }
    found: list[CompatibleSet] = [()]
    trials = 0
    for (node, stream), mcs in product(sorted(senders), schemes):
        for sender in _with_some_listeners(Broadcast(node, mcs, 0.0, links[node], stream)):
            bases = [members for members in found if not members or members[-1].node != node]
            if (trials := trials + len(bases)) > most or problem.clock.expired:
                return None
            found += filter(None, (rules.quietest((*base, sender)) for base in bases))
    return found


def _with_some_listeners(sender: Broadcast) -> Iterator[Broadcast]:
    for size in range(1, len(sender.links) + 1):
        yield from (sender._replace(links=frozenset(links)) for links in combinations(sorted(sender.links), size))
