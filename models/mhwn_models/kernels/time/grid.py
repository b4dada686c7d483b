"""The cells in each slot of the cycle, and what stands in the way of a further one.

A job is one packet of a chain of streams, and a step is one of its cells. Cell `job * width + step` sends a broadcast.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mhwn_dsl.jit import private_inner_kernel, private_kernel
from mhwn_dsl.solver import Bools, Floats, Ints
from mhwn_models.kernels.slots.knapsacks import Knapsacks, clash, fits

BARRED = 1e9  # the price of a cell that must not be moved
UNKNOWN = -1
# The bits that say how a placed broadcast bears on a new one.
CLASHES = 1  # they cannot share a channel
SAME_RADIO = 2  # they cannot be on different channels
AT_SENDER = 4  # it uses a radio of the new one's sender, which has several
AT_LISTENER = 8  # likewise for a listener
SHARES = 16  # one transmission can carry both packets


class Air(NamedTuple):
    """What decides whether broadcasts can share a slot. A broadcast has a run of receptions, and a run of nodes."""

    knapsacks: Knapsacks
    first_reception: Ints
    reception: Ints
    first_node: Ints
    node: Ints  # the sender comes first
    packets: Ints  # that the transmission of each broadcast can carry
    has_one_listener: Bools  # of each node
    relation: np.ndarray  # (new broadcast, placed broadcast), filled in on demand
    always: int  # the bits that every relation has
    radios: Ints
    most_cells: Ints  # of each node in a cycle
    reserved: Bools  # for each slot of the cycle
    channels: int


class Grid(NamedTuple):
    """The placed cells, by slot and by cell, and room for the work of the kernels."""

    members: np.ndarray  # (slot, place): cells
    size: Ints  # the number of cells in each slot
    broadcast: np.ndarray  # of each cell, or -1
    channel: np.ndarray
    node_cells: Ints
    price: Floats  # of ejecting each job, and last BARRED
    width: int
    seen: Ints  # by cell, the last `visit` in which it was counted
    visit: Ints
    listed: Ints  # receptions
    moving: Ints  # cells
    by_channel: Floats


@private_inner_kernel
def least_at(values: np.ndarray, start: int, end: int) -> int:
    """Return the first position of the least of some `values` from `start` to `end`. It allocates nothing."""
    found = start
    for position in range(start + 1, end):
        found = position if values[position] < values[found] else found
    return found


@private_inner_kernel
def relation(air: Air, new: int, placed: int) -> int:
    """Return the bits that say how a `placed` broadcast on the `air` bears on a `new` one."""
    bits = air.relation[new, placed]
    return _relate(air, new, placed) if bits == UNKNOWN else bits


@private_kernel
def _relate(air: Air, new: int, placed: int) -> int:
    first = air.reception[air.first_reception[new]]
    other = air.reception[air.first_reception[placed]]
    is_heard = first == other or not air.has_one_listener[air.node[air.first_node[new]]]
    if air.packets[new] > 1 and air.knapsacks.mode[first] == air.knapsacks.mode[other] and is_heard:
        air.relation[new, placed] = SHARES | SAME_RADIO
        return SHARES | SAME_RADIO
    bits = CLASHES if air.node[air.first_node[new]] == air.node[air.first_node[placed]] else air.always
    for mine in range(air.first_reception[new], air.first_reception[new + 1]):
        for theirs in range(air.first_reception[placed], air.first_reception[placed + 1]):
            if clash(air.knapsacks, air.reception[mine], air.reception[theirs]):
                bits |= CLASHES
    for place in range(air.first_node[new], air.first_node[new + 1]):
        if uses_node(air, placed, air.node[place]):
            several = AT_SENDER if place == air.first_node[new] else AT_LISTENER
            bits |= SAME_RADIO if air.radios[air.node[place]] == 1 else several
    air.relation[new, placed] = bits
    return bits


@private_inner_kernel
def uses_node(air: Air, broadcast: int, node: int) -> bool:
    """Return whether a `node` sends or listens in a `broadcast` on the `air`."""
    found = False
    for place in range(air.first_node[broadcast], air.first_node[broadcast + 1]):
        found |= air.node[place] == node
    return found


@private_inner_kernel
def price_channels(air: Air, grid: Grid, broadcast: int, time: int, every: int) -> float:
    """Fill `grid.by_channel` with the price of ejecting the cells that conflict in pairs with a new one.

    The new cell sends a `broadcast` on the `air` at a `time`, and again after `every` slots. Returns the least price.
    """
    prices = grid.by_channel
    prices[:] = 0.0
    grid.visit[0] += 1
    everywhere = 0.0
    sender = air.first_node[broadcast]
    for slot in range(time % every, len(air.reserved), every):
        if air.reserved[slot] or everywhere >= BARRED:
            everywhere = BARRED
            break
        at_sender = at_listener = sharing = 0
        cheapest = BARRED
        for place in range(grid.size[slot]):
            cell = grid.members[slot, place]
            bits = relation(air, broadcast, grid.broadcast[cell])
            if bits == 0:
                continue
            price = grid.price[cell // grid.width]
            if bits >= AT_SENDER:
                at_sender += (bits & AT_SENDER) > 0
                at_listener += (bits & AT_LISTENER) > 0
                sharing += (bits & SHARES) > 0
                cheapest = min(cheapest, price)
            if grid.seen[cell] == grid.visit[0]:
                continue
            grid.seen[cell] = grid.visit[0]
            if bits & SAME_RADIO and bits & CLASHES:
                everywhere += price
            elif bits & SAME_RADIO:
                for channel in range(air.channels):
                    prices[channel] += price * (channel != grid.channel[cell])
            elif bits & CLASHES:
                prices[grid.channel[cell]] += price
        has_no_radio = at_sender >= air.radios[air.node[sender]] or at_listener >= air.radios[air.node[sender + 1]]
        if has_no_radio or sharing >= air.packets[broadcast]:
            everywhere += cheapest
    for channel in range(air.channels):
        prices[channel] += everywhere
    return prices[least_at(prices, 0, air.channels)]


@private_inner_kernel
def is_free(air: Air, grid: Grid, broadcast: int, time: int, every: int) -> bool:
    """Return whether some channel has no cell that conflicts with a new one. See `price_channels` for the arguments."""
    for slot in range(time % every, len(air.reserved), every):  # most slots fail for this reason, which is quick to see
        for place in range(grid.size[slot]):
            if relation(air, broadcast, grid.broadcast[grid.members[slot, place]]) == CLASHES | SAME_RADIO:
                return False
    return price_channels(air, grid, broadcast, time, every) == 0


@private_kernel
def obstacle(air: Air, grid: Grid, broadcast: int, time: int, every: int, channel: int) -> int:
    """Return a cell of the `grid` that keeps a new one off a `channel`, or -1. See `price_channels` for the rest."""
    for slot in range(time % every, len(air.reserved), every):
        cell = _in_slot(air, grid, broadcast, slot, channel)
        if cell >= 0:
            return cell
    for place in range(air.first_node[broadcast], air.first_node[broadcast + 1]):
        node = air.node[place]
        if grid.node_cells[node] + len(air.reserved) // every > air.most_cells[node]:
            return _any_cell_of(air, grid, node)
    return -1


@private_kernel
def _in_slot(air: Air, grid: Grid, broadcast: int, slot: int, channel: int) -> int:
    size = _list(air, grid, broadcast, 0)
    cheapest = -1
    room = air.packets[broadcast]
    has_several_radios = False
    for place in range(grid.size[slot]):
        cell = grid.members[slot, place]
        bits = relation(air, broadcast, grid.broadcast[cell])
        is_beside = grid.channel[cell] == channel
        room -= (bits & SHARES) > 0
        if bits & (CLASHES if is_beside else SAME_RADIO) or room == 0:
            return cell
        has_several_radios |= bits & (AT_SENDER | AT_LISTENER) > 0
        if is_beside:
            size = _list(air, grid, grid.broadcast[cell], size)
            cheapest = _cheaper(grid, cell, cheapest)
    if cheapest >= 0 and not fits(air.knapsacks, grid.listed, size):
        return cheapest
    for place in range(air.first_node[broadcast], air.first_node[broadcast + 1] * has_several_radios):
        cell = _on_other_radio(air, grid, air.node[place], slot, channel)
        if cell >= 0:
            return cell
    return grid.members[slot, 0] if grid.size[slot] == grid.members.shape[1] else -1


@private_inner_kernel
def _list(air: Air, grid: Grid, broadcast: int, size: int) -> int:
    """Add the receptions of a broadcast to the first `size` entries of `grid.listed`, and return their number.

    Packets that share a transmission have the same mode, and may have the same receptions. Those are listed once.
    """
    listed = grid.listed
    mode = air.knapsacks.mode
    for entry in range(air.first_reception[broadcast], air.first_reception[broadcast + 1]):
        new = air.reception[entry]
        place = 0
        while place < size and (mode[listed[place]], listed[place]) < (mode[new], new):
            place += 1
        if place == size or listed[place] != new:
            for later in range(size, place, -1):
                listed[later] = listed[later - 1]
            listed[place] = new
            size += 1
    return size


@private_inner_kernel
def _cheaper(grid: Grid, cell: int, other: int) -> int:
    return cell if other < 0 or grid.price[cell // grid.width] < grid.price[other // grid.width] else other


@private_kernel
def _on_other_radio(air: Air, grid: Grid, node: int, slot: int, channel: int) -> int:
    """Return the cheapest cell of a node on another channel, if such cells take all its radios, and else -1."""
    taken = 0
    cheapest = -1
    for place in range(grid.size[slot]):
        cell = grid.members[slot, place]
        if grid.channel[cell] != channel and uses_node(air, grid.broadcast[cell], node):
            taken += 1
            cheapest = _cheaper(grid, cell, cheapest)
    return cheapest if taken >= air.radios[node] else -1


@private_kernel
def _any_cell_of(air: Air, grid: Grid, node: int) -> int:
    """Return a random cell in which a node takes part. Without one, return a cell beyond all, which is barred."""
    cells = len(grid.broadcast)
    first = np.random.randint(cells)
    for step in range(cells):
        cell = (first + step) % cells
        is_movable = grid.price[cell // grid.width] < BARRED
        if grid.broadcast[cell] >= 0 and is_movable and uses_node(air, grid.broadcast[cell], node):
            return cell
    return cells


@private_kernel
def add_cell(air: Air, grid: Grid, cell: int, broadcast: int, time: int, every: int, channel: int) -> None:
    """Put a `cell` into the `grid`, unchecked. The other arguments are those of `obstacle`."""
    grid.broadcast[cell] = broadcast
    grid.channel[cell] = channel
    for slot in range(time % every, len(air.reserved), every):
        grid.members[slot, grid.size[slot]] = cell
        grid.size[slot] += 1
    for place in range(air.first_node[broadcast], air.first_node[broadcast + 1]):
        grid.node_cells[air.node[place]] += len(air.reserved) // every


@private_kernel
def remove_cell(air: Air, grid: Grid, cell: int, time: int, every: int) -> None:
    """Take a `cell` out of the `grid` on the `air`. It was added with this `time` and `every`."""
    broadcast = grid.broadcast[cell]
    grid.broadcast[cell] = -1
    for slot in range(time % every, len(air.reserved), every):
        place = 0
        while grid.members[slot, place] != cell:
            place += 1
        grid.size[slot] -= 1
        grid.members[slot, place] = grid.members[slot, grid.size[slot]]
    for place in range(air.first_node[broadcast], air.first_node[broadcast + 1]):
        grid.node_cells[air.node[place]] -= len(air.reserved) // every
