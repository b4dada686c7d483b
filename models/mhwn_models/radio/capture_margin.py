"""Slots that hold on every channel, where the gains vary with the channel and the time."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from mhwn_dsl import Slot, implies, slot_block
from mhwn_models.radio.acks import answers_decoded
from mhwn_models.radio.beams import beamed_signals_decoded
from mhwn_models.radio.budget import Levels
from mhwn_models.radio.sinr import signals_decoded


@slot_block
def capture_margin(slot: Slot) -> Iterator[Any]:
    """A signal at its weakest exceeds the other senders at their strongest by the capture margin. So does an answer."""
    network = slot.network
    if network.capture is None:
        return
    margin, weakest, strongest = network.capture
    levels = Levels(weakest, strongest, noise=0.0)
    decoded = beamed_signals_decoded if network.antenna else signals_decoded
    yield "signal", implies(slot.hearing, decoded(slot, levels, margin))
    if network.acks:
        yield "answer", implies(slot.hearing, answers_decoded(slot, levels, margin))
