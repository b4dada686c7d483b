"""Turn routes into the steps that the search in time places, each of which is one packet in one cell."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mhwn_dsl.solver import Bools, Floats, Ints
from mhwn_models.arrays import as_runs, owners
from mhwn_models.kernels.routes.attempts import Route
from mhwn_models.kernels.slots.compatible_set import Broadcast, Links, children
from mhwn_models.kernels.time.grid import CLASHES, UNKNOWN, Air
from mhwn_models.kernels.time.jobs import NO_ROUTE, Jobs, Routes, Timetable
from mhwn_models.structure.receptions import ReceptionTable
from mhwn_models.structure.slot_rules import SlotRules

VARIED = 0.3  # the share of the broadcasts of a later route that are not the usual ones


class Step(NamedTuple):
    """One cell of a chain's route, with the positions of the steps that it waits for."""

    stream: int
    path: int
    broadcast: Broadcast
    waits_for: tuple[int, ...]


ChainRoute = tuple[Step, ...]


class Medium(NamedTuple):
    """What the cells of a cycle share.

    Attributes:
        rules: The slot blocks.
        table: Their knapsacks, at the powers that cells may have.
        channels: The number of channels.
        radios: On how many of them each node can be at once.
        reserved: For each slot of the cycle, whether no stream may use it.
        packets: How many packets one transmission carries, under each MCS.
    """

    rules: SlotRules
    table: ReceptionTable
    channels: int
    radios: Ints
    reserved: Bools
    packets: Ints


class KeptCells(NamedTuple):
    """Old cells, which cost nothing. Each stream and set of links has one of the `rows`, with its `channel` by slot."""

    rows: Mapping[tuple[int, Links], int]
    channel: np.ndarray


NONE_KEPT = KeptCells({}, np.zeros((0, 0), np.int16))


class StepMaker:
    """Turns routes into steps that the slot blocks allow.

    Args:
        medium: The slot blocks.
        place: For each node, the node that stands for it. The nodes of a backbone share one.
        usual: Pairs of a stream and a broadcast that it has used. New steps are like these where they can be.
    """

    def __init__(self, medium: Medium, place: Ints, usual: Sequence[tuple[int, Broadcast]]) -> None:
        self.medium = medium
        self.network = medium.table.network
        self._place = place
        widest_last = sorted(usual, key=lambda pair: len(pair[1].links))
        self._usual = {(stream, link): sender for stream, sender in widest_last for link in sender.links}
        self._admitted: dict[Broadcast, bool] = {}

    def extended(
        self,
        steps: ChainRoute,
        stream: int,
        path: int,
        route: Route,
        made: tuple[int, ...],
        random: np.random.Generator | None,
    ) -> ChainRoute | None:
        """Add the steps of one path to those of a chain.

        Args:
            steps: The steps so far.
            stream: The number of the stream.
            path: The number of the path.
            route: Its links and their attempts.
            made: The positions of the steps that its packet waits for.
            random: If given, it varies the modes, and divides some broadcasts. Otherwise they are loud and wide.

        Returns:
            All the steps, or None if the slot blocks allow some link no transmission.
        """
        found = list(steps)
        place = self._place
        senders = defaultdict(list)
        for node, links in children(self.network, route).items():
            senders[place[node]].append(links)
        arrivals = [(place[self.network.source[stream]], made)]
        for at, arrived in arrivals:
            for links in senders[at]:
                while links:
                    if (widest := self._broadcast(stream, links, random)) is None:
                        return None
                    links -= widest.links
                    before = arrived
                    for attempt in range(1, max(route[link] for link in widest.links) + 1):
                        heard = frozenset(link for link in widest.links if route[link] >= attempt)
                        found.append(Step(stream, path, widest._replace(links=heard), before))
                        before = (len(found) - 1,)
                        served = [link for link in sorted(heard) if route[link] == attempt]
                        arrivals += [(place[self.network.head[link]], before) for link in served]
        return tuple(found)

    def _broadcast(self, stream: int, links: Links, random: np.random.Generator | None) -> Broadcast | None:
        """Return a broadcast on some of a node's `links` that can listen together, usually in the safest MCS."""
        table = self.medium.table
        packets = self.medium.packets
        node = int(self.network.tail[min(links)])
        schemes = [mcs for mcs in np.argsort(self.network.threshold, kind="stable").tolist() if packets[mcs]]
        is_varied = random is not None and random.random() < VARIED
        if (usual := self._usual.get((stream, min(links)))) and not is_varied:
            sender = table.labelled(usual._replace(links=usual.links & links), [stream])
            if sender.mcs in schemes and self.admits(sender):
                return sender
        loudness = 1.0
        if random is not None and is_varied:
            loudness = random.random()
            links = frozenset(link for link in sorted(links) if random.random() < 0.75) or links
            if packets.max() > 1:
                random.shuffle(schemes)
        for mcs in schemes:
            sender = table.labelled(Broadcast(node, mcs, 0.0, frozenset()), [stream])
            ladder = [sender._replace(power=power) for power in table.modes.low[table.modes_like(sender)].tolist()]
            for link in sorted(links):
                wider = [each._replace(links=each.links | {link}) for each in ladder]
                ladder = list(filter(self.admits, wider)) or ladder
            if ladder and ladder[0].links:
                return ladder[round(loudness * (len(ladder) - 1))]
        return None

    def admits(self, sender: Broadcast) -> bool:
        """Return whether the slot blocks allow a `sender` that is alone in its slot."""
        if sender not in self._admitted:
            self._admitted[sender] = self.medium.table.fits((sender,)) and self.medium.rules.admits((sender,))
        return self._admitted[sender]


class RouteTable:
    """The routes of every chain, as the kernels take them.

    Args:
        medium: What their cells share.
        jobs: The jobs that take them.
        pool: The routes of each chain.
        kept: The cells that cost nothing.
        together: Whether cells may share a channel.

    Attributes:
        listed: Each route, by its number.
        air: The broadcasts of those routes. Its nodes have no limit on their cells yet.
        routes: Their steps. They have no prices yet.
    """

    def __init__(
        self,
        medium: Medium,
        jobs: Jobs,
        pool: Sequence[Sequence[ChainRoute]],
        kept: KeptCells = NONE_KEPT,
        *,
        together: bool = True,
    ) -> None:
        self.jobs = jobs
        self.listed = [route for routes in pool for route in routes]
        steps = [step for route in self.listed for step in route]
        keys = [(step.broadcast, kept.rows.get((step.stream, step.broadcast.links), -1)) for step in steps]
        numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
        self.air = _air(medium, [broadcast for broadcast, _ in numbers], kept, together)
        followers = [each for route in self.listed for each in _followers(route)]
        first_route = np.cumsum([0, *map(len, pool)])
        first_step = np.cumsum([0, *map(len, self.listed)])
        stream = np.array([step.stream for step in steps], np.int64)
        members = jobs.members[owners(first_route)]
        carries = np.zeros(members.shape, bool)
        np.logical_or.at(carries, owners(first_step), members[owners(first_step)] == stream[:, None])
        self.routes = Routes(
            first_route,
            np.zeros(len(self.listed)),
            carries,
            first_step,
            np.array([numbers[key] for key in keys], np.int64),
            stream,
            np.array([is_last for _, is_last in followers], bool),
            np.zeros(len(steps)),
            np.array([len(step.waits_for) for step in steps], np.int64),
            *as_runs([later for later, _ in followers]),
            np.array([row for _, row in numbers], np.int64),
            kept.channel,
        )

    def route_costs(self, node_price: Floats) -> Floats:
        """Return what each route costs, if each cell costs the `node_price` of its sender and of each listener."""
        of_broadcast = np.bincount(owners(self.air.first_node), node_price[self.air.node])
        return np.bincount(owners(self.routes.first_step), of_broadcast[self.routes.broadcast]).astype(float)

    def node_shares(self, table: Timetable) -> Floats:
        """Return the share of its radios' slots in which each node is busy, with the jobs placed as in a `table`."""
        placed = table.route != NO_ROUTE
        of_route = np.bincount(table.route[placed], 1 / self.jobs.every[placed], len(self.listed))
        of_broadcast = np.bincount(self.routes.broadcast, of_route[owners(self.routes.first_step)])
        busy = np.bincount(self.air.node, of_broadcast[owners(self.air.first_node)], len(self.air.radios))
        return busy / self.air.radios

    def cells(self, table: Timetable, job: int) -> Iterator[tuple[Step, int, int]]:
        """Yield each step of a `job` with the time and the channel that it has in a `table`."""
        return zip(self.listed[table.route[job]], table.time[job].tolist(), table.channel[job].tolist(), strict=False)


def _followers(route: ChainRoute) -> Iterator[tuple[list[int], bool]]:
    """Yield for each step the positions of those that wait for it, and whether none of them is of its own stream."""
    later: list[list[int]] = [[] for _ in route]
    for position, step in enumerate(route):
        for before in step.waits_for:
            later[before].append(position)
    for step, own in zip(route, later, strict=True):
        yield own, all(route[position].stream != step.stream for position in own)


def _air(medium: Medium, broadcasts: list[Broadcast], kept: KeptCells, together: bool) -> Air:
    table = medium.table
    receptions: list = [table.receptions(each) for each in broadcasts]
    nodes: list = [[each.node, *table.network.head[sorted(each.links)]] for each in broadcasts]
    return Air(
        table.knapsacks,
        *as_runs(receptions),
        *as_runs(nodes),
        medium.packets[[each.mcs for each in broadcasts]],
        table.presolved.single,
        np.full((len(broadcasts), len(broadcasts)), UNKNOWN, np.int8),
        0 if together else CLASHES,
        medium.radios.astype(np.int64),
        np.full(len(medium.radios), np.iinfo(np.int32).max),
        medium.reserved,
        max(min(medium.channels, int(medium.radios.sum())), 1 + int(kept.channel.max(initial=0))),
    )
