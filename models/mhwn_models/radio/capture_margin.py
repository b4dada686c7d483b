"""Slots that hold on every channel, where the gains vary with the channel and the time."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from mhwn_dsl import Slot, implies, slot_block
from mhwn_models.radio.acks import answer_terms
from mhwn_models.radio.beams import beam_terms
from mhwn_models.radio.budget import Levels
from mhwn_models.radio.sinr import signal_terms


@slot_block
def capture_margin(slot: Slot) -> Iterator[Any]:
    """A signal at its weakest exceeds the other senders at their strongest by the capture margin. So does an answer."""
    network = slot.network
    if network.capture is None:
        return
    margin, weakest, strongest = network.capture
    levels = Levels(weakest, strongest, noise=0.0)
    terms = beam_terms if network.antenna else signal_terms
    weakest_signal, _, strongest_others = terms(slot, levels, margin)
    yield "signal", implies(slot.hearing, strongest_others <= weakest_signal)
    if network.acks:
        weakest_answer, _, strongest_answers = answer_terms(slot, levels, margin)
        yield "answer", implies(slot.hearing, strongest_answers <= weakest_answer)
