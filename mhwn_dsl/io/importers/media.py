"""The radio media of simulators: what arrives at a distance, and how often."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.special import expit

from mhwn_dsl.io.importers.survey import MOST_PAIRS, Delivery, Pair, Point, Readings, too_many_pairs

# Gauss-Hermite quadrature, for the mean over a simulator's Gaussian noise.
DEVIATIONS, WEIGHTS = np.polynomial.hermite_e.hermegauss(41)
# Both Cooja and TSCH-Sim put two nodes at one point this far apart.
LEAST_METRES = 0.01


class Reception(NamedTuple):
    """The gain of a pair in dB, and the share of packets that cross it. At a share of 0 it only interferes."""

    gain: float
    ratio: float


@dataclass(frozen=True)
class UnitDisk:
    """Packets arrive within `transmitting_range`, and collide within `interference_range`.

    The gain runs from `gains[0]` at the sender to `gains[1]` at the range. The ratio falls with the square of the
    distance to `rx_success`, or is that everywhere if the loss is `constant`.
    """

    transmitting_range: float
    interference_range: float
    gains: tuple[float, float]
    tx_success: float
    rx_success: float
    constant: bool

    @property
    def range(self) -> float:
        return max(self.transmitting_range, self.interference_range)

    def at(self, metres: float) -> Reception | None:
        if metres > self.range:
            return None
        near, far = self.gains
        if metres > self.transmitting_range or not self.transmitting_range:
            return Reception(far, 0)
        way = metres / self.transmitting_range
        success = self.rx_success if self.constant else 1 - way**2 * (1 - self.rx_success)
        return Reception(near + way * (far - near), self.tx_success * success)


@dataclass(frozen=True)
class Logistic:
    """A log-distance gain that falls to `sensitivity` at the range. Half the packets arrive at `inflection` dBm."""

    range: float
    sensitivity: float
    inflection: float
    exponent: float
    sigma: float
    tx_success: float = 1
    tx_dbm: float = 0

    def at(self, metres: float) -> Reception | None:
        if metres >= self.range:
            return None
        gain = self.sensitivity - 10 * self.exponent * math.log10(max(metres, LEAST_METRES) / self.range)
        ratios = expit(self.tx_dbm + gain - self.inflection + self.sigma * DEVIATIONS)
        return Reception(gain, self.tx_success * float(np.average(ratios, weights=WEIGHTS)))


@dataclass(frozen=True)
class FreeSpace:
    """Friis's gain plus `system_gain`. A packet arrives if that, with Gaussian noise, reaches `needed` dB."""

    megahertz: float
    system_gain: float
    needed: float
    variance: float
    range: float = math.inf

    def at(self, metres: float) -> Reception:
        loss = 32.44 + 20 * math.log10(self.megahertz * max(metres, LEAST_METRES) / 1000)
        gain = self.system_gain - max(loss, 0)
        if self.variance <= 0:
            return Reception(gain, float(gain >= self.needed))
        return Reception(gain, NormalDist(self.needed, math.sqrt(self.variance)).cdf(gain))


# Each has a `range` in metres beyond which nothing arrives, and says with `at` what arrives at a distance.
Model = UnitDisk | Logistic | FreeSpace


def add_reception(readings: Readings, pair: Pair, reception: Reception | None) -> None:
    """Add the `reception` of a `pair` to the `readings`, if anything arrives."""
    if reception is not None:
        # Close by, a simulator's formula may give more than was sent.
        readings.add(pair, min(reception.gain, 0), None if reception.ratio == 1 else Delivery(reception.ratio))


def modelled_readings(model: Model, points: Mapping[str, Point], place: str) -> Readings:
    """Return what the `model` of the file `place` gives for all pairs of `points` within its range."""
    names = list(points)
    tree = KDTree(list(points.values()))
    radius = model.range * (1 + 1e-9)
    if tree.count_neighbors(tree, radius) - len(names) > MOST_PAIRS:
        raise too_many_pairs(place)
    readings = Readings(place, "gain", simulated=True)
    for sender, near in zip(names, tree.query_ball_point(tree.data, radius, return_sorted=True), strict=True):
        for receiver in (names[number] for number in near if names[number] != sender):
            add_reception(readings, (sender, receiver), model.at(math.dist(points[sender], points[receiver])))
    return readings
