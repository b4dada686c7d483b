"""A frame is periodic traffic with one period, in which each packet is a job that is released in the first slot."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from mhwn_dsl import Problem, Run
from mhwn_dsl.network import Slot
from mhwn_dsl.solver import Floats
from mhwn_models.algorithms.delay.compatible_sets import broadcast_on, receptions_of
from mhwn_models.algorithms.delay.hops import Hops, Mode, slots_of
from mhwn_models.algorithms.delay.playing import keeps_routes
from mhwn_models.algorithms.delay.retries import packets_last
from mhwn_models.algorithms.placement import Placement
from mhwn_models.kernels.routes.trees import tree_links
from mhwn_models.kernels.slots.compatible_set import Links
from mhwn_models.kernels.time.jobs import Jobs, Timetable
from mhwn_models.schedules.steps import ChainRoute, Medium, RouteTable, Step, StepMaker
from mhwn_models.schedules.unrolling import packets_a_slot
from mhwn_models.structure.slot_rules import rules_over
from mhwn_models.traffic.radios import channel_count, radios_by_node


class BarredLink(Exception):
    """The slot blocks allow no transmission on some link of the frame."""


class Packets(Placement):
    """The packets of a frame as jobs, which begin in the slots that they have there.

    Args:
        run: The search for the least delay.
        hops: The frame.
        length: The slots that the frame may now have.

    Attributes:
        deadline: That of each stream.

    Raises:
        BarredLink: If some packet cannot take its route.
    """

    def __init__(self, run: Run, hops: Hops, length: int) -> None:
        problem = run.problem
        network = run.network
        self.run = run
        self.length = length
        self.deadline = np.zeros(len(network.streams), np.int64)
        self.deadline[hops.table.stream] = hops.table.due
        self._may_reroute = _may_reroute(problem)
        rules = rules_over(problem, range(len(network.tail)) if any(self._may_reroute) else hops.arcs.link)
        channels = channel_count(problem)
        radios = radios_by_node(problem.scenario, problem.options.get("radios", 1), channels)
        reserved = np.zeros(length, bool)
        self._medium = Medium(rules, receptions_of(rules, hops), channels, radios, reserved, packets_a_slot(network))
        given, places = zip(*self._as_given(hops), strict=True)
        usual = [(step.stream, step.broadcast) for route in given for step in route]
        self._maker = StepMaker(self._medium, np.arange(len(network.nodes)), usual)
        too_deep = self._too_deep(hops)
        self._pool = [[self._first_route(route, route[0].stream in too_deep)] for route in given]
        every = np.full(len(given), length)
        jobs = Jobs(np.arange(len(given)), 0 * every, every, every, np.array([[route[0].stream] for route in given]))
        super().__init__(run, RouteTable(self._medium, jobs, self._pool))
        for job, own in enumerate(places):
            if self._pool[job] == [given[job]]:
                self.table.route[job] = job
                self.table.time[job, : len(own)], self.table.channel[job, : len(own)] = zip(*own, strict=True)

    def arrivals(self) -> Floats:
        """Return how many destinations each step serves. The packets of a stream count as equal parts of one."""
        network = self.run.network
        found = [
            network.destination[step.stream, network.head[list(step.broadcast.links)]].sum() * carries
            for route in self.routes.listed
            for step, carries in zip(route, _carry_the_packet(route), strict=True)
        ]
        return found / network.volume[self.routes.routes.stream]

    def vary_routes(self, jobs: int, most: int) -> None:
        """Give so many `jobs` a further route, and let each keep the `most` recent ones.

        A further route has other modes or divides its broadcasts, and where the options allow it, takes another tree.
        A packet with retry cells keeps its route.
        """
        random = self.run.random
        in_use = self.in_use()
        for job in random.permutation(len(in_use))[:jobs].tolist():
            route = in_use[job] or self._pool[job][0]
            stream = route[0].stream
            links = frozenset().union(*(step.broadcast.links for step in route))
            if self._may_reroute[stream] and self.run.network.volume[stream] == 1 and random.random() < 0.7:
                links = self._fewest_hops(stream, links, random.random() ** 2)
            other = self._maker.extended((), stream, route[0].path, dict.fromkeys(links, 1), (), random)
            if other and all(_carry_the_packet(route)):
                self._pool[job] = list(dict.fromkeys([route, other, *self._pool[job]]))[:most]
        self.choose_among(RouteTable(self._medium, self.routes.jobs, self._pool))

    def slots(self, table: Timetable) -> list[Slot] | None:
        """Return a `table` in which every job has a place as the slots of a frame, or None if it misses a deadline."""
        network = self.run.network
        placed = []
        for job, route in enumerate(table.route.tolist()):
            cells = zip(self.routes.cells(table, job), _carry_the_packet(self.routes.listed[route]), strict=True)
            for ((stream, part, sent, _), time, channel), carries in cells:
                if time >= self.deadline[stream]:
                    return None
                mode = Mode(sent.node, sent.power, sent.mcs, channel)
                heads = network.head[list(sent.links)].tolist()
                placed += [((stream, part, not carries, head), time % self.length, mode) for head in heads]
        return slots_of(network, self.length, placed)

    def _as_given(self, hops: Hops) -> Iterator[tuple[ChainRoute, list[tuple[int, int]]]]:
        """Yield the steps that each packet has in the frame, with the time and the channel of each."""
        given = packets_last(hops, hops.given)
        table = np.asarray(hops.table)
        packets: dict[int, dict[tuple[int, Mode], list[int]]] = defaultdict(lambda: defaultdict(list))
        for hop, (packet, slot) in enumerate(zip(table["packet"].tolist(), given.slot.tolist(), strict=True)):
            packets[packet][slot, given.mode[hop]].append(hop)
        for cells in packets.values():
            steps: list[Step] = []
            places: list[tuple[int, int]] = []
            step_of: dict[int, int] = {}
            for (slot, mode), own in sorted(cells.items(), key=lambda cell: table["depth"][cell[1]].max()):
                first = table[own[0]]
                links = frozenset(table["link"][own].tolist())
                sender = broadcast_on(self._medium.table, first, mode)._replace(links=links)
                waits_for = tuple(sorted({step_of[hop] for hop in table["before"][own].tolist() if hop in step_of}))
                ready = max((places[step][0] + 1 for step in waits_for), default=0)
                step_of |= dict.fromkeys(own, len(steps))
                steps.append(Step(int(first["stream"]), int(first["part"]), sender, waits_for))
                places.append((ready + (slot - ready) % self.length, mode.channel))
            yield tuple(steps), places

    def _too_deep(self, hops: Hops) -> set[int]:
        """Return the streams whose trees have too many hops for their deadlines."""
        table = hops.table
        queue = np.ceil(self.run.network.volume / self._medium.packets.max()) - 1
        needed = table.depth + queue[table.stream] * table.depth.clip(max=2)  # a relay listens and sends in turn
        return set(table.stream[needed > table.due].tolist())

    def _first_route(self, given: ChainRoute, is_too_deep: bool) -> ChainRoute:
        """Return a packet's `given` route, unless it must give way to a shorter tree or to allowed transmissions."""
        stream, part, *_ = given[0]
        if is_too_deep and self._may_reroute[stream]:
            attempts = dict.fromkeys(self._fewest_hops(stream, frozenset(), 1), 1)
            if shorter := self._maker.extended((), stream, part, attempts, (), None):
                return shorter
        if all(self._maker.admits(step.broadcast) for step in given):
            return given
        attempts = Counter(link for step in given for link in step.broadcast.links)
        if allowed := self._maker.extended((), stream, part, attempts, (), None):
            return allowed
        raise BarredLink

    def _fewest_hops(self, stream: int, links: Links, share: float) -> Links:
        """Return a stream's tree of fewest hops among some `links` and a random `share` of the others."""
        usable = self._medium.table.usable @ (self._medium.packets > 0)
        others = np.flatnonzero(usable & (self.run.random.random(len(usable)) < share))
        return tree_links(self.run.network, stream, links.union(others.tolist()))


def _may_reroute(problem: Problem) -> list[bool]:
    """Say for each stream whether it may take any tree. One that has retry cells, or may share some, keeps its own."""
    network = problem.network
    routing = problem.options["routing"]
    is_free = not (keeps_routes(problem) or routing == "fixed" or (network.acks and network.reliability.any()))
    streams = problem.scenario.streams
    return [is_free and not (each.reliability or (routing == "trees" and each.candidates)) for each in streams]


def _carry_the_packet(route: ChainRoute) -> list[bool]:
    """Say for each step whether it carries the packet. The steps before it on the same links are its retry cells."""
    last = {link: position for position, step in enumerate(route) for link in step.broadcast.links}
    return [last[min(step.broadcast.links)] == position for position, step in enumerate(route)]
