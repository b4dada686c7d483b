"""From the forwarding tables to the kernel's arrays, and through the frames."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from mhwn_dsl.io.exporters.forwarding import Forwarding
from mhwn_dsl.network import Plan
from mhwn_dsl.network.arrays import Ints
from mhwn_dsl.simulation.conditions import Conditions
from mhwn_dsl.simulation.kernel import NONE, State, Tables, play

# The kernel returns after about this many sendings, so that Ctrl-C is seen.
SENDINGS_AT_ONCE = 500_000
NEVER = np.iinfo(np.int64).max


def run(plan: Plan, forwarding: Forwarding, conditions: Conditions, frames: int, seed: int) -> State:
    """Make packets for so many `frames`, and forward them under the `conditions` until all arrive or are dropped."""
    tables = _tables(plan, forwarding)
    state = _empty_state(tables, len(plan.scenario.nodes))
    random = np.random.default_rng(seed)
    end = frames + int(tables.lag.max())
    step = max(1, SENDINGS_AT_ONCE // len(forwarding.sendings))
    for first in range(0, end, step):
        rows = conditions.rows(np.arange(first, min(first + step, end)), frames)
        play(tables, state, first, rows, frames, conditions.forth, conditions.back, random)
    return state


def _empty_state(tables: Tables, nodes: int) -> State:
    sizes = (
        dict.fromkeys(["made", "since", "open_hops"], tables.first_place[-1])
        | dict.fromkeys(["attempts_left", "entry"], tables.first_counter[-1])
        | {"filled": tables.first_bucket[-1], "entry_hop": tables.first_entry[-1]}
        | dict.fromkeys(["arrived", "on_time", "total_latency", "worst_latency"], len(tables.node))
        | dict.fromkeys(["waiting", "peak", "sent", "last_sent"], nodes)
    )
    state = State(**{name: np.zeros(size, np.int64) for name, size in sizes.items()})
    state.made.fill(NONE)
    return state


def _tables(plan: Plan, forwarding: Forwarding) -> Tables:
    queues = forwarding.queues
    hops = forwarding.hops
    sendings = forwarding.sendings
    streams = [forwarding.flows[queue.flow].stream for queue in queues]
    lags = defaultdict(list)
    for hop in hops:
        if hop.pool is not None:
            lags[hop.pool].append(hop.lag)
    pools = [lags[pool] for pool in range(len(lags))]
    return Tables(
        slots=int(plan.length),
        sources=_ints(number for number, queue in enumerate(queues) if queue.node == streams[number].source),
        node=_ints(plan.scenario.network.index[queue.node] for queue in queues),
        first_place=_firsts(queue.size for queue in queues),
        first_hop=_firsts(len(queue.hops) for queue in queues),
        deadline=_ints(min(plan.scenario.timing.given_deadline.get(stream.id, NEVER), NEVER) for stream in streams),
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
        own=_ints(sending.own for sending in sendings),
        pool=_ints(sending.pool for sending in sendings),
        first_reception=_firsts(len(sending.listeners) for sending in sendings),
    )


def _ints(values: Iterable[int | None]) -> Ints:
    return np.fromiter((NONE if value is None else value for value in values), np.int64)


def _firsts(lengths: Iterable[int]) -> Ints:
    return _ints([0, *lengths]).cumsum()
