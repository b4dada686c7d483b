"""What each node does in each slot of a plan."""

import math
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from mhwn_dsl.errors import InputError
from mhwn_dsl.network import Cell, Load, Network, Plan, Scenario, Transmission
from mhwn_dsl.network.arrays import Floats
from mhwn_dsl.network.plan import all_slots
from mhwn_dsl.verifier.common import SLACK

MOST_CELLS = 2_000_000
# The default of IEEE 802.15.4 at 2.4 GHz. Contiki-NG's other sequences are 1, 2 or 4 long.
HOPPING_SEQUENCE = (16, 17, 23, 18, 26, 15, 25, 22, 19, 11, 12, 13, 24, 14, 20, 21)


class NodeCell(NamedTuple):
    """What a node does for one stream in one slot."""

    node: str
    slot: int
    channel: int
    sends: bool
    peers: tuple[str, ...]
    stream: str
    amount: float  # data units a frame; 0 in a retry cell
    sent: Transmission
    share: float | None  # of the cycle, where slots differ in length


class _Span(NamedTuple):
    """Consecutive slots in which a sender carries the same amount of one load."""

    first: int
    slots: int
    sent: Transmission
    load: Load
    amount: float
    share: float | None = None

    def cells(self) -> Iterator[NodeCell]:
        """Yield the sender's cells, and then those of each listener."""
        first, slots, sent, load, amount, share = self
        roles = [(sent.node, True, load.receivers), *((name, False, (sent.node,)) for name in load.receivers)]
        for node, sends, peers in roles:
            for slot in range(first, first + slots):
                yield NodeCell(node, slot, sent.channel, sends, peers, load.stream, amount, sent, share)


def slots_in_frame(plan: Plan) -> int | None:
    """Count the equal slots of the `plan`, or return None if its slots are unequal shares of a cycle."""
    if plan.kind == "fair":
        return int(plan.options["slots"]) if plan.options.get("slots") else None
    return int(plan.length)


def coprime_from(least: int, channels: int) -> int:
    """Return the shortest period from `least` up with which a cell visits each of so many `channels`."""
    return next(period for period in count(least) if math.gcd(period, channels) == 1)


def has_packets(plan: Plan) -> bool:
    """Say whether the `plan` carries whole packets, and not divisible amounts."""
    return plan.scenario.traffic == "packets" and plan.kind != "fair"


def delivery_ratios(scenario: Scenario) -> Floats:
    """Return the `scenario`'s one-way `pdr` by sender and listener. `Network.chance` includes the acknowledgement."""
    index = scenario.network.index
    pdr = np.full((len(index), len(index)), scenario.radio.pdr)
    for entry in scenario.gains:
        if entry.pdr is not None:
            pdr[index[entry.sender], index[entry.receiver]] = entry.pdr
    return pdr


def power_in(cell: NodeCell, network: Network) -> float:
    """Return the power in mW of a `cell`'s packet or acknowledgement. A node without its own uses the sender's."""
    own = float(network.node_power[network.index[cell.node]])
    return cell.sent.power_mw if cell.sends or math.isnan(own) else own


def require_few_cells(plan: Plan) -> None:
    """Raise InputError if the `plan` has too many cells to list. They are counted without being made."""
    if sum(span.slots * (1 + len(span.load.receivers)) for span in load_spans(plan)) > MOST_CELLS:
        raise InputError(f"the plan has more cells than the limit of {MOST_CELLS:,}; solve it with less volume")


def cells(plan: Plan) -> list[NodeCell]:
    """List the cells of the `plan` by node, then slot. A slot with nothing left to carry is a retry cell, or idle."""
    index = plan.scenario.network.index
    found = (cell for span in load_spans(plan) for cell in span.cells())
    return sorted(found, key=lambda cell: (index[cell.node], cell.slot, cell.channel))


def node_cells(cell: Cell, slot: int) -> Iterator[NodeCell]:
    """Yield what the sender and then each listener of a periodic `cell` do when it falls in a `slot`."""
    sent = cell.transmission()
    return _Span(slot, 1, sent, sent.loads[0], 1).cells()


def load_spans(plan: Plan) -> Iterator[_Span]:
    """Yield the slots that each load and its retry cells take in the frame of a `plan`. The report draws them too."""
    network = plan.scenario.network
    size = slots_in_frame(plan)
    start = 0
    rate = dict(zip(network.mcs, network.rate.tolist(), strict=True))
    step = 1 / size if size and plan.kind == "fair" else 1
    for entry in all_slots(plan):
        length = round(entry.length / step) if size else 1
        for sent in entry.transmissions:
            if size is None:
                loads = [load for load in sent.loads if load.amount]
                yield from (_Span(start, 1, sent, load, load.amount, entry.length) for load in loads)
            else:
                yield from _spread(sent, rate[sent.mcs] * step, start, length)
                if has_packets(plan) and rate[sent.mcs] == 1 and sent.loads and sent.loads[-1].receivers:
                    used = round(min(sum(load.amount for load in sent.loads), length))
                    yield _Span(start + used, length - used, sent, sent.loads[-1], 0)
        start += length


def _spread(sent: Transmission, room: float, start: int, length: int) -> Iterator[_Span]:
    """Spread a sender's loads over its slots in order, with `room` data units in each slot."""
    end = 0.0
    for load in sent.loads:
        begin = end
        end = end + load.amount
        if not load.amount:
            continue
        first = math.floor(min(begin / room + SLACK, length - 1))
        last = math.ceil(min(end / room - SLACK, length)) - 1
        if last <= first:
            yield _Span(start + first, 1, sent, load, end - begin)
        else:
            yield _Span(start + first, 1, sent, load, (first + 1) * room - begin)
            yield _Span(start + first + 1, last - first - 1, sent, load, room)
            yield _Span(start + last, 1, sent, load, end - last * room)
