"""The exact search for the set of greatest value: Russian dolls, over nested groups.

Value is subadditive, so the optimum of a group from some member on bounds what those can add to any set, and the optima
of separate groups sum to a bound on the whole. It is not submodular: a sender that lowers a set's value may belong to a
better superset. So a set is abandoned only when one of its senders has no value left.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from mhwn_dsl.jit import on_all_cores, private_inner_kernel
from mhwn_dsl.solver import Floats, Ints

GAVE_UP = -1.0
PIECES = 6  # into which a long search is dealt, for the cores to share
BRIEF = 20_000  # steps of a search that is not worth sharing
KEPT = 8  # sets from each piece
NEAR = 0.1
RECENT = 5  # steps, whose mean effort is taken for that of the next ones
FORESEEN = 40  # steps at most; further on, the effort may fall again
HOPELESS = 1.5  # times the effort that is left


class Task(NamedTuple):
    """Search the sets of `members` that begin with the first, and store those that beat the record.

    A kernel returns the new record, or GAVE_UP once `effort` has been counted down. When listing, the record stays.
    """

    members: Ints
    suffix: Floats  # (item, level): the most that the item's group can have from that item on
    level: int
    record: float
    listing: bool
    effort: Ints
    stop: Ints
    piece: int  # the sets are dealt to pieces by their second item
    pieces: int
    sets: Ints  # each row ends with -1
    powers: Floats
    stored: Ints


Explore = Callable[[Task], float]


class Found(NamedTuple):
    """Sets of items, each with its members' powers where the kernel chooses those."""

    sets: list[tuple[Ints, Floats]]
    bound: float
    complete: bool
    steps: int  # that its long searches took


class RussianDoll:
    """Searches the items in an `order` for sets of up to `largest` items, until `stop` is set.

    `new_search` returns the kernel with working arrays of its own, and is called once for each piece that is needed.
    `group[item, level]` numbers the nested groups, and `potential` bounds the value of each item.
    """

    def __init__(
        self, new_search: Callable[[], Explore], order: Ints, group: Ints, potential: Floats, largest: int, stop: Ints
    ) -> None:
        self._search_for = cache(lambda piece: new_search())
        self.order = order
        self.group = group
        self.potential = potential
        self.stop = stop
        self.suffix = np.full(group.shape, np.inf)
        self._width = largest + 1
        self._kept = [self._storage(KEPT) for _ in range(PIECES)]

    def solve(self, enough: float, effort: int) -> Found:
        """Find the best sets and a bound, with `effort` for each step. None goes into proving a bound under `enough`.

        Where one step takes too much, the items so far are closed as a region, and a new one begins.
        """
        self._effort = effort
        self._left = 4 * effort
        complete = True
        for level in range(self.group.shape[1]):
            ordered = self.order[np.argsort(self.group[self.order, level], kind="stable")]
            groups = np.split(ordered, np.flatnonzero(np.diff(self.group[ordered, level])) + 1)
            complete = all([self._solve_group(members, level, enough) for members in groups])  # noqa: C419
        sets = [each for sets, powers, stored in self._kept for each in read_sets(sets[: stored[0]], powers)]
        bound = float(self.suffix[self.order[0], -1]) if len(self.order) else 0.0
        return Found(sets, bound, complete, 4 * effort - self._left)

    def sets_above(self, floor: float, most: int) -> list[tuple[Ints, Floats]] | None:
        """Every set whose value is above `floor`, or None if there are more than `most`."""
        effort = 200 * most
        self.solve(np.inf, effort)
        sets, powers, stored = self._storage(most)
        level = self.group.shape[1] - 1
        for first in range(len(self.order)):
            left = np.array([effort])
            task = Task(
                self.order[first:], self.suffix, level, floor, True, left, self.stop, 0, 1, sets, powers, stored
            )
            if self._search_for(0)(task) == GAVE_UP:
                return None
        return read_sets(sets[: stored[0]], powers)

    def _solve_group(self, members: Ints, level: int, enough: float) -> bool:
        closed = np.zeros(len(members))  # the bound on the regions after each member's own
        end = len(members)
        record = 0.0
        left: deque[int] = deque(maxlen=RECENT + 1)
        for first in reversed(range(len(members))):
            left.append(self._left)
            if (left[0] - left[-1]) / RECENT * min(first, FORESEEN) > HOPELESS * self._left:
                self._effort = min(self._effort, BRIEF)
            best = self._step(members[first:end], level, record, enough) if first + 1 < end else GAVE_UP
            if best == GAVE_UP:
                closed[: first + 1] += record
                end = first + 1
                best = max(self.potential[members[first]], 0.0)
            self.suffix[members[first], level] = record = best
        self.suffix[members, level] += closed
        if level and end < len(members):  # the smaller groups may know better
            self.suffix[members, level] = np.minimum(self.suffix[members, level], self._by_parts(members, level))
        return end == len(members)

    def _by_parts(self, members: Ints, level: int) -> Floats:
        bounds = np.zeros(len(members))
        parts: dict[int, float] = {}
        for place in reversed(range(len(members))):
            parts[self.group[members[place], level - 1]] = self.suffix[members[place], level - 1]
            bounds[place] = sum(parts.values())
        return bounds

    def _step(self, members: Ints, level: int, record: float, enough: float) -> float:
        def search(record: float, effort: int, piece: int, pieces: int) -> tuple[float, int]:
            left = np.array([effort])
            task = Task(members, self.suffix, level, record, False, left, self.stop, piece, pieces, *self._kept[piece])
            return self._search_for(piece)(task), effort - int(left[0])

        effort = min(self._effort, self._left)
        best = search(record, max(min(effort, BRIEF), 1), 0, 1)[0]
        if best != GAVE_UP or effort <= BRIEF:
            return best
        # Near what would do, ask for just more than that. Each piece then brings its own best set.
        wanted = enough if (1 - NEAR) * enough < record < (1 + NEAR) * enough else record
        results = on_all_cores(lambda piece: search(wanted, effort // 3, piece, PIECES), range(PIECES))
        self._left -= sum(spent for _, spent in results)
        if any(value == GAVE_UP for value, _ in results):
            self._effort //= 8
            return GAVE_UP
        return max(record, *(value for value, _ in results))

    def _storage(self, sets: int) -> tuple[Ints, Floats, Ints]:
        return np.empty((sets, self._width), np.int64), np.empty((sets, self._width)), np.zeros(1, np.int64)


def read_sets(sets: Ints, powers: Floats) -> list[tuple[Ints, Floats]]:
    """Return each row of `sets` up to the -1 that ends it, with its `powers`."""
    sizes = (sets < 0).argmax(axis=1)
    return [(sets[row, :size], powers[row, :size]) for row, size in enumerate(sizes.tolist())]


@private_inner_kernel
def store(task: Task, items: Ints, powers: Floats, count: int) -> bool:
    """Store the first `count` of the `items`, over the oldest set if need be. Return False if a listing is full."""
    if task.listing and task.stored[0] == len(task.sets):
        return False
    row = task.stored[0] % len(task.sets)
    for place in range(count):
        task.sets[row, place] = items[place]
        task.powers[row, place] = powers[place]
    task.sets[row, count] = -1
    task.stored[0] += 1
    return True
