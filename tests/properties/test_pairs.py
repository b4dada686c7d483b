"""Pairs of features, against each feature alone. The variable MHWN_PAIRS sets how many pairs are drawn."""

import itertools
import os
from functools import cache
from random import Random

import pytest

from tests.properties.features import EXCLUSIVE, REFUSED, RELAXING, RESTRICTING, Setting

PAIRS = [
    pair
    for pair in itertools.combinations([*RESTRICTING, *RELAXING], 2)
    if set(pair) not in REFUSED and all(len(group & set(pair)) < 2 for group in EXCLUSIVE)
]
ONCE_WRONG = [("acks", "spare_cells"), ("candidates", "reliability"), ("given_trees", "reach")]
DRAWN = Random(0).sample(PAIRS, min(len(PAIRS), int(os.environ.get("MHWN_PAIRS", 4))))


@cache
def solved(*features):
    return Setting.of(0, *features).solve(callback=lambda progress: progress.round > 2000)


@pytest.mark.sampled("acks+spare_cells")
@pytest.mark.parametrize("pair", [*ONCE_WRONG, *DRAWN], ids="+".join)
def test_a_second_feature_moves_the_optimum_only_its_own_way(pair):
    both = solved(*pair)
    assert Setting.of(0, *pair).model.verify(both).ok
    for first, second in (pair, pair[::-1]):
        looser, stricter = (solved(first), both) if second in RESTRICTING else (both, solved(first))
        assert looser.bound <= stricter.objective
    assert both.gap <= 0.25
