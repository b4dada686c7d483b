"""Acknowledgements within the slot."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from mhwn_dsl import Slot, implies, slot_block
from mhwn_models.radio.beams import path_gains
from mhwn_models.radio.budget import Levels, Terms, against_nodes, as_rival, budget, usual_levels
from mhwn_models.radio.power import least_power, link_throttle


@slot_block
def acks(slot: Slot) -> Iterator[Any]:
    """With acks, a sender has one listener, whose answer meets the lowest threshold while the others answer."""
    network = slot.network
    if not network.acks:
        return
    yield "one_listener", slot.leaving(slot.hearing) <= 1
    answer, noise, other_answers = answer_terms(slot, usual_levels(network), network.threshold.min())
    yield implies(slot.hearing, other_answers + noise <= answer)


def answer_terms(slot: Slot, levels: Levels, threshold: float) -> Terms:
    """Return the terms of the row that holds each link's answer to a `threshold`, under the given `levels`."""
    network = slot.network
    if not network.antenna and (least_power(network) == network.full_power).all():
        signal, noise, loudness = against_nodes(slot, levels, threshold, reverse=True)
        return Terms(signal, noise, (loudness * slot.listening).sum("node"))
    # How loud an answer is depends on the link that it answers.
    wanted, others = path_gains(slot, levels, network.head, network.tail)
    signal, noise, loudness = budget(slot, wanted, others, levels.noise, threshold)
    own = slot.array(np.nan_to_num(network.node_power[network.head]) / network.full_power, "link")
    answering = own * slot.hearing + (own == 0) * link_throttle(slot)
    answer = own + (own == 0) * slot.at_tail(slot.throttle)
    return Terms(signal * answer, noise, (loudness * as_rival(answering)).sum("rival"))
