"""Which links cannot be on the air together, and the groups in which they take turns (section 6.2)."""

from array import array

import networkx as nx
import numpy as np
from scipy.sparse import csr_array

from mhwn_dsl.errors import InputError
from mhwn_dsl.network.arrays import Flags, Ints, Network
from mhwn_dsl.verifier.common import PHYSICAL_SLACK

# A graph can have exponentially many cliques. This is the most links that they may hold between them.
MOST_MEMBERS = 10_000_000


def contention(network: Network, links: Ints, mcs: Ints) -> Flags:
    """Say which `links`, each at its `mcs`, share a node or break each other's reception; equation (26)."""
    tail = network.tail[links]
    head = network.head[links]
    power = network.peak_power[tail, None]
    received = power * network.gain[np.ix_(tail, head)]  # (sending link, receiving link)
    sinr = received.diagonal() / (network.noise + received)
    interferes = sinr * (1 + PHYSICAL_SLACK) < network.threshold[mcs]
    strongest = power * network.strongest[np.ix_(tail, head)]
    interferes |= strongest >= network.lock_on * (1 - PHYSICAL_SLACK)
    if capture := network.capture:
        interferes |= power.T * capture.weakest[tail, head] * (1 + PHYSICAL_SLACK) < capture.margin * strongest
    adjacent = (tail[:, None] == tail) | (tail[:, None] == head) | (head[:, None] == head)
    conflicts = interferes | adjacent
    return conflicts | conflicts.T


def collision_domains(contends: Flags) -> csr_array:
    """Return NLBA's groups from the matrix `contends`. A row holds a link and all links that contend with it."""
    return csr_array(contends, dtype=float)


def maximal_cliques(contends: Flags) -> csr_array:
    """Return ELBA's groups from the matrix `contends`. A row holds links that all contend with each other."""
    members = array("i")
    ends = [0]
    for clique in nx.find_cliques(nx.from_numpy_array(np.triu(contends, k=1), edge_attr=None)):
        members.extend(clique)
        ends.append(len(members))
        if len(members) > MOST_MEMBERS:
            raise InputError(
                f"method: the {len(contends)} links in use form too many cliques for elba to list; use nlba"
            )
    return csr_array((np.ones(len(members)), members, ends), shape=(len(ends) - 1, len(contends)))
