"""Compile the dearest kernels on a toy. A second process does this while a first solve compiles the others."""

from __future__ import annotations

import numpy as np

from mhwn_models.pricing.candidates import Candidates, best_uses, empty_memory
from mhwn_models.pricing.ejection import repack
from mhwn_models.pricing.exact_search import doll_over
from mhwn_models.pricing.local_search import LocalSearch, search_locally
from mhwn_models.routing.steiner import Graph, fill_table, list_payments
from mhwn_models.routing.tree_search import costs_of


def warm_up() -> None:
    """In the order in which a solve needs them."""
    random = np.random.default_rng(0)
    none = np.zeros(2, np.int64)
    each = np.arange(3)
    ones = np.ones(2)
    two = Candidates(
        node=each[:2],
        load=np.zeros((2, 1)),
        first_check=each,
        resource=none,
        room=ones,
        limit=ones,
        receiver=each[:2],
        key=none + 1,
        first_option=each,
        constant=ones,
        first_term=each,
        weight=ones,
        first_entry=each,
        entry=each[:2],
        counter=none[:0],
        switch_load=np.zeros((0, 1)),
    )
    search_locally(two, ones, np.zeros((0, 2), bool), LocalSearch(), random)
    best_uses(two, empty_memory(two, 1), each, each[:2])
    graph = Graph(each, each[:2], 1 - each[:2], np.ones(2, bool))
    costs = costs_of(2, 2, [])
    fill_table(graph, costs, list_payments(graph, costs, 1, 10)[0], each[:2], 2)
    doll_over(two, ones, np.zeros(1, np.int64)).solve(0.0, 100)
    repack(two, each[:2], none, 1, 1, random)


if __name__ == "__main__":
    warm_up()
