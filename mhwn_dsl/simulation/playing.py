"""From the forwarding tables to the kernel's arrays, and through the frames."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mhwn_dsl.io.exporters.forwarding import Forwarding
from mhwn_dsl.network import Plan
from mhwn_dsl.network.arrays import Ints
from mhwn_dsl.simulation.conditions import Conditions
from mhwn_dsl.simulation.kernel import NONE, State, Tables, play

# The kernel returns after about this many receptions, so that Ctrl-C is seen.
RECEPTIONS_AT_ONCE = 500_000


class Counts(NamedTuple):
    """What was counted in a run.

    Attributes:
        latencies: For each queue at a destination, how many packets arrived with each latency.
        arrived: How many packets entered each queue.
        peak: The most packets that waited at each node.
        sent: In how many slots each node sent.
    """

    latencies: dict[int, Counter[int]]
    arrived: Ints
    peak: Ints
    sent: Ints


def run(plan: Plan, forwarding: Forwarding, conditions: Conditions, frames: int, seed: int) -> Counts:
    """Make packets for so many `frames`, and forward them under the `conditions` until all arrive or are dropped."""
    tables = _tables(plan, forwarding)
    most_arrivals = int(tables.first_reception[-1]) + len(tables.source)  # in a frame
    step = max(1, RECEPTIONS_AT_ONCE // most_arrivals)
    state = _empty_state(tables, len(plan.scenario.nodes), step * most_arrivals)
    random = np.random.default_rng(seed)
    lag = int(tables.lag.max())
    end = frames + lag
    shape = len(tables.node), (lag + 1) * tables.slots + 1
    histogram = csr_array(shape, dtype=np.int64)  # by queue and latency
    for first in range(0, end, step):
        rows = conditions.rows(np.arange(first, min(first + step, end)), frames)
        play(tables, state, first, rows, frames, conditions.forth, conditions.back, random)
        logged = state.logged[0]
        arrivals = state.logged_queue[:logged], state.logged_latency[:logged]
        histogram += csr_array((np.ones(logged, np.int64), arrivals), shape=shape)
        state.logged[0] = 0
    latencies: dict[int, Counter[int]] = defaultdict(Counter)
    for (queue, latency), packets in histogram.todok().items():
        latencies[int(queue)][int(latency)] = int(packets)
    return Counts(latencies, state.arrived, state.peak, state.sent)


def _empty_state(tables: Tables, nodes: int, most_logged: int) -> State:
    sizes = (
        dict.fromkeys(["made", "since", "open_hops"], tables.first_place[-1])
        | dict.fromkeys(["attempts_left", "entry"], tables.first_counter[-1])
        | {"filled": tables.first_bucket[-1], "entry_hop": tables.first_entry[-1]}
        | {"arrived": len(tables.node), "logged": 1, "logged_queue": most_logged, "logged_latency": most_logged}
        | dict.fromkeys(["waiting", "peak", "sent", "last_sent"], nodes)
    )
    state = State(**{name: np.zeros(size, np.int64) for name, size in sizes.items()})
    state.made.fill(NONE)
    return state


def _tables(plan: Plan, forwarding: Forwarding) -> Tables:
    queues = forwarding.queues
    hops = forwarding.hops
    sendings = forwarding.sendings
    flows = forwarding.flows
    slots = int(plan.length)
    index = plan.scenario.network.index
    queue_at = forwarding.queue_at
    ends = [
        [own[name] for name in flow.stream.destinations if name in own]
        for flow, own in zip(flows, queue_at, strict=True)
    ]
    releases = {queue: flow.release for flow, own in zip(flows, ends, strict=True) for queue in own}
    in_order = sorted(enumerate(flows), key=lambda entry: entry[1].made % slots)
    awaited = [[] if flow.after is None else ends[flow.after] for _, flow in in_order]
    lags = defaultdict(list)
    for hop in hops:
        if hop.pool is not None:
            lags[hop.pool].append(hop.lag)
    pools = [lags[pool] for pool in range(len(lags))]
    return Tables(
        slots=slots,
        source=_ints(queue_at[number][flow.stream.source] for number, flow in in_order),
        made_slot=_ints(flow.made % slots for _, flow in in_order),
        made_lag=_ints(flow.made // slots for _, flow in in_order),
        first_awaited=_firsts(map(len, awaited)),
        awaited=_ints(queue for own in awaited for queue in own),
        needed=_ints(0 if flow.after is None else flows[flow.after].stream.reach for _, flow in in_order),
        node=_ints(index[queue.node] for queue in queues),
        first_place=_firsts(queue.size for queue in queues),
        first_hop=_firsts(len(queue.hops) for queue in queues),
        release=_ints(map(releases.get, range(len(queues)))),
        queue=_ints(hop.queue for hop in hops),
        lag=_ints(hop.lag for hop in hops),
        attempts=_ints(hop.attempts for hop in hops),
        first_counter=_firsts(queues[hop.queue].size for hop in hops),
        first_target=_firsts(len(hop.targets) for hop in hops),
        targets=_ints(target for hop in hops for target in hop.targets),
        hop_pool=_ints(hop.pool for hop in hops),
        first_bucket=_firsts(max(pool) + 1 for pool in pools),
        first_entry=_firsts(len(pool) for pool in pools for _ in range(max(pool) + 1)),
        slot=_ints(sending.cell.slot for sending in sendings),
        sender=_ints(index[sending.cell.node] for sending in sendings),
        own=_ints(sending.own for sending in sendings),
        own_lag=_ints(sending.lag for sending in sendings),
        pool=_ints(sending.pool for sending in sendings),
        first_reception=_firsts(len(sending.listeners) for sending in sendings),
    )


def _ints(values: Iterable[int | None]) -> Ints:
    return np.fromiter((NONE if value is None else value for value in values), np.int64)


def _firsts(lengths: Iterable[int]) -> Ints:
    return _ints([0, *lengths]).cumsum()
