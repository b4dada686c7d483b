"""The limits between which a pair's gain varies with the channel and the time."""

from collections.abc import Sequence

# One measurement in this many is left out at each end, so that a single outlier does not decide a long survey.
OUTLIER_EVERY = 100


def spread(gains: Sequence[float], pooled: float) -> tuple[float, float] | None:
    """Return the weakest and the strongest gain of a pair in dB, or None if its gain does not vary.

    They are the 1st and the 99th percentile of the measurements, which under 100 measurements are the extremes.

    Args:
        gains: The pair's measured gains in dB, from all channels and times.
        pooled: The gain that the scenario gives the pair, which the limits always enclose.
    """
    ordered = sorted(gains)
    outliers = len(ordered) // OUTLIER_EVERY
    weakest = min(round(ordered[outliers], 2), pooled)
    strongest = max(min(round(ordered[-1 - outliers], 2), 0), pooled)
    return (weakest, strongest) if weakest < strongest else None
