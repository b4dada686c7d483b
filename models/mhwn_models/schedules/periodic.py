"""Turn the routes of periodic streams into the steps that the search in time places, and its result into cells."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mhwn_dsl.network import Cell, PeriodicSchedule
from mhwn_dsl.solver import Bools, Floats, Ints
from mhwn_models.arrays import as_runs, owners
from mhwn_models.kernels.routes.attempts import Route
from mhwn_models.kernels.slots.compatible_set import Broadcast, Links, children, heads
from mhwn_models.kernels.time.grid import CLASHES, UNKNOWN, Air
from mhwn_models.kernels.time.jobs import NO_CHANNEL, NO_ROUTE, Jobs, Routes, Timetable
from mhwn_models.structure.periodic import PeriodicStream, PeriodicTraffic
from mhwn_models.structure.slot_rules import SlotRules

VARIED = 0.3  # the share of the broadcasts of a later route that are not the usual ones


class Step(NamedTuple):
    """One cell of a chain's route, with the positions of the steps that it waits for."""

    stream: int
    path: int
    broadcast: Broadcast
    waits_for: tuple[int, ...]


ChainRoute = tuple[Step, ...]


def jobs_of(traffic: PeriodicTraffic) -> Jobs:
    """Return a job for each packet of the `traffic` that has cells of its own."""
    chains = traffic.chains
    period = np.array([chain[0].period for chain in chains])
    first = np.cumsum([0, *(traffic.packets(chain[0]) for chain in chains)])
    chain = owners(first)
    members = np.full((len(chains), max(map(len, chains))), -1)
    for row, streams in zip(members, chains, strict=True):
        row[: len(streams)] = [stream.number for stream in streams]
    every = np.full(len(chain), traffic.cycle) if traffic.by_packet else period[chain]
    return Jobs(chain, (np.arange(len(chain)) - first[chain]) * period[chain], every, period, members)


class StepMaker:
    """Turns the routes of some `traffic` into steps that the slot `rules` allow, like the `old` cells if it can."""

    def __init__(self, traffic: PeriodicTraffic, rules: SlotRules, old: Sequence[Cell]) -> None:
        self.traffic = traffic
        self.rules = rules
        self._old: dict[tuple[int, int], Cell] = {}  # for each stream and link, the old cell with the most listeners
        for cell in sorted(old, key=lambda cell: len(cell.receivers)):
            self._old |= {(traffic.stream_of(cell).number, link): cell for link in traffic.links_of(cell)}
        self._admitted: dict[Broadcast, bool] = {}

    def steps(
        self, routes: Mapping[PeriodicStream, list[Route]], random: np.random.Generator | None
    ) -> ChainRoute | None:
        """Return the steps of a chain, or None if the slot blocks allow some link no transmission.

        Args:
            routes: For each stream of the chain that is carried, in order, the route of each path.
            random: If given, it varies the powers, and divides some broadcasts. Otherwise they are loud and wide.
        """
        steps: list[Step] = []
        last: dict[int | None, tuple[int, ...]] = {None: ()}
        for stream, paths in routes.items():
            begin = len(steps)
            for path, route in enumerate(paths):
                if not self._add_path(steps, stream, path, route, last[stream.parent], random):
                    return None
            waited_for = {position for step in steps[begin:] for position in step.waits_for}
            last[stream.number] = tuple(position for position in range(begin, len(steps)) if position not in waited_for)
        return tuple(steps)

    def _add_path(
        self,
        steps: list[Step],
        stream: PeriodicStream,
        path: int,
        route: Route,
        made: tuple[int, ...],
        random: np.random.Generator | None,
    ) -> bool:
        traffic = self.traffic
        senders = defaultdict(list)
        for node, links in children(traffic.network, route).items():
            senders[traffic.place[node]].append(links)
        arrivals = [(stream.source, made)]
        for place, arrived in arrivals:
            for links in senders[place]:
                while links:
                    if (widest := self._broadcast(stream.number, links, random)) is None:
                        return False
                    links -= widest.links
                    before = arrived
                    for attempt in range(1, max(route[link] for link in widest.links) + 1):
                        heard = frozenset(link for link in widest.links if route[link] >= attempt)
                        steps.append(Step(stream.number, path, widest._replace(links=heard), before))
                        before = (len(steps) - 1,)
                        arrivals += [(traffic.head[link], before) for link in sorted(heard) if route[link] == attempt]
        return True

    def _broadcast(self, stream: int, links: Links, random: np.random.Generator | None) -> Broadcast | None:
        """Return a broadcast of one packet on some of a node's `links` that can listen together, in the safest MCS."""
        network = self.traffic.network
        table = self.rules.discrete
        node = int(network.tail[min(links)])
        schemes = [mcs for mcs in np.argsort(network.threshold, kind="stable").tolist() if network.rate[mcs] >= 1]
        is_varied = random is not None and random.random() < VARIED
        if (old := self._old.get((stream, min(links)))) and old.mcs in network.mcs and not is_varied:
            heard = self.traffic.links_of(old) & links
            sender = table.labelled(Broadcast(node, network.mcs.index(old.mcs), old.power_mw, heard), [stream])
            if sender.mcs in schemes and self._admits(sender):
                return sender
        loudness = 1.0
        if random is not None and is_varied:
            loudness = random.random()
            links = frozenset(link for link in sorted(links) if random.random() < 0.75) or links
        for mcs in schemes:
            sender = table.labelled(Broadcast(node, mcs, 0.0, frozenset()), [stream])
            ladder = [sender._replace(power=power) for power in table.modes.low[table.modes_like(sender)].tolist()]
            for link in sorted(links):
                wider = [each._replace(links=each.links | {link}) for each in ladder]
                ladder = list(filter(self._admits, wider)) or ladder
            if ladder and ladder[0].links:
                return ladder[round(loudness * (len(ladder) - 1))]
        return None

    def _admits(self, sender: Broadcast) -> bool:
        if sender not in self._admitted:
            self._admitted[sender] = self.rules.discrete.fits((sender,)) and self.rules.admits((sender,))
        return self._admitted[sender]


class RouteTable:
    """The routes of every chain, as the kernels take them.

    Args:
        traffic: The streams.
        rules: The slot blocks.
        pool: The routes of each chain.
        old: The cells that cost nothing.
        together: Whether cells may share a channel.

    Attributes:
        listed: Each route, by its number.
        air: The broadcasts of those routes. Its nodes have no limit on their cells yet.
        routes: Their steps. They have no price yet.
    """

    def __init__(
        self,
        traffic: PeriodicTraffic,
        rules: SlotRules,
        pool: Sequence[Sequence[ChainRoute]],
        old: Sequence[Cell],
        together: bool,
    ) -> None:
        self.traffic = traffic
        self.listed = [route for routes in pool for route in routes]
        rows, kept_channel = _old_channels(traffic, old)
        steps = [step for route in self.listed for step in route]
        keys = [(step.broadcast, rows.get((step.stream, step.broadcast.links), -1)) for step in steps]
        numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
        self.air = _air(traffic, rules, [broadcast for broadcast, _ in numbers], together)
        self.air = self.air._replace(channels=max(self.air.channels, 1 + int(kept_channel.max(initial=0))))
        followers = [each for route in self.listed for each in _followers(route)]
        members = jobs_of(traffic).members[owners(np.cumsum([0, *map(len, pool)]))]
        carries = [
            np.isin(own, [step.stream for step in route]) for own, route in zip(members, self.listed, strict=True)
        ]
        self.routes = Routes(
            np.cumsum([0, *map(len, pool)]),
            np.zeros(len(self.listed)),
            np.array(carries, bool).reshape(members.shape),
            np.cumsum([0, *map(len, self.listed)]),
            np.array([numbers[key] for key in keys], np.int64),
            np.array([step.stream for step in steps], np.int64),
            np.array([is_last for _, is_last in followers], bool),
            np.array([len(step.waits_for) for step in steps], np.int64),
            *as_runs([later for later, _ in followers]),
            np.array([row for _, row in numbers], np.int64),
            kept_channel,
        )

    def route_costs(self, node_price: Floats) -> Floats:
        """Return what each route costs, if each cell costs the `node_price` of its sender and of each listener."""
        of_broadcast = np.bincount(owners(self.air.first_node), node_price[self.air.node])
        return np.bincount(owners(self.routes.first_step), of_broadcast[self.routes.broadcast]).astype(float)

    def node_shares(self, jobs: Jobs, table: Timetable) -> Floats:
        """Return the share of its radios' slots in which each node is busy, with the `jobs` placed as in a `table`."""
        placed = table.route != NO_ROUTE
        of_route = np.bincount(table.route[placed], 1 / jobs.every[placed], len(self.listed))
        of_broadcast = np.bincount(self.routes.broadcast, of_route[owners(self.routes.first_step)])
        busy = np.bincount(self.air.node, of_broadcast[owners(self.air.first_node)], len(self.air.radios))
        return busy / self.air.radios

    def schedule(self, jobs: Jobs, table: Timetable) -> tuple[PeriodicSchedule, Bools]:
        """Return the cells of the streams whose `jobs` all have a place in a `table`, and their links by stream."""
        traffic = self.traffic
        network = traffic.network
        members = jobs.members[jobs.chain]
        has_place = np.vstack([self.routes.carries, np.zeros(members.shape[1], bool)])[table.route]
        is_whole = ~np.isin(np.arange(len(network.streams)), members[~has_place])
        uses = np.zeros((len(network.streams), len(network.tail)), bool)
        cells = []
        releases = {}
        listeners: dict[Links, tuple[str, ...]] = {}
        for job in np.flatnonzero(is_whole[members[:, 0]]).tolist():
            releases[network.streams[members[job, 0]]] = int(table.release[job])
            packet = int(jobs.start[job] // jobs.period[jobs.chain[job]]) if traffic.by_packet else None
            places = zip(table.time[job].tolist(), table.channel[job].tolist(), strict=True)
            for (stream, path, sent, _), (slot, channel) in zip(self.listed[table.route[job]], places, strict=False):
                if is_whole[stream]:
                    receivers = listeners.get(sent.links) or listeners.setdefault(
                        sent.links, heads(network, sent.links)
                    )
                    mode = sent.power, network.mcs[sent.mcs], channel
                    cells.append(
                        Cell(network.streams[stream], network.nodes[sent.node], receivers, slot, *mode, path, packet)
                    )
                    for link in sent.links:
                        uses[stream, link] = True
        return PeriodicSchedule(cells, releases, [network.streams[each] for each in np.flatnonzero(~is_whole)]), uses


def with_releases(traffic: PeriodicTraffic, schedule: PeriodicSchedule, wanted: Mapping[str, int]) -> PeriodicSchedule:
    """Return a `schedule` of the `traffic` with the `wanted` release for each chain whose deadlines allow that."""
    timing = traffic.timing
    free = [name for name in schedule.releases if name in wanted and name not in timing.release]
    earlier = {name: (schedule.releases[name] - wanted[name]) % timing.period[name] for name in free}
    for cell in schedule.cells:
        first = timing.first[cell.stream]
        if cell.slot - schedule.releases[first] + earlier.get(first, 0) >= timing.deadline[cell.stream]:
            earlier.pop(first, None)
    releases = {name: wanted[name] % timing.period[name] for name in earlier}
    shift = {name: releases[name] + earlier[name] - schedule.releases[name] for name in earlier}
    cells = [replace(cell, slot=cell.slot + shift.get(timing.first[cell.stream], 0)) for cell in schedule.cells]
    return PeriodicSchedule(cells, {**schedule.releases, **releases}, schedule.left_out)


def _followers(route: ChainRoute) -> Iterator[tuple[list[int], bool]]:
    """Yield for each step the positions of those that wait for it, and whether none of them is of its own stream."""
    later: list[list[int]] = [[] for _ in route]
    for position, step in enumerate(route):
        for before in step.waits_for:
            later[before].append(position)
    for step, own in zip(route, later, strict=True):
        yield own, all(route[position].stream != step.stream for position in own)


def _old_channels(traffic: PeriodicTraffic, old: Sequence[Cell]) -> tuple[dict[tuple[int, Links], int], np.ndarray]:
    """Give a row to each stream and set of links among some old cells, with the channel of its cell in each slot."""
    keys = [(traffic.stream_of(cell).number, traffic.links_of(cell)) for cell in old]
    rows = {key: row for row, key in enumerate(dict.fromkeys(keys))}
    every = [traffic.cycle if traffic.by_packet else traffic.stream_of(cell).period for cell in old]
    channels = np.full((len(rows), max(every, default=0)), NO_CHANNEL, np.int16)
    for cell, key, slots in zip(old, keys, every, strict=True):
        channels[rows[key], cell.slot % slots] = cell.channel
    return rows, channels


def _air(traffic: PeriodicTraffic, rules: SlotRules, broadcasts: list[Broadcast], together: bool) -> Air:
    table = rules.discrete
    receptions: list = [table.receptions(each) for each in broadcasts]
    nodes: list = [[each.node, *traffic.network.head[sorted(each.links)]] for each in broadcasts]
    unlimited: Ints = np.full(len(traffic.radios), np.iinfo(np.int32).max)
    return Air(
        table.knapsacks,
        *as_runs(receptions),
        *as_runs(nodes),
        np.full((len(broadcasts), len(broadcasts)), UNKNOWN, np.int8),
        0 if together else CLASHES,
        traffic.radios.astype(np.int64),
        unlimited,
        traffic.reserved,
        min(traffic.channels, int(traffic.radios.sum())),
    )
