"""Delivery ratios: one for each pair from its measurements, and what the user is told about them."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from mhwn_dsl.io.importers.survey import Channels, Delivery, Survey
from mhwn_dsl.io.wording import named_pairs
from mhwn_dsl.network import Network, Scenario
from mhwn_dsl.network.arrays import Floats
from mhwn_dsl.network.distances import destinations, distances_to, stream_costs

DEFAULT_MIN_PDR = 0.5
# A ratio that comes without its count stands for this many packets.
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


def warn_of_weak_pairs(scenario: Scenario, survey: Survey) -> None:
    """Name in the `survey` the pairs of the `scenario` that deliver well enough to be links, but are too weak."""
    network = scenario.network
    rated = {(each.sender, each.receiver) for each in scenario.gains if each.pdr}
    ends = {pair: (network.index[pair[0]], network.index[pair[1]]) for pair in rated}
    chances = {pair: network.chance[ends[pair]] for pair in rated if ends[pair] not in network.link}
    weak = [pair for pair, chance in chances.items() if chance > 0 and chance >= scenario.radio.min_pdr]
    if weak:
        weak.sort(key=lambda pair: (-chances[pair], pair))
        # To lose a poor link is usual, and no cause for a warning.
        said = survey.warnings if chances[weak[0]] >= DEFAULT_MIN_PDR else survey.notes
        said.append(
            f"Some pairs deliver up to {100 * chances[weak[0]]:.3g}% of their packets, but are no links, because "
            f"their levels are too low for the radio: {named_pairs(weak)}; to use them, give a more sensitive --radio."
        )


def note_expected_share(scenario: Scenario, survey: Survey) -> None:
    """Note in the `survey` what share of the `scenario`'s packets would arrive without retries."""
    flags = "--reliability 0.999" if scenario.radio.acks else "--acks --reliability 0.999"
    if len(scenario.backbone) > 1:
        survey.notes.append(f"A plan without retries loses packets; add {flags} to plan for loss.")
        return
    network = scenario.network
    targets = destinations(network)
    shortest = np.array([_arriving(network, hops) for hops in distances_to(network, targets)])
    losses = np.maximum(-np.log(network.chance[network.tail, network.head]), 1e-15)
    best = np.exp(-distances_to(network, targets, losses))
    # The worst destination of a stream has the highest cost, so the shares are negated.
    means = (np.average(-stream_costs(network, -shares), weights=network.volume) for shares in (shortest, best))
    on_shortest, on_best = (math.floor(100 * mean + 1e-6) for mean in means)
    at_best = f" on the shortest routes, and {on_best}% on the best" if on_best > on_shortest else ""
    survey.notes.append(
        f"A plan without retries can expect to deliver about {on_shortest}% of the packets{at_best}; "
        f"add {flags} to plan for loss."
    )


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
