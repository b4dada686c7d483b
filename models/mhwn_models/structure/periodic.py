"""The streams of a periodic problem: their times, their routes' ends, and where on a route a link can lie."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from mhwn_dsl import InputError, Problem
from mhwn_dsl.network import Cell
from mhwn_dsl.solver import Bools, Floats, Ints
from mhwn_models.kernels.routes.attempts import AttemptGraph, Choices, attempt_choices
from mhwn_models.kernels.routes.losses import link_chances
from mhwn_models.kernels.slots.compatible_set import Links
from mhwn_models.structure.rules import built_in

OPTIONAL_RULES = (  # the searches go without one that a model has removed
    "reliability",
    "disjoint_paths",
    "given_trees",
    "reserved_slots",
    "shared_radios",
)
READ_FROM_ROWS = ("objective", "every_stream", "deadlines", "releases", "spare_slots")
CHANCE_SLACK = 1e-9  # by which the verifier lets a probability fall short
NEGLIGIBLE = 0.02  # of the budget, for the loss of a hop; on a large network it is 1 over the number of nodes


@dataclass(frozen=True, eq=False)
class PeriodicStream:
    """One stream. A place is a node, or the first node of the backbone for all of that.

    Attributes:
        number: Its position in the scenario.
        name: Its id.
        parent: The stream that it comes after, or None.
        first: The first stream of its chain.
        period: In slots, as all times are.
        deadline: The greatest latency that the blocks may allow.
        release: That of its chain, or None if it is free.
        paths: How many copies of each packet travel.
        budget: The loss that a path may have. It is infinite without a reliability.
        source: The place of its source.
        goals: The number of its destinations at each other place.
        needed: How many of those a path must reach.
        trees: The trees that each path must keep to one of. Without any, its routes are free.
    """

    number: int
    name: str
    parent: int | None
    first: int
    period: int
    deadline: int
    release: int | None
    paths: int
    budget: float
    source: int
    goals: Ints
    needed: int
    trees: tuple[Links, ...]


@dataclass(frozen=True)
class Reach:
    """Lower bounds on the slots that a stream's packet takes, from the slot in which it is made.

    Attributes:
        before: For each link, the slots before its first attempt. They are infinite if no route has the link.
        on_link: The slots that its attempts take.
        after: The slots from its last attempt to the next destination.
        goals: The places at which a path ends that every route holds.
        least: The slots that such a path takes.
        certain_paths: The links of such a path for each of the stream's paths, if its trees leave no choice.
    """

    before: Floats
    on_link: Floats
    after: Floats
    goals: Bools
    least: float
    certain_paths: list[tuple[int, ...]]


class PeriodicTraffic:
    """The streams of a `problem` under the rules that it names. Get one with `PeriodicTraffic.of`.

    Attributes:
        place: The place of each node.
        tail: The place of each link's sender, and `head` that of its listener.
        radios: On how many channels each node can be at once.
        parallel: How many attempts each link can make in one slot.
        reserved: For each slot of the cycle, whether no stream may use it.
        by_packet: Whether each packet of the cycle has cells of its own.
    """

    @staticmethod
    def of(problem: Problem) -> PeriodicTraffic:
        """Return the traffic of a `problem`, which is worked out once."""
        return problem.once(PeriodicTraffic)

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.network = network = problem.network
        self.timing = timing = problem.scenario.timing
        timing.require_periods()
        self.cycle = timing.cycle
        self.channels = problem.options.get("channels", 1)
        self.by_packet = problem.options.get("repeat") == "cycle"
        self._stated = {block.name for block in problem.formulation.blocks}
        self.backbone = np.isin(network.nodes, problem.scenario.backbone)
        self.place = np.where(self.backbone, self.backbone.argmax(), np.arange(len(network.nodes)))
        self.tail = self.place[network.tail]
        self.head = self.place[network.head]
        own = [node.radios or problem.options.get("radios", 1) for node in problem.scenario.nodes]
        self.radios = np.minimum(own, self.channels) if self.has("shared_radios") else np.full(len(own), self.channels)
        self.parallel = np.minimum(self.radios[network.tail], self.radios[network.head])
        self.reserved = np.zeros(self.cycle, bool)
        for period, at in timing.reserved if self.has("reserved_slots") else ():
            self.reserved[at::period] = True
        self._graphs: dict[float, AttemptGraph] = {}
        self._reach: dict[int, Reach] = {}
        self._numbers = {name: number for number, name in enumerate(network.streams)}

    @property
    def has_built_in_rules(self) -> bool:
        """Whether no time rule is replaced, and those that tie cells to times are all there. Bounds rely on that."""
        missing = {block.name for block in self.problem.formulation.missing_rules if block.kind == "time"}
        return self.has_built_in_domains and missing <= {*OPTIONAL_RULES, *READ_FROM_ROWS}

    @property
    def has_built_in_domains(self) -> bool:
        """Whether none of the rules that decide which cells are considered has been replaced by another."""
        return not any(self.has(rule) and not built_in(self.problem, rule) for rule in OPTIONAL_RULES)

    def has(self, rule: str) -> bool:
        """Return whether some block has the name of this `rule`. The searches then keep to the built-in rule."""
        return rule in self._stated

    @cached_property
    def streams(self) -> list[PeriodicStream]:
        """The streams, in the scenario's order."""
        return [self._stream(number) for number in range(len(self.network.streams))]

    @cached_property
    def chains(self) -> list[list[PeriodicStream]]:
        """The streams of each chain. Each comes after its parent."""
        followers = defaultdict(list)
        for stream in self.streams:
            followers[stream.parent].append(stream)
        chains = [[first] for first in followers[None]]
        for chain in chains:
            for stream in chain:
                chain += followers[stream.number]
        return chains

    @cached_property
    def kept(self) -> list[Cell]:
        """The cells of the plan to keep that could still be used."""
        plan = self.problem.options.get("keep")
        return [cell for cell in (plan and plan.cells) or () if self.links_of(cell)]

    def kept_broadcasts(self, stream: PeriodicStream) -> list[int]:
        """Return the links of a `stream`'s old cells that have several listeners. Such a cell may keep an idle one."""
        own = (cell for cell in self.kept if cell.stream == stream.name and len(cell.receivers) > 1)
        return sorted({link for cell in own for link in self.links_of(cell)})

    def packets(self, stream: PeriodicStream) -> int:
        """Return how many packets of a `stream` have cells of their own."""
        return self.cycle // stream.period if self.by_packet else 1

    def stream_of(self, cell: Cell) -> PeriodicStream:
        """Return the stream that a `cell` serves."""
        return self.streams[self._numbers[cell.stream]]

    def links_of(self, cell: Cell) -> Links:
        """Return the links that a `cell` is heard on, or none if its stream, its channel or a link does not exist."""
        index = self.network.index
        links = {self.network.link.get((index.get(cell.node, -1), index.get(name, -1)), -1) for name in cell.receivers}
        exists = cell.stream in self._numbers and 0 <= cell.channel < self.channels and -1 not in links
        return frozenset(links if exists else ())

    def allowed(self, stream: PeriodicStream) -> Bools:
        """Mark the links that a route of the `stream` may have."""
        forwards = self.network.relay[self.network.tail] | (self.tail == stream.source)
        allowed = forwards & (self.tail != self.head) & (self.head != stream.source)
        if stream.trees:
            allowed &= np.isin(np.arange(len(allowed)), list(frozenset().union(*stream.trees)))
        return allowed

    @cached_property
    def allowed_to_any(self) -> Bools:
        """The links that some route may have."""
        return np.logical_or.reduce([self.allowed(stream) for stream in self.streams])

    def choices(self, stream: PeriodicStream, negligible: float) -> Choices:
        """List the attempts that a `stream` may make on each link, up to where the loss is this `negligible`."""
        most = max(each.deadline for each in self.streams) * self.parallel.max(initial=1)
        return attempt_choices(link_chances(self.network), stream.budget, negligible, most)

    def graph(self, stream: PeriodicStream) -> AttemptGraph:
        """Return the graph of places in which the routes of a `stream` are searched."""
        if stream.budget not in self._graphs:
            choices = self.choices(stream, min(NEGLIGIBLE, 1 / len(self.place)))
            self._graphs[stream.budget] = AttemptGraph(self.tail, self.head, len(self.place), choices)
        return self._graphs[stream.budget]

    def slots_taken(self, stream: PeriodicStream) -> Floats:
        """Return the fewest slots that each choice in the `graph` of a `stream` takes."""
        choices = self.graph(stream).choices
        return np.ceil(choices.attempts / self.parallel[choices.link])

    def reach(self, stream: PeriodicStream) -> Reach:
        """Return the bounds on the slots that a packet of the `stream` takes."""
        if stream.number not in self._reach:
            self._reach[stream.number] = self._find_reach(stream)
        return self._reach[stream.number]

    def made(self, stream: PeriodicStream) -> float:
        """Return the fewest slots from the release until the packet of a `stream` is made."""
        return 0.0 if stream.parent is None else self.least_latency(self.streams[stream.parent])

    def least_latency(self, stream: PeriodicStream) -> float:
        """Return a bound on the latency of a `stream`, which is infinite if it has no route."""
        return self.made(stream) + self.reach(stream).least

    def _find_reach(self, stream: PeriodicStream) -> Reach:
        graph = self.graph(stream)
        allowed = self.allowed(stream)
        slots = self.slots_taken(stream)
        on_link = np.full(len(allowed), np.inf)
        np.minimum.at(on_link, graph.choices.link, slots)
        on_link[~allowed] = np.inf
        distances = self._between_places(on_link)
        from_source = dijkstra(distances, indices=stream.source)
        to_goal = dijkstra(distances.T, indices=np.flatnonzero(stream.goals), min_only=True)
        # A route reaches `needed` goals, so it reaches one that is at least as far as that many are.
        by_distance = np.argsort(from_source, kind="stable")
        nearer = np.searchsorted(np.cumsum(stream.goals[by_distance]), stream.needed)
        goals = stream.goals > 0
        goals[by_distance[:nearer]] = False
        _, least = graph.cheapest_path(stream.source, goals, allowed, slots, 0 * slots, relaxed=True)
        certain = []
        is_forced = stream.needed == stream.goals.sum() and len(stream.trees) == stream.paths
        for tree in stream.trees if is_forced and self.has("disjoint_paths") else ():
            within = allowed & np.isin(np.arange(len(allowed)), list(tree))
            path, own = graph.cheapest_path(stream.source, goals, within, slots, 0 * slots, relaxed=True)
            certain.append(tuple(path))
            least = max(least, own)
        return Reach(from_source[self.tail], on_link, to_goal[self.head], goals, least, certain)

    def _between_places(self, length: Floats) -> sparse.csr_matrix:
        """Return the least `length` of a link from each place to each other."""
        links = np.flatnonzero(np.isfinite(length))
        links = links[np.argsort(length[links], kind="stable")]
        size = len(self.place)
        links = links[np.unique(self.tail[links] * size + self.head[links], return_index=True)[1]]
        return sparse.csr_matrix((length[links], (self.tail[links], self.head[links])), (size, size))

    def _stream(self, number: int) -> PeriodicStream:
        network = self.network
        timing = self.timing
        given = self.problem.scenario.streams[number]
        source = int(self.place[network.source[number]])
        goals = np.bincount(self.place[network.destination[number]], minlength=len(self.place))
        needed = given.reach - goals[source]
        if needed <= 0:
            raise InputError(f"Stream {given.id!r} stays on the backbone, so it needs no radio. Remove it.")
        goals[source] = 0
        asked = (given.reliability or 0) * self.has("reliability") - CHANCE_SLACK
        period = timing.period[given.id]
        return PeriodicStream(
            number=number,
            name=given.id,
            parent=None if given.after is None else self._numbers[given.after],
            first=self._numbers[timing.first[given.id]],
            period=period,
            deadline=timing.deadline[given.id] + period * (not built_in(self.problem, "deadlines")),
            release=timing.release.get(timing.first[given.id]) if built_in(self.problem, "releases") else None,
            paths=given.paths,
            budget=-math.log(asked) if asked > 0 else math.inf,
            source=source,
            goals=goals,
            needed=int(needed),
            trees=self._trees(number, source, goals, needed) if self.has("given_trees") else (),
        )

    def _trees(self, number: int, source: int, goals: Ints, needed: int) -> tuple[Links, ...]:
        """Return the trees that the option `routing` gives a stream, less the links that the model has removed."""
        given = self.problem.scenario.streams[number]
        routing = self.problem.options.get("routing")
        if routing == "fixed" and given.tree is None:
            return self._fewest_hops(source, goals, needed, given.paths)
        if routing == "fixed" and given.paths > 1:
            raise InputError(
                f"Stream {given.id!r} has {given.paths} paths, but only one tree. "
                "Give a tree for each path under `candidates`, and use --routing trees."
            )
        trees = {"fixed": [given.tree or ()], "trees": given.candidates}.get(str(routing), ())
        index = self.network.index
        links = ([self.network.link.get((index[tail], index[head]), -1) for tail, head in tree] for tree in trees)
        return tuple(frozenset(each) - {-1} for each in links)

    def _fewest_hops(self, source: int, goals: Ints, needed: int, paths: int) -> tuple[Links, ...]:
        """Return a tree of fewest hops for each path in turn, off the links and relays of those before it."""
        length = 1 - 1e-6 * link_chances(self.network)  # of two paths with equal hops, the more reliable is taken
        length[~self.network.relay[self.network.tail] & (self.tail != source)] = np.inf
        trees = []
        for _ in range(paths):
            hops, before = dijkstra(self._between_places(length), indices=source, return_predecessors=True)
            nearest = [place for place in np.argsort(hops, kind="stable") if goals[place] and hops[place] < np.inf]
            tree = set()
            for place in nearest[: np.searchsorted(np.cumsum(goals[nearest]), needed) + 1]:
                while place != source:
                    tree.add(
                        int(np.where((self.tail == before[place]) & (self.head == place), length, np.inf).argmin())
                    )
                    place = before[place]
            trees.append(frozenset(tree))
            length[self.barred_by(source, tree)] = np.inf
        return tuple(trees)

    def barred_by(self, source: int, links: Links | set[int]) -> Bools:
        """Mark the links that are closed to a further path from a `source`, once one path has these `links`."""
        barred = np.zeros(len(self.tail), bool)
        if self.has("disjoint_paths"):
            relays = set(self.tail[list(links)].tolist()) - {source}
            barred = np.isin(self.tail, list(relays)) & ~self.backbone[self.tail]
            barred[list(links)] = True
        return barred
