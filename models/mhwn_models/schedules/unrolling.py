"""Take the entries of a plan apart: into their channels, into shorter entries, or into single slots.

An entry's amounts are totals over its slots. The loads go out in their order, as the verifier plays them.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from mhwn_dsl import InputError, Plan, Scenario
from mhwn_dsl.network import Network, Slot, Transmission
from mhwn_dsl.solver import Ints

EPSILON = 1e-9


def by_channel(slot: Slot) -> dict[int, Slot]:
    """Return a single-channel entry for each channel that a `slot` uses."""
    found = defaultdict(list)
    for sent in slot.transmissions:
        found[sent.channel].append(replace(sent, channel=0))
    return {channel: Slot(slot.length, tuple(sent)) for channel, sent in sorted(found.items())}


def flattened(slots: Iterable[Slot]) -> list[Slot]:
    """Lay the channels of these `slots` end to end on one channel, and leave out the silent slots."""
    return [entry for slot in slots for entry in by_channel(slot).values()]


def listeners(sent: Transmission) -> tuple[str, ...]:
    """Return the nodes that listen for any load of the transmission `sent`."""
    return tuple(sorted({name for load in sent.loads for name in load.receivers}))


def total(sent: Transmission) -> float:
    """Return the amount of data in the transmission `sent`."""
    return sum(load.amount for load in sent.loads)


def packets_a_slot(network: Network) -> Ints:
    """Return, for each MCS of a `network`, the whole packets that fit in one slot."""
    return np.floor(network.rate + EPSILON).clip(max=2**30).astype(np.int64)


def rate(scenario: Scenario, sent: Transmission) -> float:
    """Return the data that the transmission `sent` can carry in one slot, in a `scenario`."""
    return float(scenario.network.rate[scenario.network.mcs.index(sent.mcs)])


def room(scenario: Scenario, sent: Transmission, length: int) -> float:
    """Return the data that `sent` can carry in `length` slots, in whole packets if the `scenario` has those."""
    amount = rate(scenario, sent) * length
    return math.floor(amount + EPSILON) if scenario.traffic == "packets" else amount


def fits(scenario: Scenario, entry: Slot) -> bool:
    """Whether the loads of an `entry` fit into its slots, at the rates of a `scenario`."""
    return all(total(sent) <= rate(scenario, sent) * entry.length + 1e-6 for sent in entry.transmissions)


def cut(scenario: Scenario, entry: Slot, length: int) -> tuple[Slot, Slot]:
    """Cut an `entry` of a `scenario` in two: its first `length` slots, as full as they can be, and the rest.

    Where a rate is not a whole number of packets, the rest may not fit in its slots.
    """
    if length >= entry.length:
        return entry, Slot(0, ())
    first = []
    rest = []
    for sent in entry.transmissions:
        amount = room(scenario, sent, length)
        first.append(_with_listeners(_piece(scenario, sent, 0, amount), sent))
        rest.append(_with_listeners(_piece(scenario, sent, amount, math.inf), sent))
    return Slot(length, tuple(first)), Slot(entry.length - length, tuple(rest))


def shortest_runs(scenario: Scenario, entry: Slot) -> Iterator[Slot]:
    """Cut an `entry` of a `scenario` at every slot whose end falls between two packets."""
    while entry.length:
        cuts = (cut(scenario, entry, length) for length in range(1, int(entry.length) + 1))
        run, entry = next(pair for pair in cuts if fits(scenario, pair[1]))
        yield run


def slot_by_slot(plan: Plan) -> Plan:
    """Return a `plan` of whole packets with an entry for each slot. Raises InputError if a packet straddles slots."""
    slots = []
    for number, slot in plan.on_air.items():
        rooms = [(sent, room(plan.scenario, sent, 1)) for sent in slot.transmissions]
        for sent, packets in rooms:
            if round(total(sent)) > packets * slot.length:
                raise InputError(
                    f"slot {number}: {sent.node!r} sends packets that run on from one slot into the next, so these "
                    f"slots cannot be reordered. Give the MCS {sent.mcs!r} a whole number of packets as its rate."
                )
        for step in range(int(slot.length)):
            pieces = (_piece(plan.scenario, sent, step * packets, (step + 1) * packets) for sent, packets in rooms)
            slots.append(Slot(1, tuple(pieces)))
    return replace(plan, slots=tuple(slots))


def _piece(scenario: Scenario, sent: Transmission, begin: float, end: float) -> Transmission:
    """Return the part of a transmission that carries its data from the amount `begin` up to the amount `end`."""
    digits = None if scenario.traffic == "packets" else 13
    loads = []
    before = 0.0
    for load in sent.loads:
        amount = round(max(0, min(before + load.amount, end) - max(before, begin)), digits)
        if amount > EPSILON or not load.amount:
            loads.append(replace(load, amount=amount))
        before += load.amount
    if round(before - begin, digits) <= EPSILON and sent.loads and sent.loads[-1].amount:
        loads.append(replace(sent.loads[-1], amount=0))  # the slots that remain are retry cells of the last load
    return replace(sent, loads=tuple(loads))


def _with_listeners(piece: Transmission, whole: Transmission) -> Transmission:
    """Give a piece all the listeners of the whole transmission, so that slot blocks cannot tell the pieces apart."""
    loads = [*(load for load in piece.loads[:-1] if load.amount), *piece.loads[-1:]]
    served = {name for load in loads for name in load.receivers}
    if idle := tuple(name for name in listeners(whole) if name not in served):
        loads.insert(0, replace(whole.loads[0], amount=0, receivers=idle))
    return replace(piece, loads=tuple(loads))
