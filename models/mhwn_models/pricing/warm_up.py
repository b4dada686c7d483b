"""Compile the dearest kernels on a toy. A second process does this while a first solve compiles the others."""

from __future__ import annotations

import numpy as np

from mhwn_models.pricing.candidates import Candidates
from mhwn_models.pricing.ejection import repack
from mhwn_models.pricing.exact_search import doll_over
from mhwn_models.pricing.local_search import LocalSearch, search_locally


def warm_up() -> None:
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
    doll_over(two, ones, np.zeros(1, np.int64)).solve(0.0, 100)
    repack(two, each[:2], none, 1, 1, random)


if __name__ == "__main__":
    warm_up()
