"""Moving hops between two slots, and whether the slots still work.

A hop is one packet crossing one link, or one of the retry cells that come before that. Hops are
numbered so that those which a hop leads on to follow it directly.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from mhwn_dsl.jit import kernel, lean_kernel
from mhwn_dsl.solver import Bools, Ints
from mhwn_models.kernels.slots.knapsacks import Knapsacks, clash, fits

Records = Any  # a numpy record array, whose fields numba reads as attributes

HOP = np.dtype(
    [
        *((name, np.int32) for name in ("stream", "tail", "head", "link")),
        ("packet", np.int32),
        ("part", np.int32),  # the number of the tree among those of a split stream, or -1
        ("retry", np.int32),  # how many cells of the packet on this link are still to come
        ("branch", np.int32),  # the same for all hops of one tree from one node; retry cells have one of their own
        ("arc", np.int32),  # the same for all hops of one branch over one link
        ("before", np.int32),  # the retry cell before, or the hop that brings the packet to the tail, or -1
        ("end", np.int32),  # past the last hop that this one leads on to
        ("depth", np.int32),
        ("goal", np.int32),  # the number of the (stream, destination) that the hop serves, or -1
        ("due", np.int32),  # the stream's deadline
    ]
)
PLACE = np.dtype(
    [
        *((name, np.int32) for name in ("slot", "mode")),
        ("next", np.int32),  # another hop of the same slot, or -1
        ("time", np.int64),  # the slot in which the packet crosses, counted from 1 and on through later frames
        ("kept", np.int64),  # the time before the move that is being tried
        ("touched", np.int64),  # whether that move has changed it
        ("weight", float),  # of crossing before the packet is there
    ]
)
SLOT = np.dtype([(name, np.int32) for name in ("first", "holds")])  # its first hop, and its compatible set
MEMBER = np.dtype([(name, np.int32) for name in ("hop", "side", "moves", "mode")])
ORDER, PACKETS, COMPOSITION, ALL = range(4)


class Receptions(NamedTuple):
    """The tables that say which hops fit in one slot. The modes of each node are numbered from 0."""

    knapsacks: Knapsacks
    of_arc: Ints  # (arc, mode), or -1 where the slot blocks rule it out
    rate: Ints  # (node, mode): the packets in a slot
    node: Ints  # the sender of each reception
    single: Bools  # for each node, whether it has one listener at a time


@kernel
def gather(places: Records, slots: Records, members: Records, a: int, b: int) -> int:
    """List as `members` the hops of the slots `a` (side 0) and `b` (side 1), and return their number."""
    count = 0
    for side in range(2):
        hop = slots[b if side else a].first
        while hop >= 0:
            member = members[count]
            member.hop = hop
            member.side = side
            member.moves = 0
            member.mode = places[hop].mode
            count += 1
            hop = places[hop].next
    return count


@kernel
def relink(places: Records, slots: Records, members: Records, count: int, a: int, b: int) -> None:
    """Complete a move: list the first `count` of the `members` in the slots `a` and `b` that they now have."""
    slots[a].first = slots[b].first = -1
    for i in range(count):
        member = members[i]
        place = places[members[i].hop]
        place.mode = member.mode
        place.next = slots[place.slot].first
        slots[place.slot].first = member.hop


@lean_kernel
def displace(hops: Records, receptions: Receptions, members: Records, count: int, whole: bool) -> None:
    """Also move whatever is in the way of a moving hop, and so on: a Kempe chain. `whole` keeps broadcasts together."""
    spreading = True
    while spreading:
        spreading = False
        for i in range(count):
            if members[i].moves != 1:
                continue
            members[i].moves = 2
            one = hops[members[i].hop]
            mine = receptions.of_arc[one.arc, members[i].mode]
            for j in range(count):
                if members[j].moves:
                    continue
                other = hops[members[j].hop]
                same_cell = one.packet == other.packet and one.retry == other.retry
                if members[j].side == members[i].side:
                    follows = whole and one.tail == other.tail and same_cell
                elif one.tail == other.tail:
                    one_listener = receptions.single[one.tail] and one.link != other.link
                    follows = one_listener or (receptions.rate[other.tail, members[j].mode] == 1 and not same_cell)
                else:
                    theirs = receptions.of_arc[other.arc, members[j].mode]
                    follows = mine < 0 or theirs < 0 or clash(receptions.knapsacks, mine, theirs)
                if follows:
                    members[j].moves = 1
                    spreading = True


@kernel
def change_sides(hops: Records, places: Records, members: Records, count: int, adapt: bool) -> None:
    """With `adapt`, a hop that comes to a slot where its sender was on the air takes the power and MCS used there."""
    for i in range(count if adapt else 0):
        for j in range(count if members[i].moves else 0):
            if members[j].side != members[i].side and hops[members[j].hop].tail == hops[members[i].hop].tail:
                members[i].mode = places[members[j].hop].mode
                break
    for i in range(count):
        if members[i].moves:
            members[i].side = 1 - members[i].side


@lean_kernel
def share_a_slot(hops: Records, receptions: Receptions, members: Records, count: int, side: int, listed: Ints) -> bool:
    """Whether the hops on one side fit together. `listed` is room for their receptions, which go in order of mode."""
    mode = receptions.knapsacks.mode
    size = 0
    for i in range(count):
        if members[i].side != side:
            continue
        hop = hops[members[i].hop]
        new = receptions.of_arc[hop.arc, members[i].mode]
        if new < 0:
            return False
        place = 0
        while place < size and listed[place] != new:
            old = listed[place]
            if receptions.node[old] == hop.tail and (mode[old] != mode[new] or receptions.single[hop.tail]):
                return False
            place += 1
        if place == size:
            while place and mode[listed[place - 1]] > mode[new]:
                listed[place] = listed[place - 1]
                place -= 1
            listed[place] = new
            size += 1
    return fits(receptions.knapsacks, listed, size)


@lean_kernel
def has_room(hops: Records, rate: Ints, members: Records, count: int, side: int, room: Ints, tally: Ints) -> bool:
    """Whether no sender has more packets than its rate allows. `tally` is all zeros before and after.

    `room` has the packets that each arc can carry in a compatible set, or is empty to go by each mode's `rate`.
    """
    enough = True
    for i in range(count):
        if members[i].side == side:
            hop = hops[members[i].hop]
            tally[0, hop.arc] += 1
            if tally[0, hop.arc] > tally[1, hop.branch]:
                tally[1, hop.branch] += 1
                tally[2, hop.tail] += 1
            enough &= tally[2, hop.tail] <= (room[hop.arc] if len(room) else rate[hop.tail, members[i].mode])
    for i in range(count):
        hop = hops[members[i].hop]
        tally[0, hop.arc] = tally[1, hop.branch] = tally[2, hop.tail] = 0
    return enough
