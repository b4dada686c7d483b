"""The arithmetic of a lossy hop, against sums over every number of successes."""

import itertools
import math

import numpy as np
import pytest

from mhwn_models.kernels.routes.losses import (
    MOST_RETRIES,
    NEGLIGIBLE,
    chords,
    concave_cells,
    hop_loss,
    least_cells,
    loss_budget,
)
from retry_truth import crossing

HOPS = list(itertools.product([1, 2, 5], [0.1, 0.5, 0.93, 1.0]))


@pytest.mark.parametrize(("packets", "chance"), HOPS)
def test_the_loss_of_a_hop(packets, chance):
    cells = range(packets, packets + 30)
    expected = [-math.log(crossing(packets, count, chance)) for count in cells]
    assert hop_loss(packets, cells, chance) == pytest.approx(expected, rel=1e-9, abs=1e-14)


@pytest.mark.parametrize("reliability", [0, 0.45, 0.97, 0.9995])
def test_the_least_cells(reliability):
    expected = [next(c for c in itertools.count(n) if crossing(n, c, p) >= reliability) for n, p in HOPS]
    assert least_cells(*zip(*HOPS, strict=True), loss_budget(np.array(reliability))).tolist() == expected


def test_a_reliability_that_is_met_exactly():
    assert least_cells(1, 0.9, loss_budget(np.array([0.9, 0.99, 0.999]))).tolist() == [1, 2, 3]


def test_the_cells_of_a_hopeless_link_are_capped():
    assert least_cells(3, [1e-9, 1e-300, 1], 0.01).tolist() == [3 + MOST_RETRIES, 3 + MOST_RETRIES, 3]


@pytest.mark.parametrize(("packets", "chance"), HOPS)
def test_chords_never_exceed_the_loss_and_meet_it_unless_the_link_is_very_weak(packets, chance):
    unit = np.array([0.01])
    fewest = least_cells([packets], [chance], unit)
    height, slope = chords([packets], [chance], fewest, unit)
    for extra in range(130):
        loss = -math.log(crossing(packets, int(fewest[0]) + extra, chance)) / unit[0]
        greatest = max(0, (height - slope * extra).max())
        assert greatest <= loss + 1e-9
        assert greatest >= loss - (NEGLIGIBLE if chance > 0.1 else 0.02)


@pytest.mark.parametrize("reliability", [0.45, 0.9, 0.9995])
def test_the_concave_function_lies_just_under_the_least_cells(reliability):
    chances = np.array([0.1, 0.5, 0.93, 1.0])
    found = concave_cells(12, chances, loss_budget(np.array(reliability)))
    needed = np.array(
        [
            [next(c for c in itertools.count(n) if crossing(n, c, p) >= reliability) for n in range(1, 13)]
            for p in chances
        ]
    )
    assert (found[:, 0] == 0).all()
    assert (np.diff(found) >= 0).all()
    assert (np.diff(found, 2) <= 1e-9).all()
    assert (found[:, 1:] <= needed + 1e-9).all()
    assert (found[:, 1:] >= 0.9 * (needed - 1)).all()
