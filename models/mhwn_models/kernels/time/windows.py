"""Find the windows of time in which more cells must fall than there is room for."""

from __future__ import annotations

import heapq

import numpy as np

from mhwn_dsl.jit import kernel
from mhwn_dsl.solver import Ints


@kernel
def overloaded_windows(first: Ints, end: Ints, room: Ints) -> Ints:
    """Run earliest deadline first, which misses a deadline only if some window is overloaded (Horn 1974).

    Args:
        first: The first slot in which each cell may be sent, in ascending order.
        end: The slot before which it must be sent.
        room: How many cells each slot takes.

    Returns:
        For each slot, where a window begins that ends just before it and is overloaded, or -1.
    """
    begins = np.full(len(room) + 1, -1)
    latest = np.zeros(len(room), np.int64)  # the last end among the cells of each slot; beyond all if room is left
    waiting = [end[cell] for cell in range(0)]
    cell = 0
    for slot in range(len(room)):
        while cell < len(first) and first[cell] <= slot:
            heapq.heappush(waiting, end[cell])
            cell += 1
        for _ in range(room[slot]):
            latest[slot] = heapq.heappop(waiting) if waiting else 2 * len(room) + 2
        if waiting and waiting[0] <= slot + 1:
            begin = slot
            while begin and latest[begin - 1] <= slot + 1:
                begin -= 1
            begins[slot + 1] = begin
        while waiting and waiting[0] <= slot + 1:
            heapq.heappop(waiting)
    return begins
