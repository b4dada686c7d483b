"""The shortest frame, and among those the least energy."""

import mhwn_dsl as mhwn
from mhwn_models import multicast


@mhwn.frame_block
def frame_first(frame, slot_cost: float = 12_000):
    """A slot costs more energy than a longer frame could save."""
    return mhwn.minimize(slot_cost * frame.length + frame.energy.sum("node"))


model = multicast.with_blocks(frame_first)
