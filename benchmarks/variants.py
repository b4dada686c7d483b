"""What a user's blocks, or a reliability, cost beside the plain model."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import mhwn_dsl as mhwn
from benchmarks.machine import peak_megabytes
from benchmarks.networks import field, lossy, stored
from benchmarks.runs import timed, warm_up
from benchmarks.section import Section
from mhwn_models import multicast


@mhwn.frame_block
def duty_cycle(frame: mhwn.Frame) -> Any:
    """No node is on the air for more than a tenth of the frame."""
    return frame.airtime <= 0.1 * frame.length


@mhwn.slot_block
def quiet_senders(slot: mhwn.Slot) -> Iterator[Any]:
    """Carrier sense: what a sender hears of all the others together stays under ten times the noise."""
    network = slot.network
    heard = network.max_power * network.gain[:, network.tail].T / (10 * network.noise)
    loudness = slot.array(np.minimum(heard, 2), "link", "node") * ~slot.is_tail
    yield mhwn.implies(slot.hearing, (loudness * slot.sending).sum("node") <= 1)


CASES: dict[str, tuple[list[mhwn.Block], str, Callable[[], mhwn.Scenario]]] = {
    "Duty cycle, sensors-60-1": ([duty_cycle], "fixed", partial(stored, "sensors-60-1")),
    "Duty cycle, gather-36-1": ([duty_cycle], "optimize", partial(stored, "gather-36-1")),
    "Carrier sense, sensors-60-1": ([quiet_senders], "fixed", partial(stored, "sensors-60-1")),
    "Carrier sense, gather-36-1": ([quiet_senders], "optimize", partial(stored, "gather-36-1")),
    "Carrier sense, field of 1,000": ([quiet_senders], "fixed", partial(field, 1000, 1)),
    "Reliability, 30 nodes": ([], "fixed", partial(lossy, 30, 1)),
    "Reliability, 30 nodes, free": ([], "optimize", partial(lossy, 30, 1)),
}


def with_blocks(case: str, limit: float) -> list[object]:
    blocks, routing, make = CASES[case]
    model = multicast.with_blocks(*blocks).with_options(routing=routing)
    warm_up(model, stored("sensors-20-1"))
    run = timed(model, make(), limit)
    return [routing, run.outcome, run.duration, peak_megabytes()]


VARIANTS = Section(
    "Variants and reliability", ["Case", "Routing", "Slots", "Time", "Peak MB"], with_blocks, list(CASES), limit=20
)
