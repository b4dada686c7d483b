"""Where each node is drawn."""

import networkx as nx
import numpy as np
from scipy.sparse import csgraph, csr_array
from scipy.sparse.linalg import eigsh

from mhwn_dsl.network import Network
from mhwn_dsl.network.arrays import Floats

MOST_REFINED = 300


def places(network: Network) -> Floats:
    """Return the positions of the `network`'s nodes from above, or else a layout in which strong links are short."""
    if network.position is not None:
        return network.position[:, :2]
    size = len(network.nodes)
    if size < 4 or not network.link:
        return np.array(list(nx.circular_layout(range(size)).values()))
    apart = _distances(network)
    points = _classical_scaling(apart)
    if size <= MOST_REFINED:
        lengths = {node: dict(enumerate(row)) for node, row in enumerate(apart.tolist())}
        refined = nx.kamada_kawai_layout(nx.empty_graph(size), dist=lengths, pos=dict(enumerate(points)))
        points = np.array(list(refined.values()))
    centred = points - points.mean(axis=0)
    return centred @ np.linalg.svd(centred, full_matrices=False)[2].T  # the long side lies across the page


def _distances(network: Network) -> Floats:
    # Flatter than any real path loss, so that nodes with a very strong link do not hide each other.
    gain = network.gain[network.tail, network.head]
    length = gain.clip(min=gain.min(where=gain > 0, initial=1)) ** -0.12  # a declared link may have no gain
    links = csr_array((length / length.max(), (network.tail, network.head)), shape=network.gain.shape)
    apart = csgraph.shortest_path(links, directed=False)
    return np.where(np.isfinite(apart), apart, apart[np.isfinite(apart)].max())


def _classical_scaling(apart: Floats) -> Floats:
    squared = apart**2
    random = np.random.default_rng(0)
    centred = (squared.mean(axis=0) + squared.mean(axis=1, keepdims=True) - squared - squared.mean()) / 2
    values, vectors = eigsh(centred, k=2, which="LA", v0=random.random(len(apart)))
    # A little noise parts the nodes that have the same neighbours.
    return vectors * np.sqrt(values.clip(min=0)) + random.normal(scale=0.02, size=vectors.shape)
