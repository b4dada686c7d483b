"""Bounds and reasons from the cells that must fall between two instants, on whichever routes."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from mhwn_dsl.solver import Bools, Floats, Ints
from mhwn_models.arrays import runs
from mhwn_models.kernels.time.windows import overloaded_windows
from mhwn_models.structure.periodic import PeriodicStream, PeriodicTraffic
from mhwn_models.structure.shared_links import SharedLinks, shared_links
from mhwn_models.structure.time_rows import Ranges

MOST_WINDOWS = 20  # of one set of links


class Overload(NamedTuple):
    """The set of links with this `name` has `room` for fewer cells from `begin` to `end` than each stream `needs`."""

    name: str
    begin: int
    end: int
    room: int
    needs: Floats


class Clash(NamedTuple):
    """Cells of two `periods` need more different slots at the links with this `name` than their common divisor has."""

    name: str
    periods: tuple[int, int]
    needed: int


class Windows:
    """The cells that each set of links must carry in any plan of some `traffic`, and when."""

    def __init__(self, traffic: PeriodicTraffic) -> None:
        self.traffic = traffic
        self.shared = shared_links(traffic.problem)
        found = defaultdict(list)
        for stream in traffic.streams:
            for links, before, after in _certain_cells(traffic, self.shared, stream):
                found[links].append((stream.number, traffic.made(stream) + before, after))
        self._cells = {links: np.array(cells, np.int64).T for links, cells in sorted(found.items())}
        self._period = np.array([stream.period for stream in traffic.streams])

    def overloads(self, ranges: Ranges, counted: Bools) -> Iterator[Overload]:
        """Yield windows that cannot hold the `counted` streams, if each release and latency is within the `ranges`."""
        traffic = self.traffic
        first_release, last_release, latest = self._limits(ranges)
        is_free = np.tile(~traffic.reserved, 3)
        free_before = np.append(0, np.cumsum(is_free))
        for links, cells in self._cells.items():
            stream, before, after = cells[:, counted[cells[0]]]
            period = self._period[stream]
            first = first_release[stream] + before
            end = np.maximum(last_release[stream] + latest[stream] - after, first + 1)
            if not traffic.by_packet:  # such a cell falls in any stretch of one period
                first = np.where(end - first > period, first_release[stream], first)
                end = np.minimum(end, first + period)
            span = min(len(is_free), traffic.cycle + 2 * int((end - first).max(initial=0)) + int(period.max(initial=0)))
            counts = ((span - end) // period + 1).clip(min=0)
            starts = np.append(0, np.cumsum(counts))
            cell, entry = runs(starts, np.arange(len(stream)))
            shift = (entry - starts[cell]) * period[cell]
            order = np.argsort(first[cell] + shift, kind="stable")
            cell, first, end = cell[order], (first[cell] + shift)[order], (end[cell] + shift)[order]
            capacity = int(self.shared.capacity[links])
            begins = overloaded_windows(first, end, is_free[:span] * capacity)
            ends = np.flatnonzero(begins >= 0)
            for last in ends[:: len(ends) // MOST_WINDOWS + 1].tolist():
                needs = np.bincount(stream[cell[(first >= begins[last]) & (end <= last)]], minlength=len(counted))
                room = capacity * int(free_before[last] - free_before[begins[last]])
                if needs.sum() > room:
                    yield Overload(self.shared.name[links], int(begins[last]), last, room, needs.astype(float))

    def clashes(self, counted: Bools) -> Iterator[Clash]:
        """Yield the periods of `counted` streams that cannot share a set of links, since cells repeat with them.

        Two such cells meet unless their slots differ modulo the greatest common divisor of the periods.
        """
        traffic = self.traffic
        reserved = traffic.timing.reserved if traffic.reserved.any() else ()
        for links, cells in self._cells.items() if not traffic.by_packet else ():
            periods, counts = np.unique(self._period[cells[0, counted[cells[0]]]], return_counts=True)
            name = self.shared.name[links]
            for own in periods.tolist():
                yield from (Clash(name, (own, other), 2) for other, _ in reserved if math.gcd(own, other) == 1)
            pairs = combinations(zip(periods.tolist(), counts.tolist(), strict=True), 2)
            for (one, ones), (other, others) in pairs if self.shared.capacity[links] == 1 else ():
                common = math.gcd(one, other)
                needed = math.ceil(ones * common / one) + math.ceil(others * common / other)
                if needed > common and ones / one + others / other <= 1:
                    yield Clash(name, (one, other), needed)

    def _limits(self, ranges: Ranges) -> tuple[Ints, Ints, Ints]:
        """Return the first and the last release of each stream, and the latency that leaves its followers time."""
        traffic = self.traffic
        lower, upper = ranges
        latest = upper["latency"].copy()
        for stream in (stream for chain in traffic.chains for stream in chain[::-1]):
            if stream.parent is not None and lower["carried"][stream.number] > 0.5:
                latest[stream.parent] = min(latest[stream.parent], latest[stream.number] - traffic.reach(stream).least)
        first, last = (
            np.array(
                [side["release"][each.first] if each.release is None else each.release for each in traffic.streams]
            )
            for side in ranges
        )
        return first.astype(np.int64), last.astype(np.int64), latest.clip(min=0).astype(np.int64)


def _certain_cells(traffic: PeriodicTraffic, shared: SharedLinks, stream: PeriodicStream) -> Iterator[tuple[int, ...]]:
    """Yield cells that any routes of a stream have: a set of links, and the slots needed before and after the cell."""
    reach = traffic.reach(stream)
    if not math.isfinite(traffic.least_latency(stream)):
        return
    for path in reach.certain_paths:
        links = np.repeat(path, reach.on_link[list(path)].astype(np.int64))
        for before, link in enumerate(links.tolist()):
            yield from (
                (each, before, len(links) - 1 - before) for each in np.flatnonzero(shared.members[:, link]).tolist()
            )
    if reach.certain_paths:
        return
    # A set of links has the first cells of a path, up to where a link outside the set could come. So for the last.
    least = int(reach.least)
    usable = np.flatnonzero(np.isfinite(reach.before + reach.on_link + reach.after))
    at_ends = usable[[reach.before[usable].argmin(), reach.after[usable].argmin()]]
    for each in np.flatnonzero(shared.members[:, at_ends].any(axis=1)).tolist():
        outside = usable[~shared.members[each, usable]]
        leading = reach.before[outside].min(initial=least)
        trailing = reach.after[outside].min(initial=least)
        for before in range(least):
            if before < leading or least - 1 - before < trailing:
                yield from [(each, before, least - 1 - before)] * stream.paths
