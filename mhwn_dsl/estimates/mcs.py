"""One MCS for each link, chosen before anything is known of the interference (section 6.1)."""

import numpy as np

from mhwn_dsl.network.arrays import Flags, Ints, Network
from mhwn_dsl.network.verifier.common import PHYSICAL_SLACK


def choose_mcs(network: Network, links: Ints, buffer_db: float) -> tuple[Ints, Flags]:
    """The fastest MCS whose threshold is the buffer below the link's SNR, equation (25), and whether there is one.

    A link too weak for the buffer keeps the most robust MCS, since its streams have no other path.
    """
    tail = network.tail[links]
    snr = network.peak_power[tail] * network.gain[tail, network.head[links]] / network.noise
    allowed = snr / 10 ** (buffer_db / 10) * (1 + PHYSICAL_SLACK)
    lowest = network.threshold.min()
    fastest_first = np.lexsort((network.threshold, -network.rate))
    fits = network.threshold[fastest_first] <= np.maximum(allowed, lowest)[:, None]
    return fastest_first[fits.argmax(axis=1)], allowed >= lowest
