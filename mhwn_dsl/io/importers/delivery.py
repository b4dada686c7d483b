"""Delivery ratios: one for each pair from its measurements, and what a plan without retries makes of them."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from mhwn_dsl.io.diagnosis import destinations, distances_to, stream_costs
from mhwn_dsl.io.importers.survey import Channels, Delivery
from mhwn_dsl.network import Network
from mhwn_dsl.network.arrays import Floats

# Behind a ratio that comes without its count.
ASSUMED_PACKETS = 100


def estimate(deliveries: Sequence[Delivery], *, cautious: bool) -> float:
    """Return the share of packets that cross a pair, over all its times, with all its channels weighing the same.

    Args:
        deliveries: The pair's measurements.
        cautious: Count one more sample, in which nothing arrived. That costs a well-measured pair next to nothing,
            and keeps a lucky one from looking perfect. Packets are lost in runs, so the number of samples is the
            effective one that the scatter between the times shows: at least the measurements, at most the packets.
            The scatter between channels is no error, since a hopping radio meets them all. One standard error of
            the mean is then taken off, down to half the mean at most, because an unsteady pair may well get worse.
    """
    by_channel: dict[Channels, dict[Delivery, int]] = defaultdict(dict)
    for delivery, times in Counter(deliveries).items():  # most of a trace's are the same loss
        by_channel[delivery.channels][delivery] = times
    weights = [len(channels) or 1 for channels in by_channel]
    ratios, variances, packets = zip(*map(_mean, by_channel.values()), strict=True)
    ratio = sum(weight * each for weight, each in zip(weights, ratios, strict=True)) / sum(weights)
    if not cautious:
        return ratio
    variance = sum(weight**2 * each for weight, each in zip(weights, variances, strict=True)) / sum(weights) ** 2
    size = sum(packets)
    if variance > 1e-18:
        size = min(size, max(len(deliveries), ratio * (1 - ratio) / variance))
    return max(ratio * size / (size + 1) - variance**0.5, ratio / 2)


def _mean(deliveries: dict[Delivery, int]) -> tuple[float, float, float]:
    """Return the mean ratio of one channel, the variance of that mean, and the number of packets."""
    samples = [(each.ratio, each.packets or ASSUMED_PACKETS, times) for each, times in deliveries.items()]
    packets = sum(sent * times for _, sent, times in samples)
    mean = sum(ratio * sent * times for ratio, sent, times in samples) / packets
    squares = sum((sent * (ratio - mean)) ** 2 * times for ratio, sent, times in samples) / packets**2
    count = sum(deliveries.values())
    return mean, squares * count / (count - 1) if count > 1 else 0.0, packets


def expected_shares(network: Network) -> tuple[float, float]:
    """Return the share of packets that cross the `network` without retries: on shortest routes, and on the best."""
    targets = destinations(network)
    shortest = np.array([_arriving(network, hops) for hops in distances_to(network, targets)])
    losses = np.maximum(-np.log(network.chance[network.tail, network.head]), 1e-15)
    best = np.exp(-distances_to(network, targets, losses))
    # The worst destination of a stream has the highest cost, so the shares are negated.
    on_shortest, on_best = (-stream_costs(network, -shares) for shares in (shortest, best))
    return float(np.average(on_shortest, weights=network.volume)), float(np.average(on_best, weights=network.volume))


def _arriving(network: Network, hops: Floats) -> Floats:
    """Return each node's probability of reaching the node at 0 `hops`, if all next hops are equally likely."""
    arriving = (hops == 0).astype(float)
    forwards = network.relay | (hops == 0)
    for far in range(1, int(hops[np.isfinite(hops)].max()) + 1):
        onward = (hops[network.tail] == far) & (hops[network.head] == far - 1) & forwards[network.head]
        tail = network.tail[onward]
        head = network.head[onward]
        total = np.bincount(tail, network.chance[tail, head] * arriving[head], minlength=len(hops))
        arriving += total / np.maximum(np.bincount(tail, minlength=len(hops)), 1)
    return arriving
