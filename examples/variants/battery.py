"""A battery cap: mhwn solve battery.py example:campus --packets 8"""

import mhwn_dsl as mhwn
from mhwn_models import multicast


@mhwn.frame_block
def battery(frame, packets: int = 8):
    """No node sends more than `packets` a frame, times the size of its battery."""
    return frame.sent.sum("stream") <= packets * frame.node_attribute("battery", default=1)


model = multicast.with_blocks(battery)
