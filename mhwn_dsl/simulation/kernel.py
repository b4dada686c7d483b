"""The frame played packet by packet, by the rules of `io.exporters.forwarding`."""

from typing import NamedTuple

import numpy as np

from mhwn_dsl.jit import inner_kernel, private_inner_kernel
from mhwn_dsl.network.arrays import Floats, Ints

NONE = -1


class Tables(NamedTuple):
    """The forwarding tables as arrays. A `first_` array has one entry more than the rows whose lists it cuts out."""

    slots: int
    # For each flow, in the order in which their packets are made.
    source: Ints  # its first queue
    made_slot: Ints
    made_lag: Ints
    first_awaited: Ints
    awaited: Ints  # the queues at the destinations of the flow that it comes after
    needed: Ints  # how many of them must have their packet
    # For each queue.
    node: Ints
    first_place: Ints
    first_hop: Ints
    release: Ints  # from which the latency counts, or NONE if the queue is at no destination
    # For each hop.
    queue: Ints
    lag: Ints
    attempts: Ints
    first_counter: Ints
    first_target: Ints
    targets: Ints
    hop_pool: Ints
    # For each pool: a ring of buckets, one for each frame in which its waiting packets may be due.
    first_bucket: Ints
    # For each bucket, which has an entry for each hop of its pool.
    first_entry: Ints
    # For each sending.
    slot: Ints
    sender: Ints
    own: Ints
    own_lag: Ints
    pool: Ints
    first_reception: Ints


class State(NamedTuple):
    # For each place in a queue.
    made: Ints
    since: Ints
    open_hops: Ints
    # For each hop and place.
    attempts_left: Ints
    entry: Ints
    # For each bucket, how many of its entries are in use, and for each entry the hop whose packet is waiting.
    filled: Ints
    entry_hop: Ints
    # For each queue.
    arrived: Ints
    # The number of arrivals at destinations since the caller last took them, and for each its queue and latency.
    logged: Ints
    logged_queue: Ints
    logged_latency: Ints
    # For each node.
    waiting: Ints
    peak: Ints
    sent: Ints
    last_sent: Ints


@private_inner_kernel
def _place(tables: Tables, queue: int, made: int) -> int:
    return tables.first_place[queue] + made % (tables.first_place[queue + 1] - tables.first_place[queue])


@private_inner_kernel
def _counter(tables: Tables, hop: int, made: int) -> int:
    return tables.first_counter[hop] + made % (tables.first_counter[hop + 1] - tables.first_counter[hop])


@private_inner_kernel
def _bucket(tables: Tables, pool: int, due: int) -> int:
    return tables.first_bucket[pool] + due % (tables.first_bucket[pool + 1] - tables.first_bucket[pool])


@private_inner_kernel
def _put(tables: Tables, state: State, entry: int, hop: int, due: int) -> None:
    state.entry_hop[entry] = hop
    state.entry[_counter(tables, hop, due - tables.lag[hop])] = entry


@private_inner_kernel
def _enqueue(tables: Tables, state: State, queue: int, made: int, now: int) -> None:
    place = _place(tables, queue, made)
    if state.made[place] == made:  # a duplicate
        return
    state.made[place] = made
    state.since[place] = now
    state.arrived[queue] += 1
    if tables.release[queue] != NONE:
        state.logged_queue[state.logged[0]] = queue
        state.logged_latency[state.logged[0]] = now - made * tables.slots - tables.release[queue]
        state.logged[0] += 1
    for hop in range(tables.first_hop[queue], tables.first_hop[queue + 1]):
        state.attempts_left[_counter(tables, hop, made)] = tables.attempts[hop]
        state.open_hops[place] += 1
        if tables.hop_pool[hop] != NONE:
            due = made + tables.lag[hop]
            bucket = _bucket(tables, tables.hop_pool[hop], due)
            _put(tables, state, tables.first_entry[bucket] + state.filled[bucket], hop, due)
            state.filled[bucket] += 1
    if state.open_hops[place]:
        node = tables.node[queue]
        state.waiting[node] += 1
        state.peak[node] = max(state.peak[node], state.waiting[node])


@inner_kernel
def _make(tables: Tables, state: State, flow: int, frame: int, frames: int, slot: int) -> int:
    """Make the packets that may be sent by this slot, from one flow on. Return the first flow that is later."""
    while flow < len(tables.source) and tables.made_slot[flow] <= slot:
        made = frame - tables.made_lag[flow]
        if 0 <= made < frames:
            arrived = 0
            for entry in range(tables.first_awaited[flow], tables.first_awaited[flow + 1]):
                arrived += state.made[_place(tables, tables.awaited[entry], made)] == made
            if arrived >= tables.needed[flow]:
                _enqueue(tables, state, tables.source[flow], made, frame * tables.slots + tables.made_slot[flow])
        flow += 1
    return flow


@private_inner_kernel
def _close(tables: Tables, state: State, hop: int, made: int) -> None:
    """End the attempts of a packet on one hop. The packet leaves its queue if it has no other hop open."""
    counter = _counter(tables, hop, made)
    state.attempts_left[counter] = 0
    if tables.hop_pool[hop] != NONE:
        due = made + tables.lag[hop]
        bucket = _bucket(tables, tables.hop_pool[hop], due)
        state.filled[bucket] -= 1
        last = state.entry_hop[tables.first_entry[bucket] + state.filled[bucket]]
        _put(tables, state, state.entry[counter], last, due)
    place = _place(tables, tables.queue[hop], made)
    state.open_hops[place] -= 1
    if state.open_hops[place] == 0:
        state.waiting[tables.node[tables.queue[hop]]] -= 1


@private_inner_kernel
def _oldest(tables: Tables, state: State, sending: int, frame: int, now: int) -> int:
    """Return the oldest packet of a sending's own hop that it may carry, or NONE."""
    hop = tables.own[sending]
    first = frame - tables.lag[hop]
    last = frame
    if tables.own_lag[sending] != NONE:
        first = last = frame - tables.own_lag[sending]
    for made in range(max(0, first), last + 1):
        if (
            state.attempts_left[_counter(tables, hop, made)]
            and state.since[_place(tables, tables.queue[hop], made)] < now
        ):
            return made
    return NONE


@private_inner_kernel
def _choose(
    tables: Tables, state: State, sending: int, frame: int, now: int, random: np.random.Generator
) -> tuple[int, int]:
    """Return the hop and the packet to send: the cell's own, or else a random one of the link's most urgent."""
    own = tables.own[sending]
    made = NONE if own == NONE else _oldest(tables, state, sending, frame, now)
    pool = tables.pool[sending]
    if made != NONE or pool == NONE:
        return own, made
    for due in range(frame, frame + tables.first_bucket[pool + 1] - tables.first_bucket[pool]):
        bucket = _bucket(tables, pool, due)
        first = tables.first_entry[bucket]
        # Draw without replacement, since a packet that arrived in this very slot cannot leave yet.
        for left in range(state.filled[bucket], 0, -1):
            entry = first + int(random.random() * left)
            hop = state.entry_hop[entry]
            made = due - tables.lag[hop]
            if state.since[_place(tables, tables.queue[hop], made)] < now:
                return hop, made
            _put(tables, state, entry, state.entry_hop[first + left - 1], due)
            _put(tables, state, first + left - 1, hop, due)
    return NONE, NONE


@inner_kernel
def play(
    tables: Tables,
    state: State,
    first: int,
    conditions: Ints,
    frames: int,
    forth: Floats,
    back: Floats,
    random: np.random.Generator,
) -> None:
    """Play one frame for each of the `conditions`, from number `first`. Packets are made in the first `frames`.

    A condition is a row of `forth` and `back`, which hold each reception's probabilities, as `Conditions` does.
    """
    for frame in range(first, first + len(conditions)):
        condition = conditions[frame - first]
        flow = 0
        for sending in range(len(tables.slot)):
            flow = _make(tables, state, flow, frame, frames, tables.slot[sending])
            now = frame * tables.slots + tables.slot[sending] + 1
            hop, made = _choose(tables, state, sending, frame, now, random)
            if made == NONE:
                continue
            node = tables.sender[sending]
            state.sent[node] += state.last_sent[node] != now
            state.last_sent[node] = now
            acknowledged = False
            for listener in range(tables.first_target[hop + 1] - tables.first_target[hop]):
                reception = tables.first_reception[sending] + listener
                if random.random() < forth[condition, reception]:
                    _enqueue(tables, state, tables.targets[tables.first_target[hop] + listener], made, now)
                    acknowledged = random.random() < back[condition, reception]
            state.attempts_left[_counter(tables, hop, made)] -= 1
            if acknowledged or state.attempts_left[_counter(tables, hop, made)] == 0:
                _close(tables, state, hop, made)
        _make(tables, state, flow, frame, frames, tables.slots)
        for hop in range(len(tables.lag)):
            expired = frame - tables.lag[hop]
            if expired >= 0 and state.attempts_left[_counter(tables, hop, expired)]:
                _close(tables, state, hop, expired)
