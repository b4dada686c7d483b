"""Cut an entry of a plan into shorter ones. Its amounts are totals, so they are dealt out as the rates allow."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from mhwn_dsl import Scenario
from mhwn_dsl.network import Load, Slot, Transmission

EPSILON = 1e-9


def listeners(sent: Transmission) -> tuple[str, ...]:
    """Return the nodes that listen for any load of the transmission `sent`."""
    return tuple(sorted({name for load in sent.loads for name in load.receivers}))


def total(sent: Transmission) -> float:
    """Return the amount of data in the transmission `sent`."""
    return sum(load.amount for load in sent.loads)


def rate(scenario: Scenario, sent: Transmission) -> float:
    """Return the data that the transmission `sent` can carry in one slot, in a `scenario`."""
    return float(scenario.network.rate[scenario.network.mcs.index(sent.mcs)])


def fits(scenario: Scenario, entry: Slot) -> bool:
    """Whether the loads of an `entry` fit into its slots, at the rates of a `scenario`."""
    return all(total(sent) <= rate(scenario, sent) * entry.length + 1e-6 for sent in entry.transmissions)


def cut(scenario: Scenario, entry: Slot, length: int) -> tuple[Slot, Slot]:
    """Cut an `entry` of a `scenario` in two: its first `length` slots, as full as they can be, and the rest.

    Where a rate is not a whole number of packets, the rest may not fit in its slots.
    """
    if length >= entry.length:
        return entry, Slot(0, ())
    pairs = [_cut(sent, _room(scenario, sent, length)) for sent in entry.transmissions]
    first, rest = zip(*pairs, strict=True)
    return Slot(length, first), Slot(entry.length - length, rest)


def shortest_runs(scenario: Scenario, entry: Slot) -> Iterator[Slot]:
    """Cut an `entry` of a `scenario` at every slot whose end falls between two packets."""
    while entry.length:
        cuts = (cut(scenario, entry, length) for length in range(1, int(entry.length) + 1))
        run, entry = next(pair for pair in cuts if fits(scenario, pair[1]))
        yield run


def _room(scenario: Scenario, sent: Transmission, length: int) -> float:
    room = rate(scenario, sent) * length
    return math.floor(room + EPSILON) if scenario.traffic == "packets" else room


def _cut(sent: Transmission, room: float) -> tuple[Transmission, Transmission]:
    first = []
    rest = []
    for load in sent.loads:
        taken = load.amount if load.amount <= room + EPSILON else room
        room -= taken
        first.append(replace(load, amount=taken))
        rest.append(replace(load, amount=round(load.amount - taken, 10)))
    all_sent = not any(load.amount for load in rest)
    return _carrying(sent, first, retries=all_sent), _carrying(sent, rest, retries=True)


def _carrying(sent: Transmission, loads: list[Load], *, retries: bool) -> Transmission:
    """Everybody goes on listening, if need be for nothing, so that slot blocks cannot tell the pieces apart.

    With `retries`, the last load stays last even if nothing is left of it, since the spare slots are its retry cells.
    """
    kept = [load for place, load in enumerate(loads, 1) if load.amount > EPSILON or (retries and place == len(loads))]
    served = {name for load in kept for name in load.receivers}
    if idle := tuple(name for name in listeners(sent) if name not in served):
        kept.insert(0, replace(loads[0], amount=0, receivers=idle))
    return replace(sent, loads=tuple(kept))
