"""Among plans of one length: fewer transmissions, and then more margin. These are short searches, and prove nothing."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from mhwn_dsl import Algorithm, Clock, Method, Run, colgen
from mhwn_dsl.colgen import SHARES, Rules
from mhwn_models.algorithms.routing import Router
from mhwn_models.columns.trees import tree_program
from mhwn_models.kernels.slots.compatible_set import Links, children
from mhwn_models.pricing.first_fit import broadcasts_to
from mhwn_models.pricing.tree_search import TreeSearch, costs_of
from mhwn_models.reformulate.trees import least_sent
from mhwn_models.schedules.packing import Item, Repacking
from mhwn_models.schedules.reading import incumbent_entries, known_sets
from mhwn_models.structure import Structure
from mhwn_models.structure.slot_rules import rules_over


@dataclass(frozen=True)
class WithPreferences(Algorithm):
    """Search, and then look for a plan of the same length with fewer transmissions and more margin.

    Attributes:
        method: The search.
        reroutes: Whether other routes are tried as well, which takes a master for the simplex method.
        rerouting: For the column generation on that master.
        overtime: The part of the time limit that these searches may take after it.
        work: The steps times transmissions of one attempt of the ejection search.
        most_merges: The attempts times transmissions for merging broadcasts.
        shares_of_room: The ever smaller parts of the bearable interference that listeners are held to.
    """

    method: Method
    reroutes: bool = True
    rerouting: Rules = Rules(proves=False, cheap=True, early=False, stall=2, tail=5e-3, rounds=15)
    overtime: float = 0.04
    work: int = 60_000
    most_merges: int = 300_000
    shares_of_room: tuple[float, ...] = (0.8, 0.5, 0.2, 0.05)

    def search(self, run: Run) -> None:
        self.method(run)
        structure = Structure.of(run.problem)
        if run.tracker.best is None or not structure.minimises_length:
            return
        one_load_a_hop = structure.carries_volumes and not (structure.plans_retries or structure.asks_beyond_trees)
        clock = Clock(max(run.clock.left, self.overtime * run.clock.whole.limit), whole=run.clock.whole)
        if one_load_a_hop and self.reroutes and not clock.expired and _has_leaner_trees(run):
            with run.within(clock):
                run.solve(least_sent(run.problem, run.tracker.best.plan.length), self._reroute, SHARES.main_stage)
        if clock.expired or (packing := Repacking.of(run, incumbent_entries(run))) is None:
            return
        before = packing.slot
        if one_load_a_hop:
            self._merge_broadcasts(run, packing, clock)
        for share in self.shares_of_room:
            if clock.expired or not packing.loosen(share, self._steps(packing)):
                break
        if packing.slot is not before:
            packing.offer(run.tracker.best.uses)

    def _reroute(self, side: Run) -> None:
        if side.tracker.best is not None and tree_program(side.problem) is not None:
            router = Router(side, known_sets(side))
            colgen.relax(router.rows.master, side.tracker, side.clock, self.rerouting)
            router.near.dive(side.clock)

    def _merge_broadcasts(self, run: Run, packing: Repacking, clock: Clock) -> None:
        """Where a node sends a packet more than once, for different children, try to send it once for them all."""
        network = run.network
        if network.rate.tolist() != [1] or (network.volume % 1).any():
            return
        heard: dict[tuple[int, int], list[Links]] = defaultdict(list)
        for item in packing.items:
            heard[item.loads[0][0], item.sender.node].append(item.sender.links)
        merged = {}
        for (stream, node), parts in heard.items():
            volume = int(network.volume[stream])
            if len(parts) > volume:
                links = frozenset().union(*parts)
                found = broadcasts_to(rules_over(run.problem, links), links, stream) or []
                if len(found) == 1:
                    merged[stream, node] = [Item(found[0], ((stream, 1.0, links),))] * volume
        tried = list(merged)[: self.most_merges // len(packing.items)]
        packing.expect(merged[hop][0].sender for hop in tried)
        for hop in tried:
            if not clock.expired:
                leaving = np.array([(item.loads[0][0], item.sender.node) == hop for item in packing.items])
                packing.exchange(leaving, merged[hop], self._steps(packing))

    def _steps(self, packing: Repacking) -> int:
        return max(self.work // len(packing.items), 20)


def _has_leaner_trees(run: Run) -> bool:
    """Whether routes are free, and some stream has a tree with fewer senders than in the incumbent."""
    network = run.network
    structure = Structure.of(run.problem)
    if not structure.chooses_routes or structure.splits_streams:
        return False
    search = TreeSearch(run)
    costs = costs_of(len(network.nodes), len(network.tail), [])._replace(node=np.ones(len(network.nodes)))
    senders = (len(children(network, np.flatnonzero(links).tolist())) for links in run.tracker.best.uses)
    return any(search.fast(costs, [stream])[0].cost < count - 0.5 for stream, count in enumerate(senders))
