"""A duty-cycle limit, as radio regulations set. The frame gets silent slots if it needs them."""

import mhwn_dsl as mhwn
from mhwn_models import multicast


@mhwn.frame_block
def duty_cycle(frame, duty: float = 0.1):
    """No node is on the air for more than the fraction `duty` of the frame."""
    return frame.airtime <= duty * frame.length


model = multicast.with_blocks(duty_cycle)
